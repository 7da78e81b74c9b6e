import jax
import numpy as np
import pytest
from scipy import stats

from jtrend.study import Noise, trends
from jtrend.study.noises import draw_noise

SKEWED = stats.skewnorm(-2)


def drawn(noise):
    def tile(key):
        return draw_noise(
            lambda sampler, shape, _: sampler(key, (*shape, 20_000)), noise, (3,), np.float32, 0
        )

    return np.asarray(jax.jit(tile)(jax.random.key(0)), float)


@pytest.mark.parametrize(
    ("noise", "cdf"),
    [
        (Noise("uniform"), stats.uniform(-0.5).cdf),
        (Noise("exponential", scale=2), stats.expon(-2, 2).cdf),
        (Noise("logistic"), stats.logistic.cdf),
        (Noise("student_t"), stats.t(3).cdf),
        (Noise("skew-normal", shape=-2), lambda x: SKEWED.cdf(x + SKEWED.mean())),
        (
            Noise("contaminated", share=0.2),
            lambda x: 0.8 * stats.norm.cdf(x) + 0.2 * stats.norm.cdf(x / 5),
        ),
    ],
    ids=lambda value: getattr(value, "kind", ""),
)
def test_each_noise_has_its_law(noise, cdf):
    assert stats.kstest(drawn(noise).ravel(), cdf).pvalue > 0.001


def test_ar1_is_stationary_from_the_first_value():
    expected = 0.5 ** np.abs(np.subtract.outer(range(3), range(3)))
    np.testing.assert_allclose(np.cov(drawn(Noise("ar1"))), expected, atol=4 * (2 / 20_000) ** 0.5)


def test_ready_trends():
    assert trends.log(2, 2).tolist() == [0, 2 * np.log(2)]
    assert trends.quadratic(3, [[1], [2]]).tolist() == [[[1, 4, 9]], [[2, 8, 18]]]
    assert trends.step(4, 3).tolist() == [0, 0, 3, 3]
    assert trends.step(100, at=0.29).sum() == 71


@pytest.mark.parametrize(
    ("kind", "parameters", "message"),
    [
        ("pink", {}, "noise must be one of normal"),
        ("normal", {"df": 3}, "normal noise has no 'df'"),
        ("ar1", {"ar": 1}, "ar must be"),
        ("normal", {"scale": 0}, "scale must be"),
    ],
)
def test_bad_noise_is_named(kind, parameters, message):
    with pytest.raises(ValueError, match=message):
        Noise(kind, **parameters)
