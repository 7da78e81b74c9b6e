"""Telling the kinds of gridded files apart, without loading their libraries."""

import os
from pathlib import Path

RASTER_DRIVERS = {
    ".tif": "GTiff",
    ".tiff": "GTiff",
    ".gtiff": "GTiff",
    ".img": "HFA",
    ".jp2": "JP2OpenJPEG",
}
_WRITTEN = {
    **dict.fromkeys((".nc", ".nc4", ".cdf", ".netcdf"), "netcdf"),
    **dict.fromkeys((".tif", ".tiff", ".gtiff"), "raster"),
    ".zarr": "zarr",
}
_MARKS = {
    **dict.fromkeys((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"), "netcdf"),
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), "raster"),
}


def is_zarr_store(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def output_kind(path: str | os.PathLike[str]) -> str | None:
    """The format that a name asks for: "netcdf", "zarr" or "raster"; None for any other."""
    return _WRITTEN.get(Path(path).suffix.lower())


def input_kind(file: str | os.PathLike[str]) -> str | None:
    """The same for a file or folder to be read; None for a table."""
    path = Path(file).expanduser()
    if path.is_dir():
        return "zarr" if is_zarr_store(path) or output_kind(path) == "zarr" else "raster"
    kind = "raster" if path.suffix.lower() in RASTER_DRIVERS else output_kind(path)
    if kind or not path.is_file():
        return kind
    with path.open("rb") as opened:
        return _MARKS.get(opened.read(4))
