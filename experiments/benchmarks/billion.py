"""A billion draws in bounded memory, checked against a known tail."""

from scipy.stats import norm

from .harness import fresh_process, limit

RUN = """
import jtrend
null = jtrend.null_distribution(lambda x: x.sum() / 2, 4, {draws}, dtype="float32")
print(null.pvalue(4), null.pvalue_error(4), null.resolution)
"""


def run(quick: bool) -> None:
    draws = 6 * 10**7 if quick else 10**9
    spent, gigabytes, printed = fresh_process(RUN.format(draws=draws))
    tail, error, resolution = map(float, printed.split())
    limit(f"{draws:,} draws of a sum of four normals", spent, "s")
    limit("  peak memory", gigabytes, "GB", 1)
    limit("  relative error of quantiles from the summary", resolution, "")
    limit(
        "  distance of P(T >= 4) from its true value", abs(tail - norm.sf(4)) / error, "errors", 4
    )
