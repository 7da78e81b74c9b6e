"""The seasonal Mann-Kendall test."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..engine.batch import Batch, over_series
from ..engine.declaration import Declaration, Outcome
from ..engine.plan import Blueprint, Plan, make_plan
from ..engine.registry import register
from ..engine.results import TestResult, along, result, static
from ..engine.series import Series
from ..engine.timeline import Timeline
from ..kernels.ranks import centred_ranks
from ..kernels.rows import count_rows, running_sum
from ..nulls.run import judge
from ..runtime.options import Options
from ..support.arguments import Alternative, Data, Dependence, Key, Method, NanPolicy, flag
from .kendall import z_pvalue
from .scores.seasons import Seasons, by_season, check_choice, find_seasons
from .scores.summed_scores import summed_pvalue, summed_statistic, with_exact_null

_MOST_STRATA = 511
_COLUMNS = ("n", "s", "var_s", "tau", "z", "pvalue")


def group_table(answer: TestResult, group: str, names: Any) -> Any:
    """A DataFrame of the fields named after `group`, with a row per series and group."""
    import pandas as pd

    index = pd.Index(names, name=group)
    if np.ndim(answer.status):
        series = answer.to_frame().index.to_flat_index()
        index = pd.MultiIndex.from_product([series, index], names=["series", group])
    return pd.DataFrame({c: np.ravel(getattr(answer, f"{group}_{c}")) for c in _COLUMNS}, index)


@result
class SeasonalResult(TestResult):
    """`statistic` is z.

    Attributes:
        s: Rising minus falling pairs, within seasons.
        var_s: Its variance, corrected for ties.
        seasons: The seasons' labels. With a period they count from 1, by the calendar if dated.
        season_n, season_s, season_var_s, season_tau, season_z, season_pvalue: Each season's own
            Mann-Kendall test, with its normal p-value. `season_table()` shows them together.
    """

    s: Any
    var_s: Any
    season_n: Any = along("season")
    season_s: Any = along("season")
    season_var_s: Any = along("season")
    season_tau: Any = along("season")
    season_z: Any = along("season")
    season_pvalue: Any = along("season")
    seasons: tuple[Any, ...] = static(())

    def season_table(self) -> Any:
        """A pandas DataFrame with a row per season, and for a batch per series and season."""
        return group_table(self, "season", self.seasons)

    def _coordinates(self) -> dict[str, Any]:
        return {"season": list(self.seasons)}


@result
class SeasonalKendallResult(SeasonalResult):
    """Also `tau` (tau-b) and `tied_share`, both over the pairs within seasons."""

    tau: Any
    tied_share: Any


def _statistic(series: Series, options: Options) -> Outcome:
    layout = options["layout"]
    room = count_rows(layout < len(series.values))
    return summed_statistic(by_season(series.values, layout), room, "season", options)


def _residuals(series: Series, outcome: Outcome, options: Options) -> Array:
    """Ranks within seasons less their common trend: the seasonal cycle cannot pass for memory."""
    table = by_season(series.values, options["layout"])
    present = ~jnp.isnan(table)
    size = count_rows(present).astype(table.dtype)
    ranks = centred_ranks(table) / (size + 1)
    time = jnp.where(present, 2 * running_sum(present.astype(table.dtype)) / (size + 1) - 1, 0)
    slope = (ranks * time).sum(axis=(0, 1)) / (time * time).sum(axis=(0, 1))
    left = ranks - slope * time
    left = jnp.where(jnp.abs(left) < 1e-6, 0, left)  # a perfect trend leaves only rounding
    return jnp.where(present & (size > 1), left, jnp.nan)[options["turn"], options["code"]]


def _strata(options: Options) -> Array:
    return options["code"]


SEASONAL = Declaration(
    name="seasonal_mann_kendall",
    title="seasonal Mann-Kendall test",
    statistic=_statistic,
    tail="symmetric",
    noise="order",
    packed=False,
    classic=z_pvalue,
    approximation=summed_pvalue,
    residuals=_residuals,
    strata=_strata,
)


def seasonal_plan(seasons: Seasons, continuity: bool, method: str = "auto", **shared: Any) -> Plan:
    """The plan of the seasonal test for these seasons."""
    test, turn = SEASONAL, seasons.turn
    if method == "exact":
        test = with_exact_null(test, tuple(seasons.counts.tolist()), len(turn))
    if method == "montecarlo" and len(seasons.names) > _MOST_STRATA:
        raise ValueError(f"method='montecarlo' takes at most {_MOST_STRATA} seasons: use 'auto'")
    options = {
        "continuity": continuity,
        "layout": seasons.layout(turn),
        "turn": turn.astype(np.int32),
        "code": seasons.code.astype(np.int32),
    }
    return make_plan(test, options, method=method, length=len(turn), **shared)


def run_seasonal(
    plan_for: Callable[[Seasons], Plan],
    result_type: type[SeasonalResult],
    period: int | None,
    labels: Data | None,
    x: Data,
    **layout: Any,
) -> Any:
    """`run_test` for a plan that depends on the seasons."""
    period = check_choice(period, labels)
    if isinstance(x, Blueprint):
        return plan_for(find_seasons(Batch(None, Timeline(x.length)), period, labels))
    return over_series(partial(_judge, plan_for, result_type, period, labels), x, **layout)


def _judge(
    plan_for: Callable[[Seasons], Plan],
    result_type: type[SeasonalResult],
    period: int | None,
    labels: Data | None,
    batch: Batch,
) -> SeasonalResult:
    seasons = find_seasons(batch, period, labels)
    return judge(plan_for(seasons), result_type, batch, seasons=seasons.names)


@register
def seasonal_mann_kendall(
    x: Data,
    period: int | None = None,
    seasons: Data | None = None,
    continuity: bool = True,
    *,
    alternative: Alternative = "two-sided",
    method: Method = "auto",
    dependence: Dependence = "none",
    n_resamples: int | None = None,
    key: Key = 0,
    axis: int = -1,
    dim: str | None = None,
    nan_policy: NanPolicy = "omit",
) -> SeasonalKendallResult:
    """Test for a monotonic trend by comparing each season only with itself (Hirsch et al. 1982).

    S and its variance are the sums of each season's. The default p-value is normal, corrected for
    ties and continuity; "exact" needs values without ties or gaps. Both take the seasons as
    independent: if one month resembles the next, use `dependence="ar1"`.

    Args:
        period: The number of time steps in a cycle. Monthly or quarterly dates imply it. Skipped
            times shift no season, and irregular dates fall into `period` parts of the year.
        seasons: In place of `period`, a label for each value, such as "wet" or "dry".
        continuity: Move S by 1 toward zero in z.

    >>> found = seasonal_mann_kendall([1, 11, 2, 13, 3, 12, 4], seasons=list("wdwdwdw"))
    >>> print(found.s, found.seasons, found.season_s)
    7.0 ('d', 'w') [1. 6.]
    """
    plan_for = partial(
        seasonal_plan,
        continuity=flag("continuity", continuity),
        alternative=alternative,
        method=method,
        dependence=dependence,
        n_resamples=n_resamples,
        key=key,
    )
    return run_seasonal(
        plan_for,
        SeasonalKendallResult,
        period,
        seasons,
        x,
        axis=axis,
        dim=dim,
        nan_policy=nan_policy,
    )
