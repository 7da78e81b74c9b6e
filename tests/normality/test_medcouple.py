import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.stattools import medcouple as peer_medcouple

import jtrend


def plain_medcouple(x):
    x = np.sort(x[~np.isnan(x)])
    if len(x) == 0:
        return np.nan
    z = x - np.median(x)
    up, down = z[z >= 0][:, None], z[z <= 0]
    with np.errstate(invalid="ignore"):
        kernel = (up + down) / (up - down)
    if tied := np.sum(z == 0):
        order = np.arange(1, tied + 1)
        kernel[:tied, -tied:] = np.sign(order[:, None] + order - 1 - tied)
    return np.median(kernel)


def plain_fences(x, exponents=(-3.5, 4)):
    q1, q3 = np.quantile(x, [0.25, 0.75])
    skew = plain_medcouple(x)
    a, b = exponents if skew >= 0 else (-exponents[1], -exponents[0])
    return q1 - 1.5 * np.exp(a * skew) * (q3 - q1), q3 + 1.5 * np.exp(b * skew) * (q3 - q1)


def awkward_samples(rng, count):
    """Continuous, tied, mostly tied and wild samples of 4 to 60 values among gaps."""
    shape = (count, 60)
    kinds = [
        rng.normal(size=shape),
        rng.poisson(2, shape),
        rng.poisson(0.4, shape) * rng.choice([-1, 1], (count, 1)),
        rng.standard_cauchy(shape) ** 9,
        rng.normal(size=shape).round(1),
    ]
    x = np.choose(np.arange(count)[:, None] % len(kinds), kinds)
    x[
        rng.permuted(np.broadcast_to(np.arange(60), shape), axis=1)
        >= rng.integers(4, 61, (count, 1))
    ] = np.nan
    return x[np.nanmax(x, axis=1) > np.nanmin(x, axis=1)]


def test_ties_at_the_median():
    assert jtrend.medcouple([0, 1, 2, 2, 3]) == pytest.approx(-1 / 6)
    assert jtrend.medcouple([1, 2, 2, 2, 3, 4]) == pytest.approx(1 / 6)
    assert jtrend.medcouple([0, 0, 0, 1]) == 0.5
    assert jtrend.medcouple([0, 0, 0, 1, 2]) == 1


def test_agrees_with_all_pairs(rng):
    x = awkward_samples(rng, 600)
    expected = np.array([plain_medcouple(row) for row in x])
    np.testing.assert_allclose(jtrend.medcouple(x), expected, atol=1e-11)
    np.testing.assert_allclose(jtrend.medcouple(-x), -expected, atol=1e-11)


def test_tail_weights(rng):
    x = awkward_samples(rng, 15)
    left = [-plain_medcouple(row[row < np.nanmedian(row)]) for row in x]
    right = [plain_medcouple(row[row > np.nanmedian(row)]) for row in x]
    np.testing.assert_allclose(jtrend.left_medcouple(x), left, atol=1e-11)
    np.testing.assert_allclose(jtrend.right_medcouple(x), right, atol=1e-11)


def test_a_long_sample_has_more_pairs_than_int32_counts():
    n = 200_000
    exponential = stats.expon.ppf((np.arange(n) + 0.5) / n)
    assert jtrend.medcouple(exponential) == pytest.approx(1 / 3, abs=1e-4)
    # Ratios 1/2 and 2 in the proportion 1 to 2; the values at the median are too few to matter.
    assert jtrend.medcouple(
        np.repeat([-2, 0, 1, 4], [99_000, 2_000, 33_000, 66_000])
    ) == pytest.approx(1 / 3)
    with pytest.raises(ValueError, match="32-bit"):
        jax.eval_shape(jtrend.medcouple, jax.ShapeDtypeStruct((n,), jnp.float32))


def test_gradient_follows_the_middle_pairs(rng):
    x, direction = rng.gamma(2, size=(2, 12))
    with jax.enable_x64(True):
        gradient = np.asarray(jax.jit(jax.grad(jtrend.medcouple))(jnp.asarray(x)))
    change = peer_medcouple(x + 1e-6 * direction) - peer_medcouple(x - 1e-6 * direction)
    assert gradient @ direction == pytest.approx(change / 2e-6, rel=1e-5)


@pytest.mark.parametrize("exponents", [(-3.5, 4), (-4, 3), (0, 0)])
def test_adjusted_boxplot(rng, exponents):
    x = rng.standard_t(2, (12, 51)) + rng.lognormal(size=(12, 51)) * rng.choice([-2, 2], (12, 1))
    x[:, 7] = np.nan
    found = jtrend.adjusted_boxplot(x, exponents=exponents)
    low, high = np.array([plain_fences(np.delete(row, 7), exponents) for row in x]).T
    np.testing.assert_allclose([found.low, found.high], [low, high])
    outside = (x < low[:, None]) | (x > high[:, None])
    assert outside.any()
    np.testing.assert_array_equal(found.outliers, outside)
    np.testing.assert_array_equal(found.whisker_high, np.nanmax(np.where(outside, np.nan, x), 1))


def test_adjusted_outlyingness(rng):
    x = rng.lognormal(size=(6, 40))
    x[:, 3] = -20
    found = jtrend.adjusted_outlyingness(x)
    for row, each, cutoff in zip(x, found.outlyingness, found.cutoff, strict=True):
        (low, high), median = plain_fences(row), np.median(row)
        expected = (row - median) / (np.where(row < median, low, high) - median)
        np.testing.assert_allclose(each, expected)
        assert cutoff == pytest.approx(plain_fences(expected)[1])
    assert found.outliers[:, 3].all()
    assert jtrend.adjusted_outlyingness([1] * 39 + [2]).status == jtrend.Status.DEGENERATE


@pytest.mark.parametrize("kind", [1, 2, 3])
def test_medcouple_test_is_the_quadratic_form(rng, kind):
    x = rng.gamma(4, size=80)
    lower, upper = np.split(np.sort(x), 2)
    excess = np.array(
        [plain_medcouple(x), -plain_medcouple(lower) - 0.199, plain_medcouple(upper) - 0.199]
    )
    covariance = np.array([[1.25, 0.32, -0.32], [0.32, 2.6, 0], [-0.32, 0, 2.6]])
    used = [[0], [1, 2], [0, 1, 2]][kind - 1]
    expected = 80 * excess[used] @ np.linalg.solve(covariance[np.ix_(used, used)], excess[used])
    found = jtrend.medcouple_test(x, kind, method="classic")
    assert found.statistic == pytest.approx(expected)
    assert found.pvalue == pytest.approx(stats.chi2.sf(expected, kind))
