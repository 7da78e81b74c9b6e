"""A series in every cell of a grid, read in boxes of cells whatever the format."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...engine.timeline import ordered_timeline
from ..time.calendars import coarsen, full_grid
from .packing import Packing

Box = tuple[slice, ...]

BOX_VALUES = 4_000_000
_MOST_BOX_VALUES = 32_000_000


@dataclass(frozen=True)
class Stack:
    """One variable as a format stores it.

    Attributes:
        dims, shape, chunks: Of the grid, without time.
        times: In the order of the file.
        grid: An xarray Dataset of the coordinates, their bounds and the projection.
        mapping: The CF attribute `grid_mapping`, which names the projection in `grid`.
        read: Gives a box in runs of consecutive times: each run's name for messages, its stored
            numbers shaped (cell, time), and their packing.
    """

    name: str
    units: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    times: pd.Index
    grid: Any
    mapping: str
    read: Callable[[Box], Iterator[tuple[str, np.ndarray, Packing]]]
    files: tuple[Path, ...]
    notes: tuple[str, ...] = ()


def box_sides(shape: tuple[int, ...], chunks: tuple[int, ...], most: int) -> tuple[int, ...]:
    """The sides of a box of whole chunks with at most `most` cells, or else of one chunk."""
    sides, room = [], most // math.prod(chunks)
    for size, chunk in zip(reversed(shape), reversed(chunks), strict=True):
        count = -(-size // chunk)
        sides.append(min(size, chunk * max(1, min(count, room))))
        room //= count
    return tuple(reversed(sides))


def boxes(shape: tuple[int, ...], sides: tuple[int, ...]) -> list[Box]:
    """Boxes with these sides that cover `shape`."""
    cuts = (
        [slice(start, min(start + side, size)) for start in range(0, size, side)]
        for size, side in zip(shape, sides, strict=True)
    )
    return list(itertools.product(*cuts))


def box_shape(box: Box) -> tuple[int, ...]:
    return tuple(side.stop - side.start for side in box)


class Cube:
    """A stack's values on their calendar `times`: sorted, with skipped times put in as gaps."""

    def __init__(self, stack: Stack, codes: Sequence[float], keep_codes: bool) -> None:
        self.stack, self._codes, self._keep_codes = stack, codes, keep_codes
        if stack.times.has_duplicates:
            twice = stack.times[stack.times.duplicated()][0]
            raise ValueError(
                f"the time {twice} occurs more than once: give the right times with --dates, or "
                "average the repeats first"
            )
        timeline, order = ordered_timeline(stack.times)
        index = coarsen(timeline.labels)
        self.times = full_grid(index)
        places = np.arange(len(index))
        if len(self.times) > len(index):
            places = self.times.get_indexer(index)
        self._places = places if order is None else places[np.argsort(order)]
        self._outside = 0

    @property
    def sides(self) -> tuple[int, ...]:
        """Those of a box. If memory allows it holds whole chunks, so each is unpacked once."""
        shape, chunks, length = self.stack.shape, self.stack.chunks, len(self.times)
        chunks = tuple(map(min, shape, chunks))
        if math.prod(chunks) * length > _MOST_BOX_VALUES:
            return box_sides(chunks, (1,) * len(shape), _MOST_BOX_VALUES // length)
        return box_sides(shape, chunks, BOX_VALUES // length)

    @property
    def boxes(self) -> list[Box]:
        return boxes(self.stack.shape, self.sides)

    @property
    def notes(self) -> list[str]:
        """What the user should know about the boxes read so far."""
        notes = list(self.stack.notes)
        if self._outside:
            notes.append(f"{self._outside:,} values outside the declared valid range are gaps")
        return notes

    def read(self, box: Box) -> np.ndarray:
        """The cells of a box, shaped (cell, time), with NaN at gaps."""
        whole, done = None, 0
        for name, stored, packing in self.stack.read(box):
            values, outside = packing.unpack(stored, name, self._codes, self._keep_codes)
            self._outside += outside
            places = self._places[done : done + values.shape[1]]
            if np.array_equal(places, np.arange(len(self.times))):
                return values
            if whole is None:
                whole = np.full((len(self.times), len(values)), np.nan)
            whole[places], done = values.T, done + len(places)
        assert whole is not None
        return whole.T

    def lone_series(self) -> pd.DataFrame:
        """The series of a cube with one cell, as `read_series` gives a table's."""
        frame = pd.DataFrame(self.read(self.boxes[0]).T, self.times, [self.stack.name])
        frame.attrs["notes"] = self.notes
        return frame
