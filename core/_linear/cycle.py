"""The multigrid cycle, whatever made its levels (Trottenberg et al. 2001, section 2.4).

`descend` is the pre-smoothing and the restriction, and `ascend` the prolongation and the post-smoothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..arrays import FloatArray
from .direct import Direct
from .vectors import combine, dots

COARSEST = 600


class Level(Protocol):
    size: int

    def descend(self, b: FloatArray, x: FloatArray, coarse_b: FloatArray) -> None:
        """Smooths from zero into `x`, and restricts what is left of `b`."""

    def ascend(self, b: FloatArray, x: FloatArray, coarse_x: FloatArray) -> None:
        """Adds the coarse correction to `x`, and smooths in the reverse order."""

    def multiply(self, x: FloatArray, product: FloatArray) -> None: ...


class Cycle:
    """The K-cycle of Notay and Vassilevski (2008).

    Two Krylov steps on a coarse level make up for piecewise constant interpolation.
    """

    def __init__(self, levels: Sequence[Level], coarsest: Direct, coarsening: float) -> None:
        """A level is accelerated once it is `coarsening` times smaller than the last that was."""
        self.levels, self.coarsest = levels, coarsest
        sizes = [level.size for level in levels] + [coarsest.size]
        self._work: list[FloatArray] = []
        last = sizes[0]
        for size in sizes[1:]:
            accelerated = size * coarsening <= last and size > coarsest.size
            last = size if accelerated else last
            self._work.append(np.zeros((5 if accelerated else 2, size)))

    def apply(self, b: FloatArray, x: FloatArray, depth: int = 0) -> None:
        if depth == len(self.levels):
            self.coarsest.apply(b, x)
            return
        level, work = self.levels[depth], self._work[depth]
        level.descend(b, x, work[0])
        self.apply(work[0], work[1], depth + 1)
        if len(work) > 2:
            self._accelerate(depth + 1, *work)
        level.ascend(b, x, work[1])

    def _accelerate(
        self,
        depth: int,
        b: FloatArray,
        first: FloatArray,
        first_product: FloatArray,
        second: FloatArray,
        second_product: FloatArray,
    ) -> None:
        """Replaces `first` by the Galerkin solution in the span of it and a second cycle's result."""
        level = self.levels[depth]
        level.multiply(first, first_product)
        a11, b1 = dots(first, first_product, b)
        if not (a11 > 0 and b1 > 0):
            return
        length = b1 / a11
        combine(1.0, b, -length, first_product)
        self.apply(b, second, depth)
        level.multiply(second, second_product)
        a21, b2 = dots(second, first_product, b)
        a12, a22 = dots(second_product, first, second)
        pivot = a22 - a21 * a12 / a11
        weight = b2 / pivot if pivot > 1e-12 * abs(a22) else 0.0
        combine(length - weight * a12 / a11, first, weight, second)
