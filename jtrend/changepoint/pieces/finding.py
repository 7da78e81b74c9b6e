"""`find_breaks`: its options, and the way from a batch to the program and back."""

import dataclasses
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np

from ...engine.batch import Batch, over_series
from ...engine.timeline import checked_times
from ...runtime.options import Options
from ...runtime.tiles import length_for, map_series
from ...support.arguments import (
    Data,
    NanPolicy,
    is_traced,
    one_of,
    probability,
    real_number,
    whole_number,
)
from .calibration import LEAST_MIN_SIZE, USUAL_MIN_SIZE, load_table, table_name
from .dating import Kind
from .outcome import PiecesResult
from .program import divide_tile

MIN_EFFECT = 0.03
_MOST_BREAKS = 200
_MEAN_ROOT = 0.822179  # of |z|, for a standard normal z
_TITLES = {
    "line": "breaks in the line",
    "level": "breaks in the level",
    "spread": "breaks in the spread",
}


@dataclass(frozen=True)
class Search:
    """The options of `find_breaks`, checked."""

    model: str = "line"
    alpha: float = 0.05
    max_breaks: int = 10
    min_size: int = USUAL_MIN_SIZE
    min_effect: float = MIN_EFFECT
    dependence: str = "ar1"

    def options(self) -> Options:
        """As the program takes them."""
        return Options(
            {
                "sloped": float(self.model == "line"),
                "alpha": self.alpha,
                "max_breaks": self.max_breaks,
                "min_size": float(self.min_size),
                "min_effect": self.min_effect,
                "correlated": float(self.dependence == "ar1"),
                "table": load_table(table_name(self.model, self.dependence, self.min_size)),
            }
        )


class Prepared(NamedTuple):
    """What is known of series whose seasonal cycle was taken out.

    Attributes:
        spent: The number of parameters already fitted to each.
        least_steps: For the values and for `evened`, the least that the usual step between
            neighbours counts as. Shaped (series, 2).
        evened: The values with the same noise in all seasons. The breaks are sought in these, and
            measured in the values.
    """

    spent: Any = 0
    least_steps: Any = 0
    evened: Any = None


_AS_GIVEN = Prepared()


def _fields(values: Any, elapsed: Any, prepared: Prepared, search: Search) -> dict[str, Any]:
    xp: Any = jnp if is_traced(values, elapsed) else np

    def spread_over(part: Any, *shape: int) -> Any:
        return xp.broadcast_to(xp.asarray(part, values.dtype), (len(values), *shape))

    channels = [values, spread_over(elapsed, values.shape[1])]
    channels += [] if prepared.evened is None else [prepared.evened]
    fields = map_series(
        divide_tile,
        xp.stack(channels, axis=1),
        spread_over(prepared.spent),
        spread_over(prepared.least_steps, 2),
        options=search.options(),
        length=max(length_for(values), 2),
    )
    return fields | {"fit": fields["fit"][:, : values.shape[1]]}


def _spread_fields(values: Any, elapsed: Any, prepared: Prepared, search: Search) -> dict[str, Any]:
    """Breaks in the level of sqrt|residual|, which is close to normal."""
    min_size = max(search.min_size, LEAST_MIN_SIZE["line"])
    line = dataclasses.replace(search, model="line", min_size=min_size)
    first = _fields(values, elapsed, prepared, line)
    xp: Any = jnp if is_traced(first) else np
    size = xp.abs(values - first["fit"])
    rounding = xp.abs(xp.nan_to_num(first["fit"])).max(axis=1, keepdims=True)
    size = xp.where(size < rounding * float(np.finfo(values.dtype).eps) ** 0.75, 0, size)
    level = dataclasses.replace(search, model="level")
    fields = _fields(xp.sqrt(size), elapsed, Prepared(prepared.spent), level)
    mean, fit = ((fields[name] / _MEAN_ROOT) ** 2 for name in ("mean", "fit"))
    kind = xp.where(fields["index"] >= 0, int(Kind.SPREAD), -1).astype(np.int8)
    status = xp.where(first["status"] > 0, first["status"], fields["status"])
    sizes = {"mean": mean, "fit": fit, "jump": xp.diff(mean, axis=1), "kind_code": kind}
    return fields | sizes | {"n": first["n"], "status": status}


