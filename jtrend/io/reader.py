"""`read_series`: a table as people save it, to a frame of series."""

import dataclasses
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from .cells import split
from .dates import DATE_ORDERS
from .frames import DUPLICATE_RULES, spread
from .layout import Table, find_table
from .reshape import unfold
from .source import Source, decode, load
from .timecolumns import find_time, is_row_counter, named_time
from .times import read_times
from .values import CENSORED_RULES, ValueReader
from .words import is_missing, listing, quote, time_part
from .workbook import read_workbook

Names = str | int | Iterable[str | int] | None


class ReadWarning(UserWarning):
    """Something in a file was left out, or read in one of several possible ways."""


def read_series(
    path: Source,
    *,
    time: Names = None,
    columns: Names = None,
    by: Names = None,
    na_values: str | float | Iterable[str | float] | None = None,
    keep_codes: bool = False,
    censored: str | None = None,
    duplicates: str | None = None,
    date_order: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip_rows: int = 0,
    header: bool | None = None,
    grid: bool = False,
) -> pd.DataFrame:
    r"""Read a CSV, TSV, whitespace or .xlsx table as one float column for each series.

    The index is the sorted time: years as integers, months and quarters as periods, other dates
    as timestamps. Skipped times become gaps. Where the file is ambiguous, a ValueError names the
    row and the option that settles it; `--na-values` there is `na_values` here. Whatever is left
    out or assumed is reported as a `ReadWarning` and kept in `attrs["notes"]`.

    Args:
        path: A file name, "-" for standard input, or an open file.
        time: The time column, several such as year and month, or "none" to number the rows.
            Columns go by name, or by position from 1.
        columns: The value columns. By default, every numeric column.
        by: In a long table, the columns that tell the series apart.
        na_values: More spellings or codes of a gap, such as -9999.
        keep_codes: Take numbers that look like missing-value codes as measurements.
        censored: What stands for "<0.5": "limit", "half", "zero" or "gap".
        duplicates: How to merge repeated times: "mean", "median", "sum", "min", "max",
            "first" or "last".
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/03.
        date_format: A `strptime` format, for any other spelling.
        decimal: "." or ",".
        separator: One character, "tab" or "space".
        encoding: The text encoding, such as "cp1250".
        sheet: The sheet of a workbook.
        skip_rows: Rows to pass over at the top.
        header: Whether the first row holds the names.
        grid: Read the twelve columns after the year as months, whatever their names.

    >>> import io
    >>> read_series(io.StringIO("Jahr;Abfluss\n2003;1,5\n2001;2,5\n2000;3"))["Abfluss"].tolist()
    [3.0, 2.5, nan, 1.5]
    """
    for option, value, allowed in (
        ("--censored", censored, CENSORED_RULES),
        ("--duplicates", duplicates, DUPLICATE_RULES),
        ("--date-order", date_order, DATE_ORDERS),
        ("--decimal", decimal, (".", ",")),
    ):
        if value is not None and value not in allowed:
            raise ValueError(f"{option} takes {listing(list(allowed))}, not {quote(value)}")
    if skip_rows < 0:
        raise ValueError(f"--skip-rows takes 0 or more, not {skip_rows}")
    content, name = load(path)
    notes: list[str] = []
    try:
        if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
            cells = read_workbook(content, sheet, notes)
            del cells.rows[:skip_rows], cells.numbers[:skip_rows]
        elif sheet is not None:
            raise ValueError("--sheet is for .xlsx workbooks, and this is none: leave it out")
        else:
            text = decode(content, encoding, notes) if isinstance(content, bytes) else content
            cells = split(text.removeprefix("\ufeff"), separator, decimal, skip_rows)
        table = find_table(cells, header, notes)
        table.groups = table.find_all(_listed(by), "--by")
        chosen = table.find_all(_listed(columns), "--columns")
        if grid or (time is None and not chosen):
            table = unfold(table, table.groups, grid, notes)
        if table.unfolded:
            time, chosen = None, [len(table.names) - 1]
            if isinstance(path, str | Path) and path != "-" and not table.groups:
                table.names[-1] = Path(path).stem
        parts = _time_columns(table, _listed(time), chosen, notes)
        table = _without_empty_rows(table, parts)
        reader = ValueReader(table, decimal, _gap_spellings(na_values), censored, keep_codes, notes)
        chosen = chosen or _value_columns(reader, parts, notes)
        times = read_times(table, parts, date_order, date_format, notes)
        values = pd.DataFrame({table.label(column): reader.read(column) for column in chosen})
        groups = _group_labels(table)
        if groups is not None and not parts:
            times = pd.Index(values.groupby(groups).cumcount(), name="step")
        frame = spread(
            values, times, groups, duplicates, lambda a, b: _repeated(table, parts, a, b)
        )
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    units = {table.label(c): table.units[c] for c in chosen if not is_missing(table.units[c])}
    frame.attrs = {"notes": notes, "units": units if groups is None else {}}
    for note in notes:
        warnings.warn(f"{name}: {note}", ReadWarning, stacklevel=2)
    return frame


