"""The choices behind one analysis, checked once."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, get_args

from ..engine.registry import all_tests, is_test
from ..support.arguments import (
    Alternative,
    Dependence,
    Key,
    key_words,
    one_of,
    probability,
    whole_number,
)
from .discoveries import CONTROLLED

SLOPES = ("sens_slope", "seasonal_sens_slope")
BREAK_SEARCH = "find_breaks"
_SEVERAL_SITES = ("multivariate_mann_kendall", "regional_mann_kendall")
_SUPPLIED = ("x", "period")


def function(name: str) -> Any:
    """The public function of this name, or None."""
    return getattr(import_module(__name__.partition(".")[0]), name, None)


@cache
def options_of(name: str) -> frozenset[str]:
    """The arguments that this public function takes."""
    return frozenset(inspect.signature(function(name)).parameters)


def needs_seasons(name: str) -> bool:
    return "seasonal" in name


def _takes_one_series(name: str, test: Callable[..., Any]) -> bool:
    parameters = inspect.signature(test).parameters.values()
    required = [p.name for p in parameters if p.default is p.empty and p.name not in _SUPPLIED]
    return not required and name not in _SEVERAL_SITES


def available() -> list[str]:
    """Every test that needs nothing but one series, the slopes, and the search for breaks."""
    return [
        *SLOPES,
        BREAK_SEARCH,
        *(name for name, test in all_tests().items() if _takes_one_series(name, test)),
    ]


@dataclass(frozen=True)
class Settings:
    """`tests` is None for the default table. `period` is None to follow the dates, 1 for none."""

    tests: tuple[str, ...] | None
    every_test: bool
    period: int | None
    dependence: str
    alpha: float
    adjust: str
    n_resamples: int | None
    key: Key
    alternative: str = "two-sided"

    @property
    def confidence(self) -> float:
        """The level of the interval that excludes zero when the test rejects."""
        return interval_level(self.alpha, self.alternative)


def interval_level(alpha: float, alternative: str) -> float:
    return 1 - alpha if alternative == "two-sided" else 1 - 2 * alpha


def make_settings(
    tests: str | Iterable[str | Callable[..., Any]] | None = None,
    period: int | None = None,
    dependence: str = "auto",
    alpha: float = 0.05,
    adjust: str = "bh",
    n_resamples: int | None = None,
    key: Key = 0,
    alternative: str = "two-sided",
) -> Settings:
    """Check the arguments of `analyze`."""
    given = [tests] if isinstance(tests, str) or callable(tests) else list(tests or [])
    spelled = ",".join(getattr(test, "__name__", str(test)) for test in given)
    names = [name.strip().lower().replace("-", "_") for name in spelled.split(",") if name.strip()]
    for name in names:
        found = function(name)
        if name not in (*SLOPES, BREAK_SEARCH, "all") and not (
            is_test(found) and _takes_one_series(name, found)
        ):
            fault = (
                f"{name} needs more than one series" if is_test(found) else f"unknown test {name!r}"
            )
            raise ValueError(f"{fault}: --tests takes all, or any of {', '.join(available())}")
    key_words(key)
    one_of("alternative", alternative, get_args(Alternative))
    if interval_level(probability("alpha", alpha), alternative) <= 0:
        raise ValueError(f"alpha must be below 0.5 for a one-sided test, not {alpha}")
    return Settings(
        tests=tuple(dict.fromkeys(available() if "all" in names else names)) or None,
        every_test="all" in names,
        period=None if period is None else whole_number("period", period, 1, 366),
        dependence=one_of("dependence", dependence, ("auto", *get_args(Dependence))),
        alpha=probability("alpha", alpha),
        adjust=one_of("adjust", adjust, tuple(CONTROLLED)),
        n_resamples=n_resamples,
        key=key,
        alternative=alternative,
    )
