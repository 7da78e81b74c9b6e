"""False events of `jtrend.monitor` on noise that is not normal, and the real events found.

python -m experiments.monitor_audit [--streams 20]

The rule: after the first 750 of 5,000 values, false events come at no more than 1.5 times the rate
asked for. Every stream is monitored with a period, which only the cyclic ones have. Sizes are in
standard deviations of the noise.
"""

import argparse
import copy
import sys
from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

import jtrend

LENGTH, LEARNING, RATES, MOST = 5000, 750, (2e-3, 2e-4), 1.5
# One real event in each stream, at this position: its effect, and the values it may take to show.
ONSET, AFTER = 2500, np.arange(20)
EVENTS = {
    "outlier 10": (10.0 * (AFTER == 0), 5),
    "outlier 30": (30.0 * (AFTER == 0), 5),
    "step 5": (5.0 * (AFTER >= 0), 20),
}
TIME = np.arange(LENGTH)
Draw = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]


def autoregression(coefficient: float) -> Draw:
    return lambda random, shape: lfilter([1], [1, -coefficient], random.normal(size=shape))


def student(random: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return random.standard_t(3, shape)


# The noise, the cycle and the period.
STREAMS: dict[str, tuple[Draw, np.ndarray | float, int]] = {
    "Normal": (autoregression(0), 0, 24),
    "Student's t(3)": (student, 0, 24),
    "Log-normal": (lambda random, shape: random.lognormal(size=shape), 0, 24),
    "AR(1), 0.5": (autoregression(0.5), 0, 24),
    "AR(1), 0.9": (autoregression(0.9), 0, 24),
    "Poisson, mean 0.2": (lambda random, shape: random.poisson(0.2, shape), 0, 24),
    "Poisson, mean 5": (lambda random, shape: random.poisson(5, shape), 0, 24),
    "Sine of 288, normal": (autoregression(0), 10 * np.sin(2 * np.pi * TIME / 288), 288),
    "Peak in 48, t(3)": (student, 20.0 * (TIME % 48 < 4), 48),
}


def false_events(y: np.ndarray, period: int, rate: float) -> tuple[float, float]:
    """As a multiple of `rate`, with its standard error."""
    events = jtrend.monitor(y, period=period, false_alarm_rate=rate).events
    counts = np.bincount(events.series[events.known >= LEARNING], minlength=len(y))
    multiples = counts / (LENGTH - LEARNING) / rate
    return multiples.mean(), multiples.std(ddof=1) / np.sqrt(len(y))


def shares_found(y: np.ndarray, deviation: float, period: int, rate: float) -> list[float]:
    """Each stream is followed up to the onset once, and goes on from there with each event."""
    found = np.zeros(len(EVENTS))
    for values in y:
        live = jtrend.Monitor(period=period, false_alarm_rate=rate)
        live.update(values[:ONSET])
        for row, (effect, soon) in enumerate(EVENTS.values()):
            later = values[ONSET : ONSET + soon] + deviation * effect[:soon]
            found[row] += bool(copy.deepcopy(live).update(later).events)
    return list(found / len(y))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--streams", type=int, default=20, help="of each kind")
    shape, failed = (parser.parse_args().streams, LENGTH), []
    print(f"{'':22}{'rate':>7}{'false / asked':>16}", *(f"{name:>11}" for name in EVENTS))
    for seed, (name, (draw, cycle, period)) in enumerate(STREAMS.items(), 100):
        noise = draw(np.random.default_rng(seed), shape).astype(float)
        for rate in RATES:
            multiple, error = false_events(noise + cycle, period, rate)
            shares = shares_found(noise + cycle, noise.std(), period, rate)
            found = (f"{share:11.0%}" for share in shares)
            print(f"{name:22}{rate:7g}{multiple:9.2f} ± {error:.2f}", *found, flush=True)
            if multiple > MOST:
                failed.append(f"{name} at {rate:g}")
    if failed:
        sys.exit(f"too many false events: {', '.join(failed)}")


if __name__ == "__main__":
    main()
