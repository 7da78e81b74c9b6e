"""Maps as the named bands of a GeoTIFF."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...support.extras import require
from ..words import quote
from .boxes import Box, box_shape
from .cube import Cube, Stack
from .layers import Layer, Write
from .rasters import gdal

_EASTWARD = ("x", "lon", "longitude", "rlon", "easting", "projection_x_coordinate")
_TILE = 256


@dataclass(frozen=True)
class Placement:
    """Where a grid lies. `axes` are those of its rows and columns; `flipped` turns north up."""

    crs: Any
    transform: Any
    axes: tuple[int, int]
    flipped: bool


def _is_eastward(grid: Any, dim: str) -> bool:
    attrs = grid[dim].attrs if dim in grid.coords else {}
    return dim.lower() in _EASTWARD or attrs.get("standard_name") in _EASTWARD


def _edge_and_step(stack: Stack, dim: str, projected: bool) -> tuple[float, float]:
    centres = stack.grid[dim].to_numpy()
    if centres.dtype.kind in "iuf" and len(centres) > 1:
        in_km = projected and stack.grid[dim].attrs.get("units") == "km"
        centres = centres.astype(float) * (1000 if in_km else 1)
        step = (centres[-1] - centres[0]) / (len(centres) - 1)
        even = centres[0] + step * np.arange(len(centres))
        if np.abs(centres - even).max() < 0.05 * abs(step):
            return centres[0] - step / 2, step
    raise ValueError(
        f"a GeoTIFF needs evenly spaced cells, and those along {quote(dim)} are not: "
        "give --output a .nc or .zarr name"
    )


def _crs(stack: Stack, eastward: str) -> Any:
    crs = require("rasterio", "geo").crs.CRS
    projection = stack.mapping.partition(":")[0]
    if projection in stack.grid.coords:
        require("rioxarray", "geo")
        if found := stack.grid.assign_attrs(grid_mapping=projection).rio.crs:
            return found
    units = stack.grid[eastward].attrs.get("units") if eastward in stack.grid.coords else None
    degrees = eastward.lower() in ("lon", "longitude") or str(units).endswith(("_east", "_E"))
    return crs.from_epsg(4326) if degrees and eastward in stack.grid.coords else None


def placement(stack: Stack) -> Placement:
    """The projection and transform of a grid, or the reason why no GeoTIFF can hold it."""
    affine = require("rasterio", "geo").Affine
    axes = list(range(len(stack.dims)))
    axes = axes if len(axes) <= 2 else [axis for axis in axes if stack.shape[axis] > 1]
    if len(axes) != 2:
        raise ValueError(
            f"a GeoTIFF has two dimensions, and this grid has {len(axes)}"
            ": give --output a .nc or .zarr name"
        )
    down, across = axes[::-1] if _is_eastward(stack.grid, stack.dims[axes[0]]) else axes
    rows, columns = stack.dims[down], stack.dims[across]
    crs, grid, declared = _crs(stack, columns), stack.grid, None
    if stack.mapping in grid.coords and (text := grid[stack.mapping].attrs.get("GeoTransform")):
        declared = affine.from_gdal(*map(float, text.split() if isinstance(text, str) else text))
    if rows not in grid.coords or columns not in grid.coords:
        if declared is None and any(each.ndim == 2 for each in grid.coords.values()):
            raise ValueError(
                "a GeoTIFF cannot hold a curved grid: give --output a .nc or .zarr name"
            )
        return Placement(crs, declared or affine.identity(), (down, across), False)
    if declared is not None:
        # It is exact, but goes stale when a part is cut from the grid.
        along_x = declared.c + declared.a * (np.arange(stack.shape[across]) + 0.5)
        along_y = declared.f + declared.e * (np.arange(stack.shape[down]) + 0.5)
        pairs = ((along_x, columns, declared.a), (along_y, rows, declared.e))
        if all(
            np.allclose(at, grid[dim], rtol=0, atol=0.05 * abs(step)) for at, dim, step in pairs
        ):
            return Placement(crs, declared, (down, across), False)
    in_metres = bool(crs) and crs.linear_units == "metre"
    (left, wide), (top, high) = (_edge_and_step(stack, d, in_metres) for d in (columns, rows))
    if flipped := bool(high > 0):
        top, high = top + high * stack.shape[down], -high
    return Placement(crs, affine(wide, 0, left, 0, high, top), (down, across), flipped)


@contextmanager
def geotiff_maps(
    path: Path, cube: Cube, layers: dict[str, Layer], attrs: dict[str, Any]
) -> Iterator[Write]:
    """Bands share one type, and only float64 holds the smallest p-values."""
    place = placement(cube.stack)
    height, width = (cube.stack.shape[axis] for axis in place.axes)
    profile = {"height": height, "width": width, "crs": place.crs, "transform": place.transform}
    if cube.sides[place.axes[1]] < width:
        profile |= {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE}
    profile |= {"count": len(layers), "dtype": "float64", "nodata": np.nan, "interleave": "band"}
    with gdal() as rasterio, rasterio.open(path, "w", "GTiff", **profile) as file:
        file.update_tags(**attrs)
        for band, (name, layer) in enumerate(layers.items(), 1):
            file.set_band_description(band, name)
            file.set_band_unit(band, layer.attrs.get("units", ""))
            file.update_tags(band, **layer.attrs)

        def write(name: str, box: Box, values: np.ndarray) -> None:
            rows, columns = (box[axis] for axis in place.axes)
            block = np.moveaxis(values.reshape(box_shape(box)), place.axes, (0, 1))
            block = block.reshape(block.shape[:2]).astype(float, copy=False)
            if place.flipped:
                rows, block = slice(height - rows.stop, height - rows.start), block[::-1]
            window = ((rows.start, rows.stop), (columns.start, columns.stop))
            file.write(block, list(layers).index(name) + 1, window=window)

        yield write
