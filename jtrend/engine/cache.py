"""A cache of null tables, bounded in bytes."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any

import jax

CACHE_BYTES = 256 * 2**20

_tables: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
_lock = threading.RLock()


def cached(name: Hashable, build: Callable[[], Any]) -> Any:
    """The arrays kept under `name`, built if absent. Those unused for longest make way."""
    # Held while building, so that threads which need the same table simulate it once.
    with _lock:
        if name not in _tables:
            table = build()
            _tables[name] = table, sum(leaf.nbytes for leaf in jax.tree.leaves(table))
            while len(_tables) > 1 and sum(size for _, size in _tables.values()) > CACHE_BYTES:
                _tables.popitem(last=False)
        _tables.move_to_end(name)
        return _tables[name][0]


def clear_cache() -> None:
    """Forget every table."""
    with _lock:
        _tables.clear()
