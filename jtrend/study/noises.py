"""The noise that a study adds to its trends."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, random

from ..engine.batch import is_instance
from ..nulls.noise import autoregress
from ..runtime.draws import Draw
from ..support.arguments import real_number


def _student_t(key: Array, shape: tuple[int, ...], dtype: Any, df: Array) -> Array:
    # Bailey's (1994) polar form is exact, and needs no rejection loop as a gamma draw does.
    radius, angle = (random.uniform(part, shape, dtype) for part in random.split(key))
    return jnp.sqrt(df * jnp.expm1(-2 / df * jnp.log1p(-radius))) * jnp.cos(2 * math.pi * angle)


def _skew_normal(key: Array, size: tuple[int, ...], dtype: Any, shape: Array) -> Array:
    half, whole = (random.normal(part, size, dtype) for part in random.split(key))
    return (shape * (jnp.abs(half) - math.sqrt(2 / math.pi)) + whole) / jnp.hypot(1, shape)


def _contaminated(
    key: Array, shape: tuple[int, ...], dtype: Any, share: Array, spread: Array
) -> Array:
    first, second = random.split(key)
    wild = random.uniform(first, shape, dtype) < share
    return jnp.where(wild, spread, 1) * random.normal(second, shape, dtype)


_KINDS: dict[str, tuple[Callable[..., Array], dict[str, float]]] = {
    "normal": (random.normal, {}),
    "uniform": (lambda *how: random.uniform(*how) - 0.5, {}),
    "exponential": (lambda *how: random.exponential(*how) - 1, {}),
    "logistic": (random.logistic, {}),
    "student-t": (_student_t, {"df": 3.0}),
    "skew-normal": (_skew_normal, {"shape": 4.0}),
    "contaminated": (_contaminated, {"share": 0.05, "spread": 5.0}),
    "ar1": (random.normal, {"ar": 0.5}),
}
_BOUNDS: dict[str, dict[str, float]] = {
    "scale": {"above": 0},
    "ar": {"above": -1, "below": 1},
    "df": {"least": 1},
    "shape": {},
    "share": {"least": 0, "below": 1},
    "spread": {"above": 0},
}


@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True, init=False, repr=False)
class Noise:
    """A ready noise: the standard form of its law, centred on zero, times `scale`.

    The kinds are "normal", "uniform" (of width 1), "exponential", "logistic", "student-t" (`df=3`),
    "skew-normal" (`shape=4`), "contaminated" (a `share=0.05` of the normal values has deviation
    `spread=5`) and "ar1" (normal with `ar=0.5`). Any kind takes `ar`, an AR(1) coefficient, which
    leaves the variance as it is.

    >>> Noise("student-t", scale=2)
    Noise('student-t', df=3.0, scale=2.0)
    """

    kind: str
    parameters: dict[str, Any]

    def __init__(self, kind: str = "normal", **parameters: float) -> None:
        name = kind.replace("_", "-") if isinstance(kind, str) else None
        if name not in _KINDS:
            raise ValueError(
                f"noise must be one of {', '.join(_KINDS)}, a Noise or a NumPyro distribution, "
                f"not {kind!r}"
            )
        defaults = _KINDS[name][1]
        allowed = {**defaults, "scale": 1.0, "ar": 0.0}
        for given in parameters.keys() - allowed.keys():
            raise ValueError(f"{name} noise has no {given!r}; it takes {', '.join(allowed)}")
        merged = {**defaults, **parameters}
        checked = {k: real_number(k, value, **_BOUNDS[k]) for k, value in merged.items()}
        self.__dict__.update(kind=name, parameters=checked)

    def __repr__(self) -> str:
        settings = "".join(f", {name}={value!r}" for name, value in self.parameters.items())
        return f"Noise({self.kind!r}{settings})"

    def tree_flatten(self) -> tuple[list[Any], str]:
        return [self.parameters], self.kind

    @classmethod
    def tree_unflatten(cls, kind: str, leaves: list[Any]) -> "Noise":
        noise = cls.__new__(cls)
        noise.__dict__.update(kind=kind, parameters=leaves[0])
        return noise


def checked_noise(noise: Any, n: int) -> Any:
    """A `Noise`, or a NumPyro distribution of one value or of a whole series."""
    if not is_instance(noise, "numpyro.distributions", "Distribution"):
        return noise if isinstance(noise, Noise) else Noise(noise)
    if noise.shape() not in ((), (1,), (n,)):
        raise ValueError(
            f"noise must draw one value or a series of {n}; it draws shape {noise.shape()}"
        )
    return noise


def describe(noise: Any) -> str:
    """A short name for tables."""
    if not isinstance(noise, Noise):
        return type(noise).__name__
    settings = ", ".join(f"{name}={value:g}" for name, value in noise.parameters.items())
    return f"{noise.kind} ({settings})" if settings else noise.kind


def _from_distribution(distribution: Any, key: Array, shape: tuple[int, ...]) -> Array:
    # Some samplers, Poisson's among them, accept only JAX's default generator.
    key = random.wrap_key_data(random.bits(key, (2,), jnp.uint32), impl="threefry2x32")
    if math.prod(distribution.shape()) == 1:
        return distribution.sample(key, shape).reshape(shape)
    series = jnp.moveaxis(distribution.sample(key, shape[1:]), -1, 0)
    return jnp.pad(series, [(0, shape[0] - len(series))] + [(0, 0)] * (len(shape) - 1))


def draw_noise(draw: Draw, noise: Any, shape: tuple[int, ...], dtype: Any, stream: Any) -> Array:
    """A tile of noise shaped (*shape, lane), with time first."""
    if not isinstance(noise, Noise):
        return draw(partial(_from_distribution, noise), shape, stream).astype(dtype)
    own = dict(noise.parameters)
    scale, coefficient = own.pop("scale", 1), own.pop("ar", None)
    values = draw(lambda key, size: _KINDS[noise.kind][0](key, size, dtype, **own), shape, stream)
    return scale * (values if coefficient is None else autoregress(values, coefficient))
