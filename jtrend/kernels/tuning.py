"""Which family of algorithms and tile sizes the hardware wants."""

import os

import jax

SHORT_SERIES = 2048
"""Up to this length, sweeping all pairs beats the O(n log n) algorithms."""


def for_accelerator() -> bool:
    """Whether to use the GPU choices. `JTREND_TUNING=cpu|gpu` forces either on any device."""
    forced = os.environ.get("JTREND_TUNING", "")
    if forced not in ("", "cpu", "gpu"):
        raise ValueError(f"JTREND_TUNING must be 'cpu' or 'gpu', not {forced!r}")
    return forced == "gpu" if forced else jax.default_backend() != "cpu"
