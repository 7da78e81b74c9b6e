"""xarray input: coordinates are kept, and Dask-backed data stays lazy."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from . import conversions
from .results import Result


def _time_dim(x: Any, dim: str | None, axis: int) -> Any:
    if dim is None:
        dim = "time" if "time" in x.dims and axis == -1 else None
        if dim is None and hasattr(x, "ndim") and (axis != -1 or x.ndim == 1):
            dim = x.dims[axis]
    if dim not in x.dims:
        named = "say which dimension is time" if dim is None else f"there is no dimension {dim!r}"
        raise ValueError(f"{named}: dim must be one of {', '.join(map(repr, x.dims))}")
    return dim


def _site_dim(x: Any, time: Any, sites: bool | str) -> list[Any]:
    others = [dim for dim in x.dims if dim != time]
    if sites is True and len(others) == 1:
        return others
    if sites and sites not in others:
        raise ValueError(f"site_dim must be one of {', '.join(map(repr, others))}")
    return [sites] if sites else []


def _as_tuple(run: Callable[..., Any], *blocks: np.ndarray) -> Any:
    answer = run(*blocks)
    if not isinstance(answer, Result):
        return answer
    return tuple(value for _, value in conversions.variables(answer).values())


def over_labelled(
    over_arrays: Callable[..., Any],
    compute: Callable[..., Any],
    x: Any,
    others: tuple[Any, ...],
    *,
    axis: int,
    dim: str | None,
    nan_policy: str,
    sites: bool | str,
    times: Any,
) -> Any:
    """`over_series` for a DataArray or Dataset. A `Result` comes back as a Dataset.

    A Dataset's variables that run along time each give their own, named `variable_field`.
    """
    import xarray as xr

    time = _time_dim(x, dim, axis)
    if isinstance(x, xr.Dataset):
        bounds = {x[name].attrs.get("bounds", x[name].encoding.get("bounds")) for name in x.coords}
        each = partial(
            over_arrays, compute, dim=time, nan_policy=nan_policy, sites=sites, times=times
        )
        merged = xr.Dataset()
        for name, variable in x.data_vars.items():
            if time in variable.dims and variable.dtype.kind in "iufb" and name not in bounds:
                part = each(variable, *others)
                is_result = isinstance(part, xr.Dataset)
                merged.update({f"{name}_{f}": part[f] for f in part} if is_result else {name: part})
                merged.attrs.update(part.attrs)
        if not merged.data_vars:
            raise ValueError(f"no numeric variable runs along {time!r}")
        return merged

    core = [*_site_dim(x, time, sites), time]
    if times is None and time in x.coords:
        times = x[time].to_index()
    inputs = [x]
    for other in others:
        if not isinstance(other, xr.DataArray) and np.ndim(other) != 1:
            raise ValueError("beside a DataArray, the second input must be one too, or one series")
        inputs.append(other if isinstance(other, xr.DataArray) else xr.DataArray(other, dims=time))
    inputs = [
        each.chunk({d: -1 if d in core else "auto" for d in each.dims})
        if each.chunks and any(len(each.chunksizes[d]) > 1 for d in core)
        else each
        for each in inputs
    ]

    run = partial(over_arrays, compute, sites=bool(sites), times=times)
    # One empty series shows the fields, their types and their sizes, and checks the options.
    sample = run(*[np.full((1, *(x.sizes[d] for d in core)), np.nan)] * len(inputs))
    if isinstance(sample, Result):
        layout = conversions.variables(sample)
    else:
        layout = {"": (("time",) * (sample.ndim - 1), sample)}
    dims = [[time if d == "time" else d for d in further] for further, _ in layout.values()]
    sizes = {
        name: size
        for names, (_, value) in zip(dims, layout.values(), strict=True)
        for name, size in zip(names, value.shape[1:], strict=True)
    }
    outputs = xr.apply_ufunc(
        partial(_as_tuple, partial(run, nan_policy=nan_policy)),
        *inputs,
        input_core_dims=[core] * len(inputs),
        output_core_dims=dims,
        dask="parallelized",
        output_dtypes=[value.dtype for _, value in layout.values()],
        dask_gufunc_kwargs={"output_sizes": {d: s for d, s in sizes.items() if d not in core}},
        keep_attrs="override",
    )
    if not isinstance(sample, Result):
        return outputs.transpose(*x.dims, missing_dims="ignore").drop_attrs(deep=False)
    dataset = xr.Dataset(attrs=conversions.global_attributes(sample))
    for name, output in zip(layout, outputs, strict=True):
        output.attrs = conversions.attributes(name)
        dataset[name] = output
    return dataset.assign_coords(sample._coordinates())
