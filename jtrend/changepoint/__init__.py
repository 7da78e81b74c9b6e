"""Tests for one shift in level at an unknown time."""

from .breaks import BreakResult
from .buishand import buishand_likelihood_ratio, buishand_q, buishand_range, buishand_u
from .homogeneity import snht
from .rank_sums import pettitt
from .split_samples import lanzante

__all__ = [
    "BreakResult",
    "buishand_likelihood_ratio",
    "buishand_q",
    "buishand_range",
    "buishand_u",
    "lanzante",
    "pettitt",
    "snht",
]
