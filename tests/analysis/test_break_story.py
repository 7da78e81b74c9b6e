import pickle

import numpy as np
import pytest

from jtrend.analysis.answers import format_number
from jtrend.analysis.break_story import Story, sentence_of, story_of
from jtrend.changepoint import find_breaks
from jtrend.changepoint.pieces.finding import Prepared, Search, divide

T = np.arange(100.0)


def told(x, has_trend=True):
    story = story_of(find_breaks(x), (), lambda position: 1900 + position)
    assert pickle.loads(pickle.dumps(story)).breaks == story.breaks
    return sentence_of(story, unit="year", pvalue="p", has_trend=has_trend, number=format_number)


@pytest.mark.parametrize(
    ("x", "words"),
    [
        (0.02 * np.maximum(T - 75.5, 0), "flat until 1975, then rising by 0.02 per year."),
        (0.4 * np.minimum(T, 49.5), "rising by 0.4 per year until 1949, then flat."),
        (1000 + 0.5 * (T > 7), "flat at 1000 until 1907, then a step up to 1000.5. The step may"),
        (0.1 * T - 4 * (T > 49), "until 1949, then a step down of 4 and rising by 0.1 per year."),
        (6.0 * (T // 34 == 1), "Two breaks (p): flat at 0 until 1933, then a step up to 6 until"),
        (T // 20 % 2 * (5 + (T > 59)) - (T > 79), "4 breaks (p). Around the strongest: flat at 6"),
        (0.1 * T, "No significant break in the trend (p)."),
    ],
)
def test_the_sentence_says_what_the_record_did(x, words):
    assert words in told(x)


def test_a_weak_step_and_a_line_cannot_be_told_apart():
    x = 1.2 * (T > 49) + np.resize([1, 1, -1, -1, 0.0], 100)
    assert "and one step after 1949 cannot be told apart" in told(x)
    assert told(x, has_trend=False) == "No significant break (p)."


def test_a_short_record_has_no_story():
    short = np.where(T < 9, T, np.nan)
    assert story_of(find_breaks(short), (), int).breaks == Story().breaks
    assert told(short) == ""


@pytest.mark.large
def test_three_years_without_their_fitted_cycle_keep_the_level(rng):
    months = np.arange(36)
    waves = [f(2 * np.pi * k * months / 12) for k in (1, 2, 3) for f in (np.sin, np.cos)]
    design, x = np.column_stack([np.ones(36), months, *waves]), np.full((2000, 100), np.nan)
    noise = rng.normal(size=(2000, 36))
    x[:, :36] = noise - np.linalg.lstsq(design, noise.T)[0][2:].T @ design[:, 2:].T
    naive, allowed = (
        np.mean(divide(x, T, Search(), prepared=Prepared(k)).count > 0) for k in (0, 6)
    )
    assert allowed < min(naive, 0.05)
