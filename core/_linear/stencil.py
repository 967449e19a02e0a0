"""The seven-point matrix of a grid, in the conductance form that `sparse` describes.

The equation of cell `c` couples it to the cells beyond its six faces, at these flat indices:

                     up: c - plane
                          |    north: c - columns
                          |  /
        west: c - 1 ----- c ----- east: c + 1
                        / |
     south: c + columns   |
                     down: c + plane            (plane = rows * columns)
"""

from __future__ import annotations

import numpy as np

from .._compile import kernel
from .._threads import Band, in_bands
from ..arrays import FloatArray, strides
from .sparse import SparseMatrix

Shape = tuple[int, int, int]
"""Layers, rows and columns."""
ByAxis = tuple[FloatArray, ...]
"""An array for each axis. Kernels that are called often take such short, plain tuples: numba 0.56 remembers the type of
a tuple only if it can describe it in 40 bytes, and works out that of a longer or named one anew on most calls."""
Sizes = tuple[FloatArray, FloatArray]
"""The rows' heights and the columns' widths."""


class Stencil:
    """A seven-point matrix over flat (layer, row, column) arrays.

    For the face between cell `c` and the next along an axis, `upper[axis][c]` is the entry above the diagonal, the
    next cell's coupling in the equation of `c`, and `lower[axis][c]` the entry below it. So `upper` couples a cell
    down, south and east, and `behind`, which is `lower` moved on by one cell, couples it up, north and west.

    A cell with neither couplings nor surplus is not an unknown, and solvers leave zero in it. Multigrid needs
    the `sizes` of cells that are not equal. If it is `transposed`, its rows sum to the surplus, and not its columns.
    """

    def __init__(self, shape: Shape, sizes: Sizes | None = None, *, symmetric: bool, transposed: bool = False) -> None:
        self.shape, self.sizes, self.symmetric, self.transposed = shape, sizes, symmetric, transposed
        self.size = size = shape[0] * shape[1] * shape[2]
        self.strides = strides(shape)
        padded = [np.zeros(size + stride, np.float32) for stride in self.strides]
        self.lower: ByAxis = tuple(values[stride:] for values, stride in zip(padded, self.strides))
        self.upper: ByAxis = self.lower if symmetric else tuple(np.zeros(size, np.float32) for _ in range(3))
        self.behind: ByAxis = tuple(values[:size] for values in padded)
        self.surplus: FloatArray = np.zeros(size)
        self.diagonal: FloatArray = np.zeros(size)

    def update_diagonal(self) -> None:
        """Call after changing the couplings or the surplus."""
        self.diagonal[:], (upper, lower) = self.surplus, self._untransposed()
        for axis, stride in enumerate(self.strides):
            if self.shape[axis] > 1:
                _add(self.diagonal, lower[axis])
                _add(self.diagonal[stride:], upper[axis][:-stride])

    def _untransposed(self) -> tuple[ByAxis, ByAxis]:
        return (self.lower, self.upper) if self.transposed else (self.upper, self.lower)

    def take_couplings(self, other: Stencil) -> None:
        """From one that is not transposed."""
        for own, given in zip(sum(self._untransposed(), ()), (*other.upper, *other.lower)):
            own[:] = given

    def multiply(self, x: FloatArray, product: FloatArray) -> None:
        in_bands(
            self.shape, lambda band: _multiply(band, self.shape, self.upper, self.behind, self.diagonal, x, product)
        )

    def to_sparse(self) -> SparseMatrix:
        """Never transposed, as that has no conductance form."""
        upper, lower = (np.stack(one[::-1], axis=1) for one in self._untransposed())
        used = (upper > 0) | (lower > 0)
        node, axis = np.nonzero(used)
        start = np.concatenate([[0], np.cumsum(used.sum(axis=1))]).astype(np.uint32)
        neighbour = (node + np.array(self.strides[::-1])[axis]).astype(np.uint32)
        return SparseMatrix(start, neighbour, upper[used].astype(float), lower[used].astype(float), self.surplus.copy())


@kernel
def _add(total: FloatArray, part: FloatArray) -> None:
    for c in range(len(part)):
        total[c] += part[c]


@kernel
def _multiply(
    band: Band, shape: Shape, upper: ByAxis, behind: ByAxis, diagonal: FloatArray, x: FloatArray, y: FloatArray
) -> None:
    top, stop = band
    layers, rows, columns = shape
    (down, south, east), (up, north, west) = upper, behind
    u = np.uint64  # An unsigned index spares the test for a negative one.
    plane = rows * columns
    for i in range(top, stop):
        for k in range(layers):
            before, after = (columns if i else 0), (columns if i + 1 < rows else 0)
            first = k * plane + i * columns
            for c in range(first, first + columns):
                y[u(c)] = diagonal[u(c)] * x[u(c)] - north[u(c)] * x[u(c - before)] - south[u(c)] * x[u(c + after)]
            for c in range(first + 1, first + columns):
                y[u(c)] -= west[u(c)] * x[u(c - 1)]
            for c in range(first, first + columns - 1):
                y[u(c)] -= east[u(c)] * x[u(c + 1)]
            if layers > 1:
                above, below = (plane if k else 0), (plane if k + 1 < layers else 0)
                for c in range(first, first + columns):
                    y[u(c)] -= up[u(c)] * x[u(c - above)] + down[u(c)] * x[u(c + below)]
