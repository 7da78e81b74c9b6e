"""The outcome of `analyze`."""

import dataclasses
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from .. import __version__
from ..engine.results import Context
from ..support.extras import reporting
from .answers import Answer
from .groups import Group
from .rule import SHORTEST_AR1
from .settings import Settings, needs_seasons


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
            "none": "assume independent values",
        }[self.settings.dependence]
        return (
            "The leading test depends only on a record's dates and length: the seasonal "
            "Mann-Kendall test where there are seasons and at least two cycles, else the "
            "Mann-Kendall test, with the matching Sen slope. The break is Pettitt's. All but the "
            "seasonal tests run on the series less its seasonal cycle, if it has one. P-values are "
            f"two-sided where a direction exists, and where the test can they {noise}."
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
        group, row = self._place(name)
        series = (group.adjusted if adjusted else group.frame).iloc[:, row]
        present = np.flatnonzero(series.notna())
        return series.iloc[present[0] : present[-1] + 1] if len(present) else series

    def result(self, series: Any, test: str) -> Any:
        """The result object of one test for one series. A test not yet run is run now."""
        group, row = self._place(series)
        found = group.result(test)
        data = group.frame if needs_seasons(test) else group.adjusted
        context = Context(group.timeline, [series], data.iloc[:, row].to_numpy())
        fields = {name: value[row] for name, value, _ in found._arrays()}
        return dataclasses.replace(found, _context=context, **fields)

    @cached_property
    def _records(self) -> list[dict[str, Any]]:
        rows: dict[Any, list[dict[str, Any]]] = {name: [] for name in self.answers}
        for group in self._groups:
            cyclic = np.asarray(group.cycle.any(axis=1))
            for test in group.table_tests():
                result = group.result(test)
                table = result.to_frame()
                if "time" in table:
                    table["time"] = np.array([group.label(i) for i in result.index], object)
                for name, has_cycle, fields in zip(
                    group.frame, cyclic, table.to_dict("records"), strict=True
                ):
                    deseasoned = bool(has_cycle) and not needs_seasons(test)
                    more = {"lead": test == group.lead, "cycle_removed": deseasoned}
                    rows[name].append({"series": name, "test": test, **fields, **more})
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
        return reporting("text").readable_table(self._records)

    def summary(self) -> pd.DataFrame:
        """The plain answers: one row for each series."""
        return pd.DataFrame(self.summary_records()).set_index("series")

    def summary_records(self) -> list[dict[str, Any]]:
        return [{**vars(a), "warnings": " ".join(a.warnings)} for a in self.answers.values()]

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
