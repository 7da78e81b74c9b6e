"""Dates in their common spellings, with the order of day and month settled by the whole column."""

import datetime
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..words import fold, month_number
from .calendars import coarsen, coverage

DATE_ORDERS = ("dmy", "mdy", "ymd")
_CLOCK = re.compile(
    r"(?:^|[ t_]|, | at )(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt|[a-z]{1,3}[sde]t)? ?(?:([-+])(\d\d):?(\d\d)?)?$"
)
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b|^'"
)
_FIELD = r"(\d{1,4}|[a-z]{3,10})"
_BETWEEN = r"(?:[-/., ']+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d))"
_SHAPE = re.compile(rf"{_FIELD}{_BETWEEN}{_FIELD}(?:{_BETWEEN}{_FIELD})?\.?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?")

Locate = Callable[[int], str]


class Spelling(NamedTuple):
    """A date as (year, month, day) under each order that its form allows."""

    readings: dict[str, tuple[int, int, int]]
    short_year: bool = False
    seconds: float = 0.0
    offset: int = 0


def clock(text: str) -> tuple[str, float, int] | None:
    """Split off a time of day: the rest of the text, the seconds, and the offset from UTC."""
    if not (match := _CLOCK.search(text)):
        return None
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if hour > (12 if match[4] else 24) or minute > 59 or second >= 61:
        return None
    if match[4]:
        hour = hour % 12 + 12 * (match[4] == "p")
    offset = (
        int(match[5] + "1") * (3600 * int(match[6]) + 60 * int(match[7] or 0)) if match[5] else 0
    )
    return text[: match.start()], 3600 * hour + 60 * minute + second, offset


def spell(cell: str) -> Spelling | None:
    """The ways to read `cell` as a date, or None if it has no date's form."""
    text = (
        cell.lower()
        if cell.isascii()
        else re.sub("[年月日\u2010-\u2015]", "-", fold(cell)).rstrip("-")
    )
    text, seconds, offset = clock(text) or (text, 0.0, 0)
    text = _FILLER.sub("", text).strip()
    if match := re.fullmatch(r"(?P<y>\d{4})[-/: ]?q(?P<q>[1-4])", text) or re.fullmatch(
        r"q(?P<q>[1-4])[-/ ]?(?P<y>\d{4})", text
    ):
        return Spelling({"": (int(match["y"]), 3 * int(match["q"]) - 2, 1)})
    if match := re.fullmatch(r"(\d{4})-?w(\d\d)(?:-?([1-7]))?", text):
        try:
            day = datetime.date.fromisocalendar(int(match[1]), int(match[2]), int(match[3] or 1))
        except ValueError:
            return None
        return Spelling({"": (day.year, day.month, day.day)})
    text = re.sub(r"^(\d{4})[- ]?m(?=\d)", r"\1-", text)
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)?z?", text):
        seconds = 3600 * int(match[4]) + 60 * int(match[5]) + int(match[6] or 0)
        text = "-".join(match.group(1, 2, 3))
    if not (match := _SHAPE.fullmatch(text)) or re.fullmatch(r"[\d,]+ [\d,]+|[\d ]*,[\d, ]*", text):
        return None
    parts = [part for part in match.groups() if part]
    orders = ("ym", "my") if len(parts) == 2 else DATE_ORDERS
    long_year = any(len(part) == 4 and part.isdigit() for part in parts)
    named = any(part.isalpha() for part in parts)
    if not named and (
        len(set(re.findall(r"\D", text.replace(". ", ".")))) > 1
        or (len(parts) == 2 and not long_year)
    ):
        return None
    readings = {}
    for order in orders:
        fields = {"d": "1"} | dict(zip(order, parts, strict=True))
        month = month_number(fields["m"]) if named else int(fields["m"])
        if month is None or not (fields["y"] + fields["d"]).isdigit():
            continue
        if (
            len(fields["y"]) == (4 if long_year else 2)
            and len(fields["d"]) <= 2
            and (named or len(fields["m"]) <= 2)
        ):
            readings[order] = (int(fields["y"]), month, int(fields["d"]))
    if len(readings) > 1 and "dmy" in readings and (named or text.count(".") >= 2):
        # By custom, 01.02.2003 and 01-Feb-03 start with the day; --date-order still overrules.
        readings["usual"] = readings["dmy"]
    return Spelling(readings, not long_year, seconds, offset) if readings else None


def looks_like_date(cell: str) -> bool:
    return len(cell) < 60 and spell(cell) is not None


