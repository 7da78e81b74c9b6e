"""When each value was observed: its label, its time as a number, and its season."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

_DAYS_PER_YEAR = {"360_day": 360, "noleap": 365, "all_leap": 366}
_YEAR_NAMES = ("year", "years", "yr", "water_year", "water year", "jahr", "annee", "année", "año")


@dataclass(frozen=True, eq=False)
class Timeline:
    """The time axis of a batch: `labels` is a rising pandas index, or None for plain steps."""

    length: int
    labels: Any = None

    @cached_property
    def _dates(self) -> Any:
        """The labels as an index with `year`, `month` and `day`, or None if they are no dates."""
        if self.labels is None or not hasattr(self.labels, "year"):
            return None
        return self.labels.start_time if hasattr(self.labels, "start_time") else self.labels

    @cached_property
    def _months(self) -> np.ndarray | None:
        """Months since the year 0, if the dates are whole months apart, give or take month ends."""
        dates = self._dates
        if dates is None or self.length < 2:
            return None
        months = 12 * np.asarray(dates.year, np.int64) + np.asarray(dates.month) - 1
        days = np.asarray(dates.day)
        return months if np.all(np.diff(months) > 0) and np.ptp(days) <= 3 else None

    @cached_property
    def period(self) -> int | None:
        """The seasons per year that the dates imply: 12 for monthly data, 4 for quarterly."""
        if self._months is None:
            return None
        return {1: 12, 2: 6, 3: 4, 4: 3, 6: 2}.get(int(np.gcd.reduce(np.diff(self._months))))

    @cached_property
    def steps(self) -> np.ndarray | None:
        """Each value's place on a regular grid, so that skipped times count; None if uneven.

        For dates with a `period`, `steps % period` is the season of the calendar.
        """
        if self._months is not None:
            return self._months // np.gcd.reduce(np.diff(self._months))
        if self.length < 2:
            return np.arange(self.length)
        places = self.elapsed / np.diff(self.elapsed).min()
        return (
            np.rint(places).astype(np.int64)
            if np.allclose(places, np.rint(places), 0, 0.05)
            else None
        )

    @cached_property
    def unit(self) -> str:
        """The unit of `coordinates`: "year", "day", "step", or the name of a numeric index."""
        if self.labels is None or self._dates is not None:
            return "step" if self.labels is None else "year"
        if self.labels.dtype.kind in "m":
            return "day"
        if self.labels.dtype.kind not in "iuf":
            return "step"
        name = "" if self.labels.name is None else str(self.labels.name)
        if name.lower() in _YEAR_NAMES:
            return "year"
        if name not in ("", "time", "t"):
            return name
        return "step" if np.all(np.diff(self.labels) == 1) else "unit of time"

    @cached_property
    def coordinates(self) -> np.ndarray:
        """Times as floats in `unit`. Dates are decimal years, with all months equal if monthly."""
        dates = self._dates
        if self._months is not None:
            return self._months / 12
        if dates is not None and self.length:
            year = _DAYS_PER_YEAR.get(getattr(dates, "calendar", ""), 365.25)
            days = np.asarray((dates - dates[0]).total_seconds()) / 86_400
            return dates[0].year + (dates[0].timetuple().tm_yday - 1 + days) / year
        kind = "" if self.labels is None else self.labels.dtype.kind
        if kind == "m":
            return np.asarray(self.labels.total_seconds()) / 86_400
        if kind in ("i", "u", "f"):
            return np.asarray(self.labels, float)
        return np.arange(self.length, dtype=float)

    @cached_property
    def elapsed(self) -> np.ndarray:
        """`coordinates` counted from the first, without the rounding of a large origin."""
        if self._months is not None:
            return (self._months - self._months[0]) / 12
        return self.coordinates - self.coordinates[0]


def _as_index(labels: Any) -> Any:
    import pandas as pd

    index = labels.to_index() if hasattr(labels, "to_index") else labels
    index = index if isinstance(index, pd.Index) else pd.Index(index)
    if isinstance(index, pd.MultiIndex):
        raise ValueError("the index has several levels: keep the time level alone, or unstack")
    if index.inferred_type in ("date", "datetime"):
        return pd.DatetimeIndex(index)
    if index.inferred_type == "string":
        # Only ISO dates are unambiguous; other text is just a label for each step.
        dates = pd.to_datetime(index, format="ISO8601", errors="coerce")
        return index if dates.hasnans else dates
    if index.dtype == object and index.inferred_type in ("integer", "floating"):
        return index.astype(float)
    if type(index[0] if len(index) else None).__module__.startswith("cftime"):
        from ..support.extras import require

        return require("xarray", "xarray").CFTimeIndex(list(index), name=index.name)
    return index


def _tells_time(index: Any) -> bool:
    return hasattr(index, "year") or index.dtype.kind in "iufm"


def checked_times(t: Any) -> Any:
    """The argument `t` as an index of numbers or dates."""
    if np.ndim(t) != 1:
        raise ValueError("t must be one list of times, shared by all series")
    index = _as_index(t if hasattr(t, "name") else np.asarray(t))
    if not _tells_time(index):
        raise ValueError("t must hold numbers or dates; write dates as 2003-02-01")
    return index


def ordered_timeline(labels: Any) -> tuple[Timeline, np.ndarray | None]:
    """The timeline of these labels, and the order that sorts them, if they are not yet sorted."""
    index = _as_index(labels)
    if not _tells_time(index):
        return Timeline(len(index), index), None
    if index.hasnans or (index.dtype.kind == "f" and np.isinf(index).any()):
        raise ValueError("some times are missing or infinite: drop those rows")
    if not index.is_unique:
        raise ValueError(
            f"the time {index[index.duplicated()][0]} occurs more than once: average the repeats, "
            "or analyse each group apart"
        )
    if index.is_monotonic_increasing:
        return Timeline(len(index), index), None
    order = np.asarray(index.argsort())
    return Timeline(len(index), index[order]), order
