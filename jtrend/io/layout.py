"""Finding the table among titles, comments, a units row and footnotes."""

import re
from collections import Counter

import numpy as np

from . import limits
from .cells import COMMENT, Cells, is_datum
from .numerals import looks_like_number
from .table import Table
from .words import is_missing, month_number, quote, time_part

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/°%^µμ²³].*|\d+[sdn]|units?:?|deg.*|[ymd]{2,4}([-./]?[ymd]{2,4})*|pp[bmth]\w?"
    r"|[kcmn]?[mglswv][23]?|cfs|cms|ft|in|h?pa|mbar|[cfk]|utc",
    re.IGNORECASE,
)
_RULER = re.compile(r"[-=_+:| ]*[-=_]{3}[-=_+:| ]*")

Row = tuple[int, list[str]]


def find_table(cells: Cells, header: bool | None, grouped: bool, notes: list[str]) -> Table:
    """Tell the header, units and data of `cells` from what surrounds them."""
    rows = [row for row in zip(cells.numbers, cells.rows, strict=True) if not _is_blank(row[1])]
    if not rows:
        raise ValueError("there is no data: it needs a column of numbers")
    numeric = _numeric_columns(rows)
    if not numeric:
        raise ValueError(
            "there is no numeric column: check that it has rows of numbers, or give --separator"
        )
    plain = [row for row in rows if not _is_comment(row[1], numeric, grouped)]
    start = 1 if header else 0 if header is False else _first_data_row(plain, numeric)
    body = _without_footer(plain[start:], numeric, notes)
    if not body:
        raise ValueError("there are no rows of numbers under the header")
    width = Counter(len(row) for _, row in body[:1000]).most_common(1)[0][0]
    names, units = _header(plain[:start], numeric)
    if not names and header is None:
        names = _commented_header([row for number, row in rows if number < body[0][0]], width)
    for number, row in plain[:start]:
        if row is not names and len(row) > numeric[0] and is_datum(row[numeric[0]]):
            notes.append(f"row {number} was taken for a title; see --skip-rows and --no-header")
    kept = {number for number, _ in plain} if len(plain) < len(rows) else None
    if hidden := kept and [
        n for n, row in rows if n not in kept and n > body[0][0] and _count_data(row, numeric)
    ]:
        notes.append(
            f"left out {len(hidden):,} rows of numbers marked as comments, first row {hidden[0]}"
        )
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


def _is_blank(row: list[str]) -> bool:
    if row == [""]:
        return False  # how a single column spells a gap
    if row and row[0][:1].isalnum():
        return False
    return not any(row) or (len(row) > 1 and all(_RULER.fullmatch(cell) for cell in row if cell))


