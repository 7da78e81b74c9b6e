"""Finding the names and units of the columns, and the row where the data begins."""

import re

from ..words import is_missing, month_number, time_part
from .rowkinds import Row, count_data, is_header, is_sentence, lists_times, names_columns
from .tokens import is_datum, time_label

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/°%^µμ²³].*|\d+[sdn]|units?:?|deg.*|[ymd]{2,4}([-./]?[ymd]{2,4})*|pp[bmth]\w?"
    r"|[kcmn]?[mglswv][23]?|cfs|cms|ft|in|h?pa|mbar|[cfk]|utc",
    re.IGNORECASE,
)
_PROSE = {"the", "of", "from", "for", "is", "are", "was", "by", "with", "and", "at", "this", "see"}
_TOP = 300


def times_across(rows: list[Row]) -> tuple[int, list[int]] | None:
    """The number of a header row that lists times beside some labels, and their columns."""
    width = max(sum(map(bool, row)) for _, row in rows[:_TOP])
    place = next(i for i, (_, row) in enumerate(rows) if 2 * sum(map(bool, row)) > width)
    number, row = rows[place]
    labels = {column: label for column, cell in enumerate(row) if (label := time_label(cell))}
    if len(labels) < 3 or any(map(is_datum, row[: min(labels)])):
        return None
    if 0 in labels and not lists_times(row[::-1]):  # unless the labels come last
        return None
    others = [cell for cell in row[min(labels) :] if is_datum(cell) and not time_label(cell)]
    years = [int(label) for label in labels.values() if label.isdecimal()]
    ordered = sorted(set(years)) in (years, years[::-1])
    below = [later for _, later in rows[place + 1 : place + 20]]
    alike = [all(c < len(later) and time_label(later[c]) for c in labels) for later in below]
    if others or not ordered or not below or (any(alike) and not lists_times(row)) or all(alike):
        return None
    # Under "year", the names are those of stations.
    return None if time_part(row[0]) and is_datum(below[0][0]) else (number, list(labels))


def first_data_row(rows: list[Row], numeric: list[int], width: int, spaced: bool) -> int:
    """The position of the first row of data, in a table of about `width` columns."""
    top = max(_past_short_rows(rows, numeric, width, spaced), _past_small_tables(rows, numeric))
    for position in range(top, len(rows)):
        row = rows[position][1]
        key = row[numeric[0]] if numeric[0] < len(row) else ""
        after_header = position > 0 and is_header(rows[position - 1][1], numeric)
        below = [later for _, later in rows[position + 1 : position + 30]]
        if lists_times(row) and not any(map(lists_times, below[:1])):
            continue
        if spaced and is_sentence(row, numeric) and (len(row) != width or not is_datum(key)):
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
    least = min(width, numeric[-1] + 1)
    for position, (_, row) in enumerate(rows[:_TOP]):
        if len(row) < least or (
            spaced and len(row) != width and is_sentence(row, numeric) and _is_prose(row)
        ):
            continue
        if is_header(row, numeric):
            return position
        above = (earlier for _, earlier in rows[:position])
        short = all(len(each) <= max(1, width / 3) or is_sentence(each, numeric) for each in above)
        return position if short else 0
    return 0


def _past_small_tables(rows: list[Row], numeric: list[int]) -> int:
    """Pass over a few rows of facts with a header of their own, if a blank line sets them off."""
    top = data = 0
    for position, (number, row) in enumerate(rows[: min(len(rows) - 10, 50)]):
        apart = position and number > rows[position - 1][0] + 1
        fresh = all(row != earlier for _, earlier in rows[:position])
        if (
            apart
            and fresh
            and data
            and is_header(row, numeric)
            and not is_header(rows[position + 2][1], numeric)
        ):
            top = position
        if (data := data + bool(count_data(row, numeric[:1]))) > 5:
            break
    return top


def _is_prose(row: list[str]) -> bool:
    return bool(_PROSE & set(row)) or row[-1].endswith((":", "..."))


def names_and_units(above: list[list[str]], numeric: list[int]) -> tuple[list[str], list[str]]:
    """The names and the units among the rows above the data."""
    if not above:
        return [], []
    last = above[-1]
    if len(above) > 1 and not count_data(last, numeric):
        for upper in reversed(above[-3:-1]):
            if sum(map(bool, upper)) < len(numeric) or any(last[len(upper) :]):
                continue
            filled = [cell for cell in last if cell]
            unitlike = [bool(_UNIT.fullmatch(cell)) or is_missing(cell) for cell in filled]
            timed, upper_timed = any(map(time_part, last)), any(map(time_part, upper))
            if all(unitlike) or (upper_timed and (not timed or any(unitlike))):
                return upper, last if len(last) >= len(upper) else []
    return (last if names_columns(last, numeric) else []), []


def commented_names(
    comments: list[list[str]], first_row: list[str], numeric: list[int], spaced: bool
) -> tuple[list[str], list[str]]:
    """The names and units in the last comments above the data, if they have a cell per column."""
    found: list[list[str]] = []
    for row in [row for row in comments if any(cell.strip("#%/-=_* ") for cell in row)][:-3:-1]:
        first, sign_names_numbers = row[0].lstrip("#%/ "), first_row[0] in ("0", "1")
        names = [first, *row[1:]]
        if not first and (len(row) != len(first_row)):
            names = row[1:]
        elif not first and spaced and not sign_names_numbers:
            break  # one word too few: the sign is no name
        if spaced and names and names[0].endswith(":"):  # as in "fields: year value"
            names = names[1:]
        if len(names) != len(first_row) or any(map(is_datum, names)):
            break
        if spaced and _is_prose(names):
            break
        found.insert(0, [name.rstrip(",") for name in names])
    if len(found) == 2:
        names, units = names_and_units(found, numeric)
        if units:
            return names, units
        if spaced and not all(found[1]):  # names that take two lines
            return [" ".join(filter(None, pair)) for pair in zip(*found, strict=True)], []
    return (found[-1] if found else []), []
