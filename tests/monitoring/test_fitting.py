"""Gradients of the log-likelihood, the fit, and the NumPyro model."""

import jax
import numpy as np
import pytest
from numpyro import handlers

from jtrend import harrison_stevens
from jtrend.monitoring import Parameters, fit_parameters, numpyro_model


@pytest.fixture(scope="module")
def history():
    random = np.random.default_rng(0)
    states = random.choice(4, 2000, p=[0.95, 0.02, 0, 0.03])
    steps, outliers = (random.normal(0, sd, 2000) * (states == j) for j, sd in ((1, 20), (3, 15)))
    y = 3 * (random.normal(size=2000) + steps.cumsum() + outliers)
    y[100:110] = np.nan
    return y


def test_gradient_equals_finite_differences(history):
    # The second series fails, and must leave the shared gradient finite.
    y = np.stack([history[90:130], np.full(40, np.nan)])

    def log_likelihood(point):
        parameters, sigma = point
        return harrison_stevens(y, 1, parameters=parameters, sigma=sigma).log_likelihood[0]

    point = (
        Parameters(*np.array(Parameters()) + np.array([[0], [0], [0.1], [0.1]])),
        np.array(3.0),
    )
    random = np.random.default_rng(1)
    with jax.enable_x64(True):
        value_and_gradient = jax.jit(jax.value_and_grad(log_likelihood))
        gradient = jax.tree.leaves(value_and_gradient(point)[1])
        for _ in range(3):
            move = jax.tree.map(lambda leaf: 1e-6 * leaf * random.normal(size=leaf.shape), point)
            up, down = (
                float(value_and_gradient(jax.tree.map(shift, point, move))[0])
                for shift in (np.add, np.subtract)
            )
            expected = sum(map(np.vdot, gradient, jax.tree.leaves(move)))
            assert (up - down) / 2 == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
def test_fit_recovers_the_process_and_agrees_with_the_model(history):
    fit = fit_parameters(history)
    # Three standard errors: 40 steps, 60 outliers and 1,900 steady values.
    assert fit.parameters.probabilities[1] == pytest.approx(0.02, abs=0.0095)
    assert fit.parameters.probabilities[3] == pytest.approx(0.03, abs=0.012)
    assert fit.parameters.probabilities[2] < 0.002
    assert np.log(fit.parameters.level_variance[1] / 400) == pytest.approx(0, abs=0.67)
    assert np.log(fit.parameters.observation_variance[3] / 226) == pytest.approx(0, abs=0.55)
    assert fit.sigma == pytest.approx(3, abs=0.15)
    assert fit.log_likelihood > harrison_stevens(history, 1).log_likelihood + 20
    assert fit.converged

    sites = {
        "probabilities": np.array(fit.parameters.probabilities),
        "step_variance": fit.parameters.level_variance[1],
        "slope_variance": fit.parameters.slope_variance[2],
        "outlier_variance": fit.parameters.observation_variance[3] - 1,
        "sigma": fit.sigma,
    }
    trace = handlers.trace(handlers.substitute(numpyro_model, sites)).get_trace(history)
    assert trace["log_likelihood"]["fn"].log_factor == pytest.approx(fit.log_likelihood)


def test_fit_names_a_series_that_it_cannot_use(history):
    with pytest.raises(ValueError, match="cannot fit series 1: the series is constant"):
        fit_parameters(np.stack([history, np.ones(2000)]))
