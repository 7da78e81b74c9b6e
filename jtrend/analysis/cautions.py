"""The warnings of a plain answer. Each function gives a sentence, or nothing."""

import math
from typing import Any

from .rule import SHORTEST_AR1
from .wording import format_number, format_pvalue


def _seasons(a: Any) -> str:
    if a.period and a.test == "mann_kendall":
        return "In less than two cycles, a seasonal swing can pass for a trend."
    if not a.cycle_share > 0:
        return ""
    share = (
        f"Seasonal: the cycle holds {min(a.cycle_share, 1):.0%} of the variance about the trend."
    )
    if a.test == "mann_kendall":
        return f"{share} It was taken out before testing."
    return f"{share} Trends compare like seasons; other tests run without the cycle."


def _disagreement(a: Any) -> str:
    if not a.season_pvalue <= a.alpha:
        return ""
    found = f"The seasons disagree ({format_pvalue(a.season_pvalue, a.alpha)})"
    if a.seasons_opposed:
        return f"{found}: some rise and others fall, so one trend misleads. See season_table()."
    return f"{found}: the trend is stronger in some than in others. See season_table()."


def _autocorrelation(a: Any) -> str:
    if not a.autocorrelation > max(0.1, 2 / math.sqrt(a.n)):
        return ""
    found = f"Autocorrelated ({a.autocorrelation:.2f} at lag 1)"
    if a.dependence == "none":
        cause = f" in fewer than {SHORTEST_AR1} values" if a.n < SHORTEST_AR1 else ""
        return f"{found}, which is not allowed for{cause}: the p-values are too small."
    if a.autocorrelation > 0.7:
        return f"{found}. The p-values allow for it, but at this strength only roughly."
    return f"{found}; the p-values allow for it."


def _limits(a: Any) -> str:
    if a.changing_limit:
        return (
            "The detection limit changes over time, and a number put in its place can create or "
            "hide a trend: leave out --censored, so that limits count as limits."
        )
    if not a.censored_share > 0:
        return ""
    parts = [f"Censored: {a.censored_share:.0%} of the values are limits, and count as such."]
    if a.rests_on_limits:
        parts.append("The slope rests on limits, so its size is approximate.")
    raised = [
        f"values {side} {format_number(limit)} count as {format_number(limit)}"
        for side, limit in zip(("below", "above"), a.recensored_at, strict=True)
        if math.isfinite(limit)
    ]
    return " ".join([*parts, f"In the breaks and other tests, all {' and '.join(raised)}."])


def _ties(a: Any) -> str:
    tied = f"{a.tied_share:.0%} of all pairs of values are tied"
    if a.slope == 0 and a.direction != "no trend":
        return f"The slope, a median, is 0 although the trend is significant: {tied}."
    if a.tied_share >= 0.1 and not a.censored_share > 0:
        return f"{tied}, which makes the slope coarse."
    return ""


def _gaps(a: Any) -> str:
    if (share := a.gaps / (a.n + a.gaps)) < 0.05:
        return ""
    return f"Gaps: {a.gaps:,} values ({share:.0%}) are missing; the rest keep their times."


def _length(a: Any) -> str:
    if a.direction == "no trend" and a.n < 10:
        return f"With {a.n} values only a very strong trend can show."
    if a.n < SHORTEST_AR1 and a.dependence == "none" and (a.has_break or a.direction != "no trend"):
        return f"With {a.n} values, autocorrelation cannot be told from a trend or a break."
    return ""


_TOPICS = {
    "seasons": _seasons,
    "disagreement": _disagreement,
    "autocorrelation": _autocorrelation,
    "limits": _limits,
    "ties": _ties,
    "gaps": _gaps,
    "length": _length,
}


def cautions_of(answer: Any) -> dict[str, str]:
    """The warnings that apply to an `Answer`, by topic."""
    return {topic: text for topic, word in _TOPICS.items() if (text := word(answer))}
