"""Matrices in conductance form.

An off-diagonal entry is minus a coupling, such as the conductance between two cells. A diagonal entry is the sum of
its column's couplings plus a surplus: what storage, boundaries and fixed neighbours add. Keeping the surplus apart
means that no sum ever cancels, so single precision is enough for the couplings even where they span many orders of
magnitude.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray, sum_by

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix, csr_matrix


class SparseMatrix(NamedTuple):
    """A matrix of any pattern, by compressed rows of its upper triangle (Saad 2003, section 3.4).

    Node `i` is coupled to the later nodes `neighbour[start[i]:start[i + 1]]`.
    """

    start: IntArray
    neighbour: IntArray
    upper: FloatArray  # above the diagonal: the later node's coupling in the earlier node's equation
    lower: FloatArray  # below it: the earlier node's coupling in the later node's equation
    surplus: FloatArray

    def nodes(self) -> IntArray:
        """The earlier node of each coupling."""
        return np.repeat(np.arange(len(self.surplus), dtype=np.uint32), np.diff(self.start))

    def diagonal(self) -> FloatArray:
        size = len(self.surplus)
        return self.surplus + sum_by(self.nodes(), self.lower, size) + sum_by(self.neighbour, self.upper, size)

    def to_scipy(self) -> csc_matrix:
        """With 1 on the diagonal of empty rows."""
        from scipy.sparse import csc_matrix

        size, nodes, diagonal = len(self.surplus), self.nodes(), self.diagonal()
        own = np.arange(size)
        values = np.concatenate([-self.upper, -self.lower, np.where(diagonal > 0, diagonal, 1.0)])
        places = np.concatenate([nodes, self.neighbour, own]), np.concatenate([self.neighbour, nodes, own])
        return csc_matrix((values, places), shape=(size, size))


class SparseOperator:
    """A sparse matrix that will not change, with what the solver asks of a stencil."""

    symmetric = transposed = False

    def __init__(self, matrix: SparseMatrix) -> None:
        self._matrix, self.size, self.diagonal = matrix, len(matrix.surplus), matrix.diagonal()
        self._by_rows: csr_matrix | None = None

    def to_sparse(self) -> SparseMatrix:
        return self._matrix

    def multiply(self, x: FloatArray, product: FloatArray) -> None:
        if self._by_rows is None:
            self._by_rows = self._matrix.to_scipy().tocsr()
        product[:] = self._by_rows @ x
