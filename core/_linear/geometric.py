"""Multigrid on the grid itself: the fast choice where conductances vary smoothly.

Blocks of two by two columns merge and layers are kept, so every level is a seven-point stencil.
Whole columns are relaxed at once, in red-black order, which copes with thin layers. These are the semicoarsening and
line relaxation of Trottenberg et al. (2001, sections 5.1 and 5.2). Seen from above, with a block in brackets:

    [r b] r b
    [b r] b r       A red column has only black neighbours, so all of one colour can be solved at once.
     r b  r b

Where rows and columns differ in size, the long, thin cells are also relaxed in `lines`.
"""

from __future__ import annotations

import numpy as np

from .._compile import kernel
from .._threads import Band, in_bands
from ..arrays import FloatArray
from .cycle import COARSEST, Cycle
from .direct import Direct
from .grading import merged, on_square_cells, thin_lines
from .stencil import ByAxis, Shape, Stencil

_RED, _BLACK, _RED_FROM_ZERO = 0, 1, 2  # the colour that a sweep begins with
_BAND, _SEAM = 0, 1  # what a call to the smoother covers
_ANISOTROPY_LIMIT = 3.0
_Coarsening = tuple[int, int, int, int, int]
"""A fine grid's layers, rows and columns, and the shifts that turn its row and column into the coarse grid's."""


class GridLevel:
    def __init__(self, matrix: Stencil, depth: int) -> None:
        self.matrix, self.size, self.multiply = matrix, matrix.size, matrix.multiply
        (layers, rows, columns), sizes = matrix.shape, matrix.sizes
        upper, behind = (matrix.upper, matrix.behind) if sizes is None else on_square_cells(matrix, sizes)
        self.sharpest_jump = _sharpest_jump(upper, behind)
        south, east = (float(upper[axis].mean()) for axis in (1, 2))
        # Without lines, relaxation smooths only along the stronger direction, so only that one may be coarsened.
        by_row = int(rows > 1 and (columns == 1 or sizes is not None or south * _ANISOTROPY_LIMIT >= east))
        by_column = int(columns > 1 and (rows == 1 or sizes is not None or east * _ANISOTROPY_LIMIT >= south))
        self._coarsening = layers, rows, columns, by_row, by_column
        shape = layers, (rows + by_row) >> by_row, (columns + by_column) >> by_column
        self.coarse = Stencil(shape, sizes and merged(sizes), symmetric=matrix.symmetric, transposed=matrix.transposed)
        self._lines = [] if sizes is None else thin_lines(matrix, sizes, east / south if east * south else 1.0, depth)
        self._of_lines = np.zeros(self.coarse.size if self._lines else 0)
        self._pivots = np.zeros(self.size, np.float32)  # the inverse pivots of each column's tridiagonal matrix
        self.update()

    def update(self) -> None:
        fine, coarse = self.matrix, self.coarse
        _factor_columns(fine.strides[0], fine.upper[0], fine.behind[0], fine.diagonal, self._pivots)
        for lines in self._lines:
            lines.update()
        for values in (*coarse.upper, *coarse.lower, coarse.surplus):
            values.fill(0.0)
        _coarsen(
            self._coarsening, fine.upper, fine.lower, fine.surplus, coarse.upper, coarse.lower, coarse.surplus,
            symmetric=fine.symmetric,
        )  # fmt: skip
        coarse.update_diagonal()

    def descend(self, b: FloatArray, x: FloatArray, coarse_b: FloatArray) -> None:
        x.fill(0.0)
        if not self._lines:
            self._sweep(b, x, _RED_FROM_ZERO)
            self._sum_neighbours(x, coarse_b)
            return
        for lines in self._lines:
            lines.relax(b, x)
        self._sum_neighbours(x, self._of_lines)
        self._sweep(b, x, _RED)
        self._sum_neighbours(x, coarse_b)
        coarse_b -= self._of_lines  # The red cells had already taken in what the lines gave their neighbours.

    def ascend(self, b: FloatArray, x: FloatArray, coarse_x: FloatArray) -> None:
        in_bands(self.matrix.shape, lambda band: _prolong(band, self._coarsening, coarse_x, x))
        self._sweep(b, x, _BLACK)
        for lines in reversed(self._lines):
            lines.relax(b, x)

    def _sum_neighbours(self, x: FloatArray, total: FloatArray) -> None:
        fine = self.matrix
        in_bands(fine.shape, lambda band: _restrict(band, self._coarsening, fine.upper, fine.behind, x, total))

    def _sweep(self, b: FloatArray, x: FloatArray, colour: int) -> None:
        shape, upper, behind = self.matrix.shape, self.matrix.upper, self.matrix.behind
        for cut in in_bands(shape, lambda band: _relax(band, shape, upper, behind, self._pivots, b, x, colour, _BAND)):
            _relax((cut - 1, cut + 1), shape, upper, behind, self._pivots, b, x, colour, _SEAM)


