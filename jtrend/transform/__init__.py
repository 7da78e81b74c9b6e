"""The Box-Cox transformation, and estimates of its parameter."""

from .estimate import boxcox_lambda
from .family import boxcox, inv_boxcox

__all__ = ["boxcox", "boxcox_lambda", "inv_boxcox"]
