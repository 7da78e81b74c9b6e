"""`jtrend analyze`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...support.terminal import printable
from ..options import Alpha, Seed, checked_format
from ..outputs import check_outputs, emit
from ..reading import ReaderOptions, with_reader_options

if TYPE_CHECKING:
    from ...analysis.outcome import Analysis

_NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
_MOST_WARNINGS = 20
_CUBES = "NetCDF cubes"


@with_reader_options
def command(
    file: Annotated[
        str | None,
        typer.Argument(
            help="A table, a NetCDF cube, or - for standard input.",
            metavar="FILE",
            show_default=False,
        ),
    ] = None,
    example: Annotated[
        str | None, typer.Option(help="Bundled data: ozone, nile or nottem.", metavar="NAME")
    ] = None,
    tests: Annotated[
        list[str] | None,
        typer.Option(help="The tests of the table, by function name, or all.", metavar="A,B"),
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(help="table, json or csv; by default as --output ends.", metavar="NAME"),
    ] = None,
    summary: Annotated[
        bool, typer.Option("--summary", help="Only the plain answers, one for each series.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write the results to this file.", metavar="FILE"),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(help="Also write an HTML page with plots.", metavar="FILE")
    ] = None,
    period: Annotated[
        int | None,
        typer.Option(
            help="Seasons per cycle, if the dates imply none; 1 ignores seasons.", metavar="N"
        ),
    ] = None,
    dependence: Annotated[
        str,
        typer.Option(
            help="The noise allowed for: ar1, none, or auto (ar1 from 20 values).", metavar="NAME"
        ),
    ] = "auto",
    alpha: Alpha = 0.05,
    adjust: Annotated[
        str, typer.Option(help="The adjustment for many series: bh, by or holm.", metavar="NAME")
    ] = "bh",
    n_resamples: Annotated[
        int | None, typer.Option(help="The draws behind a simulated p-value.", metavar="N")
    ] = None,
    seed: Seed = 0,
    variable: Annotated[
        str | None,
        typer.Option(help="The variable to test.", metavar="NAME", rich_help_panel=_CUBES),
    ] = None,
    dim: Annotated[
        str | None, typer.Option(help="Its time dimension.", metavar="NAME", rich_help_panel=_CUBES)
    ] = None,
    *,
    reader: ReaderOptions,
) -> None:
    """Say for each series whether it has a trend or a break."""
    format = None if format is None else checked_format(format)
    output = None if str(output) == "-" else output
    check_outputs(file, output=output, report=report)
    if file is not None and example is None and _is_netcdf(file):
        given = {"--format": format, "--summary": summary, "--report": report}
        unused = [option for option, value in given.items() if value]
        unused += [o for o in reader.given() if o not in ("--na-values", "--keep-codes")]
        if unused:
            raise ValueError(f"{unused[0]} is for tables: leave it out with a NetCDF file")
        if output is None or output.suffix.lower() in (".csv", ".json", ".txt", ".html"):
            raise ValueError("the results for a cube are maps: give --output trends.nc")
        from ...analysis.cubes import analyze_cube
        from ...analysis.settings import make_settings

        settings = make_settings(tests, period, dependence, alpha, adjust, n_resamples, seed)
        codes = reader.na_values or []
        return emit(
            analyze_cube(file, output, variable, dim, codes, reader.keep_codes, settings), None
        )
    if variable or dim:
        raise ValueError("--variable and --dim are for NetCDF files: use --columns and --time")
    suffix = output.suffix.lower() if output else ""
    if format is None and suffix in (*_NETCDF_SUFFIXES, ".xlsx", ".html"):
        raise ValueError(
            "--output takes a .txt, .csv or .json file for a table; --report writes HTML"
        )
    frame = reader.read(file, example)

    from ...analysis.records import analyze_frame
    from ...analysis.settings import make_settings

    settings = make_settings(tests, period, dependence, alpha, adjust, n_resamples, seed)
    source = example or ("standard input" if file == "-" else Path(str(file)).name)
    analysis = analyze_frame(frame, settings, source)
    format = format or (suffix[1:] if suffix in (".json", ".csv") else "table")
    emit(_formatted(analysis, format, summary), output)
    if format != "table" or output:
        _warn(analysis)
    if report:
        analysis.write_report(report)


def _is_netcdf(file: str) -> bool:
    path = Path(file).expanduser()
    if path.suffix.lower() in _NETCDF_SUFFIXES or not path.is_file():
        return path.suffix.lower() in _NETCDF_SUFFIXES
    from ...io.text.source import NETCDF_MARKS

    with path.open("rb") as opened:
        return opened.read(4) in NETCDF_MARKS


def _formatted(analysis: "Analysis", format: str, summary: bool) -> str:
    from ...report import exports, text

    if format == "table":
        table = None if summary else analysis.table
        return text.render(list(analysis.answers.values()), table, analysis.settings)
    records = analysis.summary_records() if summary else analysis.to_records()
    return exports.to_json(records) if format == "json" else exports.to_csv(records)


def _warn(analysis: "Analysis") -> None:
    lines = [f"{a.series}: {text}" for a in analysis.answers.values() for text in a.warnings]
    for line in lines[:_MOST_WARNINGS]:
        print(f"warning: {printable(line)}", file=sys.stderr)
    if len(lines) > _MOST_WARNINGS:
        print(f"{len(lines) - _MOST_WARNINGS:,} more warnings: see --summary", file=sys.stderr)
