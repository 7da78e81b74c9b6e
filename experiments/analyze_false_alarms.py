"""How often `jtrend.analyze` reports a trend or a break in noise: the table of docs/analyze.md."""

import numpy as np
import pandas as pd

import jtrend

from .size_audit import ar1_noise

SERIES, COEFFICIENTS = 4000, (0.0, 0.5, 0.7)
RECORDS = {
    **{f"{n} values": (pd.RangeIndex(n), None) for n in (15, 20, 100)},
    **{f"{n} months": (pd.period_range("2000-01", periods=n, freq="M"), 12) for n in (36, 120)},
    "260 weeks": (pd.date_range("2000-01-03", periods=260, freq="7D"), 365.25 / 7),
}


def main() -> None:
    rng = np.random.default_rng(0)
    for name, (times, period) in RECORDS.items():
        cycle = 3 * np.sin(2 * np.pi * np.arange(len(times)) / period) if period else 0
        trends, breaks = [], []
        for coefficient in COEFFICIENTS:
            noise = ar1_noise(coefficient)(rng, (SERIES, len(times))) * np.sqrt(1 - coefficient**2)
            found = jtrend.analyze(
                pd.DataFrame((noise + cycle).T, times), tests="pettitt"
            ).summary()
            trends.append(np.mean(found.pvalue <= 0.05))
            breaks.append(np.mean(found.break_pvalue <= 0.05))
        print(f"| {name} |", *(f"{share:.1%} |" for share in trends + breaks), flush=True)


if __name__ == "__main__":
    main()
