"""Writing maps in the format that a name asks for. A failed run leaves nothing behind."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...support.extras import require
from ...support.files import replacing, replacing_folder
from .cube import Cube
from .geotiff import geotiff_maps, placement
from .kinds import is_zarr_store, output_kind
from .layers import Layer, Write, netcdf_maps, zarr_maps


def check_writable(path: Path, cube: Cube) -> None:
    """Refuse, before any cell is tested, maps that could not be written or would destroy data."""
    kind, real = output_kind(path), path.resolve()
    for source in (file.resolve() for file in cube.stack.files):
        if real == source or real in source.parents or source in real.parents:
            raise ValueError(f"--output {path} would overwrite the input: name another place")
    if kind == "raster":
        placement(cube.stack)
    elif kind == "zarr":
        require("zarr", "geo")
        if real.exists() and not (real.is_dir() and (is_zarr_store(real) or _is_empty(real))):
            raise ValueError(f"--output {path} exists and is no Zarr store: name another place")
    else:
        require("netCDF4", "xarray")


def _is_empty(folder: Path) -> bool:
    return next(folder.iterdir(), None) is None


@contextmanager
def map_writer(
    path: Path, cube: Cube, layers: dict[str, Layer], attrs: dict[str, Any]
) -> Iterator[Write]:
    """Maps on the cube's grid, which replace `path` once all are written."""
    kind = output_kind(path)
    create = {"raster": geotiff_maps, "zarr": zarr_maps}.get(str(kind), netcdf_maps)
    with (
        replacing_folder(path) if kind == "zarr" else replacing(path) as scratch,
        create(scratch, cube, layers, attrs) as write,
    ):
        yield write
    if kind == "raster":
        # A GIS keeps statistics and overviews of the former maps beside them, and would show those.
        for suffix in (".aux.xml", ".ovr"):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
