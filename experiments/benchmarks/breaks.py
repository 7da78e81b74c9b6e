"""Break tests beside NumPy and pyhomogeneity, and what ties and gaps cost the classical tests."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyhomogeneity

import jtrend

from .harness import Job, compare

_CACHE_VALUES = 100_000
_TIED_AND_GAPPY: dict[str, Callable[[np.ndarray], Any]] = {
    "pettitt": jtrend.pettitt,
    "lanzante": jtrend.lanzante,
    "snht": jtrend.snht,
    "seasonal_mann_kendall": partial(jtrend.seasonal_mann_kendall, period=4),
    "spearman_trend": jtrend.spearman_trend,
    "cox_stuart": jtrend.cox_stuart,
    "bartels": jtrend.bartels,
    "wallis_moore": jtrend.wallis_moore,
    "wald_wolfowitz": jtrend.wald_wolfowitz,
}


def _snht(sums: np.ndarray) -> np.ndarray:
    n = sums.shape[1]
    k = np.arange(1, n)
    return (sums[:, :-1] ** 2 * (n / (k * (n - k)))).max(axis=1)


def _range(sums: np.ndarray) -> np.ndarray:
    return np.ptp(sums, axis=1) / np.sqrt(sums.shape[1])


def _numpy_draws(statistic: Callable[[np.ndarray], np.ndarray] | None, n: int, draws: int) -> None:
    """Draw in blocks that fit the cache, which is NumPy at its fastest."""
    rng, block = np.random.default_rng(0), _CACHE_VALUES // n
    for start in range(0, draws, block):
        x = rng.standard_normal((min(block, draws - start), n))
        if statistic is not None:
            x -= x.mean(axis=1, keepdims=True)
            x /= np.sqrt(np.einsum("ij,ij->i", x, x) / (n - 1))[:, None]
            statistic(x.cumsum(axis=1))


def _null_draws(quick: bool) -> None:
    tests = (
        (jtrend.snht, _snht, pyhomogeneity.snht_test),
        (jtrend.buishand_range, _range, pyhomogeneity.buishand_range_test),
    )
    for test, statistic, peer in tests[: 1 if quick else None]:
        for n in (30,) if quick else (30, 100, 1000):
            draws, few = (2000, 50) if quick else (max(500_000, 100_000_000 // n), 5000)
            series = np.random.default_rng(0).normal(size=n)
            compare(
                f"Null draws of {test.__name__}, n = {n}",
                Job("jtrend", partial(jtrend.null_distribution, test, n, draws), draws),
                (Job("NumPy", partial(_numpy_draws, statistic, n, draws // 5), draws // 5), 1.5),
                (Job("normals alone", partial(_numpy_draws, None, n, draws // 5), draws // 5), 0.4),
                (Job("pyhomogeneity", partial(peer, series, sim=few), few), None),
            )


def _batches(quick: bool) -> None:
    count, n, sim = (200, 12, 50) if quick else (100_000, 100, 20_000)
    rng = np.random.default_rng(0)
    clean = rng.normal(size=(count, n))
    tied = rng.poisson(5 if quick else 1, clean.shape).astype(float)
    gappy = np.where(rng.random(clean.shape) < 0.15, np.nan, clean)
    peers = ((jtrend.pettitt, pyhomogeneity.pettitt_test), (jtrend.snht, pyhomogeneity.snht_test))
    for test, peer in peers[: 1 if quick else None]:
        compare(
            f"{test.__name__} with p-values, {count:,} series of {n}",
            Job("jtrend", partial(test, clean), count),
            (Job("pyhomogeneity", partial(peer, clean[0], sim=sim), 1), 1000),
        )
    for name, call in list(_TIED_AND_GAPPY.items())[: 1 if quick else None]:
        for kind, values in (("Poisson counts", tied), ("15% gaps", gappy)):
            compare(
                f"{name} on {kind}, {count:,} series of {n}",
                Job(kind, partial(call, values), count),
                (Job("clean", partial(call, clean), count), 1 / 3),
            )


def run(quick: bool) -> None:
    _null_draws(quick)
    _batches(quick)
