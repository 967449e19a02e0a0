"""Between the map, fractional (column, row) and metres, on cells that may differ in size."""

from __future__ import annotations

import dataclasses
import functools

import numpy as np

from ..arrays import FloatArray, IntArray, ranges
from ..model.grid import Grid, from_cells, has_equal_cells, heights, in_cells, map_metres, widths
from .overlay import snapped


@functools.lru_cache(maxsize=8)
def _from_its_corner(grid: Grid) -> Grid:
    """Free of the rounding that large coordinates and turning bring."""
    return dataclasses.replace(grid, west=0.0, north=0.0, angle=0.0)


def in_metres(grid: Grid, places: FloatArray) -> FloatArray:
    """From the grid's corner, along its rows and down its columns."""
    return from_cells(_from_its_corner(grid), places) * (map_metres(grid) * (1, -1))


def cell_sides(grid: Grid, places: FloatArray) -> FloatArray:
    """The width and height in metres of the cell at each place. Beyond the grid, the outermost cells repeat."""
    if has_equal_cells(grid):
        return np.broadcast_to(map_metres(grid) * (grid.cell_width, grid.cell_height), places.shape)
    column, row = np.clip(places, 0, (grid.columns - 1, grid.rows - 1)).astype(np.int64).T
    return np.stack([widths(grid)[column], heights(grid)[row]], axis=1) * map_metres(grid)


def places_along(grid: Grid, vertices: FloatArray, part: IntArray | None = None) -> tuple[FloatArray, IntArray]:
    """Lines in cells, and for each of their vertices the given one that it is or follows.

    A line gains a vertex wherever it enters a cell of another size, as in cells it bends there. Z is kept, and
    interpolated. `part` says which line each vertex is of, if there are several.
    """
    places, given = snapped(in_cells(grid, vertices)), np.arange(len(vertices))
    if has_equal_cells(grid):
        return np.hstack([places, vertices[:, 2:]]), given
    plain = _from_its_corner(grid)
    points = np.hstack([from_cells(plain, places), vertices[:, 2:]])
    first = given[:-1] if part is None else np.flatnonzero(part[:-1] == part[1:])
    before, fraction = _bends(plain, places, points, first)
    added = points[before] + fraction[:, None] * (points[before + 1] - points[before])
    added[:, :2] = snapped(in_cells(plain, added))
    points[:, :2], given = places, np.concatenate([given, before])
    order = np.lexsort((np.concatenate([np.full(len(points), -1.0), fraction]), given))
    return np.concatenate([points, added])[order], given[order]


def _bends(plain: Grid, places: FloatArray, points: FloatArray, first: IntArray) -> tuple[IntArray, FloatArray]:
    """Where the segments from the vertices `first` pass between unequal cells: that vertex, and the fraction."""
    befores, fractions = [], []
    for axis, sizes in enumerate((widths(plain), -heights(plain))):
        changes = np.flatnonzero(np.diff(sizes))
        ends = places[first, axis], places[first + 1, axis]
        low, high = (
            np.searchsorted(changes + 1, np.minimum(*ends), "right"),
            np.searchsorted(changes + 1, np.maximum(*ends)),
        )
        segment, count = ranges(np.maximum(high - low, 0))
        before, edge = first[segment], sizes.cumsum()[changes[low[segment] + count]]
        befores.append(before)
        fractions.append((edge - points[before, axis]) / (points[before + 1, axis] - points[before, axis]))
    return np.concatenate(befores), np.concatenate(fractions)
