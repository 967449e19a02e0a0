"""The polygons of zones: circles, the outlines of masks, and their unions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import AnyArray, ArrayLike, FloatArray
from ..model.grid import Grid
from ..model.shapes import POLYGON, Shape, ring_area
from ._contour import contour_rings, simplified
from ._overlay import nested_unions

_CIRCLE_SIDES = 256
_SMALLEST_PART = 30  # pixels
_TOLERANCE = 0.4  # pixels
_MOST_AT_ONCE = 8  # More polygons are merged by halves, so that the edges that end up inside drop out early.


def _shape(rings: Sequence[FloatArray]) -> Shape:
    return Shape(POLYGON, tuple(np.column_stack([ring, np.full(len(ring), np.nan)]) for ring in rings))


def area(shape: Shape) -> float:
    """In the square of the map's unit."""
    return float(sum(ring_area(ring) for ring in shape.parts))


def circle(centre: ArrayLike, radius: float) -> Shape:
    """A polygon that holds the whole circle. The radius is in the map's unit."""
    angles = np.arange(_CIRCLE_SIDES + 1) % _CIRCLE_SIDES * (2 * np.pi / _CIRCLE_SIDES)
    corners = radius / np.cos(np.pi / _CIRCLE_SIDES) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return _shape([np.asarray(centre, float)[:2] + corners] if radius > 0 else [])


def outline(grid: Grid, mask: AnyArray) -> Shape:
    """The smoothed outline of a mask of (rows, columns), without its specks and pinholes, as a valid polygon."""
    return union([traced(grid, mask)])


def traced(grid: Grid, mask: AnyArray) -> Shape:
    """The rings of `outline` in no order, which is enough for `union` and `nested`."""
    inside = np.pad((mask[1:-1, 1:-1] != 0).astype(np.uint8), 2)
    rows = inside[:-2] + inside[1:-1] + inside[2:]
    # Each pixel counts 9 more than its neighbours and so keeps its side of the level: a strip one pixel wide survives.
    blurred = 9 * inside[1:-1, 1:-1] + rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]
    rings = sorted(contour_rings(blurred, 9), key=lambda ring: -abs(ring_area(ring)))
    if not rings:
        return _shape([])
    rings[1:] = [ring for ring in rings[1:] if abs(ring_area(ring)) > _SMALLEST_PART]
    corner, size = np.array([grid.west, grid.north]), np.array([grid.cell_width, -grid.cell_height])
    return _shape([corner + size * ring for ring in simplified(rings, _TOLERANCE)])


def union(shapes: Sequence[Shape]) -> Shape:
    """One valid polygon, which may have many parts or none. Each outline is followed by its holes."""
    return nested([shapes])[0]


def nested(groups: Sequence[Sequence[Shape]]) -> list[Shape]:
    """For each group, the `union` of it and all groups before it. Each contains the one before it exactly."""
    few = [
        group if len(group) <= _MOST_AT_ONCE else [union(group[: len(group) // 2]), union(group[len(group) // 2 :])]
        for group in groups
    ]
    polygons = [shape.parts for group in few for shape in group]
    ranks = [rank for rank, group in enumerate(few) for _ in group]
    return [_shape(rings) for rings in nested_unions(polygons, ranks, len(groups))]
