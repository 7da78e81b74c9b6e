import itertools

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jtrend
from jtrend.changepoint import limits
from jtrend.engine.registry import plan_of
from jtrend.nulls.run import observe


def partial_sums(v):
    return np.cumsum((v - v.mean()) / v.std(ddof=1))


def weighted(v):
    k = np.arange(1, len(v))
    return partial_sums(v)[:-1] / np.sqrt(k * (len(v) - k))


def snht_path(v):
    z = (v - v.mean()) / v.std(ddof=1)
    return np.array(
        [k * z[:k].mean() ** 2 + (len(v) - k) * z[k:].mean() ** 2 for k in range(1, len(v))]
    )


def sign_sums(v):
    return np.array([np.sign(v[:k, None] - v[k:]).sum() for k in range(1, len(v) + 1)])


PLAIN = {
    "pettitt": (sign_sums, lambda path, n: abs(path).max()),
    "snht": (snht_path, lambda path, n: path.max()),
    "buishand_range": (partial_sums, lambda path, n: np.ptp(path) / n**0.5),
    "buishand_u": (partial_sums, lambda path, n: (path**2).sum() / (n * (n + 1))),
    "buishand_q": (partial_sums, lambda path, n: abs(path).max() / n**0.5),
    "buishand_likelihood_ratio": (weighted, lambda path, n: abs(path).max()),
}


@pytest.mark.parametrize("name", PLAIN)
def test_path_break_and_means_follow_a_plain_version(name, rng):
    x = rng.normal(size=(12, 30))
    x[::2] = x[::2].round()
    x[rng.random(x.shape) < 0.2] = np.nan
    # Equal maxima, which rounding must not tell apart.
    x[0], x[0, 3:12] = np.nan, [0.1, 0.1, 0.1, 0.7, 0.7, 0.7, 0.1, 0.1, 0.1]
    found = observe(plan_of(getattr(jtrend, name), 30, {"path": True, "method": "classic"}), x)
    for lane, series in enumerate(x):
        times = np.flatnonzero(~np.isnan(series))
        v = series[times]
        path = PLAIN[name][0](v)
        last = abs(path).round(9).argmax()
        assert found["statistic"][lane] == pytest.approx(PLAIN[name][1](path, len(v)))
        assert found["index"][lane] == times[last]
        assert found["mean_before"][lane] == pytest.approx(v[: last + 1].mean())
        assert found["mean_after"][lane] == pytest.approx(v[last + 1 :].mean())
        np.testing.assert_allclose(found["path"][lane, times[: len(path)]], path, atol=1e-12)
        assert np.isnan(found["path"][lane, :30][np.isnan(series)]).all()


STEP = [1.0, 2.0, np.nan, 1.5, 7.0, 8.0, 7.5]


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(range(1990, 1997), name="year"),
        pd.date_range("2001-01-01", periods=7, freq="MS"),
        pd.date_range("2001-01-01", periods=7, tz="UTC"),
        pd.period_range("2001Q1", periods=7, freq="Q"),
        pd.Index(list("abcdefg")),
    ],
)
def test_the_break_has_its_time_label(index):
    assert jtrend.pettitt(pd.Series(STEP, index), method="classic").time == index[3]
    table = jtrend.pettitt(pd.DataFrame({"a": STEP, "b": 1.0}, index), method="classic").to_frame()
    assert table.time["a"] == index[3]
    assert pd.isna(table.time["b"])


def test_positions_refer_to_the_input_as_given():
    newest_first = pd.Series(STEP, range(1990, 1997))[::-1].iloc[1:]
    found = jtrend.pettitt(newest_first, method="classic")
    assert (found.index, found.time, found.mean_before) == (2, 1993, 1.5)


def test_a_constant_series_is_never_a_break():
    found = jtrend.pettitt(np.full(20, 0.1), method="classic")
    assert (found.status, found.index) == (jtrend.Status.CONSTANT, -1)
    assert np.isnan(found.pvalue)


@pytest.mark.parametrize("n", [5, 6, 7])
def test_pettitts_exact_null_counts_every_order(n):
    orders = np.array(list(itertools.permutations(range(n))))
    values, counts = np.unique(abs((2 * orders - (n - 1)).cumsum(1)).max(1), return_counts=True)
    null = jtrend.null_distribution(jtrend.pettitt, n, method="exact")
    np.testing.assert_array_equal(null.values, values)
    np.testing.assert_allclose(null.weights, counts / len(orders))


