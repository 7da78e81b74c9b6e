"""Plots against time show the result's numbers at the right times."""

import dataclasses
import io

import jax
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import optimize, stats

import jtrend
from jtrend.engine.results import Context, TestResult
from jtrend.engine.timeline import Timeline
from jtrend.monitoring import MonitorResult

YEARS = pd.Index(range(1990, 2020), name="year")
NOT_MATH = r"cost $\oops{ in $"


@pytest.fixture
def series(rng):
    values = rng.normal(size=30) + 6 * (np.arange(30) > 14)
    values[[0, 15, 20]] = np.nan
    return pd.Series(values, YEARS, name=NOT_MATH)


@pytest.fixture
def table(series):
    return pd.DataFrame({"a": series, "b": -series})


def test_sens_line_and_band_are_scipys_whatever_the_order_of_times(series, ax, drawn):
    known = series.dropna()
    peer = stats.theilslopes(known, known.index, method="joint")
    assert jtrend.sens_slope(series.iloc[::-1]).plot(ax) is ax
    x, y = drawn(ax, f"{peer.slope:.3g} per year").get_data()
    assert x.tolist() == list(YEARS[1:])
    assert y == pytest.approx(peer.intercept + peer.slope * x)
    band = drawn(ax, "95% interval").get_paths()[0].vertices
    reach = 2019 - np.median(known.index)
    ends = (
        peer.intercept
        + peer.slope * np.median(known.index)
        + reach * np.array([peer.low_slope, peer.high_slope])
    )
    assert np.unique(band[band[:, 0] == 2019, 1]) == pytest.approx(ends)


def test_a_slope_per_cycle_is_drawn_per_step(ax, drawn):
    jtrend.seasonal_sens_slope(np.arange(24) / 2 + np.tile([0, 9, 3, 5], 6), period=4).plot(ax)
    assert np.diff(drawn(ax, "2 per cycle").get_ydata()) == pytest.approx(0.5)


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2001-01", periods=30, freq="M"),
        pd.date_range("2001-03-10", periods=30, tz="Europe/Oslo"),
        xr.date_range("0001-01-01", periods=30, freq="YS", calendar="360_day", use_cftime=True),
        pd.to_timedelta(range(30), "h"),
        pd.Index([f"{NOT_MATH[5:]}{row}" for row in range(30)]),
        YEARS.rename(NOT_MATH),
    ],
    ids=["months", "zoned", "cftime", "durations", "text", "named"],
)
def test_any_time_axis_is_drawn_and_names_stay_text(series, index, ax):
    series = series.set_axis(index)
    jtrend.sens_slope(series).plot(ax)
    jtrend.pettitt(series, path=True, method="classic").plot(ax)
    ax.figure.savefig(io.BytesIO())  # would fail on the broken formula, if it were read as one
    assert ax.get_ylabel() == NOT_MATH


def test_a_break_lies_between_its_values_with_its_means_and_path(series, drawn):
    ax = Figure().add_axes((0.1, 0.1, 0.8, 0.8))
    jtrend.pettitt(series.iloc[::-1], path=True, method="classic").plot(ax)
    assert list(drawn(ax, "break after 2004").get_xdata()) == [2005, 2005]
    means = drawn(ax, "mean").get_ydata()[[0, -1]]
    assert means == pytest.approx([series.loc[:2004].mean(), series.loc[2005:].mean()])
    strip = ax.figure.axes[1]
    x, path = strip.lines[1].get_data()
    assert x[np.abs(path).argmax()] == 2004
    assert strip.get_position().y1 < ax.get_position().y0


def test_the_isotonic_fits_are_the_plain_one_and_the_one_tested(series, ax, drawn):
    found = jtrend.isotonic_test(-series, penalty=0.4, sigma=2.0, n_resamples=99)
    found.plot(ax)
    known = -series.dropna()
    plain = optimize.isotonic_regression(known, increasing=False).x
    assert drawn(ax, "isotonic fit").get_ydata() == pytest.approx(plain)
    fit = drawn(ax, "penalty 0.4").get_ydata()
    assert ((fit - known.mean()) ** 2).sum() / 4 == pytest.approx(found.statistic)


def test_tests_of_trend_draw_sens_line_or_their_seasons(series, ax, drawn):
    jtrend.mann_kendall(series, method="classic").plot(ax)
    slope = stats.theilslopes(series.dropna(), series.dropna().index).slope
    assert np.diff(drawn(ax, "Sen's line").get_ydata()) == pytest.approx(slope)
    seasonal = jtrend.seasonal_mann_kendall(series, period=3, method="classic")
    bars = seasonal.plot(Figure().add_subplot()).patches
    assert [bar.get_height() for bar in bars] == pytest.approx(seasonal.season_z)


