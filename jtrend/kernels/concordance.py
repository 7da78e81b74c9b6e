"""Kendall's score between channels: pairs of times that move together, less those that part."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .pairs import count_falling
from .rows import row_numbers
from .tuning import SHORT_SERIES

_BROADCAST_UP_TO = 4
"""With more channels, a matrix product is faster than multiplying elementwise."""


def _swept(x: Array) -> Array:
    length, channels = x.shape[:2]
    twice = jnp.concatenate([x, x])

    def add_lag(lag: Array, total: Array) -> Array:
        there = lax.dynamic_slice_in_dim(twice, lag, length, allow_negative_indices=False)
        # The half-way lag would meet its pairs from both sides.
        there = jnp.where((2 * lag == length) & (row_numbers(x) >= lag), jnp.nan, there)
        signs = (there > x).astype(x.dtype) - (there < x)
        if channels <= _BROADCAST_UP_TO:
            return total + (signs[:, :, None] * signs[:, None]).sum(axis=0)
        return total + jnp.einsum("tal,tbl->abl", signs, signs)

    return lax.fori_loop(1, length // 2 + 1, add_lag, jnp.zeros((channels, *x.shape[1:]), x.dtype))


def _sorted(x: Array) -> Array:
    first, second = np.triu_indices(x.shape[1])

    def discordant(a: Array, b: Array) -> Array:
        # In order of a, and of b among its ties, b falls exactly over the discordant pairs.
        return count_falling(lax.sort((a, b), dimension=0, num_keys=2)[1])

    def one_pair(channels: tuple[Array, Array]) -> Array:
        a, b = x[:, channels[0]], x[:, channels[1]]
        b = jnp.where(jnp.isnan(a), jnp.nan, b)
        parted = lax.map(lambda turned: discordant(a, turned), jnp.stack([-b, b]))
        return (parted[0] - parted[1]).astype(x.dtype)

    scores = lax.map(one_pair, (first, second))
    matrix = jnp.zeros((x.shape[1], *x.shape[1:]), x.dtype)
    return matrix.at[first, second].set(scores).at[second, first].set(scores)


def concordance(x: Array) -> Array:
    """The sum over i < j of sign(a_j - a_i) sign(b_j - b_i), for all channels a and b.

    (time, channel, lane) gives (channel, channel, lane). A pair with a NaN counts 0.
    """
    x = lax.stop_gradient(x)
    return _swept(x) if len(x) <= SHORT_SERIES else _sorted(x)