class GeometricMultigrid:
    def __init__(self, matrix: Stencil) -> None:
        self.levels: list[GridLevel] = []
        while matrix.size > max(COARSEST, matrix.shape[0]):
            self.levels.append(GridLevel(matrix, len(self.levels)))
            matrix = self.levels[-1].coarse
        self._last = matrix
        self._cycle = Cycle(self.levels, self._coarsest(), coarsening=10)
        self.apply = self._cycle.apply

    def update(self) -> None:
        for level in self.levels:
            level.update()
        self._cycle.coarsest = self._coarsest()

    def _coarsest(self) -> Direct:
        return Direct(self._last.to_sparse(), transposed=self._last.transposed)

    def sharpest_jump(self) -> float:
        """The largest ratio between the sideways couplings of any one cell, on any level, its shape apart."""
        return max((level.sharpest_jump for level in self.levels), default=1.0)


@kernel
def _sharpest_jump(upper: ByAxis, behind: ByAxis) -> float:
    (_, south, east), (_, north, west) = upper, behind
    sharpest = 1.0
    for c in range(len(south)):
        largest = max(south[c], east[c], north[c], west[c])
        for coupling in (south[c], east[c], north[c], west[c]):
            if coupling > 0 and largest > sharpest * coupling:
                sharpest = largest / coupling
    return sharpest


@kernel
def _factor_columns(plane: int, down: FloatArray, up: FloatArray, diagonal: FloatArray, pivots: FloatArray) -> None:
    """The forward elimination of the Thomas algorithm, for all columns at once."""
    above = np.zeros(plane)
    for first in range(0, len(diagonal), plane):
        for j in range(plane):
            c = np.uint64(first + j)
            pivot = max(diagonal[c] - up[c] * above[j], 1e-14 * diagonal[c])
            inverse = 1.0 / pivot if pivot > 1e-36 else 0.0
            pivots[c] = inverse
            above[j] = down[c] * inverse


@kernel
def _coarsen(
    coarsening: _Coarsening, upper: ByAxis, lower: ByAxis, surplus: FloatArray,
    coarse_upper: ByAxis, coarse_lower: ByAxis, coarse_surplus: FloatArray, symmetric: bool,
) -> None:  # fmt: skip
    """Sums the faces between blocks. Their diffusive part halves, as the centres lie twice as far apart."""
    layers, rows, columns, by_row, by_column = coarsening
    u = np.uint64
    coarse_rows, coarse_columns = (rows + by_row) >> by_row, (columns + by_column) >> by_column
    for k in range(layers):
        for i in range(rows):
            first, target = (k * rows + i) * columns, (k * coarse_rows + (i >> by_row)) * coarse_columns
            for j in range(columns):
                coarse_surplus[u(target + (j >> by_column))] += surplus[u(first + j)]
            for axis in range(0 if layers > 1 else 1, 3):
                if axis == 1 and by_row and i & 1 == 0:
                    continue
                skip = by_column if axis == 2 else 0
                shared = np.float32(0.5 if skip or (axis == 1 and by_row) else 0.0)
                a, b, coarse_a, coarse_b = upper[axis], lower[axis], coarse_upper[axis], coarse_lower[axis]
                for j in range(skip, columns, 1 + skip):
                    c, block = u(first + j), u(target + (j >> by_column))
                    diffusive = shared * min(a[c], b[c])
                    coarse_a[block] += a[c] - diffusive
                    if not symmetric:
                        coarse_b[block] += b[c] - diffusive


