"""`analyze`: a plain answer for each series."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import jax
import numpy as np
import pandas as pd

from ..io.not_series import IDLE
from ..nulls.multiplicity import Adjustment, adjust_pvalues
from ..runtime.compiler import once_only
from ..support.arguments import Alternative, Key
from ..support.terminal import progress_bar
from .answers import Answer
from .covariates import adjust_for, covariate_columns
from .groups import Group
from .intake import as_frame, own_calendars
from .outcome import Analysis
from .pooling import pooled_jobs
from .rule import split_by_rule
from .settings import Settings, make_settings, needs_seasons
from .verdicts import answers_of, untested

_AT_ONCE = min((os.cpu_count() or 1) + 1, 4)  # one may be waiting for its turn to trace


def analyze(
    data: Any,
    *,
    tests: str | Iterable[str | Callable[..., Any]] | None = None,
    time: str | list[str] | None = None,
    by: str | list[str] | None = None,
    period: int | None = None,
    dependence: Literal["auto", "none", "ar1", "persistent"] = "auto",
    alpha: float = 0.05,
    adjust: Adjustment = "bh",
    n_resamples: int | None = None,
    key: Key = 0,
    alternative: Alternative = "two-sided",
    covariate: Any = None,
    duplicates: str | None = None,
) -> Analysis:
    """Say for each series whether it has a trend, how large, and whether it has a break.

    The answer rests on one test, which no p-value helps to choose: the seasonal Mann-Kendall test
    where there are seasons and two cycles of them, else the Mann-Kendall test. A seasonal cycle is
    taken out before any test that does not know seasons. Detection limits count as limits.

    Args:
        data: A file name, a pandas or xarray object, one series, or an array (series, time).
        tests: The tests of the table, by name, or "all". They never change the answer.
        time: The time column of a table, or the time dimension of an xarray object.
        by: In a long table, the column that tells the series apart.
        period: Seasons per cycle, where the dates do not imply them; 1 ignores seasons. On
            daily, weekly or uneven dates, 12 means calendar months.
        dependence: "auto" allows for AR(1) noise in series of 20 values or more.
        alpha: The level of the verdicts; intervals have the level 1 - alpha.
        adjust: How `adjusted_pvalue` allows for the number of series; see `adjust_pvalues`.
        n_resamples: The draws behind a simulated p-value.
        key: Their seed.
        alternative: "greater" looks only for an increase, and "less" for a decrease.
        covariate: A column, such as the flow, or its values. Each answer then also has the trend
            with that column's part taken out.
        duplicates: For a table whose times repeat, as in `read_series`; "keep" takes replicates.

    >>> from jtrend import datasets
    >>> answer = analyze(datasets.nile(), tests="pettitt").answers["flow"]
    >>> print(answer.direction, round(answer.slope, 1), answer.unit, answer.break_time)
    decreasing -2.6 year 1898
    """
    settings = make_settings(
        tests, period, dependence, alpha, adjust, n_resamples, key, alternative
    )
    source = os.path.basename(data) if isinstance(data, str | os.PathLike) else ""
    if np.ndim(covariate):
        data, covariate = _with_covariate(data, covariate)
    return analyze_frame(as_frame(data, time, by, duplicates), settings, source, covariate)


def _with_covariate(data: Any, covariate: Any) -> tuple[pd.DataFrame, str]:
    """The data with a column for these values, and the column's name."""
    if isinstance(data, pd.Series):
        data = data.to_frame("series" if data.name is None else data.name)
    elif isinstance(data, list | tuple | np.ndarray):
        data = pd.DataFrame(np.transpose(data), columns=["series"] if np.ndim(data) == 1 else None)
    if not isinstance(data, pd.DataFrame) or np.shape(covariate) != (len(data),):
        raise ValueError(
            "covariate must name a column, or hold one value for each time of the data"
        )
    if isinstance(covariate, pd.Series) and not covariate.index.equals(data.index):
        raise ValueError("the covariate has other times than the data: align their indexes first")
    name = str(getattr(covariate, "name", None) or "the covariate")
    return data.assign(**{name: np.asarray(covariate, float)}), name


