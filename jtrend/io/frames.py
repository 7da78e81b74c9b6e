"""From rows with a time and a group to one column for each series on a common calendar."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from . import limits
from .time.calendars import coarsen, full_grid
from .words import quote

DUPLICATE_RULES = ("mean", "median", "sum", "min", "max", "first", "last")


def spread(
    values: pd.DataFrame,
    times: pd.Index,
    groups: np.ndarray | None,
    duplicates: str | None,
    repeated: Callable[[int, int], str],
) -> pd.DataFrame:
    """Sort by time, give each group its own columns, and put in skipped times as gaps.

    `repeated` words the error for two positions with the same time and group.
    """
    coarse = coarsen(times)
    time_codes, index = coarse.factorize(sort=True)
    index = index.rename(coarse.name)
    codes, labels = (
        pd.factorize(groups) if groups is not None else (np.zeros(len(times), int), [""])
    )
    keys = time_codes.astype("int64") * len(labels) + codes
    again = pd.Index(keys).duplicated()
    if again.any():
        if duplicates is None:
            second = int(np.argmax(again))
            raise ValueError(repeated(int(np.argmax(keys == keys[second])), second))
        rule = {"min_count": 1} if duplicates == "sum" else {}
        values = values.groupby(keys).agg(duplicates, **rule)
        keys = values.index.to_numpy()
    grid = full_grid(index)
    limits.check_shape(len(grid), len(labels) * values.shape[1])
    wide = np.full((len(grid), len(labels), values.shape[1]), np.nan)
    wide[grid.get_indexer(index)[keys // len(labels)], keys % len(labels)] = values.to_numpy(float)
    names = list(values.columns)
    if groups is not None:
        names = [
            f"{label}: {name}" if len(names) > 1 else label for label in labels for name in names
        ]
    if len(set(map(str, names))) < len(names):
        twice = pd.Index(names).astype(str)
        raise ValueError(f"two series are named {quote(twice[twice.duplicated()][0])}: rename one")
    return pd.DataFrame(wide.reshape(len(grid), -1), index=grid, columns=names)
