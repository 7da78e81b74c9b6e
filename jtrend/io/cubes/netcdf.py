"""One variable of a NetCDF file, read in blocks of cells."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...engine.timeline import ordered_timeline
from ...support.extras import require
from ..codes import suspect_codes
from ..time.calendars import coarsen, full_grid, is_years
from ..words import listing, quote, time_part


@dataclass(frozen=True)
class Cube:
    """`array` holds a series along `dim` in every cell; `places` puts its times on `times`."""

    dataset: Any
    array: Any
    dim: str
    times: pd.Index
    places: np.ndarray
    codes: list[float]
    keep_codes: bool

    @property
    def name(self) -> str:
        return str(self.array.name)

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(dim for dim in self.array.dims if dim != self.dim)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array.sizes[dim] for dim in self.dims)

    def read(self, box: tuple[slice, ...]) -> np.ndarray:
        """The cells of a box, shaped (cell, time), in time order and with NaN at gaps."""
        try:
            block = self.array.variable.isel(dict(zip(self.dims, box, strict=True))).to_numpy()
        except RuntimeError as error:
            raise ValueError(
                f"{quote(self.name)} is damaged ({error}): copy the file again"
            ) from None
        block = np.moveaxis(block, self.array.dims.index(self.dim), -1).reshape(
            -1, len(self.places)
        )
        # A code is compared in the file's precision: -999.9 is not the same in float32.
        codes = np.array(self.codes, block.dtype if block.dtype.kind == "f" else float)
        values = np.full((len(block), len(self.times)), np.nan)
        values[:, self.places] = (
            np.where(np.isin(block, codes), np.nan, block) if len(codes) else block
        )
        if not self.keep_codes and len(found := suspect_codes(values.ravel(), block.dtype)):
            code = str(block.dtype.type(values.ravel()[found[0]]))
            raise ValueError(
                f"{quote(self.name)} holds {code}, which looks like a missing-value code: give "
                f"--na-values {code} if it is one, or --keep-codes if it is a measurement"
            )
        return values

    def grid(self) -> Any:
        """A Dataset of the coordinates that do not depend on time, with their bounds."""
        coords = self.dataset.coords
        kept = [name for name in self.array.coords if self.dim not in coords[name].dims]
        kept += [
            bounds for name in kept if (bounds := coords[name].encoding.get("bounds")) in coords
        ]
        return type(self.dataset)(coords={name: coords[name].variable for name in kept})


@contextmanager
def open_cube(
    path: str | os.PathLike[str],
    variable: str | None,
    dim: str | None,
    na_values: list[str],
    keep_codes: bool,
) -> Iterator[Cube]:
    """Open the named variable, or the only one that runs along time."""
    xr = require("xarray", "xarray")
    require("netCDF4", "xarray")
    try:
        codes = [float(code) for text in na_values for code in text.split(",")]
    except ValueError:
        raise ValueError(
            f"--na-values takes numbers for a cube, not {listing(na_values)}"
        ) from None
    local = Path(path).expanduser().resolve()
    if not local.is_file():
        raise FileNotFoundError(f"{path}: no such file; check the name and the folder")
    options = {"engine": "netcdf4", "decode_coords": "all", "decode_timedelta": False}
    try:
        dataset = xr.open_dataset(local, decode_times=False, cache=False, **options)
    except OSError as error:
        raise ValueError(
            f"{path} is not a readable NetCDF file ({error.strerror}): copy it again"
        ) from None
    with dataset:
        dim = dim or _time_dim(dataset)
        if dim not in dataset.dims:
            raise ValueError(
                f"there is no dimension {quote(dim)}: --dim takes {listing(list(dataset.dims))}"
            )
        along = [
            str(n) for n, v in dataset.data_vars.items() if dim in v.dims and v.dtype.kind in "iufb"
        ]
        if not along:
            raise ValueError(
                f"no numeric variable runs along {quote(dim)}: name the time with --dim"
            )
        if variable not in along and (variable is not None or len(along) > 1):
            fault = (
                f"{quote(variable)} is no variable along {quote(dim)}"
                if variable
                else "the file has several variables"
            )
            raise ValueError(f"{fault}: --variable takes {listing(along, 30)}")
        array = dataset[variable or along[0]]
        if not array.size:
            raise ValueError(f"{quote(array.name)} is empty: name another variable with --variable")
        timeline, order = ordered_timeline(_times(xr, dataset[dim]))
        index = coarsen(timeline.labels)
        times = full_grid(index)
        places = times.get_indexer(index) if len(times) > len(index) else np.arange(len(index))
        places = places if order is None else places[np.argsort(order)]
        yield Cube(dataset, array, dim, times, places, codes, keep_codes)


def _time_dim(dataset: Any) -> str:
    found = [
        str(dim)
        for dim in dataset.dims
        if time_part(str(dim)) in ("time", "year", "date")
        or " since " in str(dataset[dim].attrs.get("units"))
    ]
    if len(found) != 1 and "time" not in found:
        raise ValueError(f"say which dimension is time: --dim takes {listing(list(dataset.dims))}")
    return "time" if "time" in found else found[0]


def _times(xr: Any, coordinate: Any) -> pd.Index:
    """The times of a dimension, also in the units "months since" and "years since"."""
    unit, since, origin = str(coordinate.attrs.get("units", "")).partition(" since ")
    numbers = coordinate.to_index()
    if since and unit.rstrip("s") in ("month", "year"):
        year, month = (int(part) for part in (*origin.split()[0].split("-"), "1")[:2])
        if unit.startswith("year"):
            return (numbers + year).rename("year")
        months = np.floor(numbers.to_numpy() + 1e-6).astype(int) + 12 * (year - 1970) + month - 1
        return pd.PeriodIndex.from_ordinals(months, freq="M")
    if since:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about falling back to cftime, which is fine here
            bare = xr.Dataset({"times": ("at", numbers.to_numpy(), coordinate.attrs)})
            return xr.DataArray(xr.decode_cf(bare)["times"].variable, dims="at").to_index()
    return numbers.rename("year") if is_years(numbers) or unit.rstrip("s") == "year" else numbers