def _numeric_columns(rows: list[Row]) -> list[int]:
    """Columns that mostly hold numbers or dates, the time (or the nearest thing to it) first."""
    plain = [row for _, row in rows[:5000] if not COMMENT.match(row[0])] or [r for _, r in rows]
    sample = [row for row in plain[:400] if any(map(is_datum, row[:50]))] or plain[400:]
    sample = sample[len(sample) // 3 :]
    sample = sample[:: max(1, len(sample) // 40)]
    votes: Counter[int] = Counter()
    for row in sample:
        for column, cell in enumerate(row[:50]):
            if not is_missing(cell):
                votes[column] += 1 if is_datum(cell) or month_number(cell) else -1
    return sorted(column for column, vote in votes.items() if vote > 0)


def _is_comment(row: list[str], numeric: list[int], grouped: bool) -> bool:
    if not COMMENT.match(row[0]):
        return False
    # "#12" may be the name of a station.
    return (
        (0 in numeric and not grouped)
        or row[0][1:2] in ("", " ")
        or _count_data(row, numeric) < len(numeric) / 2
    )


def _count_data(row: list[str], numeric: list[int]) -> int:
    return sum(is_datum(row[column]) for column in numeric if column < len(row))


def _names_columns(row: list[str], numeric: list[int]) -> bool:
    """Whether a row names the columns, perhaps all but the first, rather than being a title."""
    filled = sum(map(bool, row))
    if filled == 1 and len(numeric) == 2:
        return not row[0] or (len(row) == 1 and " " not in row[0] and not time_part(row[0]))
    return filled >= len(numeric) - 1


def _is_header(row: list[str], numeric: list[int]) -> bool:
    return sum(map(bool, row)) >= len(numeric) and not _count_data(row, numeric)


def _lists_times(row: list[str]) -> bool:
    """Whether a row is a header of consecutive years, or of dates, after a label."""
    cells = [cell for cell in row[1:200] if is_datum(cell)]
    if len(cells) < 4 or is_datum(row[0]):
        return False
    if all(re.fullmatch(r"[12]\d{3}", cell) for cell in cells):
        return set(np.diff([int(cell) for cell in cells])) in ({1}, {-1}, {5}, {10})
    return not any(map(looks_like_number, cells))


def _first_data_row(rows: list[Row], numeric: list[int]) -> int:
    for position, (_, row) in enumerate(rows):
        key = row[numeric[0]] if numeric[0] < len(row) else ""
        after_header = position > 0 and _is_header(rows[position - 1][1], numeric)
        if _lists_times(row) and not any(_lists_times(r) for _, r in rows[position + 1 :][:1]):
            continue
        if is_datum(key) or (month_number(key) and sum(map(bool, map(month_number, row))) == 1):
            # A year or a date of export may stand above the header.
            below = [later for _, later in rows[position + 1 : position + 4]]
            lone = len(numeric) > 1 and sum(map(bool, row)) == 1
            if not (lone and any(_is_header(later, numeric) for later in below)):
                return position
        elif all(map(is_missing, row)) and len(row) == 1:
            return position
        elif after_header and _count_data(row, numeric) and not any(map(time_part, row)):
            # A first row with a fault must raise an error, not pass for the header.
            below = [later for _, later in rows[position + 1 : position + 30]]
            above = rows[position - 1][1]
            if not any(_is_header(later, numeric) for later in below) and any(
                map(time_part, above)
            ):
                return position
        elif position and key and is_missing(key) and _count_data(row, numeric):
            return position
    return len(rows)


def _header(above: list[Row], numeric: list[int]) -> tuple[list[str], list[str]]:
    """The names and the units among the rows above the data."""
    if not above:
        return [], []
    last = above[-1][1]
    if len(above) > 1 and not _count_data(last, numeric):
        for _, upper in reversed(above[-3:-1]):
            if sum(map(bool, upper)) < len(numeric) or len(upper) < len(last):
                continue
            filled = [cell for cell in last if cell]
            unitlike = [bool(_UNIT.fullmatch(cell)) or is_missing(cell) for cell in filled]
            timed, upper_timed = any(map(time_part, last)), any(map(time_part, upper))
            if all(unitlike) or (upper_timed and (not timed or any(unitlike))):
                return upper, last if len(last) == len(upper) else []
    return (last if _names_columns(last, numeric) else []), []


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
    while end and _is_footnote(body[end - 1][1], numeric):
        end -= 1
    if 0 < end < len(body):
        number, row = body[end]
        notes.append(
            f"left out the text under the table, from row {number}: {quote(' '.join(row).strip())}"
        )
    return body[:end]


def _is_footnote(row: list[str], numeric: list[int]) -> bool:
    first = next((cell for cell in row if cell), "")
    if all(map(is_missing, row)) or is_datum(first) or month_number(first):
        return False
    if len(numeric) == 1:
        return numeric == [0] and " " in first
    if not _count_data(row, numeric):
        return True
    key = row[numeric[0]] if numeric[0] < len(row) else ""
    totals = re.match(
        r"(?i)(grand )?(totals?|sum|mean|average|avg|median|min|max|std|source)\b", first
    )
    return bool(totals or first.endswith(":")) and not is_datum(key)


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
