"""Arrays as QGIS geometries."""

from __future__ import annotations

import dataclasses
import struct
from collections.abc import Iterator

import numpy as np
from qgis.core import QgsGeometry, QgsPoint, QgsWkbTypes

from ...core import Grid, Shape
from ...core.arrays import ArrayLike, FloatArray, IntArray
from ...core.model.grid import from_cells, heights, turned, widths, with_sizes, x_edges, y_edges
from ...core.model.shapes import ring_area
from ..context.run_context import RunContext
from .contours import contour_lines

_WKB_LINES = {2: 2, 3: 1002, 4: 3002}  # by the number of coordinates
_WKB_POLYGON, _WKB_MULTIPOLYGON = 3, 6


def point(place: ArrayLike) -> QgsGeometry:
    """From x and y, and z if there is one."""
    return QgsGeometry(QgsPoint(*np.asarray(place, float).tolist()))


def line(vertices: FloatArray) -> QgsGeometry:
    """From x and y, and z and m if there are any."""
    header = struct.pack("<BII", 1, _WKB_LINES[vertices.shape[-1]], len(vertices))
    return _from_wkb(header + vertices.astype("<f8").tobytes())


def split_paths(vertices: FloatArray, counts: IntArray) -> Iterator[FloatArray]:
    return (vertices[stop - count : stop] for stop, count in zip(np.cumsum(counts), counts))


def multipolygon(shape: Shape) -> QgsGeometry:
    """From a polygon in which each outline is followed by its holes."""
    polygons: list[list[bytes]] = []
    for ring in shape.parts:
        if ring_area(ring) > 0 or not polygons:
            polygons.append([])
        polygons[-1].append(struct.pack("<I", len(ring)) + ring[:, :2].astype("<f8").tobytes())
    parts = (struct.pack("<BII", 1, _WKB_POLYGON, len(rings)) + b"".join(rings) for rings in polygons)
    return _from_wkb(struct.pack("<BII", 1, _WKB_MULTIPOLYGON, len(polygons)) + b"".join(parts))


def cell_polygons(grid: Grid, rows: IntArray, columns: IntArray) -> Iterator[QgsGeometry]:
    places = np.stack([columns, rows], axis=-1)[:, None] + np.array([(0, 0), (0, 1), (1, 1), (1, 0), (0, 0)])
    x, y = x_edges(grid)[places[..., 0]], y_edges(grid)[places[..., 1]]
    header = struct.pack("<BIII", 1, _WKB_POLYGON, 1, 5)
    return (_from_wkb(header + ring.tobytes()) for ring in turned(grid, np.stack([x, y], axis=-1)).astype("<f8"))


def _from_wkb(content: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(content)
    return geometry


def _merged(parts: list[QgsGeometry]) -> QgsGeometry:
    """One valid multipolygon, which may be empty."""
    whole = QgsGeometry.unaryUnion([part for part in parts if not part.isEmpty()])
    whole.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
    whole.convertToMultiType()
    return whole


def above(run: RunContext, grid: Grid, values: FloatArray, level: float) -> QgsGeometry:
    """Where positive values, taken as linear between the cells' centres, are above a level."""
    # With values capped at twice the level, a plume that meets the model's edge ends on it.
    scaled = np.pad(np.minimum(np.nan_to_num(values) / level, 2.0) / 2, 1) * (1 - 1e-6)
    west, north = from_cells(grid, np.array([-1.0, -1.0])).tolist()
    sizes = (np.pad(some, 1, "edge") for some in (widths(grid), heights(grid)))
    wider = with_sizes(dataclasses.replace(grid, west=west, north=north), *sizes)
    return _merged([_enclosed(run, wider, scaled)])


def _enclosed(run: RunContext, grid: Grid, values: FloatArray) -> QgsGeometry:
    """Within the contour of a half, of values from 0 to 1 that are 0 on the rim."""
    rings = [
        QgsGeometry.fromPolygonXY([ring.asPolyline()]).makeValid()
        for ring, _ in contour_lines(run, grid, values, 1.0, 0.5)
    ]
    rings.sort(key=lambda ring: -ring.area())
    whole = rings[0] if rings else QgsGeometry()
    for ring in rings[1:]:
        if ring.area() > 0:
            whole = whole.symDifference(ring)
    return whole


def rings_of(geometry: QgsGeometry) -> list[FloatArray]:
    polygons = geometry.asMultiPolygon() if not geometry.isEmpty() else []
    return [np.array([(vertex.x(), vertex.y()) for vertex in ring]) for polygon in polygons for ring in polygon]
