"""Numbers that customarily stand for a missing value."""

from typing import Any

import numpy as np

_NINES = [99.9, 99.99, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999]
_FILLS = [8888, 9998, 9999999, 32767, 32768, 65535, 1e20, 1e30, 1e35, 1e36]
_CODES = np.array([*_NINES, *_FILLS, *np.negative([*_NINES, *_FILLS, 9.99, 99, 888, 7777])])


def suspect_codes(values: np.ndarray, stored: Any = float) -> np.ndarray:
    """The positions of customary fill values that lie far from all other values."""
    codes = _CODES.astype(np.float32 if stored == np.float32 else float)
    large = np.flatnonzero(np.abs(values) > 9.9)
    size = np.abs(values[large])
    suspect = large[np.isin(values[large], codes) | ((size > 9.9e36) & (size < np.inf))]
    if not len(suspect):
        return suspect
    rest = np.delete(values, suspect)
    rest = rest[np.isfinite(rest)]
    low, high = (rest.min(), rest.max()) if rest.size else (-98.0, 98.0)
    found = values[suspect]
    far = (found < 2 * low - high) | (found > 2 * high - low) | ((found < 0) & (low >= 0))
    return suspect[far | ((found <= -999) & (found < 2 * low))]
