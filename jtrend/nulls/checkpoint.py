"""The state of a long simulation, kept so that a killed run can resume."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.archive import Path, read_archive, write_archive
from .tally import Tally

_FORMAT, _VERSION = "checkpoint", 1
_FIELDS = ("run", "done", "first_draws", "samples", "values", "counts", "dropped")


@dataclass
class Progress:
    """The first `done` draws of a run: all of them in `samples`, or else summed up in `tally`."""

    done: int
    samples: np.ndarray | None
    tally: Tally

    def add(self, draws: np.ndarray) -> None:
        """Take in the next draws."""
        if self.samples is None:
            self.tally = self.tally.add(draws)
        else:
            self.samples[self.done : self.done + len(draws)] = draws
        self.done += len(draws)


def save_checkpoint(
    path: Path, run: dict[str, Any], first_draws: np.ndarray, progress: Progress
) -> None:
    """Store the progress of the run that `run` and `first_draws` identify."""
    header = {"run": run, "done": progress.done, "dropped": progress.tally.dropped}
    write_archive(
        path,
        _FORMAT,
        _VERSION,
        header,
        first_draws=first_draws,
        samples=np.zeros(0) if progress.samples is None else progress.samples[: progress.done],
        values=progress.tally.values,
        counts=progress.tally.counts,
    )


def resume(path: Path, run: dict[str, Any], first_draws: np.ndarray, progress: Progress) -> None:
    """Bring `progress` up to the checkpoint at `path`, if there is one and it is of this run."""
    if not os.path.exists(path):
        return
    stored = read_archive(path, _FORMAT, _VERSION, _FIELDS)
    way_out = "repeat its arguments, or name another checkpoint file"
    for name, value in run.items():
        if (theirs := stored["run"].get(name)) != value:
            raise ValueError(f"{path} is of a run with {name} {theirs!r}, not {value!r}: {way_out}")
    # A name cannot tell that a user's statistic was edited, but its first values can.
    if not np.allclose(stored["first_draws"], first_draws, rtol=1e-4, atol=1e-5, equal_nan=True):
        raise ValueError(f"{path} is of a run whose statistic gave other values: {way_out}")
    progress.done = stored["done"]
    progress.tally = Tally(stored["values"], stored["counts"], stored["dropped"])
    if progress.samples is not None:
        progress.samples[: progress.done] = stored["samples"]
