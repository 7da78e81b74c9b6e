import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, special, stats

import jtrend
from jtrend import Status, boxcox, boxcox_lambda, inv_boxcox

ESTIMATORS = ["rsw", "ml", "m", "sw"]


def argmax(function, low=-2, high=2):
    options = {"xatol": 1e-9}
    return optimize.minimize_scalar(lambda at: -function(at), bounds=(low, high), options=options).x


def huber_profile(x, lmbda, k):
    """Carroll's log-likelihood and residuals, by nested root finding."""
    y = special.boxcox(x, lmbda)

    def residuals(scale):
        loc = optimize.brentq(lambda loc: np.clip((y - loc) / scale, -k, k).sum(), y.min(), y.max())
        return (y - loc) / scale

    def excess(scale):
        r = residuals(scale)
        return np.mean(r * np.clip(r, -k, k)) - 1

    scale = optimize.brentq(excess, 1e-4 * y.std(), 2 * y.std())
    r = residuals(scale)
    return (lmbda - 1) * np.log(x).sum() - len(x) * np.log(scale) - special.huber(k, r).sum(), r


def test_likelihood_estimate_interval_and_test(rng):
    x = rng.gamma(2, size=(5, 60))
    found = boxcox_lambda(x, "ml", hypothesis=1)
    for index, row in enumerate(x):
        _, lmbda, interval = stats.boxcox(row, alpha=0.05)
        ratio = 2 * (stats.boxcox_llf(lmbda, row) - stats.boxcox_llf(1, row))
        ours = [field[index] for field in (found.lmbda, found.low, found.high, found.pvalue)]
        assert ours == pytest.approx([lmbda, *interval, stats.chi2.sf(ratio, 1)], rel=1e-5)


@pytest.mark.parametrize("k", [0.05, 0.5, 1.5, 2, 100])
@pytest.mark.parametrize("n", [40, 41])
def test_carroll_estimate_interval_and_test(rng, k, n):
    x = np.exp(rng.standard_t(3, n) / 2)
    found = boxcox_lambda(x, "m", k=k, hypothesis=1, method="classic")
    best = argmax(lambda at: huber_profile(x, at, k)[0])
    assert found.lmbda == pytest.approx(best, abs=1e-5)
    if k >= 0.5:  # below that, psi' hangs on one or two values
        peak, r = huber_profile(x, best, k)
        factor = np.sum(abs(r) <= k) / np.sum(np.clip(r, -k, k) ** 2)
        ratios = [
            2 * factor * (peak - huber_profile(x, at, k)[0]) for at in (1, found.low, found.high)
        ]
        assert ratios == pytest.approx([found.statistic, 3.841459, 3.841459], rel=1e-5)


@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.slow
def test_the_scaled_ratio_holds_its_level(rng, k):
    pvalues = boxcox_lambda(rng.lognormal(0, 0.5, (3000, 100)), "m", k=k, hypothesis=0).pvalue
    assert np.mean(pvalues <= 0.05) == pytest.approx(0.05, abs=3.5 * np.sqrt(0.05 * 0.95 / 3000))


def test_shapiro_estimate(rng):
    x = rng.gamma(2, size=50)
    best = argmax(lambda at: stats.shapiro(special.boxcox(x, at)).statistic)
    assert boxcox_lambda(x, "sw").lmbda == pytest.approx(best, abs=1e-5)


@pytest.mark.slow
def test_robust_estimate_is_the_global_maximum(rng):
    x = inv_boxcox(7 + rng.standard_t(4, (60, 100)).clip(-6), rng.choice([0, 0.4, 1], (60, 1)))
    found = boxcox_lambda(x)

    def w(y):
        return jtrend.robust_shapiro_wilk(y, n_resamples=19_999).statistic

    np.testing.assert_allclose(w(found.transformed), found.w, atol=1e-9)
    on_grid = np.array(
        [w(boxcox(row, np.linspace(-2, 2, 1001)[:, None])) for row in x / found.scale[:, None]]
    )
    assert np.all(found.w >= on_grid.max(axis=1) - 1e-6)
    peaks = (on_grid[:, 1:-1] > on_grid[:, :-2]) & (on_grid[:, 1:-1] > on_grid[:, 2:])
    assert np.median(peaks.sum(axis=1)) > 2


