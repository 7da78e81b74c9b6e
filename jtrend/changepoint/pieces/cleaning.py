"""Preparing a tile for least squares: a common scale, no rough trend, and no outliers."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ...kernels.lines import by_row, ratio
from ...kernels.rows import row_numbers
from ...kernels.sorting import median

# In median steps between neighbours, which for normal noise are about one deviation.
_OUTLIER = 4
# So many times further out, a value is a blunder, and even its side is not believed.
_BLUNDER = 3


class Cleaned(NamedTuple):
    """A tile whose values, outliers apart, are `origin + drift * t + scale * y`.

    Attributes:
        t: Times from 0 to 1; all 0 when the pieces are level.
        y: The values, at most 1 in size, and 0 past the last.
        extent: The range of the values without outliers, in units of `scale`.
        rounding: The deviation, in that unit, which rounding alone can cause.
        lean: From -1 to 1, how far the noise lies on one side of the running median.
    """

    t: Array
    y: Array
    n: Array
    origin: Array
    drift: Array
    scale: Array
    extent: Array
    rounding: Array
    lean: Array


def _median_of_five(y: Array) -> Array:
    """The running median; the two rows at each end hold nothing of use."""
    a, b, c, d = (jnp.roll(y, shift, axis=0) for shift in (-2, -1, 1, 2))
    low = jnp.maximum(jnp.minimum(a, b), jnp.minimum(c, d))
    high = jnp.minimum(jnp.maximum(a, b), jnp.maximum(c, d))
    return jnp.clip(y, jnp.minimum(low, high), jnp.maximum(low, high))


def _pulled_in(y: Array, n: Array, reach: Array) -> tuple[Array, Array]:
    """Values brought within `reach` of the running median, which keeps a step's edges; and it."""
    row, medians = row_numbers(y), _median_of_five(y)
    inner = jnp.clip(row, 2, n[None] - 3)
    centre = by_row(medians, inner)
    # At an end the series may also go on as the medians were going.
    onward = 2 * centre - by_row(medians, jnp.clip(2 * inner - row, 2, n[None] - 3))
    low, high = jnp.minimum(centre, onward), jnp.maximum(centre, onward)
    blunder = jnp.maximum(low - y, y - high) > _BLUNDER * reach[None]
    reach = jnp.where(blunder, 0, reach[None])
    return jnp.clip(y, low - reach, high + reach), centre


def cleaned(t: Array, x: Array, n: Array, least_step: Array | float = 0) -> Cleaned:
    """From packed values, with NaN after the first `n`, and their times as in `Cleaned`.

    Outliers are judged by the usual step between neighbours, or by `least_step` if that is larger.
    """
    eps = float(jnp.finfo(x.dtype).eps)
    present = row_numbers(x) < n[None]
    dt, dx = jnp.diff(t, axis=0), jnp.diff(lax.stop_gradient(x), axis=0)
    drift = jnp.nan_to_num(median(jnp.where(dt > 0, dx / dt, jnp.nan)))
    steps = jnp.abs(dx - drift[None] * dt)
    # Repeats say nothing of the size of the noise: most of a rain record is zeros.
    moves = steps > 16 * eps * (jnp.abs(x[1:]) + jnp.abs(drift[None]))
    usual = jnp.nan_to_num(median(jnp.where(moves, steps, jnp.nan)))
    y, centre = _pulled_in(x - drift[None] * t, n, _OUTLIER * jnp.maximum(usual, least_step))
    noise = jnp.where(present, y - centre, 0)

    both = lax.stop_gradient(jnp.stack([y, y + drift[None] * t], axis=1))
    top = jnp.where(present[:, None], both, -jnp.inf).max(axis=0)
    bottom = jnp.where(present[:, None], both, jnp.inf).min(axis=0)
    origin, scale = top[0] / 2 + bottom[0] / 2, top[0] / 2 - bottom[0] / 2
    size = jnp.maximum(jnp.abs(top[1]), jnp.abs(bottom[1]))
    scale = jnp.maximum(scale, eps * size)
    scale = jnp.where(scale > 0, scale, 1)
    extent = (top[1] - bottom[1]) / scale
    return Cleaned(
        t=jnp.where(present, t, 0),
        y=jnp.where(present, (y - origin[None]) / scale[None], 0),
        n=n,
        origin=origin,
        drift=drift,
        scale=scale,
        extent=extent,
        rounding=4 * eps**0.5 + 4 * eps * size / scale + eps**0.75 * extent,
        lean=ratio(noise.sum(axis=0), jnp.abs(noise).sum(axis=0)),
    )
