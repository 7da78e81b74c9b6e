"""The dates of a stack's layers, from their names or from the user."""

import os
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..words import quote

_DATE = re.compile(
    r"""(?<!\d) (?P<year>1[5-9]\d\d|2[0-2]\d\d)
    (?: (?P<mark>[-_./]) (?P<month>\d\d?) (?: (?P=mark) (?P<day>\d\d?) )?
      | (?P<bare_month>\d\d) (?: (?P<bare_day>\d\d) (?:\d\d){0,3} )?
      | [-_.]? (?P<ordinal>\d{3})
    )? (?!\d) (?: [T\ ] (?P<hour>\d\d) : (?P<minute>\d\d) )?""",
    re.VERBOSE,
)
_FORMS = "2004, 2004-03, 2004-03-01, 20040301 or A2004061"


class _Date(NamedTuple):
    start: datetime
    unit: str


def _parsed(match: re.Match[str]) -> _Date | None:
    year = int(match["year"])
    month, day = (match[part] or match[f"bare_{part}"] for part in ("month", "day"))
    try:
        clock = (int(match[part] or 0) for part in ("hour", "minute"))
        start = datetime(year, int(month or 1), int(day or 1), next(clock), next(clock))
    except ValueError:
        # In "2004_30m", the number after the year is no month.
        return _Date(datetime(year, 1, 1), "year") if match["mark"] and not day else None
    if match["ordinal"]:
        start += timedelta(int(match["ordinal"]) - 1)
        if start.year != year:
            return None if match[0].isdigit() else _Date(datetime(year, 1, 1), "year")
        return _Date(start, "day")
    return _Date(start, "day" if day else "month" if month else "year")


def dates_in(name: str) -> list[_Date]:
    """Every date that a name spells, from the left."""
    return [date for match in _DATE.finditer(name) if (date := _parsed(match))]


def dates_of_names(names: Sequence[str], layers: Sequence[str]) -> pd.Index:
    """The date in each name: of several, the first that is not the same in all names.

    `layers` say what each name belongs to, for messages.
    """
    found = [dates_in(name) for name in names]
    for layer, dates in zip(layers, found, strict=True):
        if not dates:
            raise ValueError(
                f"{layer} has no date in its name ({_FORMS}): rename it, or give --dates"
            )
    columns = list(zip(*found, strict=False))
    return _index(next((c for c in columns if len(set(c)) > 1), columns[0]), layers)


def _index(dates: Sequence[_Date], layers: Sequence[str]) -> pd.Index:
    seen: dict[_Date, str] = {}
    for layer, date in zip(layers, dates, strict=True):
        if date.unit != dates[0].unit:
            raise ValueError(
                f"{layers[0]} is dated by the {dates[0].unit} and {layer} by the {date.unit}: "
                "spell all dates alike"
            )
        if date in seen:
            shown = str(date.start)[: {"year": 4, "month": 7, "day": 10}[date.unit]]
            raise ValueError(
                f"{seen[date]} and {layer} have the same date, {shown}: keep one of them, or "
                "give each its own with --dates"
            )
        seen[date] = layer
    if dates[0].unit == "year":
        return pd.Index([date.start.year for date in dates], name="year")
    index = pd.DatetimeIndex([date.start for date in dates], dtype="datetime64[s]")
    return index.to_period("M") if dates[0].unit == "month" else index


def given_dates(text: str, count: int) -> pd.Index:
    """`--dates`: a list, a file with one date a line, or a range of years, months or days."""
    if os.path.isfile(path := os.path.expanduser(text)):
        text = Path(path).read_text("utf-8-sig", "replace")
    ends = re.fullmatch(r"([\d-]+)(?::|\.\.)([\d-]+)", text.strip())
    words = list(ends.groups()) if ends else re.split(r"\s*[,\n]\s*", text.strip(", \r\n"))
    dates = []
    for word in words:
        if len(found := dates_in(word)) != 1:
            raise ValueError(
                f"--dates holds {quote(word)}, which is not one date ({_FORMS}): give a list, a "
                "range such as 1982:2021, or a file with one date a line"
            )
        dates += found
    index = _index(dates, [f"entry {number + 1} of --dates" for number in range(len(dates))])
    if ends:
        unit, (first, last) = dates[0].unit, sorted(date.start for date in dates)
        periods = pd.period_range(first, last, freq=unit[0].upper())
        every = [
            _Date(datetime(p.year, p.month, p.day), unit) for p in periods.asfreq("D", "start")
        ]
        index = _index(every if dates[0] < dates[1] else every[::-1], list(map(str, periods)))
    if len(index) != count:
        raise ValueError(f"--dates holds {len(index):,} dates, and there are {count:,} layers")
    return index
