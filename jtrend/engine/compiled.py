"""Compiling with the engine's conventions, and running compiled work on every core and device."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, TypeVar

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from ..kernels.tuning import for_accelerator

Item = TypeVar("Item")
Output = TypeVar("Output")

SPLIT = PartitionSpec("series")
WHOLE = PartitionSpec()


@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True)
class Options(Mapping[str, Any]):
    """A statistic's options by name.

    Floats and arrays are traced, so a new value costs no compilation. Everything else (str, int,
    bool, None, tuple) is static.
    """

    entries: Mapping[str, Any]
    # JAX may put placeholders where the leaves were, so a rebuilt copy remembers which they are.
    traced: tuple[str, ...] | None = None

    def __getitem__(self, name: str) -> Any:
        return self.entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def replace(self, **changes: Any) -> "Options":
        """A copy with some options changed."""
        return Options({**self.entries, **changes})

    def tree_flatten(self) -> tuple[list[Any], tuple[Any, ...]]:
        kinds = float | np.ndarray | jax.Array
        traced = self.traced or sorted(k for k, v in self.items() if isinstance(v, kinds))
        static = sorted((k, v) for k, v in self.items() if k not in traced)
        return [self[name] for name in traced], (tuple(traced), tuple(static))

    @classmethod
    def tree_unflatten(cls, layout: tuple[Any, ...], leaves: list[Any]) -> "Options":
        traced, static = layout
        return cls({**dict(zip(traced, leaves, strict=True)), **dict(static)}, traced)

    def fingerprint(self) -> tuple[Any, ...]:
        """A hashable value that is equal for equal options."""
        leaves, layout = self.tree_flatten()
        return layout, tuple(np.asarray(leaf).tobytes() for leaf in leaves)


def with_dtype(tree: Any, dtype: Any) -> Any:
    """Cast the floating leaves of a pytree."""

    def cast(leaf: Any) -> Any:
        floating = jax.dtypes.issubdtype(jax.dtypes.result_type(leaf), np.floating)
        return jax.numpy.asarray(leaf, dtype) if floating else leaf

    return jax.tree.map(cast, tree)


def over_devices(
    function: Callable[..., Any], specs: tuple[PartitionSpec, ...], out_specs: Any = SPLIT
) -> Callable[..., Any]:
    """`function`, with each local device taking its share of the arguments marked SPLIT."""
    if jax.local_device_count() == 1:
        return function
    mesh = Mesh(np.array(jax.local_devices()), ("series",))
    return jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=out_specs, check_vma=False)


# Each core has tiles of its own, so splitting one operation among cores only makes it wait.
_ONE_CORE: dict[str, Any] = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
# XLA's older code generator compiles several times faster, into slower code.
_HASTY = _ONE_CORE | {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 1,
}
_CPU_SETTINGS: dict[str, dict[str, Any]] = {
    "data": _ONE_CORE | {"xla_cpu_prefer_vector_width": 512},
    "draws": _ONE_CORE.copy(),  # the widest vectors halve the speed of the random generator
    "small": _HASTY | {"xla_backend_optimization_level": 1},
    "tiny": _HASTY | {"xla_backend_optimization_level": 0},
}


@cache
def compiler_options(purpose: str) -> dict[str, Any] | None:
    """XLA's settings for this kind of job on a CPU, if this XLA has them."""
    if jax.default_backend() != "cpu":
        return None
    try:
        jax.jit(lambda x: x).lower(np.float32(0)).compile(_CPU_SETTINGS[purpose])
    except jax.errors.JaxRuntimeError:
        return None
    return _CPU_SETTINGS[purpose]


def keyed_on_tuning(build: Callable[..., Output]) -> Callable[..., Output]:
    """Cache a function that builds a compiled kernel, apart for each choice of algorithms."""
    cached = lru_cache(maxsize=512)(lambda _, *arguments: build(*arguments))
    return lambda *arguments: cached(for_accelerator(), *arguments)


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
