"""Objects pickled by release 0.1.0 open whole."""

import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jtrend

ARCHIVE = Path(__file__).parent / "data" / "pickles-0.1.0.zip"
pytestmark = pytest.mark.skipif(
    int(pd.__version__.partition(".")[0]) < 3, reason="pandas 2 cannot read what pandas 3 pickled"
)


def stored(name):
    with zipfile.ZipFile(ARCHIVE) as archive:
        return pickle.loads(archive.read(f"{name}.pickle"))


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("mann_kendall", "s", -1387),
        ("seasonal_mann_kendall", "s", -883),
        ("sens_slope", "low", [-0.05213, -0.05845]),
        ("seasonal_sens_slope", "slope", -0.118571),
        ("regional_mann_kendall", "s", -96),
        ("pettitt", "time", 1898),
        ("isotonic_test", "pvalue", [0.2076, 0.16]),
        ("boxcox_lambda", "lmbda", -0.318974),
        ("null_distribution", "n_sims", 256),
        ("harrison_stevens", "log_likelihood", -164.97),
        ("monitor", "lmbda", 1),
        ("power", "power", 0.606),
    ],
)
def test_results(name, field, value):
    found = stored(name)
    assert getattr(found, field) == pytest.approx(value, rel=1e-3)
    assert len(found.to_frame())
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_a_seasonal_result_keeps_its_table():
    assert stored("seasonal_mann_kendall").season_table().s.sum() == -883


@pytest.mark.parametrize(
    ("name", "series", "slope", "after", "rows"),
    [("analysis", "flow", -2.6, "1898", 4), ("seasonal_analysis", "ozone", -0.1186, "1960-09", 5)],
)
def test_analyses(name, series, slope, after, rows, tmp_path):
    analysis = stored(name)
    answer = analysis.answers[series]
    assert (answer.slope, str(answer.break_time)) == (pytest.approx(slope, rel=1e-3), after)
    assert answer.has_break
    assert after in str(analysis)
    assert len(analysis.to_frame()) == rows
    assert analysis.summary().slope[series] == answer.slope
    assert analysis.result(series, "cox_stuart").pvalue < 0.05  # not run before it was stored
    analysis.write_report(tmp_path / "page.html")
    assert after in (tmp_path / "page.html").read_text("utf-8")


def test_the_parts_of_monitoring():
    assert stored("parameters") == jtrend.monitoring.Parameters()
    assert stored("update").sigma == pytest.approx(0.94321, rel=1e-4)
    assert stored("classifier").instant["surprise"] == pytest.approx(9.749295)
    assert repr(stored("noise")) == "Noise('student-t', df=3.0)"
    assert list(stored("monitor").events.kind) == ["step"]


def test_a_monitor_goes_on():
    monitor, rng = stored("live_monitor"), np.random.default_rng(0)
    values = np.r_[rng.normal(size=10), 10 + rng.normal(size=10)]
    events = [event for value in values for event in monitor.update(value).events]
    assert (80, "step") in [(event.position, event.kind) for event in events]
