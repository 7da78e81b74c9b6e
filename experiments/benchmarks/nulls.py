"""Null draws for the isotonic and order-statistic tests."""

import time
from functools import partial

import numpy as np
from scipy.optimize import isotonic_regression

import jtrend

from .harness import Job, compare, fresh_process, limit, seconds

_NUMPY_ROWS = 2000  # a piece that stays in the cache is NumPy's best case


def _numpy_normals(count: int, n: int) -> None:
    rng = np.random.default_rng(0)
    for _ in range(count // _NUMPY_ROWS):
        rng.standard_normal((_NUMPY_ROWS, n))


def _scipy_isotonic(count: int, n: int) -> list[float]:
    x = np.random.default_rng(0).standard_normal((count, n))
    x -= x.mean(axis=1, keepdims=True)
    x[:, [0, -1]] += 0.15 * np.sqrt(n) * np.array([1, -1])
    return [(fit := isotonic_regression(row).x) @ fit for row in x]


def _numpy_order_statistic(count: int, window: int) -> list[np.ndarray]:
    rng, weights = np.random.default_rng(0), np.arange(1.0, window + 1)
    pieces = range(count // _NUMPY_ROWS)
    return [np.sort(rng.standard_normal((_NUMPY_ROWS, window))) @ weights for _ in pieces]


def run(quick: bool) -> None:
    draws = 20_000 if quick else 1_000_000
    isotonic = partial(
        jtrend.null_distribution, jtrend.isotonic_test, sigma=1, alternative="greater"
    )
    for n in (100,) if quick else (30, 100, 1000):
        count = draws if n <= 100 else draws // 2
        normals, fits = max(count // 5, _NUMPY_ROWS), count // 50
        compare(
            f"Isotonic null draws, known sigma, n = {n}",
            Job("jtrend", partial(isotonic, n, count), count),
            (
                Job("NumPy and SciPy", partial(_scipy_isotonic, fits, n), fits),
                3 if n == 100 else None,
            ),
            (
                Job("NumPy, the normals alone", partial(_numpy_normals, normals, n), normals),
                1 / 2.5,
            ),
        )
    used = time.process_time()
    wall = seconds(partial(isotonic, 100, draws))
    limit("Cores busy", (time.process_time() - used) / wall, "cores")

    options = {"window": 50, "weights": "linear", "loc": 0, "scale": 1}
    ours = partial(jtrend.null_distribution, jtrend.order_statistic_test, 100, draws, **options)
    compare(
        "Order-statistic null draws, n = 100, window 50",
        Job("jtrend", ours, draws),
        (Job("NumPy", partial(_numpy_order_statistic, draws, 50), draws), 1),
    )

    call = (
        f"null_distribution(jtrend.isotonic_test, 100, {10 * draws}, sigma=1, alternative='less')"
    )
    spent, gigabytes, _ = fresh_process(f"import jtrend\njtrend.{call}.quantile(0.95)")
    limit(f"{10 * draws:,} isotonic draws at n = 100, in {spent:.0f} s", gigabytes, "GB", 1)
