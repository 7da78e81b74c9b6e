"""What `find_breaks` says of one series, as plain values and in words."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..changepoint.pieces.dating import Kind

FormatNumber = Callable[..., str]
"""`format_number(value, digits=3)`."""

# A piece is flat if its slope is within this many errors of 0, or it covers so little of the range.
_FLAT_ERRORS, _FLAT_SHARE = 2, 0.03
# A fit that is worse by fewer noise variances than this is not ruled out.
_AS_GOOD = 4
_MOST_TOLD = 3


@dataclass(frozen=True)
class Break:
    """One break in a record.

    Attributes:
        time: The last time before the break.
        low, high: The interval for that time.
        kind: "step", "bend" or "both".
        jump: The later piece less the earlier, at the break.
        slope_before, slope_after: Of the pieces on either side, per unit of time.
        mean_before, mean_after: Of the values in those pieces.
        strength: The sum of squares that the break explains, in variances of the noise.
    """

    time: Any
    low: Any
    high: Any
    kind: str
    jump: float
    slope_before: float
    slope_after: float
    mean_before: float
    mean_after: float
    strength: float

    @property
    def slope_change(self) -> float:
        """The later slope less the earlier."""
        return self.slope_after - self.slope_before


@dataclass(frozen=True)
class Story:
    """A record's breaks, in the order of time.

    Attributes:
        pvalue: Of "no break"; NaN if the record could not be searched.
        flat: For each piece, whether it shows no slope.
        step_time: In a record without breaks, the last time before a step that fits about as well
            as its line, or better; otherwise None.
    """

    pvalue: float = math.nan
    breaks: tuple[Break, ...] = ()
    flat: tuple[bool, ...] = ()
    step_time: Any = None

    @property
    def strongest(self) -> Break | None:
        """The break that explains most, if there is any."""
        return max(self.breaks, key=lambda each: each.strength, default=None)


def story_of(found: Any, place: Any, label: Callable[[int], Any]) -> Story:
    """The story of the series at `place` in a result; `()` if the result is of one series.

    The series was given in the order of time, and `label` gives the time of a position in it.
    """
    if found.status[place]:
        return Story()
    count, pvalue = int(found.count[place]), float(found.pvalue[place])
    if not count:
        as_good = found.step_advantage[place] > -_AS_GOOD
        return Story(pvalue, step_time=label(int(found.step_index[place])) if as_good else None)

    slope, mean, index = found.slope[place], found.mean[place], found.index[place]
    breaks = tuple(
        Break(
            time=label(int(index[i])),
            low=label(int(found.index_low[place][i])),
            high=label(int(found.index_high[place][i])),
            kind=Kind(int(found.kind_code[place][i])).name.lower(),
            jump=float(found.jump[place][i]),
            slope_before=float(slope[i]),
            slope_after=float(slope[i + 1]),
            mean_before=float(mean[i]),
            mean_after=float(mean[i + 1]),
            strength=float(found.strength[place][i]),
        )
        for i in range(count)
    )
    fit = np.asarray(found.fit[place])
    covered = [np.nanmax(piece) - np.nanmin(piece) for piece in np.split(fit, index[:count] + 1)]
    slight = np.array(covered) <= _FLAT_SHARE * (np.nanmax(fit) - np.nanmin(fit))
    unsure = (np.abs(slope) <= _FLAT_ERRORS * found.slope_stderr[place])[: count + 1]
    flat = (slight | unsure).tolist()
    for i, each in enumerate(breaks):
        if each.kind == "bend" and flat[i] and flat[i + 1]:  # a bend has a slope on some side
            flat[i + int(abs(each.slope_after) > abs(each.slope_before))] = False
    return Story(pvalue, breaks, tuple(flat))


def _course(slope: float, flat: bool, unit: str, number: FormatNumber) -> str:
    if flat:
        return "flat"
    return f"{'rising' if slope > 0 else 'falling'} by {number(abs(slope))} per {unit}"


def _levels(found: Break, number: FormatNumber) -> tuple[str, str]:
    """The two means, in enough digits to show their difference."""
    size = max(abs(found.mean_before), abs(found.mean_after))
    change = abs(found.mean_after - found.mean_before)
    digits = 3 + (int(math.log10(size / change)) if 0 < change < size else 0)
    return number(found.mean_before, digits), number(found.mean_after, digits)


def course_of(story: Story, unit: str, number: FormatNumber) -> str:
    """What the record did, such as "flat until 1975, then rising by 0.02 per year".

    Of more than three breaks, only the strongest is told.
    """
    told = list(enumerate(story.breaks))
    if len(told) > _MOST_TOLD:
        told = [(i, each) for i, each in told if each is story.strongest]
    words = ""
    for i, each in told:
        flat_before, flat_after = story.flat[i : i + 2]
        level_before, level_after = _levels(each, number)
        both_flat = flat_before and flat_after
        if not words:
            words = _course(each.slope_before, flat_before, unit, number)
            if both_flat:
                words += f" at {level_before}"
        after = _course(each.slope_after, flat_after, unit, number)
        if both_flat:
            after = (
                f"a step {'up' if each.mean_after > each.mean_before else 'down'} to {level_after}"
            )
        elif each.kind != "bend":
            step = f"a step {'up' if each.jump > 0 else 'down'} of {number(abs(each.jump))}"
            after = f"{step} and {after}"
        words += f" until {each.time}, then {after}"
    return words


def sentence_of(
    story: Story, *, unit: str, pvalue: str, has_trend: bool, number: FormatNumber
) -> str:
    """The plain answer's words on breaks.

    Args:
        pvalue: The story's p-value as text, such as "p = 0.02".
        has_trend: Whether the answer reports a significant trend.
    """
    if math.isnan(story.pvalue):
        return ""
    strongest, count = story.strongest, len(story.breaks)
    if strongest is None:
        if not has_trend:
            return f"No significant break ({pvalue})."
        if story.step_time is None:
            return f"No significant break in the trend ({pvalue})."
        return (
            f"No significant break in the trend ({pvalue}), but a steady change and one step "
            f"after {story.step_time} cannot be told apart."
        )
    course = course_of(story, unit, number)
    if count > _MOST_TOLD:
        text = f"{count} breaks ({pvalue}). Around the strongest: {course}."
    else:
        text = f"{('One break', 'Two breaks', 'Three breaks')[count - 1]} ({pvalue}): {course}."
    if strongest.low != strongest.high:
        which = f"The date {strongest.time}" if 1 < count <= _MOST_TOLD else "That date"
        text += f" {which} could be from {strongest.low} to {strongest.high}."
    if has_trend and all(story.flat):
        text += f" The {'step' if count == 1 else 'steps'} may be all of the trend."
    return text
