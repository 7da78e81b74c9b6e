"""The trend that is left once a covariate's part, such as that of the flow, is taken out.

The value is fitted by a smooth of the covariate and a line in time together, so that neither takes
the other's share, and only the smooth is subtracted. Where the covariate itself moves with time,
the two are hard to tell apart: the test's deviate shrinks by the root of the share of time that the
covariate leaves unexplained (after Alley 1988), and the interval widens to match.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit, ndtr, ndtri

from ..engine.limit_marks import set_censoring
from ..engine.status import Status
from ..io.words import listing, quote
from .groups import Group

_FEWEST_PAIRS = 10
_KNOTS = ((300, 7), (100, 5), (25, 4), (0, 3))
"""The spline's knots, from so many values on."""


@dataclass(frozen=True)
class Adjusted:
    """The trend with a covariate's part taken out. Its fields are as in `Answer`.

    Attributes:
        logarithmic: The value and the covariate were both positive, and the slope is that of the
            value's natural logarithm.
        shared: The share of the variance of time that the covariate explains.
    """

    covariate: str
    n: int
    status: int
    direction: str = "not tested"
    slope: float = np.nan
    low: float = np.nan
    high: float = np.nan
    pvalue: float = np.nan
    tau: float = np.nan
    logarithmic: bool = False
    shared: float = np.nan


def covariate_columns(columns: pd.Index, covariate: Any) -> dict[Any, Any]:
    """For each series that has a covariate, the covariate's column. Stations have their own."""
    wanted = str(covariate).casefold()
    parts = {name: str(name).rpartition(": ") for name in columns}
    if whole := [name for name in columns if str(name).casefold() == wanted]:
        found = {name: whole[0] for name in columns if name != whole[0]}
    else:
        own = {site: name for name, (site, _, last) in parts.items() if last.casefold() == wanted}
        found = {n: own[site] for n, (site, *_) in parts.items() if own.get(site, n) != n}
    if not found:
        choices = listing(list(dict.fromkeys(last for *_, last in parts.values())))
        raise ValueError(
            f"the covariate {quote(covariate)} must be a column beside the values: "
            f"there are {choices}"
        )
    return found


def natural_spline(x: np.ndarray) -> np.ndarray:
    """A basis, without the constant, of cubic splines that are straight beyond their knots."""
    count = next(knots for fewest, knots in _KNOTS if len(x) >= fewest)
    x = (x - np.median(x)) / (np.ptp(x) or 1)
    knots = np.unique(np.quantile(x, np.linspace(0.05, 0.95, count)))
    cubes = np.maximum(x[:, None] - knots, 0) ** 3
    bends = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return np.column_stack([x, bends[:, :-1] - bends[:, -1:]])


def robust_fit(design: np.ndarray, y: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Maximum likelihood for logistic errors: no outlier pulls hard, and a limit is a bound."""
    from scipy.optimize import minimize

    left, singular, right = np.linalg.svd(design, full_matrices=False)
    kept = singular > 1e-8 * singular[0]
    basis, scale = left[:, kept] * np.sqrt(len(y)), np.std(y) or 1
    z, measured = (y - np.median(y)) / scale, signs == 0

    def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
        # In the coefficients over the scale, and its reciprocal, the cost is convex.
        error = point[-1] * z - basis @ point[:-1]
        total = log_expit(error[signs <= 0]).sum() + log_expit(-error[signs >= 0]).sum()
        pull = (signs >= 0) * expit(error) - (signs <= 0) * expit(-error)
        gradient = np.append(-pull @ basis, pull @ z - measured.sum() / point[-1])
        return -total - measured.sum() * np.log(point[-1]), gradient

    bounds = [(None, None)] * kept.sum() + [(1e-6, 1e6)]
    start = np.append(2 * z @ basis / len(y), 2)
    best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-12).x
    return right[kept].T @ (best[:-1] / singular[kept]) * np.sqrt(len(y)) * scale / best[-1]


def _unexplained(design: np.ndarray, time: np.ndarray) -> float:
    return float(np.sum((time - design @ np.linalg.lstsq(design, time)[0]) ** 2))


def _season_terms(group: Group, rows: np.ndarray) -> np.ndarray:
    """A constant, and for a seasonal record the waves of its cycle."""
    if not group.seasonal or not group.period:
        return np.ones((len(rows), 1))
    phase = group.timeline.coordinates
    if group.timeline.steps is not None and not group.by_calendar:
        phase = group.timeline.steps / group.period
    angles = 2 * np.pi * phase[rows, None] * np.array([1, 2])
    return np.column_stack([np.ones(len(rows)), np.cos(angles), np.sin(angles)])


def adjust_for(group: Group, row: int, covariate: np.ndarray, name: str) -> Adjusted:
    """The adjusted trend of one series of a group. `covariate` lies on the group's times."""
    rows = np.flatnonzero(np.isfinite(group.values[row]) & np.isfinite(covariate))
    y, x = group.values[row, rows], covariate[rows]
    signs = np.zeros(len(rows)) if group.signs is None else group.signs[row, rows]
    if len(rows) < _FEWEST_PAIRS:
        return Adjusted(name, len(rows), Status.TOO_SHORT)
    if np.count_nonzero(signs == 0) < _FEWEST_PAIRS:
        return Adjusted(name, len(rows), Status.TOO_FEW_DETECTED)
    if logarithmic := bool(y.min() > 0 and x.min() > 0):
        y, x = np.log(y), np.log(x)
    time = group.timeline.elapsed[rows]
    time = (time - time.mean()) / (np.ptp(time) or 1)
    smooth, seasons = natural_spline(x), _season_terms(group, rows)
    free = _unexplained(np.hstack([smooth, seasons]), time) / (_unexplained(seasons, time) or 1)
    if free < 1e-6:
        return Adjusted(name, len(rows), Status.DEGENERATE, shared=1.0)
    weights = robust_fit(np.column_stack([smooth, seasons, time]), y, signs)

    frame = pd.DataFrame(np.nan, group.frame.index, ["rest"])
    frame.iloc[rows, 0] = y - smooth @ weights[: smooth.shape[1]]
    set_censoring(frame, None if group.signs is None else group.signs[row] * frame.notna()["rest"])
    sides = 2 if group.settings.alternative == "two-sided" else 1

    def rescaled(pvalue: float, factor: float) -> float:
        return float(sides * ndtr(ndtri(pvalue / sides) * factor))

    strict = replace(group.settings, alpha=max(rescaled(group.settings.alpha, free**-0.5), 1e-14))
    rest = replace(group, frame=frame, settings=strict, results={})
    test, line = rest.result(rest.lead), rest.line()
    return Adjusted(
        name,
        len(rows),
        int(test.status[0]),
        str(rest.directions()[0]),
        slope=float(line.slope[0]),
        low=float(line.low[0]),
        high=float(line.high[0]),
        pvalue=rescaled(test.pvalue[0], free**0.5),
        tau=float(test.tau[0]),
        logarithmic=logarithmic,
        shared=1 - free,
    )
