"""Krylov methods that allow the preconditioner to change between iterations, as the K-cycle does.

Each is a generator that improves `x` and `residual` in place. After every iteration it yields the
residual's 1-norm, and the number of unknowns that moved by more than `tolerance`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ..arrays import FloatArray
from .vectors import advance, combine, dot, dots

Operator = Callable[[FloatArray, FloatArray], None]
_RESTART = 8


class Workspace:
    """Vectors kept between solves: fresh pages cost more than the arithmetic on them."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._vectors: list[FloatArray] = []

    def __getitem__(self, index: int) -> FloatArray:
        while len(self._vectors) <= index:
            self._vectors.append(np.zeros(self._size))
        return self._vectors[index]


def conjugate_gradients(
    multiply: Operator, precondition: Operator, x: FloatArray, residual: FloatArray, tolerance: float, work: Workspace
) -> Iterator[tuple[float, int]]:
    """Flexible conjugate gradients (Notay 2000): each direction is made conjugate to the one before it."""
    direction, previous, product = work[0], work[1], work[2]
    energy = 0.0
    while True:
        precondition(residual, direction)
        if energy:
            combine(1.0, direction, -dot(direction, product) / energy, previous)
        multiply(direction, product)
        energy, gain = dots(direction, product, residual)
        if not energy > 0:
            return
        yield advance(gain / energy, direction, product, x, residual, tolerance)
        direction, previous = previous, direction


def conjugate_residuals(
    multiply: Operator, precondition: Operator, x: FloatArray, residual: FloatArray, tolerance: float, work: Workspace,
    weight: FloatArray | None = None,
) -> Iterator[tuple[float, int]]:  # fmt: skip
    """For an unsymmetric matrix: restarted GCR (Saad 2003, section 6.9), or its Galerkin form.

    Without a `weight` it keeps the residual orthogonal to the directions since the last restart; with one it minimises
    the weighted residual. The first can diverge where flow is far from diffusive. The second cannot, but stalls on a
    sealed lens, as moving that to its level raises the residual at first.
    """
    while True:
        tests: list[tuple[FloatArray, float]] = []
        for step in range(_RESTART):
            direction, product = work[2 * step], work[2 * step + 1]
            precondition(residual, direction)
            multiply(direction, product)
            for earlier, (test, energy) in enumerate(tests):
                overlap = dot(product, test) / energy
                combine(1.0, product, -overlap, work[2 * earlier + 1])
                combine(1.0, direction, -overlap, work[2 * earlier])
            test = direction if weight is None else weight * product
            energy, gain = dots(test, product, residual)
            if not (energy > 0 and (gain > 0 or weight is not None)):
                # The matrix is not definite along this direction, so take the cycle's own step and start again.
                precondition(residual, direction)
                multiply(direction, product)
                yield advance(1.0, direction, product, x, residual, tolerance)
                break
            tests.append((test, energy))
            yield advance(gain / energy, direction, product, x, residual, tolerance)
