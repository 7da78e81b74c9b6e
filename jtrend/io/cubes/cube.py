"""A series in every cell of a grid, read in boxes of cells whatever the format."""

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...engine.timeline import ordered_timeline
from ..frames import regrid
from ..time.periods import Periods
from .boxes import Box, box_sides, cell_count, cut
from .packing import Packing

Run = tuple[str, np.ndarray, Packing]
"""Consecutive times of a box: a name for messages, numbers shaped (cell, time), their packing."""

BOX_VALUES = 4_000_000
_MOST_BOX_VALUES = 16_000_000


@dataclass(frozen=True)
class Stack:
    """One variable as a format stores it.

    Attributes:
        dims, shape, chunks: Of the grid, without time.
        times: In the order of the file.
        grid: An xarray Dataset of the coordinates, their bounds and the projection.
        mapping: The CF attribute `grid_mapping`, which names the projection in `grid`.
        read: Gives all times of a box, in runs.
    """

    name: str
    units: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    times: pd.Index
    grid: Any
    mapping: str
    read: Callable[[Box], Iterator[Run]]
    files: tuple[Path, ...]
    notes: tuple[str, ...] = ()


class Cube:
    """A stack's values on their calendar `times`: sorted, with skipped times put in as gaps.

    With `periods`, each series is aggregated to those.
    """

    def __init__(
        self, stack: Stack, codes: Sequence[float], keep_codes: bool, periods: Periods | None
    ) -> None:
        self.stack, self._periods = stack, periods
        self._codes, self._keep_codes, self._outside = codes, keep_codes, 0
        if periods is None:
            self.times, self._places = _calendar(stack.times)
        else:
            self.times, self._places = periods.index, np.arange(len(stack.times))
        self._length = int(self._places.max()) + 1
        shape, chunks = stack.shape, tuple(map(min, stack.shape, stack.chunks))
        region = box_sides(shape, chunks, BOX_VALUES // self._length)
        self._regions = cut(tuple(slice(0, size) for size in shape), region)
        self.sides = region
        """Those of a box: whole chunks, or a part of one where it is too large for the memory."""
        if math.prod(region) * self._length > _MOST_BOX_VALUES:
            self.sides = box_sides(region, (1,) * len(shape), BOX_VALUES // self._length)
        self.boxes = [box for each in self._regions for box in cut(each, self.sides)]

    @property
    def notes(self) -> list[str]:
        """What the user should know about the values last read."""
        notes = list(self.stack.notes)
        if self._outside:
            notes.append(f"values outside the declared valid range are gaps: {self._outside:,}")
        return notes

    def blocks(self, scratch: Path | None = None) -> Iterator[np.ndarray]:
        """The cells of each box, shaped (cell, time), with NaN at gaps.

        Each chunk is unpacked once. One that holds several boxes waits in the folder `scratch`.
        """
        self._outside = 0
        for region in self._regions:
            if len(boxes := cut(region, self.sides)) == 1:
                yield self._values(self.stack.read(region))
            else:
                yield from map(self._values, _through_disk(self.stack.read(region), boxes, scratch))

    def _values(self, runs: Iterable[Run]) -> np.ndarray:
        whole, done = None, 0
        for name, stored, packing in runs:
            values, outside = packing.unpack(stored, name, self._codes, self._keep_codes)
            self._outside += outside
            places = self._places[done : done + values.shape[1]]
            if np.array_equal(places, np.arange(self._length)):
                whole = values.T
                continue
            if whole is None:
                whole = np.full((self._length, len(values)), np.nan)
            whole[places], done = values.T, done + len(places)
        assert whole is not None
        return whole.T if self._periods is None else self._periods.reduce(whole.T)

    def lone_series(self) -> pd.DataFrame:
        """The series of a cube with one cell, as `read_series` gives a table's."""
        frame = pd.DataFrame(next(self.blocks()).T, self.times, [self.stack.name])
        frame.attrs["notes"] = self.notes
        return frame


def _calendar(times: pd.Index) -> tuple[pd.Index, np.ndarray]:
    """The full calendar of these times, and the place of each on it."""
    if times.has_duplicates:
        raise ValueError(
            f"the time {times[times.duplicated()][0]} occurs more than once: give the right times "
            "with --dates, or merge the repeats with --aggregate"
        )
    timeline, order = ordered_timeline(times)
    calendar, places = regrid(timeline.labels)
    return calendar, places if order is None else places[np.argsort(order)]


def _through_disk(
    runs: Iterable[Run], boxes: list[Box], folder: Path | None
) -> Iterator[list[Run]]:
    """The runs of a region, cut up into those of its boxes, whose cells follow each other."""
    with tempfile.TemporaryFile(dir=folder) as file:
        written, first = [], 0
        for name, stored, packing in runs:
            written.append((name, packing, file.tell(), stored.dtype, stored.shape[1]))
            file.write(stored.tobytes())
        for count in map(cell_count, boxes):
            own = []
            for name, packing, start, dtype, length in written:
                file.seek(start + first * length * dtype.itemsize)
                stored = np.frombuffer(file.read(count * length * dtype.itemsize), dtype)
                own.append((name, stored.reshape(count, length), packing))
            yield own
            first += count
