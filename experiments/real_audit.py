"""Levels, power and coverage on noise like that of real records: the later tables of docs/audit.md.

`python -m experiments.real_audit [TABLE ...]` prints them, and fails if a cell is out of bounds.
The bounds allow two Monte Carlo errors.
"""

import argparse
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

import jtrend
from jtrend.engine.batch import Batch
from jtrend.engine.limit_marks import set_censoring
from jtrend.engine.registry import plan_of
from jtrend.engine.results import TestResult
from jtrend.engine.timeline import Timeline
from jtrend.nulls.run import judge

from .real_noise import FAMILY, Noise, ar1, long_memory, random_walk, trend_of_norm

LENGTHS = (30, 50, 100, 300, 1000)
RANK_TESTS = {
    "mann_kendall": jtrend.mann_kendall,
    "seasonal_mann_kendall": lambda x, **options: _seasonal(
        jtrend.seasonal_mann_kendall, x, options
    ),
    "spearman_trend": jtrend.spearman_trend,
    "pettitt": jtrend.pettitt,
}
failures: list[str] = []


def _period(n: int) -> int:
    return 4 if n < 100 else 12


def _seasonal(function: Callable[..., Any], x: np.ndarray, options: dict[str, Any]) -> Any:
    return function(x, _period(x.shape[-1]), **options)


def generator(*names: Any) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(names).encode()))


def shape(n: int, most: int = 10_000) -> tuple[int, int]:
    return most if n <= 100 else most // 2 if n <= 300 else most // 5, n


def percent(name: Any, hits: Iterable[np.ndarray], most: float = 1, least: float = 0) -> str:
    """The share of hits; of several cells the highest, or with only `least` the lowest."""
    rates = []
    for each in hits:
        rate, slack = each.mean(), lambda p, size=each.size: 2 * np.sqrt(p * (1 - p) / size)
        rates.append(rate)
        if not least - slack(least) <= rate <= most + slack(most):
            failures.append(f"{name}: {rate:.2%}")
    return f"{100 * (min(rates) if least and most == 1 else max(rates)):.1f}"


def persistent() -> Iterator[list[str]]:
    yield ["Test", "Figure", *(f"n = {n}" for n in LENGTHS)]
    for name, test in RANK_TESTS.items():
        rows: dict[str, list[str]] = {}
        for n in LENGTHS:
            rng = generator(name, n)

            def pvalues(noise: Noise, norm: float = 0, dependence: str = "persistent") -> Any:
                x = noise(rng, shape(n)) + trend_of_norm(norm, n)  # noqa: B023
                return test(x, dependence=dependence).pvalue  # noqa: B023

            family = [pvalues(noise(n)) for noise in FAMILY.values()]
            stepped = ar1(0)(rng, shape(n)) + 5 / n**0.5 * np.sign(trend_of_norm(1, n))
            enough = 0.85 if n >= 50 and name != "pettitt" else 0
            cells = {
                "Family, at 5%": percent((name, n), (p <= 0.05 for p in family), 0.06),
                "Family, at 1%": percent((name, n, "1%"), (p <= 0.01 for p in family), 0.015),
                "Power, norm 5": percent((name, n), [pvalues(ar1(0), 5) <= 0.05], least=enough),
            }
            if name == "pettitt":
                hits = test(stepped, dependence="persistent").pvalue <= 0.05
                cells["The same, for a step"] = percent("", [hits])
            if name == "mann_kendall":
                others = {
                    "Power, norm 3": pvalues(ar1(0), 3),
                    "The same with `ar1`": pvalues(ar1(0), 3, "ar1"),
                    "`ar1` on long memory, H = 0.85": pvalues(long_memory(0.85), 0, "ar1"),
                    "Long memory, H = 0.95": pvalues(long_memory(0.95)),
                    "Random walk": pvalues(random_walk),
                }
                cells |= {label: percent("", [p <= 0.05]) for label, p in others.items()}
            for label, cell in cells.items():
                rows.setdefault(label, []).append(cell)
        yield from ([f"`{name}`", label, *cells] for label, cells in rows.items())


