"""Reading users' files, and the bundled data."""

from . import datasets
from .reader import read_series

__all__ = ["datasets", "read_series"]
