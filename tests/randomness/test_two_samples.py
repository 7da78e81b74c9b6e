import itertools
import math

import numpy as np
import pandas as pd
import pytest

import jtrend


def plain_z(x, y):
    p, q = (y < x[:, None]).sum(axis=1), (x < y[:, None]).sum(axis=1)
    variance = p.mean() * q.mean() + len(p) * p.var() + len(q) * q.var()
    with np.errstate(divide="ignore"):
        return (p.sum() - q.sum()) / (2 * np.sqrt(variance))


@pytest.fixture
def samples(rng):
    return rng.poisson(4, 9).astype(float), rng.poisson(3, 14).astype(float)


def test_every_form_of_input_gives_one_answer(samples):
    xr = pytest.importorskip("xarray")
    x, y = samples
    want = jtrend.robust_rank_order(x, y)
    assert (want.statistic, want.n_x, want.n_y) == (pytest.approx(plain_z(x, y)), 9, 14)
    long = pd.DataFrame({"flow": [*y, *x], "site": ["b"] * 14 + ["a"] * 9}, index=[0] * 23)
    for found in (
        jtrend.robust_rank_order("flow", "site", data=long),
        jtrend.robust_rank_order([np.nan, *x], [*y, np.nan]),
        jtrend.robust_rank_order(np.c_[x, x], y, axis=0),
        jtrend.robust_rank_order(pd.DataFrame({"v": x}), pd.DataFrame({"v": y})),
        jtrend.robust_rank_order(*(xr.DataArray(v, {"time": range(len(v))}) for v in samples)),
    ):
        np.testing.assert_allclose(found.pvalue, want.pvalue)


def test_small_samples_are_permuted_between_the_two():
    values = np.array([3.1, 4.5, 5.2, 6.0, 1.0, 2.2, 2.9, 3.3, 4.0])
    splits = map(list, itertools.combinations(range(9), 4))
    null = np.array([plain_z(values[s], np.delete(values, s)) for s in splits])
    found = jtrend.robust_rank_order(values[:4], values[4:])
    exact = 2 * np.mean(null >= found.statistic - 1e-9)
    assert found.pvalue == pytest.approx(exact, abs=4 * found.pvalue_stderr)


def test_samples_that_do_not_overlap_have_the_chance_of_one_split():
    found = jtrend.robust_rank_order(np.arange(8), 10 + np.arange(9))
    assert (found.statistic, found.superiority) == (-np.inf, 0)
    assert found.pvalue == pytest.approx(2 / math.comb(17, 8))


def test_an_empty_sample_is_too_short():
    found = jtrend.robust_rank_order([np.nan] * 3, np.arange(9))
    assert found.status == jtrend.Status.TOO_SHORT
    assert np.isnan(found.pvalue)


@pytest.mark.parametrize(("m", "n", "spread"), [(10, 10, 1), (7, 25, 1), (10, 20, 3)])
def test_the_level_holds_for_unequal_sizes_and_spreads(m, n, spread, rng):
    found = jtrend.robust_rank_order(
        spread * rng.normal(size=(8000, m)), rng.normal(size=(8000, n))
    )
    assert 0.03 < np.mean(found.pvalue <= 0.05) < 0.058


@pytest.mark.parametrize(
    ("x", "y", "data", "message"),
    [
        ("v", "g", None, "give the frame as data"),
        ("v", "h", pd.DataFrame({"v": [1], "g": [1]}), "'v', 'g'"),
        ("v", "g", pd.DataFrame({"v": [1, 2, 3], "g": [1, 2, 3]}), "two groups, not 3"),
        (np.ones((2, 5)), np.ones((3, 5)), None, "do not fit"),
        (1.0, [1.0, 2.0], None, "not one value"),
    ],
)
def test_bad_samples_are_refused(x, y, data, message):
    with pytest.raises(ValueError, match=message):
        jtrend.robust_rank_order(x, y, data=data)
