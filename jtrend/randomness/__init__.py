"""Tests of randomness, and a comparison of two samples."""

from .phases import wallis_moore
from .rank_order import robust_rank_order
from .serial import wald_wolfowitz
from .von_neumann import bartels

__all__ = ["bartels", "robust_rank_order", "wald_wolfowitz", "wallis_moore"]
