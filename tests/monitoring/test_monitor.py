"""What `monitor` reports on the cases that sensors produce."""

import jax
import numpy as np
import pandas as pd
import pytest

from jtrend import Status, boxcox_lambda, monitor
from jtrend.monitoring import event_table

T = np.arange(300)
NOISE = np.clip(np.random.default_rng(5).normal(size=300), -2.2, 2.2)


def events(y, **options):
    table = monitor(y, false_alarm_rate=1e-4, **options).events
    return list(zip(table.kind, table.time, table["size"], strict=True))


def near(kind, time, size, error):
    return kind, time, pytest.approx(size, abs=error)


def test_each_kind_is_dated_and_sized():
    y = NOISE + 9 * (T == 70) + 8 * (T == 71) - 12 * (T >= 120) + 8 * np.maximum(T - 200, 0)
    assert events(10 * y) == [
        near("outlier", 70, 90, 25),
        near("step", 120, -120, 20),
        near("slope", 200, 80, 10),
    ]


def test_sizes_of_a_skewed_process_are_in_its_own_units():
    y = np.exp(3 + 0.5 * NOISE + 5 * (T == 100))
    assert monitor(y).lmbda == pytest.approx(boxcox_lambda(y[:50], "rsw", (0, 1)).lmbda)
    assert events(y) == [near("outlier", 100, y[100] - np.exp(3), 5)]
    assert len(events(y, lmbda=1)) > 1


@pytest.mark.parametrize("glitch", [0, -9999, 1e3, 1e9, 9.97e36])
def test_a_gross_glitch_is_one_outlier_and_leaves_no_trace(glitch):
    y = np.where(T == 100, glitch, 100 + NOISE)
    assert events(y) == [near("outlier", 100, glitch - 100, 1)]
    found = monitor(y)
    assert found.delayed[100] == 3
    assert not found.instant[101:110].any()
    np.testing.assert_allclose(found.level[101:], 100, atol=2)


def test_huge_changes_are_one_event_each():
    assert events(NOISE + 1e6 * (T >= 100)) == [near("step", 100, 1e6, 2)]
    ramp = NOISE + 1e3 * np.maximum(T - 100, 0)
    assert events(ramp) == [near("slope", 100, 1e3, 1)]
    assert monitor(ramp).instant[105:].sum() <= 1


def test_a_hasty_kind_is_corrected():
    found = monitor(NOISE + 3.5 * (T >= 103))
    table = found.events[["time", "kind", "corrects"]]
    assert table.values.tolist() == [[101, "slope", ""], [103, "step", "slope"]]
    assert found.to_frame()[["n_steps", "n_slopes", "n_outliers"]].values.tolist() == [[1, 0, 0]]


def test_a_hasty_date_is_corrected():
    y = 50 + 9 * (T == 70) - 8 * (T >= 110) + 2 * np.maximum(T - 180, 0)
    found = monitor(y[:200] + np.random.default_rng(1).normal(size=200))
    early, final = found.events.query("175 < time < 190").itertuples()
    assert (early.kind, early.time, final.corrects, final.time) == ("slope", 177, "slope", 180)
    assert final.size == pytest.approx(2, abs=0.5)


def test_a_step_and_a_new_slope_at_once():
    y = NOISE + 50 * (T >= 100) + 8 * np.maximum(T - 99, 0)
    assert events(y) == [near("slope", 99, 8, 2), near("step", 100, 58, 3)]


@pytest.mark.parametrize("factor", [0.1, 10])
def test_the_noise_estimate_keeps_learning(factor):
    found = monitor(NOISE * np.where(T < 150, 1, factor))
    assert found.sigma[149] == pytest.approx(1, rel=0.2)
    assert found.sigma[-1] == pytest.approx(factor, rel=0.25)


def test_stuck_rounded_and_noiseless_data():
    assert events(np.where((T > 100) & (T < 250), 0.3, NOISE)) == [("stuck", 101, 0.3)]
    assert events(np.round(20 + 0.3 * NOISE)) == []
    assert events(1 + 0.1 * T, lmbda=1) == []
    clean = 5.0 + 3 * (T == 70) + 4 * (T >= 100)
    assert events(clean) == [near("outlier", 70, 3, 1e-6), near("step", 100, 4, 1e-6)]


