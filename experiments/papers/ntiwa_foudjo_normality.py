"""Ntiwa Foudjo (2013), Tables 1.1 and 1.3 to 1.8: the tests of normality."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import stats

import jtrend

from . import ntiwa_foudjo_tables as printed
from .compare import Report, share_error

N = 100
GRID = np.linspace(-8, 8, 161)
Rule = Callable[[np.ndarray], np.ndarray]

EXPLAINED = {
    "RSW": "Symmetric trimming",
    "RSW_AB": "Boxplot and outlyingness trimming",
    "RSW_AO": "Boxplot and outlyingness trimming",
    "RSW, unsorted replacement": "Symmetric trimming",
    **dict.fromkeys(
        ("JB", "SJ", "MC2", "MC3", "MC2, true level", "MC3, true level"), "Power at a true level"
    ),
    "TRIM": "Trimmed Wasserstein test",
}


def classic(test: Callable[..., object], *options: object) -> Rule:
    """The rule that rejects at 5% by the test's classic p-value."""
    return lambda x: test(x, *options, method="classic").pvalue <= 0.05


def artificial(rng: np.random.Generator, x: np.ndarray) -> np.ndarray:
    """Normal samples with the medians and MADs of `x`."""
    deviation = stats.median_abs_deviation(x, axis=1, scale="normal")
    return rng.normal(np.median(x, axis=1)[:, None], deviation[:, None], x.shape)


def unsorted_replacement(rng: np.random.Generator, x: np.ndarray) -> np.ndarray:
    """Symmetric trimming with any artificial value in an outlier's place, not that of its rank."""
    replaced = jtrend.robust_shapiro_wilk(x, "symmetric", method="classic").replaced
    return classic(jtrend.shapiro_wilk)(np.where(replaced, artificial(rng, x), x))


def at_true_level(rng: np.random.Generator, test: Callable[..., object], *options: object) -> Rule:
    """The rule whose critical values come from normal samples, not the large-sample law."""
    null = test(rng.normal(size=(30_000, N)), *options, method="classic").statistic
    low, high = np.quantile(null, (0.025, 0.975) if test is jtrend.sj_test else (0, 0.95))

    def rejects(x: np.ndarray) -> np.ndarray:
        statistic = test(x, *options, method="classic").statistic
        return (statistic < low) | (statistic > high)

    return rejects


def true_level_rules(rng: np.random.Generator) -> dict[str, Rule]:
    """The tests whose printed power is that at a true level of 5%."""
    return {
        "JB, true level": at_true_level(rng, jtrend.jarque_bera),
        "SJ, true level": at_true_level(rng, jtrend.sj_test),
        **{f"MC{k}, true level": at_true_level(rng, jtrend.medcouple_test, k) for k in (2, 3)},
    }


RULES: dict[str, Rule] = {
    "RSW_AS": classic(jtrend.robust_shapiro_wilk),
    "SW": classic(jtrend.shapiro_wilk),
    "JB": classic(jtrend.jarque_bera),
    "RSW": classic(jtrend.robust_shapiro_wilk, "symmetric"),
    "RSW_AO": classic(jtrend.robust_shapiro_wilk, "outlyingness"),
    "RSW_AB": classic(jtrend.robust_shapiro_wilk, "boxplot"),
    **{f"MC{kind}": classic(jtrend.medcouple_test, kind) for kind in (1, 2, 3)},
    "RJB": classic(jtrend.robust_jarque_bera),
    "SJ": classic(jtrend.sj_test),
    "TRIM": lambda x: (
        jtrend.trimmed_normality(x, n_resamples=19).statistic > printed.TRIM_THRESHOLD
    ),
}


