"""Visiting every pair of times once, and counting the pairs that rise and fall."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from .ranks import tie_sizes
from .rows import integer_like, pad_rows, row_numbers, running_sum
from .tuning import SHORT_SERIES

PHASES = 4
"""Rows are visited in groups of this many, which makes 16 comparisons out of 8 loads."""


def cycle(x: Array) -> Array:
    """Group the rows by phase and repeat them once, so that any rotation is a plain slice."""
    size = -(-len(x) // PHASES)
    grouped = pad_rows(x, size * PHASES).reshape(size, PHASES, *x.shape[1:])
    return jnp.concatenate([grouped, grouped])


def fold_pairs(
    visit: Callable[[Array, Array, Array, Array | int, int, int], Array],
    cycled: Array,
    start: Array,
) -> Array:
    """Meet each pair of rows of `cycle(x)` once, rotating it so that no half is masked.

    Calls `visit(total, earlier, later, lag, earlier phase, later phase)`. Row i of the total, which
    begins as the scalar `start`, pairs group i with group (i + lag) % size. Filler pairs hold NaN.
    """
    size = len(cycled) // 2
    here = [cycled[:size, phase] for phase in range(PHASES)]
    total = jnp.full(here[0].shape, start)
    for late in range(PHASES):
        for early in range(late):
            total = visit(total, here[early], here[late], 0, early, late)

    def step(lag: Array, total: Array) -> Array:
        wrapped = row_numbers(total) + lag >= size
        earlier, later = [], []
        for phase in range(PHASES):
            corner = [lag, jnp.full_like(lag, phase)] + [jnp.zeros_like(lag)] * (cycled.ndim - 2)
            shape = (size, 1, *cycled.shape[2:])
            there = lax.dynamic_slice(cycled, corner, shape, allow_negative_indices=False)[:, 0]
            later.append(jnp.where(wrapped, here[phase], there))
            if size % 2 == 0:  # the half-way lag would meet its pairs from both sides
                there = jnp.where(2 * lag == size, jnp.nan, there)
            earlier.append(jnp.where(wrapped, there, here[phase]))
        for early in range(PHASES):
            for late in range(PHASES):
                total = visit(total, earlier[early], later[late], lag, early, late)
        return total

    return lax.fori_loop(1, size // 2 + 1, step, total)


def count_falling_cycled(cycled: Array) -> Array:
    """`count_falling` of x, given `cycle(x)`."""
    zero = jnp.zeros((), integer_like(cycled))
    falls = fold_pairs(lambda total, earlier, later, *_: total + (later < earlier), cycled, zero)
    return falls.sum(axis=0)


def count_dtype(length: int) -> jnp.dtype:
    """The widest integer in force, checked to hold the pairs of a series of this length."""
    dtype = jnp.result_type(int)
    if length * (length - 1) // 2 > jnp.iinfo(dtype).max:
        raise ValueError(
            f"the pairs of {length} values overflow 32 bits: call outside jit, or enable float64"
        )
    return dtype


def _inversions(order: Array) -> Array:
    """The inversions of a permutation, by splitting it on one binary digit after another."""
    dtype = count_dtype(len(order))
    slots = jnp.arange(len(order), dtype=jnp.int32)
    digits = (len(order) - 1).bit_length()

    def split(level: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        order, total = state
        half = jnp.int32(1) << (digits - 1 - level).astype(jnp.int32)
        group = slots & -(2 * half)
        high = (order & half != 0).astype(jnp.int32)
        # Every earlier group is full, so exactly half of its members are high.
        high_before = jnp.cumsum(high) - high - (group >> 1)
        target = jnp.where(high == 1, group + half + high_before, slots - high_before)
        moved = order.at[target].set(order, unique_indices=True, mode="promise_in_bounds")
        return moved, total + jnp.sum((1 - high) * high_before, dtype=dtype)

    return lax.fori_loop(0, digits, split, (order.astype(jnp.int32), jnp.zeros((), dtype)))[1]


def count_falling(x: Array) -> Array:
    """The number of pairs whose later value is strictly smaller. NaN takes no part."""
    x = lax.stop_gradient(x)
    dtype = count_dtype(len(x))
    if len(x) <= SHORT_SERIES:
        return count_falling_cycled(cycle(x))
    lanes = x.reshape(len(x), -1).T
    total = lax.map(lambda lane: _inversions(jnp.argsort(lane)), lanes).reshape(x.shape[1:])
    # NaN sorts as the largest value, so each gap fell to every value after it.
    gaps = jnp.isnan(x)
    return total - jnp.where(gaps, 0, running_sum(gaps.astype(dtype))).sum(axis=0)


def count_rising_and_falling(x: Array) -> tuple[Array, Array]:
    """The numbers of pairs whose later value is strictly larger, and strictly smaller."""
    if len(x) <= SHORT_SERIES:
        cycled = cycle(lax.stop_gradient(x))
        return count_falling_cycled(-cycled), count_falling_cycled(cycled)
    falling = count_falling(x)
    present = ~jnp.isnan(x)
    n = present.sum(axis=0)
    tied = jnp.where(present, tie_sizes(x).astype(falling.dtype) - 1, 0).sum(axis=0) // 2
    return count_pairs(n) - tied - falling, falling


def count_pairs(n: Array) -> Array:
    """n(n - 1)/2, halved first so that it overflows no sooner than it must."""
    n = n.astype(jnp.result_type(int))
    return n // 2 * ((n - 1) | 1)
