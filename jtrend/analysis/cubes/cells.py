"""The maps' values for a batch of cells, and what each map means."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...engine.conversions import attributes
from ..groups import Group
from ..records import check_seasons
from ..rule import split_by_rule
from ..settings import BREAK_SEARCH, SLOPES, Settings
from .spool import blanks

_MEANINGS = {
    "slope": "Sen's slope",
    "low": "lower end of the interval for the slope",
    "high": "upper end of the interval for the slope",
    "intercept": "value of Sen's line at time 0",
    "statistic": "test statistic",
    "pvalue": "p-value",
    "adjusted_pvalue": "p-value of the trend, adjusted for the number of cells tested",
    "persistent_pvalue": "p-value of the trend against slow natural swings",
    "field_pvalue": "chance that some cell of a map without trends scores as high",
    "significant": "1 where the adjusted p-value is at most alpha",
    "trend": "direction of the trend where it is significant",
    "n": "number of values",
    "status": "why a cell has no answer",
    "source": "how the p-value was obtained",
    "break_count": "number of breaks in the line",
    "break_pvalue": "p-value of no break",
    "break_time": "last time before the strongest break; dates are decimal years",
    "break_size": "jump at the strongest break",
    "break_slope_change": "change of slope at the strongest break",
    "time": "last time before the break; dates are decimal years",
    "shift": "mean after the break less the mean before it",
}
_DIRECTIONS = {
    "flag_values": np.array([-1, 0, 1], np.int8),
    "flag_meanings": "decreasing no_trend increasing",
}


def map_attributes(name: str, slope_units: str) -> dict[str, Any]:
    """The CF attributes of a map."""
    kind = name if name in _MEANINGS else name.rpartition("_")[2]
    attrs = {"long_name": _MEANINGS[kind], **(_DIRECTIONS if name == "trend" else attributes(kind))}
    if slope_units and kind in ("slope", "low", "high", "break_slope_change"):
        attrs["units"] = slope_units
    return attrs


@dataclass
class Tested:
    """`methods` holds each leading test and dependence that gave some cell an answer."""

    maps: dict[str, np.ndarray] = field(default_factory=dict)
    methods: set[tuple[str, str]] = field(default_factory=set)
    unit: str = ""


def run_tests(values: np.ndarray, times: pd.Index, settings: Settings) -> Tested:
    """Give each row of `values` the test and the slope that `analyze` gives its series."""
    # Batches run side by side, and an index caches what it learns without a lock.
    frame, tested = pd.DataFrame(values.T, times.copy(deep=True), copy=False), Tested()
    for group in split_by_rule(frame, settings):
        check_seasons(settings, bool(group.period))
        found = _trend_maps(group) | _further_maps(group)
        for name, part in found.items():
            if name not in tested.maps:
                tested.maps[name] = blanks(name, len(values), part.dtype)
            tested.maps[name][group.rows] = part
        if (found["status"] == 0).any():
            tested.methods.add((group.lead, group.dependence))
            tested.unit = group.line().unit
    return tested


def _trend_maps(group: Group) -> dict[str, np.ndarray]:
    group.prepare()
    with ThreadPoolExecutor(1) as beside:  # so that the two kernels compile side by side
        slope = beside.submit(group.line)
        lead, line = group.result(group.lead), slope.result()
    return {
        "slope": line.slope,
        "pvalue": lead.pvalue,
        "persistent_pvalue": group.persistent_pvalue(),
        **{name: getattr(line, name) for name in ("low", "high", "intercept")},
        **{name: getattr(lead, name) for name in ("statistic", "n", "status", "source")},
        "trend": np.sign(np.nan_to_num(lead.s)).astype(np.int8),
    }


def _further_maps(group: Group) -> dict[str, np.ndarray]:
    """Those of `--tests`, named after their test."""
    found: dict[str, np.ndarray] = {}
    for test in group.table_tests() if group.settings.tests else ():
        if test == BREAK_SEARCH:
            found |= _break_maps(group)
            continue
        result = group.result(test)
        names = ("slope", "low", "high") if test in SLOPES else ("statistic", "pvalue", "status")
        found |= {f"{test}_{name}": getattr(result, name) for name in names}
        if hasattr(result, "mean_before"):
            times = group.timeline.coordinates[np.asarray(result.index, int)]
            found[f"{test}_time"] = np.where(result.status == 0, times, np.nan)
            found[f"{test}_shift"] = result.mean_after - result.mean_before
    return found


def _break_maps(group: Group) -> dict[str, np.ndarray]:
    found = group.result(BREAK_SEARCH)
    last = found.of_strongest(found.index)
    return {
        "break_count": np.where(found.status == 0, found.count, np.nan),
        "break_pvalue": found.pvalue,
        "break_time": np.where(last >= 0, group.timeline.coordinates[last], np.nan),
        "break_size": found.of_strongest(found.jump),
        "break_slope_change": found.of_strongest(found.slope_change),
    }
