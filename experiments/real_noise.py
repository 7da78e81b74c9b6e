"""Noises like those of real records, for the audits. They share no code with the calibration."""

from collections.abc import Callable

import numpy as np
from scipy import linalg
from scipy.signal import lfilter

Noise = Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]
"""Each has unit variance."""


def _of_correlations(correlations: Callable[[np.ndarray], np.ndarray]) -> Noise:
    def draw(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        root = linalg.cholesky(linalg.toeplitz(correlations(np.arange(shape[-1], dtype=float))))
        return rng.normal(size=shape) @ root

    return draw


def ar1(coefficient: float, share: float = 1.0) -> Noise:
    """AR(1) noise that holds `share` of the variance, beside white noise."""

    def draw(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        shocks = rng.normal(size=shape)
        shocks[..., 1:] *= np.sqrt(1 - coefficient**2)
        slow = lfilter([1], [1, -coefficient], shocks)
        if share == 1:
            return slow
        return np.sqrt(share) * slow + np.sqrt(1 - share) * rng.normal(size=shape)

    return draw


def ar2(first: float, second: float) -> Noise:
    def correlations(lags: np.ndarray) -> np.ndarray:
        start = np.zeros(len(lags))
        start[:2] = 1, first / (1 - second) - first
        return lfilter([1], [1, -first, -second], start)

    return _of_correlations(correlations)


def long_memory(hurst: float) -> Noise:
    """Fractional Gaussian noise."""
    power = 2 * hurst
    return _of_correlations(lambda k: (abs(k - 1) ** power - 2 * k**power + (k + 1) ** power) / 2)


def random_walk(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return rng.normal(size=shape).cumsum(axis=-1) * np.sqrt(6 / shape[-1])


def trend_of_norm(norm: float, n: int) -> np.ndarray:
    """A centred line whose squares sum to the square of `norm`."""
    time = np.arange(n) - (n - 1) / 2
    return norm * time / np.linalg.norm(time)


FAMILY: dict[str, Callable[[int], Noise]] = {
    "White": lambda n: ar1(0),
    "AR(1), time scale n/8": lambda n: ar1(np.exp(-8 / n)),
    "The same, 60% white": lambda n: ar1(np.exp(-8 / n), 0.4),
    "The same, 85% white": lambda n: ar1(np.exp(-8 / n), 0.15),
    "AR(2) of 0.3 and 0.4": lambda n: ar2(0.3, 0.4),
    "Long memory, H = 0.85": lambda n: long_memory(0.85),
}
"""Members of the family of `dependence="persistent"`, for records of n values."""
