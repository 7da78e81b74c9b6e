"""Finding the names and units of the columns, and the row where the data begins."""

import re

from ..words import is_missing, month_number, time_part
from .rowkinds import Row, count_data, is_header, lists_times, names_columns
from .tokens import is_datum, time_label

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/°%^µμ²³].*|\d+[sdn]|units?:?|deg.*|[ymd]{2,4}([-./]?[ymd]{2,4})*|pp[bmth]\w?"
    r"|[kcmn]?[mglswv][23]?|cfs|cms|ft|in|h?pa|mbar|[cfk]|utc",
    re.IGNORECASE,
)
_PROSE = {"the", "of", "from", "for", "is", "are", "was", "by", "with", "and", "at", "this", "see"}
_TOP = 300


def times_across(rows: list[Row]) -> tuple[int, list[int]] | None:
    """The number of a header row that lists times after some labels, and their columns."""
    width = max(sum(map(bool, row)) for _, row in rows[:_TOP])
    place = next(i for i, (_, row) in enumerate(rows) if 2 * sum(map(bool, row)) > width)
    number, row = rows[place]
    labels = {column: label for column, cell in enumerate(row) if (label := time_label(cell))}
    if len(labels) < 3 or any(is_datum(cell) for cell in row[: min(labels) or 1]):
        return None
    others = [cell for cell in row[min(labels) :] if is_datum(cell) and not time_label(cell)]
    years = [int(label) for label in labels.values() if label.isdecimal()]
    ordered = sorted(set(years)) in (years, years[::-1])
    below = [later for _, later in rows[place + 1 : place + 20]]
    alike = [all(c < len(later) and time_label(later[c]) for c in labels) for later in below]
    if others or not ordered or not below or (any(alike) and not lists_times(row)) or all(alike):
        return None
    return None if any(map(time_part, row[:1])) else (number, list(labels))


def first_data_row(rows: list[Row], numeric: list[int], width: int, spaced: bool) -> int:
    """The position of the first row of data, in a table of about `width` columns."""
    top = _past_short_rows(rows, numeric, width, spaced)
    for position in range(top, len(rows)):
        row = rows[position][1]
        key = row[numeric[0]] if numeric[0] < len(row) else ""
        after_header = position > 0 and is_header(rows[position - 1][1], numeric)
        below = [later for _, later in rows[position + 1 : position + 30]]
        if lists_times(row) and not any(map(lists_times, below[:1])):
            continue
        if is_datum(key) or (month_number(key) and sum(map(bool, map(month_number, row))) == 1):
            # A year or a date of export may stand above the header.
            lone = len(numeric) > 1 and sum(map(bool, row)) == 1
            if not (lone and any(is_header(later, numeric) for later in below[:3])):
                return position
        elif all(map(is_missing, row)) and len(row) == 1:
            return position
        elif after_header and count_data(row, numeric) and not any(map(time_part, row)):
            # A first row with a fault must raise an error, not pass for the header.
            labelled = key or any(map(time_part, rows[position - 1][1]))
            if labelled and not any(is_header(later, numeric) for later in below):
                return position
        elif position and key and is_missing(key) and count_data(row, numeric):
            return position
    return len(rows)


def _past_short_rows(rows: list[Row], numeric: list[int], width: int, spaced: bool) -> int:
    """Pass over facts about the station, which may be numbers, but do not fill a row."""
    for position, (_, row) in enumerate(rows[:_TOP]):
        if len(row) < width or (spaced and len(row) > width and _is_prose(row)):
            continue
        if count_data(row, numeric) and len(row) > width and spaced:
            continue  # perhaps a list of scale factors, or a sentence with a number
        above = [earlier for _, earlier in rows[:position]]
        if len(row) == width and is_header(row, numeric) and not is_datum(row[0]):
            # Rows that only stop short stand under a header of their own.
            return position
        short = spaced and all(3 * len(each) <= width or _is_prose(each) for each in above)
        return position if short else 0
    return 0


def _is_prose(row: list[str]) -> bool:
    return bool(_PROSE & set(row)) or row[-1].endswith((":", "..."))


def names_and_units(above: list[list[str]], numeric: list[int]) -> tuple[list[str], list[str]]:
    """The names and the units among the rows above the data."""
    if not above:
        return [], []
    last = above[-1]
    if len(above) > 1 and not count_data(last, numeric):
        for upper in reversed(above[-3:-1]):
            if sum(map(bool, upper)) < len(numeric) or len(upper) < len(last):
                continue
            filled = [cell for cell in last if cell]
            unitlike = [bool(_UNIT.fullmatch(cell)) or is_missing(cell) for cell in filled]
            timed, upper_timed = any(map(time_part, last)), any(map(time_part, upper))
            if all(unitlike) or (upper_timed and (not timed or any(unitlike))):
                return upper, last if len(last) == len(upper) else []
    return (last if names_columns(last, numeric) else []), []


def commented_names(
    comments: list[list[str]], first_row: list[str], numeric: list[int], spaced: bool
) -> tuple[list[str], list[str]]:
    """The names and units in the last comments above the data, if they have a cell per column."""
    found: list[list[str]] = []
    for row in [row for row in comments if any(cell.strip("#%/-=_* ") for cell in row)][:-3:-1]:
        first, sign_names_numbers = row[0].lstrip("#%/ "), first_row[0] in ("0", "1")
        names = [first, *row[1:]]
        if not first and len(row) != len(first_row):
            names = row[1:]
        elif not first and spaced and not sign_names_numbers:
            break  # one word too few: the sign is no name
        if len(names) != len(first_row) or any(map(is_datum, names)):
            break
        if spaced and _is_prose(names):
            break
        found.insert(0, names)
    if len(found) == 2:
        names, units = names_and_units(found, numeric)
        if units:
            return names, units
        if spaced and not all(found[1]):  # names that take two lines
            return [" ".join(filter(None, pair)) for pair in zip(*found, strict=True)], []
    return (found[-1] if found else []), []
