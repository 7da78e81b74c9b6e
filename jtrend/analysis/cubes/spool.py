"""Cells' results on disk, until what depends on the whole map is known."""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np

from ...engine.status import Status


def blanks(name: str, count: int, dtype: np.dtype) -> np.ndarray:
    """What the map of this name holds for cells without any value."""
    if name.endswith("status"):
        return np.full(count, Status.ALL_GAPS, dtype)
    return np.full(count, np.nan if dtype.kind == "f" else 0, dtype)


class Spool(ExitStack):
    """Columns of equal length in nameless files: appended to, and then read from the start."""

    def __init__(self, folder: Path | None) -> None:
        super().__init__()
        self._folder, self._length, self._position = folder, 0, 0
        self._columns: dict[str, tuple[IO[bytes], np.dtype]] = {}

    def append(self, columns: dict[str, np.ndarray]) -> None:
        """Add rows. A column that only some batches have is blank in the others."""
        count = len(next(iter(columns.values())))
        for name, values in columns.items():
            if name not in self._columns:
                new = self.enter_context(tempfile.TemporaryFile(dir=self._folder))  # noqa: SIM115
                new.write(blanks(name, self._length, values.dtype).data)
                self._columns[name] = new, values.dtype
        for name, (file, dtype) in self._columns.items():
            values = columns[name] if name in columns else blanks(name, count, dtype)
            file.write(np.ascontiguousarray(values, dtype).data)
        self._length += count

    def take(self, count: int) -> dict[str, np.ndarray]:
        """The next rows."""
        rows = {}
        for name, (file, dtype) in self._columns.items():
            file.seek(self._position * dtype.itemsize)
            rows[name] = np.frombuffer(file.read(count * dtype.itemsize), dtype)
        self._position += count
        return rows
