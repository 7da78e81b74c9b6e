"""Two samples as one series, end to end."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..engine.arrow_tables import as_pandas
from ..engine.batch import as_floats, is_instance
from ..support.arguments import Data, whole_number


def groups_of(data: Any, value: Any, group: Any) -> tuple[Any, Any]:
    """The values of a frame's two groups, in the order of their labels."""
    data = as_pandas(data, indexed=False)
    if not is_instance(data, "pandas", "DataFrame"):
        raise ValueError(f"data must be a pandas DataFrame, not {type(data).__name__}")
    for name in (value, group):
        if np.ndim(name) or name not in data.columns:
            columns = ", ".join(map(repr, data.columns))
            raise ValueError(f"with data, x and y name its value and group columns: {columns}")
    samples = [sample for _, sample in data.groupby(group, observed=True)[value]]
    if len(samples) != 2:
        raise ValueError(f"column {group!r} must hold two groups, not {len(samples)}")
    return samples[0], samples[1]


def _joined_labelled(x: Any, y: Any, axis: int, dim: str | None) -> tuple[Any, int, str]:
    import xarray as xr

    if not all(isinstance(sample, xr.DataArray) for sample in (x, y)):
        raise ValueError("if one sample is xarray data, both must be DataArrays")
    if dim is None and (axis != -1 or x.ndim == 1):
        dim = x.dims[axis]
    dim = dim or "time"
    if dim not in x.dims or dim not in y.dims:
        raise ValueError(f"both samples must run along {dim!r}: name their dimension as dim")
    bare = [s.drop_vars([name for name in s.coords if dim in s[name].dims]) for s in (x, y)]
    both = xr.concat(bare, dim, join="exact", coords="minimal", compat="override")
    return both, x.sizes[dim], dim


def joined(x: Data, y: Data, axis: int, dim: str | None) -> tuple[Any, int, dict[str, Any]]:
    """The samples end to end without their times, the length of x, and the `dim` to use."""
    x, y = as_pandas(x), as_pandas(y)
    if any(is_instance(sample, "xarray", "DataArray", "Dataset") for sample in (x, y)):
        both, split, name = _joined_labelled(x, y, axis, dim)
        return both, split, {"dim": name}
    if isinstance(x, str) or isinstance(y, str):
        raise ValueError("x and y are column names: give the frame as data")
    frames = [sample for sample in (x, y) if is_instance(sample, "pandas", "DataFrame")]
    if frames and not frames[0].columns.equals(frames[-1].columns):
        raise ValueError("the two frames must have the same columns")
    if frames and axis not in (-1, 0):
        raise ValueError("a DataFrame's values run down its columns: leave out axis")

    samples = [as_floats(x, "x"), as_floats(y, "y")]
    xp: Any = jnp if any(isinstance(sample, Array) for sample in samples) else np
    for place, (given, sample) in enumerate(zip((x, y), samples, strict=True)):
        if sample.ndim == 0:
            raise ValueError("each sample must be a series or an array of series, not one value")
        if sample.ndim > 1:
            along = 0 if is_instance(given, "pandas", "DataFrame") else axis
            along = whole_number("axis", along, -sample.ndim, sample.ndim - 1)
            samples[place] = xp.moveaxis(sample, along, -1)
    try:
        batch = np.broadcast_shapes(*(sample.shape[:-1] for sample in samples))
    except ValueError:
        shapes = [sample.shape for sample in samples]
        raise ValueError(f"the samples' shapes do not fit, with values last: {shapes}") from None
    both = xp.concatenate([xp.broadcast_to(s, (*batch, s.shape[-1])) for s in samples], axis=-1)
    if frames and xp is np and batch == frames[0].columns.shape:
        both = type(frames[0])(both.T, columns=frames[0].columns)
    return both, samples[0].shape[-1], {"dim": dim}
