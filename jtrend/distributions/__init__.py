"""The closed skew normal family, as NumPyro distributions."""

from jtrend.distributions.closed_skew_normal import ClosedSkewNormal
from jtrend.distributions.order_statistics import l_statistic
from jtrend.distributions.special_cases import multivariate_skew_normal, skew_normal

__all__ = ["ClosedSkewNormal", "l_statistic", "multivariate_skew_normal", "skew_normal"]
