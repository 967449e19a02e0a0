"""Krylov methods that allow the preconditioner to change between iterations, as the K-cycle does.

Each is a generator that improves `x` and `residual` in place. After every iteration it yields the
residual's 1-norm, and the number of unknowns that moved by more than `tolerance`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ..arrays import Array
from .vectors import advance, combine, dot, dots

Operator = Callable[[Array, Array], None]
_RESTART = 8


class Workspace:
    """Vectors kept between solves: fresh pages cost more than the arithmetic on them."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._vectors: list[Array] = []

    def __getitem__(self, index: int) -> Array:
        while len(self._vectors) <= index:
            self._vectors.append(np.zeros(self._size))
        return self._vectors[index]


def conjugate_gradients(
    multiply: Operator, precondition: Operator, x: Array, residual: Array, tolerance: float, work: Workspace
) -> Iterator[tuple[float, int]]:
    direction, previous, image = work[0], work[1], work[2]
    energy = 0.0
    while True:
        precondition(residual, direction)
        if energy:
            combine(1.0, direction, -dot(direction, image) / energy, previous)
        multiply(direction, image)
        energy, gain = dots(direction, image, residual)
        if not energy > 0:
            return
        yield advance(gain / energy, direction, image, x, residual, tolerance)
        direction, previous = previous, direction


def unsymmetric(
    multiply: Operator, precondition: Operator, x: Array, residual: Array, tolerance: float, work: Workspace,
    weight: Array = None,
) -> Iterator[tuple[float, int]]:  # fmt: skip
    """Keeps the residual orthogonal to the directions since the last restart, or minimises it under a `weight` (GCR).

    The first can diverge where flow is far from diffusive. The second cannot, but stalls on a sealed
    lens, as moving that to its level raises the residual at first.
    """
    while True:
        tests: list[tuple[Array, float]] = []
        for step in range(_RESTART):
            direction, image = work[2 * step], work[2 * step + 1]
            precondition(residual, direction)
            multiply(direction, image)
            for earlier, (test, energy) in enumerate(tests):
                overlap = dot(image, test) / energy
                combine(1.0, image, -overlap, work[2 * earlier + 1])
                combine(1.0, direction, -overlap, work[2 * earlier])
            test = direction if weight is None else weight * image
            energy, gain = dots(test, image, residual)
            if not (energy > 0 and (gain > 0 or weight is not None)):
                # The matrix is not definite along this direction, so take the cycle's own step and start again.
                precondition(residual, direction)
                multiply(direction, image)
                yield advance(1.0, direction, image, x, residual, tolerance)
                break
            tests.append((test, energy))
            yield advance(gain / energy, direction, image, x, residual, tolerance)
