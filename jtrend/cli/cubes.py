"""The options of `jtrend analyze` for cubes, their checks, and the run.

A command takes `cube: CubeOptions` and is decorated with `@with_cube_options`.
"""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options_group import given_options, with_options
from .outputs import emit
from .reading import ReaderOptions

if TYPE_CHECKING:
    import pandas as pd

    from ..analysis.settings import Settings

_NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")


def _option(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(
        *names, help=text, metavar=metavar, show_default=False, rich_help_panel="Cubes"
    )


def is_cube(file: str | None) -> bool:
    if file is None:
        return False
    path = Path(file).expanduser()
    if path.suffix.lower() in _NETCDF_SUFFIXES or not path.is_file():
        return path.suffix.lower() in _NETCDF_SUFFIXES
    with path.open("rb") as opened:
        return opened.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def holds_maps(output: Path | None) -> bool:
    return output is not None and output.suffix.lower() in _NETCDF_SUFFIXES


@dataclasses.dataclass(frozen=True)
class CubeOptions:
    variable: Annotated[str | None, _option("The variable to test.", "NAME")] = None
    dim: Annotated[str | None, _option("Its time dimension.", "NAME")] = None

    def refuse(self) -> None:
        if given := given_options(self):
            raise ValueError(f"{given[0]} is for NetCDF files: use --columns and --time")

    def run(
        self,
        file: str,
        reader: ReaderOptions,
        settings: "Settings",
        format: str | None,
        output: Path | None,
        report: Path | None,
    ) -> "pd.DataFrame | None":
        from ..analysis.cubes import analyze_cube

        if output is None or not holds_maps(output):
            raise ValueError("the results for a cube are maps: give --output trends.nc")
        codes = reader.na_values or []
        found = analyze_cube(
            file, output, self.variable, self.dim, codes, reader.keep_codes, settings
        )
        emit(found, None)
        return None


def with_cube_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer one option for each field in place of the command's `cube` parameter."""
    return with_options(command, "cube", CubeOptions)
