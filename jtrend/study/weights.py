"""Calibrating the weights of the order-statistic test."""

from typing import Any

import numpy as np
from jax import Array

from ..engine.results import along, result
from ..support.arguments import Alternative, Key, whole_number
from ..trend.order_statistic import order_statistic_test
from .ascent import Calibration, ascend, check_direction, compared, settled
from .power_curve import PowerResult, power
from .smooth import MAX_BATCH, smooth_power
from .trends import checked_means


@result
class WeightsCalibration(Calibration):
    """The order-statistic `weights`, from the smallest value up, beside equal ones."""

    weights: Any = along("rank")
    path: Any = along("step", "rank")

    def __repr__(self) -> str:
        if not isinstance(self.weights, np.ndarray):
            return super().__repr__()
        shown = np.array2string(self.weights, precision=2, suppress_small=True, prefix=" " * 19)
        return f"{super().__repr__()}\n  {'weights':<15}  {shown}"


def calibrate_weights(
    window: int,
    trend: Any,
    noise: Any = "normal",
    alpha: float = 0.05,
    *,
    alternative: Alternative = "greater",
    steps: int = 200,
    batch_size: int = 8192,
    n_sims: int = 100_000,
    key: Key = 0,
    progress: bool | None = None,
) -> WeightsCalibration:
    """The weights of `order_statistic_test` with the most power at true level `alpha`.

    As in Tan (2013) the level without a trend is known to be zero. `trend` is the means of a whole
    record, or a stack of them, of which the last `window` count. The weights start equal, and
    keep a mean square of 1. The other arguments are those of `calibrate_penalty`.

    >>> found = calibrate_weights(5, [1.0] * 5, "student-t", steps=30, n_sims=5000)
    >>> bool(found.weights[2] > found.weights[-1])
    True
    """
    means = checked_means(trend, None)
    window = whole_number("window", window, 2)
    if means.shape[-1] < window:
        raise ValueError(f"trend must hold at least window={window} means, not {means.shape[-1]}")
    last = means[..., -window:]
    options: Any = {"loc": 0.0, "scale": 1.0, "alternative": alternative}
    steps = whole_number("steps", steps, 1)
    batch_size = whole_number("batch_size", batch_size, 100, MAX_BATCH)
    check_direction(last, alternative, "trend")

    def measured(weights: np.ndarray) -> PowerResult:
        how: Any = {"critical": "simulated", "n_sims": n_sims, "key": key, "progress": progress}
        return power(
            order_statistic_test, window, last, noise, alpha, **how, **options, weights=weights
        )

    def objective(weights: Array, key: Array) -> Array:
        how: Any = {"n_sims": batch_size, "key": key, "weights": weights}
        return smooth_power(
            order_statistic_test, window, last, noise, alpha, **how, **options
        ).mean()

    def project(weights: Any) -> Any:
        return weights / (weights**2).mean() ** 0.5

    baseline = measured(np.ones(window))
    path, values = ascend(objective, project, np.ones(window), 0.1, steps, key, progress)
    weights = project(settled(path))
    return WeightsCalibration(
        weights=weights,
        path=path,
        objective=values,
        title="calibrated order-statistic weights",
        **compared(measured(weights), baseline, means.shape[-1]),
    )
