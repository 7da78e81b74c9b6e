"""Running the tests on all series that share a calendar and a leading test."""

import inspect
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..engine.timeline import Timeline
from .cycles import MOST_HARMONICS, fit_cycle
from .settings import Settings, function, needs_seasons

BREAK_TEST = "pettitt"
_DAY = 1 / 365.25


@dataclass
class Group:
    """Series on one calendar that get the same leading test. Each test runs once, on demand."""

    frame: pd.DataFrame
    rows: np.ndarray
    timeline: Timeline
    period: int | None
    seasonal: bool
    dependence: str
    settings: Settings
    results: dict[str, Any] = field(default_factory=dict)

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
    def cycle(self) -> np.ndarray:
        """The seasonal cycle of each series: zero where there is none."""
        cycle, t = np.zeros(self.values.shape), self.timeline.elapsed
        for phase, harmonics, least in self._cycles():
            long = np.flatnonzero(spans(self.values, t) >= least)
            if len(long):
                cycle[long] += fit_cycle(self.values[long] - cycle[long], t, phase, harmonics)
        return cycle

    @cached_property
    def adjusted(self) -> pd.DataFrame:
        """The series without their cycles."""
        if not self._cycles():
            return self.frame
        return pd.DataFrame((self.values - self.cycle).T, self.frame.index, self.frame.columns)

    def _cycles(self) -> list[tuple[np.ndarray, int, float]]:
        """The cycles that the times allow: each one's phases, harmonics, and least span."""
        timeline = self.timeline
        if self.seasonal and self.period and timeline.steps is not None:
            harmonics = min(self.period // 2, MOST_HARMONICS)
            return [(timeline.steps % self.period / self.period, harmonics, 0)]
        if self.period or self.settings.period or timeline.unit != "year" or timeline.length < 8:
            return []
        step, t = np.median(np.diff(timeline.elapsed)), timeline.coordinates
        return [(t / length % 1, 4, 1.8 * length) for length in (1, _DAY) if step < 0.3 * length]

    def result(self, name: str) -> Any:
        """The result of a public test or slope, for all series of the group."""
        if name not in self.results:
            test, settings = function(name), self.settings
            options = {
                "dependence": self.dependence,
                "confidence": 1 - settings.alpha,
                "n_resamples": settings.n_resamples,
                "key": settings.key,
                "period": settings.period,
            }
            taken = inspect.signature(test).parameters
            self.results[name] = test(
                self.frame if needs_seasons(name) else self.adjusted,
                **{option: value for option, value in options.items() if option in taken},
            )
        return self.results[name]

    def label(self, position: int) -> Any:
        """The time at a position, as a plain value; None for -1."""
        if position < 0:
            return None
        label = self.frame.index[int(position)]
        if isinstance(self.frame.index, pd.DatetimeIndex) and self.frame.index.is_normalized:
            return label.date()
        return label.item() if isinstance(label, np.generic) else label

    def line(self) -> Any:
        """The lead's slope per unit of the time axis, also where a cycle is not that unit."""
        line, timeline = self.result(self.slope), self.timeline
        if line.unit == timeline.unit:
            return line
        scaled = {
            name: getattr(line, name) / self._cycle_length for name in ("slope", "low", "high")
        }
        intercept = line.intercept - scaled["slope"] * timeline.coordinates[0]
        return replace(line, **scaled, intercept=intercept, unit=timeline.unit)

    @property
    def _cycle_length(self) -> float:
        assert self.period and self.timeline.steps is not None
        return self.period * self.timeline.elapsed[-1] / np.ptp(self.timeline.steps)

    def table_tests(self) -> list[str]:
        """The tests that were asked for and apply here. The default is short, to start quickly."""
        if self.settings.tests is None:
            more = (
                ["mann_kendall", "sens_slope", BREAK_TEST]
                if self.seasonal
                else [BREAK_TEST, "snht"]
            )
            return [self.lead, self.slope, *more]
        names = [name for name in self.settings.tests if self.period or not needs_seasons(name)]
        first = (self.lead, self.slope) if self.settings.every_test else ()
        return list(dict.fromkeys([*first, *names]))


def ends(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of each row's first and last value."""
    present = ~np.isnan(values)
    return present.argmax(axis=1), values.shape[1] - 1 - present[:, ::-1].argmax(axis=1)


def spans(values: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The time from each row's first value to its last."""
    first, last = ends(values)
    return t[last] - t[first]
