"""Matrices in conductance form.

An off-diagonal entry is minus a coupling, and a diagonal entry is its column's couplings plus a
leak. Keeping the leak apart means that no sum ever cancels, so single precision is enough for the
couplings even where they span many orders of magnitude.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._compile import kernel
from .._threads import in_bands
from ..arrays import Array, strides


class Links(NamedTuple):
    """A matrix of any pattern. Node `i` is linked to the later nodes `other[start[i]:start[i + 1]]`."""

    start: Array
    other: Array
    ahead: Array  # of the later node, in the earlier node's equation
    behind: Array  # of the earlier node, in the later node's equation
    leak: Array

    def nodes(self) -> Array:
        return np.repeat(np.arange(len(self.leak), dtype=np.uint32), np.diff(self.start))

    def diagonal(self) -> Array:
        size = len(self.leak)
        return self.leak + np.bincount(self.nodes(), self.behind, size) + np.bincount(self.other, self.ahead, size)

    def sparse(self) -> Any:
        """As a SciPy matrix, with 1 on the diagonal of empty rows."""
        from scipy.sparse import csc_matrix

        size, nodes, diagonal = len(self.leak), self.nodes(), self.diagonal()
        own = np.arange(size)
        values = np.concatenate([-self.ahead, -self.behind, np.where(diagonal > 0, diagonal, 1.0)])
        places = np.concatenate([nodes, self.other, own]), np.concatenate([self.other, nodes, own])
        return csc_matrix((values, places), shape=(size, size))


class Stencil:
    """A seven-point matrix over flat (layer, row, column) arrays.

    `ahead[axis][c]` couples cell `c` to the next cell along the axis, and `behind[axis][c]` to the one
    before. A cell with neither couplings nor leak is not an unknown, and solvers leave zero in it.
    """

    def __init__(self, shape: tuple[int, int, int], symmetric: bool) -> None:
        self.shape, self.symmetric = shape, symmetric
        self.size = size = shape[0] * shape[1] * shape[2]
        self.strides = strides(shape)
        padded = [np.zeros(size + stride, np.float32) for stride in self.strides]
        self.behind = tuple(values[:size] for values in padded)
        # `onward[axis][c]` is cell c's coupling in the next cell's equation.
        self.onward: tuple[Array, ...] = tuple(values[stride:] for values, stride in zip(padded, self.strides))
        self.ahead: tuple[Array, ...] = (
            self.onward if symmetric else tuple(np.zeros(size, np.float32) for _ in range(3))
        )
        self.leak: Array = np.zeros(size)
        self.diagonal = np.zeros(size)

    def finish(self) -> None:
        """Call after changing couplings or leaks."""
        self.diagonal[:] = self.leak
        for axis, stride in enumerate(self.strides):
            if self.shape[axis] > 1:
                _add(self.diagonal, self.onward[axis])
                _add(self.diagonal[stride:], self.ahead[axis][:-stride])

    def multiply(self, x: Array, product: Array) -> None:
        in_bands(_multiply, self.shape[1], self.size, *self.shape, *self.ahead, *self.behind, self.diagonal, x, product)

    def links(self) -> Links:
        ahead, behind = np.stack(self.ahead[::-1], axis=1), np.stack(self.onward[::-1], axis=1)
        used = (ahead > 0) | (behind > 0)
        node, axis = np.nonzero(used)
        start = np.concatenate([[0], np.cumsum(used.sum(axis=1))]).astype(np.uint32)
        other = (node + np.array(self.strides[::-1])[axis]).astype(np.uint32)
        return Links(start, other, ahead[used].astype(float), behind[used].astype(float), self.leak.copy())


@kernel
def _add(total: Array, part: Array) -> None:
    for c in range(len(part)):
        total[c] += part[c]


@kernel
def _multiply(
    top: int, stop: int, layers: int, rows: int, columns: int, down: Array, south: Array, east: Array,
    up: Array, north: Array, west: Array, diagonal: Array, x: Array, y: Array,
) -> None:  # fmt: skip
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
