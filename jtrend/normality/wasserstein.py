"""The trimmed Wasserstein distance to the normal family."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import erf, ndtri

from ..engine.arguments import Data, Key, Method, NanPolicy, real_number
from ..engine.compiled import Options
from ..engine.declaration import Declaration, Outcome
from ..engine.plan import make_plan
from ..engine.registry import register
from ..engine.results import TestResult, result
from ..engine.run import run_test
from ..engine.series import Series
from ..kernels.roots import falling_root
from ..kernels.rows import take_row
from ..kernels.sorting import sort, sorted_quantile
from .ordered import by_size, less_median

_FAR = 9.0  # stands for an infinite normal quantile
_MAX_STEPS = 200


@result
class TrimmedResult(TestResult):
    """`loc` and `scale` are those of the nearest normal law."""

    loc: Any
    scale: Any


class _Cells(NamedTuple):
    """The sample's quantile function: it equals `value` while the normal one runs start to end."""

    value: Array
    start: Array
    end: Array


class _Fit(NamedTuple):
    """The line loc + scale z, and how far from it the kept part of the quantile function lies."""

    loc: Array
    scale: Array
    radius: Array


def _kept(cells: _Cells, fit: _Fit) -> tuple[Array, Array, Array]:
    """The normal quantiles between which each cell is within the radius, and the mass there."""
    a, b = (
        jnp.clip((cells.value - fit.loc + side * fit.radius) / fit.scale, cells.start, cells.end)
        for side in (-1, 1)
    )
    return a, b, (erf(b * 0.5**0.5) - erf(a * 0.5**0.5)) / 2


def _regress(cells: _Cells, fit: _Fit) -> tuple[Array, Array, Array]:
    """Least squares over the kept part: the line, and the share of variance that it leaves."""
    a, b, mass = _kept(cells, fit)
    at_a, at_b = (jnp.exp(-z * z / 2) / (2 * jnp.pi) ** 0.5 for z in (a, b))
    value, first = jnp.where(b > a, cells.value, 0), at_a - at_b
    total, z, y, zz, zy, yy = (
        part.sum(axis=0)
        for part in (
            mass,
            first,
            value * mass,
            mass + a * at_a - b * at_b,
            value * first,
            value**2 * mass,
        )
    )
    covariance = zy - z * y / total
    scale = covariance / (zz - z * z / total)
    return (y - scale * z) / total, scale, 1 - scale * covariance / (yy - y * y / total)


def _concentrate(cells: _Cells, fit: _Fit, share: Array, size: Array) -> _Fit:
    """Keep the mass nearest the line and fit the line to it, in turns, until it rests."""
    tolerance = 1e-9 if size.dtype == jnp.float64 else 1e-4

    def step(state: tuple[_Fit, Array, Array]) -> tuple[_Fit, Array, Array]:
        fit, done, count = state

        def missing(log_radius: Array) -> Array:
            return 1 - share - _kept(cells, fit._replace(radius=jnp.exp(log_radius)))[2].sum(axis=0)

        start = jnp.log(fit.radius)
        reach = jnp.where(done, 0, 8)
        radius = jnp.exp(
            falling_root(missing, start, start - reach, start + reach, tolerance, -2 * share)
        )
        loc, scale, _ = _regress(cells, fit._replace(radius=radius))
        moved = jnp.abs(loc - fit.loc) + jnp.abs(scale - fit.scale)
        new = jax.tree.map(
            lambda old, new: jnp.where(done, old, new), fit, _Fit(loc, scale, radius)
        )
        return new, done | ~(moved > tolerance * scale), count + 1

    return lax.while_loop(
        lambda state: ~jnp.all(state[1]) & (state[2] < _MAX_STEPS),
        step,
        (fit, jnp.zeros(size.shape, bool), jnp.int32(0)),
    )[0]


def _statistic(series: Series, options: Options) -> Outcome:
    ordered, n = sort(series.values), series.n
    unit = (sorted_quantile(ordered, n, 0.75) - sorted_quantile(ordered, n, 0.25)) / 1.349
    unit = jnp.where(unit > 0, unit, take_row(ordered, n - 1) - ordered[0])

    def edge(ranks: Array, size: Array) -> Array:
        depth = jnp.clip(jnp.minimum(ranks, size - ranks), 0).astype(unit.dtype)
        return jnp.maximum(ndtri(depth / size), -_FAR) * jnp.sign(size - 2 * ranks)

    end = by_size(edge, n, ordered)
    start = jnp.concatenate([jnp.full_like(end[:1], -_FAR), end[:-1]])
    cells = _Cells(series.masked(less_median(ordered, ordered, n) / unit), start, end)
    first = _Fit(jnp.zeros_like(unit), jnp.ones_like(unit), 2 / jnp.sqrt(series.size))
    fit = _concentrate(cells, first, options["share"], series.size)
    loc, scale, distance = _regress(cells, fit)
    return {
        "statistic": distance,
        "loc": sorted_quantile(ordered, n, 0.5) + unit * loc,
        "scale": unit * scale,
    }


TRIMMED_NORMALITY = Declaration(
    name="trimmed_normality",
    title="Trimmed Wasserstein test",
    statistic=_statistic,
    tail="upper",
    min_size=5,
)


@register
def trimmed_normality(
    x: Data,
    share: float = 0.1,
    *,
    method: Method = "auto",
    n_resamples: int | None = None,
    key: Key = 0,
    axis: int = -1,
    dim: str | None = None,
    nan_policy: NanPolicy = "omit",
) -> TrimmedResult:
    """Test whether a sample is normal but for a `share` of it (Alvarez-Esteban et al. 2010).

    The statistic is the least mean of (F⁻¹(t) - loc - scale Φ⁻¹(t))² over a set of t of measure
    1 - `share`, divided by the variance of F⁻¹ on that set. As in Ntiwa Foudjo (2013), the null is
    normality and is simulated; a small p-value speaks against it.
    """
    options = {"share": real_number("share", share, above=0, below=0.5)}
    plan = make_plan(TRIMMED_NORMALITY, options, method=method, n_resamples=n_resamples, key=key)
    return run_test(plan, TrimmedResult, x, axis=axis, dim=dim, nan_policy=nan_policy)
