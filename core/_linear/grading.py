"""What geometric multigrid must know of rows and columns that differ in size."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from .lines import Lines, lines_of
from .stencil import Sizes, Stencil

_THIN = 2.0  # a cell's length over its width, beyond which it is relaxed in a line
_LEAST, _MOST = 1.0, 2.0


def _gaps(sizes: FloatArray) -> FloatArray:
    """From each centre to the next."""
    return (sizes + np.append(sizes[1:], sizes[-1])) / 2


def merged(sizes: FloatArray) -> FloatArray:
    return np.add.reduceat(sizes, np.arange(0, len(sizes), 2))


def on_square_cells(matrix: Stencil, sizes: Sizes) -> Stencil:
    """The sideways couplings that the same ground would have between square cells."""
    square, (heights, widths) = Stencil(matrix.shape, symmetric=matrix.symmetric), sizes
    for axis, factor in ((1, _gaps(heights)[:, None] / widths), (2, _gaps(widths) / heights[:, None])):
        for own, given in ((square.upper, matrix.upper), (square.lower, matrix.lower))[: 2 - matrix.symmetric]:
            np.multiply(given[axis].reshape(matrix.shape), factor, out=own[axis].reshape(matrix.shape))
    return square


def thin_lines(matrix: Stencil, sizes: Sizes, anisotropy: float) -> list[Lines]:
    """`anisotropy` is the ground's conductance along the rows over that along the columns."""
    if min(matrix.shape[1:]) == 1:
        return []
    heights, widths = sizes[0][:, None] * anisotropy**0.5, sizes[1]
    return lines_of(matrix, 2, heights > _THIN * widths) + lines_of(matrix, 1, widths > _THIN * heights)


def space_faces(coarse: Stencil, fine: Sizes) -> None:
    """Puts right the couplings between blocks whose centres were taken to lie twice as far apart as their cells'."""
    for axis, sizes in zip((1, 2), fine):
        if coarse.shape[axis] > 1:
            nearer = np.append(np.clip(2 * _gaps(sizes)[1:-1:2] / _gaps(merged(sizes))[:-1], _LEAST, _MOST), 1.0)
            upper, lower = (values[axis].reshape(coarse.shape) for values in (coarse.upper, coarse.lower))
            change = np.minimum(upper, lower) * (nearer - 1).astype(np.float32).reshape((-1, 1) if axis == 1 else -1)
            upper += change
            if not coarse.symmetric:
                lower += change
