"""Opening a cube of any kind."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..time.periods import find_periods, parse_request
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
    na_values: list[str] | None = None,
    keep_codes: bool = False,
    aggregate: str | None = None,
    year_start: int = 1,
    min_coverage: float = 0.8,
) -> Iterator[Cube]:
    """Open a NetCDF file, a Zarr store, a raster or a folder of rasters, on this machine."""
    try:
        codes = [float(code) for text in na_values or () for code in text.split(",")]
    except ValueError:
        raise ValueError(
            f"--na-values takes numbers for a cube, not {listing(na_values or [])}"
        ) from None
    request = None if aggregate is None else parse_request(aggregate)
    if request is None and (year_start, min_coverage) != (1, 0.8):
        raise ValueError("--year-start and --min-coverage need --aggregate")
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
        periods = None
        if request:
            periods = find_periods(stack.times, *request, year_start, min_coverage)
            stack = replace(stack, name=f"{stack.name} ({aggregate})")
        yield Cube(stack, codes, keep_codes, periods)
