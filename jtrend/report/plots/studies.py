"""Power curves and calibrations."""

from typing import Any

import numpy as np

from ...engine.batch import as_floats
from ...study.penalty import PUBLISHED_PENALTY
from .canvas import BLUE, GREY, RED, axes, caption, legend, legend_on_top, shortened


def plot_power(result: Any, ax: Any, *, x: Any = None, label: Any = None) -> Any:
    """Power, give or take two standard errors, against `x` or else each trend's rise.

    The curve runs along the last axis of the stack on which the rise changes. Any other axes give
    further curves, and `label` may name each. Calls on the same axes add to one picture.
    """
    rise, power, stderr = (np.atleast_1d(f) for f in (result.rise, result.power, result.stderr))
    changing = [
        axis for axis in range(rise.ndim) if not np.allclose(np.ptp(rise, axis), 0, 0, 1e-12)
    ]
    axis = changing[-1] if changing else 0
    rise, power, stderr = (
        np.moveaxis(f, axis, -1).reshape(-1, f.shape[axis]) for f in (rise, power, stderr)
    )
    name = "rise of the trend, first to last"
    if x is not None:
        rise, name = np.asarray(as_floats(x, "x")), ""
        if rise.shape != power.shape[1:]:
            raise ValueError(f"x must hold one number for each of the {power.shape[1]} trends")
    elif not changing and power.shape[1] > 1:
        rise, name = np.arange(power.shape[1]), "position in the result"
    if isinstance(label, list | tuple):
        labels = list(label)
    else:
        stem = result.test.strip("_<>") if label is None else label
        labels = [f"{stem} {row}" if len(power) > 1 else stem for row in range(len(power))]
    if len(labels) != len(power):
        raise ValueError(f"label must be one name, or one for each of the {len(power)} curves")

    ax = axes(ax)
    for places, rates, errors, text in zip(
        np.broadcast_to(rise, power.shape), power, stderr, labels, strict=True
    ):
        order = np.argsort(places)
        curve = places[order], rates[order], 2 * errors[order]
        ax.errorbar(*curve, fmt="o-", ms=3.5, elinewidth=1, label=shortened(text, 40))
    ax.axhline(result.alpha, color=GREY, lw=0.8, ls="--")
    ax.set_ylim(0, 1.02)
    title = f"Power at {100 * result.alpha:.6g}%, n = {np.ravel(result.n)[0]}, {result.noise} noise"
    # Curves under different conditions have no common title.
    caption(ax, title=title if ax.get_title() in ("", title) else "Power", x=name, y="power")
    legend(ax)
    return ax


def plot_penalty(result: Any, ax: Any) -> Any:
    """The optimiser's path to the penalty."""
    ax = axes(ax)
    ax.plot(result.path, ".-", color=GREY, lw=0.9, ms=4)
    tuned = f"calibrated {result.penalty:.2g}: power {result.power:.3f}"
    published = f"published {PUBLISHED_PENALTY}: power {result.baseline_power:.3f}"
    ends = 0, len(result.path) - 1
    ax.plot(ends, [result.penalty] * 2, color=BLUE, lw=2, label=tuned)
    ax.plot(ends, [PUBLISHED_PENALTY] * 2, "--", color=RED, lw=1.2, label=published)
    ax.locator_params(axis="x", integer=True)
    legend_on_top(ax)
    caption(ax, title=result.title, x="step of the optimiser", y="penalty")
    return ax


def plot_weights(result: Any, ax: Any) -> Any:
    """The calibrated weights beside equal ones."""
    ax, ranks = axes(ax), np.arange(1, len(result.weights) + 1)
    ax.bar(ranks, result.weights, color=BLUE, label=f"calibrated: power {result.power:.3f}")
    equal = f"equal: power {result.baseline_power:.3f}"
    ax.plot((0.5, len(ranks) + 0.5), (1, 1), "--", color=RED, lw=1.2, label=equal)
    ax.locator_params(axis="x", integer=True)
    legend_on_top(ax)
    caption(ax, title=result.title, x="rank in the window, from the smallest", y="weight")
    return ax
