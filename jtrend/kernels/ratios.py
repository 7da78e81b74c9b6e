"""Order statistics of the ratios of two sorted lists, in O(n log n) time and O(n) memory."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from .rows import count_rows, first_row, take_row
from .selection import select

_LARGEST = 1e30  # selection needs finite members


def count_type(rows: int) -> jnp.dtype:
    """An integer type that holds twice the number of pairs between two lists of this length."""
    if 2 * rows * rows < 2**31:
        return jnp.dtype(jnp.int32)
    if jax.dtypes.canonicalize_dtype(jnp.int64) != jnp.int64:
        raise ValueError(
            "a series this long has more pairs than 32-bit integers can count: "
            "call this outside jit, or under jax.enable_x64"
        )
    return jnp.dtype(jnp.int64)


def _ratios(a: Array, b: Array, rows: Array) -> Array:
    """a[rows[j]] / b[j], and NaN outside the lists."""
    chosen = jnp.take_along_axis(a, jnp.clip(rows, 0, len(a) - 1), 0, mode="promise_in_bounds")
    return jnp.where((rows >= 0) & (rows < len(a)), jnp.minimum(chosen / b, _LARGEST), jnp.nan)


def _count_each(a: Array, b: Array, bound: Array) -> Array:
    """For each b, the number of a with a / b < bound, by binary search."""
    digits = len(a).bit_length()

    def halve(digit: Array, count: Array) -> Array:
        more = count + (jnp.int32(1 << (digits - 1)) >> digit.astype(jnp.int32))
        return jnp.where(_ratios(a, b, more - 1) < bound, more, count)

    return lax.fori_loop(0, digits, halve, jnp.zeros(b.shape, jnp.int32))


@jax.custom_jvp
def ranked_ratios(a: Array, b: Array, ones: Array, ranks: Array) -> Array:
    """The members of two equal or adjacent `ranks` (from 1), among all a_i / b_j and `ones` ones.

    `a` and `b` are positive and rising, with NaN last. `ranks` and the result are (2, lane).
    """

    def count_below(bound: Array) -> Array:
        return _count_each(a, b, bound).sum(axis=0, dtype=ones.dtype) + ones * (bound > 1)

    def neighbours(low: Array, high: Array) -> tuple[Array, Array]:
        counts = lax.map(lambda bound: _count_each(a, b, bound), jnp.stack([low, high]))
        above, below = _ratios(a, b, counts[0]), _ratios(a, b, counts[1] - 1)
        floor = jnp.where(jnp.isnan(above), jnp.inf, above).min(axis=0)
        ceiling = jnp.where(jnp.isnan(below), -jnp.inf, below).max(axis=0)
        return (
            jnp.where((ones > 0) & (low <= 1), jnp.minimum(floor, 1), floor),
            jnp.where((ones > 0) & (high > 1), jnp.maximum(ceiling, 1), ceiling),
        )

    p, q = count_rows(~jnp.isnan(a)), count_rows(~jnp.isnan(b))
    guess = take_row(a, p // 2) / take_row(b, q // 2)
    guess = jnp.where(jnp.isnan(guess), 1, jnp.clip(guess, 1 / _LARGEST, _LARGEST))
    total = p.astype(ones.dtype) * q + ones
    return jnp.stack(select(count_below, neighbours, total, ranks[0], ranks[1], guess, guess))


@ranked_ratios.defjvp
def _ranked_ratios_jvp(
    primals: tuple[Array, ...], tangents: tuple[Array, ...]
) -> tuple[Array, Array]:
    a, b = primals[:2]

    def tangent(member: Array) -> Array:
        rows = _count_each(a, b, member)
        j = first_row(_ratios(a, b, rows) == member)
        i, found = take_row(rows, j), j < len(b)
        change = take_row(tangents[0], i) - member * take_row(tangents[1], j)
        return jnp.where(found, change / jnp.where(found, take_row(b, j), 1), 0)

    members = ranked_ratios(*primals)
    return members, jnp.stack([tangent(member) for member in members])
