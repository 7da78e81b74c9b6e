"""Nulls, power curves and calibrations."""

import numpy as np
import pytest
from scipy import stats

from jtrend import NullDistribution
from jtrend.study import PenaltyCalibration, PowerResult, WeightsCalibration, trends


def binomial(n):
    values = np.arange(n + 1.0)
    return NullDistribution(values=values, weights=stats.binom.pmf(values, n, 0.5), test="t", n=n)


def test_a_discrete_null_marks_the_values_that_reject(ax, drawn):
    binomial(10).plot(ax, observed=9, alternative="two-sided")
    red = {low[0]: high[1] for low, high in drawn(ax, "5% in the two tails").get_segments()}
    assert red == pytest.approx({0: 1 / 1024, 1: 10 / 1024, 9: 10 / 1024, 10: 1 / 1024})
    assert list(drawn(ax, "observed 9, p = 0.021").get_xdata()) == [9, 9]


@pytest.mark.parametrize("law", [stats.norm, stats.cauchy])
def test_the_red_area_of_a_simulated_null_is_alpha(law, ax, drawn):
    samples = np.append(law.ppf((np.arange(20_000) + 0.5) / 20_000), [np.nan] * 500)
    NullDistribution(samples=samples, test="t", n=9, n_sims=20_500).plot(ax, alpha=0.1)
    heights, edges, _ = drawn(ax, "10% in the upper tail").get_data()
    assert heights @ np.diff(edges) + law.sf(edges[-1]) == pytest.approx(0.1, abs=1e-4)
    assert edges[:-1][heights > 0][0] == pytest.approx(law.isf(0.1), abs=0.01)
    assert edges[-1] < 50


def test_a_fine_lattice_does_not_look_like_a_comb(ax):
    binomial(6000).plot(ax)
    heights = sum(patch.get_data().values for patch in ax.patches)
    assert np.count_nonzero(np.diff(np.diff(heights) > 0)) == 1


def test_a_null_with_nothing_to_draw_or_a_wrong_value_is_refused(ax):
    with pytest.raises(ValueError, match="finite in no draw"):
        NullDistribution(samples=np.full(9, np.nan), test="t", n=9, n_sims=9).plot(ax)
    with pytest.raises(ValueError, match="observed must be a finite number"):
        binomial(10).plot(ax, observed=[1, 2])


def powers(trend, **shared):
    power = np.linspace(0.1, 0.9, trend[..., 0].size).reshape(trend.shape[:-1])
    same = dict.fromkeys(("level", "failed", "status"), np.zeros(power.shape, int))
    return PowerResult(
        power=power, stderr=power / 100, trend=trend, n=5, test="t", **same, **shared
    )


def test_power_curves_run_along_the_rise(ax, drawn):
    sizes = np.array([2.0, 0.0, 1.0])
    found = powers(np.stack([trends.linear(5, sizes), trends.step(5, sizes)]))
    found.plot(ax, label=["line", "step"])
    line, _, (bars,) = drawn(ax, "line")
    assert line.get_xydata().tolist() == np.c_[[0, 4, 8], found.power[0, [1, 2, 0]]].tolist()
    assert np.ptp(bars.get_segments()[0][:, 1]) == pytest.approx(4 * found.stderr[0, 1])
    assert drawn(ax, "step")[0].get_xdata().tolist() == [0, 1, 2]
    assert ax.get_title() == "Power at 5%, n = 5, normal noise"

    powers(trends.linear(5, sizes), noise="logistic").plot(ax, x=[7, 8, 9])
    assert drawn(ax, "t")[0].get_xdata().tolist() == [7, 8, 9]
    assert ax.get_title() == "Power"
    with pytest.raises(ValueError, match="each of the 3 trends"):
        found.plot(ax, x=[1, 2])


def test_calibrations_show_their_constant_beside_the_published_one(ax, drawn):
    common = {"power": 0.6, "baseline_power": 0.5, "objective": np.zeros(2), "n": 9, "status": 0}
    common |= {"stderr": 0, "baseline_stderr": 0}
    PenaltyCalibration(penalty=0.4, path=np.array([0.15, 0.4]), **common).plot(ax)
    assert list(drawn(ax, "calibrated 0.4: power 0.600").get_ydata()) == [0.4, 0.4]
    assert list(drawn(ax, "published 0.15: power 0.500").get_ydata()) == [0.15, 0.15]
    ax.clear()
    WeightsCalibration(weights=np.array([0.5, 1.3]), path=np.ones((2, 2)), **common).plot(ax)
    assert [bar.get_height() for bar in ax.patches] == [0.5, 1.3]
