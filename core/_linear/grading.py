"""What geometric multigrid must know of rows and columns that differ in size."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from .lines import Lines, lines_of
from .stencil import ByAxis, Sizes, Stencil

_THIN = 1.15  # a cell's length over its width, beyond which it is relaxed in a line
_THIN_IF_COARSE = 0.5  # Two levels down, sizes jump from cell to cell, and lines in both directions cost little.


def merged(sizes: Sizes) -> Sizes:
    """Those of the blocks of two by two."""
    heights, widths = (np.add.reduceat(one, np.arange(0, len(one), 2)) for one in sizes)
    return heights, widths


def on_square_cells(matrix: Stencil, sizes: Sizes) -> tuple[ByAxis, ByAxis]:
    """The matrix's `upper` and `behind`, with the sideways couplings of the same ground between square cells."""
    heights, widths = (one.astype(np.float32) for one in sizes)
    upper, behind = [matrix.upper[0]], [matrix.behind[0]]
    for axis, factor in ((1, _gaps(heights)[:, None] / widths), (2, _gaps(widths) / heights[:, None])):
        upper.append((matrix.upper[axis].reshape(matrix.shape) * factor).ravel())
        behind.append((matrix.behind[axis].reshape(matrix.shape) * np.roll(factor, 1, axis - 1)).ravel())
    return tuple(upper), tuple(behind)


def _gaps(sizes: FloatArray) -> FloatArray:
    """From each centre to the next."""
    return (sizes + np.roll(sizes, -1)) / 2


def thin_lines(matrix: Stencil, sizes: Sizes, anisotropy: float, depth: int) -> list[Lines]:
    """`anisotropy` is the ground's conductance along the rows over that along the columns."""
    if min(matrix.shape[1:]) == 1:
        return []
    heights, widths = sizes[0][:, None] * anisotropy**0.5, sizes[1]
    thin = _THIN if depth < 2 else _THIN_IF_COARSE
    return lines_of(matrix, 2, heights > thin * widths) + lines_of(matrix, 1, widths > thin * heights)
