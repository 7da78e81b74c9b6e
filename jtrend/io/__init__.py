"""Reading users' files, and the bundled data."""

from . import datasets
from .censoring import censoring_of
from .reader import ReadWarning, read_series

__all__ = ["ReadWarning", "censoring_of", "datasets", "read_series"]
