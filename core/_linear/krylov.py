"""Krylov methods that allow the preconditioner to change between iterations, as the K-cycle does.

Each is a generator that improves `x` and `residual` in place. After every iteration it yields the
residual's 1-norm, and the number of unknowns that moved by more than `tolerance`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from .._arrays import Array
from .vectors import advance, combine, dot, dots, weighted_dot

Operator = Callable[[Array, Array], None]
_RESTART = 12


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


def conjugate_residuals(
    multiply: Operator, precondition: Operator, x: Array, residual: Array, tolerance: float, work: Workspace,
    weight: Array,
) -> Iterator[tuple[float, int]]:  # fmt: skip
    """Restarted GCR, which minimises the sum of `weight * residual ** 2`."""
    while True:
        squares: list[float] = []
        for step in range(_RESTART):
            direction, image = work[2 * step], work[2 * step + 1]
            precondition(residual, direction)
            multiply(direction, image)
            for earlier, square in enumerate(squares):
                overlap = weighted_dot(image, work[2 * earlier + 1], weight) / square
                combine(1.0, image, -overlap, work[2 * earlier + 1])
                combine(1.0, direction, -overlap, work[2 * earlier])
            squares.append(weighted_dot(image, image, weight))
            if not squares[-1] > 0:
                return
            length = weighted_dot(image, residual, weight) / squares[-1]
            yield advance(length, direction, image, x, residual, tolerance)
