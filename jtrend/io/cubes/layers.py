"""Maps as the variables of a NetCDF file or a Zarr store, written box by box."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...support.extras import require
from .boxes import Box, box_shape
from .cube import Cube, Stack

Write = Callable[[str, Box, np.ndarray], None]
"""Takes a map's name, a box and the flat values of its cells."""


class Layer(NamedTuple):
    """The type and the CF attributes of one map."""

    dtype: np.dtype
    attrs: dict[str, Any]


def _links(stack: Stack, layers: dict[str, Layer]) -> dict[str, str]:
    """The attributes that tie a map to its coordinates and projection."""
    for name in layers:
        if name in stack.grid.variables or name in stack.dims:
            raise ValueError(f"the cube has a coordinate named {name!r}, like a result: rename it")
    auxiliary = [
        str(name)
        for name, each in stack.grid.coords.items()
        if set(each.dims) <= set(stack.dims) and name not in stack.dims
    ]
    links = {"coordinates": " ".join(auxiliary), "grid_mapping": stack.mapping}
    return {name: value for name, value in links.items() if value}


@contextmanager
def netcdf_maps(
    path: Path, cube: Cube, layers: dict[str, Layer], attrs: dict[str, Any]
) -> Iterator[Write]:
    stack, netcdf = cube.stack, require("netCDF4", "xarray")
    links = _links(stack, layers)
    with netcdf.Dataset(path, "w") as file:
        # Unlike `to_netcdf`, this does not spend a second on importing Dask's scheduler.
        store = require("xarray", "xarray").backends.NetCDF4DataStore(file)
        stack.grid.assign_attrs(attrs).dump_to_store(store)
        for dim, size in zip(stack.dims, stack.shape, strict=True):
            if dim not in file.dimensions:
                file.createDimension(dim, size)
        for name, layer in layers.items():
            fill = np.nan if layer.dtype.kind == "f" else False
            variable = file.createVariable(name, layer.dtype, stack.dims, fill_value=fill)
            variable.set_auto_mask(False)
            variable.setncatts(layer.attrs | links)

        def write(name: str, box: Box, values: np.ndarray) -> None:
            file[name][box or ...] = values.reshape(box_shape(box))

        yield write


@contextmanager
def zarr_maps(
    path: Path, cube: Cube, layers: dict[str, Layer], attrs: dict[str, Any]
) -> Iterator[Write]:
    """The store has Zarr's format 2, which old and new readers take, and a chunk for each box."""
    stack, zarr = cube.stack, require("zarr", "geo")
    links: dict[str, Any] = {"_ARRAY_DIMENSIONS": list(stack.dims), **_links(stack, layers)}
    if stack.mapping in stack.grid.coords and "crs_wkt" in stack.grid[stack.mapping].attrs:
        links["_CRS"] = {"wkt": stack.grid[stack.mapping].attrs["crs_wkt"]}  # where GDAL looks
    stack.grid.assign_attrs(attrs).to_zarr(path, zarr_format=2, consolidated=False)
    group = zarr.open_group(path, mode="r+", zarr_format=2)
    arrays = {
        name: group.create_array(
            name,
            shape=stack.shape,
            chunks=cube.sides,
            dtype=layer.dtype,
            fill_value=np.nan if layer.dtype.kind == "f" else None,
            attributes={key: np.asarray(v).tolist() for key, v in layer.attrs.items()} | links,
            config={"write_empty_chunks": True},
        )
        for name, layer in layers.items()
    }

    def write(name: str, box: Box, values: np.ndarray) -> None:
        arrays[name][box or ...] = values.reshape(box_shape(box))

    yield write
    zarr.consolidate_metadata(path, zarr_format=2)
