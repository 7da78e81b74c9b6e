"""Setting our figures beside published ones.

A source is a module of this folder with `run(report: Report, quick: bool) -> None`.
"""

import math
from dataclasses import dataclass, field
from pathlib import Path

_DIFFERENCES = Path(__file__).parents[2] / "docs" / "differences"
_ERRORS_ALLOWED = 4.0  # of some thousand cells, about 0.06 would lie further out by chance


def share_error(share: float, *draws: int) -> float:
    """The standard error of a difference of shares, from the number of draws behind each."""
    share = min(max(share, 1 / min(draws)), 1 - 1 / min(draws))
    return math.sqrt(share * (1 - share) * sum(1 / count for count in draws))


@dataclass
class Report:
    """Prints each cell, and collects those that differ without an explanation in the docs."""

    unexplained: list[str] = field(default_factory=list)

    def cell(
        self,
        name: str,
        ours: float,
        published: float,
        error: float = 0.0,
        rounding: float = 0.0,
        explained: str | None = None,
    ) -> None:
        """Compare one figure.

        Args:
            error: The standard error of the difference: our Monte Carlo error and the source's.
            rounding: Half a unit in the last printed place.
            explained: For a known difference, words that must stand in a page of docs/differences.
        """
        verdict = ""
        if not abs(ours - published) <= _ERRORS_ALLOWED * error + rounding:
            pages = (
                " ".join(page.read_text("utf-8").split()) for page in _DIFFERENCES.glob("*.md")
            )
            documented = explained is not None and any(explained in page for page in pages)
            verdict = f"differs: see '{explained}' in docs/differences" if documented else "DIFFERS"
            if not documented:
                self.unexplained.append(name)
        print(f"{name:<56} {ours:>11.5g} {published:>11.5g} ± {error:<9.2g}{verdict}", flush=True)
