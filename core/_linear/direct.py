"""Sparse LU: the coarsest level of multigrid, and the whole solver where nothing is compiled."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from .stencil import Links


class Direct:
    def __init__(self, links: Links, extra: Any = None) -> None:
        from scipy.sparse.linalg import splu

        self.size = len(links.leak)
        diagonal = links.diagonal()
        self._unknown = np.flatnonzero(diagonal > 0)
        # A part that nothing anchors would be singular.
        matrix = links._replace(leak=links.leak + 1e-15 * diagonal).sparse()
        if extra is not None:
            matrix = (matrix + extra).tocsc()
        if len(self._unknown) < self.size:
            matrix = matrix[self._unknown][:, self._unknown]
        # Diagonal dominance makes pivoting needless, which halves the fill.
        options = {"diag_pivot_thresh": 0.0 if extra is None else 0.01, "options": {"SymmetricMode": True}}
        self._factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", **options) if len(self._unknown) else None

    def apply(self, b: Array, x: Array) -> None:
        x[:] = 0.0
        if self._factors is not None:
            x[self._unknown] = self._factors.solve(b[self._unknown])
