"""Polynomials with fixed coefficients."""

from typing import Any


def polynomial(coefficients: tuple[float, ...], x: Any) -> Any:
    """By Horner's rule, from the constant up, in the type of `x`: NumPy's or JAX's."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total
