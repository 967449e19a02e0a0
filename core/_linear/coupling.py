"""Further unknowns beside the cells', such as the flows in streams and the stages of lakes, which are eliminated.

    |  A      -to_cells | | x |   | b |
    | -from_cells   own | | y | = | 0 |      so      (A - to_cells own⁻¹ from_cells) x = b

That Schur complement (Saad 2003, chapter 14) is dense along a stream and over a lake, so it is only ever applied.
"""

from __future__ import annotations

import collections
import itertools
from typing import TYPE_CHECKING

import numpy as np

from .._compile import kernel
from ..arrays import FloatArray, IntArray
from .krylov import Operator, Workspace, conjugate_residuals

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix, spmatrix


_LOOSE = 0.5
_MOST_LOOSE = 64
_USUAL_ITERATIONS = 4
_CYCLES = 3
_CUT = 1e-3  # of the largest value in a spread


class Coupling:
    """`own` is triangular when taken in `order`.

    `ties` has the conductances that act both ways between a further unknown and a cell.
    `firmness` estimates, for each further unknown, the share of its own slope that is left once the cells follow it.
    """

    def __init__(
        self,
        to_cells: spmatrix,
        from_cells: spmatrix,
        own: spmatrix,
        order: IntArray,
        ties: csr_matrix,
        firmness: FloatArray,
    ) -> None:
        self.to_cells, self.from_cells, self.own = to_cells.tocsc(), from_cells.tocsr(), own.tocsr()
        self.order, self.ties, self.firmness = order, ties, firmness

    def transposed(self, pivots: FloatArray) -> Coupling:
        """With `pivots` on the diagonal of `own`."""
        from scipy.sparse import diags

        before = self.own.diagonal()
        own, firmness = self.own.T - diags(before) + diags(pivots), 1 - (1 - self.firmness) * before / pivots
        return Coupling(self.from_cells.T, self.to_cells.T, own, self.order[::-1].copy(), self.ties, firmness)

    def solve_own(self, b: FloatArray) -> FloatArray:
        y = b.copy()
        _substitute(self.order, self.own.indptr, self.own.indices, self.own.data, y)
        return y

    def subtract(self, x: FloatArray, product: FloatArray) -> None:
        """Turns the `product` of A and `x` into that of the Schur complement."""
        _add_columns(
            self.to_cells.indptr,
            self.to_cells.indices,
            self.to_cells.data,
            -self.solve_own(self.from_cells @ x),
            product,
        )

    def bordered(self, matrix: spmatrix) -> spmatrix:
        from scipy.sparse import bmat

        return bmat([[matrix, -self.to_cells], [-self.from_cells, self.own]], "csc")


class LooseUnknowns:
    """Adds to a preconditioner what it cannot see: that a leaky lake and the aquifer under it rise together.

    This is the formula of Sherman, Morrison and Woodbury, with a few cycles for each solve. The stiffness of each rise
    is taken from its energy, in which their error counts only squared. That costs cycles for each lake,
    so it is done, and done again, only once the solves have wasted as many.
    """

    def __init__(self) -> None:
        self._chosen: IntArray = np.zeros(0, np.int64)
        self._drawn: FloatArray = np.zeros(0)
        self._through_cells: FloatArray = np.zeros((0, 0))
        self._inverse: FloatArray = np.zeros((0, 0))
        self._spreads: csr_matrix | None = None
        self._wasted = 0.0

    def count(self, iterations: float) -> None:
        """Of a solve. One that failed counts as infinitely many."""
        self._wasted += max(iterations - _USUAL_ITERATIONS, 0)

    def update(self, coupling: Coupling, multiply: Operator, precondition: Operator) -> bool:
        """`multiply` and `precondition` are those of A alone. Returns whether the rises were found anew."""
        loosest = np.argsort(coupling.firmness)[:_MOST_LOOSE]
        loose = np.sort(loosest[coupling.firmness[loosest] < _LOOSE])
        all_drawn = np.asarray(coupling.ties.sum(axis=1)).ravel()
        is_valid = np.isclose(all_drawn[self._chosen], self._drawn, rtol=0.5, atol=0)
        is_stale = not np.isin(loose, self._chosen[is_valid]).all() or self._wasted > 10 * _CYCLES * len(loose)
        if is_new := bool(len(loose)) and is_stale and self._wasted >= _CYCLES * len(loose):
            self._chosen, self._drawn, self._wasted, is_valid = loose, all_drawn[loose], 0.0, loose >= 0
            self._spread(coupling.ties[loose], multiply, precondition)
        chosen, drawn = self._chosen, all_drawn[self._chosen]
        stiffness = self._through_cells + np.diag(np.maximum(coupling.own.diagonal()[chosen] - drawn, 0.0))
        is_valid &= np.diag(stiffness) > 0
        self._inverse = np.linalg.pinv(stiffness * is_valid * is_valid[:, None]) if len(chosen) else stiffness
        return is_new

    def _spread(self, reading: csr_matrix, multiply: Operator, precondition: Operator) -> None:
        from scipy.sparse import csr_matrix, vstack

        rise, product = np.zeros((2, reading.shape[1]))
        spreads, products, work = [], [], Workspace(len(rise))
        for given in reading:
            rise.fill(0.0)
            steps = conjugate_residuals(multiply, precondition, rise, given.toarray().ravel(), np.inf, work)
            collections.deque(itertools.islice(steps, _CYCLES), 0)
            cut = _CUT * (highest := rise.max())
            cells = np.flatnonzero(rise > cut)
            values = (rise[cells] - cut) * (highest / (highest - cut) if highest > 0 else 0.0)
            rise.fill(0.0)
            rise[cells] = values
            multiply(rise, product)
            spreads.append(csr_matrix((values, cells, [0, len(cells)]), (1, len(rise))))
            products.append(csr_matrix(product[None]))
        self._spreads = vstack(spreads, "csr")
        drawn = (reading @ self._spreads.T).toarray()
        energy = (self._spreads @ vstack(products, "csr").T).toarray()
        self._through_cells = np.diag(self._drawn) - drawn - drawn.T + energy

    def add(self, b: FloatArray, x: FloatArray) -> None:
        """To what the preconditioner has given."""
        if (spreads := self._spreads) is not None:
            _add_columns(spreads.indptr, spreads.indices, spreads.data, self._inverse @ (spreads @ b), x)


@kernel
def _substitute(order: IntArray, start: IntArray, column: IntArray, value: FloatArray, y: FloatArray) -> None:
    for row in order:
        total, pivot = y[row], 1.0
        for at in range(start[row], start[row + 1]):
            if column[at] == row:
                pivot = value[at]
            else:
                total -= value[at] * y[column[at]]
        y[row] = total / pivot


@kernel
def _add_columns(start: IntArray, row: IntArray, value: FloatArray, weight: FloatArray, x: FloatArray) -> None:
    for column in range(len(weight)):
        for at in range(start[column], start[column + 1]):
            x[row[at]] += value[at] * weight[column]