@pytest.mark.large
@pytest.mark.parametrize("outliers", [1, 2])
def test_positive_outliers_mislead_only_the_likelihood(rng, outliers):
    normal = rng.normal(7, 1, (1500, 100))
    normal[:, :outliers] = 13
    x = inv_boxcox(normal, 0.4)
    assert abs(boxcox_lambda(x, bounds=(0, 1)).lmbda.mean() - 0.4) < 0.16
    assert boxcox_lambda(x[:16], "ml", (0, 1), hypothesis=1).lmbda.mean() < 0.03


def estimate(x, estimator, **options):
    """Every call has the same options, and so the same compilation."""
    return boxcox_lambda(
        x, estimator, hypothesis=1 if estimator in ("ml", "m") else None, **options
    )


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_units_gaps_powers_and_bounds(rng, estimator):
    x = rng.gamma(3, size=50)
    lmbda = estimate(x, estimator).lmbda
    same = [x * 1e-250, x * 1e250, np.insert(x, [0, 9, 9, 50], np.nan)]
    assert [estimate(each, estimator).lmbda for each in same] == pytest.approx(
        [lmbda] * 3, abs=1e-5
    )
    assert estimate(x**40, estimator).lmbda * 40 == pytest.approx(lmbda, abs=1e-4)
    assert estimate(x, estimator, bounds=(-500, 300)).lmbda == pytest.approx(lmbda, abs=1e-4)
    cut = estimate(x**0.05, estimator)
    assert (cut.lmbda, cut.at_bound, estimate(x, estimator).at_bound) == (2, True, False)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_large_values_with_a_small_spread(rng, estimator):
    noise = rng.gamma(4, size=100)
    found = estimate(1e9 + noise, estimator)
    assert (found.lmbda, found.at_bound) == (-2, True)
    assert np.corrcoef(found.transformed, noise)[0, 1] > 0.999999


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_failures_get_a_status(rng, estimator):
    x = rng.gamma(3, size=(6, 40))
    x[1, 3], x[2, 3], x[3], x[4, 2:], x[5, 0] = 0, -1, 2, np.nan, np.inf
    found = estimate(x, estimator)
    causes = ["OK", "NOT_POSITIVE", "NOT_POSITIVE", "CONSTANT", "TOO_SHORT", "INFINITE"]
    assert [Status(code).name for code in found.status] == causes
    assert np.isnan(found.lmbda).tolist() == [False] + [True] * 5
    assert "signed" in found.reason[1]


def test_signed_form(rng):
    x = inv_boxcox(rng.normal(0, 2, 100), 0.5)
    assert x.min() < 0

    def likelihood(lmbda):
        return (lmbda - 1) * np.log(abs(x)).sum() - 50 * np.log(boxcox(x, lmbda).var())

    found = boxcox_lambda(x, "ml", (0.05, 2), signed=True)
    assert found.lmbda == pytest.approx(argmax(likelihood, 0.05), abs=1e-6)
    x[0] = 0
    assert boxcox_lambda(x, "ml", (0.05, 2), signed=True).status == Status.DEGENERATE
    best = argmax(lambda at: stats.shapiro(boxcox(x, at)).statistic, 0.05)
    assert boxcox_lambda(x, "sw", (0.05, 2), signed=True).lmbda == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("estimator", ["ml", "m", "sw"])
def test_smooth_estimates_are_differentiable(rng, estimator):
    x, direction = rng.gamma(3, size=(2, 40))
    x[7] = np.nan
    with jax.enable_x64(True):
        slope = jax.jit(jax.grad(lambda x: boxcox_lambda(x, estimator, confidence=None).lmbda))
        gradient = np.asarray(slope(jnp.asarray(x)))
    ahead, behind = estimate([x + 1e-5 * direction, x - 1e-5 * direction], estimator).lmbda
    assert gradient @ direction == pytest.approx((ahead - behind) / 2e-5, rel=1e-3)


def test_float32_under_jit_and_vmap(rng):
    x = rng.lognormal(size=(4, 40)).astype("float32")
    found = jax.jit(jax.vmap(boxcox_lambda))(jnp.asarray(x))
    assert found.lmbda.dtype == jnp.float32
    np.testing.assert_allclose(found.lmbda, boxcox_lambda(x.astype(float)).lmbda, atol=2e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "mle"}, "estimator must be"),
        ({"bounds": (1, 0)}, "bounds must rise"),
        ({"bounds": 1}, "two numbers"),
        ({"signed": True}, "above 0"),
        ({"hypothesis": 1}, "needs a likelihood"),
        ({"estimator": "ml", "hypothesis": 3}, "within bounds"),
        ({"estimator": "m", "k": 0}, "k must be"),
    ],
)
def test_wrong_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        boxcox_lambda([1, 2, 4], **options)
