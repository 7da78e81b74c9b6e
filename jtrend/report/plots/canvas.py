"""Axes, colours and text that all plots share. Nothing here changes a matplotlib setting."""

from typing import Any

from ...analysis.answers import format_pvalue
from ...support.terminal import printable

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, RED, GREEN, ORANGE, PURPLE = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7"
GREY = "#7b8590"

VERBATIM = {"parse_math": False, "usetex": False}
"""Text properties under which a `$` or `_` in a user's name is only a character."""

_LONGEST_TEXT = 70


def axes(ax: Any) -> Any:
    """The user's axes, or those of a new pyplot figure."""
    from matplotlib.axes import Axes

    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7, 4), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    if not isinstance(ax, Axes):
        raise ValueError(
            f"ax must be one matplotlib Axes, not {type(ax).__name__}; "
            "give other arguments by name, such as data= or observed="
        )
    return ax


def split(ax: Any, below: bool) -> Any:
    """Give a strip below `ax`, or else its right half, to new axes on the same x axis."""
    shape = {"nrows": 2, "ncols": 1, "height_ratios": (3, 1), "hspace": 0.06}
    shape = shape if below else {"nrows": 1, "ncols": 2}
    if (place := ax.get_subplotspec()) is not None:
        kept, given = place.subgridspec(**shape)
        ax.set_subplotspec(kept)
        other = ax.figure.add_subplot(given, sharex=ax)
    else:
        box = ax.get_position()
        given, _, kept = box.splity(0.24, 0.28) if below else box.splitx(0.45, 0.55)[::-1]
        ax.set_position(kept)
        other = ax.figure.add_axes(given.bounds, sharex=ax)
    for side in ("top", "right"):
        other.spines[side].set_visible(ax.spines[side].get_visible())
    return other


def strip_below(ax: Any) -> Any:
    """New axes under `ax`, which take over the labels of its x axis."""
    strip = split(ax, below=True)
    strip.set_xlabel(ax.get_xlabel(), **VERBATIM)
    for label in strip.get_xticklabels():
        label.set(**VERBATIM)
    ax.set_xlabel("")
    ax.tick_params(labelbottom=False)
    return strip


def shortened(value: object, longest: int = _LONGEST_TEXT) -> str:
    """`value` as one line that fits a plot."""
    text = printable(value)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def caption(ax: Any, *, title: str = "", x: str = "", y: str = "") -> None:
    """Set the title and the axis labels that are given."""
    if title:
        ax.set_title(shortened(title[0].upper() + title[1:]), fontsize="medium", **VERBATIM)
    if x:
        ax.set_xlabel(shortened(x), **VERBATIM)
    if y:
        ax.set_ylabel(shortened(y, 36), **VERBATIM)


def legend(ax: Any, **options: Any) -> None:
    """A legend of the labelled artists, if there are any."""
    if ax.get_legend_handles_labels()[0]:
        style = {"fontsize": "small", "framealpha": 0.85, "edgecolor": "none"}
        for text in ax.legend(**style | options).get_texts():
            text.set(**VERBATIM)


def legend_on_top(ax: Any, columns: int = 2) -> None:
    """A legend in a margin above the data, which it therefore never hides."""
    rows = -(-len(ax.get_legend_handles_labels()[0]) // columns)
    (left, _), (_, top) = ax.dataLim.get_points()
    ax.update_datalim([(left, top + 0.13 * rows * ax.dataLim.height)])
    ax.autoscale_view()
    legend(ax, loc="upper center", ncols=columns, borderaxespad=0.1, columnspacing=1.2)


def heading(result: Any) -> str:
    """A result's title, with its p-value or the reason why it has no answer."""
    if result.status:
        return f"{result.title}: {result.reason}"
    pvalue = getattr(result, "pvalue", None)
    return result.title if pvalue is None else f"{result.title}, {format_pvalue(float(pvalue))}"
