"""The closed skew normal family, as NumPyro distributions."""

from .closed_skew_normal import ClosedSkewNormal
from .order_statistics import l_statistic
from .special_cases import multivariate_skew_normal, skew_normal

__all__ = ["ClosedSkewNormal", "l_statistic", "multivariate_skew_normal", "skew_normal"]
