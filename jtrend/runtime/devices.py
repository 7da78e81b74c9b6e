"""Spreading compiled work over every local device and core."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from .compiler import compiler_options

Item = TypeVar("Item")
Output = TypeVar("Output")

SPLIT = PartitionSpec("series")
WHOLE = PartitionSpec()


def over_devices(
    function: Callable[..., Any], specs: tuple[PartitionSpec, ...], out_specs: Any = SPLIT
) -> Callable[..., Any]:
    """`function`, with each local device taking its share of the arguments marked SPLIT."""
    if jax.local_device_count() == 1:
        return function
    mesh = Mesh(np.array(jax.local_devices()), ("series",))
    return jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=out_specs, check_vma=False)


def jit_over_devices(
    function: Callable[..., Any],
    purpose: str,
    specs: tuple[PartitionSpec, ...],
    out_specs: Any = SPLIT,
) -> Callable[..., Any]:
    """`over_devices`, compiled with the settings for `purpose`."""
    spread = over_devices(function, specs, out_specs)
    return jax.jit(spread, compiler_options=compiler_options(purpose))


def worker_count() -> int:
    """XLA runs one tile on one core, so a lone CPU device needs a thread for each core."""
    if jax.default_backend() != "cpu":
        return 2
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, (cores or 1) // jax.local_device_count())


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(worker_count(), thread_name_prefix=f"jtrend-{process}")


def in_parallel(work: Callable[[Item], Output], items: Iterable[Item]) -> Iterator[Output]:
    """`map(work, items)` on worker threads, with float64 on and outside any trace under way."""

    def scoped(item: Item) -> Output:
        with jax.enable_x64(True):
            return work(item)

    pending: deque[Future[Output]] = deque()
    try:
        for item in items:
            pending.append(_pool(os.getpid()).submit(scoped, item))
            if len(pending) > 2 * worker_count():
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
