"""Events on noise that is not normal, incidents, drifts and stuck sensors."""

import jax
import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import poisson

from jtrend import Monitor, monitor
from jtrend.monitoring.judging import peaks

T = np.arange(2000)
LATE = T >= 1500
NOISES = {
    "normal": lambda random, shape: random.normal(size=shape),
    "t3": lambda random, shape: random.standard_t(3, shape),
    "ar": lambda random, shape: lfilter([0.436], [1, -0.9], random.normal(size=shape)),
    "log-normal": lambda random, shape: random.lognormal(size=shape) - 1,
    "counts": lambda random, shape: random.poisson(3, shape).astype(float),
    "rare counts": lambda random, shape: random.poisson(0.2, shape).astype(float),
    "wandering": lambda random, shape: random.normal(size=shape).cumsum(-1),
    "mostly zeros": lambda random, shape: (random.random(shape) < 0.05) * random.gamma(1, 9, shape),
}


def noise(name, shape=2000, seed=0):
    return NOISES[name](np.random.default_rng(seed), shape)


def late_events(y):
    """Those from shortly before the change, without any that a correction replaced."""
    table = monitor(y, false_alarm_rate=1e-4).events.query("known >= 1400")
    return table[table.corrects.shift(-1, fill_value="") == ""]


@pytest.mark.parametrize("rate", [2e-3, pytest.param(2e-4, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", NOISES)
def test_the_false_alarm_rate_holds(name, rate):
    count = 3 if rate > 1e-3 else 10
    events = monitor(noise(name, (count, 5000)), false_alarm_rate=rate).events
    assert (events.known >= 750).sum() <= poisson.ppf(0.995, rate * count * 4250)


@pytest.mark.parametrize(("name", "refuted"), [("normal", False), ("t3", True), ("ar", True)])
def test_the_normal_law_stands_until_it_is_refuted(name, refuted):
    found = monitor(noise(name))
    assert not found.by_history[:40].any()
    assert (found.by_history[750:] == refuted).all()


def test_a_few_real_outliers_do_not_hide_the_next():
    times = [300, 600, 900, 1200, 1500]
    found = monitor(noise("normal") + 7 * np.isin(T, times), false_alarm_rate=1e-5)
    assert found.events.time.tolist() == times


@pytest.mark.parametrize("name", ["normal", "t3", "ar"])
@pytest.mark.parametrize(
    ("effect", "kind", "soon"),
    [
        (100 * (T == 1500), "outlier", 3),
        (12 * LATE, "step", 10),
        (1.0 * LATE * (T - 1500), "slope", 15),
        (0.02 * LATE * (T - 1500), "drift", 350),
    ],
)
def test_each_kind_is_one_event(name, effect, kind, soon):
    (event,) = late_events(noise(name) + effect).itertuples()
    assert event.kind == kind
    assert 1500 < event.known <= 1500 + soon
    assert event.size > 0


@pytest.mark.parametrize("name", ["normal", "t3", "ar"])
@pytest.mark.parametrize("length", [10, 200])
def test_a_burst_is_no_train_of_events(name, length):
    wild = 40 * noise("normal", seed=1) * (LATE & (1500 + length > T))
    assert 1 <= len(late_events(noise(name) + wild)) <= 2


def test_a_far_larger_error_within_an_incident_is_news():
    y = noise("normal") + 8 * np.isin(T, (1500, 1505)) + 90 * (T == 1510)
    assert late_events(y).time.tolist() == [1500, 1510]


@pytest.mark.parametrize("glitch", [-9999, 1e30])
def test_a_glitch_does_not_blind_the_judge(glitch):
    y = np.where(T == 900, glitch, noise("t3") + 100 * (T == 1450) + 0.03 * LATE * (T - 1500))
    assert late_events(y).kind.tolist() == ["outlier", "drift"]


@pytest.mark.parametrize("name", ["normal", "t3", "counts"])
def test_a_stuck_sensor_is_one_event_dated_at_its_first_value(name):
    y = noise(name)
    y[1499], y[1500:1800] = 2, 1
    (event,) = late_events(y).itertuples()
    assert (event.kind, event.time, event.size) == ("stuck", 1500, 1)
    assert event.delay <= 25


def test_runs_that_a_stream_often_has_are_not_stuck():
    idle_at_night = np.where(T % 100 < 60, 0, noise("normal"))
    assert "stuck" not in late_events(idle_at_night).kind.tolist()
    assert "stuck" in late_events(np.where(LATE, 0, idle_at_night)).kind.tolist()


def test_a_long_freeze_keeps_its_date_across_saves(tmp_path):
    y = np.where(LATE | (T % 100 < 60), 0, noise("normal"))
    live, events = Monitor(), []
    for part in np.split(T, [1490, 1501, 1530, 1560]):
        events += live.update(y[part], 10 * part).events
        live.save(tmp_path / "state.json")
        live = Monitor.load(tmp_path / "state.json")
    assert (events[-1].kind, events[-1].time) == ("stuck", 15_000)
    assert events[-1].delay > 60


@pytest.mark.parametrize("first", [1, 1000])
@pytest.mark.parametrize("slope", [1, 1e-3])
def test_a_straight_ramp_is_no_event(first, slope):
    found = monitor(first + slope * T)
    assert (found.lmbda, len(found.events)) == (1, 0)


def test_a_noisy_ramp_is_no_event():
    y = 5 + T + noise("normal", (5, 2000))
    assert monitor(y, false_alarm_rate=1e-6).events.empty


def test_the_kept_peaks_are_the_highest_of_separate_episodes():
    heights = np.random.default_rng(0).exponential(size=40)
    readings = np.zeros((40, 30))
    readings[:, 2], readings[:, 5] = heights, heights / 2

    def step(kept, reading):
        return peaks.update(kept, reading, reading < 0, 1e-4), None

    first = peaks.init(jax.numpy.zeros(1), 1)
    kept = jax.lax.scan(step, first, readings.reshape(-1, 1, 1).astype(np.float32))[0]
    np.testing.assert_allclose(np.sort(kept.heights.ravel()), np.sort(heights)[-16:], rtol=1e-6)
