"""Detection limits and replicates in Mann-Kendall and Sen's slope, against counts by hand."""

import itertools

import jax
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import jtrend
from jtrend import Status

N = 24


def random_intervals(rng, count, n=N):
    x = np.round(rng.normal(size=(count, n)) + 0.03 * np.arange(n), 1)
    signs = rng.choice([-1, 0, 1], x.shape, p=[0.25, 0.65, 0.1])
    gaps = rng.random(x.shape) < 0.1
    return np.where(gaps, np.nan, x), np.where(gaps, 0, signs)


def signs_by_hand(x, signs):
    """1 where the column's value is surely above the row's, -1 where it is surely below."""

    def above(j, i):
        if signs[j] < 0 or signs[i] > 0:
            return False
        return x[j] > x[i] or (x[j] == x[i] and (signs[j] > 0 or signs[i] < 0))

    kept = np.flatnonzero(~np.isnan(x))
    return np.array([[int(above(j, i)) - int(above(i, j)) for j in kept] for i in kept])


def slopes_by_hand(x, signs, t):
    lower, upper = np.where(signs < 0, -np.inf, x), np.where(signs > 0, np.inf, x)
    pairs = itertools.combinations(np.flatnonzero(~np.isnan(x)), 2)
    rises = [(lower[j] - upper[i], upper[j] - lower[i], t[j] - t[i]) for i, j in pairs]
    return [rise / run for *both, run in rises for rise in both if run]


def test_s_its_variance_and_the_slope_equal_a_count_by_hand(rng):
    x, signs = random_intervals(rng, 16)
    t = np.cumsum(rng.exponential(size=N))
    test, line = jtrend.mann_kendall(x, censored=signs), jtrend.sens_slope(x, t, censored=signs)
    for row in range(len(x)):
        a = signs_by_hand(x[row], signs[row])
        assert test.s[row] == np.triu(a).sum()
        assert test.var_s[row] == pytest.approx((np.triu(a**2).sum() + (a.sum(1) ** 2).sum()) / 3)
        assert test.tau[row] == pytest.approx(test.s[row] / (len(a) * (len(a) - 1) / 2))
        assert line.slope[row] == pytest.approx(np.median(slopes_by_hand(x[row], signs[row], t)))
    assert 0 < line.rests_on_limits.sum() < len(x)


def test_seasons_add_up(rng):
    x, signs = random_intervals(rng, 4, 2 * N)
    test = jtrend.seasonal_mann_kendall(x, 2, censored=signs)
    line = jtrend.seasonal_sens_slope(x, 2, censored=signs)
    for row in range(len(x)):
        halves = [(x[row, k::2], signs[row, k::2]) for k in (0, 1)]
        assert test.s[row] == sum(np.triu(signs_by_hand(*half)).sum() for half in halves)
        slopes = [slopes_by_hand(*half, np.arange(N)) for half in halves]
        assert line.slope[row] == pytest.approx(np.median(np.concatenate(slopes)))
        assert test.season_table().slope[row].tolist() == pytest.approx(
            list(map(np.median, slopes))
        )


@pytest.mark.parametrize(
    ("months", "s", "tau", "slope", "pvalue"),
    [
        (range(1, 13), -457, -0.234, -0.08965, 0.0055),
        (range(5, 11), -120, -0.214, -0.05, 0.0485),
        ((11, 12, 1, 2, 3, 4), -83, -0.204, -0.115, 0.124),
    ],
)
def test_gales_creek_as_nada2_gives_it(months, s, tau, slope, pvalue):
    chromium = jtrend.datasets.gales().chromium
    chromium = chromium[chromium.index.month.isin(months)]
    limits = jtrend.censoring_of(chromium)
    test = jtrend.mann_kendall(chromium, censored=limits)
    assert (test.s, test.tau) == (s, pytest.approx(tau, abs=5e-4))
    assert test.pvalue == pytest.approx(pvalue, rel=0.01)
    assert jtrend.sens_slope(chromium, censored=limits).slope == pytest.approx(slope, rel=0.01)


def test_gales_creek_by_season():
    chromium = jtrend.datasets.gales().chromium
    dry = chromium.index.month.isin(range(5, 11))
    test = jtrend.seasonal_mann_kendall(
        chromium, seasons=dry, censored=jtrend.censoring_of(chromium)
    )
    assert (test.s, test.tau) == (-203, pytest.approx(-0.21, abs=5e-4))


