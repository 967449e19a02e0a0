"""Sparse LU: the coarsest level of multigrid, and the whole solver where nothing is compiled."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray
from .coupling import Coupling
from .sparse import SparseMatrix

if TYPE_CHECKING:
    from scipy.sparse import spmatrix


class Direct:
    def __init__(
        self, sparse: SparseMatrix, extra: spmatrix | None = None, coupling: Coupling | None = None,
        *, transposed: bool = False,
    ) -> None:  # fmt: skip
        """Only `sparse` is `transposed` here."""
        from scipy.sparse.linalg import splu

        self.size = len(sparse.surplus)
        diagonal = sparse.diagonal()
        self._unknown = np.flatnonzero(diagonal > 0)
        # A part that nothing anchors would be singular.
        matrix = sparse._replace(surplus=sparse.surplus + 1e-15 * diagonal).to_scipy()
        matrix = matrix.T.tocsc() if transposed else matrix
        if extra is not None:
            matrix = (matrix + extra).tocsc()
        self._further = 0 if coupling is None else len(coupling.order)
        matrix = matrix if coupling is None else coupling.bordered(matrix)
        if len(self._unknown) < self.size:
            kept = np.append(self._unknown, self.size + np.arange(self._further))
            matrix = matrix[kept][:, kept]
        # Diagonal dominance makes pivoting needless, which halves the fill.
        options = {
            "diag_pivot_thresh": 0.0 if extra is None and coupling is None else 0.01,
            "options": {"SymmetricMode": True},
        }
        self._factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", **options) if len(self._unknown) else None

    def apply(self, b: FloatArray, x: FloatArray) -> None:
        x[:] = 0.0
        if self._factors is not None:
            x[self._unknown] = self._factors.solve(np.append(b[self._unknown], np.zeros(self._further)))[
                : len(self._unknown)
            ]