def autoregressive() -> Iterator[list[str]]:
    yield ["Test", "Values", *(f"n = {n}" for n in LENGTHS)]
    for name, test in RANK_TESTS.items():
        for label, floor, most in (("Distinct", -np.inf, 0.07), ("70% zeros", 0.52, 0.075)):
            cells = []
            for n in LENGTHS:
                rng = generator(name, label, n)
                noises = (np.maximum(ar1(c)(rng, shape(n)), floor) for c in (0, 0.4, 0.7))
                hits = (test(x, dependence="ar1").pvalue <= 0.05 for x in noises)
                cells.append(percent((name, label, n), hits, most if n >= 50 else 1))
            yield [f"`{name}`", label, *cells]


def tails() -> Iterator[list[str]]:
    levels, count, rounds = (1e-2, 1e-3, 1e-4, 1e-5), 400_000, 10
    yield ["Noise", *(f"At {np.format_float_positional(level)}" for level in levels)]
    for n, coefficient in ((25, 0.5), (40, 0), (40, 0.5), (100, 0), (100, 0.7)):
        rng = generator(n, coefficient)
        batches = (ar1(coefficient)(rng, (count, n)) for _ in range(rounds))
        p = np.concatenate([jtrend.mann_kendall(x, dependence="ar1").pvalue for x in batches])
        for level in levels:
            percent(("tail", n, coefficient, level), [p <= level], 2 * level)
        yield [f"n = {n}, AR(1) of {coefficient}", *(f"{np.mean(p <= a) / a:.1f}" for a in levels)]


def _misses(line: Any, true: float) -> np.ndarray:
    return (line.low > true) | (line.high < true)


def intervals() -> Iterator[list[str]]:
    yield ["Slope", "Record", *(f"n = {n}" for n in LENGTHS)]
    for seasonal, gaps in ((False, 0), (False, 0.2), (True, 0), (True, 0.2)):
        cells = []
        for n in LENGTHS:
            rng, period, hits = generator(seasonal, gaps, n), _period(n), []
            for coefficient in (0, 0.7):
                noise = ar1(coefficient)(rng, shape(n, 5000))
                noise[rng.random(noise.shape) < gaps] = np.nan
                for true in (0, 0.3 / n**0.5, 3):
                    x = noise + true * np.arange(n)
                    if seasonal:
                        x += 5 * np.sin(2 * np.pi * np.arange(n) / period)
                        line = jtrend.seasonal_sens_slope(x, period, dependence="ar1")
                    else:
                        line = jtrend.sens_slope(x, dependence="ar1")
                    hits.append(_misses(line, true * period if seasonal else true))
            cells.append(percent((seasonal, gaps, n), hits, 0.065 if n >= 50 else 1))
        name = "`seasonal_sens_slope`" if seasonal else "`sens_slope`"
        yield [name, "20% gaps" if gaps else "Complete", *cells]


def normal_theory() -> Iterator[list[str]]:
    yield ["Test", "Log-normal", "t(3)", "Power", "Power without the guard"]
    names = ["snht", "buishand_range", "buishand_u", "buishand_q", "buishand_likelihood_ratio"]
    for name in [*names, "isotonic_test", "brillinger", "order_statistic_test"]:
        test, rng = getattr(jtrend, name), generator(name)
        cells = []
        for kind, draw in (("log-normal", rng.lognormal), ("t", partial(rng.standard_t, 3))):
            hits = (test(draw(size=shape(n, 5000))).pvalue <= 0.05 for n in (30, 100, 1000))
            cells.append(percent((name, kind), hits, 0.065))
        x = rng.normal(size=(10_000, 100)) + 0.9 * (np.arange(100) >= 75)
        guarded = test(x).pvalue <= 0.05
        plan = plan_of(test, 100, {})
        plan = replace(plan, test=replace(plan.test, assumes_normal=None))
        plain = judge(plan, TestResult, Batch(x, Timeline(100))).pvalue <= 0.05
        yield [
            f"`{name}`",
            *cells,
            percent(name, [guarded], least=plain.mean() - 0.02),
            percent("", [plain]),
        ]


