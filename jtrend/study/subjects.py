"""What a study examines: one of the public tests, or a user's own statistic."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from inspect import signature
from typing import Any, get_args

import jax
import jax.numpy as jnp
from jax import Array

from ..engine.plan import Plan
from ..engine.registry import find_test, is_test, plan_of
from ..engine.tails import folds
from ..nulls.run import Observe
from ..nulls.white_tables import null_length
from ..runtime.options import Options
from ..support.arguments import Alternative, one_of

Measure = Callable[[Array, Options], dict[str, Array]]
"""Takes a tile (time, ..., lane) and gives at least a "score". It is a cache key."""

_NEEDED_FOR_PVALUES = ("score", "size", "formula", "tied", "permute", "holed", "status", "estimate")


class TooShortError(ValueError):
    """The test needs longer series."""


@dataclass(frozen=True)
class Subject:
    """A test or statistic, ready for series of n values.

    Attributes:
        shape: The shape of one simulated series: its padded length, and any channels.
        trended: How many of the channels carry the trend.
        outputs: The shape of the statistic of one series.
        plan: How the test gets its p-value; None for a user's statistic.
    """

    name: str
    title: str
    n: int
    measure: Measure
    options: Options
    alternative: str
    folds: tuple[str, ...]
    shape: tuple[int, ...]
    trended: int = 1
    outputs: tuple[int, ...] = ()
    plan: Plan | None = None


@dataclass(frozen=True)
class _TestMeasure:
    observe: Observe

    def __call__(self, x: Array, options: Options) -> dict[str, Array]:
        outcome = self.observe(x, options)
        outcome["score"] = jnp.where(outcome["status"] == 0, outcome["score"], jnp.nan)
        return {name: outcome[name] for name in _NEEDED_FOR_PVALUES if name in outcome}


@dataclass(frozen=True)
class _OwnMeasure:
    """Equal when the programs are: a function may read a variable that has changed since."""

    statistic: Callable[..., Any] = field(compare=False)
    program: object = field(default_factory=object)

    def __call__(self, x: Array, options: Options) -> dict[str, Array]:
        def one(series: Array) -> Array:
            value = self.statistic(series, **options)
            return jnp.asarray(getattr(value, "statistic", value)).astype(x.dtype)

        return {"score": jax.vmap(one, in_axes=1, out_axes=-1)(x)}


def _own_statistic(statistic: Callable[..., Any], n: int, options: dict[str, Any]) -> Subject:
    keywords = dict(options)
    alternative = one_of(
        "alternative", keywords.pop("alternative", "greater"), get_args(Alternative)
    )
    measure, name = _OwnMeasure(statistic), getattr(statistic, "__name__", "statistic")
    try:
        tile = jax.ShapeDtypeStruct((n, 1), jnp.float32)
        outputs = jax.eval_shape(measure, tile, Options(keywords))["score"].shape[:-1]
    except (TypeError, IndexError) as error:
        raise ValueError(
            f"test must be a jtrend test, or a JAX function from one series to numbers; {name} "
            f"failed on {n} values: {str(error).splitlines()[0]}"
        ) from error
    how = folds("signed", alternative)
    return Subject(name, name, n, measure, Options(keywords), alternative, how, (n,), 1, outputs)


def reusable(subject: Subject) -> Subject:
    """The subject, able to share compiled code with earlier ones. Nothing in it may be traced."""
    if not isinstance(subject.measure, _OwnMeasure):
        return subject
    with jax.enable_x64(True):
        tile = jax.ShapeDtypeStruct((subject.n, 1), jnp.float64)
        text = jax.jit(subject.measure.__call__).lower(tile, subject.options).as_text()
    program = hashlib.sha256(text.encode()).digest()
    return replace(subject, measure=replace(subject.measure, program=program))


def subject_of(test: Any, n: int, options: dict[str, Any]) -> Subject:
    """Check `test` and its options for series of n values."""
    test = find_test(test) if isinstance(test, str) else test
    if not callable(test):
        raise ValueError(f"test must be a jtrend test, its name or a function, not {test!r}")
    if not is_test(test):
        return _own_statistic(test, n, options)
    plan = plan_of(test, n, options)
    declared = plan.test
    if n < declared.min_size:
        raise TooShortError(
            f"n must be at least {declared.min_size} for the {declared.title}, not {n}"
        )
    channels = (declared.channels(plan.options),) if declared.channels else ()
    # A covariate or second sample is an argument of its own, and stays free of the trend.
    inputs = sum(p.default is p.empty for p in signature(test).parameters.values())
    return Subject(
        name=test.__name__,
        title=declared.title,
        n=n,
        measure=_TestMeasure(Observe.of(plan)),
        options=plan.options,
        alternative=plan.options["alternative"],
        folds=plan.folds,
        shape=(null_length(declared, n), *channels),
        trended=channels[0] if channels and inputs == 1 else 1,
        plan=plan,
    )
