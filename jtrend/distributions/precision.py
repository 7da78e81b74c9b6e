"""Calling a jitted function under the precision rule: NumPy in is float64 and NumPy out."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..engine.batch import as_floats


def floats(value: Any, name: str) -> Any:
    """A float64 NumPy copy of `value`, or a floating JAX array if it holds any JAX array."""
    if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(value)):
        return as_floats(jnp.asarray(value), name)
    return np.array(as_floats(value, name))


def evaluate(function: Callable[..., Any], *arrays: Any, key: Any = None) -> Any:
    """Run `function` on `arrays` of one dtype, after `key` if there is one."""
    leading = () if key is None else (key,)
    given = [array for array in arrays if isinstance(array, jax.Array)]
    if given or isinstance(key, jax.core.Tracer):
        dtype = jnp.result_type(float, *given)
        return function(*leading, *(jnp.asarray(array, dtype) for array in arrays))
    # Constants met inside a caller's trace are computed here and now.
    with jax.core.eval_context(), jax.enable_x64(True):
        return jax.tree.map(lambda result: np.array(result)[()], function(*leading, *arrays))
