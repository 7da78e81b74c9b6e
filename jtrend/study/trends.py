"""Ready trends: the means at times t = 1..n. An array of sizes gives a stack of trends."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..engine.batch import as_floats
from ..support.arguments import MAX_LENGTH, is_traced, probability, whole_number

__all__ = ["linear", "log", "quadratic", "step"]


def _times(n: int) -> np.ndarray:
    return np.arange(1.0, whole_number("n", n, 1, MAX_LENGTH) + 1)


def _scaled(shape: np.ndarray, size: Any, name: str) -> Any:
    return as_floats(size, name)[..., None] * shape


def linear(n: int, slope: Any = 1.0) -> Any:
    """slope * t.

    >>> linear(3, [1, 2]).tolist()
    [[1.0, 2.0, 3.0], [2.0, 4.0, 6.0]]
    """
    return _scaled(_times(n), slope, "slope")


def log(n: int, slope: Any = 1.0) -> Any:
    """slope * log(t)."""
    return _scaled(np.log(_times(n)), slope, "slope")


def quadratic(n: int, slope: Any = 1.0) -> Any:
    """slope * t**2."""
    return _scaled(_times(n) ** 2, slope, "slope")


def step(n: int, size: Any = 1.0, at: float = 0.5) -> Any:
    """0 for the first share `at` of the times, and `size` after them."""
    return _scaled(1.0 * (_times(n) > probability("at", at) * n + 1e-9), size, "size")


def shape_named(name: Any, argument: str = "trend") -> Callable[..., Any]:
    """The ready trend of this name."""
    if not isinstance(name, str) or name not in __all__:
        raise ValueError(f"{argument} must be one of {', '.join(__all__)}, not {name!r}")
    shapes: dict[str, Any] = {"linear": linear, "log": log, "quadratic": quadratic, "step": step}
    return shapes[name]


def checked_means(trend: Any, n: int | None, name: str = "trend") -> Any:
    """The means as floats shaped (..., n)."""
    if isinstance(trend, str):
        raise ValueError(
            f"{name} must be the mean at each time, such as jtrend.study.trends.linear(n, 0.02), "
            f"not {trend!r}"
        )
    means = as_floats(trend, name)
    if means.ndim == 0 or means.size == 0 or (n is not None and means.shape[-1] != n):
        raise ValueError(
            f"{name} must hold one mean for each of the {n or 'n'} times, or be a stack of such "
            f"rows; its shape is {means.shape}"
        )
    if is_traced(means):
        return means
    if not np.isfinite(np.asarray(means)).all():
        raise ValueError(f"{name} must be finite")
    return np.array(means, float)
