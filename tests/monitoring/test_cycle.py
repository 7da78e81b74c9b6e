"""`period=`: learning a cycle, and counting steps from the dates."""

import pickle

import jax
import numpy as np
import pandas as pd
import pytest

from jtrend import Monitor, monitor
from jtrend.monitoring.clock import Clock

T = np.arange(1200)
HOURS = pd.date_range("2024-01-01", periods=1200, freq="h")
NOISE = np.clip(np.random.default_rng(5).normal(size=1200), -2.5, 2.5)
PEAK = 15.0 * np.isin(T % 24, (7, 8, 9))


def events(y, **options):
    table = monitor(y, false_alarm_rate=1e-4, **options).events
    table = table[table.position > 150]
    return list(zip(table.kind, table.time, strict=True))


def test_the_usual_peak_is_no_event_and_a_missing_one_is():
    assert events(50 + NOISE + PEAK, period=24) == []
    assert events(50 + NOISE + PEAK * (T // 24 != 40), period=24) == [("step", 967)]


def test_the_cycle_is_the_trimmed_mean_of_the_last_seven():
    y = NOISE + PEAK
    found = monitor(y, period=24)
    for now in (300, 703, 1199):
        past = [y[then] - y[then : then + 24].mean() for then in now - 24 * np.arange(1, 8)]
        assert found.cycle[now] == pytest.approx(np.sort(past)[2:5].mean())
    assert np.std((y - found.forecast)[300:]) < 1.25
    assert np.std(found.level[300:]) < 0.5


@pytest.mark.parametrize("effect", [1e9 * (T == 700), 12 * (T >= 700)])
def test_an_event_has_no_echo(effect):
    assert [time for _, time in events(NOISE + PEAK + effect, period=24)] == [700]


def test_a_cycle_on_a_ramp_and_one_that_multiplies():
    assert events(NOISE + PEAK + 0.5 * T, period=24) == []
    y = np.exp(0.05 * (NOISE + PEAK + 20 * (T >= 700)))
    assert events(y, period=24, lmbda=0) == [("step", 700)]


@pytest.mark.parametrize("period", [2, 7, 24, 500])
def test_a_period_does_no_harm_without_a_cycle(period):
    random = np.random.default_rng(period)
    y = [random.normal(size=1200) + 9 * (T >= 800), random.standard_t(3, 1200), 1.0 + T]
    plain, offered = monitor(y), monitor(y, period=period)
    assert not offered.cycle.any()
    pd.testing.assert_frame_equal(offered.events, plain.events)


def test_a_cycle_that_ends_is_dropped():
    found = monitor(NOISE + PEAK * (T < 300), period=24)
    assert found.cycle[200:300].all()
    assert not found.cycle[-100:].any()


def test_skipped_times_are_gaps():
    y = pd.Series(NOISE + PEAK + 0.05 * T + 12 * (T == 900) + 12 * (T >= 1000), HOURS)
    kept = (np.random.default_rng(0).random(1200) > 0.1) & (abs(T - 600) > 15) | (T % 100 < 3)
    kept[590:610] = False
    skipping, blank = monitor(y[kept], period="day"), monitor(y.where(kept), period=24)
    assert events(y[kept], period="day") == [("outlier", HOURS[900]), ("step", HOURS[1000])]
    np.testing.assert_allclose(skipping.deviation[150:], blank.deviation[kept][150:], atol=0.02)


def test_a_ramp_runs_on_through_skipped_times():
    y = pd.Series(NOISE + 3 * T, HOURS).drop(HOURS[600:610])
    assert events(y) == []
    assert events(y.to_numpy()) == [("step", 600)]


@pytest.mark.parametrize("seed", range(2))
def test_a_stream_with_saves_and_pickles_equals_the_batch(seed, tmp_path):
    random = np.random.default_rng(seed)
    y = 30 + random.standard_t(3, 1200) + PEAK + 20 * (T >= 700)
    y[1000:1100], y[:2] = 50, np.nan
    y = pd.Series(y, HOURS)[random.random(1200) > 0.1]
    live, updates = Monitor(period="auto"), []
    cuts = np.sort([5, 15, 30, *random.integers(0, len(y), 12)])
    for first, end in zip([0, *cuts], [*cuts, len(y)], strict=True):
        updates.append(live.update(y.iloc[first:end]))
        live.save(tmp_path / "state.json")
        live = pickle.loads(pickle.dumps(Monitor.load(tmp_path / "state.json")))

    batch = monitor(y, period=24)
    level = np.concatenate([update.level for update in updates])
    np.testing.assert_array_equal(level[30:], batch.level[30:])
    found = pd.DataFrame([event for update in updates for event in update.events])
    pd.testing.assert_frame_equal(found, batch.events)
    assert {"step", "stuck"} <= set(found.kind)
    assert (live.period, live.uses_cycle) == (24, True)


@pytest.mark.slow
def test_float32_under_jit_and_strict_promotion():
    y = np.float32([20 + NOISE + PEAK + 1e20 * (T == 500) + 12 * (T >= 700)] * 2)
    plain = monitor(y.astype(float), period=24, lmbda=1)
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        traced = jax.jit(lambda y: monitor(y, period=24, lmbda=1))(y)
        live = Monitor(period=24, lmbda=1).update(y[0])
    assert traced.events.time.tolist() == plain.events.time.tolist()
    assert [event.time for event in live.events] * 2 == plain.events.time.tolist()


@pytest.mark.parametrize(
    ("times", "steps"),
    [
        (pd.date_range("2024", periods=500, freq="5min"), 288),
        (pd.date_range("2024-03-20", periods=500, freq="h", tz="Europe/Berlin"), 24),
        (pd.date_range("2024-03-01", periods=500, freq="D", tz="Europe/Berlin"), 7),
        (pd.bdate_range("2024", periods=500), 5),
        (pd.date_range("2024", periods=500, freq="W"), 52),
        (pd.date_range("1990", periods=500, freq="MS"), 12),
        (pd.date_range("1990", periods=500, freq="MS").strftime("%Y-%m"), 12),
        (pd.period_range("1890", periods=500, freq="Q"), 4),
        (pd.period_range("1500", periods=500, freq="Y"), None),
        (pd.timedelta_range(0, periods=500, freq="30min").to_numpy(), 48),
        (pd.date_range("2024", periods=500).date, 7),
        (HOURS[:500] + pd.to_timedelta(30 * NOISE[:500], "s"), 24),
        (0.1 * np.arange(500), None),
    ],
)
def test_steps_are_counted_from_any_kind_of_time(times, steps):
    kept = np.flatnonzero((T[:500] % 7 != 3) & (abs(T[:500] - 300) > 60))
    clock, ticks = Clock().after(times[kept])
    assert ticks.tolist() == kept.tolist()
    assert clock.steps_in("auto") == steps


def test_times_closer_than_a_step_bring_a_warning():
    index = HOURS[:100].insert(50, HOURS[49] + pd.Timedelta("1min"))
    with pytest.warns(UserWarning, match="2024-01-03 01:01:00 is less than half a step"):
        monitor(pd.Series(NOISE[:101], index))


@pytest.mark.parametrize(
    ("period", "message"),
    [(1, "from 2 to"), (2.5, "whole number"), ("month", "'day', 'week'"), ("day", "no dates")],
)
def test_wrong_periods(period, message):
    with pytest.raises(ValueError, match=message):
        monitor(NOISE, period=period)


def test_a_period_that_the_dates_cannot_hold_takes_nothing_in():
    live = Monitor(period="day")
    with pytest.raises(ValueError, match="steps of 1 day"):
        live.update(NOISE[:30], pd.date_range("2024", periods=30))
    assert live.count == 0
