"""Whatever holds dates or years is time, in every container."""

import datetime
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jtrend
from jtrend.engine.batch import as_floats, over_series
from jtrend.engine.timeline import ordered_timeline

pa, pl = pytest.importorskip("pyarrow"), pytest.importorskip("polars")

YEARS = np.arange(2019, 1989, -1)
DATES = pd.to_datetime(YEARS.astype(str)) + pd.Timedelta(days=14)
RISING = YEARS - 1990.0

NEWEST_FIRST = {
    "arrow timestamps": pd.Index(DATES, dtype="timestamp[us][pyarrow]"),
    "arrow zoned": pd.Index(
        DATES.tz_localize("Asia/Tokyo"), dtype=pd.ArrowDtype(pa.timestamp("s", "Asia/Tokyo"))
    ),
    "arrow dates": pd.Index(DATES.date, dtype="date32[pyarrow]"),
    "arrow years": pd.Index(YEARS, dtype="int64[pyarrow]", name="year"),
    "arrow text": pd.Index(DATES.astype(str), dtype=pd.ArrowDtype(pa.string())),
    "masked years": pd.Index(YEARS, dtype="Int64", name="year"),
    "categorical years": pd.CategoricalIndex(YEARS, categories=YEARS, name="year"),
    "categorical dates": pd.CategoricalIndex(DATES),
    "categorical text": pd.CategoricalIndex(YEARS.astype(str)),
    "bytes": pd.Index(YEARS.astype("S4").tolist()),
    "objects": pd.Index(list(DATES.to_period("Y")), dtype=object),
    "intervals": pd.IntervalIndex.from_arrays(YEARS, YEARS + 1, name="year"),
    "month names": DATES.strftime("%b %Y"),
    "day first": DATES.strftime("%d/%m/%Y"),
    "quarters": pd.Index([f"{year}Q1" for year in YEARS]),
    "changing offsets": pd.Index([f"{y}-01-15T12:00+0{y % 2}:00" for y in YEARS]),
}


@pytest.mark.parametrize("kind", NEWEST_FIRST)
def test_an_index_of_any_dtype_is_time(kind):
    line = jtrend.sens_slope(pd.Series(RISING, NEWEST_FIRST[kind]))
    assert (line.slope, line.unit) == (pytest.approx(1), "year")


def test_ambiguous_text_is_not_guessed():
    with pytest.warns(UserWarning, match="day or the month"):
        timeline, order = ordered_timeline(pd.Index(["03/01/2001", "02/01/2001", "01/01/2001"]))
    assert (timeline.unit, order) == ("step", None)


@pytest.mark.parametrize("dim", [None, "obs", "time"])
@pytest.mark.parametrize("counter", [{}, {"obs": range(30)}])
def test_time_along_another_dimension(dim, counter):
    array = xr.DataArray(RISING, {"time": ("obs", DATES), **counter}, "obs", "q")
    assert jtrend.sens_slope(array, dim=dim).slope == pytest.approx(1)
    assert jtrend.sens_slope(array.to_dataset().reset_coords(), dim=dim).q_slope == pytest.approx(1)


def test_a_dimension_with_its_own_scale_keeps_it():
    profile = xr.DataArray(RISING, {"depth": RISING / 2, "time": ("depth", DATES)}, "depth")
    assert jtrend.sens_slope(profile, dim="depth").slope == pytest.approx(2)


@pytest.mark.parametrize(
    ("index", "days"),
    [
        (pd.date_range("1700", periods=30, freq="4100D", unit="s").as_unit("ns"), 4100),
        (pd.period_range("1500-01-01", periods=30, freq="D"), 1),
        (pd.period_range("2500-01", periods=30, freq="M"), 365.25 / 12),
        (pd.date_range("2020", periods=30, freq="us"), 1e-6 / 86_400),
        (pd.date_range("2020-03-15", periods=30, tz="Europe/Berlin"), 1),
        (pd.date_range("2020-03-15", periods=30, tz="UTC").tz_convert("Europe/Berlin"), 1),
        (pd.date_range("2020-10-24 12:00", periods=30, freq="h", tz="Europe/Berlin"), 1 / 24),
    ],
)
def test_even_steps_at_any_scale(index, days):
    timeline, _ = ordered_timeline(index)
    np.testing.assert_allclose(timeline.elapsed, np.arange(30) * days / 365.25, rtol=1e-12)
    np.testing.assert_array_equal(timeline.steps - timeline.steps[0], np.arange(30))
    assert int(timeline.coordinates[0]) == index[0].year


