"""The monitor's pure `step`: scale, filter, noise, labels and changes for one value.

Batch runs and streams both loop over this step, so their answers agree.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from . import bank, changes, noise, scale
from .classifier import features, rules
from .filter import kalman, mixture
from .filter.parameters import SLOPE, STEADY
from .filter.start import rounding
from .state import WARM_UP, Previous, Settings, State

# A far-out value may wait this many steps to turn out part of a change; float32 holds 24 bits.
LONGEST_WAIT = 23
CALM = 0.2  # probability of a change below which it waits no longer


class Report(NamedTuple):
    """What one step makes known, in the data's units."""

    judged: Array
    instant: Array
    delayed: Array  # the label of the step before, as are the `features`
    features: Array
    probabilities: Array
    level: Array
    slope: Array
    forecast: Array
    sigma: Array
    deviation: Array
    outlier_probability: Array
    outliers: Array  # bit k: the value k steps back is now known to be an outlier
    change: Array  # announced now: 0 nothing, 1 a step, 2 a slope change, 3 both
    change_corrects: Array
    change_age: Array
    change_probability: Array
    step_size: Array
    slope_size: Array


def step(state: State, y: Array, lmbda: Array, settings: Settings) -> tuple[State, Report]:
    """Take in one value per series, NaN for a gap. `lmbda` applies once the start is over."""
    seen, previous = ~jnp.isnan(y), state.previous
    judged = seen & (state.observed >= jnp.minimum(WARM_UP, settings.start))
    sigma, dof, settled = state.noise.sigma, state.noise.dof, state.bank.lines.level[0]

    positive = state.positive & ~(y <= 0)
    lmbda = jnp.where(state.observed >= settings.start, lmbda, state.scale.lmbda)
    tuned = scale.retuned(state.scale, jnp.where(positive, lmbda, 1), state.level)
    reach = sigma * (1e30 if y.dtype == jnp.float64 else 1e7)  # squares of squares stay finite
    value = jnp.clip(scale.from_data(tuned, y), settled - reach, settled + reach)

    belief, filtered = mixture.step(state.mixture, value, settings.parameters, 1.0, sigma, dof)
    weighed, evidence = bank.update(state.bank, value, sigma, dof)
    weighed, announced, change = changes.review(
        weighed, state.announced, seen, judged, settings.change_odds, sigma
    )
    # The filter's own slope shocks are small, and it would trail a steep turn for long.
    adopted = weighed.lines.map(lambda field: field[:1])
    belief = belief._replace(lines=kalman.select(change.turn_settled, adopted, belief.lines))
    units = _in_data_units(tuned, weighed.lines.level[0], evidence.expected, filtered, change)

    gain = scale.gain_at(tuned, units.settled)
    resolution = state.resolution.after(y - previous.value)
    learnt = noise.update(
        state.noise,
        # A stuck sensor says nothing about the noise that it will show when it comes back.
        residual=jnp.where(y == previous.value, jnp.nan, evidence.residual),
        growth=jnp.where(positive, _growth(state.level, units.settled), 0),
        floor=jnp.maximum(gain * resolution.floor, rounding(settled, gain * units.settled)),
    )

    current = Previous(
        judged=judged,
        value=jnp.where(seen, y, previous.value),
        before=previous.value,
        deviation=value - evidence.expected,
        arrival=features.on_arrival(filtered.probabilities[0], evidence.surprise),
        probabilities=filtered.probabilities[0],
    )
    instant, delayed, traits = _labels(previous, current, filtered, sigma / gain, settings)
    far_out = judged & (noise.normal_score(evidence.distance, dof) > settings.outlier_score)
    # Hypotheses from row 4 on began before the newest value.
    calm = seen & (weighed.shares[4:].sum(0) < CALM)
    waiting, outliers = _outliers(state.waiting, far_out, change, calm)
    turned = (change.kind == bank.SLOPE) | (change.kind == bank.BOTH)

    report = Report(
        judged=judged,
        instant=instant.astype(jnp.int8),
        delayed=jnp.where(turned, SLOPE, delayed).astype(jnp.int8),
        features=traits,
        probabilities=filtered.probabilities,
        level=units.level,
        slope=units.slope,
        forecast=units.forecast,
        sigma=sigma / gain,
        deviation=y - units.expected,
        outlier_probability=evidence.stray,
        outliers=outliers,
        change=(change.kind + 1).astype(jnp.int8),
        change_corrects=(change.corrects + 1).astype(jnp.int8),
        change_age=change.elapsed,
        change_probability=change.probability,
        step_size=units.step_size,
        slope_size=units.slope_size,
    )
    count = jnp.minimum(state.observed + seen, settings.start)
    after = State(
        count, positive, units.settled, tuned, belief, weighed, announced, learnt, resolution,
        current, waiting,
    )  # fmt: skip
    # Time begins with the first value, so that leading gaps change nothing.
    return kalman.select(count > 0, after, state), report


def _labels(
    previous: Previous, current: Previous, filtered: mixture.Filtered, sigma: Array, by: Settings
) -> tuple[Array, Array, Array]:
    """This value's instant label, and the previous value's delayed label and features."""
    raw = rules.Readings(current.before, current.value, current.value, sigma)
    instant = rules.instant_label(
        by.rule, by.discriminants, current.arrival, current.probabilities, raw
    )
    later = filtered.probabilities[1]
    hindsight = features.in_hindsight(later, previous.deviation, current.deviation)
    traits = (*previous.arrival, *hindsight)
    raw = rules.Readings(previous.before, previous.value, current.value, sigma)
    delayed = rules.delayed_label(
        by.rule, by.discriminants, traits, previous.probabilities, later, raw
    )
    return instant & current.judged, jnp.where(previous.judged, delayed, STEADY), jnp.stack(traits)


def _outliers(
    waiting: Array, far_out: Array, change: changes.Change, calm: Array
) -> tuple[Array, Array]:
    """Far-out values, as bits by age: those that still wait, and those that are now outliers."""
    waiting = waiting << 1 | far_out
    since_onset = (2 << jnp.minimum(change.elapsed, LONGEST_WAIT - 1)) - 1
    waiting = jnp.where(change.kind == changes.NONE, waiting, waiting & ~since_onset)
    known = jnp.where(calm, waiting & ~1, waiting & (1 << LONGEST_WAIT))
    return waiting & ~known, known


def _growth(old: Array, new: Array) -> Array:
    return jnp.where((old > 0) & (new > 0), jnp.clip(jnp.log(new / old), -1, 1), 0)


class _InDataUnits(NamedTuple):
    settled: Array
    expected: Array
    level: Array
    slope: Array
    forecast: Array
    step_size: Array
    slope_size: Array


def _in_data_units(
    tuned: scale.Scale,
    settled: Array,
    expected: Array,
    filtered: mixture.Filtered,
    change: changes.Change,
) -> _InDataUnits:
    """Transform back, all in one call. A slope is the rise over the steps that showed it."""
    points = [settled, expected, filtered.forecast, filtered.level, filtered.level - filtered.slope]
    for level, slope in (change.before, change.after):
        points += [level - slope, level, level + change.elapsed * slope]
    settled, expected, forecast, level, last, *lines = scale.to_data(tuned, jnp.stack(points))
    old, new = lines[:3], lines[3:]
    turn = ((new[2] - new[0]) - (old[2] - old[0])) / (change.elapsed + 1)
    return _InDataUnits(settled, expected, level, level - last, forecast, new[1] - old[1], turn)
