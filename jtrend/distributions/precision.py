"""Calling a jitted function under the precision rule: NumPy in is float64 and NumPy out."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..engine.batch import as_floats
from ..runtime.devices import here
from ..runtime.placement import wherever
from ..runtime.rules import own_rules


def floats(value: Any, name: str) -> Any:
    """A float64 NumPy copy of `value`, or a floating JAX array if it holds any JAX array."""
    if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(value)):
        return as_floats(jnp.asarray(value), name)
    return np.array(as_floats(value, name))


@own_rules()
def evaluate(function: Callable[..., Any], *arrays: Any, key: Any = None, spec: Any = ()) -> Any:
    """Run `function` on `arrays` of one dtype, after `key` if there is one.

    `spec` is the sharding of the result on a mesh with explicit axes.
    """
    leading = () if key is None else (key,)
    given = [array for array in arrays if isinstance(array, jax.Array)]
    if given or isinstance(key, jax.core.Tracer):
        dtype = jnp.result_type(float, *given)
        return wherever(
            function, *leading, *(jnp.asarray(array, dtype) for array in arrays), spec=spec
        )
    # Constants met inside a caller's trace are computed here and now.
    return jax.tree.map(lambda leaf: np.array(leaf)[()], here(lambda: function(*leading, *arrays)))
