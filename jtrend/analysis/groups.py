"""Running the tests on all series that share a calendar and a leading test."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..changepoint.pieces.finding import Prepared, Search, divide
from ..engine.batch import Batch, over_series
from ..engine.limit_marks import censoring_of
from ..engine.timeline import Timeline
from ..trend.scores.seasons import Seasons, find_seasons, of_calendar
from .cycles import (
    MOST_HARMONICS,
    Cycle,
    fit_cycle,
    medians,
    outweighs_noise,
    with_daily_cycle,
    yearly_cycle,
)
from .evening import prepare_search
from .settings import BREAK_SEARCH, SLOPES, Settings, function, needs_seasons, options_of

PERSISTENT = "the lead against slow swings"
KENDALL_FAMILY = ("mann_kendall", "seasonal_mann_kendall", *SLOPES)
"""These take limits and replicates."""
_TAKE_PERSISTENT = (*KENDALL_FAMILY, "spearman_trend", "pettitt")


@dataclass
class Group:
    """Series on one calendar that get the same leading test. Each test runs once, on demand.

    With `by_calendar`, the seasons are `period` parts of the year, and not `period` steps.
    `yearly` is the values' yearly cycle, if it is already known.
    """

    frame: pd.DataFrame
    rows: np.ndarray
    timeline: Timeline
    period: int | None
    seasonal: bool
    dependence: str
    settings: Settings
    results: dict[str, Any] = field(default_factory=dict)
    by_calendar: bool = False
    yearly: Cycle | None = None

    @property
    def lead(self) -> str:
        return "seasonal_mann_kendall" if self.seasonal else "mann_kendall"

    @property
    def slope(self) -> str:
        return "seasonal_sens_slope" if self.seasonal else "sens_slope"

    @cached_property
    def values(self) -> np.ndarray:
        """Shaped (series, time)."""
        return self.frame.to_numpy(float).T

    @cached_property
    def signs(self) -> np.ndarray | None:
        """Which values are limits from below (-1) or above (1); None if none is."""
        marks = censoring_of(self.frame)
        return None if marks is None else marks.to_numpy().T

    @cached_property
    def widest_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """Each series' highest limit from below and lowest from above; infinite if it has none."""
        signs = 0 if self.signs is None else self.signs
        return (
            np.max(self.values, axis=1, where=signs < 0, initial=-np.inf),
            np.min(self.values, axis=1, where=signs > 0, initial=np.inf),
        )

    @cached_property
    def recensored(self) -> np.ndarray:
        """The values, cut at the widest limits: so a changing limit cannot pose as a change."""
        if self.signs is None:
            return self.values
        return np.clip(self.values, *(limit[:, None] for limit in self.widest_limits))

    def _framed(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values.T, self.frame.index, self.frame.columns, copy=False)

    @cached_property
    def seasons(self) -> Seasons:
        """For a group that has a period."""
        assert self.period
        if self.by_calendar:
            return of_calendar(self.timeline, self.period)
        return find_seasons(Batch(None, self.timeline), self.period)

    @property
    def _phase(self) -> np.ndarray | None:
        """Each time's place in a cycle of `period` steps, if those are the seasons."""
        steps, period = self.timeline.steps, self.period
        counted = self.seasonal and not self.by_calendar
        return steps % period / period if counted and period and steps is not None else None

    @cached_property
    def fitted_cycle(self) -> Cycle:
        """The seasonal cycle of each series: zero where there is none."""
        timeline, period = self.timeline, self.period
        if period and (phase := self._phase) is not None:
            harmonics = min(period // 2, MOST_HARMONICS)
            return fit_cycle(self.recensored, timeline.elapsed, phase, harmonics)
        if self.seasonal or not (period or self.settings.period):
            known = self.yearly if self.signs is None else None
            yearly = known or yearly_cycle(self.recensored, timeline)
            return with_daily_cycle(yearly, self.recensored, timeline)
        return Cycle.none(self.values.shape)

    @cached_property
    def without_cycle(self) -> np.ndarray:
        """The recensored values less their cycles."""
        cycle = self.fitted_cycle
        return self.recensored - cycle.values if cycle.terms.any() else self.recensored

    @cached_property
    def adjusted(self) -> pd.DataFrame:
        """`without_cycle` as a frame."""
        return self._framed(self.without_cycle)

    @cached_property
    def compared(self) -> np.ndarray:
        """The values that seasonal tests compare: less their cycle, if that is steep within months.

        Otherwise they stay as they are, and their ties with them.
        """
        cycle = self.fitted_cycle.values
        if not self.by_calendar or not cycle.any():
            return self.values
        steep = outweighs_noise(cycle, self.without_cycle, self.seasons.code, self.timeline.elapsed)
        return np.where(steep[:, None], self.values - cycle, self.values)

    def prepare(self) -> None:
        """Compute what all tests share, before threads run them."""
        self.without_cycle, self.seasons if self.period else None  # noqa: B018

    def data_for(self, name: str) -> pd.DataFrame:
        """What a test is run on. One that cannot take replicates gets their means."""
        if name in KENDALL_FAMILY and needs_seasons(name):
            return self._framed(self.compared)
        if name in KENDALL_FAMILY:
            if self.signs is None:
                return self.adjusted
            return self._framed(self.values - self.fitted_cycle.values)
        data = self._framed(self.recensored) if needs_seasons(name) else self.adjusted
        return data.groupby(level=0).mean() if self.timeline.has_repeats else data

    def needed(self) -> list[str]:
        """The results behind the answer and the table, the slowest to compile first."""
        return list(
            dict.fromkeys([self.slope, BREAK_SEARCH, self.lead, *self.table_tests(), PERSISTENT])
        )

    def run(self, name: str, data: Any, seasons: Seasons | None) -> Any:
        """A test or slope on `data`, with the group's options."""
        settings = self.settings
        options: dict[str, Any] = {
            "dependence": self.dependence,
            "confidence": settings.confidence,
            "n_resamples": settings.n_resamples,
            "key": settings.key,
            "censored": None if self.signs is None else self.signs.T,
        }
        if name == PERSISTENT:
            name = self.lead
            if self.dependence != "persistent":
                options |= {"dependence": "persistent", "n_resamples": None}
        elif self.dependence == "persistent" and name not in _TAKE_PERSISTENT:
            options["dependence"] = "ar1"
        test, taken = function(name), options_of(name)
        if test.__module__.split(".")[1] == "trend":  # elsewhere "greater" does not mean rising
            options["alternative"] = settings.alternative
        options |= {"seasons": seasons} if "seasons" in taken else {"period": self.period}
        return test(data, **{option: value for option, value in options.items() if option in taken})

    @property
    def search(self) -> Search:
        # Even a short record is allowed its autocorrelation, unless the user has ruled that out.
        noise = "none" if self.settings.dependence == "none" else "ar1"
        return Search(alpha=self.settings.alpha, dependence=noise)

    @cached_property
    def prepared(self) -> Prepared:
        """What the search for breaks is told of the cycles that were taken out."""
        terms, timeline = self.fitted_cycle.terms, self.timeline
        if not self.seasonal:
            return Prepared(terms)
        phase = timeline.coordinates % 1 if self._phase is None else self._phase
        values, given, t = self.without_cycle, self.recensored, timeline.elapsed
        if timeline.has_repeats:
            values, given = (pd.DataFrame(x.T).groupby(t).mean().values.T for x in (values, given))
            t, first = np.unique(t, return_index=True)
            phase = phase[first]
        return prepare_search(values, given, t, phase, terms)

    def _divide(self, batch: Batch) -> Any:
        elapsed, unit = batch.timeline.elapsed, batch.timeline.unit
        return divide(batch.values, elapsed, self.search, prepared=self.prepared, unit=unit)

    def result(self, name: str) -> Any:
        """The result of a public test or slope, or of `PERSISTENT`, for all series of the group."""
        if name not in self.results:
            data = self.data_for(self.lead if name == PERSISTENT else name)
            if name == BREAK_SEARCH:
                self.results[name] = over_series(self._divide, data)
            else:
                self.results[name] = self.run(name, data, self.seasons if self.period else None)
        return self.results[name]

    def directions(self) -> np.ndarray:
        """The lead's verdict on each series, in words."""
        lead = self.result(self.lead)
        return np.select(
            [lead.status != 0, lead.pvalue > self.settings.alpha, lead.s > 0],
            ["not tested", "no trend", "increasing"],
            "decreasing",
        )

    def persistent_pvalue(self) -> np.ndarray:
        """The lead's p-value against slow natural swings, for each series."""
        return self.result(PERSISTENT).pvalue

    @cached_property
    def _has_whole_days(self) -> bool:
        return isinstance(self.frame.index, pd.DatetimeIndex) and self.frame.index.is_normalized

    def label(self, position: int, test: str = "mann_kendall") -> Any:
        """The time at a position in the data of a test, as a plain value; None for -1."""
        if position < 0:
            return None
        index = self.frame.index
        if self.timeline.has_repeats and test not in KENDALL_FAMILY:
            index = index.unique()
        label = index[int(position)]
        if self._has_whole_days:
            return label.date()
        return label.item() if isinstance(label, np.generic) else label

    def line(self) -> Any:
        """The lead's slope per unit of the time axis, also where a cycle is not that unit."""
        line, timeline = self.result(self.slope), self.timeline
        if line.unit == timeline.unit:
            return line
        assert self.seasons.clock is not None
        cycle = timeline.elapsed[-1] / self.seasons.clock[-1]
        scaled = {name: getattr(line, name) / cycle for name in ("slope", "low", "high")}
        intercept = line.intercept - scaled["slope"] * timeline.coordinates[0]
        return replace(line, **scaled, intercept=intercept, unit=timeline.unit)

    def in_percent(self, slopes: np.ndarray) -> np.ndarray:
        """Slopes in percent of each series' median; NaN unless that is positive, and no limit."""
        median = medians(self.recensored)
        known = median > np.maximum(self.widest_limits[0], 0)
        return 100 * slopes / np.where(known, median, np.nan)

    def table_tests(self) -> list[str]:
        """The tests that were asked for and apply here. The default is short, to start quickly."""
        if self.settings.tests is None:
            more = (
                ["mann_kendall", "sens_slope", "pettitt"] if self.seasonal else ["pettitt", "snht"]
            )
            return [self.lead, self.slope, *more]
        names = [name for name in self.settings.tests if self._applies(name)]
        first = (self.lead, self.slope) if self.settings.every_test else ()
        return list(dict.fromkeys([*first, *names]))

    def _applies(self, name: str) -> bool:
        if not needs_seasons(name):
            return True
        if name.startswith("correlated") and self.period and self.settings.every_test:
            return self.seasons.moment is None  # it needs one value for each season and year
        return bool(self.period)
