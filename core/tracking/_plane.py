"""The plane in which distances between the tracker's places are measured."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray
from ..model.grid import Grid, cell_sizes, plan_shape


class Plane(NamedTuple):
    """The edges of the columns and of the rows, from the grid's corner along its own axes.

    A place is a fractional (column, row), and a point is (x, y) on this plane, whose unit is the widest column. A line
    that is straight on the map is straight between points, but not between places. Beyond the grid, the outermost
    cells repeat.
    """

    x: FloatArray
    y: FloatArray

    def points(self, places: FloatArray) -> FloatArray:
        points = np.empty(places.shape)
        for axis, edges in enumerate(self):
            cell = _cell(edges, places[..., axis])
            points[..., axis] = edges[cell] + (places[..., axis] - cell) * (edges[cell + 1] - edges[cell])
        return points

    def places(self, points: FloatArray) -> FloatArray:
        places = np.empty(points.shape)
        for axis, edges in enumerate(self):
            cell = np.searchsorted(edges[1:-1], points[..., axis], "right")
            places[..., axis] = cell + (points[..., axis] - edges[cell]) / (edges[cell + 1] - edges[cell])
        return places

    def sizes(self, places: FloatArray) -> FloatArray:
        """The width and the height of the cell at each place."""
        return np.stack([np.diff(edges)[_cell(edges, places[..., axis])] for axis, edges in enumerate(self)], axis=-1)

    def centres(self, places: FloatArray) -> FloatArray:
        """The point at the centre of the cell at each place."""
        return self.points(np.floor(places) + 0.5)


def _cell(edges: FloatArray, place: FloatArray) -> IntArray:
    return np.minimum(np.maximum(place, 0), len(edges) - 2).astype(np.int64)


def plane_unit(grid: Grid) -> float:
    """In metres."""
    return grid.cell_width * grid.map_unit


def plane_of(grid: Grid) -> Plane:
    y, x = (
        np.append(0.0, np.broadcast_to(sizes.ravel() / plane_unit(grid), count).cumsum())
        for sizes, count in zip(cell_sizes(grid), plan_shape(grid))
    )
    return Plane(x, y)
