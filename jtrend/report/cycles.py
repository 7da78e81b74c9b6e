"""Removing a seasonal cycle, so that it passes neither for a break nor for autocorrelation."""

import warnings

import numpy as np

MOST_HARMONICS = 12
# Values further than this many usual deviations from the median do not shape the cycle.
_CLIP = 10


def fit_cycle(values: np.ndarray, t: np.ndarray, phase: np.ndarray, harmonics: int) -> np.ndarray:
    """The cycle in each row of `values` (series, time): exactly zero where there is none.

    A line and 0 to `harmonics` harmonics of `phase` (in cycles) are fitted by least squares, and
    the Bayesian information criterion picks their number. Fitting a mean for every season would
    eat so much of a short record's noise that the break tests would reject too often.
    """
    angles = 2 * np.pi * np.outer(phase, np.arange(1, harmonics + 1))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(len(t), -1)
    design = np.column_stack([np.ones(len(t)), (t - t.mean()) / np.ptp(t), waves])
    rows = max(1, 2**22 // design.size)
    blocks = (values[start : start + rows] for start in range(0, len(values), rows))
    return np.concatenate([_coefficients(block, design) @ waves.T for block in blocks])


def _coefficients(values: np.ndarray, design: np.ndarray) -> np.ndarray:
    present = np.isfinite(values)
    n = np.maximum(present.sum(axis=1, keepdims=True), 1)
    scale, residual = _standardised(np.where(present, values, np.nan))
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
    return scale * np.einsum("sk,skj->sj", scores * kept, mixing)[:, 2:]


def _standardised(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A scale, and the centred values in that scale, with outliers clipped and gaps as zeros."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # series that are all gaps
        centred = values - np.nanmedian(values, axis=1, keepdims=True)
    distance = np.sort(np.nan_to_num(np.abs(centred)), axis=1)
    # The usual deviation is the one a fifth of the values exceed, so a short wet season stays.
    rank = values.shape[1] - 1 - np.isfinite(values).sum(axis=1, keepdims=True) // 5
    usual = np.take_along_axis(distance, rank, axis=1)
    scale = np.where(usual > 0, usual, np.maximum(distance[:, -1:], 1e-300))
    return scale, np.clip(np.nan_to_num(centred) / scale, -_CLIP, _CLIP)
