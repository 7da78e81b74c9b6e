"""Exact order statistics of a set too large to list, found by counting.

Counting the members below a pivot is cheap where listing them is not. Each lane keeps a bracket
around the wanted rank, and interpolates the next pivot from the counts at its ends. Once an end's
count is next to that rank, the member nearest that end is the answer, and one more pass finds it.
Ties stall the counts: the bracket is then cut to the members inside it, and at last halved in bits.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from .rows import integer_like

_FIRST_PROBES = 11
_LATER_PROBES = 3
_PLAIN_ROUNDS = 8
_MAX_ROUNDS = 64


class _Search(NamedTuple):
    low: Array
    high: Array
    below_low: Array
    below_high: Array
    floor: Array  # the least member not below `low`, once known
    ceiling: Array  # the greatest member below `high`, once known
    stride: Array
    stalled: Array
    done: Array


def _between_in_bits(low: Array, high: Array) -> Array:
    """The float with as many floats on either side, which halves any range of magnitudes."""
    a, b = (lax.bitcast_convert_type(jnp.abs(end), integer_like(end)) for end in (low, high))
    middle = lax.bitcast_convert_type(a // 2 + b // 2, low.dtype)
    return jnp.where((low < 0) & (high > 0), 0, jnp.where(low < 0, -middle, middle))


def select(
    count_below: Callable[[Array], Array],
    neighbours: Callable[[Array, Array], tuple[Array, Array]],
    total: Array,
    first: Array,
    last: Array,
    guess: Array,
    spread: Array,
) -> tuple[Array, Array]:
    """The members of ranks `first` and `last` (from 1; equal or adjacent), for each lane.

    `count_below(b)` counts the members less than b. `neighbours(low, high)` gives the least member
    not below `low` and the greatest below `high`, judged exactly as `count_below` judges them.
    `guess` and `spread` roughly give the median and half the interquartile range; they affect
    only the speed. Members that agree to 12 digits (6 in float32) count as equal.
    """
    dtype = guess.dtype
    tolerance = 1e-12 if dtype == jnp.float64 else 1e-6
    size = jnp.maximum(total, 1).astype(dtype)
    target = (first + last - 1).astype(dtype) / 2

    def straighten(count: Array) -> Array:
        # Close to tan(pi u / 2), which is linear in b for slopes of normal noise.
        u = 2 * count.astype(dtype) / size - 1
        return 1.5 * u / (1.01 - u * u)

    goal = straighten(target)

    def pinned(s: _Search) -> Array:
        has_first = (s.below_high == first) | (s.below_low == first - 1)
        has_last = (s.below_low == last - 1) | (s.below_high == last)
        return has_first & has_last & jnp.isfinite(s.low) & jnp.isfinite(s.high)

    def next_pivot(s: _Search, round_: Array) -> Array:
        left, right = jnp.maximum(s.low, s.floor), jnp.minimum(s.high, s.ceiling)
        short, over = goal - straighten(s.below_low), straighten(s.below_high) - goal
        by_counts = (target - s.below_low) / (s.below_high - s.below_low)
        share = jnp.where(short + over > 1e-3, short / (short + over), by_counts)
        # A count that did not move means ties or a void, where interpolation crawls.
        share = jnp.where(s.stalled, 0.5, jnp.clip(share, 0.02, 0.98))
        inside = left * (1 - share) + right * share
        inside = jnp.where(round_ >= _PLAIN_ROUNDS, _between_in_bits(left, right), inside)
        # Overshooting by a few ranks closes the bracket sooner than creeping up on it.
        margin = 0.2 / size**0.75
        upward, downward = left + s.stride * (short + margin), right - s.stride * (over + margin)
        return jnp.where(
            jnp.isfinite(left),
            jnp.where(jnp.isfinite(right), inside, upward),
            jnp.where(jnp.isfinite(right), downward, guess + spread * goal),
        )

    def probe(s: _Search, round_: Array) -> _Search:
        pivot = next_pivot(s, round_)
        count = count_below(pivot)
        moving = ~(s.done | pinned(s))
        raises, lowers = moving & (count < last), moving & (count >= first)
        return s._replace(
            low=jnp.where(raises, pivot, s.low),
            high=jnp.where(lowers, pivot, s.high),
            below_low=jnp.where(raises, count, s.below_low),
            below_high=jnp.where(lowers, count, s.below_high),
            stride=s.stride * jnp.where(s.stalled, 8, 1.3).astype(dtype),
            stalled=(count == s.below_low) | (count == s.below_high),
        )

    def narrow(state: tuple[_Search, Array]) -> tuple[_Search, Array]:
        s, round_ = state
        s, _ = lax.while_loop(
            lambda state: (state[1] > 0) & ~jnp.all(state[0].done | pinned(state[0])),
            lambda state: (probe(state[0], round_), state[1] - 1),
            (s, jnp.where(round_ == 0, _FIRST_PROBES, _LATER_PROBES)),
        )
        floor, ceiling = neighbours(s.low, s.high)
        bracketed = jnp.isfinite(s.low) & jnp.isfinite(s.high)
        floor, ceiling = jnp.where(bracketed, floor, s.low), jnp.where(bracketed, ceiling, s.high)
        left, right = jnp.maximum(s.low, floor), jnp.minimum(s.high, ceiling)
        apart = right - left > tolerance * jnp.minimum(jnp.abs(left), jnp.abs(right))
        done = s.done | pinned(s) | (bracketed & ~apart)
        return s._replace(floor=floor, ceiling=ceiling, done=done), round_ + 1

    endless = jnp.full_like(guess, jnp.inf)
    nowhere = jnp.zeros(guess.shape, bool)
    absent = nowhere | (first < 1) | (last > total)
    start = _Search(
        -endless, endless, jnp.zeros_like(total), total, -endless, endless, spread, nowhere, absent
    )
    s, _ = lax.while_loop(
        lambda state: ~jnp.all(state[0].done) & (state[1] < _MAX_ROUNDS),
        narrow,
        (start, jnp.int32(0)),
    )
    lower = jnp.where(s.below_high == first, s.ceiling, s.floor)
    upper = jnp.where(s.below_low == last - 1, s.floor, s.ceiling)
    return jnp.where(absent, jnp.nan, lower), jnp.where(absent, jnp.nan, upper)
