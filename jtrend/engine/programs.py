"""Keeping traced programs between runs. JAX's own cache spares compiling, but not tracing."""

import pickle
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from ..kernels.tuning import for_accelerator
from .disk_cache import cache_folder, through_disk


def traced_once(function: Callable[..., Any], kernel: Any, *arguments: Any) -> Any:
    """`function(*arguments)` under `jit`, with float64 on; it cannot be differentiated.

    `kernel` stands for the function: whatever that depends on, besides its arguments.
    """
    if cache_folder() is None:
        return function(*arguments)
    leaves, structure = jax.tree.flatten(arguments)
    shapes = [jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves]

    def export() -> tuple[np.ndarray]:
        flat = jax.jit(lambda *leaves: function(*jax.tree.unflatten(structure, leaves)))
        return (np.frombuffer(jax.export.export(flat)(*shapes).serialize(), np.uint8),)

    # Pickling names functions by module, where their repr would hold an address.
    name = repr((pickle.dumps(kernel), for_accelerator(), structure, shapes))
    (program,) = through_disk(name, export)
    return jax.export.deserialize(bytearray(program.tobytes())).call(*leaves)
