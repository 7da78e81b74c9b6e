"""The rule that picks the leading test. It sees each record's dates and length, and no p-value."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from ..engine.timeline import Timeline
from .groups import Group, spans
from .settings import Settings

SHORTEST_AR1 = 20
"""With fewer values, autocorrelation cannot be told from a trend, and is not allowed for."""


def split_by_rule(frame: pd.DataFrame, settings: Settings) -> Iterator[Group]:
    """Group the columns of a frame with sorted times by their leading test."""
    timeline, values = Timeline(len(frame), frame.index), frame.to_numpy(float).T
    period = None if settings.period == 1 else settings.period or timeline.period
    count = np.count_nonzero(~np.isnan(values), axis=1)
    ar1 = count >= {"auto": SHORTEST_AR1, "ar1": 0, "none": np.inf}[settings.dependence]
    seasonal = np.zeros(len(count), bool)
    if period:
        if timeline.steps is None:
            raise ValueError(
                "--period needs evenly spaced times: leave it out, or give --time none"
            )
        seasonal = spans(values, timeline.steps) + 1 >= 2 * period
    for is_seasonal, is_ar1 in product((True, False), repeat=2):
        rows = np.flatnonzero((seasonal == is_seasonal) & (ar1 == is_ar1))
        if len(rows):
            part = frame if len(rows) == len(count) else frame.iloc[:, rows]
            dependence = "ar1" if is_ar1 else "none"
            yield Group(part, rows, timeline, period, is_seasonal, dependence, settings)