def test_classic_lanzante_switches_to_the_exact_null_as_r_does(rng):
    sizes = [(2, 2), (3, 9), (49, 49), (49, 50), (50, 12), (20, 20), (45, 30), (10, 11)]
    x = np.full((2 * len(sizes), 100), np.nan)
    for lane, (m, n) in enumerate(2 * sizes):
        v = rng.normal(size=m + n) + 9 * (np.arange(m + n) >= m) * (lane % 8 < 5)
        x[lane, : m + n] = v.round(1) if lane >= len(sizes) else v
    found, methods = jtrend.lanzante(x, method="classic"), set()
    for lane, series in enumerate(x):
        v = series[~np.isnan(series)]
        before, after = np.split(v, [found.index[lane] + 1])
        small = max(len(before), len(after)) < 50 and len(set(v)) == len(v)
        methods.add(method := "exact" if small else "asymptotic")
        want = stats.mannwhitneyu(before, after, method=method)
        assert found.statistic[lane] == want.statistic
        assert found.pvalue[lane] == pytest.approx(want.pvalue, rel=1e-9, abs=0)
    assert len(methods) == 2


def test_lanzante_permutes_a_series_that_is_nearly_all_ties():
    # The lone flood is as likely in any of 30 years, and as extreme in the last as in the first.
    found = jtrend.lanzante(np.eye(1, 30)[0])
    assert found.method == "permutation"
    assert found.pvalue == pytest.approx(2 / 30, abs=4 * found.pvalue_stderr)


def test_classic_snht_simulates_with_the_other_deviation_as_r_does(rng):
    x = rng.normal(size=10)
    noise = rng.normal(size=(20_000, 10))
    k = np.arange(1, 10)
    null = (stats.zscore(noise, axis=1).cumsum(1)[:, :-1] ** 2 * 10 / (k * (10 - k))).max(1)
    found = jtrend.snht(x, method="classic", n_resamples=19_999)
    assert found.pvalue == pytest.approx(np.mean(null >= found.statistic), abs=0.02)
    assert found.pvalue > np.mean(0.9 * null >= found.statistic) + 0.03


def test_bridge_limits_match_published_points():
    def tails(peak, width, area):
        laws = limits.bridge_peak_tail, limits.bridge_range_tail, limits.bridge_square_tail
        return [law(x) for law, x in zip(laws, (peak, width, area), strict=True)]

    # The 10%, 5% and 1% points of Kolmogorov's, Kuiper's and the Cramér-von Mises law.
    points = [[1.2238, 1.3581, 1.6276], [1.6196, 1.7473, 2.0009], [0.34730, 0.46136, 0.74346]]
    np.testing.assert_allclose(jax.jit(tails)(*np.array(points)), 3 * [[0.1, 0.05, 0.01]], 2e-3)


@pytest.mark.parametrize(
    ("test", "options", "n"),
    [
        (jtrend.pettitt, {}, 100),
        (jtrend.lanzante, {}, 100),
        (jtrend.lanzante, {"kind": "rank-order"}, 100),
    ],
)
@pytest.mark.slow
def test_approximations_hold_their_level(test, options, n, rng):
    draws = 8000
    found = test(rng.normal(size=(draws, n)), **options)
    assert set(found.method) == {"approximation"}
    for level in (0.2, 0.05, 0.01):
        error = np.sqrt(level * (1 - level) / draws)
        assert np.mean(found.pvalue <= level) == pytest.approx(level, abs=4 * error)


def test_the_limit_for_long_snht_holds_its_level(rng):
    draws, n = 8000, 1001
    k = np.arange(1, n)
    sums = stats.zscore(rng.normal(size=(draws, n)), axis=1).cumsum(axis=1)[:, :-1]
    z = abs(sums / np.sqrt(k * (n - k) / n)).max(axis=1)
    pvalues = np.asarray(jax.jit(limits.best_split_tail)(z, float(n)))
    for level in (0.5, 0.2, 0.05, 0.01):
        error = np.sqrt(level * (1 - level) / draws)
        assert np.mean(pvalues <= level) == pytest.approx(level, abs=4 * error)


def test_pettitt_on_200_000_values_in_seven_classes(rng):
    x = rng.integers(7, size=200_000).astype(float)
    x[150_000:] = np.minimum(x[150_000:] + (rng.random(50_000) < 0.1), 6)
    path = abs(np.cumsum(2 * stats.rankdata(x) - (len(x) + 1)))
    found = jtrend.pettitt(x)
    assert (found.statistic, found.index) == (path.max(), path.argmax())
    assert 0 < found.pvalue < 1e-6
