"""False breaks, power and dating of `find_breaks`: `python -m experiments.break_audit`."""

import argparse
from collections.abc import Callable

import numpy as np

from jtrend.changepoint import find_breaks

from .tabulate_breaks import NOISES, Noise, ar1

PROMISED: dict[str, Noise] = NOISES | {
    "t(3)": lambda rng, shape: rng.standard_t(3, shape),
    "AR(1) 0.3": ar1(0.3),
}
OTHERS: dict[str, Noise] = {
    "AR(1) 0.8": ar1(0.8),
    "random walk": lambda rng, shape: rng.standard_normal(shape).cumsum(axis=1),
    "Cauchy": lambda rng, shape: rng.standard_cauchy(shape),
    "Poisson(1)": lambda rng, shape: rng.poisson(1, shape).astype(float),
    "85% zeros": lambda rng, shape: rng.exponential(size=shape) * (rng.random(shape) < 0.15),
}
SIZES = (30, 60, 120, 350, 1000)
# Each is the mean of n values at t = 0, 1, ..., and the last position before each break.
EFFECTS: dict[str, tuple[int, Callable[[np.ndarray], np.ndarray], list[int]]] = {
    "step of 3 in 60": (60, lambda t: 3.0 * (t > 29), [29]),
    "step of 2 in 60": (60, lambda t: 2.0 * (t > 29), [29]),
    "step of 1.5 in 120": (120, lambda t: 1.5 * (t > 39), [39]),
    "stair of 4 and 4 in 100": (100, lambda t: 4.0 * (t > 32) + 4.0 * (t > 65), [32, 65]),
    "pulse of 4 in 100": (100, lambda t: 4.0 * (t > 32) - 4.0 * (t > 65), [32, 65]),
    "step of 8, seven from the end of 60": (60, lambda t: 8.0 * (t > 52), [52]),
    "step of 8, seven from the start of 120": (120, lambda t: 8.0 * (t > 6), [6]),
    "bend of 0.15 per step in 100": (100, lambda t: 0.15 * np.maximum(t - 59, 0), [59]),
}


def _row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def false_breaks(
    draws: int, noises: dict[str, Noise], slopes: tuple[float, ...], model: str
) -> None:
    """The share of series with any break, without a trend and with one of so many deviations."""
    _row(f'Noise, `model="{model}"`', *(f"n = {n}" for n in SIZES))
    for name, noise in noises.items():
        cells = []
        for n in SIZES:
            x = noise(np.random.default_rng(n), (draws if n <= 120 else draws // 4, n))
            trends = (slope * np.linspace(0, 1, n) for slope in slopes)
            shares = (np.mean(find_breaks(x + trend, model=model).count > 0) for trend in trends)
            cells.append("; ".join(f"{share:.1%}" for share in shares))
        _row(name, *cells)


def effects(draws: int) -> None:
    """Coverage is among the series that got the right number of breaks, on two kinds of noise."""
    _row("Effect", "Any break", "All dated within 2", "Exactly", "Covered", "Covered, AR(1) 0.5")
    for name, (n, mean, truth) in EFFECTS.items():
        cells = []
        for noise in (ar1(0), ar1(0.5)):
            found = find_breaks(mean(np.arange(n)) + noise(np.random.default_rng(1), (draws, n)))
            if not cells:
                miss = np.abs(found.index[:, :, None] - truth).astype(float)
                miss = np.where(found.index[:, :, None] >= 0, miss, np.inf).min(axis=1).max(axis=1)
                cells = [np.mean(found.count > 0), np.mean(miss <= 2), np.mean(miss == 0)]
            right = found.count == len(truth)
            low, high = (end[right, : len(truth)] for end in (found.index_low, found.index_high))
            cells.append(np.mean((low <= truth) & (truth <= high)))
        _row(name, *(f"{cell:.1%}" for cell in cells))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=4000, help="a quarter of them past n = 120")
    parts = {
        "effects": effects,
        "promised": lambda draws: false_breaks(draws, PROMISED, (0, 3), "line"),
        "others": lambda draws: false_breaks(draws // 2, OTHERS, (0,), "line"),
        "level": lambda draws: false_breaks(draws // 2, PROMISED, (0,), "level"),
        "spread": lambda draws: false_breaks(draws // 4, PROMISED, (0,), "spread"),
    }
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.only:
        parts[name](arguments.draws)
        print()


if __name__ == "__main__":
    main()
