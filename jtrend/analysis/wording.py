"""Numbers as the plain answer writes them."""

import math


def format_pvalue(pvalue: float, alpha: float = 0.05) -> str:
    """A p-value in two digits, or in more where rounding would carry it across `alpha`."""
    if pvalue < 1e-4 <= alpha:
        return "p < 0.0001"
    digits = next(
        (d for d in range(2, 8) if (float(f"{pvalue:.{d}g}") <= alpha) == (pvalue <= alpha)), 8
    )
    return f"p = {pvalue:.{digits}g}"


def format_number(value: float, digits: int = 3) -> str:
    if math.isfinite(value) and 10**digits - 1 <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def format_levels(before: float, after: float) -> tuple[str, str]:
    """Two levels, in enough digits to show their difference."""
    size, change = max(abs(before), abs(after)), abs(after - before)
    digits = 3 + (int(math.log10(size / change)) if 0 < change < size else 0)
    return format_number(before, digits), format_number(after, digits)


def format_slope(slopes: list[float], unit: str, level: float, sign: str = "") -> str:
    """A slope and, if it has one, its interval. `sign` follows each number, as "%" does."""
    slope, low, high = (format_number(value) + sign for value in slopes)
    if math.isnan(slopes[1] + slopes[2]):
        return f"{slope} per {unit}"
    return f"{slope} per {unit} ({100 * level:.6g}% interval {low} to {high})"
