"""A table of text cells, and finding its columns by name."""

from dataclasses import dataclass, field

import numpy as np

from ..words import listing, quote


@dataclass
class Table:
    """A rectangle of text cells, with its column names and each row's number in the file."""

    names: list[str]
    cells: np.ndarray
    numbers: np.ndarray
    units: list[str]
    separator: str | None
    groups: list[int] = field(default_factory=list)
    unfolded: bool = False
    surroundings: list[str] = field(default_factory=list)
    """The lines above and below the table."""

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def find(self, name: str, option: str) -> int:
        """The column with this name, else with this name in any case, else at this position."""
        labels = [self.label(column) for column in range(len(self.names))]
        if name in labels:
            return labels.index(name)
        if (folded := [label.casefold() for label in labels]).count(name.casefold()) == 1:
            return folded.index(name.casefold())
        if name.isdecimal() and 1 <= int(name) <= len(labels):
            return int(name) - 1
        raise ValueError(f"there is no column {quote(name)}: {option} takes {listing(labels)}")

    def find_all(self, names: list[str], option: str) -> list[int]:
        """Like `find`, where one name may also be a list with commas."""
        parts = [
            part for name in names for part in ([name] if name in self.names else name.split(","))
        ]
        return list(
            dict.fromkeys(
                self.find(part if part in self.names else part.strip(), option) for part in parts
            )
        )
