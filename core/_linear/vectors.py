"""Vector kernels. Unlike numpy's, they make no temporary arrays and start no BLAS threads."""

from __future__ import annotations

from .._compile import kernel
from ..arrays import Array


@kernel
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for c in range(len(a)):
        total += a[c] * b[c]
    return total


@kernel
def dots(a: Array, b: Array, other: Array) -> tuple[float, float]:
    """`a·b` and `a·other` in one pass."""
    first = second = 0.0
    for c in range(len(a)):
        first += a[c] * b[c]
        second += a[c] * other[c]
    return first, second


@kernel
def combine(own: float, y: Array, factor: float, x: Array) -> None:
    """`y = own * y + factor * x`."""
    for c in range(len(y)):
        y[c] = own * y[c] + factor * x[c]


@kernel
def advance(length: float, direction: Array, image: Array, x: Array, residual: Array, tolerance: float) -> tuple:
    """Steps along a direction. Returns the residual's 1-norm and how many values moved by over `tolerance`."""
    total, moved = 0.0, 0
    for c in range(len(x)):
        change = length * direction[c]
        x[c] += change
        moved += abs(change) > tolerance
    for c in range(len(x)):
        residual[c] -= length * image[c]
        total += abs(residual[c])
    return total, moved


@kernel
def norm(a: Array) -> float:
    total = 0.0
    for c in range(len(a)):
        total += abs(a[c])
    return total
