"""The exact areas that cells share with pixels, as sparse matrices. Places are counted in pixels."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import FloatArray, IntArray, divide
from .pixel_map import Block, PixelMap

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_SLIVER = 1e-4  # of a pixel, or of the cell if that is smaller. Less is the rounding of edges that meet.


class Weights:
    """Averages the pixels of a block's window over its cells, by area."""

    def __init__(self, pixel_map: PixelMap, block: Block) -> None:
        pixels = block.window.rows, block.window.columns
        self._shape = block.rows.stop - block.rows.start, block.columns.stop - block.columns.start
        if pixel_map.is_parallel:
            self._shares = [shared_lengths(*pair) for pair in zip(pixel_map.edges(block), pixels)]
        else:
            self._shares = [shared_areas(pixel_map.nodes(block), pixels)]
        self.size: int = sum(matrix.nnz for matrix in self._shares)

    def mean(self, values: FloatArray) -> FloatArray:
        """Leaves out NaN."""
        known = ~np.isnan(values)
        total, area = self._sum(np.where(known, values, 0.0)), self._sum(known.astype(float))
        return np.where(area > 0, divide(total, area), np.nan)

    def _sum(self, values: FloatArray) -> FloatArray:
        if len(self._shares) == 1:
            return np.reshape(self._shares[0] @ values.ravel(), self._shape)
        down, across = self._shares
        return np.asarray((across @ (down @ values).T).T)


def shared_lengths(edges: FloatArray, pixels: int) -> csr_matrix:
    """(cell, pixel) along one axis, on which the cells' edges may rise or fall."""
    from scipy.sparse import csr_matrix

    cuts, sense = np.union1d(np.arange(pixels + 1), edges), np.sign(edges[-1] - edges[0])
    middle, length = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)
    cell = np.searchsorted(sense * edges, sense * middle) - 1
    keep = (middle > 0) & (middle < pixels) & (cell >= 0) & (cell < len(edges) - 1)
    keep &= length > _SLIVER * np.minimum(1, abs(np.diff(edges)).take(cell, mode="clip"))
    return csr_matrix((length[keep], (cell[keep], middle[keep].astype(int))), (len(edges) - 1, pixels))


def shared_areas(nodes: FloatArray, shape: tuple[int, int]) -> csr_matrix:
    """(cell, pixel), from the cells' corners as (row, column, x and y), among pixels of that shape.

    Along a row of pixels, a cell's share steps up where one of its sides is crossed, and down again at another.
    """
    from scipy.sparse import csr_matrix

    rows, columns = nodes.shape[0] - 1, nodes.shape[1] - 1
    along, down = _steps(nodes[:, :-1], nodes[:, 1:], shape), _steps(nodes[:-1], nodes[1:], shape)
    left = (np.arange(rows)[:, None] * (columns + 1) + np.arange(columns)).ravel()
    steps = (along[columns:] - along[:-columns]) + (down[left] - down[left + 1])
    steps.sort_indices()
    cell = np.repeat(np.arange(rows * columns), np.diff(steps.indptr))
    running = np.append(0.0, steps.data.cumsum())
    share = abs(running[1:] - running[steps.indptr[cell]])
    one, other = nodes[1:, 1:] - nodes[:-1, :-1], nodes[1:, :-1] - nodes[:-1, 1:]
    areas = abs(one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]).ravel() / 2
    # A share holds up to the cell's next step.
    kept = np.flatnonzero((share > _SLIVER * np.minimum(areas, 1)[cell])[:-1] & (np.diff(cell) == 0))
    counts = np.diff(steps.indices)[kept]
    starts = np.append(0, np.bincount(cell[kept], counts, rows * columns).astype(np.int64).cumsum())
    weights = np.repeat(share[kept], counts), _runs(steps.indices[kept], counts), starts
    return csr_matrix(weights, (rows * columns, shape[0] * shape[1]))


def _runs(first: IntArray, counts: IntArray) -> IntArray:
    """So many whole numbers from each first one."""
    return np.asarray(np.repeat(first - (counts.cumsum() - counts), counts) + np.arange(counts.sum()))


def _steps(start: FloatArray, stop: FloatArray, shape: tuple[int, int]) -> csr_matrix:
    """(side, pixel): by how much more of a pixel than of the one before it lies to the right of each side."""
    from scipy.sparse import csr_matrix

    side, x, y = _cut(start.reshape(-1, 2), stop.reshape(-1, 2), shape)
    piece = np.flatnonzero((np.diff(side) == 0) & (np.diff(y) != 0))
    rise, (x, y) = np.diff(y)[piece], ((values[piece] + values[piece + 1]) / 2 for values in (x, y))
    pixel = np.minimum(y.astype(np.int64), shape[0] - 1) * shape[1] + x.astype(np.int64)
    later = rise * (x % 1)
    entries = np.append(rise - later, later), (np.tile(side[piece], 2), np.append(pixel, pixel + 1))
    return csr_matrix(entries, (start.size // 2, shape[0] * shape[1] + 2))


def _cut(start: FloatArray, stop: FloatArray, shape: tuple[int, int]) -> tuple[IntArray, FloatArray, FloatArray]:
    """Each side's ends and its crossings of pixels' edges, in order. What lies beyond the pixels moves to their rim."""
    every = np.arange(len(start))
    sides, shares, points = [every], [np.zeros(len(start))], [start]
    for axis, size in enumerate(shape[::-1]):
        ends = start[:, axis], stop[:, axis]
        first = np.maximum(np.floor(np.minimum(*ends)) + 1, 0).astype(np.int64)
        counts = np.maximum(np.minimum(np.ceil(np.maximum(*ends)), size + 1) - first, 0).astype(np.int64)
        side, edge = np.repeat(every, counts), _runs(first, counts)
        origin, step = start[side], (stop - start)[side]
        share = (edge - origin[:, axis]) / step[:, axis]
        crossing = origin + share[:, None] * step
        crossing[:, axis] = edge
        sides, shares, points = [*sides, side], [*shares, share], [*points, crossing]
    side = np.concatenate([*sides, every])
    order = np.argsort(2 * side + np.concatenate([*shares, np.ones(len(start))]), kind="stable")
    x, y = np.concatenate([*points, stop]).T
    return side[order], x[order].clip(0, shape[1]), y[order].clip(0, shape[0])
