"""Power as a differentiable function, for tuning a statistic by gradient."""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..engine.tails import fold
from ..kernels.tuning import chosen_devices
from ..runtime.devices import SPLIT, WHOLE, over_devices
from ..runtime.draws import block_draws, block_size, blocks_per_tile
from ..runtime.meshes import mesh_of
from ..runtime.options import with_dtype
from ..runtime.placement import wherever
from ..runtime.rules import own_rules
from ..support.arguments import MAX_LENGTH, Key, key_words, probability, real_number, whole_number
from .noises import checked_noise
from .subjects import Subject, subject_of
from .trends import checked_means
from .trials import POWER_STREAM, Inputs, Trial, laid_out

MAX_BATCH = 100_000_000
_BISECTIONS = 40


def _scores(subject: Subject, inputs: Inputs, words: Any, n_sims: int) -> Array:
    """The scores shaped (trend, *outputs, draw), from the very draws that `power` takes."""
    # On a caller's mesh the work stays where it is: one program cannot have two meshes.
    spreads = mesh_of(words, inputs).empty
    lanes, devices = block_size(subject.shape[0]), len(chosen_devices()) if spreads else 1
    needed = math.ceil(n_sims / (lanes * devices))
    blocks = blocks_per_tile(subject.shape[0], needed)
    firsts = blocks * jnp.arange(math.ceil(needed / blocks) * devices, dtype=jnp.uint32)

    def share(firsts: Array, words: Array, inputs: Inputs) -> Array:
        @jax.checkpoint  # memory then holds the scores, not every series
        def tile(first: Array) -> Array:
            return Trial(subject.measure)(block_draws(words, first, blocks, lanes), inputs)["score"]

        return lax.map(tile, firsts)

    tiles = jax.jit(over_devices(share, (SPLIT, WHOLE, WHOLE)) if spreads else share)(
        firsts, words, inputs
    )
    return jnp.moveaxis(tiles, 0, -2).reshape(*tiles.shape[1:-1], -1)[..., :n_sims]


@jax.jit
def _smooth_rejections(evidence: Array, level: Array, bandwidth: Array) -> Array:
    """The power of the test blurred by logistic noise; the first row has no trend."""
    defined = evidence > -jnp.inf
    evidence = jnp.where(defined, evidence, 0)
    centre = jnp.mean(evidence[0], axis=-1, keepdims=True, where=defined[0])
    spread = jnp.mean(jnp.abs(evidence[0] - centre), axis=-1, keepdims=True, where=defined[0])
    z = (evidence - centre) / (bandwidth * jnp.where(spread > 0, spread, 1))

    def rate(z: Array, defined: Array, threshold: Array) -> Array:
        return jnp.mean(defined * jax.nn.sigmoid(z - threshold[..., None]), axis=-1)

    fixed = lax.stop_gradient(z[0])

    def bisect(_: Array, bounds: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (bounds[0] + bounds[1]) / 2
        too_low = rate(fixed, defined[0], middle) > level
        return jnp.where(too_low, middle, bounds[0]), jnp.where(too_low, bounds[1], middle)

    root = lax.fori_loop(0, _BISECTIONS, bisect, (fixed.min(-1) - 30, fixed.max(-1) + 30))[1]
    # One Newton step from the root carries the derivative of the critical value.
    slope = jax.jvp(lambda at: rate(fixed, defined[0], at), (root,), (jnp.ones_like(root),))[1]
    excess = rate(z[0], defined[0], root)
    threshold = root - (excess - lax.stop_gradient(excess)) / jnp.minimum(slope, -1e-12)
    return rate(z[1:], defined[1:], threshold)


@own_rules()
def smooth_power(
    test: Any,
    n: int,
    trend: Any,
    noise: Any = "normal",
    alpha: float = 0.05,
    *,
    bandwidth: float = 0.1,
    n_sims: int = 4096,
    key: Key = 0,
    **options: Any,
) -> Array:
    """The power at true level `alpha`, differentiable in whatever the statistic or trend holds.

    A statistic T counts as rejecting by sigmoid((T - c) / h). The width h is `bandwidth` times T's
    mean absolute deviation without a trend, and c makes the mean without a trend `alpha`.
    Derivatives pass through the draws, T, h and c, so T must be continuous in what is tuned.

    The arguments are those of `jtrend.power`. The answer is a JAX array in JAX's default precision,
    with a value per trend. It works under `jit` and `grad`, also with a traced key.

    >>> import jax
    >>> def objective(weight):  # of the next to last value
    ...     return smooth_power(lambda x: x[-1] + weight * x[-2], 3, [0, 1, 2])
    >>> bool(jax.grad(objective)(0.0) > 0)
    True
    """
    n, alpha = whole_number("n", n, 1, MAX_LENGTH), probability("alpha", alpha)
    n_sims, bandwidth = (
        whole_number("n_sims", n_sims, 100, MAX_BATCH),
        real_number("bandwidth", bandwidth, above=0),
    )
    subject, means = subject_of(test, n, options), jnp.asarray(checked_means(trend, n), float)
    rows = laid_out(subject, jnp.pad(means.reshape(-1, n), [(1, 0), (0, 0)]), jnp)
    inputs = Inputs(subject.options, checked_noise(noise, n), rows, None, POWER_STREAM)
    level = alpha / len(subject.folds)

    def rejections(inputs: Inputs, words: Array, level: Array, bandwidth: Array) -> Array:
        scores = _scores(subject, inputs, words, n_sims)
        tails = [
            _smooth_rejections(fold(scores, how, jnp), level, bandwidth) for how in subject.folds
        ]
        return sum(tails[1:], tails[0]).reshape(means.shape[:-1] + subject.outputs)

    return wherever(rejections, with_dtype(inputs, rows.dtype), key_words(key), level, bandwidth)