def test_durations_are_days():
    hours = pd.to_timedelta([36, None, 6], unit="h")
    for given in (hours, hours.to_numpy(), hours.to_series(), pl.Series(hours.to_numpy("m8[us]"))):
        np.testing.assert_array_equal(as_floats(given), [1.5, np.nan, 0.25])


@pytest.mark.parametrize(
    "times",
    [
        pd.PeriodIndex(
            ["2001-03", "2001-01", "2001-03", "2001-02", "2001-01", "2001-06"], freq="M"
        ),
        pd.to_datetime([f"2001-01-0{day}" for day in (3, 1, 3, 2, 1, 6)]),
        pd.Index([3, 1, 3, 2, 1, 6]),
    ],
)
def test_repeated_times(times):
    with pytest.raises(ValueError, match="occurs more than once"):
        ordered_timeline(times)
    timeline, order = ordered_timeline(times, repeats=True)
    assert timeline.has_repeats and order.tolist() == [1, 4, 3, 0, 2, 5]
    assert (timeline.steps - timeline.steps[0]).tolist() == [0, 0, 1, 2, 2, 5]
    np.testing.assert_allclose(timeline.elapsed / timeline.elapsed[2], [0, 0, 1, 2, 2, 5])
    assert timeline.period == (12 if isinstance(times, pd.PeriodIndex) else None)
    series = pd.Series(np.arange(6.0), times)
    assert over_series(lambda batch: batch.values[:, 0], series, repeats=True) == 1


def test_threads_may_share_an_index():
    index = pd.Index(np.arange(50_000)[::-1])
    with ThreadPoolExecutor(4) as pool:
        assert {order[0] for _, order in pool.map(ordered_timeline, [index] * 8)} == {49_999}


@pytest.mark.parametrize("make", [pl.DataFrame, pl.LazyFrame, pa.table, pa.record_batch])
@pytest.mark.parametrize("time", [{"year": YEARS}, {"day": list(DATES.date)}])
def test_polars_and_arrow_tables(make, time):
    gappy = [None, *(-2 * YEARS[1:]).tolist()]
    table = jtrend.sens_slope(make({"a": RISING, **time, "b": gappy})).to_frame()
    assert table["slope"].to_dict() == pytest.approx({"a": 1, "b": -2})
    assert table["n"].tolist() == [30, 29]


@pytest.mark.parametrize("make", [pl.Series, pa.array])
def test_polars_and_arrow_columns(make):
    zoned = [datetime.datetime(year, 1, 1, tzinfo=datetime.UTC) for year in YEARS]
    assert jtrend.sens_slope(make(RISING), make(zoned)).slope == pytest.approx(1)


def grid(times):
    values = np.zeros((30, 2, 2))
    values[12:] += 9
    values[:, 0, 0] = np.nan
    attrs = {"units": "mm", "grid_mapping": "crs"}
    rain = xr.DataArray(values, {"time": times}, ("time", "y", "x"), attrs=attrs)
    return xr.Dataset({"rain": rain, "crs": ((), 0, {"crs_wkt": "here"})})


def test_maps_keep_their_projection_and_units():
    maps = jtrend.sens_slope(grid(DATES[::-1]))
    assert maps.rain_slope.attrs == {"units": "mm per year", "grid_mapping": "crs"}
    assert (maps.rain_intercept.units, maps.crs.crs_wkt) == ("mm", "here")
    assert "units" not in maps.rain_status.attrs


@pytest.mark.parametrize("chunks", [None, {"y": 1}])
@pytest.mark.parametrize(
    "times",
    [
        DATES[::-1].tz_localize("Europe/Berlin"),
        DATES[::-1].to_period("M"),
        xr.date_range("1990-01-15", periods=30, freq="360D", calendar="360_day"),
    ],
)
def test_break_times_can_be_written(times, chunks, tmp_path):
    data = grid(times) if chunks is None else grid(times).chunk(chunks)
    jtrend.pettitt(data, n_resamples=199).to_netcdf(tmp_path / "maps.nc")
    years = xr.load_dataset(tmp_path / "maps.nc").rain_break_time.dt.year
    np.testing.assert_array_equal(years, [[np.nan, 2001], [2001, 2001]])


def test_break_times_of_far_years_can_be_read_back(tmp_path):
    times = xr.date_range("2290", periods=30, freq="YS", calendar="noleap")
    jtrend.pettitt(grid(times), n_resamples=199).to_netcdf(tmp_path / "maps.nc")
    years = xr.load_dataset(tmp_path / "maps.nc").rain_break_time
    np.testing.assert_array_equal(years, [[np.nan, 2301], [2301, 2301]])
