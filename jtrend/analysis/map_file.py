"""A NetCDF file of maps, written block by block."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..engine.conversions import attributes
from ..io.cubes.netcdf import Cube
from ..support.extras import require
from .settings import Settings

_MEANINGS = {
    "slope": "Sen's slope",
    "low": "lower end of the interval for the slope",
    "high": "upper end of the interval for the slope",
    "intercept": "value of Sen's line at time 0",
    "statistic": "test statistic",
    "pvalue": "p-value",
    "adjusted_pvalue": "p-value of the trend, adjusted for the number of cells tested",
    "significant": "1 where the adjusted p-value is at most alpha",
    "trend": "direction of the trend where it is significant",
    "n": "number of values",
    "status": "why a cell has no answer",
    "source": "how the p-value was obtained",
    "time": "last time before the break; dates are decimal years",
    "shift": "mean after the break less the mean before it",
}
_DIRECTIONS = {
    "flag_values": np.array([-1, 0, 1], np.int8),
    "flag_meanings": "decreasing no_trend increasing",
}


class MapFile:
    """Variables on the cube's grid, each created when it is first written."""

    def __init__(self, file: Any, cube: Cube, shared: dict[str, str]) -> None:
        self._file, self._cube, self._shared = file, cube, shared
        self._names: list[str] = []
        self.unit = ""

    def write(self, name: str, box: tuple[slice, ...], values: np.ndarray) -> None:
        if name not in self._names:
            if name in self._file.variables:
                raise ValueError(
                    f"the cube has a coordinate named {name!r}, like a result: rename it"
                )
            fill = np.nan if values.dtype.kind == "f" else False
            variable = self._file.createVariable(
                name, values.dtype, self._cube.dims, fill_value=fill
            )
            variable.set_auto_mask(False)
            kind = name if name in _MEANINGS else name.rpartition("_")[2]
            flags = _DIRECTIONS if name == "trend" else attributes(kind)
            variable.setncatts({"long_name": _MEANINGS[kind], **flags, **self._shared})
            self._names.append(name)
        self._file[name][box or ...] = values.reshape([side.stop - side.start for side in box])

    def read(self, name: str, box: tuple[slice, ...]) -> np.ndarray:
        return np.ravel(self._file[name][box or ...])

    def describe(self, test: str) -> None:
        """Record what is known only once every cell has been tested."""
        self._file.setncattr("test", test)
        units = f"{self._cube.array.attrs.get('units', '1')} per {self.unit}".removeprefix("1 ")
        for name in self._names:
            if self.unit and name.rpartition("_")[2] in ("slope", "low", "high"):
                self._file[name].setncattr("units", units)


@contextmanager
def create_maps(path: Path, cube: Cube, settings: Settings) -> Iterator[MapFile]:
    """A new file with the cube's coordinates and map projection, and the analysis' settings."""
    grid = cube.grid()
    grid.attrs = {
        "title": f"Trends of {cube.name}",
        "source": f"jtrend {__version__}",
        "period": f"{cube.times[0]} to {cube.times[-1]}",
        "dependence": settings.dependence,
        "alpha": settings.alpha,
        "adjustment": settings.adjust,
        "seed": str(settings.key),
    }
    grid.to_netcdf(path, engine="netcdf4")
    mapping = cube.array.encoding.get("grid_mapping", "")
    auxiliary = [
        str(name)
        for name in cube.array.coords
        if name in grid.coords and name not in (*cube.dims, mapping)
    ]
    shared = {"coordinates": " ".join(auxiliary), "grid_mapping": mapping}
    with require("netCDF4", "xarray").Dataset(path, "a") as file:
        for dim, size in zip(cube.dims, cube.shape, strict=True):
            if dim not in file.dimensions:
                file.createDimension(dim, size)
        yield MapFile(file, cube, {name: value for name, value in shared.items() if value})
