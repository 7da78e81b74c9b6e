"""Calls under `jit` and `jit(vmap)`, beside plain calls on the same float32 JAX array."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

import jtrend

from .harness import Job, compare

FUNCTIONS = {
    "mann_kendall": jtrend.mann_kendall,
    "sens_slope": partial(jtrend.sens_slope, confidence=None),
    "pettitt": jtrend.pettitt,
    "snht": jtrend.snht,
}


def _finished(function: Callable[[Any], Any], x: Any) -> None:
    jax.block_until_ready(function(x))


def run(quick: bool) -> None:
    count = 2000 if quick else 20_000
    x = jax.device_put(np.random.default_rng(0).normal(size=(count, 100)).astype(np.float32))
    for name, function in list(FUNCTIONS.items())[: 1 if quick else None]:
        routes = {"jit": (jax.jit(function), 3), "jit(vmap)": (jax.jit(jax.vmap(function)), 10)}
        plain = Job("a plain call", partial(_finished, function, x), count)
        for route, (traced, most) in routes.items():
            ours = Job(route, partial(_finished, traced, x), count)
            compare(f"{name} under {route}, {count:,} series of 100", ours, (plain, 1 / most))
