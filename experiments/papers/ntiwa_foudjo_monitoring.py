"""Ntiwa Foudjo (2013), chapter 3: the discriminants, their errors, and the worked example."""

import numpy as np
from scipy.linalg import eigh

import jtrend
from jtrend.monitoring import STATES, simulate_changes

from .compare import Report, share_error

RAW_UNITS = "The printed discriminants depend on the data's units"
NOISE = "The thesis does not say how it estimates the noise"
ODD_DRAW = "Time 481 seems to hold an unusual draw"

# Time: steady, step, slope and outlier in percent, with and then without the transformation.
TABLE_3_5 = {
    119: (99, 0, 0, 1, 99, 0, 0, 1),
    120: (0, 3, 0, 97, 0, 3, 0, 97),
    121: (70, 1, 0, 29, 67, 1, 0, 32),
    122: (96, 0, 0, 4, 97, 0, 0, 3),
    199: (99, 0, 0, 1, 99, 0, 0, 1),
    200: (0, 3, 0, 97, 0, 3, 0, 97),
    201: (75, 1, 0, 24, 86, 0, 0, 13),
    249: (99, 0, 0, 1, 96, 0, 0, 3),
    250: (0, 3, 0, 97, 0, 3, 0, 97),
    251: (74, 1, 0, 25, 86, 0, 0, 13),
    349: (98, 0, 0, 1, 99, 0, 0, 1),
    350: (0, 3, 0, 97, 0, 3, 0, 97),
    351: (98, 0, 0, 1, 99, 0, 0, 1),
    379: (97, 0, 0, 3, 98, 0, 0, 1),
    380: (1, 3, 0, 96, 0, 3, 0, 96),
    381: (98, 0, 0, 1, 98, 0, 0, 1),
    449: (98, 0, 0, 2, 98, 0, 0, 1),
    450: (98, 0, 0, 1, 99, 0, 0, 1),
    451: (98, 0, 0, 1, 99, 0, 0, 1),
    479: (98, 0, 0, 2, 97, 0, 0, 2),
    480: (2, 3, 0, 95, 0, 3, 0, 97),
    481: (76, 1, 1, 22, 3, 3, 0, 94),
}
TABLE_3_6 = {
    119: (99, 0, 0, 1, 99, 0, 0, 1),
    120: (0, 71, 0, 29, 0, 69, 0, 31),
    121: (3, 0, 0, 97, 1, 0, 0, 99),
    122: (99, 0, 0, 1, 99, 0, 0, 1),
    199: (99, 0, 0, 1, 99, 0, 0, 1),
    200: (0, 77, 0, 23, 0, 89, 0, 11),
    201: (93, 1, 0, 6, 89, 0, 0, 10),
    249: (99, 0, 0, 1, 96, 0, 0, 3),
    250: (0, 76, 0, 24, 0, 88, 0, 12),
    251: (97, 1, 0, 2, 98, 0, 0, 1),
    349: (98, 0, 0, 1, 99, 0, 0, 1),
    350: (0, 0, 0, 100, 0, 0, 0, 100),
    351: (99, 0, 0, 1, 99, 0, 0, 1),
    379: (97, 0, 0, 3, 98, 0, 0, 1),
    380: (0, 0, 0, 100, 0, 0, 0, 100),
    381: (99, 0, 0, 1, 99, 0, 0, 1),
    449: (98, 0, 0, 2, 98, 0, 0, 1),
    450: (99, 0, 0, 1, 99, 0, 0, 1),
    451: (99, 0, 0, 1, 99, 0, 0, 1),
    479: (97, 0, 1, 2, 98, 0, 0, 2),
    480: (1, 1, 0, 99, 0, 1, 0, 99),
    481: (81, 0, 0, 18, 5, 0, 0, 95),
}
TABLE_3_3 = {"bf04": (8.45,), "y[t-1]": (-3.29e-6,), "ry0_b": (9.37e-7,)}
TABLE_3_4 = {
    "bf14": (-2.87, 9.37),
    "bf04": (10.59, -5.51),
    "y[t-1]": (-2.55e-5, 5.91e-5),
    "y[t]": (3.48e-6, 3.02e-5),
    "y[t+1]": (2.06e-5, -8.19e-5),
    "sigma": (-2.39e-4, -2.02e-4),
    "rya_b": (-1.21e-6, 2.40e-6),
}


