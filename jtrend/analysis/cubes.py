"""Maps of trends from a NetCDF cube, file to file, one block of cells at a time."""

import itertools
import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ..io.cubes.netcdf import Cube, open_cube
from ..support.files import replacing
from ..support.terminal import printable, progress_bar
from .discoveries import CONTROLLED, Tally, floor_hint
from .map_file import MapFile, create_maps
from .records import check_seasons
from .rule import split_by_rule
from .settings import SLOPES, Settings

BLOCK_VALUES = 4_000_000


def blocks(shape: tuple[int, ...], most: int) -> Iterator[tuple[slice, ...]]:
    """Boxes of at most `most` cells that cover `shape`, whole along the last axes."""
    sides = []
    for size in reversed(shape):
        sides.append(max(1, min(size, most)))
        most //= max(size, 1)
    cuts = (
        [slice(start, min(start + side, size)) for start in range(0, size, side)]
        for size, side in zip(shape, reversed(sides), strict=True)
    )
    return itertools.product(*cuts)


def analyze_cube(
    path: str | os.PathLike[str],
    output: Path,
    variable: str | None,
    dim: str | None,
    na_values: list[str],
    keep_codes: bool,
    settings: Settings,
) -> str:
    """Write the maps to `output`, and return a few lines about them."""
    with (
        open_cube(path, variable, dim, na_values, keep_codes) as cube,
        replacing(output) as scratch,
    ):
        boxes = list(blocks(cube.shape, max(1, BLOCK_VALUES // len(cube.times))))
        tally = Tally()
        leads: set[str] = set()
        with create_maps(scratch, cube, settings) as maps:
            with progress_bar("Testing", len(boxes), None) as report:
                for done, box in enumerate(boxes, 1):
                    fields = _test_block(cube, box, settings, leads, maps)
                    tally.add(fields["pvalue"])
                    for name, values in fields.items():
                        maps.write(name, box, values)
                    report(done)
            counts = _mark_discoveries(maps, boxes, tally, settings)
            maps.describe(test=" ".join(sorted(leads)))
        adjusted = tally.adjuster(settings.adjust)(np.array([tally.least]))[0]
        hint = floor_hint(tally.least, adjusted, settings.alpha, settings.n_resamples)
        return _describe(cube, counts, sorted(leads), settings, output) + hint


def _test_block(
    cube: Cube, box: tuple[slice, ...], settings: Settings, leads: set[str], maps: MapFile
) -> dict[str, np.ndarray]:
    values = cube.read(box)
    # Empty cells all get the same answer, so one of them stands for the rest.
    filled = ~np.isnan(values).all(axis=1)
    stand_in = np.where(filled, np.arange(len(values)), np.argmin(filled))
    cells, back = np.unique(stand_in, return_inverse=True)
    frame = pd.DataFrame(values[cells].T, cube.times, copy=False)
    fields: dict[str, np.ndarray] = {}
    for group in split_by_rule(frame, settings):
        check_seasons(settings, bool(group.period))
        lead, slope = group.result(group.lead), group.line()
        found = {name: getattr(slope, name) for name in ("slope", "low", "high", "intercept")}
        found |= {
            name: getattr(lead, name) for name in ("statistic", "pvalue", "n", "status", "source")
        }
        found["trend"] = np.sign(np.nan_to_num(lead.s)).astype(np.int8)
        for test in group.table_tests() if settings.tests else ():
            result = group.result(test)
            names = (
                ("slope", "low", "high") if test in SLOPES else ("statistic", "pvalue", "status")
            )
            found |= {f"{test}_{name}": getattr(result, name) for name in names}
            if hasattr(result, "mean_before"):
                times = group.timeline.coordinates[np.asarray(result.index, int)]
                found[f"{test}_time"] = np.where(result.status == 0, times, np.nan)
                found[f"{test}_shift"] = result.mean_after - result.mean_before
        for name, part in found.items():
            fields.setdefault(name, np.empty(len(cells), part.dtype))[group.rows] = part
        if (lead.status == 0).any():
            leads.add(group.lead)
            maps.unit = slope.unit
    return {name: field[back] for name, field in fields.items()}


def _mark_discoveries(
    maps: MapFile, boxes: list[tuple[slice, ...]], tally: Tally, settings: Settings
) -> dict[str, int]:
    adjust = tally.adjuster(settings.adjust)
    counts = dict.fromkeys(("tested", "unadjusted", "rising", "falling"), 0)
    for box in boxes:
        pvalue = maps.read("pvalue", box)
        adjusted = adjust(pvalue)
        significant = adjusted <= settings.alpha
        trend = maps.read("trend", box) * significant
        maps.write("adjusted_pvalue", box, adjusted)
        maps.write("significant", box, significant.astype(np.int8))
        maps.write("trend", box, trend)
        masks = (~np.isnan(pvalue), pvalue <= settings.alpha, trend > 0, trend < 0)
        for name, mask in zip(counts, masks, strict=True):
            counts[name] += int(mask.sum())
    return counts


def _describe(
    cube: Cube, counts: dict[str, int], leads: list[str], settings: Settings, output: Path
) -> str:
    level = f"{100 * settings.alpha:.6g}%"
    lines = [
        f"{cube.name}: {counts['tested']:,} of {math.prod(cube.shape):,} cells tested over "
        f"{len(cube.times):,} times ({', '.join(leads) or 'see status for the cause'}).",
        f"  {counts['rising']:,} increasing and {counts['falling']:,} decreasing with "
        f"{CONTROLLED[settings.adjust]} held to {level}; {counts['unadjusted']:,} have a p-value "
        f"of at most {settings.alpha:g} on their own.",
        f"  The maps are in {output}.",
    ]
    return "\n".join(map(printable, lines))