def parse_dates(
    cells: list[str], order: str | None, locate: Locate, notes: list[str]
) -> pd.DatetimeIndex:
    """The dates in `cells`. `locate` names the row of a position, for messages."""
    if all(map(_ISO.fullmatch, cells)):
        try:
            return pd.DatetimeIndex(np.array(cells, dtype="datetime64[us]"))
        except ValueError:
            pass  # the slow path finds the row
    spellings = []
    for position, cell in enumerate(cells):
        if (spelling := spell(cell)) is None:
            raise ValueError(
                f"{locate(position)} is not a date: correct it, give its form with --date-format, "
                "or name another column, or none, with --time"
            )
        spellings.append(spelling)
    candidates = {name: _assemble(spellings, name) for name in ([order] if order else DATE_ORDERS)}
    valid = {name: dates for name, dates in candidates.items() if not dates.hasnans}
    if not valid:
        name = min(candidates, key=lambda name: candidates[name].isna().sum())
        position = int(np.argmax(candidates[name].isna()))
        how = f"in the order {name}" if len(spellings[position].readings) > 1 else "of the calendar"
        raise ValueError(
            f"{locate(position)} is not a date {how}: correct it, or give --date-order or "
            "--date-format"
        )
    dates = _settle(valid, spellings, locate, notes)
    if short := [position for position, spelling in enumerate(spellings) if spelling.short_year]:
        notes.append(f"{locate(short[0])} has no century: read as {dates[short[0]].year}")
    return dates


def _settle(
    valid: dict[str, pd.DatetimeIndex], spellings: list[Spelling], locate: Locate, notes: list[str]
) -> pd.DatetimeIndex:
    """Choose among orders that all give real dates: by custom, or by an even calendar."""
    if "dmy" in valid and all(len(s.readings) == 1 or "usual" in s.readings for s in spellings):
        return valid["dmy"]
    times = {name: coarsen(dates) for name, dates in valid.items()}
    filled = {name: coverage(index) for name, index in times.items()}
    best = max(filled, key=lambda name: filled[name])
    rivals = [name for name in valid if not times[name].equals(times[best])]
    if not rivals:
        return valid[best]
    rival = max(rivals, key=lambda name: filled[name])
    position = int(np.argmax(valid[best] != valid[rival]))
    ours, theirs = (f"{valid[name][position]:%Y-%m-%d}" for name in (best, rival))
    if filled[best] >= 0.75 and filled[rival] < 0.5:
        notes.append(
            f"{locate(position)} was read as {ours}, as only that order spaces the dates evenly; "
            f"for {theirs} give --date-order {rival}"
        )
        return valid[best]
    raise ValueError(
        f"{locate(position)} is ambiguous: give --date-order {best} for {ours} "
        f"or --date-order {rival} for {theirs}"
    )


def _assemble(spellings: list[Spelling], order: str) -> pd.DatetimeIndex:
    """The dates under one order, with NaT where that gives none."""
    fields = [
        next(iter(s.readings.values()))
        if len(s.readings) == 1
        else s.readings.get(order, (0, 0, 0))
        for s in spellings
    ]
    year, month, day = np.array(fields).T
    short = np.array([spelling.short_year for spelling in spellings])
    if short.any():
        year[short] = full_years(year[short])
    seconds = np.array([spelling.seconds for spelling in spellings])
    offsets = np.array([spelling.offset for spelling in spellings])
    # Local midnights stay on their own days; a clock that changes its offset goes to UTC.
    if np.ptp(offsets) and np.ptp(seconds):
        seconds = seconds - offsets
    return from_fields(year, month, day, seconds)


def from_fields(
    year: np.ndarray, month: np.ndarray, day: np.ndarray, seconds: np.ndarray
) -> pd.DatetimeIndex:
    """Dates from their parts, with NaT for a day that the calendar lacks."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    real = (
        (year >= 1)
        & (year <= 9999)
        & (month >= 1)
        & (month <= 12)
        & (days.astype("datetime64[M]") == months)
    )
    moments = days.astype("datetime64[us]") + np.round(seconds * 1e6).astype("timedelta64[us]")
    return pd.DatetimeIndex(np.where(real, moments, np.datetime64("NaT", "us")))


def full_years(short: np.ndarray) -> np.ndarray:
    """Two-digit years as one unbroken run that ends by this year."""
    present = np.unique(short)
    first = present[np.argmax((present - np.roll(present, 1)) % 100)]
    if len(present) == 100:  # no gap marks the start, so the order of the rows must
        rising = (short[short != short[0]][0] - short[0]) % 100 == 1
        first = short[0] if rising else short[-1]
    years = first + (short - first) % 100
    return years + (datetime.date.today().year - years.max()) // 100 * 100
