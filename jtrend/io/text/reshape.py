"""Tables with times across the top: year-by-month grids, and one series in each row."""

import re

import numpy as np

from ..time.columns import holds_months, holds_years
from ..time.spellings import looks_like_date
from ..words import listing, month_number, time_part
from .numerals import looks_like_number
from .table import Table

_YEAR = re.compile(r"(1[5-9]|2[0-3])\d\d")


def unfold(table: Table, keep: list[int], force_grid: bool, notes: list[str]) -> Table:
    """`table` with one row for each time. The columns in `keep` name groups, and stay."""
    free = [column for column in range(len(table.names)) if column not in keep]
    years = [c for c in free[:5] if time_part(table.names[c]) == "year"] or [
        c for c in free[:2] if holds_years(table, c) and not month_number(table.names[c])
    ]
    if force_grid and not (years and len(free) >= free.index(years[0]) + 13):
        raise ValueError("--grid needs a column of years followed by twelve columns of months")
    if years:
        after = [column for column in free if column > years[0]]
        part, seasons = _season_columns(table, after)
        if force_grid and not seasons:
            part, seasons = "month", {column: str(i) for i, column in enumerate(after[:12], 1)}
        if seasons:
            return _stack(table, keep, (years[0], "year"), (seasons, part), notes)
        if len(after) == 12 and not any(table.names):
            notes.append("read twelve yearly series; if the columns are months, give --grid")
        return table
    across = {
        c: table.names[c]
        for c in free
        if _YEAR.fullmatch(table.names[c])
        or (looks_like_date(table.names[c]) and not looks_like_number(table.names[c]))
    }
    if len(across) < max(2, len(free) / 2) or (free[0] in across and not keep):
        return table
    first = free[0]
    if first not in across and (
        holds_months(table, first)
        or (time_part(table.names[first]) == "month" and len(set(table.cells[:, first])) <= 12)
    ):
        return _stack(table, keep, (first, "month"), (across, "year"), notes)
    if any(
        time_part(table.names[c]) or looks_like_date(table.cells[0, c])
        for c in free
        if c not in across and c < 5
    ):
        return table  # stations with numbers for names
    labels = keep or [first]
    turned = _stack(table, labels, None, (across, "date"), notes)
    turned.groups = list(range(len(labels)))
    return turned


def _season_columns(table: Table, columns: list[int]) -> tuple[str, dict[int, str]]:
    names = [table.names[column] for column in columns]
    months = {
        c: str(number)
        for c, name in zip(columns, names, strict=True)
        if (number := month_number(name))
    }
    if len(months) >= 3 and len(set(months.values())) == len(months):
        return "month", months
    numbered = [name.lower().lstrip("m").lstrip("0") for name in names[:13]]
    counted = numbered[:12] == [str(month) for month in range(1, 13)] and numbered[12:] != ["13"]
    if counted or "".join(name[:1] for name in names[:12]).upper() == "JFMAMJJASOND":
        return "month", {column: str(month) for month, column in enumerate(columns[:12], 1)}
    if [name.lower().replace("tr", "") for name in names[:5]][:4] == [
        "q1",
        "q2",
        "q3",
        "q4",
    ] and "Q5" not in map(str.upper, names):
        return "quarter", {column: str(quarter) for quarter, column in enumerate(columns[:4], 1)}
    return "", {}


def _stack(
    table: Table,
    keep: list[int],
    down: tuple[int, str] | None,
    across: tuple[dict[int, str], str],
    notes: list[str],
) -> Table:
    """One row for each cell under the `across` columns, beside its group and its time."""
    labels, part = across
    beside = keep + ([down[0]] if down else [])
    unused = [
        table.label(column)
        for column in range(len(table.names))
        if column not in labels and column not in beside and any(table.cells[:, column])
    ]
    if unused:
        notes.append(f"times run across the table; left out the other columns {listing(unused)}")
    cells = np.column_stack(
        [
            np.repeat(table.cells[:, beside], len(labels), axis=0),
            np.tile(np.array(list(labels.values()), dtype=object), len(table.cells)),
            table.cells[:, list(labels)].ravel(),
        ]
    )
    names = [table.label(column) for column in keep] + ([down[1]] if down else []) + [part, "value"]
    if part == "month":
        _shift_water_years(cells, [int(month) for month in labels.values()], len(keep), notes)
    numbers = np.repeat(table.numbers, len(labels))
    return Table(
        names,
        cells,
        numbers,
        [""] * len(names),
        table.separator,
        groups=list(range(len(keep))),
        unfolded=True,
    )


def _shift_water_years(cells: np.ndarray, months: list[int], column: int, notes: list[str]) -> None:
    """In a row from October to September, the months before January belong to the year before."""
    drops = np.flatnonzero(np.diff(months) < 0)
    if len(drops) != 1 or not all(year.isdecimal() for year in cells[:, column]):
        return
    early = np.tile(np.arange(len(months)) <= drops[0], len(cells) // len(months))
    cells[early, column] = [str(int(year) - 1) for year in cells[early, column]]
    notes.append("the rows do not start in January: each was taken to end in the year it names")
