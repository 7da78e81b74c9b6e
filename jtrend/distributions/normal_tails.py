"""The standard normal on the log scale, accurate and differentiable far into its tails."""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy import special

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def _tail_start(x: Array) -> float:
    """Where erfc nears underflow and the series takes over. JAX's erfcx switches too late."""
    return -25.0 if x.dtype == jnp.float64 else -10.0


def _tail_series(x: Array) -> Array:
    """|x| Phi(x) / phi(x) for very negative x."""
    inverse, total = 1 / (x * x), jnp.ones_like(x)
    for odd in range(13, 0, -2):
        total = 1 - odd * inverse * total
    return total


def hazard(x: Array) -> Array:
    """phi(x) / Phi(x), the derivative of log Phi."""
    start = _tail_start(x)
    near, far = jnp.maximum(x, start), jnp.minimum(x, start)
    direct = 2 * jnp.exp(-near * near / 2 - _LOG_ROOT_TWO_PI) / special.erfc(-near / math.sqrt(2))
    return jnp.where(x > start, direct, -far / _tail_series(far))


@jax.custom_jvp
def log_cdf(x: Array) -> Array:
    """log Phi(x)."""
    smaller = special.erfc(jnp.abs(x) / math.sqrt(2)) / 2
    far = x < _tail_start(x)
    lower = jnp.log(jnp.where(far, -_tail_series(x) / x, smaller))
    lower -= jnp.where(far, x * x / 2 + _LOG_ROOT_TWO_PI, 0)
    return jnp.where(x < 0, lower, jnp.log1p(-smaller))


log_cdf.defjvps(lambda tangent, _, x: tangent * hazard(x))


@jax.custom_jvp
def quantile_of_log(log_p: Array) -> Array:
    """The x with log Phi(x) = log_p, also where the probability itself underflows."""
    limits = jnp.finfo(log_p.dtype)
    floor = 0.9 * math.log(limits.tiny)
    direct = special.ndtri(jnp.exp(jnp.clip(log_p, floor, -limits.eps)))
    # Below the floor, iterate x^2 = -2 log_p - log(2 pi x^2) + 2 log(1 - 1/x^2 + 3/x^4).
    depth = -2 * jnp.minimum(log_p, floor)
    square = depth - jnp.log(2 * math.pi * depth)
    for _ in range(2):
        square = depth - jnp.log(2 * math.pi * square) - (2 - 5 / square) / square
    return jnp.where(log_p > floor, direct, -jnp.sqrt(square))


quantile_of_log.defjvps(lambda tangent, x, _: tangent / hazard(x))


def draw_below(upper: Array, uniform: Array) -> tuple[Array, Array]:
    """The `uniform` quantile of a standard normal cut off at `upper`, and the log mass kept."""
    log_mass = log_cdf(upper)
    return quantile_of_log(log_mass + jnp.log(uniform)), log_mass


def draw_between(lower: Array, upper: Array, uniform: Array) -> tuple[Array, Array]:
    """As `draw_below`, for an interval. An empty one has log mass -inf."""
    # Mirror into the lower tail, where differences of Phi keep their digits.
    mirror = lower + upper > 0
    low, high = jnp.where(mirror, -upper, lower), jnp.where(mirror, -lower, upper)
    uniform = jnp.where(mirror, 1 - uniform, uniform)
    log_high = log_cdf(high)
    gap = log_cdf(low) - log_high
    empty = gap >= 0
    share = -jnp.expm1(jnp.where(empty, -1.0, gap))
    draw = quantile_of_log(log_high + jnp.log1p(-share * (1 - uniform)))
    return jnp.where(mirror, -draw, draw), jnp.where(empty, -jnp.inf, log_high + jnp.log(share))
