"""Coordinate systems: which to believe, which to model in, and how to get there."""

from __future__ import annotations

import math
from typing import Callable

from qgis.core import (
    QgsBearingUtils,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsDistanceArea,
    QgsException,
    QgsPointXY,
    QgsRectangle,
    QgsUnitTypes,
)

from ...core import Grid, InputError
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.ranks import serious
from ..context.run_context import RunContext

NO_CRS = QgsCoordinateReferenceSystem()
DEGREES = "EPSG:4326"


def crs_of(grid: Grid) -> QgsCoordinateReferenceSystem:
    return horizontal(QgsCoordinateReferenceSystem.fromWkt(grid.crs)) if grid.crs else NO_CRS


def horizontal(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """Without its vertical part, which would make results claim a unit that they may not be in."""
    if not (wkt := wkt_of(crs)).startswith("COMPOUNDCRS"):
        return crs
    from osgeo import osr

    reference = osr.SpatialReference(wkt)
    reference.DemoteTo2D("")
    return QgsCoordinateReferenceSystem.fromWkt(reference.ExportToWkt(["FORMAT=WKT2_2018"]))


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)) if crs.isValid() else ""


def crs_name(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.authid() or crs.description() or tr("a custom CRS"))


def crs_title(crs: QgsCoordinateReferenceSystem) -> str:
    """As a map states it."""
    if not crs.isValid():
        return tr("No CRS: the model's own coordinates")
    return f"{crs.description()} ({crs.authid()})" if crs.authid() and crs.description() else crs_name(crs)


def true_north(crs: QgsCoordinateReferenceSystem, place: FloatArray) -> float:
    """In degrees clockwise from the map's y axis, which stands for it where it is not known."""
    if not crs.isValid():
        return 0.0
    try:
        bearing = QgsBearingUtils.bearingTrueNorth(crs, QgsCoordinateTransformContext(), QgsPointXY(*place.tolist()))
    except (QgsException, QgsCsException):
        return 0.0
    return float(bearing) if math.isfinite(bearing) else 0.0


def credible_crs(crs: QgsCoordinateReferenceSystem, extent: Callable[[], QgsRectangle]) -> QgsCoordinateReferenceSystem:
    """No CRS in place of a placeholder, or of degrees that the coordinates cannot be, as GeoJSON often claims."""
    if not crs.isValid() or crs.description().lower().startswith("undefined"):
        return NO_CRS
    if crs.isGeographic() and not (box := extent()).isNull():
        east, north = max(abs(box.xMinimum()), abs(box.xMaximum())), max(abs(box.yMinimum()), abs(box.yMaximum()))
        if east > 361 or north > 91:
            return NO_CRS
    return horizontal(crs)


def metres_per_unit(crs: QgsCoordinateReferenceSystem) -> float:
    from osgeo import osr

    if crs.mapUnits() == QgsUnitTypes.DistanceUnit.DistanceMeters:
        return 1.0
    # QGIS 3.22 does not tell the survey foot from the international one.
    return float(osr.SpatialReference(wkt_of(crs)).GetLinearUnits())


def transform_to_grid(
    run: RunContext, label: str, crs: QgsCoordinateReferenceSystem, grid: Grid
) -> QgsCoordinateTransform | None:
    """None where the layer's coordinates are used as they are."""
    target = crs_of(grid)
    if grid.section or crs == target or not (crs.isValid() or target.isValid()):
        return None
    if not crs.isValid():
        run.warn(
            tr(
                "{layer} has no CRS that fits its coordinates, and is taken to be in {crs}.",
                layer=label,
                crs=crs_name(target),
            )
        )
        return None
    if not target.isValid():
        text = tr(
            "{layer} is in {crs}, but the grid has no CRS, so its coordinates are used as they are.",
            layer=label,
            crs=crs_name(crs),
        )
        run.warn(serious(text))
        return None
    transform = QgsCoordinateTransform(crs, target, run.context.transformContext())
    old, new = crs_name(crs), crs_name(target)
    if not transform.isValid():
        raise InputError(
            tr(
                "{layer} cannot be reprojected from {source} to {target}. Check its CRS.",
                layer=label,
                source=old,
                target=new,
            )
        )
    run.note(tr("{layer} is reprojected from {source} to {target}.", layer=label, source=old, target=new))
    return transform


def reproject_box(
    run: RunContext, box: QgsRectangle, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> QgsRectangle:
    try:
        return QgsCoordinateTransform(source, target, run.context.transformContext()).transformBoundingBox(box)
    except QgsCsException:
        raise InputError(
            tr(
                "The extent {extent} cannot be reprojected from {source} to {target}. "
                "Check the CRS of the layer that sets the grid.",
                extent=box.toString(2),
                source=crs_name(source),
                target=crs_name(target),
            )
        ) from None


def utm_zone(run: RunContext, box: QgsRectangle, crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    centre = reproject_box(run, box, crs, QgsCoordinateReferenceSystem(DEGREES)).center()
    zone = int((centre.x() + 180) % 360 // 6) + 1
    return QgsCoordinateReferenceSystem(f"EPSG:{(32600 if centre.y() >= 0 else 32700) + zone}")


def distortion(run: RunContext, box: QgsRectangle, crs: QgsCoordinateReferenceSystem) -> float:
    """By what share distances on the map differ from those on the ground, at the box's centre."""
    ruler = QgsDistanceArea()
    ruler.setSourceCrs(crs, run.context.transformContext())
    if not ruler.setEllipsoid(crs.ellipsoidAcronym()) or not ruler.willUseEllipsoid():
        return 0.0
    centre, step = box.center(), 100 / metres_per_unit(crs)
    try:
        ends = QgsPointXY(centre.x() + step, centre.y()), QgsPointXY(centre.x(), centre.y() + step)
        lengths = [ruler.measureLine(centre, end) for end in ends]
    except QgsCsException:
        return 0.0
    return max((abs(100 / length - 1) for length in lengths if 0 < length < math.inf), default=0.0)
