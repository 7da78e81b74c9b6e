"""The pictures of the HTML report.

They leave out the names of series, which the page sets in fonts that have every script.
"""

import base64
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..analysis.answers import Answer
from ..analysis.outcome import Analysis
from ..analysis.settings import needs_seasons
from ..changepoint import pettitt
from .plots.breaks import draw_break
from .plots.canvas import BLUE, GREY, caption, legend_on_top
from .plots.record import Record
from .plots.trends import draw_line


class Picture(NamedTuple):
    """An image as a data URI, and what it shows."""

    source: str
    caption: str


def _picture(draw: Callable[[Any], None], text: str) -> Picture:
    # A bare Figure belongs to no backend, and so opens no window.
    figure = Figure(figsize=(5.2, 3.3), layout="constrained")
    ax = figure.add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    draw(ax)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=180, metadata={"Software": None})
    return Picture(f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}", text)


def _record(analysis: Analysis, answer: Answer, adjusted: bool) -> tuple[Record, str]:
    series = analysis.series(answer.series, adjusted)
    text = "The series" + " without its seasonal cycle" * (adjusted and answer.cycle_share > 0)
    return Record.of(series, series.index), text


def series_pictures(analysis: Analysis, answer: Answer) -> Iterator[Picture]:
    """The trend of one series and, if it is significant, its break."""
    # The line belongs to the values from which the slope was estimated.
    record, text = _record(analysis, answer, not (answer.status or needs_seasons(answer.test)))
    if answer.status:
        if len(record.present):
            yield _picture(record.draw, f"{text}.")
        return
    slopes = answer.slope, answer.low, answer.high
    line: dict[str, Any] = {"slopes": slopes, "label": "Sen's line", "confidence": 1 - answer.alpha}
    yield _picture(partial(draw_line, record=record, **line), f"{text}, with its trend.")
    if answer.has_break:
        record, text = _record(analysis, answer, adjusted=True)
        found = pettitt(record.values, path=True, method="classic")
        text += ", with its likeliest break. Below is Pettitt's path, whose peak marks the break."
        yield _picture(partial(draw_break, record=record, found=found), text)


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

    return _picture(draw, "The p-values of all series. Real trends pile up on the left.")
