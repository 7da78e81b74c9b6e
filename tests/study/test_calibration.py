import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jtrend
from jtrend.study import trends

N = 16
STEP = trends.step(N, 1.1)
# A break in the middle wants a large penalty, and one at the end a small one.
BOTH = np.stack([STEP, trends.step(N, 2.5, at=0.95)])


def test_smooth_power_and_its_gradient_match_the_closed_form():
    def objective(weight):
        return jtrend.smooth_power(lambda x: x[1] + weight * x[0], 2, [1, 2], n_sims=200_000)

    def exact(weight):
        return stats.norm.cdf((2 + weight) / math.hypot(1, weight) - stats.norm.isf(0.05))

    value, slope = jax.jit(jax.value_and_grad(objective))(0.0)
    # The blur adds 2% to the variance, which costs 0.008 of power; 0.002 is the error.
    assert float(value) == pytest.approx(exact(0) - 0.008, abs=0.008)
    assert float(slope) == pytest.approx((exact(1e-4) - exact(0)) / 1e-4, abs=0.02)


def test_gradient_through_the_isotonic_fit_matches_finite_differences():
    @jax.jit
    @jax.value_and_grad
    def objective(point):
        options = {"penalty": point[0], "sigma": 1.0, "alternative": "greater"}
        return jtrend.smooth_power(jtrend.isotonic_test, N, point[1] * STEP, n_sims=1024, **options)

    with jax.enable_x64(True):
        point = np.array([0.1, 1.0])
        slope = np.asarray(objective(point)[1])
        steps = [objective(point + h)[0] - objective(point - h)[0] for h in 1e-7 * np.eye(2)]
        np.testing.assert_allclose(slope, np.array(steps) / 2e-7, rtol=1e-4)
    assert (slope > 0.05).all()


@pytest.mark.parametrize(("start", "means"), [(0.02, STEP), (1.0, BOTH)])
@pytest.mark.slow
def test_penalty_reaches_the_best_of_a_grid(start, means):
    how = {"sigma": 1.0, "alternative": "greater", "critical": "simulated", "n_sims": 50_000}
    grid = {
        penalty: jtrend.power("isotonic_test", N, means, penalty=penalty, **how).power.mean()
        for penalty in np.geomspace(0.02, 1, 14)
    }
    found = jtrend.calibrate_penalty(N, means, start=start, steps=60, n_sims=50_000)
    assert found.power > max(grid.values()) - 0.005 > grid[start] + 0.05
    assert found.path[0] == pytest.approx(start) and found.path.shape == found.objective.shape


@pytest.mark.slow
def test_weights_stay_level_on_normal_noise_and_trim_heavy_tails():
    normal = jtrend.calibrate_weights(8, np.full(8, 0.9), steps=60, n_sims=50_000)
    exact = stats.norm.cdf(0.9 * math.sqrt(8) - stats.norm.isf(0.05))
    assert abs(normal.baseline_power - exact) < 4 * normal.baseline_stderr
    assert normal.power > normal.baseline_power - 0.003
    heavy = jtrend.calibrate_weights(8, np.full(8, 0.9), "student-t", steps=60, n_sims=50_000)
    assert heavy.power > heavy.baseline_power + 10 * heavy.stderr
    assert max(heavy.weights[[0, -1]]) < 0.3 * min(heavy.weights[3:5])
    assert "weights" in repr(heavy) and heavy.path.shape == (60, 8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jtrend.calibrate_penalty(N, np.ones(5)), "trends must hold one mean for each"),
        (lambda: jtrend.calibrate_penalty(N, -STEP), "trends must move in the direction"),
        (lambda: jtrend.calibrate_penalty(N, STEP, start=0), "start must be from"),
        (lambda: jtrend.calibrate_weights(N + 1, STEP), "trend must hold at least window=17"),
        (lambda: jtrend.smooth_power(jnp.sum, N, STEP, bandwidth=0), "bandwidth must be"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
