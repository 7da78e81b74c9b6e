"""Opening a cube of any kind."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..words import listing
from .cube import Cube
from .datasets import open_dataset
from .kinds import input_kind
from .rasters import open_rasters


@contextmanager
def open_cube(
    path: str | os.PathLike[str],
    variable: str | None = None,
    dim: str | None = None,
    dates: str | None = None,
    na_values: Sequence[str] = (),
    keep_codes: bool = False,
) -> Iterator[Cube]:
    """Open a NetCDF file, a Zarr store, a raster or a folder of rasters, on this machine."""
    try:
        codes = [float(code) for text in na_values for code in text.split(",")]
    except ValueError:
        raise ValueError(
            f"--na-values takes numbers for a cube, not {listing(list(na_values))}"
        ) from None
    local, kind = Path(path).expanduser().absolute(), input_kind(path) or "netcdf"
    if not local.exists():
        raise FileNotFoundError(f"{path}: no such file; check the name and the folder")
    if kind == "raster" and dim:
        raise ValueError(
            "--dim is for NetCDF and Zarr: the time of rasters runs along their layers"
        )
    if kind == "raster":
        opened = open_rasters(local, variable, dates)
    else:
        opened = open_dataset(local, kind, variable, dim, dates)
    with opened as stack:
        yield Cube(stack, codes, keep_codes)
