"""Error rates on fresh draws of the thesis's simulation, and retraining."""

import numpy as np
import pytest

from jtrend import monitor
from jtrend.monitoring import Classifier, simulate_changes, train_classifier

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study():
    y, states, positions = simulate_changes(1200, key=77)
    at_change = (np.arange(len(y)), positions)
    return y, states[at_change], at_change, monitor(y)


def test_errors_at_the_change_are_below_the_best_of_the_thesis(study):
    _, kinds, at_change, found = study
    assert np.mean(found.instant[at_change] != np.isin(kinds, (1, 3))) <= 0.021
    # The thesis counts a slope change as steady.
    delayed, truth = (
        np.where(labels == 2, 0, labels) for labels in (found.delayed[at_change], kinds)
    )
    assert np.mean(delayed != truth) <= 0.031


def test_few_steady_values_are_flagged(study):
    _, kinds, _, found = study
    steady = found.judged & (kinds == 0)[:, None]
    assert np.mean(found.instant[steady]) <= 0.01
    assert np.mean(found.delayed[steady] > 0) <= 0.01
    expected = 0.002 * steady.sum()
    false_events = (kinds[found.events.series] == 0).sum()
    assert abs(false_events - expected) < 3 * np.sqrt(expected)


def test_slope_changes_are_found_soon_and_dated(study):
    _, kinds, (_, positions), found = study
    events = found.events.query("kind == 'slope'")
    truth = positions[events.series]
    timely = events[(kinds[events.series] == 2) & (events.known - truth).between(1, 5)]
    assert timely.series.nunique() >= 0.9 * np.sum(kinds == 2)
    assert np.mean(abs(timely.time - positions[timely.series]) <= 1) >= 0.85
    assert (found.delayed[timely.series, timely.known - 1] == 2).all()


def test_labels_are_free_of_units(study):
    y, _, _, found = study
    for factor in (1000, 1e-6):
        scaled = monitor(factor * y[:60])
        np.testing.assert_array_equal(scaled.instant, found.instant[:60])
        np.testing.assert_array_equal(scaled.delayed, found.delayed[:60])
        sizes = found.events.query("series < 60")["size"]
        np.testing.assert_allclose(scaled.events["size"], factor * sizes, rtol=1e-4)


def test_the_false_alarm_rate_can_be_set():
    y = np.random.default_rng(0).normal(size=15_000)
    assert abs(len(monitor(y, false_alarm_rate=0.01).events) - 150) < 3 * np.sqrt(150)
    assert len(monitor(y, false_alarm_rate=1e-6).events) == 0


def test_the_other_rules(study):
    y, kinds, (rows, positions), _ = study
    naive, thesis = (monitor(y[:60], classifier=rule) for rule in ("naive", "thesis"))
    likeliest = naive.probabilities[:, 20:].argmax(axis=-1)
    np.testing.assert_array_equal(naive.instant[:, 20:], np.isin(likeliest[..., 0], (1, 3)))
    unturned = naive.delayed[:, 20:-1] != 2
    np.testing.assert_array_equal(naive.delayed[:, 20:-1][unturned], likeliest[:, 1:, 1][unturned])
    score = 8.45 * thesis.probabilities[:, 20:, 0, 3] - 3.29e-6 * y[:60, 19:-1] - 2.914
    np.testing.assert_array_equal(thesis.instant[:, 20:], score >= 0)
    jumps = np.isin(kinds[:60], (1, 3))
    assert np.mean((thesis.delayed[rows[:60], positions[:60]] == kinds[:60])[jumps]) > 0.75


def test_retraining_serves_another_scenario(tmp_path):
    scenario = {"steps": (3, 5), "outliers": (2.5, 4), "lmbdas": [1]}
    y, states, _ = simulate_changes(300, key=1, **scenario)
    train_classifier(y, states, lmbda=1, steady_rate=0.03).save(tmp_path / "own.json")
    y, states, _ = simulate_changes(200, key=2, **scenario)
    own = monitor(y, lmbda=1, classifier=Classifier.load(tmp_path / "own.json"))
    assert own.instant[::4, 20:].mean() == pytest.approx(0.03, abs=0.01)
    assert own.instant[states == 3].mean() > monitor(y, lmbda=1).instant[states == 3].mean()
    with pytest.raises(ValueError, match="training needs 20 steps"):
        train_classifier(y[:8], states[:8], lmbda=1)
    with pytest.raises(ValueError, match="states must be shaped like y"):
        train_classifier(y, states + 1)
