"""Running the usual tests once for many groups, where each record has dates of its own.

A group of one series would pay the fixed cost of a call for every test. Here the series of such
groups are laid side by side, and each group is handed its rows of the result.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..changepoint.pieces.finding import Prepared, divide
from ..engine.results import Context
from ..runtime.tiles import length_for
from ..trend.kendall import kendall_plan
from ..trend.scores.seasons import Seasons, continued, turns
from ..trend.scores.sen_line import sen_lines
from ..trend.seasonal import Kept
from ..trend.slope import SlopeResult
from .groups import PERSISTENT, Group
from .settings import BREAK_SEARCH

_FEWEST_GROUPS, _LONGEST = 17, 1024
_MOST_AT_ONCE = 8
"""A station with more values than this in one season of one year would widen the table for all."""
_NEED_ONLY_ORDER = ("mann_kendall", "spearman_trend", "pettitt", "snht")


def _side_by_side(parts: list[np.ndarray], places: list[np.ndarray]) -> np.ndarray:
    """(series, time) arrays in one, each with its times at these places."""
    values = np.full((sum(map(len, parts)), max(at[-1] for at in places) + 1), np.nan)
    row = 0
    for part, at in zip(parts, places, strict=True):
        values[row : row + len(part), at] = part
        row += len(part)
    return values


def _hand_out(
    found: Any, groups: list[Group], name: str, own: Callable[..., Any] | None = None
) -> None:
    """Give each group its rows. `own(group, fields)` gives what else differs from the pool's."""
    arrays, row = list(found._arrays()), 0
    for group in groups:
        rows, length = slice(row, row := row + len(group.rows)), group.timeline.length
        fields = {k: v[rows, :length] if dims == ("time",) else v[rows] for k, v, dims in arrays}
        fields |= own(group, fields) if own else {}
        context = Context(group.timeline, group.frame.columns)
        group.results[name] = replace(found, _context=context, **fields)


def _prepared(groups: list[Group], places: list[np.ndarray]) -> Prepared:
    spent, least_steps, evened = zip(*(group.prepared for group in groups), strict=True)
    steps = [np.broadcast_to(own, (len(of), 2)) for own, of in zip(least_steps, spent, strict=True)]
    joined = Prepared(np.concatenate(spent), np.concatenate(steps))
    if all(own is None for own in evened):
        return joined
    rows = [g.without_cycle if own is None else own for g, own in zip(groups, evened, strict=True)]
    return joined._replace(evened=_side_by_side(rows, places))


def _in_order(groups: list[Group], name: str) -> None:
    places = [np.arange(group.timeline.length) for group in groups]
    values, first = _side_by_side([group.without_cycle for group in groups], places), groups[0]
    if name == "sens_slope":
        return _slopes_on_own_dates(groups, values)
    if name != BREAK_SEARCH:
        return _hand_out(first.run(name, values, None), groups, name)
    times = [np.broadcast_to(group.timeline.elapsed, group.values.shape) for group in groups]
    prepared = _prepared(groups, places)
    found = divide(values, _side_by_side(times, places), first.search, prepared=prepared)
    return _hand_out(found, groups, name, lambda group, _: {"unit": group.timeline.unit})


def _slopes_on_own_dates(groups: list[Group], values: np.ndarray) -> None:
    settings = groups[0].settings
    clocks = [continued(group.timeline.elapsed, length_for(values)) for group in groups]
    clock = np.repeat(clocks, [len(group.rows) for group in groups], axis=0)
    plan = kendall_plan(
        None, dependence=groups[0].dependence, n_resamples=settings.n_resamples, key=settings.key
    )
    fields = sen_lines(plan, values, clock, 0.0, settings.confidence, "separate")

    def own_line(group: Group, fields: dict[str, Any]) -> dict[str, Any]:
        intercept = fields["intercept"] - fields["slope"] * group.timeline.coordinates[0]
        return {"intercept": intercept, "unit": group.timeline.unit}

    found = SlopeResult(**fields, title="Sen's slope", confidence=settings.confidence)
    _hand_out(found, groups, "sens_slope", own_line)


def _parts_since_new_year(group: Group) -> np.ndarray:
    assert group.period
    months = group.timeline.calendar_months
    return (months - months[0] // 12 * 12) // (12 // group.period)


def _by_calendar(groups: list[Group], names: list[str]) -> None:
    """On one grid, with a few slots for each season of each year since a record's first."""
    first, parts = groups[0], [_parts_since_new_year(group) for group in groups]
    assert first.period
    period, slots = first.period, max(turns(part).max() for part in parts) + 1
    places = [part * slots + turns(part) for part in parts]
    values = _side_by_side([group.compared for group in groups], places)
    length = (values.shape[1] // (period * slots) + 1) * period * slots
    values = np.pad(values, ((0, 0), (0, length - values.shape[1])), constant_values=np.nan)
    moment = np.arange(length) // slots
    seasons = Seasons(
        moment % period, tuple(range(1, period + 1)), moment / period, "step", None, moment
    )

    def own_line(group: Group, fields: dict[str, Any]) -> dict[str, Any]:
        origin = group.timeline.coordinates[0] - _parts_since_new_year(group)[0] / period
        return {"intercept": fields["intercept"] - fields["slope"] * origin, "unit": "year"}

    def own_seasons(group: Group, fields: dict[str, Any]) -> dict[str, Any]:
        sampled = np.array(group.seasons.names) - 1
        kept = {k: v[:, sampled] for k, v in fields.items() if k.startswith("season_")}
        return kept | {"seasons": group.seasons.names, "_seasons": Kept(group.seasons)}

    for name in names:
        own = own_line if name == first.slope else own_seasons
        _hand_out(first.run(name, values, seasons), groups, name, own)


def pooled_jobs(groups: list[Group]) -> Iterator[Callable[[], None]]:
    """Calls that fill in the results of such groups as can share a batch."""
    in_order: dict[tuple[str, str], list[Group]] = defaultdict(list)
    by_calendar: dict[tuple[str, Any], list[Group]] = defaultdict(list)
    for group in groups:
        if (
            group.signs is not None
            or group.timeline.has_repeats
            or group.timeline.length > _LONGEST
        ):
            continue
        for name in group.needed():
            if name in (*_NEED_ONLY_ORDER, BREAK_SEARCH, "sens_slope") or (
                name == PERSISTENT and not group.seasonal
            ):
                in_order[name, group.dependence].append(group)
        # A simulated seasonal null depends on the layout, which pooling changes.
        shares_grid = group.seasonal and group.by_calendar and group.settings.n_resamples is None
        if shares_grid and turns(_parts_since_new_year(group)).max() < _MOST_AT_ONCE:
            by_calendar[group.dependence, group.period].append(group)
    for pool in by_calendar.values():
        if len(pool) >= _FEWEST_GROUPS:
            yield partial(_by_calendar, pool, [pool[0].slope])
            yield partial(_by_calendar, pool, [pool[0].lead, PERSISTENT])
    for (name, _), pool in in_order.items():
        if len(pool) >= _FEWEST_GROUPS:
            yield partial(_in_order, pool, name)
