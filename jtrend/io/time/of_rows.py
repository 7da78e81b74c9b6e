"""The time of each row, from one column of dates or numbers, or from one column for each part."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from ..text.numerals import unflagged
from ..text.table import Table
from ..words import is_missing, month_number, quote, time_part
from .by_values import as_numbers
from .spellings import Locate, clock, from_fields, full_years, looks_like_date, parse_dates

_RANGES = {
    "year": (1, 9999),
    "quarter": (1, 4),
    "month": (1, 12),
    "week": (1, 53),
    "doy": (1, 366),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59),
}
_PACKED = re.compile(r"([12]\d{3})(\d\d)(\d\d)?(?:(\d\d)(\d\d)?(\d\d)?)?(?:\.0)?")
_ORDINAL = re.compile(r"A?(?:19|20)\d\d(?!000)(?:[0-2]\d\d|3[0-5]\d|36[0-6])")
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")


def read_times(
    table: Table, parts: dict[str, int], order: str | None, form: str | None, notes: list[str]
) -> pd.Index:
    """One time for each row of `table`: dates, years or plain numbers."""
    if not parts:
        return pd.RangeIndex(len(table.cells), name="step")
    column = parts.get("date", parts.get("year", 0))
    cells = table.cells[:, column]
    if "year" in parts and len(parts) > 1:
        # A sheet often gives the year once, beside its first month.
        table.cells[:, column] = pd.Series(cells).mask(cells == "").ffill().fillna("")
        dates = _from_parts(table, {p: c for p, c in parts.items() if p != "clock"})
        return _with_clock(dates, table, parts, notes).rename("time")
    codes, distinct = pd.factorize(cells)

    def locate(position: int) -> str:
        return _where(table, int(np.argmax(codes == position)), column)

    for position, cell in enumerate(distinct):
        if not cell[:1].isdigit() and is_missing(cell):
            raise ValueError(
                f"{locate(position)} gives the row no time: fill it in, remove the row, "
                "or number the rows with --time none"
            )
    name = table.names[column]
    times = _from_column(list(distinct), name, order, form, locate, notes)[codes]
    if "hour" in parts:
        times += _lasting(_whole(table, parts["hour"], "hour"), "h")
    times = _with_clock(times, table, parts, notes)
    return times.rename(times.name or name or "time")


def _lasting(counts: np.ndarray, unit: Literal["D", "h", "s"]) -> pd.TimedeltaIndex:
    """Durations in microseconds: nanoseconds would confine the dates to 1677 to 2262."""
    return pd.to_timedelta(counts, unit=unit).as_unit("us")


def _where(table: Table, row: int, column: int) -> str:
    label, cell = quote(table.label(column)), quote(table.cells[row, column])
    return f"row {table.numbers[row]}, column {label}: {cell}"


def _from_column(
    cells: list[str],
    name: str,
    order: str | None,
    form: str | None,
    locate: Locate,
    notes: list[str],
) -> pd.Index:
    if form and form != "excel":
        dates = pd.to_datetime(cells, format=form, errors="coerce", utc=True).tz_localize(None)
        if dates.hasnans:
            raise ValueError(
                f"{locate(int(np.argmax(dates.isna())))} does not match --date-format {quote(form)}"
            )
        return dates
    if split_years := _split_years(cells):
        notes.append(f"{locate(0)} was read as the year {split_years[0]}")
        return pd.Index(split_years, name="year")
    head = cells[:200]
    if all(map(_ORDINAL.fullmatch, cells)):
        year, day = np.array([(int(cell[-7:-3]), int(cell[-3:])) for cell in cells]).T
        if np.ptp(year) > 0 or time_part(name) == "date":
            notes.append(f"{locate(0)} was read as a year and a day of the year")
            one = np.ones_like(year)
            return from_fields(year, one, one, 86_400.0 * (day - 1))
    vague = (i for i, cell in enumerate(cells) if cell.endswith("-00") and len(cell) == 10)
    if (position := next(vague, None)) is not None:
        notes.append(f"{locate(position)} has an unknown day or month: read as the first")
        cells = [cell.replace("-00", "-01") if len(cell) == 10 else cell for cell in cells]
    if all(re.fullmatch(r"\d\d?:\d\d(:[\d.]+)?", cell) for cell in cells):
        return pd.Index(
            [
                sum(float(part) * 60.0 ** (2 - i) for i, part in enumerate(cell.split(":")))
                for cell in cells
            ],
            name="seconds",
        )
    if np.isnan(as_numbers(head)).mean() > 0.5 or _dotted_months(cells):
        # As a number, October 1955 loses its last zero.
        return parse_dates(
            [re.sub(r"^(\d{4}\.1)$", r"\g<1>0", c) if len(c) == 6 else c for c in cells],
            order,
            locate,
            notes,
        )
    packed = [_PACKED.fullmatch(cell) for cell in (cells if _PACKED.match(cells[0]) else head)]
    if all(packed) and len({len(cell) for cell in cells}) == 1:
        spelled = [
            "{}-{}-{} {}:{}:{}".format(m[1], m[2], m[3] or "01", *m.groups("00")[3:])
            for m in packed
            if m
        ]
        real = np.mean(
            [
                1 <= int(m[2]) <= 12 and 1 <= int(m[3] or 1) <= 31 and int(m[4] or 0) <= 24
                for m in packed
                if m
            ]
        )
        if real > 0.9:
            return parse_dates(spelled, order, locate, notes)
    numbers = as_numbers(cells)
    if not np.isfinite(numbers).all():
        position = int(np.argmin(np.isfinite(numbers)))
        what = "a date among plain numbers" if looks_like_date(cells[position]) else "not a time"
        raise ValueError(
            f"{locate(position)} is {what}: correct it, or name the time column with --time"
        )
    if (
        time_part(name) == "year"
        and {len(cell) for cell in cells} == {2}
        and 0 <= numbers.min() < 10
    ):
        numbers = full_years(numbers.astype(int))
        notes.append(f"{locate(0)} has no century: read as {numbers[0]}")
    if form == "excel":
        if not 0 <= numbers.min() <= numbers.max() < 2e6:
            raise ValueError(f"{locate(int(np.argmax(np.abs(numbers))))} is not a day number")
        return pd.DatetimeIndex(_from_day_numbers(numbers))
    return _from_numbers(numbers, name, locate, notes)


def _from_day_numbers(days: np.ndarray) -> np.ndarray:
    return _EXCEL_EPOCH + np.round(days * 86_400).astype("timedelta64[s]")


def _split_years(cells: list[str]) -> list[int]:
    """The first years of seasons written as 1990/91."""
    years = []
    for cell in cells:
        match = re.fullmatch(r"(\d{4})[-/\u2013](\d\d|\d{4})", cell)
        if not match or (int(match[1]) + 1 - int(match[2])) % 100:
            return []
        years.append(int(match[1]))
    return years if len(years) > 1 else []


def _dotted_months(cells: list[str]) -> bool:
    month_first = all(re.fullmatch(r"(0?[1-9]|1[0-2])\.[12]\d{3}", cell) for cell in cells)
    year_first = all(re.fullmatch(r"[12]\d{3}\.(0[1-9]|1[0-2]?)", cell) for cell in cells)
    return month_first or year_first


def _from_numbers(numbers: np.ndarray, name: str, locate: Locate, notes: list[str]) -> pd.Index:
    part, low, high = time_part(name), numbers.min(), numbers.max()
    whole = bool(np.all(numbers == np.round(numbers))) and max(-low, high) < 2**53
    dates = None
    if part in ("date", "time") and low >= 1e8 and high < 1e13:
        micro = numbers * (1e6 if high < 1e10 else 1e3)
        dates, kind = np.round(micro).astype("int64").astype("datetime64[us]"), "Unix time"
    elif part in ("date", "month") and high > 2500 and low > 366 and high < 80_000:
        dates, kind = _from_day_numbers(numbers), "a spreadsheet's day number"
    elif low > 15_000 and high < 60_000:
        notes.append(f"{locate(0)} was read as a plain number; for a date give --date-format excel")
    if dates is not None:
        notes.append(f"{locate(0)} was read as {kind}: {pd.Timestamp(dates[0])}")
        return pd.DatetimeIndex(dates)
    years = part == "year" or (low >= 1000 and high <= 2500 and part in (None, "date", "time"))
    if whole:
        return pd.Index(numbers.astype("int64"), name="year" if years else None)
    if years and low >= 1 and high < 10_000:
        # Decimal years at the start or the middle of each month are monthly data.
        for shift in (0.0, 0.5):
            months = np.round(numbers * 12 - shift).astype(int)
            if np.abs(numbers * 12 - shift - months).max() < 0.13 and len(set(months)) == len(
                months
            ):
                return pd.DatetimeIndex(
                    (months - 1970 * 12).astype("datetime64[M]").astype("datetime64[us]"),
                    name="time",
                )
    return pd.Index(numbers, name="year" if years else None)


def _whole(table: Table, column: int, part: str) -> np.ndarray:
    codes, distinct = pd.factorize(table.cells[:, column])
    low, high = _RANGES[part]
    values = []
    for position, cell in enumerate(distinct):
        digits = re.fullmatch(r"[qmw]?(\d{1,4})(?:[.,]0*)?", unflagged(cell), re.IGNORECASE)
        value = int(digits[1]) if digits else month_number(cell) if part == "month" else None
        if value is None or not (low <= value <= high or (part == "year" and value == 0)):
            raise ValueError(
                f"{_where(table, int(np.argmax(codes == position)), column)} is not a valid {part} "
                f"({low} to {high}): correct it, or name the time columns with --time"
            )
        values.append(value)
    return np.array(values)[codes]


def _with_clock(dates: pd.Index, table: Table, parts: dict[str, int], notes: list[str]) -> pd.Index:
    if (column := parts.get("clock")) is None:
        return dates
    codes, distinct = pd.factorize(table.cells[:, column])
    if blank := [position for position, cell in enumerate(distinct) if is_missing(cell)]:
        where = _where(table, int(np.argmax(codes == blank[0])), column)
        notes.append(f"{where} gives no time of day: read as midnight")
    found = [clock("0:00" if is_missing(cell) else cell.lower()) for cell in distinct]
    if None in found:
        where = _where(table, int(np.argmax(codes == found.index(None))), column)
        raise ValueError(
            f"{where} is not a time of day: correct it, or name only the date with --time"
        )
    return dates + _lasting(np.array([time[1] for time in found if time])[codes], "s")


def _from_parts(table: Table, parts: dict[str, int]) -> pd.DatetimeIndex:
    fields = {part: _whole(table, column, part) for part, column in parts.items()}
    year = fields["year"]
    if all(len(cell) == 2 for cell in table.cells[:, parts["year"]]):
        year = full_years(year)
    one = np.ones_like(year)
    month = fields.get("month", 3 * fields.get("quarter", one) - 2)
    seconds = 3600 * fields.get("hour", 0 * one) + 60 * fields.get("minute", 0)
    dates = from_fields(year, month, fields.get("day", one), seconds)
    if "doy" in fields:
        dates += _lasting(fields["doy"] - 1, "D")
        dates = dates.where(dates.year == year)
    if "week" in fields:  # ISO weeks: the first is the one with 4 January
        monday = 3 - (dates.day_of_week.to_numpy() + 3) % 7
        dates += _lasting(monday + 7 * (fields["week"] - 1), "D")
    if dates.hasnans:
        row = int(np.argmax(dates.isna()))
        date = quote(" ".join(table.cells[row, list(parts.values())]))
        raise ValueError(
            f"row {table.numbers[row]}: {date} is not a date of the calendar: correct it, "
            "or name other columns with --time"
        )
    return dates.rename("time")
