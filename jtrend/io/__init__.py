"""Reading users' files, and the bundled data."""

from . import datasets
from .reader import ReadWarning, read_series

__all__ = ["ReadWarning", "datasets", "read_series"]