def test_quantiles_before_and_after_box_cox(rng, ax):
    x = rng.lognormal(size=30)
    found = jtrend.boxcox_lambda(x, "ml", confidence=None)
    before, after = found.plot(ax).figure.axes
    assert before.lines[0].get_ydata() == pytest.approx(np.sort(x))
    normal, transformed = after.lines[0].get_data()
    assert transformed == pytest.approx(np.sort(stats.boxcox(x / found.scale, found.lmbda)))
    assert normal == pytest.approx(stats.norm.ppf((np.arange(1, 31) - 3 / 8) / 30.25))
    alone = jtrend.jarque_bera(x, method="classic").plot(Figure().add_subplot())
    assert alone.lines[0].get_ydata() == pytest.approx(np.sort(x))


def test_the_monitor_marks_standing_events_over_their_probabilities(ax, drawn):
    """A result set by hand, newest first; the monitoring notebook draws a real one."""
    fields = {entry.name: np.zeros(10, int) for entry in dataclasses.fields(MonitorResult)}
    fields["outliers"][3] = 0b10  # known at 3, about the value one back
    fields["change"][[5, 8]], fields["change_age"][[5, 8]] = (1, 2), 1
    fields["probabilities"] = np.zeros((10, 3, 4))
    fields["probabilities"][5, 1] = 0, 0.7, 0, 0.3
    fields = {name: field[::-1] for name, field in fields.items()}
    y = np.arange(10.0) ** 2
    fields |= dict.fromkeys(("status", "lmbda", "transformed", "untransformed_from"), 0)
    fields |= {
        "n": 10,
        "title": "t",
        "_context": Context(Timeline(10, YEARS[9::-1]), None, y[::-1]),
    }
    found = MonitorResult(**fields)
    strip = found.plot(ax).figure.axes[1]
    marks = {kind: drawn(ax, kind).get_xydata().tolist() for kind in ("outlier", "step", "slope")}
    assert marks == {"outlier": [[1992, 4]], "step": [[1994, 16]], "slope": [[1996, 36]]}
    assert drawn(strip, "step").get_segments()[0].tolist() == [[1994, 0], [1994, 0.7]]
    assert drawn(strip, "outlier").get_segments()[0].tolist() == [[1994, 0.7], [1994, 1]]

    found.change_corrects[9 - 8] = 1  # the slope change now replaces the step
    again = found.plot(Figure().add_subplot())
    assert [len(drawn(again, kind).get_xdata()) for kind in ("step", "slope")] == [0, 1]
    with pytest.raises(ValueError, match="lag must be"):
        found.plot(ax, lag=9)


def test_one_series_of_a_batch_is_chosen_by_name_or_position(table):
    def shown(result, **options):
        return result.plot(Figure().add_subplot(), **options).lines[0].get_ydata()

    named, cube = jtrend.sens_slope(table), jtrend.sens_slope(table.to_numpy().T[None])
    bare = jax.tree.map(lambda field: field, named)
    for values in (
        shown(named, series="b"),
        shown(named, series=-1),
        shown(cube, series=(0, 1)),
        shown(bare, series="b", data=table),
        shown(bare, series="b", data=table["b"].iloc[::-1]),
        shown(jtrend.sens_slope(table.set_axis([1, 0], axis=1)), series=0),
    ):
        np.testing.assert_array_equal(values, table["b"])
    for result, options, message in [
        (named, {}, "give series=, one of .a., .b."),
        (named, {"series": "c"}, "no single series 'c'"),
        (cube, {"series": 1}, r"a position in \(1, 2\).*plot_map"),
        (bare, {"series": "a"}, "give the series as data="),
        (bare, {"series": "a", "data": [1.0, 2.0]}, "shape"),
        (bare, {"series": "a", "data": np.ones(30)}, "had 27 values"),
        (named, {"colour": "red"}, "no option 'colour'; it takes ax, series, data"),
    ]:
        with pytest.raises(ValueError, match=message):
            shown(result, **options)


@pytest.mark.parametrize("values", [[], [np.nan] * 5, [1, np.inf, 2, 3, 4]])
def test_a_series_without_an_answer_says_why(values, ax):
    for result in (jtrend.sens_slope(values), jtrend.pettitt(values, path=True, method="classic")):
        assert result.plot(ax).get_title().endswith(result.reason)
    ax.figure.savefig(io.BytesIO())


def test_what_cannot_be_drawn_is_refused(series):
    fields = dict.fromkeys(("statistic", "pvalue", "pvalue_stderr", "source", "n", "status"), 0)
    with pytest.raises(ValueError, match="no plot of bartels"):
        TestResult(**fields, test="bartels").plot()
    line = jtrend.sens_slope(series)
    with pytest.raises(ValueError, match="ax must be one matplotlib Axes, not Series"):
        line.plot(series)
    with pytest.raises(ValueError, match="under jit"):
        jax.eval_shape(lambda result: result.plot(), line)


def test_a_new_figure_leaves_matplotlib_as_it_was(series):
    with matplotlib.rc_context():
        backend = matplotlib.get_backend()
        plt.switch_backend("svg")
        before = dict(matplotlib.rcParams)
        try:
            figure = jtrend.sens_slope(series).plot().figure
            assert type(figure.canvas).__name__ == "FigureCanvasSVG"
            assert dict(matplotlib.rcParams) == before
        finally:
            plt.close("all")
            plt.switch_backend(backend)