def _censor(x: np.ndarray, early: float, late: float) -> tuple[np.ndarray, np.ndarray]:
    """Standard normal values under limits that censor these shares of the two halves."""
    limit = ndtri(np.where(np.arange(x.shape[-1]) < x.shape[-1] // 2, early, late))
    return np.maximum(x, limit), x < limit


def censored() -> Iterator[list[str]]:
    lengths = LENGTHS[:4]
    yield ["Share censored, by halves", "Figure", *(f"n = {n}" for n in lengths)]
    for shares in ((0.8, 0.1), (0.1, 0.8), (0.5, 0.5), (0.8, 0.8)):
        rows: dict[str, list[str]] = {}
        for n in lengths:
            rng, name = generator(shares, n), (shares, n)

            def rejects(x: np.ndarray, dependence: str = "none") -> np.ndarray:
                values, below = _censor(x, *shares)  # noqa: B023
                return (
                    jtrend.mann_kendall(values, censored=below, dependence=dependence).pvalue
                    <= 0.05
                )

            white, slow = (ar1(c)(rng, shape(n)) for c in (0, 0.5))
            cells = {
                "False alarms": percent(name, [rejects(white)], 0.06, 0.04),
                "With `ar1`": percent(name, (rejects(x, "ar1") for x in (white, slow)), 0.07),
                "Power, norm 3": percent(name, [rejects(white + trend_of_norm(3, n))]),
            }
            if sum(shares) <= 1:
                hits = []
                for noise, dependence in ((white, "none"), (slow, "ar1")):
                    for rise in (0, 2):
                        x = noise[:3000] + rise * (np.arange(n) / n - 0.5)
                        values, below = _censor(x, *shares)
                        line = jtrend.sens_slope(values, censored=below, dependence=dependence)
                        hits.append(_misses(line, rise / n))
                cells["Interval misses"] = percent((name, "interval"), hits, 0.07)
            for label, cell in cells.items():
                rows.setdefault(label, []).append(cell)
        label = f"{shares[0]:.0%}, {shares[1]:.0%}"
        yield from ([label, figure, *cells] for figure, cells in rows.items())


def covariate() -> Iterator[list[str]]:
    yield ["Record", "False trends, unadjusted", "Adjusted", "Power", "Interval misses"]
    count = 1000
    for n, share, coefficient in ((40, 0, 0), (100, 0, 0.5), (100, 0.4, 0)):
        rng, time, found = generator(n, share), np.arange(n) / n - 0.5, []
        for rise in (0, 12 / n**0.5 * 0.4):
            flow = ar1(coefficient)(rng, (count, n)) + 2.5 * time
            x = np.tanh(flow) + 0.3 * flow + 0.4 * ar1(coefficient)(rng, (count, n)) + rise * time
            limit = np.quantile(x, share)
            columns = {f"{i}: value": np.exp(np.maximum(row, limit)) for i, row in enumerate(x)}
            frame = pd.DataFrame(
                columns | {f"{i}: flow": np.exp(row) for i, row in enumerate(flow)}
            )
            set_censoring(frame, -np.vstack([x < limit, 0 * flow]).T.astype(np.int8))
            table = jtrend.analyze(frame, tests="mann_kendall", covariate="flow").summary()
            found.append(table.iloc[:count])
        null, real = found
        misses = (real.covariate_low > rise / n) | (real.covariate_high < rise / n)
        yield [
            f"n = {n}, AR(1) of {coefficient}, {share:.0%} censored",
            percent("", [null.pvalue.to_numpy() <= 0.05]),
            percent(("covariate", n, share), [null.covariate_pvalue.to_numpy() <= 0.05], 0.065),
            percent("", [real.covariate_pvalue.to_numpy() <= 0.05]),
            percent("", [misses.to_numpy()]),
        ]


TABLES = (autoregressive, tails, persistent, intervals, normal_theory, censored, covariate)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=", ".join(table.__name__ for table in TABLES))
    chosen = parser.parse_args().tables
    for table in (each for each in TABLES if not chosen or each.__name__ in chosen):
        for number, row in enumerate(table()):
            print("|", " | ".join(row), "|", flush=True)
            if number == 0:
                print("|" + "---|" * len(row))
        print()
    if failures:
        sys.exit("Out of bounds:\n" + "\n".join(failures))


if __name__ == "__main__":
    main()
