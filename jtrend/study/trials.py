"""The experiment behind every study: one draw of noise, measured under each of several trends."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..runtime.draws import Draw
from ..runtime.options import Options
from .noises import draw_noise
from .subjects import Measure, Subject

# Apart from each other, and from the streams of the nulls behind p-values.
POWER_STREAM, CRITICAL_STREAM = 101, 102


class Inputs(NamedTuple):
    """What a trial may be given anew without compiling again.

    Attributes:
        means: Shaped (row, *series shape), and NaN where a series is padded.
        used: How many of the rows to measure.
    """

    options: Options
    noise: Any
    means: Any
    used: Any
    stream: Any


def laid_out(subject: Subject, trends: Any, xp: Any) -> Any:
    """Trends shaped (row, n) as the `means` of `Inputs`."""
    if len(subject.shape) > 1:
        trends = trends[..., None] * (xp.arange(subject.shape[1]) < subject.trended)
    padding = [(0, 0), (0, subject.shape[0] - subject.n), (0, 0)][: trends.ndim]
    return xp.pad(trends, padding, constant_values=xp.nan)


@dataclass(frozen=True)
class Trial:
    """Gives each output of `measure` shaped (row, ..., lane)."""

    measure: Measure

    def __call__(self, draw: Draw, inputs: Any) -> dict[str, Array]:
        means = inputs.means
        noise = draw_noise(draw, inputs.noise, means.shape[1:], means.dtype, inputs.stream)

        @jax.jit
        def under(mean: Array) -> dict[str, Array]:
            return self.measure(mean[..., None] + noise, inputs.options)

        if inputs.used is None:  # a loop of fixed length can be differentiated in reverse
            return lax.map(under, means)

        def add_row(row: Array, table: dict[str, Array]) -> dict[str, Array]:
            return jax.tree.map(lambda rows, new: rows.at[row].set(new), table, under(means[row]))

        empty = jax.tree.map(
            lambda leaf: jnp.zeros((len(means), *leaf.shape), leaf.dtype),
            under.eval_shape(means[0]),
        )
        return lax.fori_loop(0, inputs.used, add_row, empty)


def whole_series(x: Array, options: Options) -> dict[str, Array]:
    """The `Measure` that keeps everything."""
    return {"values": x}
