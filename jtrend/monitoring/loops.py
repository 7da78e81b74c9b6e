"""Looping the monitor's step over time and over series.

The step is slow to compile, so concrete data always meets it in blocks of one fixed length: a
stream, a series of any length and a small batch share a single compilation.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata
from jax.sharding import PartitionSpec

from ..kernels.tuning import for_accelerator
from ..runtime.devices import SPLIT, WHOLE, in_parallel, jit_over_devices
from ..runtime.options import with_dtype
from ..support.arguments import is_traced
from . import state as states
from . import tracker
from .configuration import Configuration
from .filter.parameters import Parameters
from .filter.start import first_observed
from .packing import Packed, pack, rows_of, unpack
from .state import WARM_UP, Settings, State
from .tracker import Report

BLOCK = 128
WORTH_LANES = 500_000  # values in a batch, from which a second compilation pays


@cache
def state_layout(dtype: np.dtype) -> State:
    """The shapes and types of one series' state."""
    head, one, four = (jax.ShapeDtypeStruct(shape, dtype) for shape in ((WARM_UP, 1), (1,), (4,)))
    return jax.eval_shape(states.init, head, head, one, Parameters(four, four, four, four))


@jax.jit
def begin(head: Array, times: Array, lmbda: Array, settings: Settings) -> Array:
    """The first state, packed, from the first observed values and their times, (series, time)."""
    parameters = with_dtype(settings.parameters, head.dtype)
    state = states.init(head[:, :WARM_UP].T, times[:, :WARM_UP].T, lmbda, parameters)
    return pack(state, head.dtype)


@jax.jit
def _loop(
    state: Array, block: Array, count: Array, lmbda: Array, settings: Settings
) -> tuple[Array, Packed]:
    step = jax.jit(partial(tracker.step, lmbda=lmbda, settings=with_dtype(settings, block.dtype)))
    first = unpack(state, state_layout(block.dtype))
    layout = step.eval_shape(first, block[0])[1]
    reports = jnp.zeros((len(block), rows_of(layout), block.shape[1]), block.dtype)

    def one_step(time: Array, carried: tuple[State, Array]) -> tuple[State, Array]:
        state, report = step(carried[0], block[time])
        row = pack(report, block.dtype)
        return state, jax.lax.dynamic_update_index_in_dim(carried[1], row, time, axis=0)

    last, reports = jax.lax.fori_loop(0, count, one_step, (first, reports))
    return pack(last, block.dtype), Packed(reports, layout)


@jax.jit
def _loop_as_one_kernel(*arguments: Any) -> tuple[Array, Packed]:
    # For one series, launching the step's many tiny kernels costs five times their arithmetic.
    # XLA's CPU backend gives small loops this mark itself.
    return set_xla_metadata(_loop(*arguments), xla_cpu_small_call="true", inlineable="false")


@cache
def _loop_over_devices() -> Callable[..., Any]:
    table, tables = PartitionSpec(None, *SPLIT), PartitionSpec(None, None, *SPLIT)
    return jit_over_devices(_loop, "data", (table, table, WHOLE, SPLIT, WHOLE), (table, tables))


def advance(
    state: Any, y: np.ndarray, lmbda: np.ndarray, settings: Settings
) -> tuple[Array, Report]:
    """Take in `y`, shaped (series, time), with float64 on. Reports have the series first."""
    alone = _loop if for_accelerator() else _loop_as_one_kernel
    loop = alone if len(y) == 1 else _loop_over_devices()
    parts = []
    for first in range(0, y.shape[1], BLOCK):
        rows = y[:, first : first + BLOCK].T
        block = np.zeros((BLOCK, len(y)), y.dtype)
        block[: len(rows)] = rows
        state, reports = loop(state, block, np.int32(len(rows)), lmbda, settings)
        parts.append(np.asarray(reports.rows)[: len(rows)])
    return state, _by_series(np.concatenate(parts), reports.layout)


def _by_series(rows: Any, layout: Report) -> Report:
    reports = unpack(rows, layout)
    return Report(*(field.transpose(-1, *range(field.ndim - 1)) for field in reports))


def run_batch(y: Any, configuration: Configuration) -> tuple[Report, Any]:
    """The reports for (series, time) values without infinities, and each series' lambda."""
    settings = configuration.settings()
    head, times = first_observed(y, configuration.start)
    early, lmbda = (configuration.lambda_from(head, n) for n in (WARM_UP, configuration.start))
    if is_traced(y, lmbda):
        state = begin(head, times, early, settings)
        reports = _loop(state, y.T, y.shape[1], lmbda, settings)[1]
        return _by_series(reports.rows, reports.layout), lmbda

    count = len(y)
    if for_accelerator():
        lanes = min(4096, 1 << (count - 1).bit_length())
    else:
        lanes = 16 if count >= 16 and y.size >= WORTH_LANES else 1
    lanes *= jax.local_device_count() if lanes > 1 else 1

    def work(first: int) -> Report:
        rows = np.minimum(np.arange(first, first + lanes), count - 1)
        state = begin(head[rows], times[rows], early[rows], settings)
        return advance(state, y[rows], lmbda[rows], settings)[1]

    tiles = zip(*in_parallel(work, range(0, count, lanes)), strict=True)
    return Report._make(np.concatenate(field)[:count] for field in tiles), lmbda
