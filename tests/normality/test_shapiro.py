import numpy as np
import pytest
from scipy import stats

import jtrend

TRIMS = ["asymmetric", "symmetric", "boxplot", "outlyingness"]


def test_agrees_with_scipy_at_every_short_size(rng):
    for n in [*range(3, 14), 31, 100]:
        x = rng.gamma(3, size=n)
        found, peer = jtrend.shapiro_wilk(x, method="classic"), stats.shapiro(x)
        assert (found.statistic, found.pvalue) == pytest.approx(tuple(peer), rel=1e-5)


@pytest.mark.parametrize("test", [jtrend.shapiro_wilk, jtrend.robust_shapiro_wilk])
def test_offset_and_scale_change_nothing(rng, test):
    x = rng.integers(0, 2**20, 50) / 2**20
    found = test(np.stack([x, x + 1e9, x * 1e-200, x * 1e200]), method="classic")
    np.testing.assert_allclose(found.pvalue, found.pvalue[0], rtol=1e-9)


def plain_outliers(x, trim):
    z, reach = x - np.median(x), 3 / stats.norm.ppf(0.75)
    if trim == "asymmetric":
        return (z < reach * np.median(z[z < 0])) | (z > reach * np.median(z[z > 0]))
    if trim == "symmetric":
        return abs(z) > reach * np.median(abs(z))
    return (jtrend.adjusted_boxplot if trim == "boxplot" else jtrend.adjusted_outlyingness)(
        x
    ).outliers


@pytest.mark.parametrize("trim", TRIMS)
def test_robust_statistic_is_w_of_the_mended_sample(rng, trim):
    x = (rng.standard_t(2, (12, 45)) + rng.gamma(2, size=(12, 45))).round(1)
    x += rng.normal(0, 1e-3, x.shape) * (np.arange(12) % 2)[:, None]
    x[rng.random(x.shape) < 0.15] = np.nan
    found = jtrend.robust_shapiro_wilk(x, trim, replacement="expected", method="classic")
    assert found.n_replaced.sum() > 5
    for row, replaced, w in zip(x, found.replaced, found.statistic, strict=True):
        present = ~np.isnan(row)
        np.testing.assert_array_equal(replaced[present], plain_outliers(row[present], trim))
        assert not replaced[~present].any()
        y, n = np.sort(row[present]), present.sum()
        scores = stats.norm.ppf((np.arange(1, n + 1) - 0.375) / (n + 0.25))
        normal = np.median(y) + stats.median_abs_deviation(y, scale="normal") * scores
        assert w == pytest.approx(stats.shapiro(np.where(plain_outliers(y, trim), normal, y))[0])


def test_the_size_of_an_outlier_is_immaterial(rng):
    x = np.tile(rng.normal(size=40), (2, 1))
    x[:, 5] = 10, 1e300
    found = jtrend.robust_shapiro_wilk(x, method="classic")
    assert found.statistic[0] == pytest.approx(found.statistic[1], abs=1e-12)


def test_only_the_random_replacement_depends_on_key_and_order(rng):
    x = np.append(rng.normal(size=40), [9, -9])

    def spread(replacement):
        both = np.stack([x, x[::-1]])
        found = [
            jtrend.robust_shapiro_wilk(both, replacement=replacement, method="classic", key=key)
            for key in (0, 1)
        ]
        return len(np.unique([each.statistic for each in found]))

    assert (spread("random"), spread("expected")) == (4, 1)


@pytest.mark.slow
def test_random_replacement_has_the_law_of_a_sorted_normal_sample(rng):
    x = np.append(np.sort(rng.normal(size=97)), [50, 60, 70])
    x[0] = -50
    ours = jtrend.robust_shapiro_wilk(
        rng.permuted(np.tile(x, (3000, 1)), axis=1), n_resamples=19_999
    )
    normal = np.sort(
        rng.normal(np.median(x), stats.median_abs_deviation(x, scale="normal"), (3000, 100))
    )
    plain = stats.shapiro(np.where(plain_outliers(x, "asymmetric"), normal, x), axis=1).statistic
    assert stats.ks_2samp(ours.statistic, plain).pvalue > 0.001


def test_mostly_equal_values_have_no_scale():
    x = np.append(np.zeros(25), np.arange(15.0))
    assert jtrend.robust_shapiro_wilk(x, method="classic").status == jtrend.Status.DEGENERATE


@pytest.mark.large
def test_default_withstands_outliers_and_keeps_its_power(rng):
    def rejected(x):
        return np.mean(jtrend.robust_shapiro_wilk(x, n_resamples=19_999).pvalue <= 0.05)

    x = rng.normal(size=(5000, 100))
    for outliers in ([7, -7], [7, -7, 7, -7, 7]):
        x[:, : len(outliers)] = outliers
        assert rejected(x) <= 0.06
    assert rejected(rng.chisquare(10, (5000, 100))) >= 0.82


@pytest.mark.slow
def test_the_table_for_long_samples_holds_the_level(rng):
    x = rng.normal(size=(2000, 1400))
    for found in (jtrend.shapiro_wilk(x), jtrend.robust_shapiro_wilk(x, replacement="expected")):
        assert set(found.method) == {"approximation"}
        for level in (0.05, 0.5):
            error = np.sqrt(level * (1 - level) * (1 / len(x) + 1 / 16_000))
            assert np.mean(found.pvalue <= level) == pytest.approx(level, abs=3.5 * error)
