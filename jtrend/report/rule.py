"""The rule that picks the leading test. It sees each record's dates and length, and no p-value."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..engine.timeline import Timeline
from .batches import Batch, ends, spans
from .settings import Settings

SHORTEST_AR1 = 20
"""With fewer values, autocorrelation cannot be told from a trend, and is not allowed for."""

_WINDOW_CYCLES = np.unique(np.ceil(2 * 1.25 ** np.arange(80)).astype(int))


def split_by_rule(frame: pd.DataFrame, settings: Settings) -> Iterator[Batch]:
    """Group the columns of a frame with sorted times by their leading test."""
    timeline, values = Timeline(len(frame), frame.index), frame.to_numpy(float).T
    period = None if settings.period == 1 else settings.period or timeline.period
    count = np.count_nonzero(~np.isnan(values), axis=1)
    ar1 = count >= {"auto": SHORTEST_AR1, "ar1": 0, "none": np.inf}[settings.dependence]
    seasonal = np.zeros(len(count), bool)
    start, stop = np.zeros_like(count), np.full_like(count, len(frame))
    if period:
        if timeline.steps is None:
            raise ValueError(
                "--period needs evenly spaced times: leave it out, or give --time none"
            )
        seasonal = spans(values, timeline.steps) + 1 >= 2 * period
        rows = np.flatnonzero(seasonal & ar1)
        start[rows], stop[rows] = _windows(values[rows], period)
    keys = pd.DataFrame({"seasonal": seasonal, "ar1": ar1, "start": start, "stop": stop})
    for (is_seasonal, is_ar1, first, end), rows in keys.groupby(list(keys)).indices.items():
        part = frame.iloc[first:end] if len(rows) == len(count) else frame.iloc[first:end, rows]
        times, dependence = Timeline(len(part), part.index), "ar1" if is_ar1 else "none"
        yield Batch(part, rows, times, period, bool(is_seasonal), dependence, settings)


def _windows(values: np.ndarray, period: int) -> tuple[np.ndarray, np.ndarray]:
    """The stretch of the calendar in which to test each record.

    The seasonal AR(1) null is simulated for the whole stretch, so a short record in a long table
    would be rejected too often. Each length compiles anew, so the stretches come in a few sizes.
    """
    first, last = ends(values)
    start, length = first // period * period, values.shape[1]
    size = period * _WINDOW_CYCLES[np.searchsorted(_WINDOW_CYCLES, (last - start) // period + 1)]
    whole = (last - first + 1 >= 0.8 * length) | (size >= length)
    start = np.where(whole, 0, np.minimum(start, length - size))
    return start, np.where(whole, length, start + size)
