"""From a group's results to the `Answer` of each of its series."""

import dataclasses
import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..engine.status import Status
from .answers import Answer
from .break_story import Story, story_of
from .diagnostics import diagnose
from .groups import Group
from .settings import BREAK_SEARCH, Settings

_PLAIN_TAU = 0.6
_PLAIN_CHANGE = 6
"""In usual steps from value to value. Independent noise seldom moves the ends so far apart."""


def untested(series: pd.Series, settings: Settings) -> Answer:
    """The entry of a column that holds no measurements."""
    numbers = (entry.name for entry in dataclasses.fields(Answer) if entry.type is float)
    blank: dict[str, Any] = dict.fromkeys(numbers, math.nan)
    own: dict[str, Any] = {
        "series": series.name,
        "direction": "not tested",
        "status": int(Status.NOT_A_SERIES),
        "n": int(series.count()),
        "gaps": 0,
        "story": Story(),
        "alpha": settings.alpha,
        "test": "mann_kendall",
        "dependence": "none",
        **dict.fromkeys(("unit", "shape"), ""),
        **dict.fromkeys(("start", "end", "break_time", "period")),
    }
    return Answer(**(blank | own))


def _unshown_changes(group: Group, facts: dict[str, np.ndarray]) -> np.ndarray:
    """For each series that plainly rose or fell without a significant trend, the reason."""
    lead, settings = group.result(group.lead), group.settings
    change = facts["end_level"] - facts["start_level"]
    agrees = change * lead.s > 0
    if_independent = agrees & (np.abs(lead.statistic) > -ndtri(settings.alpha / 2))
    plain = (
        (if_independent & (np.abs(change) > 2 * facts["jitter"]))
        | (agrees & (np.abs(lead.tau) >= _PLAIN_TAU))
        | (np.abs(change) > _PLAIN_CHANGE * facts["jitter"])
    )
    wrong_side = {"greater": change < 0, "less": change > 0}.get(settings.alternative, False)
    return np.select(
        [
            ~plain | (group.directions() != "no trend"),
            wrong_side & plain,
            if_independent & (group.dependence != "none"),
            (lead.n < 10) | (agrees & (np.abs(lead.tau) >= _PLAIN_TAU)),
        ],
        ["", "side", "autocorrelation", "length"],
        "unsteady",
    )


def _seasonal_columns(group: Group) -> dict[str, Any]:
    if not group.seasonal:
        return {}
    lead = group.result(group.lead)
    z = np.nan_to_num(lead.season_z)
    opposed = (z.max(axis=1) > 1.96) & (z.min(axis=1) < -1.96)
    return {"season_pvalue": lead.homogeneity_pvalue, "seasons_opposed": opposed}


def _limit_columns(group: Group) -> dict[str, Any]:
    if group.signs is None:
        return {}
    line = group.result(group.slope)
    limits = np.empty(len(group.values), object)
    limits[:] = list(zip(*(limit.tolist() for limit in group.widest_limits), strict=True))
    return {
        "censored_share": (group.signs != 0).sum(axis=1) / np.maximum(line.n, 1),
        "rests_on_limits": line.rests_on_limits,
        "recensored_at": limits,
    }


def _break_fields(group: Group, row: int, values: np.ndarray) -> dict[str, Any]:
    """The strongest break or, where there is none, the likeliest single step."""
    found, label = group.result(BREAK_SEARCH), partial(group.label, test=BREAK_SEARCH)
    story = story_of(found, row, label)
    time, means, is_step = None, [math.nan, math.nan], False
    if strongest := story.strongest:
        time, means = strongest.time, [strongest.mean_before, strongest.mean_after]
        is_step = strongest.kind != "bend"
    elif (last := int(found.step_index[row])) >= 0:
        time, means = (
            label(last),
            [float(np.nanmean(part)) for part in np.split(values, [last + 1])],
        )
        is_step = found.step_advantage[row] > 0
    return {
        "story": story,
        "break_pvalue": story.pvalue,
        "break_time": time,
        "mean_before": means[0],
        "mean_after": means[1],
        "shape": "step" if is_step else "line",
    }


def answers_of(group: Group) -> list[Answer]:
    """The answers, still without what depends on the other groups."""
    lead, slope = group.result(group.lead), group.line()
    facts, settings = diagnose(group), group.settings
    described = ("gaps", "cycle_share", "tied_share", "start_level", "end_level")
    columns = {
        "direction": group.directions(),
        "pvalue": lead.pvalue,
        "persistent_pvalue": group.persistent_pvalue(),
        "status": lead.status,
        "n": np.count_nonzero(~np.isnan(group.values), axis=1),
        "slope_percent": group.in_percent(slope.slope),
        "unshown_change": _unshown_changes(group, facts),
        "autocorrelation": group.result(BREAK_SEARCH).autocorrelation,
        **{name: getattr(slope, name) for name in ("slope", "low", "high")},
        **{name: facts[name] for name in described},
        **_seasonal_columns(group),
        **_limit_columns(group),
    }
    listed = {field: values.tolist() for field, values in columns.items()}
    shared = {
        "unit": slope.unit,
        "test": group.lead,
        "dependence": group.dependence,
        "alpha": settings.alpha,
        "alternative": settings.alternative,
        "period": (settings.period or group.period) if group.period else None,
        "adjusted_pvalue": np.nan,
    }
    answers, searched = [], group.without_cycle
    if group.timeline.has_repeats:
        searched = group.data_for(BREAK_SEARCH).to_numpy().T
    for row, name in enumerate(group.frame.columns):
        own = {field: values[row] for field, values in listed.items()}
        times = {
            "start": group.label(facts["first"][row] if own["n"] else -1),
            "end": group.label(facts["last"][row] if own["n"] else -1),
        }
        answers.append(
            Answer(
                series=name, **own, **shared, **times, **_break_fields(group, row, searched[row])
            )
        )
    return answers
