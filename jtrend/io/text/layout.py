"""Finding the table among titles, comments, a units row and footnotes."""

import re
from collections import Counter

import numpy as np

from .. import limits
from ..words import is_missing, month_number, quote, time_part
from .cells import COMMENT, Cells, is_datum
from .rowkinds import (
    Row,
    count_data,
    is_blank,
    is_comment,
    is_footnote,
    is_header,
    lists_times,
    names_columns,
    numeric_columns,
)
from .table import Table

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/°%^µμ²³].*|\d+[sdn]|units?:?|deg.*|[ymd]{2,4}([-./]?[ymd]{2,4})*|pp[bmth]\w?"
    r"|[kcmn]?[mglswv][23]?|cfs|cms|ft|in|h?pa|mbar|[cfk]|utc",
    re.IGNORECASE,
)


def find_table(cells: Cells, header: bool | None, grouped: bool, notes: list[str]) -> Table:
    """Tell the header, units and data of `cells` from what surrounds them."""
    rows = [row for row in zip(cells.numbers, cells.rows, strict=True) if not is_blank(row[1])]
    if not rows:
        raise ValueError("there is no data: it needs a column of numbers")
    numeric = numeric_columns(rows)
    if not numeric:
        raise ValueError(
            "there is no numeric column: check that it has rows of numbers, or give --separator"
        )
    plain = [row for row in rows if not is_comment(row[1], numeric, grouped)]
    start = 1 if header else 0 if header is False else _first_data_row(plain, numeric)
    body = _without_footer(plain[start:], numeric, notes)
    if not body:
        raise ValueError("there are no rows of numbers under the header")
    width = Counter(len(row) for _, row in body[:1000]).most_common(1)[0][0]
    names, units = _header(plain[:start], numeric)
    if not names and header is None:
        names = _commented_header([row for number, row in rows if number < body[0][0]], width)
    _note_doubtful_rows(rows, plain, start, names, numeric, notes)
    body = [row for row in body if row[1] != names]  # files joined end to end repeat the header
    if names and len(names) == width - 1 and _has_row_names(names, body, cells.separator):
        names = ["", *names]
    width = len(names) or max(len(row) for _, row in body)
    table = _rectangle(body, width, cells.separator, notes)
    units = [unit.strip("()[]") for unit in units] + [""] * width
    numbers = np.array([number for number, _ in body])
    return Table(
        _distinct(names or [""] * width, notes), table, numbers, units[:width], cells.separator
    )


def _note_doubtful_rows(
    rows: list[Row],
    plain: list[Row],
    start: int,
    names: list[str],
    numeric: list[int],
    notes: list[str],
) -> None:
    """Name the rows that were passed over although they might be part of the table."""
    one_column = len(plain[start][1]) == 1
    for number, row in plain[:start]:
        word = one_column and len(row) == 1 and " " not in row[0]
        if row is not names and (word or (len(row) > numeric[0] and is_datum(row[numeric[0]]))):
            notes.append(f"row {number} was taken for a title; see --skip-rows and --header")
    if len(plain) < len(rows):
        kept, first = {number for number, _ in plain}, plain[start][0]
        hidden = [n for n, row in rows if n not in kept and n > first and count_data(row, numeric)]
        if hidden:
            notes.append(f"left out rows of numbers marked as comments, first row {hidden[0]}")
    if one_column:
        numbers = np.array([number for number, _ in rows if number >= plain[start][0]])
        if len(skips := np.flatnonzero(np.diff(numbers) > 1)):
            notes.append(
                f"skipped blank rows, first row {numbers[skips[0]] + 1}; write NA for a gap"
            )


