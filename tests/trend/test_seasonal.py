import itertools

import numpy as np
import pandas as pd
import pymannkendall
import pytest
from scipy import stats

import jtrend
from jtrend.engine.batch import Batch
from jtrend.engine.registry import plan_of
from jtrend.engine.timeline import ordered_timeline
from jtrend.nulls.run import observe
from jtrend.trend.scores.seasons import find_seasons

MONTHS = pd.date_range("2001-10-01", periods=62, freq="MS")


@pytest.fixture
def monthly(rng):
    """Five years and two months, with a seasonal cycle, a trend, ties and gaps."""
    steps = np.arange(62)
    x = (5 * np.sin(steps * np.pi / 6) + steps / 40 + rng.normal(size=62)).round(1)
    x[[5, 17, 18, 40]] = np.nan
    return x


def test_seasonal_test_agrees_with_pymannkendall(monthly):
    found, want = jtrend.seasonal_mann_kendall(monthly, 12), pymannkendall.seasonal_test(monthly)
    assert (found.s, found.var_s, found.pvalue) == pytest.approx((want.s, want.var_s, want.p))
    table = found.season_table()
    assert list(table.index) == list(range(1, 13))
    for season, row in table.iterrows():
        own = pymannkendall.original_test(monthly[season - 1 :: 12])
        assert (row.s, row.var_s, row.z, row.pvalue) == pytest.approx(
            (own.s, own.var_s, own.z, own.p)
        )


def test_dates_give_calendar_seasons_that_skipped_rows_do_not_shift(monthly):
    plain = jtrend.seasonal_mann_kendall(monthly, 12)
    dated = jtrend.seasonal_mann_kendall(pd.Series(monthly, MONTHS).dropna())
    assert (dated.s, dated.n, dated.pvalue) == (plain.s, 58, pytest.approx(plain.pvalue))
    np.testing.assert_array_equal(dated.season_s, np.roll(plain.season_s, 9))


def test_labels_follow_rows_that_are_out_of_order(monthly, rng):
    shuffled = pd.Series(monthly, MONTHS).sample(frac=1, random_state=rng)
    found = jtrend.seasonal_mann_kendall(shuffled, seasons=shuffled.index.month)
    np.testing.assert_array_equal(
        found.season_s, np.roll(jtrend.seasonal_mann_kendall(monthly, 12).season_s, 9)
    )


def test_xarray_output_labels_its_seasons(monthly):
    xr = pytest.importorskip("xarray")
    found = jtrend.seasonal_mann_kendall(xr.DataArray(monthly, {"time": MONTHS}))
    assert found.season_s.sel(season=10) == pymannkendall.original_test(monthly[::12]).s


@pytest.mark.parametrize(
    ("dates", "period", "seasons", "unit"),
    [
        (["2001-01-03", "2001-01-04", "2001-02-20", "2002-01-29"], 12, [1, 1, 2, 1], "year"),
        (["2001-02-03", "2001-05-14", "2001-12-20", "2002-01-29"], 4, [1, 2, 4, 1], "year"),
        (["2001-06-01", "2001-07-01", "2002-06-01", "2002-07-01"], 2, [6, 7, 6, 7], "year"),
        (["2001-01-01", "2001-01-02", "2001-01-04", "2001-01-05"], 3, [1, 2, 1, 2], "cycle"),
    ],
)
def test_seasons_of_irregular_dates(dates, period, seasons, unit):
    found = find_seasons(Batch(None, ordered_timeline(dates)[0]), period)
    assert ([found.names[code] for code in found.code], found.unit) == (seasons, unit)


def test_one_wet_and_one_dry_value_a_year_with_the_last_year_incomplete():
    x, labels = [10, 1, 12, 3, 11, 2, 15], ["wet", "dry"] * 3 + ["wet"]
    found = jtrend.seasonal_mann_kendall(x, seasons=labels, method="exact")
    assert (found.n, found.seasons, list(found.season_s)) == (7, ("dry", "wet"), [1, 4])

    def scores(n):
        orders = itertools.permutations(range(n))
        return [sum(np.sign(b - a) for a, b in itertools.combinations(o, 2)) for o in orders]

    assert found.pvalue == pytest.approx(np.mean(abs(np.add.outer(scores(3), scores(4))) >= 5))


def test_a_pure_cycle_or_a_single_year_has_a_status():
    cycle, one_year = np.arange(62.0) % 12, np.where(np.arange(62) < 12, np.arange(62), np.nan)
    found = jtrend.seasonal_mann_kendall([cycle, one_year], 12)
    assert list(found.status) == [jtrend.Status.CONSTANT, jtrend.Status.TOO_SHORT]
    assert np.isnan(found.pvalue).all()


def test_seasonal_slope_and_interval_follow_the_listed_slopes(monthly):
    times = np.flatnonzero(~np.isnan(monthly))
    pairs = [(i, j) for i, j in itertools.combinations(times, 2) if (j - i) % 12 == 0]
    slopes = np.sort([12 * (monthly[j] - monthly[i]) / (j - i) for i, j in pairs])
    reach = stats.norm.ppf(0.975) * pymannkendall.seasonal_test(monthly).var_s ** 0.5
    bounds = slopes[[round((len(slopes) - reach) / 2) - 1, round((len(slopes) + reach) / 2)]]
    want = pytest.approx((np.median(slopes), *bounds))

    plain = jtrend.seasonal_sens_slope(monthly, 12)
    labelled = jtrend.seasonal_sens_slope(monthly, seasons=MONTHS.month_name())
    dated = jtrend.seasonal_sens_slope(monthly, t=MONTHS)
    for line, unit in ((plain, "cycle"), (labelled, "cycle"), (dated, "year")):
        assert (line.slope, line.low, line.high) == want
        assert line.unit == unit
    assert plain.intercept == pytest.approx(pymannkendall.seasonal_sens_slope(monthly).intercept)
    assert dated.intercept + dated.slope * 2001.75 == pytest.approx(plain.intercept)


def test_a_seasonal_cycle_does_not_pass_for_autocorrelation(rng):
    white = rng.normal(size=62)
    walk, cycle = white.cumsum(), 20 * np.sin(np.arange(62) * np.pi / 6)
    plan = plan_of(jtrend.seasonal_mann_kendall, 62, {"period": 12, "dependence": "ar1"})
    plain, seasonal, persistent = observe(plan, np.array([white, white + cycle, walk]))["estimate"]
    assert seasonal == plain
    assert abs(plain) < 3 / np.sqrt(62) < persistent


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give period"),
        ({"period": 2, "seasons": list("abab")}, "not both"),
        ({"period": 2.5}, "whole number"),
        ({"seasons": list("aba")}, "one label per value"),
        ({"seasons": ["a", None, "a", "b"]}, "missing"),
        ({"seasons": list("aaab")}, "give the times"),
        ({"period": 2, "t": [0, 1, 2.5, 2.9]}, "uneven"),
    ],
)
def test_seasons_that_cannot_be_told_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        jtrend.seasonal_sens_slope([1.0, 2.0, 3.0, 4.0], **options)


@pytest.mark.parametrize("n", [26, 30, 34])
def test_a_steeper_trend_is_no_less_significant_when_the_last_year_is_partial(rng, n):
    noise = rng.normal(size=(50, n))
    gentle, steep = (
        np.median(
            jtrend.seasonal_mann_kendall(noise + slope * np.arange(n), 12, dependence="ar1").pvalue
        )
        for slope in (0.15, 3)
    )
    assert steep <= gentle < 0.05
