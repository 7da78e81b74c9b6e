"""Writing to a terminal: text from users' files made safe, and a progress bar."""

import sys
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_JOINERS = "\u200c\u200d"  # part of the spelling in several scripts


def printable(value: object) -> str:
    """`value` as text that cannot move a terminal's cursor or reorder its line."""
    text = str(value)
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1]
        if unicodedata.category(letter) in ("Cc", "Cf", "Cs", "Zl", "Zp") and letter not in _JOINERS
        else letter
        for letter in text
    )


_QUIET_SECONDS = 3.0


@contextmanager
def progress_bar(label: str, total: int, show: bool | None) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the amount done so far.

    With `show=None` the bar goes to a terminal or notebook after a few seconds; True shows it at
    once and False never. It is written to standard error.
    """
    watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    due = time.monotonic() + (0 if show else _QUIET_SECONDS)
    bar: Any = None

    def report(done: int) -> None:
        nonlocal bar, due
        if bar is not None:
            # A notebook keeps every redraw, so draw only twice a second.
            bar.update(bar.task_ids[0], completed=done, refresh=time.monotonic() >= due)
            due = due if time.monotonic() < due else time.monotonic() + 0.5
        elif (watched if show is None else show) and time.monotonic() >= due:
            from rich.console import Console
            from rich.progress import Progress

            console = Console(stderr=True, force_jupyter=False)
            bar = stack.enter_context(
                Progress(
                    console=console, auto_refresh=False, transient=not show, redirect_stdout=False
                )
            )
            bar.add_task(label, total=total, completed=done)

    with ExitStack() as stack:
        yield report
