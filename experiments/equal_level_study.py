"""Every trend test at equal true level: `python -m experiments.equal_level_study [--quick]`.

Prints the tables of docs/power-study.md.
"""

import argparse
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jtrend
from jtrend.study import Noise, trends

N = 50
SIGNAL = 3.0  # the norm of the centred trend, in long-run deviations of the noise

# Each noise with its long-run deviation.
NOISES = {
    "Normal": (Noise("normal", ar=0.0), 1.0),
    "Heavy-tailed": (Noise("student-t", df=3), 3**0.5),
    "Skewed": (Noise("exponential"), 1.0),
    "Autocorrelated": (Noise("normal", ar=0.5), 3**0.5),
}
SHAPES = {
    "Linear": trends.linear(N),
    "Log": trends.log(N),
    "Quadratic": trends.quadratic(N),
    "Middle step": trends.step(N),
    "Late step": trends.step(N, at=0.9),
}
TESTS: list[tuple[str, dict[str, str]]] = [
    ("mann_kendall", {}),
    ("mann_kendall", {"dependence": "ar1"}),
    ("spearman_trend", {}),
    ("record_inversion", {}),
    ("cox_stuart", {}),
    ("foster_stuart", {}),
    ("order_statistic_test", {}),
    ("isotonic_test", {}),
    ("isotonic_test", {"dependence": "none"}),
    ("brillinger", {}),
    ("brillinger", {"dependence": "none"}),
]


def least_squares(x: jax.Array) -> jax.Array:
    """The size of the correlation with time, which orders series as the slope's t test does."""
    time, centred = jnp.arange(len(x), dtype=x.dtype) - (len(x) - 1) / 2, x - x.mean()
    return jnp.abs(time @ centred) / jnp.linalg.norm(centred)


def _row(label: str, shares: Any, false_alarms: str) -> None:
    cells = " | ".join(f"{100 * share:.0f}" for share in shares)
    print(f"| {label} | {cells} | {false_alarms} |", flush=True)


def study(noise: Noise, deviation: float, tests: list[tuple[str, Any]], draws: int) -> float:
    """Print one noise's table, and return its largest standard error."""
    shapes = np.stack([shape - shape.mean() for shape in SHAPES.values()])
    means = SIGNAL * deviation * shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    print(f"| Test | {' | '.join(SHAPES)} | False alarms |\n|---{'|--:' * (len(SHAPES) + 1)}|")
    found = jtrend.power(least_squares, N, means, noise, n_sims=draws)
    _row("Least squares", found.power, "")
    worst = found.stderr.max()
    for name, options in tests:
        found = jtrend.power(name, N, means, noise, critical="randomized", n_sims=draws, **options)
        if abs(found.level[0] - 0.05) > 4 * (2 * 0.05 * 0.95 / draws) ** 0.5:
            raise RuntimeError(f"{name} ran at level {found.level[0]}, not 0.05")
        own = jtrend.power(name, N, noise=noise, n_sims=draws, **options).level
        settings = "".join(f', `{option}="{value}"`' for option, value in options.items())
        _row(f"`{name}`{settings}", found.power, f"{100 * own:.1f}")
        worst = max(worst, found.stderr.max())
    return worst


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one test, one noise, few draws")
    quick = parser.parse_args().quick
    for title, (noise, deviation) in list(NOISES.items())[: 1 if quick else None]:
        print(f"\n### {title}\n")
        worst = study(noise, deviation, TESTS[:1] if quick else TESTS, 2000 if quick else 20_000)
        print(f"\nStandard errors are at most {100 * worst:.1f}.")


if __name__ == "__main__":
    main()
