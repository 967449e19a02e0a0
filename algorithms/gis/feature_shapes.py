"""Turns a feature's geometry into the core's shape, repairing what can be repaired."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsGeometry, QgsPoint, QgsWkbTypes

from ...core.language import tr
from ...core.model.shapes import POINT, Shape
from .wkb import shapes_from_wkb


def shape_of(geometry: QgsGeometry, transform: QgsCoordinateTransform | None) -> tuple[Shape | None, str]:
    """The geometry as arrays, and what had to be done to it."""
    if geometry.isEmpty():
        return None, tr("with no geometry, left out")
    # Plain points come in their hundred thousands, and need none of what follows.
    if transform is None and type(place := geometry.constGet()) is QgsPoint:
        x, y = place.x(), place.y()
        if math.isfinite(x + y):
            return Shape(POINT, (np.array([[x, y, place.z()]]),)), ""
    repair, geometry = "", QgsGeometry(geometry)
    if geometry.constGet().hasCurvedSegments() or QgsWkbTypes.isCurvedType(geometry.wkbType()):
        geometry = QgsGeometry(geometry.constGet().segmentize(np.radians(0.25)))
    try:
        if transform is not None:
            geometry.transform(transform)
    except QgsCsException:
        return None, tr("outside the area of the model's CRS, left out")
    if geometry.constGet().dimension() == 2 and not geometry.isGeosValid():
        geometry, repair = geometry.makeValid(), tr("with an invalid polygon, repaired")
        geometry.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
        if geometry.isEmpty() or geometry.constGet().dimension() < 2:
            return None, tr("with a polygon of no area, left out")
    shapes = shapes_from_wkb(bytes(geometry.asWkb()))
    if not shapes or not all(np.isfinite(part[:, :2]).all() for part in shapes[0].parts):
        return None, tr("with no usable coordinates, left out")
    return shapes[0], tr("of mixed kinds of geometry, of which the highest kind is used") if shapes[1:] else repair