@kernel
def _relax(
    band: Band,
    shape: Shape,
    upper: ByAxis,
    behind: ByAxis,
    pivots: FloatArray,
    b: FloatArray,
    x: FloatArray,
    colour: int,
    part: int,
) -> None:
    """Solves the columns of one colour, then of the other. The second trails by a row, still in cache.

    Beside a cut, the second colour must wait for the next band: a call for that seam solves it alone.
    """
    top, stop = band
    layers, rows, columns = shape
    (down, south, east), (up, north, west) = upper, behind
    u = np.uint64
    plane, last = rows * columns, len(x) - 1
    for turn in range(2 * top, 2 * stop + 2):
        trailing = turn & 1
        i = (turn >> 1) - trailing
        waits = trailing == 1 and ((i == top and top > 0) or (i == stop - 1 and stop < rows))
        if i < top or i == stop or (trailing == 0 if part == _SEAM else waits):
            continue
        before, after = (columns if i else 0), (columns if i + 1 < rows else 0)
        offset = (i + colour + trailing) & 1
        count = (columns - offset + 1) >> 1
        for k in range(layers):
            first = k * plane + i * columns + offset
            for j in range(count):
                c = first + 2 * j
                total = b[u(c)]
                if trailing or colour != _RED_FROM_ZERO:
                    total += north[u(c)] * x[u(c - before)] + south[u(c)] * x[u(c + after)]
                    total += west[u(c)] * x[u(max(c - 1, 0))] + east[u(c)] * x[u(min(c + 1, last))]
                if k:
                    total += up[u(c)] * x[u(c - plane)]
                x[u(c)] = total * pivots[u(c)]
        for k in range(layers - 2, -1, -1):
            first = k * plane + i * columns + offset
            for j in range(count):
                c = first + 2 * j
                x[u(c)] += x[u(c + plane)] * down[u(c)] * pivots[u(c)]


@kernel
def _restrict(
    band: Band, coarsening: _Coarsening, upper: ByAxis, behind: ByAxis, x: FloatArray, coarse_b: FloatArray
) -> None:
    """After a sweep from red, only red cells have a residual: what their black neighbours then gained."""
    top, stop = band
    layers, rows, columns, by_row, by_column = coarsening
    (_, south, east), (_, north, west) = upper, behind
    u = np.uint64
    coarse_rows, coarse_columns = (rows + by_row) >> by_row, (columns + by_column) >> by_column
    last = len(x) - 1
    for k in range(layers):
        for i in range(top, stop):
            before, after = (columns if i else 0), (columns if i + 1 < rows else 0)
            first, target = (k * rows + i) * columns, (k * coarse_rows + (i >> by_row)) * coarse_columns
            if i & by_row == 0:
                for j in range(coarse_columns):
                    coarse_b[u(target + j)] = 0.0
            for j in range(i & 1, columns, 2):
                c = first + j
                total = north[u(c)] * x[u(c - before)] + south[u(c)] * x[u(c + after)]
                total += west[u(c)] * x[u(max(c - 1, 0))] + east[u(c)] * x[u(min(c + 1, last))]
                coarse_b[u(target + (j >> by_column))] += total


@kernel
def _prolong(band: Band, coarsening: _Coarsening, coarse_x: FloatArray, x: FloatArray) -> None:
    """Corrects the red cells; the sweep that follows overwrites the black ones first."""
    top, stop = band
    layers, rows, columns, by_row, by_column = coarsening
    u = np.uint64
    coarse_rows, coarse_columns = (rows + by_row) >> by_row, (columns + by_column) >> by_column
    for k in range(layers):
        for i in range(top, stop):
            first, source = (k * rows + i) * columns, (k * coarse_rows + (i >> by_row)) * coarse_columns
            for j in range(i & 1, columns, 2):
                x[u(first + j)] += coarse_x[u(source + (j >> by_column))]
