"""A cache of null tables, bounded in bytes: in memory, and in `JTREND_CACHE_DIR` if that is set."""

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import jax
import numpy as np

from .archive import read_archive, write_archive
from .declaration import Declaration

Table = tuple[np.ndarray, ...]

CACHE_BYTES = 256 * 2**20
_FORMAT = "cached table"

_tables: OrderedDict[tuple[Any, ...], Table] = OrderedDict()
_builders: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()
_lock = threading.Lock()


@cache
def _code_digest() -> str:
    """Changes with any source file, so that no table outlives the code that made it."""
    digest = hashlib.sha256(f"{jax.__version__} {jax.default_backend()}".encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _through_disk(folder: Path, name: str, build: Callable[[], Table]) -> Table:
    path = folder / f"{hashlib.sha256((_code_digest() + name).encode()).hexdigest()}.null.npz"
    # A table can always be made again, so no fault of the folder is worth an error.
    with suppress(OSError, ValueError):
        stored = read_archive(path, _FORMAT, 1, ("parts",))
        return tuple(stored[f"part{number}"] for number in range(stored["parts"]))
    table = build()
    with suppress(OSError, ValueError):
        folder.mkdir(parents=True, exist_ok=True)
        parts = {f"part{number}": part for number, part in enumerate(table)}
        write_archive(path, _FORMAT, 1, {"parts": len(table)}, **parts)
        used = 0
        for file in sorted(folder.glob("*.null.npz"), key=os.path.getmtime, reverse=True):
            used += file.stat().st_size
            if used > CACHE_BYTES:
                file.unlink()
    return table


def cached(test: Declaration, details: tuple[Any, ...], build: Callable[[], Table]) -> Table:
    """The table of this test and these details, built if absent. The longest unused make way."""
    name = (test, *details)
    with _lock:
        building = _builders.setdefault(name, threading.RLock())
    # Threads that need the same table simulate it once, and no other thread waits for them.
    with building:
        if (table := _tables.get(name)) is None:
            folder = os.environ.get("JTREND_CACHE_DIR")
            text = repr((test.name, test.title, details))
            table = _through_disk(Path(folder), text, build) if folder else build()
        _keep(name, table)
    return table


def _keep(name: tuple[Any, ...], table: Table) -> None:
    with _lock:
        is_new, _tables[name] = name not in _tables, table
        _tables.move_to_end(name)
        while is_new and len(_tables) > 1 and _bytes_used() > CACHE_BYTES:
            _tables.popitem(last=False)


def _bytes_used() -> int:
    return sum(part.nbytes for table in _tables.values() for part in table)
