"""From a value's features to its label: steady, outlier, step or slope change."""

# Released pickles name the class by this folder's name.
from .discriminants import Classifier

__all__ = ["Classifier"]
