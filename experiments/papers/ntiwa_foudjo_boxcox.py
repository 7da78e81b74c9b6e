"""Ntiwa Foudjo (2013), Tables 2.1 to 2.6, 3.1 and 3.2: estimates of the Box-Cox parameter."""

from itertools import product

import numpy as np

import jtrend

from . import ntiwa_foudjo_tables as printed
from .compare import Report, share_error

THEIR_DRAWS = 1_000
ESTIMATORS = {"ML": ("ml", 1.5), "RSW": ("rsw", 1.5), "M 1.5": ("m", 1.5), "M 2": ("m", 2.0)}
OUTLIERS = {"clean": [], "+": [13], "+-": [13, 1], "++": [13, 13]}

Figure = tuple[float, float]
"""A value, and the standard error of its difference from the printed one."""


def mean_of(values: np.ndarray, theirs: int) -> Figure:
    """The mean."""
    return values.mean(), values.std() * np.sqrt(1 / len(values) + 1 / theirs)


def root_mean_square(values: np.ndarray, theirs: int) -> Figure:
    """The root of the mean square."""
    square, error = mean_of(values**2, theirs)
    return np.sqrt(square), np.sqrt(square + error) - np.sqrt(square)


def pass_rate(pvalues: np.ndarray, theirs: int) -> Figure:
    """The percentage not rejected at 5%."""
    share = np.mean(pvalues > 0.05)
    return 100 * share, 100 * share_error(share, len(pvalues), theirs)


def explanation(table: str, lmbda: float, scenario: str, estimator: str) -> str | None:
    """The words in the docs that cover a difference in this cell."""
    if table in ("2.1", "2.2", "2.3") and lmbda > 0 and scenario == "clean":
        return "Clean samples"
    if table == "2.5" and (lmbda, scenario) == (1, "++"):
        return "MC1 after two high outliers"
    if estimator == "RSW" and scenario == "++" and (table, lmbda) in (("2.1", 0), ("2.3", 1)):
        return "Robust estimate with two high outliers"
    misprints = (("2.4", "clean"), ("2.2", "++"), ("2.3", "++"))
    return (
        "Likely misprints"
        if (estimator, lmbda) == ("M 2", 0) and (table, scenario) in misprints
        else None
    )


def estimators(report: Report, rng: np.random.Generator, quick: bool) -> None:
    """Tables 2.1 to 2.6."""
    draws = 2_000
    rows = np.hstack([printed.ESTIMATES, printed.TRANSFORMED]).reshape(12, 6, 4)
    for (lmbda, scenario), row in zip(product((0, 0.4, 1), OUTLIERS), rows, strict=True):
        normal = rng.normal(7, 1, (draws, 100))
        normal[:, : len(OUTLIERS[scenario])] = OUTLIERS[scenario]
        x = jtrend.inv_boxcox(normal, lmbda)
        for column, (name, (estimator, k)) in enumerate(ESTIMATORS.items()):
            if quick and estimator == "m":
                continue
            # Likelihood estimates rarely leave their bound, and a few would show no spread at all.
            some = x[:200] if quick and estimator == "rsw" else x
            found = jtrend.boxcox_lambda(some, estimator, (0, 1), k=k, confidence=None)
            miss = found.lmbda - lmbda
            figures = [
                mean_of(miss, THEIR_DRAWS),
                root_mean_square(miss, THEIR_DRAWS),
                root_mean_square(miss - miss.mean(), THEIR_DRAWS),
            ]
            if not quick:
                # Another key, as the thesis's test draws afresh.
                robust = jtrend.robust_shapiro_wilk(found.transformed, method="classic", key=1)
                skew = jtrend.medcouple_test(found.transformed, method="classic")
                figures += [pass_rate(test.pvalue, THEIR_DRAWS) for test in (robust, skew)]
                figures.append(mean_of(abs(skew.medcouple), THEIR_DRAWS))
            for index, (ours, error) in enumerate(figures):
                table, theirs = f"2.{index + 1}", row[index, column]
                label = f"Table {table} lambda {lmbda}, {scenario}: {name}"
                rounding = 0.05 if table in ("2.4", "2.5") else 0.0005
                report.cell(
                    label, ours, theirs, error, rounding, explanation(table, lmbda, scenario, name)
                )


def start_lengths(report: Report, rng: np.random.Generator) -> None:
    """Tables 3.1 and 3.2, which pool five values of lambda."""
    lmbda, theirs = np.repeat([0, 0.25, 0.5, 0.75, 1], 400), 5 * THEIR_DRAWS
    for n, *row in printed.START_LENGTH:
        x = jtrend.inv_boxcox(
            rng.normal(7, 1, (len(lmbda), 100 if n <= 100 else 300)), lmbda[:, None]
        )
        x[:, int(n) :] = np.nan  # gaps keep the shapes to two
        found = jtrend.boxcox_lambda(x, bounds=(0, 1))
        robust = jtrend.robust_shapiro_wilk(found.transformed, method="classic", key=1)
        plain = jtrend.shapiro_wilk(found.transformed, method="classic")
        figures = {
            ("3.1", "pass RSW_AS"): pass_rate(robust.pvalue, theirs),
            ("3.1", "pass SW"): pass_rate(plain.pvalue, theirs),
            ("3.2", "bias"): mean_of(found.lmbda - lmbda, theirs),
            ("3.2", "root mean squared error"): root_mean_square(found.lmbda - lmbda, theirs),
        }
        for ((table, name), (ours, error)), published in zip(figures.items(), row, strict=True):
            label = f"Table {table} n {n:.0f}: {name}"
            report.cell(label, ours, published, error, rounding=0.005)


def run(report: Report, quick: bool) -> None:
    """Regenerate the tables; `quick` takes Tables 2.1 to 2.3 for two of the estimators."""
    rng = np.random.default_rng(2)
    estimators(report, rng, quick)
    if not quick:
        start_lengths(report, rng)
