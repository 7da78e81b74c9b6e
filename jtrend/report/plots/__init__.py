"""Pictures of results. Matplotlib is loaded only when one is drawn."""

from .dispatch import plot
from .grids import plot_map

__all__ = ["plot", "plot_map"]
