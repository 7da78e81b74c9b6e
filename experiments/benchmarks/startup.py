"""Cold starts: the command line, and many lengths."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from .harness import fresh_process, limit, seconds

MANY_LENGTHS = """
import numpy as np, jtrend
rng = np.random.default_rng(0)
for n in range{lengths}:
    x = rng.normal(size=n)
    jtrend.mann_kendall(x), jtrend.sens_slope(x)
"""


def run(quick: bool) -> None:
    with tempfile.TemporaryDirectory() as empty:
        env = {name: value for name, value in os.environ.items() if "CACHE" not in name}
        env["XDG_CACHE_HOME"] = empty

        def command(*arguments: str) -> float:
            line = [sys.executable, "-m", "jtrend", *arguments]
            return seconds(partial(subprocess.run, line, env=env, check=True, capture_output=True))

        limit("jtrend --help", min(command("--help") for _ in range(3)), "s", 0.5)
        if quick:
            return
        ozone = ("analyze", "--example", "ozone")
        limit("jtrend analyze --example ozone, the first time", command(*ozone), "s", 15)
        limit("  after that", min(command(*ozone) for _ in range(2)), "s", 5)
        for lengths in ((20, 120), (10, 1010, 10)):
            spent = fresh_process(MANY_LENGTHS.format(lengths=lengths), env)[0]
            limit(
                f"Mann-Kendall and Sen on the 100 lengths of range{lengths}, cold", spent, "s", 15
            )
