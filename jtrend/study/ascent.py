"""Following the gradient of a test's power, and reporting what it gained."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..engine.results import along, result
from ..runtime.rules import own_rules
from ..support.arguments import Key, key_words
from ..support.terminal import progress_bar
from .power_curve import PowerResult
from .results import StudyResult


@result
class Calibration(StudyResult):
    """What the calibrations share. Powers are averages over the trends, on fresh draws.

    Attributes:
        power: With the calibrated constant, and `stderr` its Monte Carlo error.
        baseline_power: With the published constant, and `baseline_stderr` its error.
        path: The constant at each step of the optimiser.
        objective: The smooth power at each step, on that step's own draws.
    """

    power: Any
    stderr: Any
    baseline_power: Any
    baseline_stderr: Any
    objective: Any = along("step")


@own_rules()
def ascend(
    objective: Callable[[Array, Array], Array],
    project: Callable[[Array], Array],
    start: np.ndarray,
    rate: float,
    steps: int,
    key: Key,
    progress: bool | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Adam on new draws at every step. Returns the parameters and the objective along the way."""
    import optax

    # A short memory of squared gradients keeps the pace where the objective flattens.
    optimiser = optax.adam(optax.cosine_decay_schedule(rate, steps), b1=0.7, b2=0.9)

    @jax.jit
    def step(parameters: Array, state: Any, words: Array, number: Array) -> tuple[Any, ...]:
        fresh = jax.random.fold_in(jax.random.wrap_key_data(words, impl="threefry2x32"), number)
        value, slope = jax.value_and_grad(objective)(parameters, jax.random.key_data(fresh))
        updates, state = optimiser.update(-slope, state)
        return project(parameters + updates), state, value

    path, values = [], []
    with jax.enable_x64(False), progress_bar("Calibrating", steps, progress) as report:
        parameters = jnp.asarray(start, jnp.float32)
        state = optimiser.init(parameters)
        for number in range(steps):
            path.append(np.asarray(parameters, float))
            parameters, state, value = step(parameters, state, key_words(key), number)
            values.append(float(value))
            report(number + 1)
    if not np.isfinite(path).all():
        raise ValueError(
            "the power has no finite gradient here: check the scale of trend and noise"
        )
    return np.array(path), np.array(values)


def settled(path: np.ndarray) -> np.ndarray:
    """The mean of the later half, which averages out the noise of single steps."""
    return path[len(path) // 2 :].mean(axis=0)


def compared(tuned: PowerResult, baseline: PowerResult, n: int) -> dict[str, Any]:
    # The trends share their noise, so the mean of the errors bounds the error of the mean.
    return {
        "power": np.mean(tuned.power),
        "stderr": np.mean(tuned.stderr),
        "baseline_power": np.mean(baseline.power),
        "baseline_stderr": np.mean(baseline.stderr),
        "n": np.int64(n),
        "status": np.int8(0),
        "alternative": tuned.alternative,
        "noise": tuned.noise,
        "alpha": tuned.alpha,
    }


def check_direction(shifts: np.ndarray, alternative: str, name: str) -> None:
    """Refuse trends against which nothing can be gained."""
    useful = {"greater": shifts > 0, "less": shifts < 0}.get(alternative, shifts != 0)
    if not useful.any():
        raise ValueError(f"{name} must move in the direction of alternative={alternative!r}")
