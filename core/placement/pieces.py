"""The pieces into which a grid cuts points, lines and polygons."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..model.grid import Grid, in_cells, map_spacing
from ..model.shapes import POINT, POLYGON, Shape, Shapes, ring_area
from .overlay import Window, covered_centres, snapped


@dataclass(frozen=True, eq=False)
class Pieces:
    """What features have in cells of the map. `size` is 1 for a point, else metres or square metres."""

    feature: IntArray
    cell: IntArray
    size: FloatArray
    along: FloatArray  # the share of its line that lies before a piece's middle
    z: FloatArray

    def __getitem__(self, chosen: IntArray | BoolArray) -> Pieces:
        return Pieces(self.feature[chosen], self.cell[chosen], self.size[chosen], self.along[chosen], self.z[chosen])


def on_grid(grid: Grid, shape: Shape) -> list[FloatArray]:
    return [snapped(in_cells(grid, part)) for part in shape.parts]


def centres_inside(grid: Grid, shape: Shape) -> tuple[Window, BoolArray]:
    return covered_centres(on_grid(grid, shape), (grid.rows, grid.columns))


def whole_sizes(grid: Grid, shapes: Shapes) -> FloatArray:
    """What each feature's pieces add up to if all of it is in the model."""
    height, width = map_spacing(grid)
    sizes = shapes.part_counts.astype(float)
    for number in np.flatnonzero(shapes.dimensions != POINT).tolist():
        parts = [part * (width, height) for part in on_grid(grid, shapes[number])]
        if shapes.dimensions[number] == POLYGON:
            sizes[number] = abs(sum(map(ring_area, parts)))
        else:
            sizes[number] = sum(np.hypot(*np.diff(part, axis=0).T).sum() for part in parts)
    return sizes


def polygon_pieces(
    grid: Grid, number: int, shape: Shape, usable: BoolArray, window: Window, share: FloatArray | BoolArray
) -> Pieces:
    row, column = np.nonzero((share > 0) & usable[window])
    height, width = map_spacing(grid)
    size = share[row, column] * height * width
    row, column = row + window[0].start, column + window[1].start
    z = surface_of(np.concatenate(shape.parts), np.stack([grid.x[column], grid.y[row]], axis=1))
    return Pieces(np.full(len(row), number), row * grid.columns + column, size, np.zeros(len(row)), z)


def surface_of(vertices: FloatArray, points: FloatArray) -> FloatArray:
    """A polygon's z at points: linear between its vertices, and that of the nearest beyond them."""
    z = vertices[:, 2]
    if not np.ptp(z) > 0 or not len(points):
        return np.full(len(points), z[0])
    from scipy.interpolate import griddata

    corners, points = vertices[:, :2] - vertices[0, :2], points - vertices[0, :2]
    linear = griddata(corners, z, points)
    return np.where(np.isnan(linear), griddata(corners, z, points, "nearest"), linear)
