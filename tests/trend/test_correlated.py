import itertools

import jax
import numpy as np
import pandas as pd
import pymannkendall
import pytest
from scipy import stats

import jtrend
from jtrend.kernels import concordance


def signs(v):
    """sign(v_j - v_i) for each i < j along the last axis; 0 at a gap."""
    early, late = np.triu_indices(v.shape[-1], 1)
    return np.nan_to_num(np.sign(v[..., late] - v[..., early]))


@pytest.mark.parametrize("algorithm", [concordance._swept, concordance._sorted])
def test_concordance_with_ties_and_gaps(algorithm, rng):
    x = rng.poisson(2, size=(3, 14)).astype(np.float32)
    x[rng.random(x.shape) < 0.2] = np.nan
    np.testing.assert_array_equal(jax.jit(algorithm)(x.T[..., None])[..., 0], signs(x) @ signs(x).T)


def test_covariance_and_pvalue_are_those_of_shuffling_whole_cycles(rng):
    table = (rng.normal(size=(5, 6)) + np.arange(6) / 2 + rng.normal(size=6)).round()
    table[[1, 4], [2, 5]] = np.nan
    scores = signs(table[:, list(itertools.permutations(range(6)))]).sum(axis=-1)
    found = jtrend.correlated_seasonal_mann_kendall(table.T.ravel()[:-1], period=5)
    np.testing.assert_allclose(found.covariance, np.cov(scores, bias=True))
    assert found.method == "permutation"
    exact = np.mean(abs(scores.sum(axis=0)) >= abs(found.s))
    assert found.pvalue == pytest.approx(exact, abs=4 * found.pvalue_stderr)


def test_sites_agree_with_pymannkendall(rng):
    frame = pd.DataFrame(rng.poisson(3, size=(15, 3)), columns=["up", "mid", "down"])
    for ours, theirs in (
        (jtrend.multivariate_mann_kendall, pymannkendall.correlated_multivariate_test),
        (jtrend.regional_mann_kendall, pymannkendall.regional_test),
    ):
        found, want = ours(frame), theirs(frame.to_numpy())
        assert (found.statistic, found.var_s, found.pvalue) == pytest.approx(
            (want.z, want.var_s, want.p)
        )
        assert found.covariance.sum() == pytest.approx(found.var_s)
        assert found.site_table().s["mid"] == signs(frame.mid.to_numpy()).sum()


def test_sites_that_mirror_each_other_have_a_status(rng):
    v = rng.normal(size=15)
    found = jtrend.multivariate_mann_kendall([v, -v, 0 * v])
    assert found.status == jtrend.Status.VARIANCE_NOT_POSITIVE
    assert np.isnan(found.pvalue)


def test_partial_kendall_corrects_its_pvalue_for_ties(rng):
    x, covariate = rng.poisson(1, size=(2, 25)).astype(float)
    covariate[3] = np.nan
    pair = np.delete([x, covariate], 3, axis=1)
    found, want = jtrend.partial_mann_kendall(x, covariate), pymannkendall.partial_test(pair.T)
    assert (found.statistic, found.s) == pytest.approx((want.z, want.s))
    a, c = (pymannkendall.original_test(v).var_s for v in pair)
    b = (pymannkendall.correlated_multivariate_test(pair.T).var_s - a - c) / 2
    own, other = signs(pair).sum(axis=1)
    z = (own - b / c * other) / np.sqrt(a - b * b / c)
    assert found.pvalue == pytest.approx(2 * stats.norm.sf(abs(z)))


def test_partial_pearson_is_the_regression_t_test_at_each_values_own_time(rng):
    from statsmodels.api import OLS

    t = np.sort(rng.uniform(1990, 2020, size=20))
    covariate = 1e6 + t / 10 + rng.normal(size=20)
    x = covariate + rng.normal(size=20)
    x[[2, 11]] = np.nan
    found = jtrend.partial_correlation_trend(pd.Series(x, t), pd.Series(covariate, t))
    fit = OLS(x - 1e6, np.c_[t - 2000, covariate - 1e6, np.ones(20)], missing="drop").fit()
    assert found.pvalue == pytest.approx(fit.pvalues[0])
    assert found.method == "exact"


@pytest.mark.parametrize("test", [jtrend.partial_mann_kendall, jtrend.partial_correlation_trend])
def test_a_covariate_that_explains_everything_has_a_status(test, rng):
    v = rng.normal(size=20)
    found = test([v, 0 * v], 3 * v + 1)
    assert list(found.status) == [jtrend.Status.DEGENERATE, jtrend.Status.CONSTANT]
    assert np.isnan(found.pvalue).all()
