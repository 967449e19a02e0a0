"""Where the model's wells are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..model.boundaries import origin_of
from ..model.grid import centres, in_cells
from ..model.shapes import POINT, Shape
from ..placement.overlay import snapped
from ..tracking._model_field import ModelField

_STRETCH = 8  # cells each way: the most of a line or an area that one nest is graded to


class WellCells(NamedTuple):
    """The wells' effective entries: each one's cell, its place within that, and the corners of what it stands for.

    All are the model's fractional (column, row). Beside a wall, a well's true position can lie outside its cell.
    """

    cells: IntArray
    places: FloatArray
    low: FloatArray
    high: FloatArray


class Wells:
    """`features` has the well of each effective entry. `both_cells` are its cell, and the one that it truly lies in."""

    def __init__(self, flow: ModelField) -> None:
        model, placed = flow.model, flow.replay.builder.placed["wells"]
        grid, boundary = model.grid, placed.boundary
        self.names, self.features = boundary.names, boundary.feature[placed.entries]
        origin = origin_of(boundary, grid)
        drawn = [origin.table.shapes[row] for row in range(len(origin.table))] if origin else []
        self._shapes = dict(enumerate(drawn, len(self.names) - len(drawn)))
        layer, plan = np.divmod(placed.cells, model.top.size)
        is_point = ~np.isnan(boundary.points[self.features, 0])
        self._points = np.where(is_point[:, None], boundary.points[self.features], centres(grid, plan))
        true, corner = snapped(in_cells(grid, self._points)), np.stack(np.divmod(plan, grid.columns)[::-1], axis=1)
        places = np.clip(true, corner, corner + 1 - 1e-9)
        column, row = np.clip(np.floor(true), 0, (grid.columns - 1, grid.rows - 1)).astype(np.int64).T
        is_true = flow.replay.geometry.active[layer, row, column] & np.isin(self.features, [*self._shapes])
        low = np.where(is_true[:, None], np.clip(true, 0, (grid.columns - 1e-9, grid.rows - 1e-9)), places)
        high, is_spread = low.copy(), np.zeros(len(low), bool)
        for feature, shape in self._shapes.items():
            if shape.dimension != POINT or len(shape.parts) > 1:
                own, vertices = self.features == feature, in_cells(grid, np.concatenate(shape.parts))
                low[own], high[own] = (np.clip(at, corner[own], corner[own] + 1) for at in _corners(vertices))
                is_spread |= own
        self.cells = WellCells(placed.cells, places, low, high)
        truly = np.ravel_multi_index((layer, *np.floor(low).astype(np.int64).T[::-1]), model.shape, "clip")
        self.both_cells: IntArray = np.stack([placed.cells, truly], axis=1)
        block = np.where(is_spread[:, None], corner // _STRETCH, corner) @ (1, grid.columns)
        self._keys = self.features * model.top.size + np.where(is_point, 0, block)

    def stretches(self, chosen: BoolArray) -> list[IntArray]:
        """The entries of each well, or stretch of one, that has any of those chosen."""
        return [np.flatnonzero(self._keys == key) for key in np.unique(self._keys[chosen])]

    def name_of(self, entries: IntArray) -> str:
        return self.names[self.features[entries[0]]]

    def points(self, entries: IntArray) -> FloatArray:
        """On the map: the well's own point, or the centres of its cells."""
        return np.unique(self._points[entries], axis=0)

    def shape(self, entries: IntArray) -> Shape:
        return self._shapes.get(int(self.features[entries[0]])) or Shape.point(*self._points[entries[0]])


def _corners(vertices: FloatArray) -> tuple[FloatArray, FloatArray]:
    return vertices.min(axis=0), vertices.max(axis=0)
