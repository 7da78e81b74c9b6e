"""Looping the monitor's step over time and over series.

The step is slow to compile, so concrete data always meets it in blocks of one fixed length: a
stream, a series of any length and a small batch share a single compilation.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata

from ..engine.arguments import is_traced
from ..engine.compiled import in_parallel, with_dtype
from ..kernels.tuning import for_accelerator
from . import state as states
from . import tracker
from .configuration import Configuration
from .start import first_observed
from .state import WARM_UP, Settings, State
from .tracker import Report

BLOCK = 128
WORTH_LANES = 500_000  # values in a batch, from which a second compilation pays


@jax.jit
def begin(head: Array, times: Array, lmbda: Array, settings: Settings) -> State:
    """The first state, from the first observed values and their times, shaped (series, time)."""
    parameters = with_dtype(settings.parameters, head.dtype)
    return states.init(head[:, :WARM_UP].T, times[:, :WARM_UP].T, lmbda, parameters)


@jax.jit
def _loop(
    state: State, block: Array, count: Array, lmbda: Array, settings: Settings
) -> tuple[State, Report]:
    step = jax.jit(partial(tracker.step, lmbda=lmbda, settings=with_dtype(settings, block.dtype)))
    shapes = step.eval_shape(state, block[0])[1]
    reports = jax.tree.map(lambda one: jnp.zeros((len(block), *one.shape), one.dtype), shapes)

    def advance(time: Array, carried: tuple[State, Report]) -> tuple[State, Report]:
        state, report = step(carried[0], block[time])
        write = partial(jax.lax.dynamic_update_index_in_dim, index=time, axis=0)
        return state, jax.tree.map(write, carried[1], report)

    return jax.lax.fori_loop(0, count, advance, (state, reports))


@jax.jit
def _loop_as_one_kernel(*arguments: Any) -> tuple[State, Report]:
    # For one series, launching the step's many tiny kernels costs five times their arithmetic.
    # XLA's CPU backend gives small loops this mark itself; other backends ignore it.
    return set_xla_metadata(_loop(*arguments), xla_cpu_small_call="true", inlineable="false")


def advance(
    state: State, y: np.ndarray, lmbda: np.ndarray, settings: Settings
) -> tuple[State, Report]:
    """Take in `y`, shaped (series, time), with float64 on. Reports have the series first."""
    loop = _loop_as_one_kernel if len(y) == 1 and not for_accelerator() else _loop
    parts = []
    for first in range(0, y.shape[1], BLOCK):
        rows = y[:, first : first + BLOCK].T
        block = np.zeros((BLOCK, len(y)), y.dtype)
        block[: len(rows)] = rows
        state, reports = loop(state, block, np.int32(len(rows)), lmbda, settings)
        parts.append([np.asarray(field)[: len(rows)] for field in reports])
    joined = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
    return state, Report(*(field.transpose(-1, *range(field.ndim - 1)) for field in joined))


def run_batch(y: Any, configuration: Configuration) -> tuple[Report, Any]:
    """The reports for (series, time) values without infinities, and each series' lambda."""
    settings = configuration.settings()
    head, times = first_observed(y, configuration.start)
    early, lmbda = (configuration.lambda_from(head, n) for n in (WARM_UP, configuration.start))
    if is_traced(y, lmbda):
        state = begin(head, times, early, settings)
        reports = _loop(state, y.T, y.shape[1], lmbda, settings)[1]
        return jax.tree.map(lambda field: jnp.moveaxis(field, -1, 0), reports), lmbda

    count = len(y)
    if for_accelerator():
        lanes = min(4096, 1 << (count - 1).bit_length())
    else:
        lanes = 16 if count >= 16 and y.size >= WORTH_LANES else 1

    def work(first: int) -> Report:
        rows = np.minimum(np.arange(first, first + lanes), count - 1)
        state = begin(head[rows], times[rows], early[rows], settings)
        return advance(state, y[rows], lmbda[rows], settings)[1]

    tiles = zip(*in_parallel(work, range(0, count, lanes)), strict=True)
    return Report(*(np.concatenate(field)[:count] for field in tiles)), lmbda
