"""Fligner and Policello's comparison of two samples by placements."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..kernels.ranks import smaller_and_larger
from ..kernels.rows import count_rows

_LEAST_VARIANCE = 1e-3
"""Below that of any two samples that overlap."""


class Comparison(NamedTuple):
    """A value's placement is the number of smaller values in the other sample.

    Attributes:
        z: The statistic as R gives it; infinite if the samples do not overlap.
        score: z with a tie counting half in a placement, which keeps its variance near 1. In place
            of infinities it has large numbers that grow with the sample sizes.
        lead: Half the pairs that the first sample wins, less half those that it loses.
        sizes: The size of each sample, shaped (2, lane).
        squares: The sum of squared deviations of each sample's placements, shaped (2, lane).
    """

    z: Array
    score: Array
    lead: Array
    sizes: Array
    squares: Array


def compare_samples(values: Array, first: Array) -> Comparison:
    """Compare the rows marked `first` with the rest. NaN takes no part."""
    member = jnp.stack([first & ~jnp.isnan(values), ~first & ~jnp.isnan(values)], axis=1)
    sizes = count_rows(member).astype(values.dtype)
    in_own = smaller_and_larger(jnp.where(member, values[:, None], jnp.nan))
    smaller, larger = (
        (everywhere[:, None] - own).astype(values.dtype)
        for everywhere, own in zip(smaller_and_larger(values), in_own, strict=True)
    )

    def spread(placements: Array) -> tuple[Array, Array]:
        means = jnp.where(member, placements, 0).sum(axis=0) / sizes
        squares = (jnp.where(member, placements - means, 0) ** 2).sum(axis=0)
        return squares, squares.sum(axis=0) + means[0] * means[1]

    lead = jnp.where(member[:, 0], smaller[:, 0] - larger[:, 0], 0).sum(axis=0) / 2
    squares, variance = spread((smaller + sizes[::-1] - larger) / 2)
    score = lead / jnp.sqrt(jnp.maximum(variance, _LEAST_VARIANCE))
    return Comparison(lead / jnp.sqrt(spread(smaller)[1]), score, lead, sizes, squares)
