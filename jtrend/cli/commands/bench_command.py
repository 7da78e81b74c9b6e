"""`jtrend bench`."""

import time
from typing import Annotated

import typer


def command(
    n: Annotated[int, typer.Option("--n", "-n", help="The length of each series.")] = 100,
    series: Annotated[int, typer.Option(help="The number of series in the batch.")] = 50_000,
    n_sims: Annotated[float, typer.Option(metavar="COUNT", help="The number of null draws.")] = 1e6,
) -> None:
    """Print the device in use and its throughput."""
    import jax
    import numpy as np

    import jtrend

    from ...kernels.tuning import for_accelerator
    from ...support.arguments import MAX_LENGTH, MAX_SIMS, whole_number

    shape = whole_number("--series", series, 1), whole_number("--n", n, 4, MAX_LENGTH)
    draws = whole_number("--n-sims", n_sims, 1, MAX_SIMS)
    x = np.random.default_rng(0).normal(size=shape)
    jobs = {
        "Mann-Kendall": (series, lambda: jtrend.mann_kendall(x)),
        "Sen's slope": (series, lambda: jtrend.sens_slope(x, confidence=None)),
        "SNHT null draws": (draws, lambda: jtrend.null_distribution(jtrend.snht, n, draws)),
    }
    devices = jax.local_devices()
    tuning = "GPU" if for_accelerator() else "CPU"
    print(f"Device: {len(devices)} x {devices[0].device_kind}, {tuning} algorithms")
    print(f"jtrend {jtrend.__version__}, JAX {jax.__version__}, n = {n}")
    for name, (count, call) in jobs.items():
        spent = []
        for _ in range(3):
            start = time.perf_counter()
            call()
            spent.append(time.perf_counter() - start)
        warm = min(spent[1:])
        compiling = max(spent[0] - warm, 0)
        print(
            f"{name:<16} {count / warm:>14,.0f} series/s   (compiling: {compiling:.1f} s)",
            flush=True,
        )
