"""Tracing under JAX's usual promotion rules, whichever ones the caller has chosen."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import jax

Arguments = ParamSpec("Arguments")
Output = TypeVar("Output")


def usual_promotion(function: Callable[Arguments, Output]) -> Callable[Arguments, Output]:
    """The filters broadcast per-series numbers over their components, and count with flags."""

    @wraps(function)
    def traced(*arguments: Arguments.args, **options: Arguments.kwargs) -> Output:
        with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
            return function(*arguments, **options)

    return traced
