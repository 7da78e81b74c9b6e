"""Exact nulls on a lattice of integers, and p-values from them."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

MAX_EXACT_SIZE = 1000
"""`method="exact"` costs the cube of the length, so it stops here."""


class Lattice(NamedTuple):
    """The law that puts `probabilities[k]` on `first + step * k`."""

    first: float
    step: float
    probabilities: np.ndarray

    @property
    def support(self) -> np.ndarray:
        """The values."""
        return self.first + self.step * np.arange(len(self.probabilities))


def growing_law(
    start: Lattice, extend: Callable[[Lattice, int], Lattice]
) -> Callable[[int], Lattice]:
    """The laws for all sizes, from that of size 1 and `extend(law of size - 1, size)`."""
    latest = (1, start)

    @lru_cache(maxsize=256)
    def law(size: int) -> Lattice:
        nonlocal latest
        reached, current = latest if latest[0] <= size else (1, start)
        for following in range(reached + 1, size + 1):
            current = extend(current, following)
        latest = (size, current)
        return current

    return law


def moving_sum(probabilities: np.ndarray, width: int) -> np.ndarray:
    """Convolve with `width` ones."""
    total = np.cumsum(np.concatenate([probabilities, np.zeros(max(width - 1, 0))]))
    return total - np.concatenate([np.zeros(width), total])[: len(total)]


def mirrored(probabilities: np.ndarray) -> np.ndarray:
    """A symmetric law from its lower half, whose tail has not cancelled against a total near 1."""
    half = len(probabilities) // 2
    return np.concatenate([probabilities[: len(probabilities) - half], probabilities[:half][::-1]])


@lru_cache(maxsize=256)
def _tails(exact: Callable[[int], Lattice], size: int) -> np.ndarray:
    probabilities = exact(size).probabilities
    return np.minimum(np.stack([probabilities[::-1].cumsum()[::-1], probabilities.cumsum()]), 1)


def exact_tails(
    exact: Callable[[int], Lattice], sizes: Sequence[int], size: Any, score: Any, xp: Any
) -> tuple[Any, Any]:
    """P(T >= score) and P(T <= score), for scores on the lattice of a size among rising `sizes`."""
    tables = [_tails(exact, each) for each in sizes]
    counts = np.array([table.shape[1] for table in tables])
    layout = [(law.first, law.step) for law in map(exact, sizes)]
    which = xp.minimum(xp.searchsorted(xp.asarray(sizes), size), len(sizes) - 1)
    first, step = xp.asarray(layout)[which].T
    offset = xp.rint((xp.nan_to_num(score) - first) / step).astype(int)
    start = xp.asarray(counts.cumsum() - counts)[which]
    cell = start + xp.clip(offset, 0, xp.asarray(counts - 1)[which])
    upper, lower = xp.asarray(tables[0] if len(tables) == 1 else np.concatenate(tables, axis=1))
    return upper[cell], lower[cell]
