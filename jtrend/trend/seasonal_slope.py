"""The seasonal Sen slope."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtri

from ..engine.batch import Batch, over_series
from ..engine.plan import Plan
from ..engine.series import screen
from ..engine.status import Status
from ..engine.timeline import checked_times
from ..kernels.slopes import count_slopes
from ..nulls.run import ar1_critical_scores
from ..runtime.options import Options
from ..runtime.tiles import map_series
from ..support.arguments import Data, Dependence, Key, NanPolicy, probability
from .scores.kendall_score import untied_variance
from .scores.seasons import Seasons, by_season, check_choice, find_seasons
from .seasonal import seasonal_plan
from .slope import SlopeResult, line_fields, slope_fields


def _line(x: Array, critical_z: Array, options: Options) -> dict[str, Array]:
    series, status = screen(x, min_size=2, packed=False)
    table = by_season(series.values, options["layout"])
    status = jnp.where((status == 0) & (count_slopes(table) == 0), int(Status.TOO_SHORT), status)
    fields = slope_fields(
        table, options["times"][..., None], critical_z if options["interval"] else None
    )
    return line_fields(series, status, fields, options["clock"], options["origin"])


def _critical_z(plan: Plan, seasons: Seasons, values: Any, confidence: float | None) -> Any:
    if confidence is None or plan.dependence == "none":
        return np.full(len(values), ndtri((1 + (confidence or 0)) / 2))
    room = seasons.counts.astype(float)
    deviation = float(np.sqrt(untied_variance(room).sum()))
    return ar1_critical_scores(plan, values, 1 - confidence)[0] / max(deviation, 1)


def _estimate(
    plan_for: Callable[[Seasons], Plan],
    period: int | None,
    labels: Data | None,
    confidence: float | None,
    batch: Batch,
) -> SlopeResult:
    seasons, timeline = find_seasons(batch, period, labels), batch.timeline
    if seasons.clock is None:
        raise ValueError(
            "seasons do not repeat evenly, so a cycle has no length: give the times as t"
        )
    plan, clock = plan_for(seasons), seasons.clock
    layout = plan.options["layout"]
    # Empty cells come last in their season, and their times too must rise.
    later = clock[-1] + 1 + np.arange(len(layout))[:, None]
    options = {
        "layout": layout,
        "clock": clock,
        "times": np.where(layout < len(clock), clock.take(layout, mode="clip"), later),
        "origin": float(timeline.coordinates[0]) if seasons.unit == timeline.unit else 0.0,
        "interval": confidence is not None,
    }
    critical_z = _critical_z(plan, seasons, batch.values, confidence)
    return SlopeResult(
        **map_series(_line, batch.values, critical_z, options=Options(options)),
        title="seasonal Sen's slope",
        unit=seasons.unit,
        confidence=confidence,
    )


def seasonal_sens_slope(
    x: Data,
    period: int | None = None,
    seasons: Data | None = None,
    confidence: float | None = 0.95,
    *,
    t: Data | None = None,
    dependence: Dependence = "none",
    n_resamples: int | None = None,
    key: Key = 0,
    axis: int = -1,
    dim: str | None = None,
    nan_policy: NanPolicy = "omit",
) -> SlopeResult:
    """The median of the slopes between values of the same season (Hirsch et al. 1982).

    The slope is per full cycle, which for dates is a year; `unit` says which. With `seasons` and
    times of its own, it is per unit of those times. The intercept is the line at the first value
    if the unit is "cycle", and otherwise at time 0.

    Args:
        period, seasons: As in `seasonal_mann_kendall`.
        confidence: The level of the interval; None skips it.
        t: Distinct times, as numbers or dates. By default the index or time coordinate of `x`.
        dependence: With "ar1", the interval matches `seasonal_mann_kendall(x, dependence="ar1")`.

    >>> line = seasonal_sens_slope([1, 11, 2, 13, 3, 12, 4], period=2)
    >>> print(line.slope, line.unit)
    1.0 cycle
    """
    if confidence is not None:
        confidence = probability("confidence", confidence)
    plan_for = partial(
        seasonal_plan, continuity=True, dependence=dependence, n_resamples=n_resamples, key=key
    )
    compute = partial(_estimate, plan_for, check_choice(period, seasons), seasons, confidence)
    times = None if t is None else checked_times(t)
    return over_series(compute, x, axis=axis, dim=dim, nan_policy=nan_policy, times=times)
