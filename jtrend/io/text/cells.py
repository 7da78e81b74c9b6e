"""Splitting text into cells, with the separator found from the rows that hold numbers."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, pairwise

from .. import limits
from ..time.spellings import looks_like_date
from ..words import is_missing, quote
from .numerals import looks_like_number

COMMENT = re.compile(r"#(?!N/?A|NV|[A-Z/0]+!)|//|%\s*\w|%%")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}
_WORD = re.compile(r'"((?:[^"]|"")*)"|([^ \t]+)')
_PHRASE = re.compile(r'"((?:[^"]|"")*)"|([^ \t]+(?: [^ \t]+)*)')
_ONE_COLUMN = "\x1f"  # the ASCII unit separator, which no table holds


@dataclass
class Cells:
    """Rows of trimmed text, each with its row number in the file."""

    rows: list[list[str]]
    numbers: list[int]
    separator: str | None


def is_datum(cell: str) -> bool:
    return looks_like_number(cell) or looks_like_date(cell)


def split(text: str, separator: str | None, decimal: str | None, skip_rows: int) -> Cells:
    """The cells of `text` after its first `skip_rows` lines."""
    limits.check_shape(text.count("\n"), 1)
    lines = io.StringIO(text, newline=None).readlines()[skip_rows:]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE)):
        separator, lines[0] = separator or declared[1], "\n"
    separator = _SEPARATOR_NAMES.get(separator or "", separator) or _find_separator(lines, decimal)
    if len(separator) != 1 or separator in '"\r\n':
        raise ValueError(f"--separator takes one character, tab or space, not {quote(separator)}")
    if separator == " ":
        rows, numbers = _split_spaced(lines), list(range(1, len(lines) + 1))
    else:
        rows, numbers = _split_delimited(lines, separator, skip_rows)
    return Cells(rows, [number + skip_rows for number in numbers], separator)


def _split_delimited(
    lines: list[str], separator: str, skipped: int
) -> tuple[list[list[str]], list[int]]:
    # A lone quote in a comment must not swallow the rows below it.
    safe = (line.replace('"', "") if COMMENT.match(line) else line for line in lines)
    reader = csv.reader(safe, delimiter=separator, skipinitialspace=True)
    rows, numbers, start = [], [], 1
    unclosed = "row {} opens a quote that does not close: remove it, or pass it with --skip-rows"
    try:
        for row in reader:
            spanned = lines[start - 1 : reader.line_num]
            if len(spanned) > 1 and sum(line.count('"') for line in spanned) % 2:
                raise ValueError(unclosed.format(start + skipped))
            rows.append([cell.strip() for cell in row])
            numbers.append(start)
            start = reader.line_num + 1
    except csv.Error:
        if '"' in lines[start - 1]:
            raise ValueError(unclosed.format(start + skipped)) from None
        raise ValueError(
            f"row {start + skipped} holds an endless cell: check --separator"
        ) from None
    return rows, numbers


def _sample(lines: list[str]) -> list[str]:
    """Lines that hold digits, from far enough down that titles are outvoted."""
    kept = (line.strip("\n") for line in lines if not COMMENT.match(line.lstrip()))
    found = list(islice((line for line in kept if re.search(r"\d", line)), 400))
    return found[len(found) // 3 :]


def _find_separator(lines: list[str], decimal: str | None) -> str:
    sample = _sample(lines)
    bare = [re.sub(r'"[^"]*"', "", line) for line in sample]
    for separator in ";|\t":
        if sum(separator in line for line in bare) > len(sample) / 2:
            aligned = separator == "\t" and len({line.count("\t") for line in bare}) > 1
            header = next((line for line in lines if "\t" in line), "")
            if aligned and all(line.count("\t") <= header.count("\t") for line in bare):
                aligned = False  # rows that only stop short
            padded = separator == "\t" and all(re.search(r",\t|\t,|,.*\t$", line) for line in bare)
            return "," if padded else " " if aligned else separator
    if _is_one_column(lines, sample, decimal):
        return _ONE_COLUMN
    if sum("," in line for line in bare) <= len(sample) / 2:
        return " "
    by_comma = [cell for line in bare for cell in line.split(",")]
    by_space = [cell for line in bare for cell in line.split()]
    return " " if _garbled(by_comma) and not _garbled(by_space) else ","


def _garbled(cells: list[str]) -> bool:
    broken = sum(
        bool(re.search(r"\d", cell)) and not is_datum(cell.strip()) for cell in cells[:2000]
    )
    return broken > len(cells[:2000]) / 20


def _is_one_column(lines: list[str], sample: list[str], decimal: str | None) -> bool:
    """Whether lines such as "2,63" or "1 120" are single numbers and not pairs."""
    whole = [line.strip().strip('"') for line in sample]
    if sum(map(looks_like_number, whole)) < 0.9 * len(whole):
        return False
    head = (line.strip().strip('"') for line in lines[:400])
    pairs = [re.split("[, ]", line) for line in head if looks_like_number(line)]
    if all(len(pair) == 1 for pair in pairs):
        return True
    above = ""
    for line in map(str.strip, lines):
        if looks_like_number(line.strip('"')):
            break
        above = line if not is_missing(line) else above
    if "," in above:
        return False
    firsts = [float(pair[0]) for pair in pairs if re.fullmatch(r"-?\d+", pair[0])]
    steps = [after - before for before, after in pairwise(firsts)]
    counts_rows = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    if above and len(above.split()) < 2:  # one name over two columns: only R's row numbers
        counts_rows = firsts == list(range(1, len(firsts) + 1))
    if counts_rows and all(len(pair) == 2 for pair in pairs):
        return False
    if above or decimal or len({len(pair) for pair in pairs}) > 1:
        return "," in "".join(whole) or len(above.split()) < 2
    if not any("," in line for line in whole):
        return False
    row = next(number for number, line in enumerate(lines, 1) if "," in line)
    raise ValueError(
        f"row {row}: {quote(lines[row - 1].strip())} may be one number or two: "
        "give --decimal , for one or --separator , for two"
    )


def _split_spaced(lines: list[str]) -> list[list[str]]:
    """Split at blanks. Where the columns are aligned, a blank field keeps its place."""
    lines = [line.rstrip().expandtabs() for line in lines]
    sample = _sample(lines)
    pattern = _WORD
    # Columns set off by wide gaps may hold single blanks, as in "Jan 1955" or "Lake Erie".
    phrases = [_tokens(_PHRASE, line) for line in sample]
    spaced = [cell for row in phrases for cell in row if " " in cell]
    if _usual_width(phrases) > 1 and spaced and all(map(_is_one_cell, spaced)):
        pattern = _PHRASE
    rows = [_tokens(pattern, line) for line in lines]
    width = _usual_width([_tokens(pattern, line) for line in sample])
    spans = None
    for position, (line, row) in enumerate(zip(lines, rows, strict=True)):
        if row and len(row) != width and not any(map(looks_like_number, row)):
            if len(names := _tokens(_PHRASE, line.lstrip("# "))) == width:
                rows[position] = names
        elif 0 < len(row) < width:
            spans = spans or _column_spans(pattern, sample, width)
            rows[position] = _place(pattern, line, spans) or row
    return rows


def _is_one_cell(phrase: str) -> bool:
    return looks_like_date(phrase) or not any(map(is_datum, phrase.split()))


def _tokens(pattern: re.Pattern[str], line: str) -> list[str]:
    return [quoted.replace('""', '"') or plain for quoted, plain in pattern.findall(line)]


def _usual_width(rows: list[list[str]]) -> int:
    counts = Counter(map(len, rows))
    return max((width for width in counts if counts[width] >= max(counts.values()) / 4), default=0)


def _column_spans(pattern: re.Pattern[str], lines: list[str], width: int) -> list[tuple[int, int]]:
    full = [row for line in lines if len(row := list(pattern.finditer(line))) == width]
    return [
        (min(cell.start() for cell in column), max(cell.end() for cell in column))
        for column in zip(*full, strict=True)
    ]


def _place(pattern: re.Pattern[str], line: str, spans: list[tuple[int, int]]) -> list[str] | None:
    """The cells of a short line, each under the one column it overlaps."""
    if "  " not in line:
        return None  # nothing shows that this line was aligned
    row = [""] * len(spans)
    for cell in pattern.finditer(line):
        under = [
            i for i, (start, end) in enumerate(spans) if start < cell.end() and cell.start() < end
        ]
        if len(under) != 1 or row[under[0]]:
            return None
        row[under[0]] = cell[1] or cell[2] or ""
    return row
