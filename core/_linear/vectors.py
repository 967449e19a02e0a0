"""Vector kernels. Unlike numpy's, they make no temporary arrays and start no BLAS threads."""

from __future__ import annotations

from .._compile import kernel
from ..arrays import FloatArray


@kernel
def dot(a: FloatArray, b: FloatArray) -> float:
    total = 0.0
    for c in range(len(a)):
        total += a[c] * b[c]
    return total


@kernel
def dots(a: FloatArray, b: FloatArray, other: FloatArray) -> tuple[float, float]:
    """`a·b` and `a·other` in one pass."""
    first = second = 0.0
    for c in range(len(a)):
        first += a[c] * b[c]
        second += a[c] * other[c]
    return first, second


@kernel
def combine(own: float, y: FloatArray, factor: float, x: FloatArray) -> None:
    """`y = own * y + factor * x`."""
    for c in range(len(y)):
        y[c] = own * y[c] + factor * x[c]


@kernel
def advance(
    length: float, direction: FloatArray, product: FloatArray, x: FloatArray, residual: FloatArray, tolerance: float
) -> tuple[float, int]:
    """Steps along a direction, whose `product` with the matrix is given.

    Returns the residual's 1-norm and how many values moved by over `tolerance`.
    """
    total, moved = 0.0, 0
    for c in range(len(x)):
        change = length * direction[c]
        x[c] += change
        moved += 1 if abs(change) > tolerance else 0
    for c in range(len(x)):
        residual[c] -= length * product[c]
        total += abs(residual[c])
    return total, moved


@kernel
def norm(a: FloatArray) -> float:
    total = 0.0
    for c in range(len(a)):
        total += abs(a[c])
    return total
