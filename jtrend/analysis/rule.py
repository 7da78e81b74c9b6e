"""The rule that picks the leading test. It sees dates, lengths and cycles, and no p-value."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..engine.timeline import Timeline
from ..trend.scores.seasons import fits_calendar
from .cycles import Cycle, spans, yearly_cycle
from .groups import Group
from .settings import Settings

SHORTEST_AR1 = 20
"""With fewer values, autocorrelation cannot be told from a trend, and is not allowed for."""
_FEWEST_IN_A_SEASON = 4
"""Samples so sparse that their months hold fewer on average are compared by longer seasons."""
_SEASON_DRIFT = 0.05
"""The share of the variance of time that the time of year may explain, and not pose as a trend."""


def _given_period(values: np.ndarray, timeline: Timeline, period: int) -> tuple[int, bool]:
    """The period that the user means, and whether it counts parts of the calendar year."""
    if not hasattr(timeline.labels, "month"):
        if timeline.steps is None:
            raise ValueError(
                "--period needs dates or evenly spaced times: leave it out, or write the times "
                "as dates"
            )
        return period, False
    if timeline.period and timeline.steps is not None:
        sampled = timeline.steps[~np.isnan(values).all(axis=0)] % timeline.period
        return timeline.period if len(np.unique(sampled)) == period else period, False
    if 12 % period or timeline.usual_step > 0.9:
        return period, False
    filled = timeline.steps is not None and np.median(np.diff(timeline.steps)) <= 1
    return period, not filled or (period == 12 and not fits_calendar(timeline, period))


def _two_years(values: np.ndarray, timeline: Timeline) -> np.ndarray:
    return spans(values, timeline.calendar_months) + 1 >= 24


def _season_drifts(present: np.ndarray, timeline: Timeline) -> np.ndarray:
    """Whether the time of year changes along each record, so that a cycle could be a trend."""
    angle = 2 * np.pi * timeline.coordinates
    columns = np.column_stack([np.ones_like(angle), np.cos(angle), np.sin(angle), timeline.elapsed])
    sums = (present @ (columns[:, :, None] * columns[:, None]).reshape(-1, 16)).reshape(-1, 4, 4)
    scatter = sums[:, 1:, 1:] - sums[:, 1:, :1] * sums[:, :1, 1:] / sums[:, :1, :1]
    shared = scatter[:, :2, 2:]
    explained = shared.mT @ np.linalg.solve(scatter[:, :2, :2] + 1e-9 * np.eye(2), shared)
    return explained[:, 0, 0] > _SEASON_DRIFT * scatter[:, 2, 2]


def _has_yearly_cycle(values: np.ndarray, timeline: Timeline, fitted: np.ndarray) -> np.ndarray:
    """One is `fitted` to the values, or else to their ranks, in which floods cannot hide it."""
    found = fitted.copy()
    if not found.all():
        found |= _season_drifts(~np.isnan(values), timeline)
    if not found.all():
        ranks = pd.DataFrame(values[~found]).rank(axis=1).to_numpy()
        found[~found] = yearly_cycle(ranks, timeline).terms > 0
    return found


def _calendar_parts(values: np.ndarray, timeline: Timeline, yearly: Cycle) -> np.ndarray:
    """For dates that imply no period: into how many seasons each series falls, or 0 for none."""
    parts = np.zeros(len(values), int)
    if not hasattr(timeline.labels, "month") or timeline.usual_step > 0.3:
        return parts
    rows = np.flatnonzero(_two_years(values, timeline) & (np.isfinite(values).sum(axis=1) >= 8))
    if not len(rows):
        return parts
    rows = rows[_has_yearly_cycle(values[rows], timeline, yearly.terms[rows] > 0)]
    present, months = ~np.isnan(values[rows]), timeline.calendar_months % 12
    for count in (4, 6, 12):
        sampled = (present @ np.eye(count, dtype=np.float32)[months // (12 // count)] > 0).sum(1)
        parts[rows[present.sum(axis=1) >= _FEWEST_IN_A_SEASON * sampled]] = count
    return parts


def split_by_rule(frame: pd.DataFrame, settings: Settings) -> Iterator[Group]:
    """Group the columns of a frame with sorted times by their leading test."""
    timeline, values = Timeline(len(frame), frame.index), frame.to_numpy(float).T
    period, by_calendar, yearly = timeline.period, False, None
    if settings.period:
        period = None
    if settings.period and settings.period > 1:
        period, by_calendar = _given_period(values, timeline, settings.period)

    if period and not by_calendar and timeline.steps is not None:
        seasons = period * (spans(values, timeline.steps) + 1 >= 2 * period)
    elif period:
        seasons = period * _two_years(values, timeline)
    elif settings.period:
        seasons = np.zeros(len(values), int)
    else:
        yearly = yearly_cycle(values, timeline)
        seasons, by_calendar = _calendar_parts(values, timeline, yearly), True

    count = np.count_nonzero(~np.isnan(values), axis=1)
    long = count >= SHORTEST_AR1 if settings.dependence == "auto" else np.ones(len(count), bool)
    for kind in np.flatnonzero(np.bincount(2 * seasons + long))[::-1]:
        own, is_long = divmod(int(kind), 2)
        rows = np.flatnonzero(2 * seasons + long == kind)
        part = frame if len(rows) == len(count) else frame.iloc[:, rows]
        dependence = settings.dependence
        if dependence == "auto":
            dependence = "ar1" if is_long else "none"
        cycle = yearly if yearly is None or part is frame else Cycle(*(of[rows] for of in yearly))
        leading = own or period, own > 0, dependence
        yield Group(part, rows, timeline, *leading, settings, {}, by_calendar, cycle)
