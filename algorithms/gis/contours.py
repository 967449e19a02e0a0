"""Contour lines of a map of values."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsGeometry

from ...core import Grid
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.grid import is_raster, turned
from ..context.run_context import RunContext
from ..gdal_calls import gdal_errors
from .north_up import pixels_of
from .rasters import memory_raster

_NODATA = -1e30
_HEADER = 9  # bytes before a line's vertices


def contour_lines(
    run: RunContext, grid: Grid, values: FloatArray, interval: float | list[float], base: float = 0.0
) -> Iterator[tuple[QgsGeometry, float]]:
    """Each line with its level. In place of an interval it takes a list of levels."""
    place = pixels_of(grid).place if is_raster(grid) else (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
    raster = memory_raster([values], (grid.rows, grid.columns), place, nodata=_NODATA)
    store = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
    lines = store.CreateLayer("contours", geom_type=ogr.wkbLineString)
    lines.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
    levels = [f"LEVEL_INTERVAL={interval!r}", f"LEVEL_BASE={base!r}"]
    if isinstance(interval, list):
        levels = [f"FIXED_LEVELS={','.join(map(repr, interval))}"]
    options = [*levels, f"NODATA={_NODATA!r}", "ELEV_FIELD=0"]
    with gdal_errors(tr("The contours cannot be drawn")) as checked:
        checked(gdal.ContourGenerateEx(raster.GetRasterBand(1), lines, options=options, callback=run.gdal_callback))
    for line in lines:
        content, geometry = bytes(line.GetGeometryRef().ExportToWkb(ogr.wkbNDR)), QgsGeometry()
        if not is_raster(grid):
            vertices = np.frombuffer(content, "<f8", offset=_HEADER).reshape(-1, 2)
            content = content[:_HEADER] + _between_centres(grid, vertices).astype("<f8").tobytes()
        geometry.fromWkb(content)
        yield geometry, float(f"{line.GetField(0):.12g}")


def _between_centres(grid: Grid, places: FloatArray) -> FloatArray:
    """On the map, from columns and rows. Values are linear from centre to centre, wherever the face between lies."""
    found = [
        np.interp(place, np.r_[0, np.arange(len(centres)) + 0.5, len(centres)], np.r_[first, centres, last])
        for place, first, centres, last in zip(
            places.T, (grid.west, grid.north), (grid.x, grid.y), (grid.east, grid.south)
        )
    ]
    return turned(grid, np.stack(found, axis=-1))
