"""The time labels of breaks."""

from typing import Any

import numpy as np


def labels_at(labels: Any, index: Any) -> np.ndarray:
    """The labels at positions of any shape, with NaN, NaT or None at -1."""
    labels, index = np.asarray(labels), np.asarray(index)
    if labels.dtype.kind in "iuf" and np.abs(labels).max(initial=0) < 2**53:
        labels, missing = labels.astype(float), np.array([np.nan])
    elif labels.dtype.kind in "mM":
        missing = np.array(["NaT"], labels.dtype)
    else:
        labels, missing = labels.astype(object), np.array([None])
    return np.concatenate([labels, missing])[index.ravel()].reshape(index.shape)
