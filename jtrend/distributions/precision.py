"""Calling a jitted function under the precision rule: NumPy in is float64 and NumPy out."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


def floats(value: Any, name: str) -> Any:
    """A float64 NumPy copy of `value`, or a floating JAX array if it holds any JAX array."""
    if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(value)):
        array = jnp.asarray(value)
        return array if jnp.issubdtype(array.dtype, jnp.floating) else array.astype(float)
    try:
        if not np.iscomplexobj(value) and value is not None:
            return np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be a real number or a rectangular array of them")


def evaluate(function: Callable[..., Any], *arrays: Any, key: Any = None) -> Any:
    """Run `function` on `arrays` of one dtype, after `key` if there is one."""
    leading = () if key is None else (key,)
    given = [array for array in arrays if isinstance(array, jax.Array)]
    if given or isinstance(key, jax.core.Tracer):
        dtype = jnp.promote_types(jnp.result_type(float, *given), jnp.float32)
        return function(*leading, *(jnp.asarray(array, dtype) for array in arrays))
    # Constants met inside a caller's trace are computed here and now.
    with jax.core.eval_context(), jax.enable_x64(True):
        return jax.tree.map(lambda result: np.array(result)[()], function(*leading, *arrays))
