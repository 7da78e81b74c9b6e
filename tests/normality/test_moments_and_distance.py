import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats

import jtrend


def test_robust_jarque_bera_and_sj_follow_their_formulas(rng):
    x = rng.standard_t(5, 60)
    spread = np.sqrt(np.pi / 2) * np.mean(abs(x - np.median(x)))
    skewness, kurtosis = (stats.moment(x, order) / spread**order for order in (3, 4))
    expected = 60 * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 64)
    found = jtrend.robust_jarque_bera(x + 1e6, method="classic")
    assert (found.statistic, found.pvalue) == pytest.approx((expected, stats.chi2.sf(expected, 2)))

    ratio = x.std(ddof=1) / spread
    pvalue = stats.norm.sf(ratio, 1, np.sqrt((np.pi - 3) / 2 / 60))
    found = jtrend.sj_test(x + 1e6, alternative="greater", method="classic")
    assert (found.statistic, found.pvalue) == pytest.approx((ratio, pvalue))


def distance_on_a_grid(x, share):
    """Least trimmed squares on 300 points for each value, by a general optimiser."""
    y = np.repeat(np.sort(x), 300)
    z = stats.norm.ppf((np.arange(len(y)) + 0.5) / len(y))
    count = round((1 - share) * len(y))

    def kept(line):
        squares = (y - line[0] - line[1] * z) ** 2
        rows = np.argpartition(squares, count)[:count]
        return squares[rows].mean(), y[rows].var()

    starts = [(np.median(x), stats.iqr(x) / 1.35), (x.mean(), x.std())]
    fits = [
        optimize.minimize(lambda line: kept(line)[0], start, method="Nelder-Mead")
        for start in starts
    ]
    best = min(fits, key=lambda fit: fit.fun)
    return np.divide(*kept(best.x)), *best.x


@pytest.mark.parametrize("share", [0.05, 0.2])
def test_trimmed_distance_is_the_least_trimmed_mean_square(rng, share):
    x = np.stack(
        [rng.normal(5, 2, 32), rng.gamma(2, size=32), rng.standard_t(2, 32), rng.poisson(3, 32)]
    )
    x[0, 0] = 1e6
    found = jtrend.trimmed_normality(x, share, n_resamples=19)
    distance, loc, scale = np.transpose([distance_on_a_grid(row, share) for row in x])
    np.testing.assert_allclose(found.statistic, distance, rtol=0.02)
    np.testing.assert_array_less(abs(found.loc - loc) + abs(found.scale - scale), 0.05 * scale)


def test_trimmed_test_traces_in_float64_though_its_null_is_float32():
    with jax.enable_x64(True):
        found = jax.eval_shape(
            lambda x: jtrend.trimmed_normality(x, n_resamples=19).pvalue,
            jax.ShapeDtypeStruct((32,), jnp.float64),
        )
    assert found.dtype == jnp.float64


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: jtrend.trimmed_normality(x, 0.5), "share must be"),
        (lambda x: jtrend.medcouple_test(x, 4), "kind must be"),
        (lambda x: jtrend.robust_shapiro_wilk(x, "both"), "trim must be"),
        (lambda x: jtrend.robust_shapiro_wilk(x, replacement="mean"), "replacement must be"),
        (lambda x: jtrend.adjusted_boxplot(x, exponents=3), "two numbers"),
    ],
)
def test_wrong_options_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.arange(10.0))


def test_the_gradient_of_the_trimmed_distance_is_never_wild(rng):
    def distance(x):
        return jtrend.trimmed_normality(x, n_resamples=19).statistic

    x, steps = rng.gamma(4, size=(32, 32)), 0.01 * np.eye(32)
    with jax.enable_x64(True):
        gradient = np.asarray(jax.jit(jax.grad(lambda x: distance(x).sum()))(x))
    # Neither a shift nor a factor changes the distance.
    np.testing.assert_allclose([gradient.sum(1), (gradient * x).sum(1)], 0, atol=1e-10)
    differences = (distance(x[:, None] + steps) - distance(x[:, None] - steps)) / 0.02
    error = np.linalg.norm(gradient - differences, axis=1) / np.linalg.norm(differences, axis=1)
    assert error.max() < 1