def _listed(names: object) -> list[str]:
    if names is None:
        return []
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return [str(name) for name in names] if several else [str(names)]  # type: ignore[attr-defined]


def _gap_spellings(na_values: object) -> list[str]:
    """Each value as given, and the items of a list such as "-9999,-999"; "-99,9" is one number."""
    given = [text.strip() for text in _listed(na_values)]
    lists = [
        text
        for text in given
        if not (
            text.count(",") == 1
            and text.lstrip("-").replace(",", "").isdigit()
            and len(text.split(",")[1]) < 3
        )
    ]
    return given + [item.strip() for text in lists for item in text.split(",")]


def _time_columns(
    table: Table, named: list[str], chosen: list[int], notes: list[str]
) -> dict[str, int]:
    if named == ["none"] and "none" not in table.names:
        return {}
    if named:
        return named_time(table, table.find_all(named, "--time"))
    free = [c for c in range(len(table.names)) if c not in table.groups and any(table.cells[:, c])]
    parts = (
        find_time(table, [c for c in free if c not in chosen] + chosen[:1], bool(table.groups))
        if free
        else {}
    )
    parts = {} if set(parts.values()) & set(chosen) else parts
    if not parts and len(free) > 1:
        notes.append("found no time column, so each row is one step; --time names one")
    for column in parts.values():
        if len(parts) == 1 and table.names[column] and not time_part(table.names[column]):
            notes.append(f"took column {quote(table.label(column))} for the time; see --time")
    return parts


def _without_empty_rows(table: Table, parts: dict[str, int]) -> Table:
    """Drop rows of nothing but gaps that have no time either, such as "NA,NA"."""
    if not parts:
        return table
    first = table.cells[:, next(iter(parts.values()))]
    blanks = [cell for cell in set(first) if len(cell) < 8 and is_missing(cell)]
    keep = np.ones(len(first), bool)
    for row in np.flatnonzero(np.isin(first, blanks)):
        keep[row] = not all(map(is_missing, table.cells[row]))
    return dataclasses.replace(table, cells=table.cells[keep], numbers=table.numbers[keep])


def _value_columns(reader: ValueReader, parts: dict[str, int], notes: list[str]) -> list[int]:
    table, chosen = reader.table, []
    left: dict[str, list[str]] = {}
    for column, name in enumerate(table.names):
        if column in parts.values() or column in table.groups:
            continue
        if not name and not any(table.cells[:, column]):
            continue
        if not reader.holds_numbers(column):
            reason = "text"
        elif parts and column == 0 and is_row_counter(table, column):
            reason = "row numbers"
        elif (
            "date" in parts
            and len(name) > 2
            and time_part(name) in ("year", "month")
            and name.isalpha()
        ):
            reason = "part of the date"
        else:
            chosen.append(column)
            continue
        left.setdefault(reason, []).append(table.label(column))
    if not chosen:
        for label in left.get("text", [])[:1]:
            column = table.find(label, "--columns")
            cell = next(cell for cell in table.cells[:, column] if not reader.is_gap(cell))
            raise ValueError(
                f"there is no numeric column beside the time; {reader.where(column, cell)} is "
                "text: check --separator, --time and --na-values"
            )
        raise ValueError(
            "there is no numeric column beside the time: check --separator, or give --time none"
        )
    for reason, labels in left.items():
        notes.append(f"left out {listing(labels, 30)} ({reason}); see --columns and --by")
    return chosen


def _group_labels(table: Table) -> np.ndarray | None:
    if not table.groups:
        return None
    for column in table.groups:
        if (empty := table.cells[:, column] == "").any():
            raise ValueError(
                f"row {table.numbers[np.argmax(empty)]} has no {quote(table.label(column))}: "
                "fill it in, or group by another column with --by"
            )
    return np.array([" / ".join(row) for row in table.cells[:, table.groups]], dtype=object)


def _repeated(table: Table, parts: dict[str, int], first: int, second: int) -> str:
    time = quote(" ".join(table.cells[second, list(parts.values())]))
    keys = list(zip(*(table.cells[:, c] for c in (*parts.values(), *table.groups)), strict=True))
    # A column of few labels that makes every row unique is probably the station.
    telling = [
        table.label(column)
        for column in np.flatnonzero(table.cells[first] != table.cells[second])[:10]
        if len(set(table.cells[:, column])) <= len(keys) / 2
        and len(set(zip(keys, table.cells[:, column], strict=True))) == len(keys)
    ]
    return (
        f"row {table.numbers[second]} repeats the time {time} of row {table.numbers[first]}: give "
        f"--by {quote(telling[0]) if telling else 'COLUMN'} if they belong to different series, "
        f"or merge them with --duplicates {'|'.join(DUPLICATE_RULES)}"
    )
