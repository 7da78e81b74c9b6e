"""The map puts each slope and each dot on its own cell."""

import io

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import jtrend
from jtrend.report.plots import plot_map


@pytest.fixture
def maps():
    """Longitude first and north to south, as many files have it."""
    slope = [[1.0, 2.0], [3.0, np.nan], [5.0, -6.0]]
    pvalue = [[0.9, 0.001], [0.045, np.nan], [0.002, 0.5]]
    dims, coords = ("lon", "lat"), {"lon": [10, 20, 30], "lat": [60, 50]}
    return xr.Dataset({"slope": (dims, slope), "pvalue": (dims, pvalue)}, coords)


def dots(ax):
    return sorted(map(tuple, ax.lines[-1].get_xydata().tolist()))


def test_north_is_up_and_the_dots_are_the_discoveries(maps, ax):
    maps.slope.attrs["units"] = r"$\oops{ per $"
    assert plot_map(maps, ax=ax) is ax
    mesh = ax.collections[0]
    assert mesh.get_array().tolist() == [[2, None, -6], [1, 3, 5]]
    assert mesh.get_clim() == (-6, 6)
    assert (ax.get_xlabel(), ax.get_ylim()) == ("lon", (45, 65))
    assert dots(ax) == [(10, 50), (30, 60)]
    ax.figure.savefig(io.BytesIO())
    assert dots(plot_map(maps, adjust=None, ax=ax)) == [(10, 50), (20, 60), (30, 60)]


def test_pvalues_are_matched_by_their_coordinates_or_else_by_position(maps, ax):
    for pvalues in (maps.pvalue.T.sortby("lat"), maps.pvalue.values, maps[["pvalue"]]):
        assert dots(plot_map(maps.slope, pvalues, ax=ax)) == [(10, 50), (30, 60)]
    for pvalues in (maps.pvalue.assign_coords(lat=[1, 2]), maps.pvalue.values.T):
        with pytest.raises(ValueError, match="same grid"):
            plot_map(maps.slope, pvalues, ax=ax)


def test_a_part_of_a_file_keeps_the_verdicts_of_the_whole(maps, ax):
    whole = maps.assign(adjusted_pvalue=jtrend.adjust_pvalues(maps.pvalue))
    part = whole.assign_attrs(adjustment="bh").sel(lon=[20], lat=[60])
    assert dots(plot_map(part, ax=ax)) == []
    assert dots(plot_map(part, adjust="holm", ax=ax)) == [(20, 60)]


def test_results_of_a_batch_make_a_map(rng, ax):
    cube = rng.normal(size=(1, 3, 30))
    cube[0, 2] += np.arange(30)
    slopes, tests = jtrend.sens_slope(cube), jtrend.mann_kendall(cube, method="classic")
    assert dots(plot_map(slopes, tests, alpha=0.001, ax=ax)) == [(2, 0)]
    assert ax.collections[0].get_array()[0, 2] == pytest.approx(stats.theilslopes(cube[0, 2])[0])
    assert ax.figure.axes[1].get_ylabel() == "slope (per step)"
    with pytest.raises(ValueError, match="must hold a slope"):
        plot_map(tests, ax=ax)


def test_a_fine_grid_dots_a_sample_and_counts_all(ax, drawn):
    pvalues = np.where(np.arange(400) < 100, 1e-9, 1.0) * np.ones((200, 1))
    plot_map(np.ones((200, 400)), pvalues, ax=ax)
    x = drawn(ax, "20,000 of 80,000 significant").get_xdata()
    assert 0 < len(x) < 2000
    assert x.max() < 100


def test_what_is_no_map_is_refused(maps, ax):
    for slopes, options, message in [
        (np.ones(4), {}, "two axes"),
        (maps.expand_dims(depth=2), {}, "select one layer"),
        (maps[["pvalue"]], {}, "no variable 'slope'"),
        (maps, {"adjust": "fdr"}, "adjust must be one of"),
        (maps.slope, {"pvalues": maps.slope, "adjust": None}, "from 0 to 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot_map(slopes, ax=ax, **options)
