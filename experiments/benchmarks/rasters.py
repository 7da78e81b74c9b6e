"""The cube of the topic `cube` as a folder of tiled GeoTIFFs, beside the same from NetCDF."""

import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import rasterio

from .cube import YEARS, check_maps, write_cube
from .harness import fresh_process, limit

COMMAND = """
from jtrend.cli.app import run
assert run(["analyze", {source!r}, "--output", {maps!r}]) == 0
"""


def write_rasters(cube: Path, folder: Path) -> None:
    folder.mkdir()
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 4_100_000)}
    storage = {"dtype": "float32", "nodata": np.nan, "tiled": True, "compress": "deflate"}
    with netCDF4.Dataset(cube) as file:
        _, height, width = file["ndvi"].shape
        for year in range(YEARS):
            path = folder / f"ndvi_{1982 + year}.tif"
            with rasterio.open(path, "w", "GTiff", width, height, 1, **place, **storage) as raster:
                raster.write(file["ndvi"][year].filled(np.nan), 1)


def run(quick: bool) -> None:
    height, width = (10, 50) if quick else (1000, 1000)
    with tempfile.TemporaryDirectory() as name:
        cube, folder = Path(name, "cube.nc"), Path(name, "scenes")
        from_cube, from_folder = Path(name, "trends.nc"), Path(name, "trends.tif")
        write_cube(cube, height, width)
        write_rasters(cube, folder)
        (netcdf, _, _), (spent, peak, _) = (
            fresh_process(COMMAND.format(source=str(source), maps=str(maps)))
            for source, maps in ((cube, from_cube), (folder, from_folder))
        )
        check_maps(from_cube)
        with netCDF4.Dataset(from_cube) as expected, rasterio.open(from_folder) as found:
            np.testing.assert_allclose(found.read(1), expected["slope"][:].filled(np.nan))
    title = f"{height * width:,} cells by {YEARS} GeoTIFFs"
    limit(f"{title}, time", spent, "s")
    limit(f"{title}, time over that from NetCDF", spent / netcdf, "times", 1.5)
    limit(f"{title}, peak memory", peak, "GB", 2)
