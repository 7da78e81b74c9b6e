"""Tan's Table 4.5, and one calibration of the isotonic penalty."""

from collections.abc import Callable

import numpy as np

import jtrend

from ..papers.tan import three_trends, whole_table
from .harness import Job, compare, limit, seconds

_BLOCK = 4096
_WINDOWS = range(2, 51)


def _by_sorting(last: np.ndarray) -> np.ndarray:
    """(window, weights, draw) from the last 50 values, shaped (draw, time)."""
    weights = np.stack([np.arange(1, 51), np.ones(50)]).astype(last.dtype)
    return np.stack([weights[:, :size] @ np.sort(last[:, -size:]).T for size in _WINDOWS])


def _by_maxima(last: np.ndarray) -> np.ndarray:
    """The same by the identity that `every_window` uses."""
    recent = np.ascontiguousarray(last.T[::-1])
    added = np.stack([np.maximum(recent[: k + 1], recent[k]).sum(axis=0) for k in range(50)])
    totals = np.tri(50, dtype=last.dtype)[1:]
    return np.stack([totals @ added, totals @ recent], axis=1)


def _numpy_table(statistics: Callable[[np.ndarray], np.ndarray], draws: int) -> np.ndarray:
    """The table as `power` finds it: in float32, on shared noise, in blocks."""
    rng = np.random.default_rng(0)
    sizes = [min(_BLOCK, draws - start) for start in range(0, draws, _BLOCK)]
    null = [statistics(rng.standard_normal((size, 50), np.float32)) for size in sizes]
    rank = int(0.95 * draws)
    critical = np.partition(np.concatenate(null, axis=-1), rank)[..., rank, None]
    means = np.vstack([np.zeros(100), three_trends(100)])[:, 50:].astype(np.float32)
    rejections = np.zeros((4, len(_WINDOWS), 2))
    for size in sizes:
        noise = rng.standard_normal((size, 50), np.float32)
        rejections += [(statistics(mean + noise) > critical).sum(axis=-1) for mean in means]
    return rejections[1:] / draws


def run(quick: bool) -> None:
    draws, means = 10_000 if quick else 1_000_000, three_trends(100)
    fewer, tables = draws // 10, {}  # NumPy's time is proportional to its draws

    def job(name: str, table: Callable[[], np.ndarray], count: int = fewer) -> Job:
        return Job(name, lambda: tables.update({name: table()}), count)

    compare(
        f"Tan's Table 4.5: 98 statistics under 3 trends, {draws:,} draws per cell",
        job("jtrend", lambda: whole_table(100, draws).power, draws),
        (job("NumPy, sorting each window", lambda: _numpy_table(_by_sorting, fewer)), 2),
        (job("NumPy, by the same identity", lambda: _numpy_table(_by_maxima, fewer)), 2),
        repeats=1,
    )
    for table in tables.values():
        np.testing.assert_allclose(table, tables["jtrend"], atol=8 / fewer**0.5)
    sizes = {"steps": 2, "n_sims": 1000} if quick else {}
    spent = seconds(lambda: jtrend.calibrate_penalty(100, means, **sizes))
    limit("One penalty calibration at n = 100, 3 trends, with compilation", spent, "s", 60)
