"""`jtrend analyze cube.nc`, from file to file."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import jtrend
from jtrend.analysis import cubes as cube_module

FAST = ("--dependence", "none")


@pytest.fixture
def cube(rng):
    values = rng.normal(size=(30, 6, 8))
    values[:, :, 4:6] += 0.2 * np.arange(30)[:, None, None]
    values[:, :, 6:] -= 0.2 * np.arange(30)[:, None, None]
    values[rng.random(values.shape) < 0.05] = np.nan
    values[:, 0, :2], values[:, 1, 0], values[1:, 2, 0] = np.nan, 7, np.nan
    values[15:, 3, 7] = np.nan
    coords = {
        "time": pd.date_range("1990", periods=30, freq="YS"),
        "y": ("y", np.arange(6.0), {"units": "km"}),
        "lon": (("y", "x"), rng.random((6, 8))),
    }
    return xr.DataArray(values.astype("f4"), coords, ("time", "y", "x"), "ndvi", {"units": "K"})


@pytest.fixture
def maps_of(cli, tmp_path):
    def run(data, *options, **saving):
        data.to_netcdf(tmp_path / "cube.nc", **saving)
        status, out, err = cli("analyze", tmp_path / "cube.nc", "-o", tmp_path / "out.nc", *options)
        assert (status, err) == (0, "")
        return xr.load_dataset(tmp_path / "out.nc").assign_attrs(printed=out)

    return run


def test_maps_agree_with_the_library_and_scipy(cube, maps_of):
    maps = maps_of(cube, "--variable", "ndvi", *FAST)
    expected = jtrend.mann_kendall(cube, dim="time")
    xr.testing.assert_allclose(maps.pvalue, expected.pvalue, rtol=1e-12)
    xr.testing.assert_equal(maps.status, expected.status)
    cell = cube[:, 4, 5].dropna("time").astype(float)
    assert maps.slope[4, 5] == pytest.approx(stats.theilslopes(cell, cell.time.dt.year).slope)
    tested = maps.status.values == 0
    adjusted = stats.false_discovery_control(maps.pvalue.values[tested])
    np.testing.assert_allclose(maps.adjusted_pvalue.values[tested], adjusted)
    np.testing.assert_array_equal(maps.significant, maps.adjusted_pvalue <= 0.05)
    assert (maps.trend[:, 4:6] == 1).all() and (maps.trend[4:, 6:] == -1).all()
    assert (maps.slope.units, maps.y.units) == ("K per year", "km")
    assert "44 of 48 cells" in maps.printed


def test_blocks_and_layout_change_nothing(cube, maps_of, monkeypatch):
    whole = maps_of(cube, *FAST)
    monkeypatch.setattr(cube_module, "BLOCK_VALUES", 30 * 16)
    shuffled = cube.transpose("y", "time", "x").isel(time=np.roll(np.arange(30), 7))
    xr.testing.assert_allclose(maps_of(shuffled, *FAST), whole, rtol=1e-12)


def test_a_cell_gets_the_answer_of_its_own_series(cube, maps_of):
    maps = maps_of(cube, "--n-resamples", 199, "--tests", "pettitt", *FAST)
    options = {"tests": "pettitt", "n_resamples": 199, "dependence": "none"}
    for y, x in ((5, 2), (3, 7)):
        answer = jtrend.analyze(cube[:, y, x], **options).answers["ndvi"]
        cell = maps.isel(y=y, x=x)
        found = [cell[name].item() for name in ("pvalue", "slope", "low", "pettitt_time")]
        assert found == pytest.approx([answer.pvalue, answer.slope, answer.low, answer.break_time])


@pytest.mark.parametrize(
    ("times", "attrs"),
    [
        (np.arange(1990, 2020), {}),
        (np.arange(30), {"units": "years since 1990-01-01"}),
        (12 * np.arange(30) + 0.5, {"units": "months since 1990-01-01"}),
        (360 * np.arange(30), {"units": "days since 2400-01-01", "calendar": "360_day"}),
    ],
)
def test_spellings_of_time(cube, maps_of, times, attrs):
    maps = maps_of(cube.assign_coords(time=("time", times, attrs)), *FAST)
    np.testing.assert_allclose(maps.slope, jtrend.sens_slope(cube, dim="time").slope)
    assert maps.slope.units == "K per year"


def test_packed_values_projection_and_bounds_survive(cube, maps_of):
    dataset = cube.assign_attrs(grid_mapping="crs").to_dataset()
    dataset["crs"] = ((), 0, {"grid_mapping_name": "transverse_mercator"})
    dataset["y_bounds"] = (("y", "side"), np.arange(6.0)[:, None] + [-0.5, 0.5])
    dataset.y.attrs["bounds"] = "y_bounds"
    packing = {"dtype": "i2", "scale_factor": 0.001, "_FillValue": -32768}
    maps = maps_of(dataset, *FAST, encoding={"ndvi": packing}, format="NETCDF3_CLASSIC")
    np.testing.assert_allclose(maps.slope, jtrend.sens_slope(cube, dim="time").slope, atol=1e-3)
    assert maps[maps.slope.grid_mapping].grid_mapping_name == "transverse_mercator"
    assert maps[maps.y.bounds].shape == (6, 2)


def test_one_series_and_an_empty_cube(cube, maps_of):
    assert maps_of(cube[:, 5, 5], *FAST).trend.item() == 1
    assert (maps_of(cube * np.nan, *FAST).status == jtrend.Status.ALL_GAPS).all()


def test_an_undeclared_fill_value_stops_the_run_and_keeps_the_old_output(
    cube, cli, maps_of, tmp_path
):
    clean = maps_of(cube, *FAST)
    before = (tmp_path / "out.nc").read_bytes()
    cube.fillna(-999.9).to_netcdf(tmp_path / "cube.nc")
    status, _, err = cli("analyze", tmp_path / "cube.nc", "-o", tmp_path / "out.nc")
    assert status == 2 and "--na-values -999.9 " in err
    assert (tmp_path / "out.nc").read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cube.nc", "out.nc"]
    xr.testing.assert_equal(maps_of(cube.fillna(-999.9), "--na-values", "-999.9", *FAST), clean)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cube.nc --variable ndvi", "--output"),
        ("cube.nc -o out.nc", "--variable takes 'ndvi', 'evi'"),
        ("cube.nc -o out.nc --variable nvdi", "'nvdi' is no variable"),
        ("cube.nc -o out.nc --dim year", "--dim takes"),
        ("cube.nc -o ./cube.nc", "is the input"),
        ("cube.nc -o out.csv", "give --output"),
        ("cube.nc -o out.nc --by x", "--by is for tables"),
        ("broken.nc -o out.nc", "not a readable NetCDF"),
        ("none.nc -o out.nc", "no such file"),
    ],
)
def test_bad_input(cube, cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    xr.Dataset({"ndvi": cube, "evi": cube}).to_netcdf("cube.nc")
    (tmp_path / "broken.nc").write_bytes((tmp_path / "cube.nc").read_bytes()[:3000])
    status, out, err = cli("analyze", *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