def _first_data_row(rows: list[Row], numeric: list[int]) -> int:
    for position, (_, row) in enumerate(rows):
        key = row[numeric[0]] if numeric[0] < len(row) else ""
        after_header = position > 0 and is_header(rows[position - 1][1], numeric)
        if lists_times(row) and not any(lists_times(r) for _, r in rows[position + 1 :][:1]):
            continue
        if is_datum(key) or (month_number(key) and sum(map(bool, map(month_number, row))) == 1):
            # A year or a date of export may stand above the header.
            below = [later for _, later in rows[position + 1 : position + 4]]
            lone = len(numeric) > 1 and sum(map(bool, row)) == 1
            if not (lone and any(is_header(later, numeric) for later in below)):
                return position
        elif all(map(is_missing, row)) and len(row) == 1:
            return position
        elif after_header and count_data(row, numeric) and not any(map(time_part, row)):
            # A first row with a fault must raise an error, not pass for the header.
            below = [later for _, later in rows[position + 1 : position + 30]]
            labelled = key or any(map(time_part, rows[position - 1][1]))
            if labelled and not any(is_header(later, numeric) for later in below):
                return position
        elif position and key and is_missing(key) and count_data(row, numeric):
            return position
    return len(rows)


def _header(above: list[Row], numeric: list[int]) -> tuple[list[str], list[str]]:
    """The names and the units among the rows above the data."""
    if not above:
        return [], []
    last = above[-1][1]
    if len(above) > 1 and not count_data(last, numeric):
        for _, upper in reversed(above[-3:-1]):
            if sum(map(bool, upper)) < len(numeric) or len(upper) < len(last):
                continue
            filled = [cell for cell in last if cell]
            unitlike = [bool(_UNIT.fullmatch(cell)) or is_missing(cell) for cell in filled]
            timed, upper_timed = any(map(time_part, last)), any(map(time_part, upper))
            if all(unitlike) or (upper_timed and (not timed or any(unitlike))):
                return upper, last if len(last) == len(upper) else []
    return (last if names_columns(last, numeric) else []), []


def _commented_header(above: list[list[str]], width: int) -> list[str]:
    """The last comment above the data, if it has a cell for each column."""
    for row in above[-1:]:
        first = row[0].lstrip("#%/ ")
        for names in ([first, *row[1:]], row[1:] if not first else []):
            if len(names) == width and not any(map(is_datum, names)):
                return names
    return []


def _has_row_names(names: list[str], body: list[Row], separator: str | None) -> bool:
    """R leaves the column of row names out of the header."""
    counted = [row[0] for _, row in body[:3]] == ["1", "2", "3"][: len(body)]
    if not any(row[-1] for _, row in body):
        return False  # every row ends in a separator
    return separator == " " or counted or not any(map(time_part, names))


def _without_footer(body: list[Row], numeric: list[int], notes: list[str]) -> list[Row]:
    end = len(body)
    while end and is_footnote(body[end - 1][1], numeric):
        end -= 1
    if 0 < end < len(body):
        number, row = body[end]
        notes.append(
            f"left out the text under the table, from row {number}: {quote(' '.join(row).strip())}"
        )
    return body[:end]


def _rectangle(body: list[Row], width: int, separator: str | None, notes: list[str]) -> np.ndarray:
    limits.check_shape(len(body), width)
    cells = np.full((len(body), width), "", dtype=object)
    short = []
    for position, (number, row) in enumerate(body):
        if len(row) > width:
            extra = [cell for cell in row[width:] if cell]
            if extra and not COMMENT.match(extra[0]):
                raise ValueError(
                    f"row {number} has {len(row)} cells but the header has {width}: quote the "
                    "cells that hold the separator, or give --separator or --skip-rows"
                )
        elif len(row) < width:
            if separator == " " and len(row) > 1 and position < len(body) - 1:
                raise ValueError(
                    f"row {number} has {len(row)} of {width} cells, and nothing shows which are "
                    "missing: write NA for each, or give --separator"
                )
            short.append(number)
        cells[position, : len(row)] = row[:width]
    if short and separator is not None:
        notes.append(f"{len(short):,} rows stop short, first row {short[0]}: the rest are gaps")
    return cells


def _distinct(names: list[str], notes: list[str]) -> list[str]:
    seen: dict[str, None] = {}
    result = []
    for column, name in enumerate(names, 1):
        name = given = re.sub(r"\s*\n\s*", " ", name)
        while name and name in seen:
            name = f"{name} (column {column})"
        if name != given and len(given) > 1:
            notes.append(f"the name {quote(given)} is repeated: column {column} is {quote(name)}")
        seen[name] = None
        result.append(name)
    return result
