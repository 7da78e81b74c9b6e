"""What the results of all studies record."""

from typing import Any

from ..engine.results import Result, result, static


@result
class StudyResult(Result):
    """The conditions under which a test was tried."""

    alternative: str = static("two-sided")
    noise: str = static("normal")
    alpha: float = static(0.05)

    def _described(self) -> dict[str, Any]:
        return {"noise": self.noise, "alpha": self.alpha}
