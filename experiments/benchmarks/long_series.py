"""One series of 200,000 values, and one a tenth as long, with default p-values."""

from .harness import fresh_process, limit

CALLS = (
    "mann_kendall(x), sens_slope(x)",
    "record_inversion(x)",
    "pettitt(x)",
    "medcouple(x)",
    "isotonic_regression(x + np.arange(len(x)))",
)
RUN = """
import time, numpy as np
from jtrend import {names}
for n in {lengths}:
    x = np.random.default_rng(0).normal(size=n)
    spent = []
    for _ in range(3):
        start = time.perf_counter()
        {call}
        spent.append(time.perf_counter() - start)
    print(spent[0], min(spent[1:]))
"""


def run(quick: bool) -> None:
    lengths = (30_000, 3000) if quick else (200_000, 20_000)
    for call in CALLS[:1] if quick else CALLS:
        names = ", ".join(part.partition("(")[0] for part in call.split(", "))
        _, gigabytes, printed = fresh_process(RUN.format(names=names, call=call, lengths=lengths))
        most = 15 if call == CALLS[0] else None
        cold, warm, _, tenth = map(float, printed.split())
        limit(f"{names}, n = {lengths[0]:,}, first call", cold, "s", 30)
        limit("  warm", warm, "s")
        limit("  peak memory", gigabytes, "GB", 1)
        limit("  beside a tenth of the length", warm / tenth, "times the time", most)
