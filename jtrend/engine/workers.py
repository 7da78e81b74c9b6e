"""Running compiled work on every core."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import jax

Item = TypeVar("Item")
Output = TypeVar("Output")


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
