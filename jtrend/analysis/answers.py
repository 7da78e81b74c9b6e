"""The plain answer for one series."""

import math
from dataclasses import dataclass
from typing import Any

from ..engine.status import Status
from .rule import SHORTEST_AR1

_FEW_CYCLES = 6
_TITLES = {
    "mann_kendall": "Mann-Kendall test",
    "seasonal_mann_kendall": "seasonal Mann-Kendall test",
}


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


@dataclass(frozen=True)
class Answer:
    """What the leading test, its slope and the break test say about one series.

    Attributes:
        direction: "increasing", "decreasing", "no trend" (none shown at `alpha`) or "not tested".
        adjusted_pvalue: `pvalue`, adjusted for the number of series in the analysis.
        slope, low, high: The change per `unit`, and its interval at the level 1 - `alpha`.
        break_time: The last time before the likeliest break, significant or not.
        shape: "step" or "line": which of the two fits the series better.
        autocorrelation: At lag 1, once the cycle and that shape are taken out.
        cycle_share: The share of the variance in the seasonal cycle; 0 if none was found.
        tied_share: The share of pairs of values that are equal.
        gaps: Missing values between `start` and `end`.
        period: Seasons per cycle, if the dates or the caller gave them.
    """

    series: Any
    direction: str
    slope: float
    low: float
    high: float
    unit: str
    pvalue: float
    adjusted_pvalue: float
    test: str
    dependence: str
    alpha: float
    break_time: Any
    break_pvalue: float
    mean_before: float
    mean_after: float
    shape: str
    n: int
    start: Any
    end: Any
    gaps: int
    period: int | None
    cycle_share: float
    autocorrelation: float
    tied_share: float
    status: int

    @property
    def has_break(self) -> bool:
        return self.break_pvalue <= self.alpha

    @property
    def headline(self) -> str:
        """The direction, the slope with its interval, and the p-value."""
        if self.status:
            slope = f" The slope is {format_number(self.slope)} per {self.unit}."
            return f"Not tested: {Status(self.status).reason}.{slope * math.isfinite(self.slope)}"
        verdict = (
            "No significant trend" if self.direction == "no trend" else self.direction.capitalize()
        )
        slope = f"{format_number(self.slope)} per {self.unit}"
        if not math.isnan(self.low + self.high):
            level = f"{100 * (1 - self.alpha):.6g}%"
            slope += f" ({level} interval {format_number(self.low)} to {format_number(self.high)})"
        return f"{verdict}: {slope}, {format_pvalue(self.pvalue, self.alpha)}."

    @property
    def basis(self) -> str:
        """The test and the record that the headline rests on."""
        if self.n < 2:
            return ""
        noise = ", allowing for autocorrelation" if self.dependence == "ar1" else ""
        title = _TITLES[self.test]
        record = f"{self.n:,} values from {self.start} to {self.end}."
        return record if self.status else f"{title[0].upper()}{title[1:]}{noise}; {record}"

    @property
    def break_sentence(self) -> str:
        """The likely break, and whether a trend explains it as well."""
        if math.isnan(self.break_pvalue):
            return ""
        test = f"Pettitt test, {format_pvalue(self.break_pvalue, self.alpha)}"
        if not self.has_break:
            return f"No significant break ({test})."
        size = max(abs(self.mean_before), abs(self.mean_after))
        change = abs(self.mean_after - self.mean_before)
        digits = 3 + (int(math.log10(size / change)) if 0 < change < size else 0)
        before, after = (format_number(m, digits) for m in (self.mean_before, self.mean_after))
        means = f"the mean goes from {before} to {after} ({test})"
        if self.shape == "line":
            return (
                f"Possible break after {self.break_time}: {means}. But a steady trend fits better, "
                "and a trend alone sets off a break test."
            )
        also = (
            ""
            if self.direction == "no trend"
            else " A step fits better than a line, so it may be all of the trend."
        )
        return f"Likely break after {self.break_time}: {means}.{also}"

    @property
    def cautions(self) -> dict[str, str]:
        """Each warning under its topic: seasons, autocorrelation, ties, gaps or length."""
        if self.status:
            return {}
        found = {
            "seasons": self._seasons(),
            "autocorrelation": self._autocorrelation(),
            "ties": self._ties(),
            "gaps": self._gaps(),
            "length": self._length(),
        }
        return {topic: text for topic, text in found.items() if text}

    @property
    def warnings(self) -> list[str]:
        return list(self.cautions.values())

    def _length(self) -> str:
        if self.direction == "no trend" and self.n < 10:
            return f"With {self.n} values only a very strong trend can show."
        if (
            self.n < SHORTEST_AR1
            and self.dependence == "none"
            and (self.has_break or self.direction != "no trend")
        ):
            return f"With {self.n} values, autocorrelation cannot be told from a trend or a break."
        if self.has_break and self.cycle_share > 0 and self.n < _FEW_CYCLES * (self.period or 0):
            return "A cycle fitted to so few repeats makes the break's p-value too small."
        return ""

    def _seasons(self) -> str:
        if self.period and self.test == "mann_kendall":
            return "In less than two cycles, a seasonal swing can pass for a trend."
        if not self.cycle_share > 0:
            return ""
        share = f"Seasonal: the cycle holds {min(self.cycle_share, 1):.0%} of the variance."
        if self.test == "mann_kendall":
            return f"{share} It was taken out before testing."
        return f"{share} Trends compare like seasons; other tests run without the cycle."

    def _autocorrelation(self) -> str:
        if not self.autocorrelation > max(0.1, 2 / math.sqrt(self.n)):
            return ""
        found = f"Autocorrelated ({self.autocorrelation:.2f} at lag 1)"
        if self.dependence != "ar1":
            cause = f" in fewer than {SHORTEST_AR1} values" * (self.n < SHORTEST_AR1)
            return f"{found}, which is not allowed for{cause}: the p-values are too small."
        if self.autocorrelation > 0.7:
            return f"{found}. The p-values allow for it, but at this strength only roughly."
        return f"{found}; the p-values allow for it."

    def _ties(self) -> str:
        tied = f"{self.tied_share:.0%} of all pairs of values are tied"
        if self.slope == 0 and self.direction != "no trend":
            return f"The slope, a median, is 0 although the trend is significant: {tied}."
        return f"{tied}, which makes the slope coarse." * (self.tied_share >= 0.1)

    def _gaps(self) -> str:
        share = self.gaps / (self.n + self.gaps)
        text = f"Gaps: {self.gaps:,} values ({share:.0%}) are missing; the rest keep their times."
        return text * (share >= 0.05)

    def __str__(self) -> str:
        return " ".join(
            filter(None, [self.headline, self.basis, self.break_sentence, *self.warnings])
        )
