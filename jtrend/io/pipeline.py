"""The reader's steps, from a file's content to the frame of series."""

import dataclasses
import re
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .censoring import CENSORED_RULES, set_censoring
from .frames import DUPLICATE_RULES, series_names, spread
from .not_series import idle_columns
from .text.cells import Cells, split
from .text.layout import find_table
from .text.measurements import measure
from .text.packed import PARQUET_MARK, ZIP_MARK, parquet_text, unzip
from .text.reshape import unfold
from .text.roles import group_codes, repeated_time, time_columns, value_columns, without_empty_rows
from .text.source import decode
from .text.table import Table
from .text.values import ValueReader
from .text.workbook import read_workbook
from .time.of_rows import read_times
from .time.spellings import DATE_ORDERS
from .words import is_missing, listing, quote

Names = str | int | Iterable[str | int] | None


@dataclasses.dataclass(frozen=True)
class Options:
    """The keywords of `read_series`. `cautious` is for a frame that the user put together."""

    time: Names = None
    columns: Names = None
    by: Names = None
    na_values: object = None
    keep_codes: bool = False
    censored: str | None = None
    bad_cells: str | None = None
    duplicates: str | None = None
    date_order: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_rows: int = 0
    header: bool | None = None
    grid: bool = False
    aggregate: str | None = None
    year_start: int = 1
    min_coverage: float = 0.8
    cautious: bool = False

    def __post_init__(self) -> None:
        for option, value, allowed in (
            ("--censored", self.censored, CENSORED_RULES),
            ("--bad-cells", self.bad_cells, ("stop", "gap")),
            ("--duplicates", self.duplicates, DUPLICATE_RULES),
            ("--date-order", self.date_order, DATE_ORDERS),
            ("--decimal", self.decimal, (".", ",")),
        ):
            if value is not None and value not in allowed:
                raise ValueError(f"{option} takes {listing(list(allowed))}, not {quote(value)}")
        if self.skip_rows < 0:
            raise ValueError(f"--skip-rows takes 0 or more, not {self.skip_rows}")
        usual = (self.year_start, self.min_coverage) == (Options.year_start, Options.min_coverage)
        if self.aggregate is None and not usual:
            raise ValueError("--year-start and --min-coverage need --aggregate, such as year:max")


def read_frame(content: bytes | str, options: Options, stem: str | None = None) -> pd.DataFrame:
    """The series in a file. A grid of one series is named `stem`."""
    notes: list[str] = []
    table, chosen = _table(content, options, notes)
    named, time = options.columns is not None and bool(chosen), options.time
    if table.unfolded:
        time, chosen = None, [len(table.names) - 1]
        table.names[-1] = stem if stem and not table.groups else table.names[-1]
    parts = time_columns(table, _listed(time), chosen, notes)
    table = without_empty_rows(table, parts)
    reader = ValueReader(
        table, options.decimal, _gap_spellings(options.na_values), options.censored,
        options.keep_codes, options.bad_cells, notes,
    )  # fmt: skip
    chosen = chosen or value_columns(reader, parts, notes)
    times = read_times(table, parts, options.date_order, options.date_format, notes)
    groups, labels = group_codes(table)
    if labels is not None and not parts:
        times = pd.Index(pd.Series(groups).groupby(groups).cumcount(), name="step")
    found = measure(
        reader, chosen, [*parts.values(), *table.groups], times, groups, options.cautious
    )
    repeated = partial(repeated_time, table, parts)
    index, values, signs = spread(
        found.values, found.signs, times, groups, options.duplicates, repeated
    )
    if signs is not None and options.duplicates in ("mean", "sum"):
        notes.append(f"a {options.duplicates} that takes in a detection limit is itself a limit")
    names = series_names(labels, [table.label(column) for column in chosen])
    frame = pd.DataFrame(values, index, names, copy=False)
    reasons = {i: why for i in range(len(names)) if (why := found.reasons.get(i % len(chosen)))}
    reasons = {} if named else idle_columns(values, signs) | reasons
    units = {table.label(c): table.units[c] for c in chosen if not is_missing(table.units[c])}
    frame.attrs = {
        "notes": notes,
        "units": units if labels is None else {},
        "not_series": {names[place]: reasons[place] for place in sorted(reasons)},
        "changing_limit": [names[place] for place in np.flatnonzero(found.changing)],
    }
    set_censoring(frame, signs)
    return frame if options.aggregate is None else _aggregated(frame, options)


def _table(content: bytes | str, options: Options, notes: list[str]) -> tuple[Table, list[int]]:
    """The table with a row for each time, and the columns that the user chose."""
    cells, header = _cells(content, options, notes)
    table = find_table(cells, header, bool(options.by), notes)
    table.groups = table.find_all(_listed(options.by), "--by")
    wanted = _listed(options.columns)
    turn = partial(unfold, table, options.grid, options.duplicates is not None, notes)
    try:
        chosen = table.find_all(wanted, "--columns")
    except ValueError:
        # Where each row is a series, the names are those of rows.
        if options.time is not None or not (turned := turn()).unfolded or not turned.groups:
            raise
        codes, labels = group_codes(turned)
        series = dataclasses.replace(turned, names=labels or []).find_all(wanted, "--columns")
        rows = np.isin(codes, series)
        turned.cells, turned.numbers = turned.cells[rows], turned.numbers[rows]
        return turned, series
    return turn() if options.grid or (options.time is None and not chosen) else table, chosen


def _cells(content: bytes | str, options: Options, notes: list[str]) -> tuple[Cells, bool | None]:
    """The cells of a file, and whether their first row is known to hold the names."""
    sheet, skip = options.sheet, options.skip_rows
    zipped = isinstance(content, bytes) and content.startswith(ZIP_MARK)
    if (
        isinstance(content, bytes)
        and zipped
        and (inner := unzip(content, sheet, notes)) is not None
    ):
        content, sheet = inner, None
    if isinstance(content, bytes) and content.startswith(ZIP_MARK):
        cells = read_workbook(content, sheet, notes)
        del cells.rows[:skip], cells.numbers[:skip]
        return cells, options.header
    if sheet is not None:
        raise ValueError("--sheet is for .xlsx workbooks and zips, and this is none: leave it out")
    if isinstance(content, bytes) and content.startswith(PARQUET_MARK) and b"\x00" in content:
        return split(parquet_text(content), ",", ".", 0), True
    text = decode(content, options.encoding, notes) if isinstance(content, bytes) else content
    return split(
        text.removeprefix("\ufeff"), options.separator, options.decimal, skip
    ), options.header


def _aggregated(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    from .aggregation import aggregate  # loads JAX, which reading alone does without
    from .time.periods import parse_request

    period: Any
    period, statistic = parse_request(str(options.aggregate))
    result, lenient = (
        aggregate(frame, period, statistic, year_start=options.year_start, min_coverage=share)
        for share in (options.min_coverage, 0)
    )
    if short := int((result.isna().to_numpy() & lenient.notna().to_numpy()).sum()):
        result.attrs["notes"] = [
            *frame.attrs["notes"],
            f"{short:,} {period}s have too few values and are gaps; see --min-coverage",
        ]
    return result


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
