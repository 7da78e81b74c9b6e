"""The cells of an .xlsx sheet, as the text that a CSV file would hold."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from ...support.extras import require
from .. import limits
from ..words import listing, quote
from .cells import Cells

# The XML of a sheet takes several times the bytes of the same table as text.
_MARKUP_FACTOR = 4
_NO_VALUE = re.compile(rb"(</f>|<f[^<>]*/>)\s*(<v ?/>|<v></v>)?\s*</c>")


def read_workbook(content: bytes, sheet: str | None, notes: list[str]) -> Cells:
    """The named sheet, or the first visible one that holds numbers."""
    openpyxl = require("openpyxl", "excel")
    unreadable = "this is not a readable .xlsx workbook ({}): save the table as .xlsx or CSV"
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    except zipfile.BadZipFile as error:
        raise ValueError(unreadable.format(error)) from None
    limits.check_bytes(unpacked // _MARKUP_FACTOR, "the workbook, unpacked,")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            titles = [page.title for page in book.worksheets]
            pages = [page for page in book if sheet in (None, page.title)]
            title, rows = _first_table([p for p in pages if p.sheet_state == "visible"] or pages)
            blank = _uncomputed(openpyxl, content, title, rows) if rows else []
    except Exception as error:  # a damaged archive fails in as many ways as it has parts
        raise ValueError(unreadable.format(quote(error))) from None
    if sheet is not None and sheet not in titles:
        raise ValueError(f"there is no sheet {quote(sheet)}: --sheet takes {listing(titles)}")
    if sheet is None and len(titles) > 1:
        notes.append(f"read sheet {quote(title)} of {listing(titles)}; --sheet picks another")
    if blank:
        notes.append(
            f"{len(blank):,} formulas have no stored value and count as gaps, first cell "
            f"{blank[0]}: open the workbook in a spreadsheet program and save it"
        )
    return Cells(rows, list(range(1, len(rows) + 1)), separator=None)


def _uncomputed(openpyxl: Any, content: bytes, title: str, rows: list[list[str]]) -> list[str]:
    """The cells with a formula but no value, which a program other than a spreadsheet wrote."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    if not any(map(_NO_VALUE.search, sheets)):
        return []
    page = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[title]
    page.reset_dimensions()
    return [
        cell.coordinate
        for cells, texts in zip(page.iter_rows(), rows, strict=False)
        for cell, text in zip(cells, texts, strict=False)
        if cell.data_type == "f" and not text
    ]


def _first_table(pages: list[Any]) -> tuple[str, list[list[str]]]:
    title = ""
    rows: list[list[str]] = []
    for page in pages:
        page.reset_dimensions()  # some writers store a wrong size, which would cut the table
        title, rows, cells = page.title, [], 0
        for row in page.iter_rows(values_only=True):
            rows.append([_text(value) for value in row])
            cells += len(row)
            limits.check_shape(len(rows), cells // len(rows))
        if sum(any(cell.lstrip("-")[:1].isdigit() for cell in row) for row in rows) > 2:
            break
    return title, rows


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        # Stored as a fraction of a day, a whole second may come back a millisecond short.
        nearest = (value + datetime.timedelta(milliseconds=500)).replace(microsecond=0)
        close = abs(nearest - value) <= datetime.timedelta(milliseconds=2)
        return (nearest if close else value).isoformat(" ")
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return str(value).strip()
