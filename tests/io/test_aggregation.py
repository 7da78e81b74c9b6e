"""`aggregate` against pandas' and xarray's own resampling."""

import io

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jtrend import read_series
from jtrend.io import ReadWarning, censoring_of
from jtrend.io.aggregation import aggregate
from jtrend.io.time.periods import find_periods

DAYS = pd.date_range("1999-11-20", "2004-02-10", name="date")


def flows(seed=0, gaps=0.18):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((len(DAYS), 2)) < gaps, np.nan, rng.gamma(2, size=(len(DAYS), 2)))
    return pd.DataFrame(values, DAYS, ["a", "b"])


@pytest.mark.parametrize("statistic", ["mean", "median", "sum", "min", "max", 0.1])
@pytest.mark.parametrize(
    ("period", "start", "rule"),
    [
        ("month", 1, "M"),
        ("season", 1, "Q-NOV"),
        ("season", 10, "Q-SEP"),
        ("year", 1, "Y"),
        ("year", 10, "Y-SEP"),
    ],
)
def test_against_pandas(period, start, rule, statistic):
    frame = flows()
    groups = frame.groupby(DAYS.to_period(rule))
    expected = groups.agg(statistic) if isinstance(statistic, str) else groups.quantile(statistic)
    days = (expected.index.end_time - expected.index.start_time).days + 1
    expected = expected.where(groups.count().ge(0.8 * days - 1e-9, axis=0))
    assert expected.notna().any(axis=None) and expected.isna().any(axis=None)
    shuffled = frame.dropna(how="all").sample(frac=1, random_state=0)
    found = aggregate(shuffled, period, statistic, year_start=start)
    assert list(found.index) == list(expected.index.year if period == "year" else expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("index", "count"),
    [
        (pd.period_range("2001-01", "2003-06", freq="M"), 12),
        (pd.period_range("2001Q1", "2003Q2", freq="Q"), 4),
        (pd.Index(np.round(2001 + np.arange(30) / 12, 3)), 12),
        (pd.bdate_range("2001", "2003-06"), 261),
        (pd.date_range("2001", "2003-06", freq="W"), 52),
        (pd.date_range("2001", "2003-06", freq="h", tz="Europe/Berlin"), 8760),
        (xr.date_range("2001", "2003-06", calendar="360_day"), 360),
        (xr.date_range("2001", "2003-06", calendar="noleap"), 365),
    ],
)
def test_whole_years_on_any_calendar(index, count):
    found = aggregate(pd.Series(1.0, index), "year", "sum", min_coverage=1)
    assert list(found.index) == [2001, 2002, 2003]
    np.testing.assert_array_equal(found, [count, count, np.nan])


def test_stations_with_their_own_sampling_days():
    weekly, monthly = (pd.date_range("2001-01-05", "2002-12-31", freq=f) for f in ("7D", "31D"))
    frame = pd.DataFrame({"a": pd.Series(1.0, weekly), "b": pd.Series(2.0, monthly)})
    assert aggregate(frame, "year").to_dict("list") == {"a": [1, 1], "b": [2, 2]}


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_cubes_stay_lazy(calendar, tmp_path):
    time = xr.date_range("2001", "2003-12-31", calendar=calendar)
    values = np.random.default_rng(0).normal(size=(2, len(time), 3))
    cube = xr.DataArray(values, {"time": time}, ("y", "time", "x"), attrs={"units": "mm"})
    with dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("computed")):
        lazy = aggregate(xr.Dataset({"rain": cube.chunk(time=100), "crs": 0}), "year", "max")
    xr.testing.assert_equal(lazy.rain, cube.resample(time="YS").max())
    assert lazy.rain.chunks and lazy.rain.units == "mm" and "crs" in lazy
    lazy.to_netcdf(tmp_path / "years.nc")
    seasons = aggregate(cube, "season", min_coverage=0)
    xr.testing.assert_allclose(seasons, cube.resample(time="QS-DEC").mean())


def test_blocks_share_one_plan():
    frame, periods = flows(), find_periods(DAYS, "year", "median")
    blocks = [periods.reduce(frame[name].to_numpy()[None]) for name in frame]
    np.testing.assert_array_equal(np.concatenate(blocks).T, aggregate(frame, "year", "median"))


def test_tables_keep_their_kind():
    pa, pl = pytest.importorskip("pyarrow"), pytest.importorskip("polars")
    table, expected = flows().reset_index(), aggregate(flows(), "year", "max").reset_index()
    for given in (table, pl.from_pandas(table), pa.Table.from_pandas(table)):
        found = aggregate(given, "year", "max")
        assert type(found) is type(given) is type(aggregate(given, "month"))
        pd.testing.assert_frame_equal(found if given is table else found.to_pandas(), expected)


@pytest.mark.filterwarnings("ignore::jtrend.io.ReadWarning")
def test_limits_are_carried_or_refused():
    cells = ["<1", "<1", "<1", "4", "<1", "2", "3", "5"]
    text = "date,q\n" + "".join(f"{2001 + i // 4}Q{i % 4 + 1},{c}\n" for i, c in enumerate(cells))
    frame = read_series(io.StringIO(text), censored="keep")
    median = aggregate(frame, "year", "median")
    assert (median["q"].tolist(), censoring_of(median)["q"].tolist()) == ([1, 2.5], [-1, 0])
    assert censoring_of(aggregate(frame["q"], "year", "min")).tolist() == [-1, -1]
    assert censoring_of(aggregate(frame, "year", "max")) is None
    with pytest.raises(ValueError, match="'q' holds detection limits, which have no mean"):
        aggregate(frame, "year", "mean")


def test_as_an_option_of_the_reader():
    with pytest.warns(ReadWarning, match="2 years have too few values"):
        frame = read_series(
            io.StringIO(flows(gaps=0).to_csv()), aggregate="year:0.9", year_start=10
        )
    pd.testing.assert_frame_equal(frame, aggregate(flows(gaps=0), "year", 0.9, year_start=10))


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (flows(), ("week",), "period must be"),
        (flows(), ("year", "mode"), "statistic must be"),
        (flows(), ("year", 90), "quantile from 0 to 1"),
        (np.ones(9), ("year",), "must carry its dates"),
        (pd.Series([1.0, 2]), ("year",), "needs dates or years"),
        (pd.Series([1.0, 2], [2000, 2001]), ("month",), "more than a month apart"),
        (pd.concat([flows(), flows()]), ("year", "sum"), "more than once"),
    ],
)
def test_faults_are_named(data, arguments, message):
    with pytest.raises(ValueError, match=message):
        aggregate(data, *arguments)
