"""What a reader should know about each series beside its p-value."""

from typing import Any

import numpy as np

from .groups import BREAK_TEST, Group, ends


def diagnose(group: Group) -> dict[str, np.ndarray]:
    """Per series: its first and last position, gaps, ties, cycle, autocorrelation and shape."""
    present = ~np.isnan(group.values)
    places = np.arange(present.shape[1])
    first, last = ends(group.values)
    expected = (places >= first[:, None]) & (places <= last[:, None]) & present.any(axis=1)[:, None]
    if group.seasonal and group.period and group.timeline.steps is not None:
        # A record of summers only has no gaps in winter.
        seasons = group.timeline.steps % group.period
        sampled = present @ np.eye(group.period, dtype=np.float32)[seasons] > 0
        expected &= sampled[:, seasons]
    adjusted = group.adjusted.to_numpy(float).T
    before = places <= np.asarray(group.result(BREAK_TEST).index)[:, None]
    with np.errstate(all="ignore"):
        centred = _centred(adjusted, present)
        scale = np.abs(centred).max(axis=1, keepdims=True)
        centred, cycle = centred / scale, _centred(group.cycle, present) / scale
        time = _centred(np.broadcast_to(group.timeline.elapsed, present.shape), present)
        line = centred - time * (_dot(time, centred) / _dot(time, time))[:, None]
        step = _centred(centred, present & before) + _centred(centred, present & ~before)
        step_fits = _dot(step, step) < _dot(line, line)
        residuals = np.where(step_fits[:, None], step, line)
        neighbours = (present[:, 1:] & present[:, :-1]).sum(axis=1)
        variance = _dot(residuals, residuals) / present.sum(axis=1)
        lag_one = _dot(residuals[:, 1:], residuals[:, :-1]) / neighbours / variance
        return {
            "first": first,
            "last": last,
            "gaps": (expected & ~present).sum(axis=1),
            "tied_share": _tied_share(group.values, present),
            "cycle_share": _dot(cycle, cycle) / _dot(cycle + centred, cycle + centred),
            "autocorrelation": np.where(variance > 1e-20, np.clip(lag_one, -1, 1), np.nan),
            "step_fits": step_fits,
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
