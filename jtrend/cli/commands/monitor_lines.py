"""Reading a live stream for `jtrend monitor -`: one `value` or `time,value` per line."""

import contextlib
import math
import re
import sys
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from ...io.words import is_missing, quote
from ...monitoring.clock import Position
from ...support.terminal import printable
from ..reading import ReaderOptions

OPTIONS = ("--decimal", "--separator", "--na-values", "--header", "--skip-rows", "--encoding")
_LONGEST_LINE = 4096
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def arriving(stream: Any) -> Iterator[list[bytes]]:
    """The complete lines of a binary stream, as many at a time as have arrived."""
    rest = b""
    while chunk := stream.read1(2**16):
        *lines, rest = (rest + chunk).split(b"\n")
        rest = rest[: _LONGEST_LINE + 1]
        if lines:
            yield lines
    if rest:
        yield [rest]


class LineParser:
    """Turns lines into times and values, and reports bad ones on standard error."""

    def __init__(self, options: ReaderOptions, count: int, last_time: Any) -> None:
        if unused := [name for name in options.given() if name not in OPTIONS]:
            raise ValueError(f"{unused[0]} is for files; standard input takes {' '.join(OPTIONS)}")
        if options.decimal not in (None, ".", ","):
            raise ValueError(f"--decimal takes . or , not {options.decimal!r}")
        self.encoding = options.encoding or "utf-8"
        try:
            if "\n".encode(self.encoding)[-1:] != b"\n":
                raise LookupError
        except LookupError:
            raise ValueError(f"cannot read lines in {self.encoding!r}: try utf-8") from None
        self.comma = options.decimal == ","
        named = {"tab": "\t", "space": " "}.get(options.separator or "", options.separator)
        self.separators = named or (";\t " if self.comma else ";\t, ")
        self.gaps = {code.strip() for text in options.na_values or [] for code in text.split(",")}
        self.gap_numbers = {float(code) for code in self.gaps if _NUMBER.fullmatch(code)}
        self.to_skip = options.skip_rows + bool(options.header)
        self.count, self.number = count, 0
        self.latest = _ordered(last_time)
        self.timed: bool | None = None  # the first good line decides whether lines have times
        self.replaying = False

    def parse(self, lines: list[bytes]) -> tuple[list[Any], list[float]]:
        """The times and values of these lines. A line without a time gets its position."""
        times, values = [], []
        for line in lines:
            self.number += 1
            text = line.decode(self.encoding, "replace").lstrip("\ufeff").strip(" \r")
            if self.number <= self.to_skip or text.startswith("#"):
                continue
            time, value = self._read(text)
            if time is None or self._is_new(time):
                times.append(Position(self.count) if time is None else time)
                values.append(value)
                self.count += 1
        return times, values

    def _read(self, text: str) -> tuple[Any, float]:
        separator = next((mark for mark in self.separators if mark in text), "\n")
        label, _, cell = (part.strip().strip('"') for part in text.rpartition(separator))
        time = _as_time(label) if label else None
        number = cell.replace(",", ".") if self.comma and "." not in cell else cell
        if len(text) > _LONGEST_LINE or (separator != " " and separator in label):
            return self._bad(text, "is not `value` or `time,value`")
        if is_missing(cell) or cell in self.gaps:
            return time, math.nan
        if not _NUMBER.fullmatch(number) or math.isinf(value := float(number)):
            return self._bad(text, "holds no finite number", time if self.timed else None)
        if self.timed is None:
            self.timed = time is not None
        if self.timed != (time is not None):
            return self._bad(text, "has other fields than the first value's line")
        return time, math.nan if value in self.gap_numbers else value

    def _bad(self, text: str, fault: str, time: Any = None) -> tuple[Any, float]:
        self._warn(f"{quote(text)} {fault}; treated as a gap")
        return time, math.nan

    def _is_new(self, time: Any) -> bool:
        """Whether a time lies after all before it, so that a log can be sent again on resuming."""
        moment = _ordered(time)
        try:
            old = bool(moment <= self.latest)
        except TypeError:  # plain labels, or times of different kinds, have no order
            old = False
        if old and not self.replaying:
            hint = " (for decimal commas, give --decimal ,)" if isinstance(time, int) else ""
            self._warn(f"time {time} is not after {self.latest}; skipping to a later one{hint}")
        self.replaying, self.latest = old, self.latest if old else moment
        return not old

    def _warn(self, text: str) -> None:
        print(f"warning: line {self.number}: {printable(text)}", file=sys.stderr, flush=True)


def _as_time(label: str) -> Any:
    if not _NUMBER.fullmatch(label) or math.isinf(float(label)):
        return label
    return int(label) if label.lstrip("+-").isdigit() else float(label)


def _ordered(time: Any) -> Any:
    """A number or a datetime for a time that has an order, else None."""
    if isinstance(time, int | float):
        return time
    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(str(time))
    return None
