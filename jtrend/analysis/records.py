"""`analyze`: a plain answer for each series."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..nulls.multiplicity import Adjustment, adjust_pvalues
from ..support.arguments import Key
from ..support.terminal import progress_bar
from .answers import Answer
from .diagnostics import diagnose
from .groups import BREAK_TEST, Group
from .intake import as_frame, own_calendars
from .outcome import Analysis
from .rule import split_by_rule
from .settings import SLOPES, Settings, make_settings, needs_seasons


def analyze(
    data: Any,
    *,
    tests: str | Iterable[str | Callable[..., Any]] | None = None,
    time: str | list[str] | None = None,
    by: str | list[str] | None = None,
    period: int | None = None,
    dependence: Literal["auto", "none", "ar1"] = "auto",
    alpha: float = 0.05,
    adjust: Adjustment = "bh",
    n_resamples: int | None = None,
    key: Key = 0,
) -> Analysis:
    """Say for each series whether it has a trend, how large, and whether it has a break.

    The answer rests on one test, chosen from the dates and the length of the record alone: the
    seasonal Mann-Kendall test where there are seasons and two cycles of them, else the
    Mann-Kendall test. A seasonal cycle is taken out before any test that does not know seasons.

    Args:
        data: A file name, a pandas or xarray object, one series, or an array (series, time).
        tests: The tests of the table, by name, or "all". They never change the answer.
        time: The time column of a table, or the time dimension of an xarray object.
        by: In a long table, the column that tells the series apart.
        period: Seasons per cycle, where the dates do not imply them; 1 ignores seasons.
        dependence: "auto" allows for AR(1) noise in series of 20 values or more.
        alpha: The level of the verdicts; intervals have the level 1 - alpha.
        adjust: How `adjusted_pvalue` allows for the number of series; see `adjust_pvalues`.
        n_resamples: The draws behind a simulated p-value.
        key: Their seed.

    >>> from jtrend import datasets
    >>> answer = analyze(datasets.nile(), tests="pettitt").answers["flow"]
    >>> print(answer.direction, round(answer.slope, 1), answer.unit, answer.break_time)
    decreasing -2.6 year 1898
    """
    settings = make_settings(tests, period, dependence, alpha, adjust, n_resamples, key)
    source = os.path.basename(data) if isinstance(data, str | os.PathLike) else ""
    return analyze_frame(as_frame(data, time, by), settings, source)


def analyze_frame(frame: pd.DataFrame, settings: Settings, source: str) -> Analysis:
    """`analyze` for a frame that is already sorted and on its grid."""
    groups = [group for part in own_calendars(frame) for group in split_by_rule(part, settings)]
    check_seasons(settings, any(group.period for group in groups))
    _run_tests(groups)
    found = {answer.series: answer for group in groups for answer in _answers(group)}
    method: Any = settings.adjust
    adjusted = adjust_pvalues([found[name].pvalue for name in frame.columns], method)
    answers = {
        name: dataclasses.replace(found[name], adjusted_pvalue=float(pvalue))
        for name, pvalue in zip(frame.columns, adjusted, strict=True)
    }
    return Analysis(frame, answers, settings, source, _groups=groups)


def _run_tests(groups: list[Group]) -> None:
    """Run the tests side by side: most of a small job is compiling, which uses one core."""
    jobs = []
    for group in groups:
        group.adjusted  # noqa: B018 (computed once, before the threads share it)
        names = dict.fromkeys([group.lead, BREAK_TEST, *group.table_tests(), group.slope])
        # A slope uses its test's kernels and null, so it comes last.
        jobs += [(group, name) for name in sorted(names, key=lambda name: name in SLOPES)]
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
    try:
        with progress_bar("Testing", len(jobs), None) as report:
            for done, _ in enumerate(pool.map(lambda job: job[0].result(job[1]), jobs), 1):
                report(done)
    finally:
        pool.shutdown(cancel_futures=True)


def check_seasons(settings: Settings, has_seasons: bool) -> None:
    """Refuse a seasonal test that was asked for by name where there are no seasons."""
    for name in settings.tests or ():
        if needs_seasons(name) and not has_seasons and not settings.every_test:
            raise ValueError(f"{name} needs seasons, and these times imply none: give --period")


def _answers(group: Group) -> Iterator[Answer]:
    lead, slope, split = group.result(group.lead), group.line(), group.result(BREAK_TEST)
    facts, alpha = diagnose(group), group.settings.alpha
    direction = np.select(
        [lead.status != 0, lead.pvalue > alpha, lead.s > 0],
        ["not tested", "no trend", "increasing"],
        "decreasing",
    )
    columns = {
        "direction": direction,
        "pvalue": lead.pvalue,
        "status": lead.status,
        "n": np.count_nonzero(~np.isnan(group.values), axis=1),
        "break_pvalue": split.pvalue,
        "shape": np.where(facts["step_fits"], "step", "line"),
        **{name: getattr(slope, name) for name in ("slope", "low", "high")},
        **{name: getattr(split, name) for name in ("mean_before", "mean_after")},
        **{name: facts[name] for name in ("gaps", "cycle_share", "autocorrelation", "tied_share")},
    }
    shared = {
        "unit": slope.unit,
        "test": group.lead,
        "dependence": group.dependence,
        "alpha": alpha,
        "period": group.period,
        "adjusted_pvalue": np.nan,
    }
    for row, name in enumerate(group.frame.columns):
        own = {field: values[row].item() for field, values in columns.items()}
        times = {
            "start": group.label(facts["first"][row] if own["n"] else -1),
            "end": group.label(facts["last"][row] if own["n"] else -1),
            "break_time": group.label(split.index[row]),
        }
        yield Answer(series=name, **own, **shared, **times)
