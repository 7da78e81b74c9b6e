"""The outcome of `analyze`."""

import dataclasses
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from .. import __version__
from ..engine import conversions
from ..engine.results import Context
from ..engine.timeline import Timeline
from ..support.extras import reporting
from .answers import Answer
from .groups import KENDALL_FAMILY, Group
from .rule import SHORTEST_AR1
from .settings import BREAK_SEARCH, SLOPES, Settings, needs_seasons


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """A plain answer for each series, and the table of tests behind it.

    Attributes:
        frame: The input, one column for each series, sorted by time.
        answers: The `Answer` for each series, by name.
        settings: The level (`alpha`), the seed (`key`) and the other choices.
        source: The name of the file or example, if there was one.
    """

    frame: pd.DataFrame
    answers: dict[Any, Answer]
    settings: Settings
    source: str = ""
    version: str = __version__
    _groups: list[Group] = field(default_factory=list)

    @property
    def seed(self) -> Any:
        return self.settings.key

    @property
    def notes(self) -> list[str]:
        """What the reader left out or assumed."""
        return list(self.frame.attrs.get("notes", []))

    @property
    def method(self) -> str:
        """How the answers were reached, in a paragraph."""
        noise = {
            "auto": f"allow for AR(1) noise in series of {SHORTEST_AR1} values or more",
            "ar1": "allow for AR(1) noise",
            "persistent": "allow for slow natural swings, or else for AR(1) noise",
            "none": "assume independent values",
        }[self.settings.dependence]
        sides = "two-sided" if self.settings.alternative == "two-sided" else "one-sided"
        by_pettitt = any(answer.story is None for answer in self.answers.values())
        breaks = "the best division into straight pieces, with as many as are significant"
        return (
            "No p-value enters the choice of the leading test: it is the seasonal Mann-Kendall "
            "test where there are seasons and at least two cycles, else the Mann-Kendall test, "
            "with the matching Sen slope. The breaks come from "
            f"{'the Pettitt test' if by_pettitt else breaks}. All but the seasonal tests run on "
            f"the series less its seasonal cycle, if it has one. P-values of trends are {sides}, "
            f"and where the test can they {noise}."
        )

    @cached_property
    def _places(self) -> dict[Any, tuple[Group, int]]:
        return {name: (b, row) for b in self._groups for row, name in enumerate(b.frame.columns)}

    def _place(self, series: Any) -> tuple[Group, int]:
        if series not in self._places:
            raise KeyError(f"there is no series {series!r}: the names are the keys of `answers`")
        return self._places[series]

    def series(self, name: Any, adjusted: bool = False) -> pd.Series:
        """One series from its first value to its last; `adjusted` takes out its seasonal cycle."""
        if name in self.answers and name not in self._places:  # it holds no measurements
            series = self.frame[name]
        else:
            group, row = self._place(name)
            series = (group.adjusted if adjusted else group.frame).iloc[:, row]
        present = np.flatnonzero(series.notna())
        return series.iloc[present[0] : present[-1] + 1] if len(present) else series

    def result(self, series: Any, test: str) -> Any:
        """The result object of one test for one series. A test not yet run is run now."""
        group, row = self._place(series)
        found = group.result(test)
        data = group.data_for(test).iloc[:, row]
        values = data.to_numpy()
        if group.signs is not None and test in KENDALL_FAMILY:
            values = np.stack([values, group.signs[row]])
        context = Context(Timeline(len(data), data.index), [series], values)
        fields = {name: value[row] for name, value, _ in found._arrays()}
        return dataclasses.replace(found, _context=context, **fields)

    def season_table(self, series: Any) -> pd.DataFrame:
        """Each season's own test and slope, for a series that has seasons."""
        return self.result(series, "seasonal_mann_kendall").season_table()

    @cached_property
    def _records(self) -> list[dict[str, Any]]:
        rows: dict[Any, list[dict[str, Any]]] = {name: [] for name in self.answers}
        for group in self._groups:
            for test in group.table_tests():
                for name, fields in zip(group.frame, _test_records(group, test), strict=True):
                    rows[name].append({"series": name, "test": test, **fields})
        for name, answer in self.answers.items():
            aside = {"lead": False, "cycle_removed": False}
            if name not in self._places:
                fields = {"test": answer.test, "n": answer.n, "status": answer.status}
                rows[name].append({"series": name, **fields, **aside})
            if answer.adjusted is not None:
                fields = {
                    "test": "covariate_adjusted",
                    **vars(answer.adjusted),
                    "unit": answer.unit,
                }
                rows[name].append({"series": name, **fields, **aside})
        return [record for records in rows.values() for record in records]

    def to_records(self) -> list[dict[str, Any]]:
        """One dict for each series and test, with the result's scalar fields."""
        return [dict(record) for record in self._records]

    def to_frame(self) -> pd.DataFrame:
        """The table of tests: one row for each series and test."""
        return pd.DataFrame(self._records)

    @property
    def table(self) -> pd.DataFrame:
        """The table of tests for reading: text cells, in a few columns."""
        shown = [r for r in self._records if not self.answers[r["series"]].not_series]
        return reporting("text").readable_table(shown or self._records)

    def summary(self) -> pd.DataFrame:
        """The plain answers: one row for each series."""
        return pd.DataFrame(self.summary_records()).set_index("series")

    def summary_records(self) -> list[dict[str, Any]]:
        return [_summary_record(answer) for answer in self.answers.values()]

    def write_report(self, path: str | PathLike[str]) -> None:
        """Write the answers, plots, table and method as one self-contained HTML page."""
        reporting("page").write_report(self, path)

    def __str__(self) -> str:
        return reporting("text").render(list(self.answers.values()), self.table, self.settings)

    def __repr__(self) -> str:
        return reporting("text").brief(self)

    def _repr_html_(self) -> str:
        return reporting("text").notebook_html(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        state["_groups"] = state.pop("_batches", state.get("_groups"))  # its name in 0.1.0
        vars(self).update(state)


def _test_records(group: Group, test: str) -> list[dict[str, Any]]:
    """The scalar fields of one test, for each series of a group."""
    found = group.result(test)
    columns = {name: np.broadcast_to(value, found.status.shape).tolist()
               for name, value in conversions.scalar_fields(found).items()}  # fmt: skip
    if "time" in columns:
        places = found.of_strongest(found.index) if test == BREAK_SEARCH else found.index
        columns["time"] = [group.label(place, test) for place in places]
    if test in SLOPES:
        columns["slope_percent"] = group.in_percent(found.slope).tolist()
    columns["lead"] = [test == group.lead] * len(found.status)
    columns["cycle_removed"] = ((group.fitted_cycle.terms > 0) & (not needs_seasons(test))).tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _summary_record(answer: Answer) -> dict[str, Any]:
    """The answer's fields, each as one plain value."""
    record = {f.name: getattr(answer, f.name) for f in dataclasses.fields(answer)}
    del record["story"], record["recensored_at"]
    if (adjusted := record.pop("adjusted")) is not None:
        record |= {f"covariate_{name}": value for name, value in vars(adjusted).items()}
        record["covariate"] = record.pop("covariate_covariate")
    times = "; ".join(str(each.time) for each in answer.breaks)
    breaks = {"break_count": len(answer.breaks), "break_times": times}
    return record | breaks | {"warnings": " ".join(answer.warnings)}
