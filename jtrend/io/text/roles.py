"""What each column of a table is for: the time, a group, a series, or nothing."""

import dataclasses

import numpy as np

from ..time.columns import find_time, is_row_counter, named_time
from ..words import is_missing, listing, quote, time_part
from .table import Table
from .values import ValueReader


def time_columns(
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


def without_empty_rows(table: Table, parts: dict[str, int]) -> Table:
    """Drop rows of nothing but gaps that have no time either, such as "NA,NA"."""
    if not parts:
        return table
    first = table.cells[:, next(iter(parts.values()))]
    blanks = [cell for cell in set(first) if len(cell) < 8 and is_missing(cell)]
    keep = np.ones(len(first), bool)
    for row in np.flatnonzero(np.isin(first, blanks)):
        keep[row] = not all(map(is_missing, table.cells[row]))
    return dataclasses.replace(table, cells=table.cells[keep], numbers=table.numbers[keep])


def value_columns(reader: ValueReader, parts: dict[str, int], notes: list[str]) -> list[int]:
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


def group_labels(table: Table) -> np.ndarray | None:
    if not table.groups:
        return None
    for column in table.groups:
        if (empty := table.cells[:, column] == "").any():
            raise ValueError(
                f"row {table.numbers[np.argmax(empty)]} has no {quote(table.label(column))}: "
                "fill it in, or group by another column with --by"
            )
    return np.array([" / ".join(row) for row in table.cells[:, table.groups]], dtype=object)
