"""The Harrison-Stevens filter beside NumPy, the cost of a live update, and the monitor's errors."""

import jax.numpy as jnp
import numpy as np

import jtrend
from jtrend.monitoring import Parameters, simulate_changes

from .harness import Job, compare, limit, seconds


def numpy_filter(y: np.ndarray) -> np.ndarray:
    """Depth 1 from the thesis's equations, over (series, old state, new state), for unit noise."""
    prior, noise, level_shock, slope_shock = map(np.array, Parameters())
    zero = np.zeros((len(y), 4, 1))
    q, m, b, v11, v12, v22 = zero + prior[:, None], zero, zero, zero + 100, zero, zero + 1
    probabilities = np.empty((*y.shape, 2, 4))
    for t in range(y.shape[1]):
        r11, r12, r22 = v11 + 2 * v12 + v22 + level_shock, v12 + v22, v22 + slope_shock
        error, variance = y[:, t, None, None] - m - b, r11 + noise
        log_p = np.log(q) + np.log(prior) - (np.log(variance) + error**2 / variance) / 2
        p = np.exp(log_p - log_p.max(axis=(1, 2), keepdims=True))
        p /= p.sum(axis=(1, 2), keepdims=True)
        probabilities[:, t, 0], probabilities[:, t, 1] = p.sum(axis=1), p.sum(axis=2)
        share, a1, a2 = p / probabilities[:, t, :1], r11 / variance, r12 / variance
        levels, slopes = m + b + a1 * error, b + a2 * error
        m, b = (share * levels).sum(axis=1), (share * slopes).sum(axis=1)
        dm, db = levels - m[:, None], slopes - b[:, None]
        v11 = (share * (r11 - a1 * r11 + dm * dm)).sum(axis=1)[..., None]
        v12 = (share * (r12 - a1 * r12 + dm * db)).sum(axis=1)[..., None]
        v22 = (share * (r22 - a2 * r12 + db * db)).sum(axis=1)[..., None]
        q, m, b = probabilities[:, t, 0, :, None], m[..., None], b[..., None]
    return probabilities


def speed(quick: bool) -> None:
    random = np.random.default_rng(0)
    y = random.normal(size=(200 if quick else 100_000, 100))
    few = y[:5000]  # NumPy is quickest per series while its arrays fit the cache
    same = jtrend.harrison_stevens(y[0], 1, sigma=1, initial=((0, 0), ((100, 0), (0, 1))))
    np.testing.assert_allclose(same.probabilities, numpy_filter(y[:1])[0], atol=1e-10)
    compare(
        f"Harrison-Stevens, depth 1, {len(y):,} series of 100",
        Job("jtrend", lambda: jtrend.harrison_stevens(y, 1), len(y)),
        (Job("batched NumPy", lambda: numpy_filter(few), len(few)), 4),
    )
    for period in (None, 10_080):
        stream(period, quick)


def stream(period: int | None, quick: bool) -> None:
    random, name = np.random.default_rng(0), f", period {period:,}" if period else ""
    live = jtrend.Monitor(period=period)
    live.update(random.normal(20, 1, 100))
    spent = [seconds(lambda: live.update(random.normal(20))) for _ in range(50 if quick else 5000)]
    limit(f"One streaming update, median{name}", 1e3 * float(np.median(spent)), "ms", 1)
    block = random.normal(20, 1, 200 if quick else 50_000)
    each = seconds(lambda: live.update(block)) / len(block)
    limit(f"A stream in blocks{name}", 1e6 * each, "us a value")


def missed_slopes(found: jtrend.monitoring.MonitorResult, positions: np.ndarray) -> float:
    """The percentage of the simulation's slope changes that are not announced within 5 steps."""
    events = found.events.query("kind == 'slope' and series % 4 == 2")
    timely = events[(events.known - positions[events.series]).between(1, 5)]
    return 100 * (1 - timely.series.nunique() / len(positions[2::4]))


def errors(quick: bool) -> None:
    y, states, positions = simulate_changes(40 if quick else 8000, key=1)
    found, at_change = jtrend.monitor(y), (np.arange(len(y)), positions)
    kinds, delayed = states[at_change], found.delayed[at_change]
    wrong = np.where(delayed == 2, 0, delayed) != np.where(kinds == 2, 0, kinds)
    limit("Instant error", 100 * np.mean(found.instant[at_change] != kinds % 2), "%", 2.1)
    limit("One-step-after error", 100 * wrong.mean(), "%", 3.1)
    steady = found.judged & (kinds == 0)[:, None]
    limit("Steady values flagged on arrival", 100 * found.instant[steady].mean(), "%", 1)
    limit("Steady values flagged one step after", 100 * np.mean(found.delayed[steady] > 0), "%", 1)
    limit(
        "Events per 1,000 steady values",
        1e3 * np.sum(found.events.series % 4 == 0) / steady.sum(),
        "",
    )
    limit("Slope changes of 1 to 5 not found in 5 steps", missed_slopes(found, positions), "%", 10)

    y, _, positions = simulate_changes(40 if quick else 10_000, slopes=(1, 1), steps=(3, 3), key=2)
    found = jtrend.monitor(y)
    limit("Slope changes of 1 not found in 5 steps", missed_slopes(found, positions), "%", 10)
    changes = found.events.query("kind != 'outlier' and series % 4 == 1")
    changes = changes[changes.known >= positions[changes.series]]
    stepped = len(positions[1::4]) / 100
    first = changes.groupby("series").kind.first()
    limit("Steps of 3 first announced as a step", np.sum(first == "step") / stepped, "%")
    limit("... or later", changes.query("kind == 'step'").series.nunique() / stepped, "%")


def false_events(quick: bool) -> None:
    calm = np.random.default_rng(3).normal(size=(2, 500) if quick else (32, 16_000))
    for rate in (1e-2, 2e-3, 1e-4):
        events = jtrend.monitor(calm, false_alarm_rate=rate).events
        limit(f"False events at a rate of {rate:g}", len(events) / calm.size / rate, "times that")


def long_run() -> None:
    random, length = np.random.default_rng(4), 1_000_000
    steps, outliers = (random.random((2, length)) < 1e-3) * random.normal(
        0, [[20], [1e4]], (2, length)
    )
    y = jnp.asarray(random.normal(size=length) + steps.cumsum() + outliers, jnp.float32)
    found = jtrend.monitor(y, lmbda=1)
    broken = ~(np.isfinite(found.probabilities).all(axis=(1, 2)) & (np.asarray(found.sigma) > 0))
    limit(f"Monitoring {length:,} values in float32", broken.sum(), "broken steps", 0)


def run(quick: bool) -> None:
    speed(quick)
    errors(quick)
    false_events(quick)
    if not quick:  # a compilation of its own
        long_run()
