"""Sen's slope."""

from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.special import ndtri

from ..engine.batch import Batch, over_series
from ..engine.plan import Plan, make_plan
from ..engine.results import Result, result, static
from ..engine.series import Series, screen, with_status
from ..engine.timeline import checked_times
from ..kernels.ranks import tie_sizes
from ..kernels.slopes import count_slopes, median_slope, ranked_slopes
from ..kernels.sorting import median
from ..nulls.run import ar1_critical_scores
from ..runtime.options import Options
from ..runtime.tiles import length_for, map_series
from ..support.arguments import Data, Dependence, Key, NanPolicy, is_traced, probability
from .kendall import MANN_KENDALL
from .scores.kendall_score import score_variance, untied_variance


@result
class SlopeResult(Result):
    """The line `intercept + slope * t`.

    Attributes:
        slope: The change per `unit` of time.
        intercept: The line at t = 0; it passes through the median value at the median time.
        low, high: The interval for the slope; NaN where there are too few values for one.
        tied_share: The share of pairs with equal values, which is why a slope can be exactly 0.
            It comes with the interval.
        unit: "year" for dates, "step" without times, or the name of a numeric time index.
    """

    slope: Any
    intercept: Any
    low: Any
    high: Any
    tied_share: Any = None
    unit: str = static("step")
    confidence: float | None = static(None)

    def _described(self) -> dict[str, Any]:
        return {"unit": self.unit}


def slope_fields(x: Array, t: Array, critical_z: Array | None) -> dict[str, Array]:
    """The slope and its interval from pairs within groups, shaped as in `kernels.slopes`."""
    if critical_z is None:
        slope = median_slope(x, t)
        return {"slope": slope, "low": jnp.nan * slope, "high": jnp.nan * slope}
    total = count_slopes(x)
    reach = lax.stop_gradient(critical_z * jnp.sqrt(score_variance(x).sum(axis=0)))
    reach = jnp.where(jnp.isfinite(reach), reach, total + 2)
    low = jnp.rint((total - reach) / 2).astype(total.dtype)
    high = jnp.rint((total + reach) / 2 + 1).astype(total.dtype)
    ranks = jnp.stack([(total + 1) // 2, low, high]), jnp.stack([total // 2 + 1, low, high])
    lower, upper = lax.map(lambda pair: ranked_slopes(x, t, *pair), ranks)
    tied = jnp.maximum(tie_sizes(x) - 1, 0).astype(x.dtype).sum(axis=(0, 1)) / 2
    slope = (lower[0] + upper[0]) / 2
    return {"slope": slope, "low": lower[1], "high": lower[2], "tied_share": tied / total}


def line_fields(
    series: Series, status: Array, fields: dict[str, Array], elapsed: Array, origin: Array
) -> dict[str, Array]:
    """`slope_fields`, with the intercept of the line through the median point, and the status."""
    n = series.n
    middle = (elapsed[series.position((n - 1) // 2)] + elapsed[series.position(n // 2)]) / 2
    intercept = median(series.values) - fields["slope"] * (middle + origin)
    return with_status(fields | {"intercept": intercept}, n, status)


def _line(x: Array, critical_z: Array, options: Options) -> dict[str, Array]:
    series, status = screen(x, min_size=2, packed=False)
    t = options["elapsed"]
    fields = slope_fields(
        series.values[:, None], t[:, None, None], critical_z if options["interval"] else None
    )
    return line_fields(series, status, fields, t, options["origin"])


def _ar1_critical_z(plan: Plan, values: Any, confidence: float) -> Any:
    """How many white-noise deviations of S the AR(1) Mann-Kendall test needs in order to reject."""
    critical, outcome = ar1_critical_scores(plan, values, 1 - confidence)
    xp: Any = jnp if is_traced(critical) else np
    size = xp.maximum(outcome["size"], 2).astype(values.dtype)
    return outcome["hidden"] * critical / untied_variance(size) ** 0.5


def _estimate(confidence: float | None, plan: Plan, traced_t: Any, batch: Batch) -> SlopeResult:
    values, timeline = batch.values, batch.timeline
    xp: Any = np if traced_t is None else jnp
    elapsed, origin = timeline.elapsed, float(timeline.coordinates[0])
    if traced_t is not None:
        if traced_t.shape != elapsed.shape:
            raise ValueError(
                f"t must hold one time per value: {len(elapsed)}, not {traced_t.shape}"
            )
        order = jnp.argsort(traced_t)
        values, origin = jnp.asarray(values)[:, order], traced_t.min().astype(values.dtype)
        elapsed = traced_t[order] - origin
    if confidence is not None and plan.dependence == "ar1":
        critical_z = _ar1_critical_z(plan, values, confidence)
    else:
        critical_z = np.full(len(values), ndtri((1 + (confidence or 0)) / 2))
    length = length_for(values)
    elapsed = xp.concatenate([elapsed, elapsed[-1] + 1 + xp.arange(length - len(elapsed))])
    options = Options({"elapsed": elapsed, "origin": origin, "interval": confidence is not None})
    return SlopeResult(
        **map_series(_line, values, critical_z, options=options, length=length),
        title="Sen's slope",
        unit=timeline.unit if traced_t is None else "unit of time",
        confidence=confidence,
    )


def sens_slope(
    x: Data,
    t: Data | None = None,
    confidence: float | None = 0.95,
    *,
    dependence: Dependence = "none",
    n_resamples: int | None = None,
    key: Key = 0,
    axis: int = -1,
    dim: str | None = None,
    nan_policy: NanPolicy = "omit",
) -> SlopeResult:
    """The median of the slopes (x_j - x_i) / (t_j - t_i) over all pairs (Sen 1968).

    Args:
        t: Distinct times, as numbers or dates, shared by the batch. By default the index or time
            coordinate of `x`, or else 0, 1, 2, ... Dates give a slope per year.
        confidence: The level of the interval; None skips it, which is three times faster.
        dependence: With "ar1", the interval matches `mann_kendall(x, dependence="ar1")`.

    >>> line = sens_slope([1.0, 3.5, 4.0, 9.0], t=[0, 1, 2, 4])
    >>> print(line.slope.round(3), line.intercept.round(3))
    1.917 0.875
    """
    if confidence is not None:
        confidence = probability("confidence", confidence)
    plan = make_plan(
        MANN_KENDALL,
        {"continuity": True, "correction": None, "lags": None},
        dependence=dependence,
        n_resamples=n_resamples,
        key=key,
    )
    traced = is_traced(t)
    compute = partial(_estimate, confidence, plan, t if traced else None)
    times = None if traced or t is None else checked_times(t)
    return over_series(compute, x, axis=axis, dim=dim, nan_policy=nan_policy, times=times)
