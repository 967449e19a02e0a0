"""The pieces into which a grid cuts points, lines and polygons."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..model.grid import Grid, centres, has_equal_cells, in_cells
from ..model.shapes import POINT, POLYGON, Shape, Shapes, ring_area
from .overlay import Window, covered_centres, snapped
from .places import cell_sides, in_metres, places_along


@dataclass(frozen=True, eq=False)
class Pieces:
    """What features have in cells of the map. `size` is 1 for a point, else metres or square metres."""

    feature: IntArray
    cell: IntArray
    size: FloatArray
    along: FloatArray  # the share of its line that lies before a piece's middle
    z: FloatArray
    extent: FloatArray  # its size in cells

    def __getitem__(self, chosen: IntArray | BoolArray) -> Pieces:
        return Pieces(*(values[chosen] for values in vars(self).values()))


def on_grid(grid: Grid, shape: Shape) -> list[FloatArray]:
    """Its parts in fractional (column, row), where they pass through the same places of each cell as on the map."""
    if has_equal_cells(grid) or shape.dimension == POINT:
        return [snapped(in_cells(grid, part)) for part in shape.parts]
    return [places_along(grid, part[:, :2])[0] for part in shape.parts]


def centres_inside(grid: Grid, shape: Shape) -> tuple[Window, BoolArray]:
    return covered_centres(on_grid(grid, shape), (grid.rows, grid.columns))


def whole_sizes(grid: Grid, shapes: Shapes) -> FloatArray:
    """What each feature's pieces add up to if all of it is in the model."""
    sizes = shapes.part_counts.astype(float)
    for number in np.flatnonzero(shapes.dimensions != POINT).tolist():
        parts = [in_metres(grid, snapped(in_cells(grid, part))) for part in shapes[number].parts]
        if shapes.dimensions[number] == POLYGON:
            sizes[number] = abs(sum(map(ring_area, parts)))
        else:
            sizes[number] = sum(np.hypot(*np.diff(part, axis=0).T).sum() for part in parts)
    return sizes


def polygon_pieces(
    grid: Grid, number: int, shape: Shape, usable: BoolArray, window: Window, share: FloatArray | BoolArray
) -> Pieces:
    row, column = np.nonzero((share > 0) & usable[window])
    extent = share[row, column].astype(float)
    row, column = row + window[0].start, column + window[1].start
    cell, size = row * grid.columns + column, extent * cell_sides(grid, np.stack([column, row], axis=1)).prod(axis=1)
    z = surface_of(np.concatenate(shape.parts), centres(grid, cell))
    return Pieces(np.full(len(row), number), cell, size, np.zeros(len(row)), z, extent)


def surface_of(vertices: FloatArray, points: FloatArray) -> FloatArray:
    """A polygon's z at points: linear between its vertices, and that of the nearest beyond them."""
    z = vertices[:, 2]
    if not np.ptp(z) > 0 or not len(points):
        return np.full(len(points), z[0])
    from scipy.interpolate import griddata

    corners, points = vertices[:, :2] - vertices[0, :2], points - vertices[0, :2]
    linear = griddata(corners, z, points)
    return np.where(np.isnan(linear), griddata(corners, z, points, "nearest"), linear)
