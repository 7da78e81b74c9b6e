"""Values and times of NetCDF files and Zarr stores, against netCDF4's own reading."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jtrend.engine.timeline import Timeline
from jtrend.io.cubes import cube as cube_module
from jtrend.io.cubes import datasets
from jtrend.io.cubes.boxes import box_sides, cut
from jtrend.io.cubes.opening import open_cube


def read(path, **options):
    with open_cube(path, **options) as cube:
        return np.concatenate(list(cube.blocks())), cube


def write(path, stored, attrs, fill=None, written=None, format="NETCDF4"):
    """`stored` is shaped (time, cell); only its first `written` times reach the file."""
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.createDimension("time", len(stored))
        file.createDimension("cell", stored.shape[1])
        variable = file.createVariable("v", stored.dtype, ("time", "cell"), fill_value=fill)
        variable.setncatts(attrs)
        variable.set_auto_maskandscale(False)
        variable[:written] = stored[:written]
    return path


@pytest.mark.parametrize("seed", range(42))
def test_gaps_and_values_are_those_of_netcdf4(tmp_path, seed):
    rng = np.random.default_rng(seed)
    kind = np.dtype(["i1", "u1", "i2", "u2", "i4", "f4", "f8"][seed % 7])
    stored = rng.integers(-20, 20, (12, 30)).astype(kind)
    choices = {
        "valid_range": np.array([2, 15], kind),
        "valid_min": kind.type(4),
        "valid_max": kind.type(12),
        "missing_value": np.array([7, 9][: rng.integers(1, 3)], kind),
        "scale_factor": rng.choice([0.01, -2.5]),
        "add_offset": 273.15,
    }
    attrs = {name: value for name, value in choices.items() if rng.random() < 0.4}
    fill = kind.type(5) if rng.random() < 0.5 else None
    if kind.kind == "i" and rng.random() < 0.5:
        attrs, fill = attrs | {"_Unsigned": "true", "valid_max": kind.type(-5)}, kind.type(3)
    format = "NETCDF3_CLASSIC" if kind.kind != "u" and seed % 2 else "NETCDF4"
    path = write(tmp_path / "cube.nc", stored, attrs, fill, 10, format)
    with netCDF4.Dataset(path) as file:
        expected = file["v"][:].astype(float).filled(np.nan)
    assert np.isnan(expected[10:]).all() or kind.itemsize == 1
    np.testing.assert_allclose(read(path, keep_codes=True)[0], expected.T, rtol=1e-12)


@pytest.mark.parametrize("code", ["-9999", "-89.99"])
def test_a_packed_code_is_named_and_then_masked_as_stored_or_unpacked(tmp_path, code):
    stored = np.array([[100, 110], [-9999, 120], [130, 140]], "i2")
    path = write(tmp_path / "cube.nc", stored, {"scale_factor": np.float32(0.01), "add_offset": 10})
    with pytest.raises(ValueError, match="--na-values -9999 "):
        read(path)
    np.testing.assert_allclose(read(path, na_values=[code])[0][0], [11, np.nan, 11.3])


def test_a_range_given_as_unpacked_is_applied_and_noted(tmp_path):
    stored = np.array([[10], [2505], [2506]], "i2")
    attrs = {"scale_factor": 0.1, "valid_range": [0.5, 250.5]}
    values, cube = read(write(tmp_path / "cube.nc", stored, attrs))
    np.testing.assert_allclose(values[0], [1, 250.5, np.nan])
    assert cube.notes[-1].endswith("valid range are gaps: 1")


def test_a_classic_file_that_is_cut_short_is_refused(tmp_path):
    path = write(tmp_path / "cube.nc", np.ones((30, 50)), {}, format="NETCDF3_CLASSIC")
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(ValueError, match="cut short"):
        read(path)


def dataset(times, attrs, name="time", dim="time"):
    values = np.arange(len(times), dtype=float)[:, None] + [0, 100]
    return xr.Dataset({"v": ((dim, "cell"), values), name: (dim, times, attrs)})


MONTHS = pd.period_range("1990-03", periods=30, freq="M")
CDO = {"units": "day as %Y%m%d.%f"}


@pytest.mark.parametrize(
    ("times", "attrs"),
    [
        (MONTHS.year * 10_000 + MONTHS.month * 100 + 15.5, CDO),
        (MONTHS.year * 10_000 + MONTHS.month * 100 + 30.0, CDO | {"calendar": "360_day"}),
        (MONTHS.year * 100 + MONTHS.month + 0.5, {"units": "month as %Y%m.%f"}),
        (np.arange(30, dtype="f4") / 12, {"units": "years since 1990-03-01"}),
        ((np.arange(30) + 2.5) / 12, {"units": "years since 1990-1-1 00:00:00"}),
        (MONTHS.year + (MONTHS.start_time.day_of_year - 1) / 365, {"units": "year"}),
        (np.arange(30) + 2, {"units": "Months since 1990-01"}),
    ],
)
def test_spellings_of_months(tmp_path, times, attrs):
    dataset(np.asarray(times), attrs).to_netcdf(tmp_path / "cube.nc")
    timeline = Timeline(30, read(tmp_path / "cube.nc")[1].times)
    assert timeline.period == 12
    assert list(zip(timeline.labels.year, timeline.labels.month, strict=True)) == [
        (month.year, month.month) for month in MONTHS
    ]


def test_hours_in_absolute_days(tmp_path):
    dataset(20000228 + np.arange(8) / 4, CDO).to_netcdf(tmp_path / "cube.nc")
    expected = pd.date_range("2000-02-28", periods=8, freq="6h")
    assert list(read(tmp_path / "cube.nc")[1].times) == list(expected)


@pytest.mark.parametrize("dim", [None, "obs", "t_obs"])
@pytest.mark.parametrize("as_coordinate", [True, False])
def test_times_along_another_dimension_and_newest_first(tmp_path, dim, as_coordinate):
    data = dataset([4, 3, 1, 0], {"units": "years since 2000-01-01"}, "t_obs", "obs")
    data = data.assign_coords(obs=range(4))
    (data.set_coords("t_obs") if as_coordinate else data).to_netcdf(tmp_path / "cube.nc")
    values, cube = read(tmp_path / "cube.nc", dim=dim)
    assert list(cube.times) == [2000, 2001, 2002, 2003, 2004]
    np.testing.assert_array_equal(values[0], [3, 2, np.nan, 1, 0])


@pytest.mark.parametrize(
    ("times", "attrs", "message"),
    [
        ([20000101.0, 20001301.0], CDO, "no valid times"),
        ([0, np.nan], {"units": "days since 2000-01-01"}, "missing times"),
        ([1, 1], {"units": "days since 2000-01-01"}, "more than once"),
    ],
)
def test_bad_times_are_refused_and_dates_replace_them(tmp_path, times, attrs, message):
    dataset(times, attrs).to_netcdf(tmp_path / "cube.nc")
    with pytest.raises(ValueError, match=f"{message}.*--dates"):
        read(tmp_path / "cube.nc")
    assert list(read(tmp_path / "cube.nc", dates="2001,2002")[1].times) == [2001, 2002]


@pytest.mark.parametrize("version", [2, 3])
def test_a_zarr_store_is_unpacked_and_read_by_its_chunks(tmp_path, rng, monkeypatch, version):
    pytest.importorskip("zarr")
    values = np.where(rng.random((5, 7, 9)) < 0.2, np.nan, rng.integers(-9, 9, (5, 7, 9)) / 4)
    coords = {"time": pd.date_range("2000", periods=5, freq="YS")}
    packing = {"dtype": "i2", "scale_factor": 0.25, "_FillValue": -9999, "chunks": (1, 4, 9)}
    xr.DataArray(values, coords, ("time", "y", "x"), "v").to_dataset().to_zarr(
        tmp_path / "store", encoding={"v": packing}, zarr_format=version, consolidated=False
    )
    monkeypatch.setattr(cube_module, "BOX_VALUES", 50)
    found, cube = read(tmp_path / "store")
    assert (cube.sides, list(cube.times)) == ((4, 9), list(range(2000, 2005)))
    np.testing.assert_array_equal(found, values.reshape(5, -1).T)
    monkeypatch.setattr(cube_module, "_MOST_BOX_VALUES", 100)
    monkeypatch.setattr(datasets, "RUN_VALUES", 80)
    in_parts, cube = read(tmp_path / "store")
    assert cube.sides == (1, 9)
    np.testing.assert_array_equal(in_parts, found)


def test_aggregating_gives_what_pandas_does(tmp_path, rng):
    days = pd.date_range("2000-10-01", "2004-01-31")
    flows = pd.DataFrame(rng.exponential(size=(len(days), 3)), days.rename("time"))
    xr.DataArray(flows[::-1], name="q").to_netcdf(tmp_path / "cube.nc")
    values, cube = read(tmp_path / "cube.nc", aggregate="year:max", year_start=10)
    assert list(cube.times) == [2001, 2002, 2003, 2004] and np.isnan(values[:, 3]).all()
    np.testing.assert_array_equal(values[:, :3].T, flows.resample("YS-OCT").max()[:3])


@pytest.mark.parametrize(
    ("shape", "chunks"), [((), ()), ((5,), (1,)), ((7, 9), (2, 4)), ((2, 3, 11), (1, 3, 2))]
)
@pytest.mark.parametrize("most", [1, 17, 1000])
def test_boxes_cover_every_cell_once_in_whole_chunks(shape, chunks, most):
    seen = np.zeros(shape, int)
    for box in cut(tuple(slice(0, size) for size in shape), box_sides(shape, chunks, most)):
        assert seen[box].size <= max(most, np.prod(chunks))
        assert all(side.start % chunk == 0 for side, chunk in zip(box, chunks, strict=True))
        seen[box] += 1
    assert (seen == 1).all()
