"""Learning the filter's parameters from a history: a NumPyro model, and its posterior mode."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..engine.arguments import Data, is_traced, whole_number
from ..engine.batch import as_floats, is_instance
from ..engine.status import Status
from .filtering import harrison_stevens
from .parameters import Parameters

_PRIOR_VALUES = 20  # the defaults' probabilities weigh as much as this many values


class Fit(NamedTuple):
    """The result of `fit_parameters`; pass `parameters` and `sigma` to `harrison_stevens`.

    Attributes:
        parameters: The fitted probabilities and variances.
        sigma: The fitted noise deviation of each series.
        log_likelihood: The sum over all series, at the fit.
        losses: Minus the log posterior at each step, to check that it has levelled out.
    """

    parameters: Parameters
    sigma: Any
    log_likelihood: float
    losses: np.ndarray


def numpyro_model(y: Data, depth: int = 1, seasonal: Any = None) -> None:
    """The Harrison-Stevens model for NumPyro, with the states and the lines integrated out.

    The series in `y` (time last) share the sites "probabilities", with a Dirichlet prior, and
    "step_variance", "slope_variance" and "outlier_variance", with wide log-normal priors. All
    centre on the defaults of `Parameters`. Each series has its own "sigma".

    >>> from numpyro import handlers
    >>> sites = handlers.trace(handlers.seed(numpyro_model, 0)).get_trace(np.sin(np.arange(30.0)))
    >>> sites["probabilities"]["value"].shape
    (4,)
    """
    import numpyro
    from numpyro.distributions import Dirichlet, LogNormal

    y, usual = _time_last(y), Parameters()
    first = harrison_stevens(y, depth, seasonal=seasonal)
    if not is_traced(first.status):
        _require_usable(first.status)
    concentration = 1 + _PRIOR_VALUES * jnp.array(usual.probabilities)
    parameters = _parameters(
        numpyro.sample("probabilities", Dirichlet(concentration)),
        numpyro.sample("step_variance", LogNormal(np.log(usual.level_variance[1]), 1.5)),
        numpyro.sample("slope_variance", LogNormal(np.log(usual.slope_variance[2]), 1.5)),
        numpyro.sample(
            "outlier_variance", LogNormal(np.log(usual.observation_variance[3] - 1), 1.5)
        ),
    )
    sigma = numpyro.sample("sigma", LogNormal(jnp.log(first.sigma), 1.0).to_event())
    filtered = harrison_stevens(y, depth, parameters=parameters, sigma=sigma, seasonal=seasonal)
    numpyro.factor("log_likelihood", filtered.log_likelihood.sum())


def fit_parameters(y: Data, depth: int = 1, *, seasonal: Any = None, steps: int = 200) -> Fit:
    """Fit the state probabilities, the shocks' variances and the noise to a history, by gradient.

    Adam climbs from the defaults to the posterior mode of `numpyro_model`, in the logarithms of
    the variances. The weak prior matters only for a kind of change that the history lacks.

    Args:
        y: One series or several, with time last, on the scale on which they will be filtered.
        depth, seasonal: As for `harrison_stevens`.
        steps: The number of gradient steps.

    >>> y = np.random.default_rng(0).normal(size=400)
    >>> bool(fit_parameters(y).parameters.probabilities[0] > 0.98)
    True
    """
    import optax
    from numpyro.infer.util import constrain_fn, potential_energy, unconstrain_fn

    steps, y = whole_number("steps", steps, 1), np.asarray(_time_last(y), float)
    first, usual = harrison_stevens(y, depth, seasonal=seasonal), Parameters()
    _require_usable(first.status)
    defaults = {
        "probabilities": np.array(usual.probabilities),
        "step_variance": usual.level_variance[1],
        "slope_variance": usual.slope_variance[2],
        "outlier_variance": usual.observation_variance[3] - 1,
        "sigma": first.sigma,
    }
    optimiser = optax.adam(optax.cosine_decay_schedule(0.15, steps), b2=0.95)

    @jax.jit
    def climb(y: jax.Array, sites: dict[str, Any]) -> tuple[dict[str, Any], jax.Array]:
        model = (numpyro_model, (y, depth, seasonal), {})

        def step(carried: Any, _: None) -> tuple[Any, jax.Array]:
            free, memory = carried
            loss, gradient = jax.value_and_grad(lambda at: potential_energy(*model, at))(free)
            move, memory = optimiser.update(gradient, memory)
            return (optax.apply_updates(free, move), memory), loss

        free = unconstrain_fn(*model, sites)
        (free, _), losses = jax.lax.scan(step, (free, optimiser.init(free)), length=steps)
        return constrain_fn(*model, free), losses

    with jax.enable_x64(True):
        sites, losses = jax.device_get(climb(y, jax.tree.map(np.asarray, defaults)))
        sigma = sites.pop("sigma")[()]
        parameters = Parameters(*(tuple(np.asarray(f).tolist()) for f in _parameters(**sites)))
    fitted = harrison_stevens(y, depth, parameters=parameters, sigma=sigma, seasonal=seasonal)
    return Fit(parameters, sigma, float(fitted.log_likelihood.sum()), losses)


def _parameters(
    probabilities: Any, step_variance: Any, slope_variance: Any, outlier_variance: Any
) -> Parameters:
    return Parameters(
        probabilities,
        observation_variance=(1.0, 1.0, 1.0, 1 + outlier_variance),
        level_variance=(0.0, step_variance, 0.0, 0.0),
        slope_variance=(0.0, 0.0, slope_variance, 0.0),
    )


def _time_last(y: Data) -> Any:
    if is_instance(y, "pandas", "Series", "DataFrame"):
        return as_floats(y, "y").T
    return as_floats(y, "y")


def _require_usable(status: Any) -> None:
    failed = np.flatnonzero(status)
    if len(failed):
        reason = Status(np.ravel(status)[failed[0]]).reason
        raise ValueError(f"cannot fit series {failed[0]}: {reason}; leave it out")
