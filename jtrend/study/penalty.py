"""Calibrating the penalty of the isotonic test."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..engine.results import along, result
from ..support.arguments import Alternative, Key, real_number, whole_number
from ..trend.isotonic import isotonic_test
from .ascent import Calibration, ascend, check_direction, compared, settled
from .power_curve import PowerResult, power
from .smooth import MAX_BATCH, smooth_power
from .trends import checked_means

PUBLISHED_PENALTY = 0.15
# Near the upper end the statistic is zero for nine in ten series without a trend.
_PENALTIES = (0.001, 1.0)


@result
class PenaltyCalibration(Calibration):
    """The isotonic `penalty`, beside Bazyari's 0.15."""

    penalty: Any
    path: Any = along("step")


def calibrate_penalty(
    n: int,
    trends: Any,
    alpha: float = 0.05,
    *,
    noise: Any = "normal",
    sigma: float | None = 1.0,
    alternative: Alternative = "greater",
    start: float = PUBLISHED_PENALTY,
    steps: int = 80,
    batch_size: int = 4096,
    n_sims: int = 100_000,
    key: Key = 0,
    progress: bool | None = None,
) -> PenaltyCalibration:
    """The penalty of `isotonic_test`, from 0.001 to 1, with the most mean power over `trends`.

    The true level is `alpha` at every penalty. Each of `steps` steps follows the gradient of
    `smooth_power` on `batch_size` new series, and `n_sims` others then measure the power.

    Args:
        trends: The n means, or a stack of them, in the units of the noise.
        sigma: The deviation that the test is given; None has it estimated from each series.

    >>> found = calibrate_penalty(10, [0] * 5 + [2] * 5, steps=20, batch_size=512, n_sims=5000)
    >>> bool(found.penalty > 0.15)
    True
    """
    means = checked_means(trends, whole_number("n", n, 1), "trends")
    start = real_number("start", start)
    if not _PENALTIES[0] <= start <= _PENALTIES[1]:
        raise ValueError(f"start must be from {_PENALTIES[0]} to {_PENALTIES[1]:g}, not {start!r}")
    options: Any = {"sigma": sigma, "alternative": alternative, "dependence": "none"}
    steps = whole_number("steps", steps, 1)
    batch_size = whole_number("batch_size", batch_size, 100, MAX_BATCH)
    centred = means - means[..., :1]
    check_direction(centred, alternative, "trends")

    def measured(penalty: float) -> PowerResult:
        how: Any = {"critical": "simulated", "n_sims": n_sims, "key": key, "progress": progress}
        return power(isotonic_test, n, centred, noise, alpha, **how, **options, penalty=penalty)

    def objective(logarithm: Array, key: Array) -> Array:
        how: Any = {"n_sims": batch_size, "key": key, "penalty": jnp.exp(logarithm)}
        return smooth_power(isotonic_test, n, centred, noise, alpha, **how, **options).mean()

    def project(logarithm: Array) -> Array:
        return jnp.clip(logarithm, *np.log(_PENALTIES))

    baseline = measured(PUBLISHED_PENALTY)
    path, values = ascend(objective, project, np.log(start), 0.3, steps, key, progress)
    penalty = np.exp(settled(path))
    return PenaltyCalibration(
        penalty=penalty,
        path=np.exp(path),
        objective=values,
        title="calibrated isotonic penalty",
        **compared(measured(penalty), baseline, means.shape[-1]),
    )