@pytest.mark.parametrize("dependence", ["none", "ar1", "persistent"])
@pytest.mark.parametrize("function", [jtrend.mann_kendall, jtrend.sens_slope])
def test_a_series_without_limits_gets_its_plain_result(function, dependence, rng):
    x, signs = random_intervals(rng, 6)
    x[1], signs[1:] = rng.normal(size=N), 0
    plain = function(x[1:], dependence=dependence).to_frame()
    beside_limits = function(x, censored=signs, dependence=dependence).to_frame()[1:]
    alone = function(x[1:], censored=signs[1:] != 0, dependence=dependence).to_frame()
    for found in (beside_limits.reset_index(drop=True), alone):
        pd.testing.assert_frame_equal(found[plain.columns], plain, rtol=1e-9)


def test_jit_and_xarray_agree_with_a_plain_call(rng):
    x, signs = random_intervals(rng, 3)

    def both(x, signs):
        options = {"censored": signs, "dependence": "ar1"}
        return jtrend.mann_kendall(x, **options).pvalue, jtrend.sens_slope(x, **options).slope

    plain = both(x, signs)
    np.testing.assert_allclose(jax.jit(both)(x, signs), plain, rtol=1e-3, atol=1e-6)
    cube = xr.DataArray(x, dims=("site", "time")).chunk(site=1)
    np.testing.assert_allclose(both(cube, cube.copy(data=signs).T), plain)


def test_a_falling_limit_is_no_trend(rng):
    count, n = 4000, 60
    x = rng.lognormal(size=(count, n))
    limit = np.exp(stats.norm.ppf(np.where(np.arange(n) < n // 2, 0.8, 0.1)))
    rate = np.mean(jtrend.mann_kendall(np.maximum(x, limit), censored=x < limit).pvalue <= 0.05)
    assert abs(rate - 0.05) < 4 * np.sqrt(0.05 * 0.95 / count)
    assert np.mean(jtrend.mann_kendall(np.maximum(x, limit)).pvalue <= 0.05) > 0.9


def test_the_line_passes_through_the_kaplan_meier_median(rng):
    x, limit = rng.normal(size=N + 1), rng.choice([-0.5, 0.6], N + 1)
    below, x = x < limit, np.maximum(x, limit)
    line = jtrend.sens_slope(x, censored=below)
    flipped = stats.ecdf(stats.CensoredData.right_censored(-x, below)).sf
    median = -flipped.quantiles[np.argmax(flipped.probabilities < 0.5)]
    assert line.intercept + line.slope * N / 2 == pytest.approx(median)


def test_too_few_detected_values_get_a_status():
    x, below = np.ones((2, N)), np.ones((2, N), bool)
    x[1, 5:7], below[1, 5:7] = 3, False
    for function in (jtrend.mann_kendall, jtrend.sens_slope):
        assert list(function(x, censored=below).status) == [Status.TOO_FEW_DETECTED] * 2


@pytest.mark.parametrize(
    ("censored", "message"),
    [
        ([True, False], r"censored must be shaped like x, \(4,\)"),
        ([0, 0, 2, 0], "-1, 0 and 1, not 2"),
        (["<", "", "", ""], "True and False"),
        ([False, True, False, False], "position 1 is censored but has no limit"),
    ],
)
def test_bad_masks_are_named(censored, message):
    with pytest.raises(ValueError, match=message):
        jtrend.sens_slope([1, np.nan, 3, 4], censored=censored)


def test_replicates_are_ties_in_time_as_in_scipy(rng):
    t = rng.integers(2000, 2012, 40)
    x = np.round(rng.normal(size=(8, 40)) + 0.1 * t, 1)
    x[0, :4] = np.nan
    frame = pd.DataFrame(x.T, t)
    test, line = jtrend.mann_kendall(frame, continuity=False), jtrend.sens_slope(x, t)
    for row, values in enumerate(x):
        values, times = values[~np.isnan(values)], t[~np.isnan(values)]
        tau, sen = stats.kendalltau(times, values), stats.theilslopes(values, times)
        assert (test.tau[row], test.pvalue[row]) == pytest.approx((tau.statistic, tau.pvalue))
        assert (line.slope[row], line.intercept[row]) == pytest.approx(sen[:2])
        assert (line.low[row], line.high[row]) == pytest.approx(sen[2:], abs=0.01)
    in_order, shuffled = (
        jtrend.mann_kendall(rows, dependence="ar1").pvalue for rows in (frame, frame[::-1])
    )
    np.testing.assert_allclose(in_order, shuffled)


def test_a_long_record_s_slope_balances_its_certain_pairs(rng):
    t, x = np.arange(1500.0), rng.normal(size=1500) + np.linspace(0, 1, 1500)
    below, x = x < 0, np.maximum(x, 0)
    slope = jtrend.sens_slope(x, censored=below, confidence=None).slope

    def score(tilt):
        upper = x - tilt * t
        surely_above = np.where(below, -np.inf, upper) > upper[:, None]
        return np.triu(surely_above).sum() - np.tril(surely_above).sum()

    assert score(slope * (1 - 1e-4)) > 0 > score(slope * (1 + 1e-4))
