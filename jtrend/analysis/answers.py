"""The plain answer for one series."""

import math
from dataclasses import dataclass
from typing import Any

from ..engine.status import Status
from .break_story import Break, Story, sentence_of
from .cautions import cautions_of
from .covariates import Adjusted
from .settings import interval_level
from .wording import format_levels, format_slope
from .wording import format_number as format_number
from .wording import format_pvalue as format_pvalue

_TITLES = {
    "mann_kendall": "Mann-Kendall test",
    "seasonal_mann_kendall": "seasonal Mann-Kendall test",
}
_NOISES = {
    "none": "",
    "ar1": ", allowing for autocorrelation",
    "persistent": ", allowing for slow natural swings",
}
_SIDES = {"two-sided": "", "greater": " for an increase", "less": " for a decrease"}


@dataclass(frozen=True)
class Answer:
    """What the leading test, its slope and the search for breaks say about one series.

    Attributes:
        direction: "increasing", "decreasing", "no trend" (none shown at `alpha`) or "not tested".
        adjusted_pvalue: `pvalue`, adjusted for the number of series in the analysis.
        persistent_pvalue: The same test's p-value against slow natural swings.
        slope, low, high: The change per `unit`, and its interval at the level 1 - `alpha`, or
            1 - 2 `alpha` if the test is one-sided.
        slope_percent: `slope` in percent of the median, if that is positive.
        start_level, end_level: Where the record begins and ends, without its cycle.
        unshown_change: Why a record that plainly rose or fell has no significant trend:
            "autocorrelation", "length", "unsteady" or "side". Otherwise empty.
        season_pvalue: Of "all seasons have the same trend".
        seasons_opposed: Some seasons rise and others fall.
        censored_share, rests_on_limits: As in `sens_slope`.
        recensored_at: The limits from below and above at which the other tests cut the values.
        changing_limit: Limits that change over time were replaced by numbers.
        adjusted: With a covariate, the trend once its part is taken out.
        not_series: What the column is instead, if it holds no measurements.
        break_time, mean_before, mean_after: The last time before the strongest break, and the
            means of the pieces beside it. Without a break, those of the likeliest single step.
        break_pvalue: The p-value of "no break": a steady trend is none. `breaks` lists them all.
        shape: "step" if that break has a jump or, without one, if a step fits better than a line.
        autocorrelation: At lag 1, once the cycle and the straight pieces are taken out.
        cycle_share: The seasonal share of the variance about the trend; 0 without a cycle.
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
    alternative: str = "two-sided"
    persistent_pvalue: float = math.nan
    slope_percent: float = math.nan
    start_level: float = math.nan
    end_level: float = math.nan
    unshown_change: str = ""
    season_pvalue: float = math.nan
    seasons_opposed: bool = False
    censored_share: float = 0.0
    rests_on_limits: bool = False
    recensored_at: tuple[float, float] = (-math.inf, math.inf)
    changing_limit: bool = False
    adjusted: Adjusted | None = None
    not_series: str = ""
    story: Story | None = None

    @property
    def has_break(self) -> bool:
        return self.break_pvalue <= self.alpha

    @property
    def breaks(self) -> tuple[Break, ...]:
        """Every break in time order, with its date and interval, its kind and its sizes."""
        return self.story.breaks if self.story else ()

    @property
    def confidence(self) -> float:
        """The level of the interval."""
        return interval_level(self.alpha, self.alternative)

    def _verdict(self, found: "Answer | Adjusted", slope: str) -> str:
        verdict = "No significant trend" if found.direction == "no trend" else found.direction
        return f"{verdict.capitalize()}: {slope}, {format_pvalue(found.pvalue, self.alpha)}."

    @property
    def headline(self) -> str:
        """The direction, the slope with its interval, and the p-value."""
        if self.status == Status.NOT_A_SERIES:
            return f"Not tested: the column is {self.not_series}."
        slope = format_slope([self.slope, self.low, self.high], self.unit, self.confidence)
        if not self.status:
            return self._verdict(self, slope)
        untested = f"Not tested: {Status(self.status).reason}."
        return f"{untested} The slope is {slope}." if math.isfinite(self.slope) else untested

    @property
    def change_sentence(self) -> str:
        """By how much a record plainly rose or fell, and why that is no significant trend."""
        if not self.unshown_change:
            return ""
        why = {
            "autocorrelation": "each value is so like the last that noise with such a memory can "
            "drift as far",
            "length": f"{self.n} values are too few to rule out chance",
            "unsteady": "most of the record does not share in that change",
            "side": f"the test looks only{_SIDES[self.alternative]}",
        }[self.unshown_change]
        change = self.end_level - self.start_level
        start, end = format_levels(self.start_level, self.end_level)
        return (
            f"Yet it {'rose' if change > 0 else 'fell'} by {format_number(abs(change))}, from "
            f"about {start} to {end}. That is not significant because {why}."
        )

    @property
    def persistence_sentence(self) -> str:
        """Whether a significant trend stands against slow natural swings."""
        if (
            not self._has_trend
            or self.dependence == "persistent"
            or math.isnan(self.persistent_pvalue)
        ):
            return ""
        pvalue = format_pvalue(self.persistent_pvalue, self.alpha)
        if self.persistent_pvalue <= self.alpha:
            return f"The trend stands even against slow natural swings ({pvalue})."
        return f"Slow natural swings could explain it ({pvalue} against those)."

    @property
    def covariate_sentence(self) -> str:
        """The trend with the covariate's part taken out."""
        if (found := self.adjusted) is None or self.status:
            return ""
        if found.status:
            return f"Not adjusted for {found.covariate}: {Status(found.status).reason}."
        slopes, sign = [found.slope, found.low, found.high], ""
        if found.logarithmic:
            slopes, sign = [100 * math.expm1(min(each, 700)) for each in slopes], "%"
        verdict = self._verdict(found, format_slope(slopes, self.unit, self.confidence, sign))
        text = f"Adjusted for {found.covariate}: {verdict[0].lower()}{verdict[1:]}"
        if found.shared > 0.5:
            text += f" The change in {found.covariate} over time makes the two hard to tell apart."
        return text

    @property
    def basis(self) -> str:
        """The test and the record that the headline rests on."""
        if self.n < 2 or self.status == Status.NOT_A_SERIES:
            return ""
        record = f"{self.n:,} values from {self.start} to {self.end}."
        test = _TITLES[self.test] + _SIDES[self.alternative] + _NOISES[self.dependence]
        return record if self.status else f"{test[0].upper()}{test[1:]}; {record}"

    @property
    def break_sentence(self) -> str:
        """What the record did between its breaks."""
        if math.isnan(self.break_pvalue):
            return ""
        pvalue = format_pvalue(self.break_pvalue, self.alpha)
        if self.story is not None:
            words: dict[str, Any] = {"unit": self.unit, "pvalue": pvalue, "number": format_number}
            return sentence_of(self.story, has_trend=self._has_trend, **words)
        if not self.has_break:  # an answer stored by 0.1.0, whose break is Pettitt's
            return f"No significant break (Pettitt test, {pvalue})."
        before, after = format_levels(self.mean_before, self.mean_after)
        return (
            f"Possible break after {self.break_time}: the mean goes from {before} to {after} "
            f"(Pettitt test, {pvalue}). A {self.shape} fits best."
        )

    @property
    def _has_trend(self) -> bool:
        return self.direction in ("increasing", "decreasing")

    @property
    def sentences(self) -> list[str]:
        """All that the answer says after its headline, but for the warnings."""
        said = (
            self.change_sentence,
            self.persistence_sentence,
            self.covariate_sentence,
            self.basis,
            self.break_sentence,
        )
        return [sentence for sentence in said if sentence]

    @property
    def cautions(self) -> dict[str, str]:
        """Each warning under its topic, such as seasons, autocorrelation, limits or gaps."""
        return {} if self.status else cautions_of(self)

    @property
    def warnings(self) -> list[str]:
        return list(self.cautions.values())

    def __eq__(self, other: object) -> bool:
        # By their text, so that a figure that is NaN in both does not tell two answers apart.
        return isinstance(other, Answer) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash((self.series, self.direction, self.n))

    def __str__(self) -> str:
        return " ".join([self.headline, *self.sentences, *self.warnings])
