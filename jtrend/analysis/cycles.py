"""Removing a seasonal cycle, so that it passes neither for a break nor for autocorrelation."""

import numpy as np

MOST_HARMONICS = 12
# Values further than this many usual deviations from their season do not shape the cycle.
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
    count = max(12, 2 * harmonics)
    bins = np.rint(phase * count).astype(int) % count
    rows = max(1, 2**22 // design.size)
    blocks = (values[start : start + rows] for start in range(0, len(values), rows))
    return np.concatenate([_coefficients(block, design, bins) @ waves.T for block in blocks])


def _coefficients(values: np.ndarray, design: np.ndarray, bins: np.ndarray) -> np.ndarray:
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
    return scale * np.einsum("sk,skj->sj", scores * kept, mixing)[:, 2:]


def _standardised(values: np.ndarray, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A scale, and the centred values in that scale, with outliers clipped and gaps as zeros."""
    # An outlier is far from its own season, so a yearly flood is none.
    typical = np.empty_like(values)
    for season in np.unique(bins):
        typical[:, bins == season] = _quantile(values[:, bins == season], 0.5)
    usual = _quantile(np.abs(values - typical), 0.8)
    reach = np.where(usual > 0, _CLIP * usual, np.inf)
    centred = np.nan_to_num(
        np.clip(values, typical - reach, typical + reach) - _quantile(values, 0.5)
    )
    scale = np.maximum(np.abs(centred).max(axis=1, keepdims=True), 1e-300)
    return scale, centred / scale


def _quantile(values: np.ndarray, share: float) -> np.ndarray:
    """An order statistic of each row, without its gaps; far faster than `nanquantile`."""
    rank = share * (np.count_nonzero(~np.isnan(values), axis=1, keepdims=True) - 1)
    return np.take_along_axis(np.sort(values, axis=1), rank.astype(int), axis=1)