def analyze_frame(
    frame: pd.DataFrame, settings: Settings, source: str, covariate: Any = None
) -> Analysis:
    """`analyze` for a frame that is already sorted and on its grid."""
    left_out = {k: v for k, v in frame.attrs.get("not_series", {}).items() if k in frame.columns}
    covariates = {} if covariate is None else covariate_columns(frame.columns, covariate)
    left_out |= dict.fromkeys(covariates.values(), "the covariate")
    # Constant and empty columns fail by themselves, with a status that says why.
    skipped = [name for name, why in left_out.items() if why not in IDLE]
    parts = own_calendars(frame.drop(columns=skipped)) if len(skipped) < frame.shape[1] else ()
    groups = [group for part in parts for group in split_by_rule(part, settings)]
    check_seasons(settings, any(group.period for group in groups))

    found = {name: untested(frame[name], settings) for name in skipped}
    for group, own in zip(groups, _answer_all(groups), strict=True):
        for row, answer in enumerate(own):
            if answer.series in covariates and not answer.status:
                values = _on_times_of(
                    group, row, frame[answer.series], frame[covariates[answer.series]]
                )
                answer = replace(answer, adjusted=adjust_for(group, row, values, str(covariate)))
            found[answer.series] = answer
    method: Any = settings.adjust
    adjusted = adjust_pvalues([found[name].pvalue for name in frame.columns], method)
    changing = set(frame.attrs.get("changing_limit", ()))
    answers = {
        name: replace(
            found[name],
            adjusted_pvalue=float(pvalue),
            not_series=left_out.get(name, ""),
            changing_limit=name in changing,
        )
        for name, pvalue in zip(frame.columns, adjusted, strict=True)
    }
    return Analysis(frame, answers, settings, source, _groups=groups)


def _on_times_of(group: Group, row: int, series: pd.Series, covariate: pd.Series) -> np.ndarray:
    """The covariate on a group's calendar, which holds the series' values in the same order."""
    values = np.full(group.timeline.length, np.nan)
    values[~np.isnan(group.values[row])] = covariate.to_numpy()[series.notna().to_numpy()]
    return values


def _jobs(groups: list[Group]) -> Iterator[list[Callable[[], Any]]]:
    """Rounds of calls: those that groups share, then what each still lacks."""
    for group in groups:
        group.prepare()
    yield list(pooled_jobs(groups))
    yield [
        partial(group.result, name)
        for group in groups
        for name in group.needed()
        if name not in group.results
    ]


def _answer_all(groups: list[Group]) -> list[list[Answer]]:
    """Run the tests side by side: most of a small job is compiling, which uses one core."""
    device = jax.default_device.value

    def run(job: Callable[[], Any]) -> None:
        with jax.default_device(device), once_only():
            job()

    pool, answers = ThreadPoolExecutor(_AT_ONCE), []
    try:
        with progress_bar("Testing", 300, None) as report:
            for stage, jobs in enumerate(_jobs(groups)):
                waiting = {pool.submit(run, job) for job in jobs}
                while waiting:  # with a time limit, so that the bar shows during a long compilation
                    done, waiting = wait(waiting, timeout=0.5, return_when=FIRST_EXCEPTION)
                    for future in done:
                        future.result()
                    report(100 * (stage + 1) - 100 * len(waiting) // len(jobs))
            for group in groups:
                answers.append(answers_of(group))
                report(200 + 100 * len(answers) // len(groups))
    finally:
        pool.shutdown(cancel_futures=True)
    return answers


def check_seasons(settings: Settings, has_seasons: bool) -> None:
    """Refuse a seasonal test that was asked for by name where there are no seasons."""
    for name in settings.tests or ():
        if needs_seasons(name) and not has_seasons and not settings.every_test:
            raise ValueError(f"{name} needs seasons, and these times imply none: give --period")
