"""Numbers that customarily stand for a missing value."""

import re
from typing import Any

import numpy as np

_NINES = [99.9, 99.99, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999]
_FILLS = [8888, 9998, 9999999, 32767, 32768, 65535, 1e20, 1e30, 1e35, 1e36]
_CODES = np.array([*_NINES, *_FILLS, *np.negative([*_NINES, *_FILLS, 9.99, 99, 888, 7777])])

_SHORT_NINES = (9.99, 9.999, 99)
_SMALL_CODES = [-0.99, -0.999, -9, -9.9, -9.999]
_NUMBER = re.compile(r"(?<![\w.,/-])[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?(?![\w/%-]|[.,]\d)")
_ABOUT_GAPS = re.compile(
    r"(?i)missing|no[-_ ]?data|fill[-_ ]?val|undef|not available|unavailable|invalid"
    r"|fehl(wert|en|ke)|manquant|ausente|faltante|mancant|ontbre"
)


def is_customary(cell: str) -> bool:
    """Whether a cell is a number such as -99.99."""
    value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else 0
    return value in _CODES or value in _SMALL_CODES


def declared_codes(lines: list[str]) -> list[float]:
    """The codes that the text around a table gives for a missing value.

    Such a line may also count the gaps, so a positive number must be a customary code.
    """
    found = []
    for line in lines:
        if _ABOUT_GAPS.search(line) or is_customary(line):
            cells = [cell for cell in _NUMBER.findall(line) if cell[0] == "-" or is_customary(cell)]
            found += [float(cell.replace(",", ".")) for cell in cells]
    return list(dict.fromkeys(found))


def where_declared(values: np.ndarray, codes: list[float]) -> np.ndarray:
    """Which values are declared codes. One like -1 is a code only outside the range of the rest."""
    found = np.isin(values, codes)
    if not found.any():
        return found
    rest = values[~found & ~np.isnan(values)]
    low, high = (rest.min(), rest.max()) if rest.size else (0, 0)
    return found & ((values < low) | (values > high) | (np.abs(values) > 99))


def lone_negatives(values: np.ndarray) -> np.ndarray:
    """The positions of a small code, such as -0.99, that is a column's only negative value."""
    found = np.flatnonzero(values < 0)
    if len(found) < 3 or np.ptp(values[found]) > 0:
        return found[:0]
    code, rest = values[found[0]], values[values >= 0]
    # A true -1 would be about as common as its neighbours.
    stands_out = len(found) > 4 + 2 * np.count_nonzero(rest <= -code) and len(np.unique(rest)) > 3
    if (code in (-1, -9) and stands_out) or (code in _SMALL_CODES and code != -9):
        return found
    return found[:0]


def repeated_nines(values: np.ndarray) -> np.ndarray:
    """The positions of a short code, such as 99, that recurs far above all other values.

    One such value alone may well be a flood.
    """
    top = np.nanmax(values, initial=0)
    if top not in _SHORT_NINES or len(found := np.flatnonzero(values == top)) < 3:
        return np.empty(0, int)
    rest = values[values < top]
    is_far = len(np.unique(rest)) > 3 and top > 2 * rest.max() - rest.min()
    return found if is_far else found[:0]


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
