"""What detection limits and heavy tails cost, beside clean batches and, if installed, `mannks`."""

import importlib.util
from functools import partial
from typing import Any

import numpy as np

import jtrend

from .harness import Job, compare


def _both(x: np.ndarray, censored: Any = None) -> None:
    jtrend.mann_kendall(x, censored=censored)
    jtrend.sens_slope(x, censored=censored)


def _mannks(x: np.ndarray, below: np.ndarray) -> None:
    import MannKS

    for values, marks in zip(x, below, strict=True):
        cells = [f"<{value}" if mark else value for value, mark in zip(values, marks, strict=True)]
        MannKS.trend_test(MannKS.prepare_censored_data(cells), np.arange(len(values)))


def run(quick: bool) -> None:
    rng, count, n = np.random.default_rng(0), 200 if quick else 20_000, 100
    clean = rng.lognormal(size=(count, n))
    limit = np.where(np.arange(n) < n // 2, 1.0, 0.4)
    x, below = np.maximum(clean, limit), clean < limit
    peers: list[Any] = [(Job("jtrend, clean", partial(_both, clean), count), 1 / 4)]
    if importlib.util.find_spec("MannKS"):
        peers.append((Job("mannks", partial(_mannks, x[:10], below[:10]), 10), None))
    title = f"Mann-Kendall and Sen with its interval, n = {n}, {below.mean():.0%} censored"
    compare(title, Job("jtrend", partial(_both, x, below), count), *peers)

    normal = rng.normal(size=(count, n))
    for test in (jtrend.snht,) if quick else (jtrend.snht, jtrend.isotonic_test):
        compare(
            f"{test.__name__} on log-normal noise",
            Job("jtrend", partial(test, clean), count),
            (Job("jtrend, normal noise", partial(test, normal), count), 1 / 10),
        )
