"""The multigrid cycle, whatever made its levels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..arrays import Array
from .direct import Direct
from .vectors import combine, dots

COARSEST = 600


class Level(Protocol):
    size: int

    def descend(self, b: Array, x: Array, coarse_b: Array) -> None:
        """Smooths from zero into `x`, and restricts what is left of `b`."""

    def ascend(self, b: Array, x: Array, coarse_x: Array) -> None:
        """Adds the coarse correction to `x`, and smooths in the reverse order."""

    def multiply(self, x: Array, product: Array) -> None: ...


class Cycle:
    """Notay's K-cycle: two Krylov steps on a coarse level make up for piecewise constant interpolation."""

    def __init__(self, levels: Sequence[Level], coarsest: Direct, shrink: float) -> None:
        """A level is accelerated once it is `shrink` times smaller than the last that was."""
        self.levels, self.coarsest = levels, coarsest
        sizes = [level.size for level in levels] + [coarsest.size]
        self._work: list[Array] = []
        last = sizes[0]
        for size in sizes[1:]:
            accelerated = size * shrink <= last and size > coarsest.size
            last = size if accelerated else last
            self._work.append(np.zeros((5 if accelerated else 2, size)))

    def apply(self, b: Array, x: Array, depth: int = 0) -> None:
        if depth == len(self.levels):
            self.coarsest.apply(b, x)
            return
        level, work = self.levels[depth], self._work[depth]
        level.descend(b, x, work[0])
        self.apply(work[0], work[1], depth + 1)
        if len(work) > 2:
            self._accelerate(depth + 1, *work)
        level.ascend(b, x, work[1])

    def _accelerate(self, depth: int, b: Array, first: Array, image: Array, second: Array, later: Array) -> None:
        """Replaces `first` by the Galerkin solution in the span of it and a second cycle's result."""
        level = self.levels[depth]
        level.multiply(first, image)
        a11, b1 = dots(first, image, b)
        if not (a11 > 0 and b1 > 0):
            return
        length = b1 / a11
        combine(1.0, b, -length, image)
        self.apply(b, second, depth)
        level.multiply(second, later)
        a21, b2 = dots(second, image, b)
        a12, a22 = dots(later, first, second)
        pivot = a22 - a21 * a12 / a11
        weight = b2 / pivot if pivot > 1e-12 * abs(a22) else 0.0
        combine(length - weight * a12 / a11, first, weight, second)
