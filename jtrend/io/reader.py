"""`read_series`: a table as people save it, to a frame of series."""

import re
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from ..support.notices import ReadWarning
from .frames import DUPLICATE_RULES, spread
from .text.cells import split
from .text.layout import find_table
from .text.reshape import unfold
from .text.roles import group_labels, time_columns, value_columns, without_empty_rows
from .text.source import Source, decode, load
from .text.table import Table
from .text.values import CENSORED_RULES, ValueReader
from .text.workbook import read_workbook
from .time.of_rows import read_times
from .time.spellings import DATE_ORDERS
from .words import is_missing, listing, quote

Names = str | int | Iterable[str | int] | None


def read_series(
    path: Source,
    *,
    time: Names = None,
    columns: Names = None,
    by: Names = None,
    na_values: str | float | Iterable[str | float] | None = None,
    keep_codes: bool = False,
    censored: str | None = None,
    bad_cells: str | None = None,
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
        bad_cells: For other text among numbers, "stop" (the default) or "gap".
        duplicates: How to merge repeated times: "mean", "median", "sum", "min", "max",
            "first" or "last".
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/03.
        date_format: A `strptime` format for any other spelling, or "excel" for day numbers.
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
        ("--bad-cells", bad_cells, ("stop", "gap")),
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
        table = find_table(cells, header, bool(by), notes)
        table.groups = table.find_all(_listed(by), "--by")
        chosen = table.find_all(_listed(columns), "--columns")
        if grid or (time is None and not chosen):
            table = unfold(table, table.groups, grid, notes)
        if table.unfolded:
            time, chosen = None, [len(table.names) - 1]
            if isinstance(path, str | Path) and path != "-" and not table.groups:
                table.names[-1] = Path(path).stem
        parts = time_columns(table, _listed(time), chosen, notes)
        table = without_empty_rows(table, parts)
        reader = ValueReader(
            table, decimal, _gap_spellings(na_values), censored, keep_codes, bad_cells, notes
        )
        chosen = chosen or value_columns(reader, parts, notes)
        times = read_times(table, parts, date_order, date_format, notes)
        values = pd.DataFrame({table.label(column): reader.read(column) for column in chosen})
        groups = group_labels(table)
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
    """The items of lists such as "-9999,-999"; "-99,9" is one number with a decimal comma."""
    return [
        item.strip()
        for text in _listed(na_values)
        for item in ([text] if re.fullmatch(r"-?\d+,\d\d?", text) else text.split(","))
    ]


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
