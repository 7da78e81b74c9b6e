"""What a reader should know about each series beside its p-value."""

from typing import Any

import numpy as np

from .cycles import ends, medians
from .groups import Group
from .settings import BREAK_SEARCH


def diagnose(group: Group) -> dict[str, np.ndarray]:
    """Per series: its first and last position, gaps, ties, cycle, and levels."""
    present = ~np.isnan(group.values)
    places = np.arange(present.shape[1])
    first, last = ends(group.values)
    expected = (places >= first[:, None]) & (places <= last[:, None]) & present.any(axis=1)[:, None]
    if group.timeline.steps is None or group.timeline.has_repeats:
        expected &= present  # without a grid, no value can be said to be missing
    elif group.seasonal:
        # A record of summers only has no gaps in winter.
        seasons = group.seasons.code
        sampled = present @ np.eye(seasons.max() + 1, dtype=np.float32)[seasons] > 0
        expected &= sampled[:, seasons]
    adjusted = group.without_cycle
    with np.errstate(all="ignore"):
        centred = _centred(adjusted, present)
        scale = np.abs(centred).max(axis=1, keepdims=True)
        centred, cycle = centred / scale, _centred(group.fitted_cycle.values, present) / scale
        time = _centred(np.broadcast_to(group.timeline.elapsed, present.shape), present)
        line = centred - time * (_dot(time, centred) / _dot(time, time))[:, None]
        rest = line
        if not group.timeline.has_repeats:  # a curved trend is nearer its pieces than its line
            pieces = group.result(BREAK_SEARCH)
            off_pieces = _centred(adjusted - pieces.fit, present) / scale
            rest = np.where(pieces.count[:, None] > 0, off_pieces, line)
        return {
            "first": first,
            "last": last,
            "gaps": (expected & ~present).sum(axis=1),
            "tied_share": _tied_share(group.values, present),
            "cycle_share": _dot(cycle, cycle) / _dot(cycle + rest, cycle + rest),
            **_end_levels(adjusted, present),
        }


def _dot(a: np.ndarray, b: np.ndarray) -> Any:
    return np.einsum("st,st->s", a, b)


def _centred(values: np.ndarray, where: np.ndarray) -> np.ndarray:
    mean = np.sum(values, axis=1, where=where, keepdims=True) / where.sum(axis=1, keepdims=True)
    return np.where(where, values - mean, 0)


def _tied_share(values: np.ndarray, present: np.ndarray) -> np.ndarray:
    ordered, places = np.sort(values, axis=1), np.arange(1, values.shape[1])
    run_start = np.maximum.accumulate(
        np.where(ordered[:, 1:] == ordered[:, :-1], 0, places), axis=1
    )
    n = present.sum(axis=1)
    return (places - run_start).sum(axis=1) / (n * (n - 1) / 2)


def _end_levels(values: np.ndarray, present: np.ndarray) -> dict[str, np.ndarray]:
    """Where each record starts and ends, and the size of its usual step from value to value."""
    packed = np.take_along_axis(values, np.argsort(~present, axis=1, kind="stable"), axis=1)
    n, places = present.sum(axis=1, keepdims=True), np.arange(values.shape[1])
    half = np.maximum(n // 20, 1)
    levels = {}
    for name, depth in (("start_level", places + 0 * n), ("end_level", n - 1 - places)):
        # The medians of the outer two twentieths, carried on to the end but kept within the values.
        outer, inner = (np.where(depth // half == part, packed, np.nan) for part in (0, 1))
        near, far = medians(outer), medians(inner)
        level = near + (near - far) * ((half - 1) / (2 * half))[:, 0]
        bounds = np.fmin.reduce(outer, axis=1), np.fmax.reduce(outer, axis=1)
        levels[name] = np.clip(level, *bounds)
    squares = np.nansum(np.diff(packed, axis=1) ** 2, axis=1)
    return levels | {"jitter": np.sqrt(squares / np.maximum(2 * n[:, 0] - 2, 1))}
