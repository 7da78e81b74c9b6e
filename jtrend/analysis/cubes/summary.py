"""The plain answer for a cube."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...engine.status import Status
from ...io.cubes.boxes import Box, box_shape
from ...io.cubes.cube import Cube
from ...trend.field.significance import FieldResult
from ..answers import format_number, format_pvalue
from ..discoveries import CONTROLLED
from ..settings import Settings

MOST_SLOPES = 500_000
MOST_ACROSS = 600
_SKETCHED = ("slope", "adjusted_pvalue", "pvalue", "n")


class Survey:
    """What the answer and the report need to know of the maps, gathered box by box.

    Attributes:
        cells, area: Of each class of cell, such as "tested" and "rising".
        steps: A sketch holds every so-many-th cell along each axis.
    """

    def __init__(self, cube: Cube, alpha: float) -> None:
        self._stack, self._alpha, self._stride = cube.stack, alpha, 1
        self._sample: np.ndarray = np.empty((2, 0))
        self.cells: Counter[str] = Counter()
        self.area: dict[str, float] = {}
        self.statuses: Counter[int] = Counter()
        self.steps = tuple(-(-size // MOST_ACROSS) for size in cube.stack.shape)
        self.has_sketches = sum(size > 1 for size in cube.stack.shape) == 2
        self._sketches: dict[str, np.ndarray] = {}

    def add(self, box: Box, maps: dict[str, np.ndarray], areas: np.ndarray) -> None:
        classes = {
            "tested": ~np.isnan(maps["pvalue"]),
            "alone": maps["pvalue"] <= self._alpha,
            "rising": maps["trend"] > 0,
            "falling": maps["trend"] < 0,
        }
        for name, members in classes.items():
            self.cells[name] += int(np.count_nonzero(members))
            self.area[name] = self.area.get(name, 0) + float(areas[members].sum())
        self.statuses.update(dict(enumerate(np.bincount(maps["status"]).tolist())))
        kept = np.flatnonzero(classes["tested"] & np.isfinite(maps["slope"]))[:: self._stride]
        self._sample = np.hstack([self._sample, [maps["slope"][kept], areas[kept]]])
        while self._sample.shape[1] > MOST_SLOPES:
            self._sample, self._stride = self._sample[:, ::2], 2 * self._stride
        if self.has_sketches:
            self._sketch(box, maps)

    def _sketch(self, box: Box, maps: dict[str, np.ndarray]) -> None:
        sides = list(zip(box, self.steps, strict=True))
        taken = tuple(slice(-side.start % step, None, step) for side, step in sides)
        put = tuple(slice(-(-side.start // step), -(-side.stop // step)) for side, step in sides)
        shape = [-(-size // step) for size, step in zip(self._stack.shape, self.steps, strict=True)]
        for name in maps.keys() & _SKETCHED:
            if name not in self._sketches:
                self._sketches[name] = np.empty(shape)
            self._sketches[name][put] = maps[name].reshape(box_shape(box))[taken]

    def sketches(self) -> Any:
        """A Dataset of the thinned maps; None unless the grid has rows and columns."""
        if not self.has_sketches:
            return None
        dims, grid = self._stack.dims, self._stack.grid
        thinned = {dim: slice(None, None, step) for dim, step in zip(dims, self.steps, strict=True)}
        grid = grid.isel(thinned, missing_dims="ignore")
        return grid.assign({name: (dims, values) for name, values in self._sketches.items()})

    @property
    def slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """The slopes of the tested cells, or of an even sample of them, and their areas."""
        return self._sample[0], self._sample[1]

    def share(self, name: str) -> float:
        """A class's share of the tested area."""
        return self.area[name] / self.area["tested"]


def percent(share: float) -> str:
    """A share in words that never round some to none or to all."""
    if 0 < share < 0.001 or 0.999 < share < 1 - 1e-9:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{share:.1%}" if 0 < share < 0.1 or 0.99 < share < 1 - 1e-9 else f"{share:.0%}"


