"""Reading users' files, and the bundled data."""

from . import datasets
from .aggregation import aggregate
from .censoring import censoring_of
from .reader import ReadWarning, read_series

__all__ = ["ReadWarning", "aggregate", "censoring_of", "datasets", "read_series"]
