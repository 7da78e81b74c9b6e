"""Compiling for the hardware: its devices, and XLA's settings for each kind of job."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, TypeVar

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from ..kernels.tuning import for_accelerator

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


# Each core has tiles of its own, so splitting one operation among cores only makes it wait.
_ONE_CORE: dict[str, Any] = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
# XLA's older code generator, with little optimisation, compiles sooner into slower code.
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
