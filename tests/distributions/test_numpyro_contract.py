"""What NumPyro expects of any distribution."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pytest
from numpyro.infer import SVI, Trace_ELBO

from jtrend.distributions import ClosedSkewNormal, l_statistic, skew_normal


def test_a_traced_scale_that_is_not_positive_gives_nan():
    density = jax.jit(lambda scale: skew_normal(2.0, 0.0, scale).log_prob(0.3))
    assert np.isnan(density(np.array([-1.0, 0.0, 1.0]))).tolist() == [True, True, False]


@pytest.mark.parametrize(
    "shapes",
    [
        [(), (), (), (), ()],
        [(2,), (2, 2), (2,), (), ()],
        [(4, 1, 2), (2, 2), (5, 3, 2), (3,), (3, 3)],
        [(), (), (3,), (3,), (7, 3, 3)],
    ],
)
def test_inferred_shapes_are_those_of_the_law(shapes):
    law = ClosedSkewNormal(*map(np.ones, shapes), validate_args=False)
    assert ClosedSkewNormal.infer_shapes(*shapes) == (law.batch_shape, law.event_shape)
    assert law.event_shape == shapes[0][-1:]


def test_validation_can_be_left_out_asked_for_and_done_later():
    unchecked = ClosedSkewNormal(0.0, -1.0, 1.0, 0.0, 1.0, validate_args=False)
    assert np.isnan(unchecked.log_prob(0.0))
    with pytest.raises(ValueError, match="covariance must be positive definite"):
        unchecked.validate_args()
    checked = ClosedSkewNormal(0.0, 1.0, 1.0, 0.0, 1.0, validate_args=True)
    with pytest.warns(UserWarning, match="Out-of-support"):
        assert checked.log_prob(np.nan) == -np.inf
    with pytest.raises(RuntimeError, match="traced"):
        jax.jit(lambda law: law.validate_args())(checked)
    l_statistic([-1, 0, 1]).validate_args()


def test_draws_have_the_gradient_of_the_mean_when_q_is_one():
    def means(point):
        law = ClosedSkewNormal(*point)
        return jnp.stack([law.rsample(jax.random.key(0), (40_000,)).mean(), law.mean])

    drawn, exact = jax.jit(jax.jacrev(means))(jnp.array([0.5, 2.0, 1.5, 0.7, 1.2]))
    # No draw's derivative has a deviation above 1, so 0.02 is four errors.
    np.testing.assert_allclose(drawn, exact, atol=0.02)
    assert (abs(exact) > 0.04).all()


def test_draws_warn_that_they_have_no_gradient_when_q_is_more():
    def draw(loc):
        law = ClosedSkewNormal(loc, 1.0, np.ones(2), np.zeros(2), np.eye(2))
        assert not law.has_rsample
        return law.sample(jax.random.key(0))

    with pytest.warns(UserWarning, match="TraceGraph_ELBO"):
        jax.eval_shape(jax.grad(draw), 0.0)


@pytest.mark.slow
def test_the_skew_normal_is_fitted_as_a_guide():
    def model():
        numpyro.sample("z", skew_normal(3.0, 1.0, 2.0))

    def guide():
        scale = numpyro.param("scale", 1.0, constraint=numpyro.distributions.constraints.positive)
        numpyro.sample(
            "z", skew_normal(numpyro.param("shape", 1.0), numpyro.param("loc", 0.0), scale)
        )

    svi = SVI(model, guide, numpyro.optim.Adam(0.02), Trace_ELBO(64))
    fitted = svi.run(jax.random.key(0), 1500, progress_bar=False).params
    assert fitted == pytest.approx({"shape": 3, "loc": 1, "scale": 2}, rel=0.15)