def example(report: Report, draws: int) -> None:
    """The tables show one draw: ours is the median of many, and the error their spread."""
    t = np.arange(1, 501)
    signal = 30 + 10 * (t >= 200) - 12 * (t >= 250) + 0.2 * np.maximum(t - 450, 0)
    signal[[119, 120, 349, 379, 479]] += [9, 8, 6, 5, 7]
    y = jtrend.inv_boxcox(signal + np.random.default_rng(0).normal(size=(draws, 500)), 0.5)
    lmbda = jtrend.boxcox_lambda(y[:, :50], "rsw", (0, 1)).lmbda
    both = np.stack([jtrend.boxcox(y, lmbda[:, None]), y])
    probabilities = jtrend.harrison_stevens(both, start=50).probabilities
    for lag, table in enumerate((TABLE_3_5, TABLE_3_6)):
        for time, row in table.items():
            ours = probabilities[:, :, time - 1 + lag, lag]
            for (raw, state), percent in np.ndenumerate(np.reshape(row, (2, 4))):
                name = f"Table 3.{5 + lag}, t = {time}, {STATES[state]}" + ", untransformed" * raw
                cells, why = ours[raw, :, state], ODD_DRAW if time == 481 else None
                report.cell(name, np.median(cells), percent / 100, cells.std(), 0.005, why)


def fisher(features: np.ndarray, classes: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Fisher's discriminants with unit variance within classes, turned the way of `like`."""
    groups = [features[classes == label] for label in np.unique(classes)]
    within = np.cov(np.concatenate([group - group.mean(axis=0) for group in groups]).T)
    directions = eigh(np.cov(features.T) - within, within)[1][:, ::-1][:, : like.shape[1]]
    return directions * np.sign((directions * like).sum(axis=0))


def classification(report: Report, count: int) -> None:
    y, states, at = simulate_changes(count, key=3)
    series = np.arange(count)
    instant_class, delayed_class = (
        states[series, at] % 2,
        np.array([0, 1, 0, 3])[states[series, at]],
    )
    # The thesis judges its discriminants on a tenth of its 100,000 series.
    for rule, errors in (("naive", (5.35, 7.29)), ("thesis", (2.1, 3.11))):
        found = jtrend.monitor(y, classifier=rule)
        delayed = np.where(found.delayed == 2, 0, found.delayed)
        wrong = (found.instant[series, at] != instant_class, delayed[series, at] != delayed_class)
        for name, ours, percent in zip(("instant", "delayed"), wrong, errors, strict=True):
            error = 100 * share_error(percent / 100, count, 10_000)
            report.cell(
                f"{name} error of the {rule} rule, %",
                100 * ours.mean(),
                percent,
                error,
                0.005,
                NOISE,
            )

    before, value, after = (y[series, at + shift] for shift in (-1, 0, 1))
    sigma = found.sigma[series, at]
    variables = {
        "bf04": found.probabilities[series, at, 0, 3],
        "bf14": found.probabilities[series, at + 1, 1, 3],
        "y[t-1]": before,
        "y[t]": value,
        "y[t+1]": after,
        "sigma": sigma,
        "ry0_b": (value - before) / sigma,
        "rya_b": (after - before) / sigma,
    }
    resamples = np.random.default_rng(0).integers(0, count, (50, count))
    for number, table, classes in ((3, TABLE_3_3, instant_class), (4, TABLE_3_4, delayed_class)):
        features, printed = (
            np.stack([variables[n] for n in table], axis=1),
            np.array([*table.values()]),
        )
        ours = fisher(features, classes, printed)
        errors = np.std([fisher(features[r], classes[r], printed) for r in resamples], axis=0)
        for (row, column), published in np.ndenumerate(printed):
            variable = list(table)[row]
            why = NOISE if variable.startswith("bf") else RAW_UNITS
            name = f"Table 3.{number}, discriminant {column + 1}, {variable}"
            report.cell(name, ours[row, column], published, errors[row, column], explained=why)


def run(report: Report, quick: bool) -> None:
    classification(report, 200 if quick else 5000)
    example(report, 400)
