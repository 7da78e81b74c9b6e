"""Sums, means and extremes of arrays over the months, seasons or years of their times."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...engine.timeline import Timeline, ordered_timeline
from ...support.arguments import one_of, whole_number
from .. import limits
from .calendars import coarsen, is_years

_MONTHS_IN = {"month": 1, "season": 3, "year": 12}
_QUANTILES = {"min": 0.0, "minimum": 0.0, "median": 0.5, "max": 1.0, "maximum": 1.0}
_MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_DECEMBER = 12


@dataclass(frozen=True, eq=False)
class Periods:
    """How one time axis falls into periods. It serves any number of blocks of series.

    Attributes:
        index: The periods, none skipped: years as integers, else pandas periods.
        statistic: "mean", "sum", or a quantile from 0 to 1.
        rows: For each period, the positions of its values on the input's time axis.
        times: For each position, a number that it shares with its replicates; None without any.
        least: For each period, the fewest times that must have a value.
    """

    index: pd.Index
    statistic: str | float
    rows: list[np.ndarray]
    times: np.ndarray | None
    least: np.ndarray

    def reduce(self, values: np.ndarray) -> np.ndarray:
        """(..., time) floats with NaN at gaps, in the input's order, as (..., period)."""
        result = np.full((*values.shape[:-1], len(self.index)), np.nan)
        for period, rows in enumerate(self.rows):
            if not len(rows):
                continue
            part = values[..., rows].astype(float, copy=False)
            present = ~np.isnan(part)
            count = covered = present.sum(axis=-1)
            if self.times is not None:
                starts = np.unique(self.times[rows], return_index=True)[1]
                covered = np.logical_or.reduceat(present, starts, axis=-1).sum(axis=-1)
            found = self._statistic(part, present, np.maximum(count, 1))
            result[..., period] = np.where(covered >= self.least[period], found, np.nan)
        return result

    def _statistic(self, part: np.ndarray, present: np.ndarray, count: np.ndarray) -> np.ndarray:
        if isinstance(self.statistic, str):
            total = np.where(present, part, 0).sum(axis=-1)
            return total if self.statistic == "sum" else total / count
        if self.statistic in (0, 1):
            return (np.fmax if self.statistic else np.fmin).reduce(part, axis=-1)
        # NumPy's nanquantile loops over the series in Python.
        place, ordered = self.statistic * (count[..., None] - 1), np.sort(part, axis=-1)
        low = np.take_along_axis(ordered, np.floor(place).astype(int), -1)
        high = np.take_along_axis(ordered, np.ceil(place).astype(int), -1)
        with np.errstate(invalid="ignore"):
            return np.where(low == high, low, low + place % 1 * (high - low))[..., 0]


def parse_request(text: str) -> tuple[str, str]:
    """The period and the statistic in an option such as "year:max"."""
    period, _, statistic = text.partition(":")
    if period not in _MONTHS_IN:
        raise ValueError(f"--aggregate takes month, season or year, as in year:max, not {text!r}")
    _checked_statistic(statistic or "mean")
    return period, statistic or "mean"


def _checked_statistic(statistic: Any) -> str | float:
    if statistic in ("mean", "sum"):
        return statistic
    try:
        quantile = float(_QUANTILES.get(statistic, str(statistic).removeprefix("q")))
    except ValueError:
        quantile = np.nan
    if not 0 <= quantile <= 1:
        raise ValueError(
            "the statistic must be mean, median, sum, min, max or a quantile from 0 to 1, "
            f"not {statistic!r}"
        )
    return quantile


