"""The polygons of zones: circles, the outlines of masks, and their unions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import AnyArray, ArrayLike, FloatArray
from ..model.grid import Grid, turned
from ..model.shapes import POLYGON, Shape, ring_area
from ..placement._edges import segments_of
from ._contour import contour_rings, simplified
from ._overlay import nested_unions
from ._pixels import closed, halved, with_neighbours

_CIRCLE_SIDES = 256
_SMALLEST_HOLE = 0.005  # of the area
_INWARDS, _OUTWARDS = 0.35, 1.5  # pixels. A ring passes at least 0.354 beyond the centres that it goes round.
_MOST_RINGS, _MOST_VERTICES = 12, 500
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


def buffered(shape: Shape, radius: float) -> list[Shape]:
    """Polygons that between them hold all within `radius` of a shape."""
    found = [circle(vertex, radius) for part in shape.parts for vertex in part]
    for start, stop in zip(*segments_of([part[:, :2] for part in shape.parts])):
        if length := np.hypot(*(stop - start)):
            aside = (stop - start)[::-1] * (1, -1) * radius / np.cos(np.pi / _CIRCLE_SIDES) / length
            found.append(Shape.polygon([start + aside, stop + aside, stop - aside, start - aside]))
    return [*found, shape] if shape.dimension == POLYGON else found


def outline(grid: Grid, mask: AnyArray) -> Shape:
    """A valid polygon of few vertices that holds all the pixels of a mask of (rows, columns), and has no pinholes."""
    return union([traced(grid, mask)])


def traced(grid: Grid, mask: AnyArray) -> Shape:
    """The rings of `outline` in no order, which is enough for `union` and `nested`.

    The true edge of a mask lies somewhere before the centres of the first pixels outside it, so the rings go round
    those. If that takes too many vertices or parts, gaps are filled, and then the pixels made larger.
    """
    inside, size = mask != 0, np.array([grid.cell_width, -grid.cell_height])
    if not inside.any():
        return _shape([])
    rows, columns = np.flatnonzero(inside.any(axis=1)), np.flatnonzero(inside.any(axis=0))
    inside = inside[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    corner = np.array([grid.west, grid.north]) + size * (columns[0], rows[0])
    while True:
        rings = contour_rings(with_neighbours(np.pad(inside, 2)))
        areas = [-ring_area(ring) for ring in rings]
        rings = [ring for ring, own in zip(rings, areas) if not -_SMALLEST_HOLE * sum(areas) < own < 0]
        if len(rings) <= _MOST_RINGS:
            rings = simplified(rings, _INWARDS, _OUTWARDS)
            if sum(map(len, rings)) <= _MOST_VERTICES:
                return _shape([turned(grid, corner + size * (ring - 2)) for ring in rings])
        inside, size = closed(halved(inside), 2), 2 * size


def union(shapes: Sequence[Shape]) -> Shape:
    """One valid polygon, which may have many parts or none. Each outline is followed by its holes."""
    return nested([shapes])[0]


def nested(groups: Sequence[Sequence[Shape]]) -> list[Shape]:
    """For each group, the `union` of it and all groups before it. Each contains the one before it exactly."""
    return nested_with_parts(groups, [[] for _ in groups])[0]


def nested_with_parts(
    groups: Sequence[Sequence[Shape]], parts: Sequence[Sequence[Shape]]
) -> tuple[list[Shape], list[Shape]]:
    """The `nested` groups; and the nested `parts`, each cut off exactly where the union of its rank ends."""
    few = [
        group if len(group) <= _MOST_AT_ONCE else [union(group[: len(group) // 2]), union(group[len(group) // 2 :])]
        for group in (*groups, *parts)
    ]
    polygons = [shape.parts for group in few for shape in group]
    ranks = [rank for rank, group in enumerate(few) for _ in group]
    shapes = [_shape(rings) for rings in nested_unions(polygons, ranks, len(groups))]
    return shapes[: len(groups)], shapes[len(groups) :]
