"""The skew normals that the closed skew normal contains (Tan 2013, section 2.4)."""

from typing import Any

import numpy as np

from ..runtime.rules import own_rules
from ..support.arguments import is_traced
from . import parameters
from .closed_skew_normal import ClosedSkewNormal
from .formulas import Integration


@own_rules()
def skew_normal(shape: Any, loc: Any = 0.0, scale: Any = 1.0) -> ClosedSkewNormal:
    """Azzalini's (1985) skew normal, 2 phi(z) Phi(shape z) / scale at z = (y - loc) / scale.

    The arguments broadcast to a batch of scalar laws.

    >>> round(float(skew_normal(1.0).cdf(0.0)), 4)
    0.25
    """
    shape, loc = parameters.finite(shape, "shape"), parameters.finite(loc, "loc")
    scale = parameters.finite(scale, "scale")
    if not is_traced(scale) and (np.asarray(scale) <= 0).any():
        raise ValueError("scale must be positive")
    try:
        np.broadcast_shapes(shape.shape, loc.shape, scale.shape)
    except ValueError:
        raise ValueError(
            f"shape, loc and scale must broadcast; got {shape.shape}, {loc.shape}, {scale.shape}"
        ) from None
    # A traced scale cannot be refused. The sign makes every answer NaN, as a normal's density is.
    variance, skew = (scale * abs(scale))[..., None, None], (shape / scale)[..., None, None]
    arrays = parameters.share_batch([loc[..., None], variance, skew, np.zeros(1), np.eye(1)])
    return ClosedSkewNormal._assemble(arrays, True, Integration(4096, False))


def multivariate_skew_normal(loc: Any, covariance: Any, skew: Any) -> ClosedSkewNormal:
    """A density proportional to phi_p(y; loc, covariance) Phi(skew (y - loc)).

    A vector `skew` gives the law of Azzalini and Dalla Valle (1996). A (p, p) matrix gives that of
    Gupta, Gonzalez-Farias and Dominguez-Molina (2004), with one factor Phi for each row.

    >>> law = multivariate_skew_normal([0, 0], [[1, 0], [0, 1]], [1, 0])
    >>> law.mean.round(4).tolist()
    [0.5642, 0.0]
    """
    skew = parameters.finite(skew, "skew")
    q = skew.shape[-2] if skew.ndim > 1 else 1
    return ClosedSkewNormal(loc, covariance, skew, np.zeros(q), np.eye(q))
