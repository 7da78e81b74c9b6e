"""A folder with a raster for each time, or one raster with a band for each time."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...support.extras import require
from ..words import listing, quote
from .boxes import RUN_VALUES, Box, box_sides, cell_count
from .cube import Run, Stack
from .kinds import RASTER_DRIVERS
from .layer_dates import dates_in, dates_of_names, given_dates
from .packing import Packing

_MAPPING = "spatial_ref"
_CELLS_PER_VISIT = 2**15  # with fewer, opening a file would take longer than reading it
_SAME_PLACE = 0.01  # of a cell


@dataclass(frozen=True)
class _Raster:
    """A file's header. `bands` are those in use, counted from 1."""

    path: Path
    bands: tuple[int, ...]
    descriptions: tuple[str, ...]
    packings: tuple[Packing, ...]
    units: str
    shape: tuple[int, int]
    chunks: tuple[int, int]
    crs: Any
    transform: Any
    masked: bool
    is_result: bool

    @property
    def name(self) -> str:
        return repr(self.path.name)


@contextmanager
def gdal() -> Iterator[Any]:
    """rasterio, with a small cache: by default it may grow to a twentieth of the memory."""
    rasterio = require("rasterio", "geo")
    settings = rasterio.Env(GDAL_CACHEMAX=64 * 2**20, GDAL_DISABLE_READDIR_ON_OPEN="TRUE")
    with warnings.catch_warnings(), settings:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield rasterio


@contextmanager
def _opened(rasterio: Any, path: Path) -> Iterator[Any]:
    try:
        with rasterio.open(path, driver=RASTER_DRIVERS.get(path.suffix.lower(), "GTiff")) as file:
            yield file
    except rasterio.errors.RasterioIOError:
        raise ValueError(f"{path.name!r} is not a readable raster: copy it again") from None


def _header(rasterio: Any, path: Path) -> _Raster:
    with _opened(rasterio, path) as file:
        if any("complex" in dtype for dtype in file.dtypes):
            raise ValueError(f"{path.name!r} holds complex numbers: store their size instead")
        flags = rasterio.enums.MaskFlags
        alpha = rasterio.enums.ColorInterp.alpha
        return _Raster(
            path=path,
            bands=tuple(b for b in file.indexes if file.colorinterp[b - 1] != alpha),
            descriptions=tuple(text or "" for text in file.descriptions),
            packings=tuple(
                Packing(() if gap is None else (gap,), scale=scale or 1, offset=offset)
                for gap, scale, offset in zip(
                    file.nodatavals, file.scales, file.offsets, strict=True
                )
            ),
            units=file.units[0] or file.tags(1).get("units") or file.tags().get("units", ""),
            shape=file.shape,
            chunks=file.block_shapes[0],
            crs=file.crs,
            transform=file.transform,
            masked=flags.per_dataset in file.mask_flag_enums[0],
            is_result=file.tags().get("source", "").startswith("jtrend "),
        )


