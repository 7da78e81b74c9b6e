"""Checking the closed skew normal's parameters and bringing them to one shape."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..runtime.placement import namespace
from ..runtime.rules import own_rules
from ..support.arguments import is_traced
from .formulas import EVENT_RANKS
from .precision import floats

NAMES = ("loc", "covariance", "skew", "nu", "delta")


def as_key(key: Any) -> Any:
    if key is None:
        raise ValueError("key must be an int or a JAX key")
    return jax.random.key(key) if isinstance(key, int | np.integer) else key


def finite(value: Any, name: str) -> Any:
    array = floats(value, name)
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    if not is_traced(array) and not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    return array


def check_covariance(matrix: Any, name: str) -> None:
    if is_traced(matrix):
        return
    values = np.asarray(matrix, np.float64)
    variances = np.diagonal(values, axis1=-2, axis2=-1)
    if (variances > 0).all():
        deviations = np.sqrt(variances)
        correlation = values / deviations[..., :, None] / deviations[..., None, :]
        eps = float(jnp.finfo(matrix.dtype).eps)
        if np.abs(correlation - np.swapaxes(correlation, -1, -2)).max() > eps**0.5:
            raise ValueError(f"{name} must be symmetric")
        if np.linalg.eigvalsh(correlation).min() > eps * values.shape[-1]:
            return
    raise ValueError(f"{name} must be positive definite")


def check_full_rank(matrix: Any, name: str) -> None:
    rows, columns = matrix.shape
    if rows > columns:
        raise ValueError(f"{name} must have at most {columns} rows; it has {rows}")
    if not is_traced(matrix):
        values = np.asarray(matrix)
        largest = np.abs(values).max(axis=1, keepdims=True)
        if (largest == 0).any():
            raise ValueError(f"{name} must not be all zero, nor have a row that is")
        values = values / largest
        if np.linalg.matrix_rank(values @ values.T) < rows:
            raise ValueError(f"{name} must have full row rank; its rows are linearly dependent")


def share_batch(arrays: list[Any]) -> list[Any]:
    """Broadcast the five parameters to their common batch shape."""
    batches = [a.shape[: a.ndim - rank] for a, rank in zip(arrays, EVENT_RANKS, strict=True)]
    try:
        batch = np.broadcast_shapes(*batches)
    except ValueError:
        found = ", ".join(f"{name} {shape}" for name, shape in zip(NAMES, batches, strict=True))
        raise ValueError(f"the batch shapes do not broadcast: {found}") from None
    return [
        array
        if own == batch
        else namespace(array).broadcast_to(array, batch + array.shape[len(own) :])
        for array, own in zip(arrays, batches, strict=True)
    ]


def standard_shapes(*shapes: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The five parameters' shapes as (..., p), (..., p, p), (..., q, p), (..., q), (..., q, q)."""
    p, q = (shape[-1] if shape else 1 for shape in (shapes[0], shapes[3]))
    standard = []
    for name, given, own in zip(NAMES, shapes, [(p,), (p, p), (q, p), (q,), (q, q)], strict=True):
        shape = tuple(given)
        if len(shape) < len(own) and math.prod(shape) == math.prod(own) == max(own):
            shape = own
        if shape[-len(own) :] != own:
            raise ValueError(
                f"{name} must have shape {own}, since loc has length {p} and nu has "
                f"length {q}; got {shape}"
            )
        standard.append(shape)
    return standard


def standard_form(*values: Any, check: bool = True) -> list[Any]:
    """The parameters in their standard shapes, with a common batch and, if asked, checked."""
    convert = finite if check else floats
    arrays = [convert(value, name) for value, name in zip(values, NAMES, strict=True)]
    shapes = standard_shapes(*(array.shape for array in arrays))
    arrays = [array.reshape(shape) for array, shape in zip(arrays, shapes, strict=True)]
    if check:
        check_covariance(arrays[1], "covariance")
        check_covariance(arrays[4], "delta")
    return share_batch(arrays)


@own_rules()
def mapped(arrays: tuple[Any, ...], matrix: Any, shift: Any) -> list[Any]:
    """The parameters of matrix @ Y + shift (Tan 2013, section 2.3.2)."""
    loc, covariance, skew, nu, delta = arrays
    xp = namespace(*arrays, matrix, shift)
    image = matrix @ covariance @ matrix.T
    cross = matrix @ covariance @ xp.swapaxes(skew, -1, -2)
    new_skew = xp.swapaxes(xp.linalg.solve(image, cross), -1, -2)
    # Written as a square, so that rounding cannot take anything away from delta.
    lost = skew - new_skew @ matrix
    new_delta = delta + lost @ covariance @ xp.swapaxes(lost, -1, -2)
    return share_batch([loc @ matrix.T + shift, image, new_skew, nu, new_delta])