def divide(
    values: Any, elapsed: Any, search: Search, *, prepared: Prepared = _AS_GIVEN, unit: str = "step"
) -> PiecesResult:
    """`find_breaks` on a flat batch, shaped (series, time), with NaN at gaps.

    `elapsed` holds rising times in `unit`, shared or shaped like `values`; anything at gaps.
    """
    compute = _spread_fields if search.model == "spread" else _fields
    fields = compute(values, elapsed, prepared, search)
    return PiecesResult(**fields, title=_TITLES[search.model], model=search.model, unit=unit)


def _of_batch(search: Search, traced_t: Any, batch: Batch) -> PiecesResult:
    timeline = batch.timeline
    if traced_t is None:
        return divide(batch.values, timeline.elapsed, search, unit=timeline.unit)
    if traced_t.shape != (timeline.length,):
        raise ValueError(f"t must hold one time per value: {timeline.length}, not {traced_t.shape}")
    order = jnp.argsort(traced_t)
    elapsed = traced_t[order] - traced_t.min()
    found = divide(jnp.asarray(batch.values)[:, order], elapsed, search, unit="unit of time")
    positions: dict[str, Any] = {
        name: jnp.where(getattr(found, name) >= 0, order[getattr(found, name)], -1)
        for name in ("index", "index_low", "index_high", "step_index")
    }
    return dataclasses.replace(found, fit=found.fit[:, jnp.argsort(order)], **positions)


def find_breaks(
    x: Data,
    t: Data | None = None,
    *,
    model: Literal["line", "level", "spread"] = "line",
    alpha: float = 0.05,
    max_breaks: int = 10,
    min_size: int = USUAL_MIN_SIZE,
    min_effect: float = MIN_EFFECT,
    dependence: Literal["ar1", "none"] = "ar1",
    axis: int = -1,
    dim: str | None = None,
    nan_policy: NanPolicy = "omit",
) -> PiecesResult:
    """Divide a series into straight pieces, as many as are significant.

    For each k the division with k breaks and the least squared error is found, once outliers are
    pulled in. More breaks are accepted while n' log(v / v') exceeds what noise gives, where v and
    v' are the residual variances and n' = n (1 - r) / (1 + r) allows for their correlation r.

    Args:
        t: Distinct times, as numbers or dates, shared by the batch. By default the index or time
            coordinate of `x`, or else 0, 1, 2, ... Dates give slopes per year.
        model: With "line" a steady trend is no break. "level" fits level pieces. "spread" finds
            changes in the deviation about the lines; `mean`, `jump` and `fit` then describe it.
        alpha: The most probability with which a series without a break gets one.
        max_breaks: The most breaks to look for, and the length of the result's fields.
        min_size: The fewest values in a piece. A series needs twice as many.
        min_effect: Pieces that fit to within this share of the series' range, as a root mean
            square, are not divided further. 0 turns that off.
        dependence: "none" takes the noise to be independent, and has more power if it is.

    >>> import jtrend
    >>> found = find_breaks(jtrend.datasets.nile())
    >>> print(found.count, found.time[0], found.kind[0])
    1 1898.0 step
    """
    one_of("model", model, tuple(_TITLES))
    least = LEAST_MIN_SIZE["line" if model == "line" else "level"]
    search = Search(
        model=model,
        alpha=probability("alpha", alpha),
        max_breaks=whole_number("max_breaks", max_breaks, 1, _MOST_BREAKS),
        min_size=whole_number("min_size", min_size, least, 10_000_000),
        min_effect=real_number("min_effect", min_effect, least=0, below=1),
        dependence=one_of("dependence", dependence, ("ar1", "none")),
    )
    traced = is_traced(t)
    compute = partial(_of_batch, search, t if traced else None)
    times = None if traced or t is None else checked_times(t)
    return over_series(compute, x, axis=axis, dim=dim, nan_policy=nan_policy, times=times)
