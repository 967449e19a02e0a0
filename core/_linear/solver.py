"""Chooses a method for a matrix, and moves to a sturdier one when it falls behind."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Callable, NamedTuple

import numpy as np

from .._compile import COMPILED
from ..arrays import FloatArray, divide
from .algebraic import algebraic_multigrid
from .coupling import Coupling, LooseUnknowns
from .cycle import COARSEST, Cycle
from .direct import Direct
from .geometric import GeometricMultigrid
from .krylov import Workspace, conjugate_gradients, conjugate_residuals
from .sparse import SparseOperator
from .stencil import Stencil
from .vectors import combine, dot, norm

if TYPE_CHECKING:
    from scipy.sparse import spmatrix

GEOMETRIC, ALGEBRAIC, DIRECT = "geometric multigrid", "algebraic multigrid", "sparse LU"

# Past this ratio a lens can hide inside a coarse block, and its error from the stopping rule.
_SHARPEST_JUMP = 1e4
_MOST_LAYERS = 20  # on unequal cells, where the work of factoring a cell grows with their square
_LARGEST_DIRECT = 100_000
_PATIENCE = {GEOMETRIC: 8, ALGEBRAIC: 40}  # iterations allowed for each tenfold gain
_REMEMBERED = 10


class _EarlierSolution(NamedTuple):
    """Made conjugate to those before it."""

    vector: FloatArray
    product: FloatArray  # with the matrix
    energy: float


class Solver:
    """Solves `(matrix + extra) x = b` again and again while the matrix's values change."""

    def __init__(
        self, matrix: Stencil | SparseOperator, tick: Callable[[], None] = lambda: None, *, recalls: bool = True
    ) -> None:
        """It `recalls` earlier solutions, which pays only where successive ones are alike."""
        self.matrix, self._tick, self._recalls = matrix, tick, recalls
        self.method = GEOMETRIC if COMPILED and matrix.size > COARSEST else DIRECT
        self.iterations = 0
        self._extra: spmatrix | None = None
        self._coupling: Coupling | None = None
        self._loose = LooseUnknowns()
        self._preconditioner: GeometricMultigrid | Cycle | Direct | None = None
        self._work, self._memory = Workspace(matrix.size), Workspace(matrix.size)
        self._residual = np.zeros(matrix.size)
        self._earlier: list[_EarlierSolution] = []
        self._solves = 0

    def update(self, extra: spmatrix | None = None, coupling: Coupling | None = None) -> None:
        """Call after the matrix has changed. `extra` is a sparse matrix of terms outside the stencil."""
        self._extra, self._coupling, self._earlier, self._solves = extra, coupling, [], 0
        if not (self.method == GEOMETRIC and self._update_geometric()):
            self.method = ALGEBRAIC if self.method == GEOMETRIC else self.method
            self._preconditioner = None  # Frees its memory before the next is made.
            sparse, transposed = self.matrix.to_sparse(), self.matrix.transposed
            self._preconditioner = (
                algebraic_multigrid(sparse, transposed=transposed)
                if self.method == ALGEBRAIC
                else Direct(sparse, extra, coupling, transposed=transposed)
            )
        if coupling is not None and self.method != DIRECT:
            self._loose.update(coupling, self._multiply_cells, self._precondition_cells)

    def _update_geometric(self) -> bool:
        """Returns whether geometric multigrid suits the matrix."""
        if isinstance(self._preconditioner, GeometricMultigrid):
            self._preconditioner.update()
            return True
        if not isinstance(self.matrix, Stencil):
            return False
        layers, rows, columns = self.matrix.shape
        if self.matrix.sizes is not None and layers > _MOST_LAYERS and min(rows, columns) > 1:
            return False
        self._preconditioner = GeometricMultigrid(self.matrix)
        return not self._preconditioner.sharpest_jump() > _SHARPEST_JUMP

    def _precondition(self, b: FloatArray, x: FloatArray) -> None:
        self._precondition_cells(b, x)
        if self._coupling is not None and self.method != DIRECT:
            self._loose.add(b, x)

    def _precondition_cells(self, b: FloatArray, x: FloatArray) -> None:
        if self._preconditioner is None:
            raise RuntimeError("update() must come before solve()")  # english
        self._preconditioner.apply(b, x)

    def solve(self, b: FloatArray, x: FloatArray, target: float, tolerance: float = math.inf) -> bool:
        """Stops once the residual's 1-norm is within `target` and no unknown moves by over `tolerance`.

        Returns whether it got there; `x` holds the last iterate either way.
        """
        self._solves += 1
        while self.method != DIRECT:
            if self._try(b, x, target, tolerance, minimise=False):
                return True
            if self._coupling is not None:
                self._loose.count(math.inf)
                is_new = self._loose.update(self._coupling, self._multiply_cells, self._precondition_cells)
                if is_new and self._try(b, x, target, tolerance, minimise=False):
                    return True
            if not self._symmetric and self._try(b, x, target, tolerance, minimise=True):
                return True
            if self.method == ALGEBRAIC and self.matrix.size > _LARGEST_DIRECT:
                return False
            self.method = ALGEBRAIC if self.method == GEOMETRIC else DIRECT
            self.update(self._extra, self._coupling)
        self._precondition(b, x)
        self.iterations += 1
        return bool(np.isfinite(x).all())

    def _try(self, b: FloatArray, x: FloatArray, target: float, tolerance: float, *, minimise: bool) -> bool:
        x.fill(0.0)
        self._residual[:], before = b, self.iterations
        self._recall(x)
        if solved := self._iterate(x, target, tolerance, minimise=minimise):
            self._remember(x)
            self._loose.count(self.iterations - before)
        return solved

    @property
    def _symmetric(self) -> bool:
        return self.matrix.symmetric and self._extra is None and self._coupling is None

    def multiply(self, x: FloatArray, product: FloatArray) -> None:
        self._multiply_cells(x, product)
        if self._coupling is not None:
            self._coupling.subtract(x, product)

    def _multiply_cells(self, x: FloatArray, product: FloatArray) -> None:
        self.matrix.multiply(x, product)
        if self._extra is not None:
            product += self._extra @ x

    def _iterate(self, x: FloatArray, target: float, tolerance: float, *, minimise: bool) -> bool:
        if not norm(self._residual):
            return True
        arguments = self.multiply, self._precondition, x, self._residual, tolerance, self._work
        weight = divide(1.0, self.matrix.diagonal) if minimise else None
        steps = conjugate_gradients(*arguments) if self._symmetric else conjugate_residuals(*arguments, weight)
        # The preconditioner does not see `extra`, so changing it would not help.
        patience = _PATIENCE[self.method] * (10 if self._extra is not None else 1 if self._coupling is None else 4)
        mark, waited, residual_norm = math.inf, 0, math.inf
        for residual_norm, moved in steps:
            self.iterations += 1
            self._tick()
            if residual_norm <= target and not moved:
                return True
            mark, waited = (residual_norm, 0) if residual_norm < 0.1 * mark else (mark, waited + 1)
            if waited >= patience or not math.isfinite(residual_norm):
                return False
        return residual_norm <= target

    def _recall(self, x: FloatArray) -> None:
        """Starts from the best mix of earlier solutions (Fischer 1998): successive time steps are much alike."""
        for solution, product, energy in self._earlier:
            share = dot(solution, self._residual) / energy
            combine(1.0, x, share, solution)
            combine(1.0, self._residual, -share, product)

    def _remember(self, x: FloatArray) -> None:
        if not (self._symmetric and self._recalls) or self._solves < 3:
            return
        if len(self._earlier) == _REMEMBERED:
            self._earlier = []
        solution, product = (self._memory[2 * len(self._earlier) + part] for part in range(2))
        solution[:] = x
        for other, other_product, energy in self._earlier:
            combine(1.0, solution, -dot(solution, other_product) / energy, other)
        self.multiply(solution, product)
        if (energy := dot(solution, product)) > 0:
            self._earlier.append(_EarlierSolution(solution, product, energy))
