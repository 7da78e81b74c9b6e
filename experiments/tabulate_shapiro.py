"""`python -m experiments.tabulate_shapiro`: write the long-sample null quantiles of log(n (1 - W)).

Neighbouring order statistics of a long sample are nearly equal. So only a few hundred are drawn,
densest in the tails, and each is weighted by the number of ranks that it stands for.
"""

import json
import re
from collections.abc import Iterator
from typing import get_args

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import ndtr, ndtri

import jtrend
from jtrend.normality.long_samples import SIMULATE_UP_TO, TABLE
from jtrend.normality.royston import shapiro_weights
from jtrend.normality.trimming import Trim
from jtrend.support.arguments import MAX_LENGTH

SIZES = (SIMULATE_UP_TO, 1_000, 2_000, 5_000, 15_000, 60_000, 500_000, MAX_LENGTH)
SCORES = (-2.0, 0.0, 1.5, 2.6)
DRAWS = 16_000
SUMMARY_SIZE = 128


def kept_ranks(n: int) -> np.ndarray:
    """Every rank near the ends, and then steps of 4% of the depth, up to n / 200."""
    depths = [1]
    while (depth := depths[-1] + max(1, min(depths[-1] // 25, n // 200))) <= n // 2:
        depths.append(depth)
    return np.union1d(depths, n + 1 - np.array(depths))


def order_statistics(rng: np.random.Generator, n: int, ranks: np.ndarray) -> np.ndarray:
    """Normal order statistics, from the gamma spacings of uniform ones."""
    steps = np.diff(ranks, prepend=0, append=n + 1)
    totals = rng.standard_gamma(steps, (DRAWS, len(steps))).cumsum(axis=1)
    return ndtri(totals[:, :-1] / totals[:, -1:])


def variants(
    rng: np.random.Generator, n: int, ranks: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """The sorted samples whose W each variant takes."""
    x = order_statistics(rng, n, ranks)
    yield "plain", x
    # Evenly spaced quantiles have the whole sample's median, MADs and medcouple, very nearly.
    wanted = (np.arange(SUMMARY_SIZE) + 0.5) / SUMMARY_SIZE * (n + 1)
    summary = x @ np.array([np.interp(wanted, ranks, row) for row in np.eye(len(ranks))])
    median = np.median(summary, axis=1, keepdims=True)
    deviation = np.median(abs(summary - median), axis=1, keepdims=True) / ndtri(0.75)
    normal = {
        "random": order_statistics(rng, n, ranks),
        "expected": ndtri((ranks - 0.375) / (n + 0.25)),
    }
    for trim in get_args(Trim):
        found = jtrend.robust_shapiro_wilk(summary, trim, method="classic")
        outlying = (x < found.low[:, None]) | (x > found.high[:, None])
        for replacement, sample in normal.items():
            yield (
                f"{trim}, {replacement}",
                np.sort(np.where(outlying, median + deviation * sample, x)),
            )


def quantiles(rng: np.random.Generator, n: int) -> Iterator[tuple[str, list[float]]]:
    """Each variant's quantiles at one size."""
    ranks = kept_ranks(n)
    counts = np.diff(np.concatenate([[0.5], (ranks[1:] + ranks[:-1]) / 2, [n + 0.5]]))
    with jax.enable_x64(True):
        weights = np.asarray(jax.jit(shapiro_weights)(jnp.array([n], "int32"), np.empty((n, 1))))[
            ranks - 1, 0
        ]
    for variant, y in variants(rng, n, ranks):
        y = y - (y @ counts / n)[:, None]
        w = (y @ (counts * weights)) ** 2 / (y**2 @ counts) / (weights**2 @ counts)
        yield variant, np.quantile(np.log(n * (1 - w)), ndtr(SCORES)).round(3).tolist()


def main() -> None:
    """Write the table."""
    rng = np.random.default_rng(0)
    table: dict[str, list[list[float]]] = {}
    for n in SIZES:
        for variant, row in quantiles(rng, n):
            table.setdefault(variant, []).append(row)
    text = json.dumps({"sizes": SIZES, "scores": SCORES, "quantiles": table}, indent=1)
    one_line_rows = re.sub(r"\[[^\[\]]*\]", lambda row: json.dumps(json.loads(row[0])), text)
    TABLE.write_text(one_line_rows + "\n", "utf-8")


if __name__ == "__main__":
    main()
