"""The conventions for input, shown on a few functions."""

import os
import subprocess
import sys

import jax
import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import jtrend
from jtrend import Status, mann_kendall
from jtrend.engine.timeline import ordered_timeline


def test_any_axis_and_batch_shape(rng):
    x = rng.normal(size=(2, 9, 3))
    found = mann_kendall(x, axis=1)
    assert found.s.shape == (2, 3)
    assert found.s[1, 2] == mann_kendall(x[1, :, 2]).s
    assert len(found.to_frame()) == found.to_xarray().pvalue.size == 6
    assert mann_kendall(np.zeros((0, 9))).pvalue.shape == (0,)
    assert mann_kendall([]).status == Status.ALL_GAPS


def test_a_batch_of_many_chunks_keeps_its_order(rng):
    x = rng.normal(size=(40_001, 12))
    i, j = np.triu_indices(12, 1)
    np.testing.assert_array_equal(mann_kendall(x).s, np.sign(x[:, j] - x[:, i]).sum(axis=1))


def test_gaps_by_policy_mask_and_missing_value():
    x = np.array([[1, 5, np.nan, 3, 8, 9], [1, 5, 2, 3, 8, 9], [np.nan] * 6])
    omitted = mann_kendall(x[0])
    assert (omitted.n, omitted.s) == (5, 8)
    assert mann_kendall(np.ma.masked_equal([1, 5, -99, 3, 8, 9], -99)).s == 8
    assert mann_kendall(pd.Series([1, 5, None, 3, 8, 9], dtype="Int64")).s == 8
    assert mann_kendall([1, 5, None, 3, 8, 9]).s == 8
    spread = mann_kendall(x, nan_policy="propagate")
    assert list(spread.status) == [Status.HAS_GAPS, 0, Status.ALL_GAPS]
    assert list(np.isnan(spread.pvalue)) == [True, False, True]
    with pytest.raises(ValueError, match="gap at time position 2"):
        mann_kendall(x, nan_policy="raise")


def test_unsorted_times_are_sorted_and_positions_refer_to_the_input():
    flow = jtrend.datasets.nile()
    reversed_ = jtrend.pettitt(flow[::-1], method="classic", path=True)
    assert (reversed_.time, reversed_.index) == (1898, 99 - 27)
    np.testing.assert_array_equal(
        reversed_.path[::-1], jtrend.pettitt(flow, method="classic", path=True).path
    )
    assert mann_kendall(flow[::-1]).s == -1387


def test_a_frame_gives_its_columns_as_labels():
    frame = pd.DataFrame({"up": [1, 2, 4, 8], "<down>": [3.0, 2, 1, 0]})
    found = mann_kendall(frame)
    assert found.to_frame().s.to_dict() == {"up": 6, "<down>": -6}
    assert "&lt;down&gt;" in found._repr_html_()


@pytest.mark.parametrize(
    ("labels", "period", "steps", "unit"),
    [
        (pd.to_datetime(["2001-01-31", "2001-02-28", "2001-05-31"]), 12, [0, 1, 4], "year"),
        (["2001-01", "2001-04", "2002-01"], 4, [0, 1, 4], "year"),
        (pd.to_datetime(["2001-01-01", "2001-01-02", "2001-01-05"]), None, [0, 1, 4], "year"),
        (pd.Index([1990, 1991, 1994], name="Year"), None, [0, 1, 4], "year"),
        (pd.to_timedelta([0, 2, 8], unit="h"), None, [0, 1, 4], "day"),
        (["c", "a", "b"], None, [0, 1, 2], "step"),
    ],
)
def test_timelines(labels, period, steps, unit):
    timeline, order = ordered_timeline(labels)
    assert (timeline.period, timeline.unit, order) == (period, unit, None)
    assert list(timeline.steps - timeline.steps[0]) == steps


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        (3.0, {}, "not a single value"),
        (["a", "b", "c"], {}, "must hold numbers"),
        ([[1, 2, 3], [1, 2]], {}, "rows of equal length"),
        (np.ones(3, complex), {}, "real numbers"),
        (pd.DataFrame({"site": list("abc"), "v": [1, 2, 3]}), {}, "column 'site'"),
        ([1, 2, 3], {"axis": 1}, "axis must"),
        ([1, 2, 3], {"dim": "time"}, "xarray"),
        ([1, 2, 3], {"alternative": "up"}, "'two-sided', 'greater', 'less'"),
        ([1, 2, 3], {"method": "fast"}, "'auto', 'exact'"),
        ([1, 2, 3], {"nan_policy": "skip"}, "'omit'"),
        ([1, 2, 3], {"correction": "hamed"}, "'hamed-rao'"),
        ([1, 2, 3], {"n_resamples": 0}, "n_resamples must"),
        ([1, 2, 3], {"method": "classic", "dependence": "ar1"}, "needs method"),
    ],
)
def test_bad_input_names_its_cause(x, options, cause):
    with pytest.raises(ValueError, match=cause):
        mann_kendall(x, **options)


def test_many_lengths_share_a_few_compilations(rng):
    compiled = []

    def listen(event, *_, **__):
        compiled.append(event.endswith("jaxpr_to_mlir_module_duration"))

    mann_kendall(rng.normal(size=40))
    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        for n in range(33, 129):
            mann_kendall(rng.normal(size=n))
        assert not any(compiled)
        jax.jit(lambda x: x + 1)(1)
        assert any(compiled)
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def test_help_needs_no_jax_and_calls_change_no_setting():
    code = """
import sys
from jtrend.cli.app import run
run(["--help"])
assert not {"jax", "numpy", "pandas"} & set(sys.modules)
import jax, jtrend
before = dict(jax.config.values)
assert jtrend.mann_kendall([1, 3, 2, 5]).pvalue.dtype == "float64"
assert dict(jax.config.values) == before and jax.numpy.ones(1).dtype == "float32"
assert not {"pandas", "matplotlib", "numpyro", "xarray"} & set(sys.modules)
"""
    subprocess.run(
        [sys.executable, "-c", code], check=True, stdout=subprocess.DEVNULL, env=os.environ
    )


@pytest.mark.parametrize(("ours", "theirs"), [("bh", "fdr_bh"), ("by", "fdr_by"), ("holm", "holm")])
def test_adjusted_pvalues_equal_statsmodels_and_ignore_nan(rng, ours, theirs):
    p = np.round(rng.random((6, 9)) ** 4, 3)
    p[rng.random(p.shape) < 0.2] = np.nan
    tested = ~np.isnan(p)
    want = np.full(p.shape, np.nan)
    want[tested] = multipletests(p[tested], method=theirs)[1]
    np.testing.assert_allclose(jtrend.adjust_pvalues(p, ours), want)
    np.testing.assert_allclose(jtrend.adjust_pvalues(pd.DataFrame(p), ours).to_numpy(), want)
    np.testing.assert_allclose(
        jax.jit(lambda p: jtrend.adjust_pvalues(p, ours))(p), want, rtol=1e-5
    )
    with pytest.raises(ValueError, match="from 0 to 1"):
        jtrend.adjust_pvalues([0.2, 1.5], ours)
