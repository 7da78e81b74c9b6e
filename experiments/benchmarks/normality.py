"""Box-Cox estimates, the medcouple and Shapiro-Wilk beside SciPy and statsmodels, at n = 100."""

import numpy as np
from scipy import stats
from statsmodels.stats.stattools import medcouple

import jtrend

from .harness import Job, compare, fresh_process, limit


def long_samples(quick: bool) -> None:
    """What default p-values and estimates cost on a long sample."""
    n = 5_000 if quick else 200_000
    calls = ["robust_shapiro_wilk", "trimmed_normality", "boxcox_lambda"]
    for name in calls[:1] if quick else calls:
        code = (
            f"import jtrend, numpy; jtrend.{name}(numpy.random.default_rng(1).gamma(9, size={n}))"
        )
        spent, peak, _ = fresh_process(code)
        limit(f"{name} of {n:,} values, from a cold start", spent, "s", 30)
        limit("  its peak memory", peak, "GB", 1)


def run(quick: bool) -> None:
    """Time each job."""
    x = np.random.default_rng(0).lognormal(0, 0.5, (200 if quick else 50_000, 100))
    some, few = x[:6_000], x[: 2 if quick else 40]
    normmax = Job(
        "SciPy boxcox_normmax, by likelihood",
        lambda: [stats.boxcox_normmax(row, method="mle") for row in few],
        len(few),
    )
    compare(
        "Box-Cox by likelihood",
        Job("jtrend, with the interval", lambda: jtrend.boxcox_lambda(x, "ml"), len(x)),
        (normmax, 200),
    )
    compare(
        "Robust Box-Cox",
        Job("jtrend", lambda: jtrend.boxcox_lambda(some), len(some)),
        (normmax, 20),
    )
    compare(
        "Medcouple",
        Job("jtrend", lambda: jtrend.medcouple(x), len(x)),
        (Job("statsmodels", lambda: [medcouple(row) for row in few], len(few)), 50),
        (
            Job(
                "statsmodels, all pairs",
                lambda: [medcouple(row, use_fast=False) for row in few],
                len(few),
            ),
            None,
        ),
    )
    compare(
        "Shapiro-Wilk",
        Job("jtrend", lambda: jtrend.shapiro_wilk(x), len(x)),
        (Job("SciPy, batched", lambda: stats.shapiro(some, axis=1), len(some)), 4),
    )
    long_samples(quick)
