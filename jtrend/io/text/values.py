"""Turning columns of text into numbers, and stopping where their meaning is in doubt."""

import contextlib
import re

import numpy as np
import pandas as pd

from ..codes import suspect_codes
from ..words import is_missing, quote
from .numerals import CENSORED, NON_DETECT, groups_thousands, looks_like_number, marks, to_number
from .table import Table

CENSORED_RULES = ("limit", "half", "zero", "gap")
_MOST_NOTES = 20
_NOT_PLAIN = re.compile(r"[^-+.\deE\n]")


class ValueReader:
    """Reads the value columns of one table under one set of options."""

    def __init__(
        self,
        table: Table,
        decimal: str | None,
        na_values: list[str],
        censored: str | None,
        keep_codes: bool,
        bad_cells: str | None,
        notes: list[str],
    ) -> None:
        self.table, self.decimal, self.censored = table, decimal, censored
        self.keep_codes, self.bad_cells, self.notes = keep_codes, bad_cells, notes
        self.na_texts = {text.casefold() for text in na_values}
        codes = (to_number(text, (marks(text) or ".")[0]) for text in na_values)
        self.na_numbers = [code for code in codes if code is not None]
        self._table_marks: set[str] | None = None

    def is_gap(self, cell: str) -> bool:
        return is_missing(cell) or cell.casefold() in self.na_texts

    def holds_numbers(self, column: int) -> bool:
        """Whether numbers are common enough in a column for text in it to be a fault."""
        cells = self.table.cells[:, column]
        if _plain_numbers(cells) is not None:
            return True
        filled = [cell for cell in cells[:: max(1, len(cells) // 2000)] if not self.is_gap(cell)]
        numbers = sum(
            looks_like_number(cell) or bool(NON_DETECT.fullmatch(cell)) for cell in filled
        )
        return numbers >= len(filled) / 3

    def read(self, column: int) -> np.ndarray:
        """The values of a column, with NaN for gaps."""
        cells = self.table.cells[:, column]
        values = _plain_numbers(cells) if self.decimal != "," else None
        if values is None or (self.decimal is None and _may_be_grouped(cells)):
            codes, distinct = pd.factorize(cells)
            values = self._convert(column, list(distinct))[codes]
        values[np.isin(values, self.na_numbers)] = np.nan
        if not self.keep_codes:
            self._refuse_codes(column, values)
        return values

    def where(self, column: int, cell: str) -> str:
        row = self.table.numbers[np.argmax(self.table.cells[:, column] == cell)]
        return f"row {row}, column {quote(self.table.label(column))}: {quote(cell)}"

    def _convert(self, column: int, distinct: list[str]) -> np.ndarray:
        filled = [cell for cell in distinct if not self.is_gap(cell)]
        decimal = self.decimal or self._decimal_mark(column, filled)
        values = {}
        for cell in filled:
            try:
                values[cell] = self._value(column, cell, decimal)
            except ValueError:
                if self.bad_cells != "gap":
                    raise
        if bad := [cell for cell in filled if cell not in values]:
            self._note_bad_cells(column, bad)
        limits = [cell for cell in values if CENSORED.fullmatch(cell) or NON_DETECT.fullmatch(cell)]
        if len(limits) > 1 and self.censored != "gap":
            self.notes.append(
                f"column {quote(self.table.label(column))} has several detection limits: "
                "a limit that changes over time can pass for a trend"
            )
        return np.array([values.get(cell, np.nan) for cell in distinct], dtype=float)

    def _note_bad_cells(self, column: int, bad: list[str]) -> None:
        cells, label = self.table.cells[:, column], quote(self.table.label(column))
        rows = np.flatnonzero(pd.Index(cells).isin(bad))
        for row in rows[:_MOST_NOTES]:
            where = f"row {self.table.numbers[row]}, column {label}: {quote(cells[row])}"
            self.notes.append(f"{where} is not a number, and counts as a gap")
        if len(rows) > _MOST_NOTES:
            self.notes.append(f"column {label} has {len(rows) - _MOST_NOTES:,} more such cells")

    def _value(self, column: int, cell: str, decimal: str) -> float:
        if (value := to_number(cell, decimal)) is not None:
            return value
        bound = CENSORED.fullmatch(cell)
        limit = to_number(bound[2], decimal) if bound else None
        if limit is None and not NON_DETECT.fullmatch(cell):
            if looks_like_number(cell):
                raise ValueError(
                    f"{self.where(column, cell)} is not a number with the decimal mark "
                    f"{quote(decimal)}: use one mark throughout, and give it with --decimal"
                )
            raise ValueError(
                f"{self.where(column, cell)} is not a number: correct it, make it a gap with "
                "--na-values, or leave the column out with --columns"
            )
        rules = CENSORED_RULES if limit is not None else ("zero", "gap")
        if self.censored not in rules:
            raise ValueError(
                f"{self.where(column, cell)} is beyond a detection limit: "
                f"say what to use for it with --censored {'|'.join(rules)}"
            )
        if self.censored == "gap":
            return np.nan
        if limit is None or bound is None:
            return 0.0
        return (
            limit
            if bound[1] in ">≥"
            else limit * {"limit": 1, "half": 0.5, "zero": 0}[str(self.censored)]
        )

    def _decimal_mark(self, column: int, cells: list[str]) -> str:
        """The mark shown by the column, else by the table, else by the separator."""
        allowed = [marks(cell) for cell in cells]
        if "." in allowed or "," in allowed:
            return "." if allowed.count(".") >= allowed.count(",") else ","
        doubtful = next(
            (c for c, ok in zip(cells, allowed, strict=True) if ok and re.search("[.,]", c)), None
        )
        if doubtful is None:
            return "."
        mark, other = ".," if "." in doubtful else ",."
        if len(shown := self._marks_shown()) == 1:
            return next(iter(shown))
        separator, grouped = self.table.separator, groups_thousands(cells)
        if grouped and (mark == "," or separator == ";"):
            return other
        if (
            not grouped
            and (separator == ";") == (mark == ",")
            and (mark == "." or separator == ";")
        ):
            return mark
        if not grouped and separator in (",", ";"):
            value = to_number(doubtful, ".")
            self.notes.append(
                f"{self.where(column, doubtful)} was read as {value}; if not so, give --decimal ,"
            )
            return "."
        raise ValueError(
            f"{self.where(column, doubtful)} may have a decimal mark or a thousands separator: "
            "give --decimal . or --decimal ,"
        )

    def _marks_shown(self) -> set[str]:
        if self._table_marks is None:
            cells = self.table.cells.ravel()
            sample = set(cells[:: 1 + 2 * (len(cells) // 40_000)])
            # 01.1955 and 1955.01 are months, and say nothing about the decimal mark.
            numbers = (
                cell for cell in sample if not re.fullmatch(r"\d\d?\.\d{4}|\d{4}\.\d\d", cell)
            )
            self._table_marks = set(map(marks, numbers)) & {".", ","}
        return self._table_marks

    def _refuse_codes(self, column: int, values: np.ndarray) -> None:
        if len(found := suspect_codes(values)):
            raise ValueError(
                f"{self.where(column, self.table.cells[found[0], column])} looks like a "
                f"missing-value code: give --na-values {values[found[0]]:.15g} if it is one, "
                "or --keep-codes if it is a measurement"
            )


def _plain_numbers(cells: np.ndarray) -> np.ndarray | None:
    """The fast path, for a column of nothing but plain numbers and empty cells."""
    if not _NOT_PLAIN.search("\n".join(cells)):
        with contextlib.suppress(ValueError):
            return np.where(cells == "", "nan", cells).astype(float)
    return None


def _may_be_grouped(cells: np.ndarray) -> bool:
    text = "\n".join(cells) + "\n"
    return "." in text and not re.search(r"\.(?!\d{3}\n)|(?<![1-9])(?<!\d\d)0\.|\d{4}\.", text)
