"""Records as JSON and CSV, with names from users' files kept as text."""

import json
import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..support.terminal import printable

_FORMULA = re.compile(r"\s*[-=+@\uff0b\uff0d\uff1d\uff20]|[\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def _plain(value: Any) -> str | float | int | bool | None:
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int):
        return value
    return None if value is None or pd.isna(value) is True else str(value)


def to_json(records: list[dict[str, Any]]) -> str:
    """A JSON list with one record on each line. NaN and infinities are null."""
    lines = (json.dumps({key: _plain(value) for key, value in r.items()}) for r in records)
    return "[\n" + ",\n".join(lines) + "\n]"


def _csv_cell(value: Any) -> str:
    """One cell. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    value = _plain(value)
    if not isinstance(value, str):
        return "" if value is None else str(value)
    value = "'" * bool(_FORMULA.match(value)) + printable(value)
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value


def csv_line(values: Iterable[Any]) -> str:
    """One row of a CSV file."""
    return ",".join(map(_csv_cell, values))


def to_csv(records: list[dict[str, Any]]) -> str:
    """A table with a column for every field that any record has."""
    columns = list(dict.fromkeys(key for record in records for key in record))
    rows: list[list[Any]] = [
        columns,
        *([record.get(column) for column in columns] for record in records),
    ]
    return "\n".join(map(csv_line, rows))
