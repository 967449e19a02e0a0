"""Contour lines of a map of values."""

from __future__ import annotations

from collections.abc import Iterator

from osgeo import gdal, ogr
from qgis.core import QgsGeometry

from ...core import Grid
from ...core.arrays import FloatArray
from ...core.language import tr
from ..context.run_context import RunContext
from ..gdal_calls import gdal_errors
from .rasters import geotransform, memory_raster

_NODATA = -1e30


def contour_lines(
    run: RunContext, grid: Grid, values: FloatArray, interval: float, base: float = 0.0
) -> Iterator[tuple[QgsGeometry, float]]:
    """Each line with its level."""
    raster = memory_raster(values[None], geotransform(grid), nodata=_NODATA)
    store = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
    lines = store.CreateLayer("contours", geom_type=ogr.wkbLineString)
    lines.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
    options = [f"LEVEL_INTERVAL={interval!r}", f"LEVEL_BASE={base!r}", f"NODATA={_NODATA!r}", "ELEV_FIELD=0"]
    with gdal_errors(tr("The contours cannot be drawn")) as checked:
        checked(gdal.ContourGenerateEx(raster.GetRasterBand(1), lines, options=options, callback=run.gdal_callback))
    for line in lines:
        geometry = QgsGeometry()
        geometry.fromWkb(bytes(line.GetGeometryRef().ExportToWkb()))
        yield geometry, float(f"{line.GetField(0):.12g}")