def _time(times: pd.Index, position: int) -> str:
    label = times[position]
    return f"{label:g}" if isinstance(label, float) else str(label).removesuffix(" 00:00:00")


@dataclass(frozen=True)
class MapAnswer:
    """`units` are the slope's; `weighted` says that cells count by their true area."""

    cube: Cube
    settings: Settings
    survey: Survey
    methods: tuple[tuple[str, str], ...]
    units: str
    weighted: bool
    field: FieldResult | None
    hint: str

    @property
    def _whole(self) -> str:
        is_grid = self.weighted or len(self.cube.stack.dims) > 1
        return "the tested area" if is_grid else "the network"

    @property
    def headline(self) -> str:
        survey, level = self.survey, f"{100 * self.settings.alpha:.6g}%"
        if not survey.cells["tested"]:
            return "No cell could be tested."
        control = f"with {CONTROLLED[self.settings.adjust]} held to {level}"
        if not survey.cells["rising"] + survey.cells["falling"]:
            return f"No cell shows a trend, {control}."
        rising, falling = (percent(survey.share(name)) for name in ("rising", "falling"))
        shares = f"rising on {rising} of {self._whole} and falling on {falling}"
        return f"Significantly {shares}, {control}."

    @property
    def sentences(self) -> list[str]:
        """What follows the headline."""
        if not self.survey.cells["tested"]:
            return [self._extent()]
        every = (self._typical(), self._whole_map(), self._counts(), self._extent())
        return [sentence for sentence in every if sentence]

    def _typical(self) -> str:
        slopes, areas = self.survey.slopes
        if not len(slopes):
            return ""
        quartiles = np.quantile(slopes, [0.25, 0.5, 0.75], weights=areas, method="inverted_cdf")
        # All are rounded alike, to three digits of the largest.
        digits = 2 - math.floor(math.log10(np.abs(quartiles).max() or 1))
        low, median, high = (format_number(round(float(each), digits)) for each in quartiles)
        up, down = (percent(areas[side].sum() / areas.sum()) for side in (slopes > 0, slopes < 0))
        return (
            f"The typical slope is {median} {self.units}; half of {self._whole} lies between "
            f"{low} and {high}. Significant or not, {up} slopes up and {down} down."
        )

    def _whole_map(self) -> str:
        field, alpha = self.field, self.settings.alpha
        if field is None:
            return ""
        if np.isnan(field.pvalue):
            return "The series are too short to test the map as a whole."
        verdict = "shows more trend than" if field.pvalue <= alpha else "shows no more trend than"
        reach = np.quantile(field.null_shares, 1 - alpha)
        return (
            f"The map as a whole {verdict} chance would ({format_pvalue(field.pvalue, alpha)}): "
            f"{percent(field.share)} of {self._whole} stands out, and chance reaches "
            f"{percent(reach)} in {100 * alpha:.6g}% of maps."
        )

    def _counts(self) -> str:
        cells, alpha = self.survey.cells, self.settings.alpha
        return (
            f"Cells: {cells['rising']:,} increasing and {cells['falling']:,} decreasing; "
            f"{cells['alone']:,} have a p-value of at most {alpha:g} on their own, where chance "
            f"gives about {alpha * cells['tested']:,.0f}.{self.hint}"
        )

    def _extent(self) -> str:
        times, survey = self.cube.times, self.survey
        noises = {"none": "taking the values as independent", "ar1": "allowing for autocorrelation"}
        tests = "; ".join(
            f"{lead}, {noises.get(noise, f'allowing for {noise} noise')}"
            for lead, noise in self.methods
        )
        left = [
            f"{count:,} where {Status(status).reason}"
            for status, count in survey.statuses.most_common()
            if status and count
        ]
        return (
            f"{survey.cells['tested']:,} of {math.prod(self.cube.stack.shape):,} cells tested over "
            f"{len(times):,} times, {_time(times, 0)} to {_time(times, -1)}"
            + (f" ({tests})." if tests else ".")
            + (f" Left out: {', '.join(left)}." if left else "")
        )
