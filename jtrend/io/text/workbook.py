"""The cells of an .xlsx sheet, as the text that a CSV file would hold."""

import datetime
import io
import warnings
import zipfile
from typing import Any

from ...support.extras import require
from .. import limits
from ..words import listing, quote
from .cells import Cells

# The XML of a sheet takes several times the bytes of the same table as text.
_MARKUP_FACTOR = 4


def read_workbook(content: bytes, sheet: str | None, notes: list[str]) -> Cells:
    """The named sheet, or the first that holds numbers."""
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
            title, rows = _first_table([page for page in book if sheet in (None, page.title)])
    except Exception as error:  # a damaged archive fails in as many ways as it has parts
        raise ValueError(unreadable.format(quote(error))) from None
    if sheet is not None and sheet not in titles:
        raise ValueError(f"there is no sheet {quote(sheet)}: --sheet takes {listing(titles)}")
    if sheet is None and len(titles) > 1:
        notes.append(f"read sheet {quote(title)} of {listing(titles)}; --sheet picks another")
    return Cells(rows, list(range(1, len(rows) + 1)), separator=None)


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
