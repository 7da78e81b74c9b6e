import jax
import numpy as np
import pytest
from scipy import stats

from jtrend.distributions import ClosedSkewNormal, multivariate_skew_normal, skew_normal

PARAMETERS = {
    "loc": np.array([1.0, -2.0]),
    "covariance": np.array([[2.0, 0.6], [0.6, 1.0]]),
    "skew": np.array([[1.5, -0.5], [0.3, 2.0]]),
    "nu": np.array([0.4, -0.3]),
    "delta": np.array([[1.0, -0.4], [-0.4, 0.8]]),
}
LAW = ClosedSkewNormal(**PARAMETERS)
POINTS = np.array([[2.0, -1.5], [1.0, -2.0], [3.0, 0.0], [0.0, -1.0]])


@pytest.fixture(scope="module")
def by_definition():
    loc, covariance, skew, nu, delta = PARAMETERS.values()
    rng = np.random.default_rng(0)
    first = rng.multivariate_normal([0, 0], covariance, 600_000)
    second = rng.multivariate_normal([0, 0], delta, 600_000)
    return (loc + first)[(first @ skew.T + second >= nu).all(axis=1)]


def assert_is_mean(values, ours):
    assert (abs(values.mean(0) - ours) < 4 * values.std(0) / np.sqrt(len(values))).all()


def density(y, loc, covariance, skew, nu, delta):
    def cdf(x, cov):
        return stats.multivariate_normal(nu, cov, seed=0).cdf(x)

    constant = cdf(np.zeros(2), delta + skew @ covariance @ skew.T)
    return (
        stats.multivariate_normal(loc, covariance).pdf(y)
        * cdf((y - loc) @ skew.T, delta)
        / constant
    )


def test_density_matches_scipy():
    np.testing.assert_allclose(
        np.exp(LAW.log_prob(POINTS)), density(POINTS, **PARAMETERS), rtol=1e-4
    )


def test_gupta_special_case():
    loc, covariance, skew, _, _ = PARAMETERS.values()
    ours = multivariate_skew_normal(loc, covariance, skew).log_prob(POINTS)
    expected = density(POINTS, loc, covariance, skew, np.zeros(2), np.eye(2))
    np.testing.assert_allclose(np.exp(ours), expected, rtol=1e-4)


def test_moments_cdf_and_mgf_match_the_definition(by_definition):
    y, t = by_definition, (POINTS - POINTS.mean(0)) / 4
    centred = y - y.mean(0)
    assert_is_mean(y, LAW.mean)
    assert_is_mean(centred[:, :, None] * centred[:, None], LAW.covariance_matrix)
    assert_is_mean((y[:, None] <= POINTS).all(-1), LAW.cdf(POINTS))
    assert_is_mean(np.exp(y @ t.T), LAW.mgf(t))


def test_default_sampler_matches_the_definition(by_definition):
    draws = LAW.sample(jax.random.key(1), (100, 200))
    assert draws.shape == (100, 200, 2)
    for direction in ([1, 0], [0, 1], [1, -1]):
        assert stats.ks_2samp((draws @ direction).ravel(), by_definition @ direction).pvalue > 0.001


def test_sampler_is_exact_where_rejection_is_hopeless():
    rare = ClosedSkewNormal([0, 0], np.eye(2), np.eye(2), [30, 30], 1e-12 * np.eye(2))
    draws = rare.sample(jax.random.key(1), (100, 200))
    assert stats.kstest(draws.ravel(), stats.truncnorm(30, np.inf).cdf).pvalue > 0.001
    with pytest.raises(ValueError, match=r"acceptance rate.*tilted"):
        rare.sample(jax.random.key(1), method="rejection")


@pytest.mark.parametrize("matrix", [np.array([[1.0, 2.0], [-1.0, 0.5]]), -3.0])
def test_invertible_maps_obey_the_change_of_variables(matrix):
    full, shift = np.dot(matrix, np.eye(2)), np.array([5.0, 7.0])
    ours = LAW.affine(matrix, shift).log_prob(POINTS @ full.T + shift)
    np.testing.assert_allclose(ours, LAW.log_prob(POINTS) - np.linalg.slogdet(full)[1], atol=1e-9)


def test_projection_has_the_projected_moments():
    row = np.array([1.0, -2.0])
    law = LAW.affine(row, 3.0)
    assert law.event_shape == ()
    assert law.mean == pytest.approx(LAW.mean @ row + 3)
    assert law.variance == pytest.approx(row @ LAW.covariance_matrix @ row)


def test_gradient_through_the_normal_cdf_matches_finite_differences():
    def changed(step):
        skew = PARAMETERS["skew"] + step * np.array([[1.0, 0.5], [-1.0, 0.2]])
        return ClosedSkewNormal(**PARAMETERS | {"skew": skew}).log_prob(POINTS).sum()

    with jax.enable_x64(True):
        slope = float(jax.jit(jax.grad(changed))(0.0))
    assert slope == pytest.approx((changed(1e-5) - changed(-1e-5)) / 2e-5, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("covariance", [[1, 2], [2, 1]], "covariance must be positive definite"),
        ("covariance", [[1, 1], [1, 1]], "covariance must be positive definite"),
        ("covariance", [[1, 0.5], [0, 1]], "covariance must be symmetric"),
        ("covariance", np.eye(3), r"covariance must have shape \(2, 2\)"),
        ("delta", -np.eye(2), "delta must be positive definite"),
        ("delta", 1.0, r"delta must have shape \(2, 2\)"),
        ("skew", np.ones((3, 2)), r"skew must have shape \(2, 2\)"),
        ("nu", [0, 0, 0], "nu has length 3"),
        ("nu", [], "nu is empty"),
        ("loc", [0, np.nan], "loc must be finite"),
        ("loc", "zero", "loc must hold numbers"),
        ("n_points", 1000, "n_points must be a power of two"),
    ],
)
def test_bad_parameters_are_named(name, value, message):
    with pytest.raises(ValueError, match=message):
        ClosedSkewNormal(**PARAMETERS | {name: value})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LAW.log_prob([1.0, 2.0, 3.0]), "value must have a last axis of length 2"),
        (lambda: LAW.affine([[1, 2], [2, 4]]), "matrix must have full row rank"),
        (lambda: LAW.affine(0.0), "matrix must not be all zero"),
        (lambda: LAW.affine([1, 2, 3]), "matrix must be a number or have 2 columns"),
        (lambda: LAW.affine(1.0, [1, 2, 3]), "shift must be"),
        (lambda: LAW.sample(0, method="slice"), "method must be one of"),
        (lambda: LAW.sample(0, method="gibbs", sweeps=0), "sweeps must be"),
        (lambda: skew_normal(1.0, scale=-1.0), "scale must be positive"),
    ],
)
def test_bad_calls_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