def scenarios(rng: np.random.Generator, draws: int) -> Iterator[tuple[str, np.ndarray]]:
    """The samples for each column of the printed tables."""

    def normal(outliers: int, size: float) -> np.ndarray:
        z = rng.normal(size=(draws, N))
        z[:, :outliers] = size * (-1) ** np.arange(outliers)
        return z

    yield "1.3 normal", normal(0, 7)
    for outliers in (2, 5):
        yield f"1.4 {outliers} outliers", normal(outliers, 7)
    for freedom in (2, 10):
        yield f"1.5 chi-square {freedom}", rng.chisquare(freedom, (draws, N))
    for freedom in (2, 3, 5, 10):
        yield f"1.5 t {freedom}", rng.standard_t(freedom, (draws, N))
    for table, outliers in (("1.6", 0), ("1.7", 2), ("1.8", 5)):
        for lmbda in (0, 0.25, 0.5, 0.75):
            yield f"{table} lambda {lmbda}", jtrend.inv_boxcox(7 + normal(outliers, 6), lmbda)


def rejection_rates(report: Report, rng: np.random.Generator, quick: bool) -> None:
    """Tables 1.3 to 1.8, and other readings that come closer to the printed rows."""
    draws = 500 if quick else 6_000
    rules = {name: RULES[name] for name in ("RSW_AS", "SW")}
    if not quick:
        unsorted = {"RSW, unsorted replacement": partial(unsorted_replacement, rng)}
        rules = RULES | unsorted | true_level_rules(rng)
    columns = np.hstack([printed.SIZE_AND_POWER, printed.SKEWED_POWER]).T
    for (scenario, x), column in zip(scenarios(rng, draws), columns, strict=True):
        for name, rejects in rules.items():
            if "true level" in name and scenario < "1.5":
                continue
            test = name.partition(",")[0]
            ours, theirs = 100 * rejects(x).mean(), column[printed.TESTS.index(test)]
            error = share_error((ours + theirs) / 200, draws, 1_000 if test == "TRIM" else 10_000)
            report.cell(
                f"Table {scenario}: {name}", ours, theirs, 100 * error, 0.05, EXPLAINED.get(name)
            )


def largest_errors(rng: np.random.Generator, n: int, draws: int) -> np.ndarray:
    """Each sample's largest distance from the normal distribution function, for Table 1.1."""
    x = np.sort(rng.normal(size=(draws, n)))
    length = next(size for size in (N, 2_000, 50_000) if size >= n)  # few shapes to compile
    padded = np.pad(x, ((0, 0), (0, length - n)), constant_values=np.nan)
    replaced = jtrend.robust_shapiro_wilk(padded, "symmetric", method="classic").replaced[:, :n]
    other = np.sort(artificial(rng, x))
    deviation = stats.median_abs_deviation(x, axis=1, scale="normal")
    curves = [stats.norm.cdf(GRID, np.median(x, axis=1)[:, None], deviation[:, None])] + [
        np.array([np.searchsorted(row, GRID, "right") for row in sample]) / n
        for sample in (other, x, np.sort(np.where(replaced, other, x)))
    ]
    return abs(np.array(curves) - stats.norm.cdf(GRID)).max(axis=2)


def convergence(report: Report, rng: np.random.Generator) -> None:
    """Table 1.1. The thesis gives the range of its sizes, and not the sizes."""
    sizes = [10, 20, 50, 100, 200, 500, 1_000, 2_000, 10_000, 50_000]
    errors = [
        largest_errors(rng, n, 6_000 if n <= N else 1_000 if n <= 2_000 else 150) for n in sizes
    ]
    logs = np.log([each.mean(axis=1) for each in errors])
    variances = np.array([stats.variation(each, axis=1) ** 2 / each.shape[1] for each in errors])
    solver = np.linalg.pinv(np.column_stack([np.ones(len(sizes)), np.log(sizes)]))
    lines, spreads = (solver @ logs).T, np.sqrt(solver**2 @ variances).T
    for (name, row), line, spread in zip(printed.CONVERGENCE.items(), lines, spreads, strict=True):
        for index, part in enumerate(("intercept", "slope")):
            error = np.hypot(spread[index], row[2 * index + 1])
            why = "The mended sample" if name == "mended sample" else None
            report.cell(f"Table 1.1 {name}: {part}", line[index], row[2 * index], error, 0, why)


def run(report: Report, quick: bool) -> None:
    """Regenerate the tables; `quick` takes two of the tests, and leaves out Table 1.1."""
    rng = np.random.default_rng(1)
    rejection_rates(report, rng, quick)
    if not quick:
        convergence(report, rng)
