"""Chooses a method for a matrix, and moves to a sturdier one when it falls behind."""

from __future__ import annotations

import math
from typing import Any, Callable

import numpy as np

from .._compile import COMPILED
from ..arrays import Array, divide
from .algebraic import algebraic_multigrid
from .cycle import COARSEST
from .direct import Direct
from .geometric import GeometricMultigrid
from .krylov import Workspace, conjugate_gradients, unsymmetric
from .stencil import Stencil
from .vectors import combine, dot, norm

GEOMETRIC, ALGEBRAIC, DIRECT = "geometric multigrid", "algebraic multigrid", "sparse LU"

# Past this ratio a lens can hide inside a coarse block, and its error from the stopping rule.
_SHARPEST_JUMP = 1e4
_LARGEST_DIRECT = 100_000
_PATIENCE = {GEOMETRIC: 8, ALGEBRAIC: 40}  # iterations allowed for each tenfold gain
_REMEMBERED = 10


class Solver:
    """Solves `(matrix + extra) x = b` again and again while the matrix's values change."""

    def __init__(self, matrix: Stencil, tick: Callable[[], None] = lambda: None, recalls: bool = True) -> None:
        """It `recalls` earlier solutions, which pays only where successive ones are alike."""
        self.matrix, self._tick, self._recalls = matrix, tick, recalls
        self.method = GEOMETRIC if COMPILED and matrix.size > COARSEST else DIRECT
        self.iterations = 0
        self._extra: Any = None
        self._preconditioner: Any = None
        self._work, self._memory = Workspace(matrix.size), Workspace(matrix.size)
        self._residual = np.zeros(matrix.size)
        self._earlier: list[tuple[Array, Array, float]] = []
        self._solves = 0

    def update(self, extra: Any = None) -> None:
        """Call after the matrix has changed. `extra` is a sparse matrix of terms outside the stencil."""
        self._extra, self._earlier, self._solves = extra, [], 0
        if self.method == GEOMETRIC and self._preconditioner is not None:
            self._preconditioner.update()
        elif self.method == GEOMETRIC:
            self._preconditioner = GeometricMultigrid(self.matrix)
            if self._preconditioner.sharpest_jump() > _SHARPEST_JUMP:
                self.method = ALGEBRAIC
        if self.method != GEOMETRIC:
            self._preconditioner = None
            links = self.matrix.links()
            self._preconditioner = algebraic_multigrid(links) if self.method == ALGEBRAIC else Direct(links, extra)

    def solve(self, b: Array, x: Array, target: float, tolerance: float = math.inf) -> bool:
        """Stops once the residual's 1-norm is within `target` and no unknown moves by over `tolerance`.

        Returns whether it got there; `x` holds the last iterate either way.
        """
        self._solves += 1
        while self.method != DIRECT:
            for minimise in (False,) if self._symmetric else (False, True):
                x.fill(0.0)
                self._residual[:] = b
                self._recall(x)
                if self._iterate(x, target, tolerance, minimise):
                    self._remember(x)
                    return True
            if self.method == ALGEBRAIC and self.matrix.size > _LARGEST_DIRECT:
                return False
            self.method = ALGEBRAIC if self.method == GEOMETRIC else DIRECT
            self.update(self._extra)
        self._preconditioner.apply(b, x)
        self.iterations += 1
        return bool(np.isfinite(x).all())

    @property
    def _symmetric(self) -> bool:
        return self.matrix.symmetric and self._extra is None

    def multiply(self, x: Array, product: Array) -> None:
        self.matrix.multiply(x, product)
        if self._extra is not None:
            product += self._extra @ x

    def _iterate(self, x: Array, target: float, tolerance: float, minimise: bool) -> bool:
        if not norm(self._residual):
            return True
        arguments = self.multiply, self._preconditioner.apply, x, self._residual, tolerance, self._work
        weight = divide(1.0, self.matrix.diagonal) if minimise else None
        steps = conjugate_gradients(*arguments) if self._symmetric else unsymmetric(*arguments, weight)
        # The preconditioner does not see `extra`, so changing it would not help.
        patience = _PATIENCE[self.method] * (1 if self._extra is None else 10)
        mark, waited, misfit = math.inf, 0, math.inf
        for misfit, moved in steps:
            self.iterations += 1
            self._tick()
            if misfit <= target and not moved:
                return True
            mark, waited = (misfit, 0) if misfit < 0.1 * mark else (mark, waited + 1)
            if waited >= patience or not math.isfinite(misfit):
                return False
        return misfit <= target

    def _recall(self, x: Array) -> None:
        """Starts from the best mix of earlier solutions: successive time steps are much alike."""
        for solution, image, energy in self._earlier:
            share = dot(solution, self._residual) / energy
            combine(1.0, x, share, solution)
            combine(1.0, self._residual, -share, image)

    def _remember(self, x: Array) -> None:
        if not (self._symmetric and self._recalls) or self._solves < 3:
            return
        if len(self._earlier) == _REMEMBERED:
            self._earlier = []
        solution, image = (self._memory[2 * len(self._earlier) + part] for part in range(2))
        solution[:] = x
        for other, other_image, energy in self._earlier:
            combine(1.0, solution, -dot(solution, other_image) / energy, other)
        self.multiply(solution, image)
        if (energy := dot(solution, image)) > 0:
            self._earlier.append((solution, image, energy))
