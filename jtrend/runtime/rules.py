"""The settings of JAX under which this package's code is traced, whatever the caller's are."""

from collections.abc import Iterator
from contextlib import contextmanager

import jax


@contextmanager
def own_rules() -> Iterator[None]:
    """NumPy's promotion, compiled loops, and NaN as a value. Also a decorator: `@own_rules()`.

    The strict and debugging settings are meant for the caller's own code. Here NaN marks every gap.
    """
    with (
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.disable_jit(False),
        jax.debug_nans(False),
        jax.debug_infs(False),
    ):
        yield