def _natural(path: Path) -> list[Any]:
    """A key that sorts "scene9" before "scene10"."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name)]


def _in_folder(rasterio: Any, folder: Path, notes: list[str]) -> list[_Raster]:
    paths = [p for p in folder.iterdir() if p.suffix.lower() in RASTER_DRIVERS and p.name[0] != "."]
    headers = [_header(rasterio, path) for path in sorted(paths, key=_natural)]
    notes += [f"{each.name} holds earlier results: left out" for each in headers if each.is_result]
    if all(each.is_result for each in headers):
        raise ValueError(
            f"the folder {folder.name!r} holds no rasters ({', '.join(RASTER_DRIVERS)}): "
            "name a file, or a folder of them"
        )
    return [each for each in headers if not each.is_result]


def _selected(rasters: list[_Raster], variable: str) -> list[_Raster]:
    """The band of that name or number in each file; or else the files with that in their name."""
    if variable.isdecimal() or any(variable in each.descriptions for each in rasters):
        return [replace(each, bands=(_band(each, variable),)) for each in rasters]
    word = re.compile(rf"(?<![a-z]){re.escape(variable)}(?![a-z])", re.IGNORECASE)
    if named := [each for each in rasters if word.search(each.path.stem)]:
        return named
    raise ValueError(f"no band or file is named {quote(variable)}: check --variable, or omit it")


def _band(raster: _Raster, variable: str) -> int:
    for band in raster.bands:
        if variable in (raster.descriptions[band - 1], str(band)):
            return band
    raise ValueError(f"{raster.name} has no band {quote(variable)}: {_choices(raster)}")


def _choices(raster: _Raster) -> str:
    names = [raster.descriptions[band - 1] or str(band) for band in raster.bands]
    return f"--variable takes {listing(names)}"


def _check_grid(first: _Raster, other: _Raster) -> None:
    corners = np.array([[0, first.shape[1], 0], [0, 0, first.shape[0]], [1, 1, 1]])
    ours, theirs = (np.reshape(each.transform, (3, 3)) for each in (first, other))
    moved = np.linalg.solve(ours, theirs @ corners)
    if other.shape != first.shape:
        fault = "{} by {} cells against {} by {}".format(*other.shape, *first.shape)
    elif other.crs != first.crs:
        fault = "another projection"
    elif not np.allclose(moved, corners, rtol=0, atol=_SAME_PLACE):
        fault = "another origin or cell size"
    else:
        return
    raise ValueError(
        f"{other.name} is not on the grid of {first.name} ({fault}): warp all to one grid first"
    )


def _dates(rasters: list[_Raster]) -> pd.Index:
    names, layers = [], []
    for raster in rasters:
        described = [raster.descriptions[band - 1] for band in raster.bands]
        if len(described) == 1:
            by_band = not dates_in(raster.path.stem) and dates_in(described[0])
            names.append(described[0] if by_band else raster.path.stem)
            layers.append(raster.name)
        elif len(rasters) > 1 and not any(map(dates_in, described)):
            raise ValueError(f"{raster.name} has several bands without dates: {_choices(raster)}")
        else:
            names += described
            layers += [f"band {band} of {raster.name}" for band in raster.bands]
    return dates_of_names(names, layers)


def _grid(raster: _Raster) -> Any:
    require("rioxarray", "geo")
    (height, width), transform = raster.shape, raster.transform
    grid = require("xarray", "geo").Dataset()
    if transform.is_rectilinear and transform.a:
        grid = grid.assign_coords(
            y=transform.f + transform.e * (np.arange(height) + 0.5),
            x=transform.c + transform.a * (np.arange(width) + 0.5),
        )
    if raster.crs:
        grid = grid.rio.write_crs(raster.crs, _MAPPING)
        grid = grid.rio.write_coordinate_system() if "x" in grid.coords else grid
    return grid.rio.write_transform(transform, _MAPPING)


def _read(rasterio: Any, raster: _Raster, box: Box) -> Iterator[Run]:
    window, cells = tuple((side.start, side.stop) for side in box), cell_count(box)
    depth = max(1, RUN_VALUES // cells)
    with _opened(rasterio, raster.path) as file:
        valid = file.read_masks(1, window=window).ravel() if raster.masked else None
        for start in range(0, len(raster.bands), depth):
            bands = raster.bands[start : start + depth]
            stored = file.read(bands, window=window).reshape(-1, cells)
            if valid is not None:
                stored = np.where(valid, stored, np.float32("nan"))
            for band, layer in zip(bands, stored, strict=True):
                yield raster.path.name, layer[:, None], raster.packings[band - 1]


@contextmanager
def open_rasters(path: Path, variable: str | None, dates: str | None) -> Iterator[Stack]:
    """Check that all layers share a grid and have their own dates. No file is kept open."""
    with gdal() as rasterio:
        notes: list[str] = []
        every = _in_folder(rasterio, path, notes) if path.is_dir() else [_header(rasterio, path)]
        rasters = every if variable is None else _selected(every, variable)
        first, count = rasters[0], sum(len(each.bands) for each in rasters)
        for other in rasters[1:]:
            _check_grid(first, other)
        if count == 1:
            raise ValueError(
                f"{first.name} gives one layer, and a trend needs many: name a folder with a "
                "raster for each time, or a file with a band for each"
            )
        if not first.crs:
            notes.append("the rasters have no projection, so the maps get none")
        stem = os.path.commonprefix([each.path.stem for each in rasters])  # noqa: RUF071
        yield Stack(
            name=variable or re.sub(r"[-_. ]*A?\d*[-_.\d]*$", "", stem) or path.stem,
            units=first.units,
            dims=("y", "x"),
            shape=first.shape,
            chunks=box_sides(first.shape, first.chunks, _CELLS_PER_VISIT),
            times=given_dates(dates, count) if dates else _dates(rasters),
            grid=_grid(first),
            mapping=_MAPPING,
            read=lambda box: (run for each in rasters for run in _read(rasterio, each, box)),
            files=tuple(each.path for each in every),
            notes=tuple(notes),
        )
