"""One variable of a NetCDF file or a Zarr store."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...support.extras import require
from ..words import listing, quote
from .boxes import RUN_VALUES, Box, cell_count
from .cf_time import decode_times, find_time
from .cube import Run, Stack
from .layer_dates import given_dates
from .packing import cf_packing


@contextmanager
def open_dataset(
    path: Path, kind: str, variable: str | None, dim: str | None, dates: str | None
) -> Iterator[Stack]:
    """Open the named variable, or the only one that runs along time."""
    with _undecoded(path, kind) as raw:
        if kind == "netcdf":
            _check_whole(path, raw)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about fill values, which `Packing` deals with
            dataset = require("xarray", "xarray").decode_cf(
                raw, decode_times=False, decode_coords="all", decode_timedelta=False
            )
        dim, clock = find_time(dataset, dim, variable)
        name = _chosen(dataset, dim, clock, variable)
        array, stored, notes = dataset[name], raw[name].variable, []
        if dates:
            times = given_dates(dates, array.sizes[dim])
        elif clock:
            times = decode_times(dataset[clock])
        else:
            times = pd.RangeIndex(array.sizes[dim])
            notes.append(f"{quote(dim)} has no times, so slopes are per step: give --dates")
        fill = None if kind == "zarr" else _default_fill(stored.dtype)
        packing = cf_packing(stored.attrs, stored.dtype, fill)
        dims = tuple(str(each) for each in array.dims if each != dim)
        chunks = stored.encoding.get("preferred_chunks", {})

        def read(box: Box) -> Iterator[Run]:
            depth = chunks.get(dim, 1)
            depth *= max(1, RUN_VALUES // (depth * cell_count(box)))
            for start in range(0, len(times), depth):
                part = dict(zip(dims, box, strict=True)) | {dim: slice(start, start + depth)}
                try:
                    block = stored.isel(part).to_numpy()
                except (RuntimeError, ValueError) as error:
                    raise ValueError(f"{quote(name)} is damaged ({error}): copy it again") from None
                cells = np.moveaxis(block, array.dims.index(dim), -1)
                yield name, cells.reshape(cell_count(box), -1), packing

        yield Stack(
            name=name,
            units=str(array.attrs.get("units", "")),
            dims=dims,
            shape=tuple(array.sizes[each] for each in dims),
            chunks=tuple(chunks.get(each, 1) for each in dims),
            times=times,
            grid=_grid(dataset, array, dim),
            mapping=_mapping(array),
            read=read,
            files=(path,),
            notes=tuple(notes),
        )


def _undecoded(path: Path, kind: str) -> Any:
    if kind == "zarr":
        require("zarr", "geo")
        options = {"engine": "zarr", "consolidated": False}
        fault = "is no Zarr group with named dimensions ({}): write it with xarray"
    else:
        require("netCDF4", "xarray")
        options, fault = {"engine": "netcdf4"}, "is not a readable NetCDF file ({}): copy it again"
    xr = require("xarray", "xarray")
    try:
        return xr.open_dataset(path, decode_cf=False, cache=False, **options)
    except (OSError, ValueError, KeyError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"{path.name} {fault.format(cause)}") from None


def _check_whole(path: Path, raw: Any) -> None:
    """What is missing from the end of a classic file would be read as zeros."""
    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    stored = sum(each.nbytes for each in raw.variables.values() if each.dtype.kind in "iuf")
    if is_classic and stored > path.stat().st_size:
        raise ValueError(f"{path.name} is cut short: copy it again")


def _default_fill(dtype: np.dtype) -> Any:
    """What NetCDF leaves where nothing was written. In a byte, every number may be data."""
    fills = require("netCDF4", "xarray").default_fillvals
    return fills.get(dtype.str[1:]) if dtype.itemsize > 1 else None


def _chosen(dataset: Any, dim: str, clock: str | None, variable: str | None) -> str:
    along = [
        str(name)
        for name, each in dataset.data_vars.items()
        if dim in each.dims and each.dtype.kind in "iufb" and name != clock
    ]
    if not along:
        raise ValueError(f"no numeric variable runs along {quote(dim)}: name the time with --dim")
    if variable is None and len(along) > 1:
        raise ValueError(f"the file has several variables: --variable takes {listing(along, 30)}")
    if variable is not None and variable not in along:
        raise ValueError(
            f"{quote(variable)} is no variable along {quote(dim)}: "
            f"--variable takes {listing(along, 30)}"
        )
    name = variable or along[0]
    if not dataset[name].size:
        raise ValueError(f"{quote(name)} is empty: name another variable with --variable")
    return name


def _mapping(array: Any) -> str:
    projections = [str(name) for name, each in array.coords.items() if "crs_wkt" in each.attrs]
    return array.encoding.get("grid_mapping") or next(iter(projections), "")


def _grid(dataset: Any, array: Any, dim: str) -> Any:
    """The coordinates that do not depend on time, with their bounds."""
    coords = dataset.coords
    kept = [name for name in array.coords if dim not in coords[name].dims]
    kept += [bounds for name in kept if (bounds := coords[name].encoding.get("bounds")) in coords]
    grid = type(dataset)(coords={name: coords[name].variable for name in kept}).copy()
    for each in grid.variables.values():
        # The rest says how one format stored them, which another may refuse.
        each.encoding = {key: each.encoding[key] for key in ("bounds",) if key in each.encoding}
    return grid
