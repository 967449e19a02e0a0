"""Reads values at points between the cells' centres."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide
from ..model.flow_model import Model, flat_cells
from ..model.grid import in_cells
from ..model.observations import PlacedPoints


class Observer:
    """Bilinear between the wet cells round each point, but never across a barrier."""

    def __init__(self, model: Model, placed: PlacedPoints) -> None:
        grid, points, cells = model.grid, placed.points, placed.cells
        row, column = np.divmod(cells, grid.columns)
        offset = in_cells(grid, points) - np.stack([column, row], axis=1) - 0.5
        beside = np.clip(column + np.sign(offset[:, 0]).astype(int), 0, grid.columns - 1)
        beyond = np.clip(row + np.sign(offset[:, 1]).astype(int), 0, grid.rows - 1)
        x, y = abs(offset).T
        self._plane = grid.rows * grid.columns
        self._corners = np.stack([r * grid.columns + c for r in (row, beyond) for c in (column, beside)])
        self._weights = np.stack([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y])
        self._layers = placed.layers
        barriers = model.barriers
        self._walls = [
            np.zeros(0, int) if barriers is None else flat_cells(model, barriers.cells[(barriers.axis == 2) == eastern])
            for eastern in (True, False)
        ]

    def layers(self, values: FloatArray) -> IntArray:
        """The layer that each point is read in."""
        wet = ~np.isnan(values.reshape(-1, self._plane)[:, self._corners[0]])
        return np.where(self._layers < 0, wet.argmax(axis=0), self._layers)

    def read(self, values: FloatArray) -> FloatArray:
        """NaN where a point's own cell is."""
        corners, weights = self.stencil(values)
        found = values.ravel()[corners]
        return np.where(np.isnan(found[0]), np.nan, (weights * np.nan_to_num(found)).sum(axis=0))

    def stencil(self, values: FloatArray) -> tuple[IntArray, FloatArray]:
        """Each point's four cells, its own first, and their weights. A point in a dry cell has that cell alone."""
        corners = self._corners + self.layers(values) * self._plane

        def walled(first: int, second: int) -> BoolArray:
            return np.isin(np.minimum(corners[first], corners[second]), self._walls[abs(first - second) - 1])

        usable = ~np.isnan(values.ravel()[corners])
        usable[1] &= ~walled(0, 1)
        usable[2] &= ~walled(0, 2)
        usable[3] &= (usable[1] & ~walled(1, 3)) | (usable[2] & ~walled(2, 3))
        usable[1:] &= usable[0]
        usable[0] = True
        weights = self._weights * usable
        return corners, divide(weights, weights.sum(axis=0))
