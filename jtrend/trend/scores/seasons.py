"""Which season each value belongs to, from a period, labels or dates."""

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from ...engine.batch import Batch
from ...engine.timeline import Timeline
from ...kernels.rows import pad_rows
from ...support.arguments import Data, is_traced, whole_number

_MOST_TRIES = 1000


@dataclass(frozen=True, eq=False)
class Seasons:
    """The seasons of a time axis.

    Attributes:
        code: Each value's season, as a position in `names`.
        clock: Each value's time in `unit`, from the first; None if a cycle has no known length.
        cycle: The number of each value's cycle; None if labels gave the seasons.
    """

    code: np.ndarray
    names: tuple[Any, ...]
    clock: np.ndarray | None
    unit: str
    cycle: np.ndarray | None = None

    @property
    def counts(self) -> np.ndarray:
        """The number of values in each season."""
        return np.bincount(self.code)

    @property
    def turn(self) -> np.ndarray:
        """For each value, how many of its season came before it."""
        order, counts = np.argsort(self.code, kind="stable"), self.counts
        turn = np.empty_like(order)
        turn[order] = np.arange(len(order)) - np.repeat(counts.cumsum() - counts, counts)
        return turn

    def layout(self, row: np.ndarray) -> np.ndarray:
        """The time in each cell of a (row, season) table; an empty one holds the series' length."""
        table = np.full((row.max() + 1, len(self.names)), len(row), np.int32)
        table[row, self.code] = np.arange(len(row))
        return table


def by_season(values: Array, layout: Array) -> Array:
    """(time, lane) values as (row, season, lane), with NaN in empty cells."""
    return pad_rows(values, len(values) + 1)[jnp.asarray(layout)]


def check_choice(period: int | None, labels: Data | None) -> int | None:
    """`period` as an int, if it and the labels are a valid choice."""
    if period is not None and labels is not None:
        raise ValueError("give period or seasons, not both")
    if is_traced(labels):
        raise ValueError(
            "seasons must be known before jit or vmap runs: pass a list or NumPy array"
        )
    return None if period is None else whole_number("period", period, 1)


def _numbered(season: np.ndarray, clock: np.ndarray, unit: str, cycle: np.ndarray) -> Seasons:
    names, code = np.unique(season + 1, return_inverse=True)
    return Seasons(code, tuple(names.tolist()), clock, unit, cycle)


def _of_period(timeline: Timeline, period: int) -> Seasons:
    steps = timeline.steps
    filled = 0 if steps is None else len(steps) / (steps[-1] - steps[0] + 1)
    if filled < 1 and hasattr(timeline.labels, "month"):
        months = 12 * np.asarray(timeline.labels.year, np.int64) + timeline.labels.month - 1
        months = np.asarray(months)
        # As many months as seasons, such as June to August of each year.
        if len(np.unique(months % 12)) == period < len(months) and np.all(np.diff(months) > 0):
            return _numbered(months % 12, timeline.elapsed, "year", (months - months[0]) // 12)
        # Samples taken on whatever day suited.
        if filled < 0.5 and timeline.period is None and 12 % period == 0:
            parts = months // (12 // period)
            return _numbered(parts % period, timeline.elapsed, "year", (parts - parts[0]) // period)
    if steps is None:
        raise ValueError(
            f"the times are uneven, so period={period} does not tell their seasons: give seasons, "
            "or put the values on a regular grid"
        )
    unit, elapsed = "year" if period == timeline.period else "cycle", steps - steps[0]
    season = (steps if period == timeline.period else elapsed) % period
    return _numbered(season, elapsed / period, unit, elapsed // period)


def _repeat_length(code: np.ndarray) -> int | None:
    """The fewest steps after which the labels repeat, if they do."""
    for length in np.flatnonzero(code == code[0])[1:_MOST_TRIES]:
        # Labels that merely end as they began are no pattern.
        if 2 * length > len(code) and length > code.max() + 1:
            break
        if np.array_equal(code[length:], code[:-length]):
            return int(length)
    return None


def _of_labels(timeline: Timeline, labels: Data, order: np.ndarray | None) -> Seasons:
    import pandas as pd

    if np.shape(labels) != (timeline.length,):
        raise ValueError(
            f"seasons must hold one label per value: {timeline.length}, not {np.shape(labels)}"
        )
    column = labels if isinstance(labels, pd.Series) else pd.Series(np.asarray(labels, object))
    code, names = pd.factorize(column, sort=True)
    if code.min() < 0:
        raise ValueError("some labels in seasons are missing: label every value")
    code = code if order is None else code[order]
    if timeline.unit != "step":
        return Seasons(code, tuple(names.tolist()), timeline.elapsed, timeline.unit)
    length = _repeat_length(code)
    clock = None if length is None else np.arange(len(code)) / length
    return Seasons(code, tuple(names.tolist()), clock, "cycle")


def find_seasons(batch: Batch, period: int | None, labels: Data | None = None) -> Seasons:
    """The seasons by `labels`, else by `period`, else by the dates."""
    if labels is not None:
        return _of_labels(batch.timeline, labels, batch.order)
    period = period or batch.timeline.period
    if period is None:
        raise ValueError(
            "give period, such as 12 for monthly values: only monthly or quarterly dates imply it"
        )
    return _of_period(batch.timeline, period)
