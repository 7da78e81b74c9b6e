"""Breaks at unknown times: tests for one shift in level, and the search for all."""

from .breaks import BreakResult
from .buishand import buishand_likelihood_ratio, buishand_q, buishand_range, buishand_u
from .homogeneity import snht
from .pieces.finding import find_breaks
from .pieces.outcome import PiecesResult
from .rank_sums import pettitt
from .split_samples import lanzante

__all__ = [
    "BreakResult",
    "PiecesResult",
    "buishand_likelihood_ratio",
    "buishand_q",
    "buishand_range",
    "buishand_u",
    "find_breaks",
    "lanzante",
    "pettitt",
    "snht",
]