def find_periods(
    labels: Any, period: str, statistic: Any, year_start: int = 1, min_coverage: float = 0.8
) -> Periods:
    """The periods of these times, which may be unsorted. The arguments are `aggregate`'s."""
    one_of("period", period, tuple(_MONTHS_IN))
    statistic, length = _checked_statistic(statistic), _MONTHS_IN[period]
    year_start = whole_number("year_start", year_start, 1, 12)
    if not 0 <= min_coverage <= 1:
        raise ValueError(f"min_coverage must be a share from 0 to 1, not {min_coverage!r}")
    timeline, order = ordered_timeline(labels, repeats=True)
    if timeline.has_repeats and statistic == "sum":
        raise ValueError("a time occurs more than once, and a sum would count it so: merge them")
    months = _months(timeline)
    shift = (_DECEMBER if period == "season" and year_start == 1 else year_start) - 1
    shift %= length
    numbers = (months - shift) // length
    limits.check_shape(int(np.ptp(numbers)) + 1, 1)
    every = np.arange(numbers.min(), numbers.max() + 1)
    expected = _expected(timeline, months, every * length + shift, length, period)
    by_period = np.argsort(numbers, kind="stable")
    positions = by_period if order is None else order[by_period]
    times = None
    if timeline.has_repeats:
        times = timeline.elapsed if order is None else timeline.elapsed[np.argsort(order)]
    return Periods(
        _index(every * length + shift, period, year_start),
        statistic,
        np.split(positions, np.searchsorted(numbers[by_period], every[1:])),
        times,
        np.maximum(np.ceil(min_coverage * expected - 1e-9), 1),
    )


def _months(timeline: Timeline) -> np.ndarray:
    """For each time, the months since the year 0."""
    labels = timeline.labels
    if timeline.length and hasattr(type(labels), "year"):
        return 12 * np.asarray(labels.year, np.int64) + np.asarray(labels.month) - 1
    if timeline.length and (timeline.unit == "year" or is_years(labels)):
        # The margin lets 2001.083 be February.
        margin = 0.01 if np.median(np.diff(np.unique(labels)).tolist() or 1) > 0.08 else 1e-6
        return np.floor(12 * np.asarray(labels, float) + margin).astype(np.int64)
    raise ValueError("aggregating needs dates or years: put them in the index, or give --time")


def _expected(
    timeline: Timeline, months: np.ndarray, starts: np.ndarray, length: int, period: str
) -> np.ndarray:
    """How many values each period would hold at the record's usual spacing."""
    labels, steps = timeline.labels, np.diff(np.unique(timeline.elapsed))
    step = np.quantile(steps, 0.5, method="lower") if len(steps) else 1 / 365.25
    if 12 * step > 1.5 * length:
        raise ValueError(f"the values are more than a {period} apart: choose a longer period")
    calendar = getattr(labels, "calendar", "standard")
    whole_months = len(np.unique(months)) == len(steps) + 1 > 1 and 12 * step > 0.85
    if whole_months:
        return np.full(len(starts), max(length // round(12 * step), 1))
    if calendar == "360_day" or labels.dtype.kind in "iuf":
        return np.full(len(starts), np.floor(length / 12 / step + 1e-3))
    year = {"noleap": 365, "all_leap": 366}.get(calendar, 365.25)
    if year != 365.25:  # every year is like 1971, or like 1972
        starts = starts % 12 + 12 * (1971 if year == 365 else 1972)
    first, last = (
        (starts + ahead - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]")
        for ahead in (0, length)
    )
    days = np.minimum((last - first).astype(int), np.ceil(year))
    dated = isinstance(labels, pd.DatetimeIndex) and len(labels) >= 15
    if dated and step * year < 1.5 and labels.day_of_week.max() < 5:
        days = np.busday_count(first, last)
    return np.floor(days / (step * year) + 1e-3)


def _index(starts: np.ndarray, period: str, year_start: int) -> pd.Index:
    """The names of the periods that start in these months. Each goes by the year it ends in."""
    if period == "year":
        return pd.Index((starts + 11) // 12, name="year")
    months = pd.PeriodIndex.from_ordinals(starts - 12 * 1970, freq="M").rename(period)
    if period == "month":
        return months
    first = _DECEMBER if year_start == 1 else year_start
    return months.asfreq(f"Q-{_MONTH_NAMES[first - 2]}")


def is_even(labels: pd.Index) -> bool:
    """Whether the times lie on one regular grid, most of which they fill."""
    steps = ordered_timeline(coarsen(labels), repeats=True)[0].steps
    return steps is not None and len(np.unique(steps)) > 0.6 * np.ptp(steps)