def test_gaps_get_no_label_and_hide_no_step():
    gap = (T > 100) & (T < 160)
    y = np.where(gap, np.nan, NOISE + 15 * (T > 130))
    found = monitor(y)
    assert not (found.judged | found.instant | found.delayed)[gap].any()
    assert events(y) == [near("step", 160, 15, 3)]


def test_values_of_zero_or_less_rule_the_transformation_out():
    skewed = np.exp(0.5 * NOISE)
    assert monitor(skewed).transformed
    early, late = (monitor(np.where(at == T, 0, skewed)) for at in (30, 200))
    assert (early.transformed, early.untransformed_from, early.lmbda) == (False, 30, 1)
    assert (late.transformed, late.untransformed_from) == (False, 200)
    np.testing.assert_array_equal(monitor(NOISE).instant, monitor(NOISE + 50, lmbda=1).instant)


@pytest.mark.parametrize("time", [20, 35, 49, 50, 121, 250])
def test_labels_use_nothing_from_the_future(time):
    y = np.exp(0.3 * (NOISE + 7 * np.isin(T, (25, 49)) + 9 * (T >= 120)))
    other = np.where(time < T, np.random.default_rng(time).normal(5, 20, 300), y)
    ours, theirs = monitor(y), monitor(other)
    np.testing.assert_array_equal(ours.instant[: time + 1], theirs.instant[: time + 1])
    np.testing.assert_array_equal(ours.delayed[:time], theirs.delayed[:time])
    np.testing.assert_array_equal(ours.probabilities[: time + 1], theirs.probabilities[: time + 1])
    known = [
        found.events.query("known <= @time", local_dict={"time": time}) for found in (ours, theirs)
    ]
    assert known[0].values.tolist() == known[1].values.tolist()


def test_failed_series_spare_their_neighbours():
    y = NOISE + 8 * (T == 90)
    short = np.where(T < 49, y, np.nan)
    found = monitor([y, np.ones(300), short, np.where(T == 7, np.inf, y), y * np.nan])
    causes = ["OK", "CONSTANT", "TOO_SHORT", "INFINITE", "ALL_GAPS"]
    assert [Status(status).name for status in found.status] == causes
    assert (found.instant[1:] == -1).all()
    assert np.isnan(found.lmbda[1:]).all()
    assert found.events.drop(columns="series").equals(monitor(y).events)
    assert monitor([]).events.empty


def test_pandas_and_xarray_keep_their_labels():
    days = pd.date_range("2024-01-01", periods=300, name="time")
    frame = pd.DataFrame({"a": NOISE + 9 * (T == 60), "b": NOISE + 9 * (T >= 80)}, days)
    expected = [["a", days[60], "outlier", days[61]], ["b", days[80], "step", days[82]]]
    grid = frame.rename_axis(columns="site").stack().to_xarray()
    for table in (
        monitor(frame, false_alarm_rate=1e-4).events,
        monitor(frame[::-1], false_alarm_rate=1e-4).events,
        event_table(monitor(grid, false_alarm_rate=1e-4)),
    ):
        assert table[["series", "time", "kind", "known"]].values.tolist() == expected
    assert monitor(frame).to_xarray().delayed.sel(series="b", time=days[80]) == 1


def test_float32_under_jit():
    y = 20 + NOISE + 9 * (T == 60) + 1e20 * (T == 90) + 9 * (T >= 150)
    traced = jax.jit(lambda y: monitor(y, lmbda=0.5))(np.float32([y, y[::-1]]))
    plain = monitor([y, y[::-1]], lmbda=0.5)
    assert traced.level.dtype == np.float32
    np.testing.assert_array_equal(traced.delayed, plain.delayed)
    assert traced.events.time.tolist() == plain.events.time.tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 5}, "start must be a whole number from 10"),
        ({"false_alarm_rate": 0}, "false_alarm_rate must be"),
        ({"lmbda": np.nan}, "lmbda must be a finite number"),
        ({"classifier": "best"}, "'trained', 'naive', 'thesis'"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        monitor(NOISE, **options)
