"""Removing a seasonal cycle, so that it passes neither for a break nor for autocorrelation."""

from typing import Any, NamedTuple

import numpy as np

from ..engine.timeline import Timeline
from ..trend.scores.seasons import turns

MOST_HARMONICS = 12
# Values further than this many usual deviations from their season do not shape the cycle.
_CLIP = 10
_DAY = 1 / 365.25


class Cycle(NamedTuple):
    """A seasonal cycle for each series, and the number of parameters that it took."""

    values: np.ndarray
    terms: np.ndarray

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "Cycle":
        return cls(np.zeros(shape), np.zeros(shape[0], int))


def ends(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of each row's first and last value."""
    present = ~np.isnan(values)
    return present.argmax(axis=1), values.shape[1] - 1 - present[:, ::-1].argmax(axis=1)


def spans(values: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The time from each row's first value to its last."""
    first, last = ends(values)
    return t[last] - t[first]


def medians(values: np.ndarray) -> np.ndarray:
    """The median of each row, without its gaps."""
    ordered, n = np.sort(values, axis=1), np.count_nonzero(~np.isnan(values), axis=1)[:, None]
    return np.take_along_axis(ordered, np.hstack([(n - 1) // 2, n // 2]), axis=1).mean(axis=1)


def _cycle_of_length(values: np.ndarray, timeline: Timeline, years: float) -> Cycle:
    cycle = Cycle.none(values.shape)
    if timeline.unit != "year" or timeline.length < 8 or timeline.usual_step >= 0.3 * years:
        return cycle
    if len(long := np.flatnonzero(spans(values, timeline.elapsed) >= 1.8 * years)):
        phase = timeline.coordinates / years % 1
        cycle.values[long], cycle.terms[long] = fit_cycle(values[long], timeline.elapsed, phase, 4)
    return cycle


def yearly_cycle(values: np.ndarray, timeline: Timeline) -> Cycle:
    """The yearly cycle of each row, where the times show it."""
    return _cycle_of_length(values, timeline, 1)


def with_daily_cycle(yearly: Cycle, values: np.ndarray, timeline: Timeline) -> Cycle:
    """`yearly` plus the daily cycle of what it leaves, where the times show one."""
    if timeline.usual_step >= 0.3 * _DAY:
        return yearly
    daily = _cycle_of_length(values - yearly.values, timeline, _DAY)
    return Cycle(yearly.values + daily.values, yearly.terms + daily.terms)


def outweighs_noise(cycle: np.ndarray, rest: np.ndarray, season: np.ndarray, t: np.ndarray) -> Any:
    """Whether each cycle varies more within the seasons than the rest does about its line."""
    present = np.isfinite(rest)
    members = np.eye(season.max() + 1)[season]

    def centred(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
        values = np.where(present, values, 0)
        means = values @ groups / np.maximum(present @ groups, 1)
        return np.where(present, values - means @ groups.T, 0)

    whole = np.ones((len(t), 1))
    within, rest, time = centred(cycle, members), centred(rest, whole), centred(t, whole)
    on_line = (time * rest).sum(axis=1) ** 2 / np.maximum((time * time).sum(axis=1), 1e-300)
    return (within**2).sum(axis=1) > (rest**2).sum(axis=1) - on_line


def fit_cycle(values: np.ndarray, t: np.ndarray, phase: np.ndarray, harmonics: int) -> Cycle:
    """The cycle in each row of `values` (series, time): exactly zero where there is none.

    A line and 0 to `harmonics` harmonics of `phase` (in cycles) are fitted by least squares, and
    the Bayesian information criterion picks their number. Fitting a mean for every season would
    eat so much of a short record's noise that the break tests would reject too often.
    """
    angles = 2 * np.pi * np.outer(phase, np.arange(1, harmonics + 1))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(len(t), -1)
    design = np.column_stack([np.ones(len(t)), (t - t.mean()) / np.ptp(t), waves])
    count = max(12, 2 * harmonics)
    bins = np.rint(phase * count).astype(int) % count
    rows = max(1, 2**22 // design.size)
    blocks = (values[start : start + rows] for start in range(0, len(values), rows))
    fits = (_coefficients(block, design, bins) for block in blocks)
    coefficients, terms = map(np.concatenate, zip(*fits, strict=True))
    return Cycle(coefficients @ waves.T, terms)


def _coefficients(
    values: np.ndarray, design: np.ndarray, bins: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    present = np.isfinite(values)
    n = np.maximum(present.sum(axis=1, keepdims=True), 1)
    scale, residual = _standardised(np.where(present, values, np.nan), bins)
    total = np.sum(residual**2, axis=1, keepdims=True)

    # Gram-Schmidt, one column at a time, gives the fit of every nested model in one pass. A
    # column that a series' gaps make redundant is passed over, and costs it no parameter.
    size = design.shape[1]
    basis = np.zeros((len(values), size, len(design)))
    mixing = np.zeros((len(values), size, size))
    for k in range(size):
        column = design[:, k] * present
        overlap = np.einsum("skt,st->sk", basis[:, :k], column)
        column = column - np.einsum("sk,skt->st", overlap, basis[:, :k])
        length = np.linalg.norm(column, axis=1, keepdims=True)
        usable = length > (1e-9 if k < 2 else 0.05) * np.sqrt(n)
        inverse = usable / np.where(usable, length, 1)
        basis[:, k] = column * inverse
        mixing[:, k] = (np.eye(size)[k] - np.einsum("sk,skj->sj", overlap, mixing[:, :k])) * inverse
    scores = np.einsum("skt,st->sk", basis, residual)
    parameters = np.cumsum(mixing.any(axis=2), axis=1)[:, 1::2]
    left = np.maximum(total - np.cumsum(scores**2, axis=1)[:, 1::2], 1e-10 * total + 1e-300)
    criterion = n * np.log(left) + parameters * np.log(n) * n / np.maximum(n - parameters - 1, 1)
    criterion[:, 1:][parameters[:, 1:] > 0.6 * n] = np.inf
    kept = np.arange(size) < 2 * np.argmin(criterion, axis=1)[:, None] + 2
    terms = (kept & mixing.any(axis=2))[:, 2:].sum(axis=1)
    return scale * np.einsum("sk,skj->sj", scores * kept, mixing)[:, 2:], terms


def _standardised(values: np.ndarray, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A scale, and the centred values in that scale, with outliers clipped and gaps as zeros."""
    # An outlier is far from its own season, so a yearly flood is none.
    typical = _season_medians(values, bins)
    usual = row_quantile(np.abs(values - typical), 0.8)
    reach = np.where(usual > 0, _CLIP * usual, np.inf)
    centred = np.nan_to_num(
        np.clip(values, typical - reach, typical + reach) - row_quantile(values, 0.5)
    )
    scale = np.maximum(np.abs(centred).max(axis=1, keepdims=True), 1e-300)
    return scale, centred / scale


def _season_medians(values: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """For each value, the median of its series in its season."""
    counts = np.bincount(bins)
    table = np.full((len(values), len(counts), counts.max()), np.nan)
    table[:, bins, turns(bins)] = values
    return row_quantile(table.reshape(-1, counts.max()), 0.5).reshape(len(values), -1)[:, bins]


def row_quantile(values: np.ndarray, share: float) -> np.ndarray:
    """An order statistic of each row, without its gaps; far faster than `nanquantile`."""
    rank = share * (np.count_nonzero(~np.isnan(values), axis=1, keepdims=True) - 1)
    return np.sort(values, axis=1)[np.arange(len(values))[:, None], rank.astype(int)]
