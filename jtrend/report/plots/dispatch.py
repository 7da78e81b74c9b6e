"""Which picture a result gets."""

import inspect
from collections.abc import Callable
from typing import Any

from ...support.arguments import is_traced

_TREND_TESTS = (
    "mann_kendall",
    "spearman_trend",
    "cox_stuart",
    "brillinger",
    "record_inversion",
    "foster_stuart",
)
_NORMALITY_TESTS = (
    "shapiro_wilk",
    "robust_shapiro_wilk",
    "jarque_bera",
    "robust_jarque_bera",
    "sj_test",
    "medcouple_test",
    "trimmed_normality",
)


def _picture_of(subject: Any) -> Callable[..., Any]:
    # Imported here, so that `plot_map` and the report do not load every method.
    from ...changepoint.breaks import BreakResult
    from ...changepoint.pieces.outcome import PiecesResult
    from ...engine.results import TestResult
    from ...monitoring import FilterResult, MonitorResult
    from ...nulls.distribution import NullDistribution
    from ...study import PenaltyCalibration, PowerResult, WeightsCalibration
    from ...transform.estimate import BoxCoxResult
    from ...trend.isotonic import IsotonicResult
    from ...trend.seasonal import SeasonalResult
    from ...trend.slope import SlopeResult
    from . import breaks, nulls, pieces, quantiles, states, studies, trends

    pictures: dict[type, Callable[..., Any]] = {
        SlopeResult: trends.plot_slope,
        IsotonicResult: trends.plot_isotonic,
        SeasonalResult: trends.plot_seasons,
        BreakResult: breaks.plot_break,
        PiecesResult: pieces.plot_pieces,
        BoxCoxResult: quantiles.plot_boxcox,
        MonitorResult: states.plot_states,
        FilterResult: states.plot_states,
        NullDistribution: nulls.plot_null,
        PowerResult: studies.plot_power,
        PenaltyCalibration: studies.plot_penalty,
        WeightsCalibration: studies.plot_weights,
    }
    for kind, picture in pictures.items():
        if isinstance(subject, kind):
            return picture
    test = subject.test if isinstance(subject, TestResult) else ""
    if test in _TREND_TESTS:
        return trends.plot_trend_test
    if test in _NORMALITY_TESTS:
        return quantiles.plot_normality
    raise ValueError(
        f"there is no plot of {test or type(subject).__name__}: print it, or call to_frame()"
    )


def plot(subject: Any, ax: Any = None, **options: Any) -> Any:
    """Draw a result or a null distribution on `ax`, or on a new figure, and return the axes."""
    picture = _picture_of(subject)
    if is_traced(subject):
        raise ValueError("a plot cannot be drawn under jit, vmap or grad: return the result first")
    allowed = list(inspect.signature(picture).parameters)[1:]
    for name in options:
        if name not in allowed:
            raise ValueError(f"this plot has no option {name!r}; it takes {', '.join(allowed)}")
    return picture(subject, ax, **options)
