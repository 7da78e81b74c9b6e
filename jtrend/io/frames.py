"""From rows with a time and a group to one column for each series on a common calendar."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from . import limits
from .censoring import signs_after
from .time.calendars import coarsen, full_grid
from .words import quote

DUPLICATE_RULES = ("mean", "median", "sum", "min", "max", "first", "last", "keep")


def series_names(labels: list[str] | None, columns: list[str]) -> list[str]:
    """A name for each column of each group."""
    names = columns
    if labels is not None:
        several = len(columns) > 1
        names = [f"{label}: {name}" if several else label for label in labels for name in columns]
    if len(set(names)) < len(names):
        twice = pd.Index(names)
        raise ValueError(f"two series are named {quote(twice[twice.duplicated()][0])}: rename one")
    return names


def spread(
    values: np.ndarray,
    signs: np.ndarray | None,
    times: pd.Index,
    groups: np.ndarray,
    duplicates: str | None,
    repeated: Callable[[int, int], str],
) -> tuple[pd.Index, np.ndarray, np.ndarray | None]:
    """Sort by time, give each group its own columns, and put in skipped times as gaps.

    `values` and their censoring `signs` are shaped (row, column), and come back as (time, series).
    `groups` counts from 0. `repeated` words the error for two rows of the same time and group.
    """
    coarse, count = coarsen(times), int(groups.max()) + 1
    time_codes, index = coarse.factorize(sort=True)
    index = index.rename(coarse.name)
    keys = time_codes.astype("int64") * count + groups
    again = pd.Index(keys).duplicated()
    if again.any() and duplicates is None:
        second = int(np.argmax(again))
        raise ValueError(repeated(int(np.argmax(keys == keys[second])), second))
    if again.any() and duplicates != "keep":
        values, signs = _merged(values, signs, keys, str(duplicates))
        keys = np.unique(keys)
    grid = full_grid(index)
    rows = keys // count if len(grid) == len(index) else grid.get_indexer(index)[keys // count]
    if again.any() and duplicates == "keep":
        turn, depth = pd.Series(keys).groupby(keys).cumcount().to_numpy(), np.ones(len(grid), int)
        np.maximum.at(depth, rows, turn + 1)
        grid, rows = grid.repeat(depth), (depth.cumsum() - depth)[rows] + turn
    limits.check_shape(len(grid), count * values.shape[1])

    def widen(cells: np.ndarray, empty: float) -> np.ndarray:
        wide = np.full((count, cells.shape[1], len(grid)), empty, cells.dtype)
        wide[keys % count, :, rows] = cells
        return wide.reshape(-1, len(grid)).T

    return grid, widen(values, np.nan), None if signs is None else widen(signs, 0)


def _merged(
    values: np.ndarray, signs: np.ndarray | None, keys: np.ndarray, rule: str
) -> tuple[np.ndarray, np.ndarray | None]:
    def merge(cells: np.ndarray) -> np.ndarray:
        options = {"min_count": 1} if rule == "sum" else {}
        return pd.DataFrame(cells).groupby(keys).agg(rule, **options).to_numpy(float)

    return (merge(values), None) if signs is None else signs_after(merge, values, signs)


def regrid(times: pd.Index) -> tuple[pd.Index, np.ndarray]:
    """Sorted times on their own calendar, with skipped ones put in, and the place of each there."""
    index = coarsen(times)
    if not (isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or index.dtype.kind in "iu"):
        return index, np.arange(len(index))
    codes, distinct = index.factorize()
    grid = full_grid(distinct.rename(index.name))
    if len(grid) == len(distinct):
        return index, np.arange(len(index))
    steps = grid.get_indexer(distinct)[codes]
    depth = np.maximum(np.bincount(steps, minlength=len(grid)), 1)
    return grid.repeat(depth), np.arange(len(index)) + steps - codes
