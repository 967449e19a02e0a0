"""Arrays as QGIS geometries."""

from __future__ import annotations

import dataclasses
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPoint, QgsPointXY, QgsWkbTypes

from ...core import Grid
from ...core.arrays import Array
from ..context.run_context import RunContext
from .contours import contour_lines

_WKB_LINES = {2: 2, 3: 1002, 4: 3002}  # by the number of coordinates
_SMALLEST_PART = 30  # pixels


def point(place: Array) -> Any:
    """From x and y, and z if there is one."""
    return QgsGeometry(QgsPoint(*map(float, place)))


def line(vertices: Array) -> Any:
    """From x and y, and z and m if there are any."""
    header = struct.pack("<BII", 1, _WKB_LINES[vertices.shape[-1]], len(vertices))
    geometry = QgsGeometry()
    geometry.fromWkb(header + vertices.astype("<f8").tobytes())
    return geometry


def split_paths(vertices: Array, counts: Array) -> Iterator[Array]:
    return (vertices[stop - count : stop] for stop, count in zip(np.cumsum(counts), counts))


def circle(centre: Array, radius: float) -> Any:
    """A polygon that holds the whole circle."""
    return QgsGeometry.fromPointXY(QgsPointXY(*map(float, centre))).buffer(radius / np.cos(np.pi / 256), 64)


def merged(parts: list[Any]) -> Any:
    """One valid multipolygon, which may be empty."""
    whole = QgsGeometry.unaryUnion([part for part in parts if not part.isEmpty()])
    whole.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
    whole.convertToMultiType()
    return whole


def outline(run: RunContext, grid: Grid, packed: Array) -> Any:
    """The smoothed outline of a mask whose bits are packed along its rows, without its specks and pinholes."""
    mask = np.unpackbits(packed, axis=1, count=grid.columns).astype(np.float32)
    mask[[0, -1]] = mask[:, [0, -1]] = 0
    blurred = sum(np.roll(mask, shift, 0) for shift in (-1, 0, 1))
    # Each pixel keeps its side of the level, so a strip one pixel wide survives.
    blurred = 0.5 * mask + sum(np.roll(blurred, shift, 1) for shift in (-1, 0, 1)) / 18
    whole = _enclosed(run, grid, blurred, _SMALLEST_PART * grid.cell_width**2)
    return whole if whole.isNull() else whole.simplify(0.4 * grid.cell_width).makeValid()


def above(run: RunContext, grid: Grid, values: Array, level: float) -> Any:
    """Where positive values, taken as linear between the cells' centres, are above a level."""
    # With values capped at twice the level, a plume that meets the model's edge ends on it.
    scaled = np.pad(np.minimum(np.nan_to_num(values) / level, 2.0) / 2, 1) * (1 - 1e-6)
    wider = dataclasses.replace(
        grid,
        rows=grid.rows + 2,
        columns=grid.columns + 2,
        west=grid.west - grid.cell_width,
        north=grid.north + grid.cell_height,
    )
    return merged([_enclosed(run, wider, scaled, 0.0)])


def _enclosed(run: RunContext, grid: Grid, values: Array, least_area: float) -> Any:
    """Within the contour of a half, of values from 0 to 1 that are 0 on the rim."""
    rings = [
        QgsGeometry.fromPolygonXY([ring.asPolyline()]).makeValid()
        for ring, _ in contour_lines(run, grid, values, 1.0, 0.5)
    ]
    rings.sort(key=lambda ring: -ring.area())
    whole = rings[0] if rings else QgsGeometry()
    for ring in rings[1:]:
        if ring.area() > least_area:
            whole = whole.symDifference(ring)
    return whole


def rings_of(geometry: Any) -> list[Array]:
    polygons = geometry.asMultiPolygon() if not geometry.isEmpty() else []
    return [np.array([(vertex.x(), vertex.y()) for vertex in ring]) for polygon in polygons for ring in polygon]
