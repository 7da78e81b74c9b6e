"""Adjusting many p-values at once."""

from typing import Any, Literal, get_args

import jax
import jax.numpy as jnp
import numpy as np

from ..engine.batch import as_floats, is_instance
from ..support.arguments import Data, is_traced, one_of

Adjustment = Literal["bh", "by", "holm"]


def _adjusted(p: Any, method: str, xp: Any) -> Any:
    order = xp.argsort(p)
    ordered = p[order]
    tested = ~xp.isnan(ordered)
    count, rank = tested.sum(), xp.arange(1, len(p) + 1, dtype=p.dtype)
    if method == "holm":
        adjusted = xp.maximum.accumulate(xp.where(tested, (count - rank + 1) * ordered, 0))
    else:
        factor = count * (xp.where(tested, 1 / rank, 0).sum() if method == "by" else 1)
        adjusted = xp.minimum.accumulate(xp.where(tested, factor * ordered / rank, 1)[::-1])[::-1]
    return xp.where(tested, xp.minimum(adjusted, 1), xp.nan)[xp.argsort(order)].astype(p.dtype)


def adjust_pvalues(p: Data, method: Adjustment = "bh") -> Any:
    """Adjust all the p-values in `p`, of any shape, as one family. NaN is no test, and stays NaN.

    "bh" (Benjamini and Hochberg 1995) bounds the false discovery rate of independent or positively
    dependent tests, and "by" (Benjamini and Yekutieli 2001) that of any tests. "holm" (Holm 1979)
    bounds the chance of even one false alarm. pandas and xarray objects keep their labels.

    >>> adjust_pvalues([0.01, 0.04, float("nan"), 0.5]).round(3)
    array([0.03, 0.06,  nan, 0.5 ])
    """
    one_of("method", method, get_args(Adjustment))
    values = as_floats(p, "p")
    if is_traced(values):
        return _adjusted(values.ravel(), method, jnp).reshape(values.shape)
    values = np.asarray(values)
    if np.any((values < 0) | (values > 1)):
        raise ValueError("p must hold p-values, from 0 to 1, or NaN")
    adjusted = _adjusted(values.ravel(), method, np).reshape(values.shape)
    if is_instance(p, "xarray", "DataArray"):
        return p.copy(data=adjusted)
    if is_instance(p, "pandas", "Series", "DataFrame"):
        labelled = p.astype(float)
        labelled.iloc[:] = adjusted
        return labelled
    return jnp.asarray(adjusted) if isinstance(p, jax.Array) else adjusted
