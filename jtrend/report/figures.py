"""The pictures of the HTML report.

They leave out the names of series, which the page sets in fonts that have every script.
"""

import base64
import dataclasses
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..analysis.answers import Answer
from ..analysis.outcome import Analysis
from ..analysis.settings import BREAK_SEARCH, needs_seasons
from ..engine.limit_marks import censoring_of
from .plots.canvas import BLUE, GREY, caption, legend_on_top
from .plots.pieces import draw_pieces
from .plots.record import Record, with_record
from .plots.trends import draw_line


class Picture(NamedTuple):
    """An image as a data URI, and what it shows."""

    source: str
    caption: str


def picture(draw: Callable[[Any], None], text: str) -> Picture:
    # A bare Figure belongs to no backend, and so opens no window.
    figure = Figure(figsize=(5.2, 3.3), layout="constrained")
    ax = figure.add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    draw(ax)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=180, metadata={"Software": None})
    return Picture(f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}", text)


def series_pictures(analysis: Analysis, answer: Answer) -> Iterator[Picture]:
    """The trend of one series and, if it has any, its breaks."""
    series = analysis.series(answer.series)
    record = Record.of(series, series.index, signs=censoring_of(series))
    if answer.status:
        if len(record.present):
            yield picture(record.draw, "The series.")
        return
    whole = "The series without its seasonal cycle" if answer.cycle_share > 0 else "The series"
    if not needs_seasons(answer.test):  # the line belongs to the values that it was fitted to
        record = _record(analysis.result(answer.series, answer.test))
    slopes = answer.slope, answer.low, answer.high
    draw = partial(
        draw_line, record=record, slopes=slopes, label="Sen's line", confidence=answer.confidence
    )
    yield picture(draw, f"{'The series' if needs_seasons(answer.test) else whole}, with its trend.")
    if answer.has_break:
        found = analysis.result(answer.series, BREAK_SEARCH)
        draw = partial(draw_pieces, record=_record(found), found=found)
        yield picture(draw, f"{whole}, in straight pieces. A band shows how sure a date is.")


def _record(result: Any) -> Record:
    return dataclasses.replace(with_record(result, None, None)[1], name="")


def pvalue_picture(answers: list[Answer]) -> Picture:
    """A histogram of the tested series' p-values."""
    pvalues, bins = [answer.pvalue for answer in answers if not answer.status], 20

    def draw(ax: Any) -> None:
        ax.hist(pvalues, np.linspace(0, 1, bins + 1), color=BLUE, rwidth=0.92)
        even = [len(pvalues) / bins] * 2
        ax.plot((0, 1), even, "--", color=GREY, label="expected without any trend")
        ax.locator_params(axis="y", integer=True)
        caption(ax, x="p-value", y="series")
        legend_on_top(ax)

    return picture(draw, "The p-values of all series. Real trends pile up on the left.")
