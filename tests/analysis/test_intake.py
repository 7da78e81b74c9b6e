"""What `analyze` makes of its input, before any test runs."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jtrend import datasets
from jtrend.analysis.intake import as_frame, own_calendars
from jtrend.io import censoring_of

pytestmark = pytest.mark.filterwarnings("ignore::jtrend.io.ReadWarning")

YEARS = np.arange(1990, 2020)
NOISE = np.random.default_rng(0).normal(size=30)


def taken(data, time=None, by=None):
    return as_frame(data, time, by)


def test_every_container_gives_the_same_frame():
    pa, pl = pytest.importorskip("pyarrow"), pytest.importorskip("polars")
    years, values = YEARS[::-1], NOISE[::-1]
    dates = pd.to_datetime(years.astype(str))
    for data in (
        pl.DataFrame({"q": values, "year": years}),
        pa.table({"day": list(dates.date), "q": values}),
        pd.DataFrame({"day": dates.date, "q": values}),
        pd.Series(values, pd.CategoricalIndex(years), name="q"),
        pd.Series(values, pd.Index(dates, dtype="timestamp[s][pyarrow]"), name="q"),
        pd.Series(values, pd.PeriodIndex(years.astype(str), freq="Y-SEP"), name="q"),
        pd.Series(pd.to_timedelta(values, unit="D"), years, name="q"),
        xr.DataArray(values, {"time": ("obs", dates)}, "obs", "q"),
    ):
        expected = pd.DataFrame({"q": NOISE}, pd.Index(YEARS, name="year"))
        pd.testing.assert_frame_equal(taken(data), expected, check_index_type=False)


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1500-01", periods=30, freq="M"),
        pd.period_range("2001Q1", periods=30, freq="Q-NOV"),
        pd.date_range("1700", periods=30, freq="4100D", unit="s").as_unit("ns"),
    ],
)
def test_gaps_are_put_in_on_any_calendar(index):
    frame = taken(pd.Series(NOISE, index).drop(index[7]))
    assert list(frame.index) == list(index) and np.isnan(frame.iloc[7, 0])


def test_marks_in_memory_are_cautious():
    line = np.arange(30.0)
    columns = {"level": line, "record": line, "when": YEARS + 0.5, "q": NOISE, "k": 1, "e": np.nan}
    frame = pd.DataFrame(columns, pd.Index(YEARS, name="year"))
    expected = {"record": "a counter", "when": "a time", "k": "constant", "e": "empty"}
    assert taken(frame).attrs["not_series"] == expected
    assert taken(frame.reset_index()).attrs["not_series"] == expected
    assert taken(frame["record"]).attrs["not_series"] == {}
    assert taken(taken(frame)[["when"]]).attrs["not_series"] == {}
    assert frame.attrs == {}


def test_limits_survive_sorting_and_a_new_grid():
    gales = datasets.gales()
    for data in (gales.iloc[::-1], gales.reset_index()):
        assert censoring_of(taken(data)).equals(censoring_of(gales))
    first = gales["chromium"].iloc[[0, 2, 3]]
    assert censoring_of(taken(first.iloc[::-1].to_period("D")))["chromium"].sum() == -1


def test_replicates_keep_their_rows_and_each_series_its_calendar():
    frame = pd.DataFrame({"a": [1, 2, 3, 4], "b": [5, 6, np.nan, 7]}, [2003, 2000, 2000, 2001])
    frame = taken(frame)
    assert list(frame.index) == [2000, 2000, 2001, 2002, 2003]
    a, b = own_calendars(frame)
    np.testing.assert_array_equal(a["a"], [2, 3, 4, np.nan, 1])
    np.testing.assert_array_equal(b["b"], [6, 7, np.nan, 5])
    with pytest.raises(ValueError, match="'site' tells series apart"):
        taken(frame.assign(site=list("xyxxx")))


def test_a_part_keeps_its_limits(tmp_path):
    rows = [f"A,{year}-06-15,<{year % 2 + 1}" for year in range(2000, 2004)]
    rows += [f"B,2001-0{month}-0{month},3.{month}" for month in range(1, 9)]
    (tmp_path / "long.csv").write_text("\n".join(["site,date,zinc", *rows]))
    b, a = own_calendars(taken(tmp_path / "long.csv", by="site"))
    assert censoring_of(a)["A"].to_dict() == dict.fromkeys(range(2000, 2004), -1)
    assert (b["B"].count(), censoring_of(b)) == (8, None)
