import math

import jax
import numpy as np
import pytest
from scipy import special, stats

from jtrend.distributions import normal_tails
from jtrend.distributions.normal_cdf import MAX_DIMENSION, log_normal_cdf

log_cdf = jax.jit(log_normal_cdf, static_argnums=2)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-9), (np.float32, 2e-5)])
def test_tails_match_scipy_across_every_switch_of_formula(dtype, tolerance):
    x = np.concatenate([np.linspace(-45, 2, 9401), -np.logspace(2, 5, 20)]).astype(dtype)

    def everything(x):
        log_p = normal_tails.log_cdf(x)
        return log_p, normal_tails.hazard(x), normal_tails.quantile_of_log(log_p)

    with jax.enable_x64(True):
        log_p, hazard, back = map(np.asarray, jax.jit(everything)(x))
    x = x.astype(float)
    np.testing.assert_allclose(log_p, special.log_ndtr(x), rtol=tolerance)
    mills = math.sqrt(2 / math.pi) / special.erfcx(-x / math.sqrt(2))
    np.testing.assert_allclose(hazard, mills, rtol=tolerance)
    np.testing.assert_allclose(back, x, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize(("q", "stated"), [(10, 1e-3), (MAX_DIMENSION, 1e-2)])
def test_stated_relative_accuracy(q, stated):
    rng = np.random.default_rng(q)
    factor = np.linspace(-25, 25, 501)
    differences = np.diff(np.eye(q + 1), axis=0)
    cases = [
        (np.zeros(q), differences @ differences.T, -math.lgamma(q + 2)),
        (np.zeros(q), (np.eye(q) + 1) / 2, -math.log(q + 1)),
    ]
    for _ in range(5):
        # One common factor reduces the probability to an integral over that factor.
        loading, upper = rng.uniform(-0.9, 0.9, q), 1.5 * rng.normal(size=q)
        given = special.log_ndtr((upper - np.outer(factor, loading)) / np.sqrt(1 - loading**2))
        exact = special.logsumexp(stats.norm.logpdf(factor) + given.sum(1)) + math.log(0.1)
        cases.append((upper, np.outer(loading, loading) + np.diag(1 - loading**2), exact))
    with jax.enable_x64(True):
        errors = [float(log_cdf(upper, cov, 4096)) - exact for upper, cov, exact in cases]
    assert np.abs(errors).max() < stated
