"""A band of levels that the core reads at its own resolution, and only where it needs them."""

from __future__ import annotations

import struct

import numpy as np
from osgeo import ogr
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsGeometry

from ...core import Grid, InputError, Units
from ...core.arrays import FloatArray, IntArray
from ...core.language import tr
from ...core.model.units import LENGTH
from ..context.run_context import RunContext
from ..gdal_calls import gdal_errors
from .band import Band
from .crs import transform_to_grid
from .raster_contents import unit_factor
from .rasters import read_window

_TILE = 1024  # pixels each way
_MODFLOWS_MARKS = (-888.0, -8888.0, -999.99)  # for dry and inactive cells, as is 1e30


class RasterLevels:
    """It is the core's `Raster`."""

    def __init__(self, run: RunContext, band: Band, grid: Grid, units: Units) -> None:
        self._run, self._band = run, band
        self._transform = transform_to_grid(run, band.raster_label, band.crs, grid)
        self._factor = unit_factor(run, band, LENGTH, units)

    def in_pixels(self, points: FloatArray) -> FloatArray:
        west, across_x, down_x, north, across_y, down_y = self._band.place
        inverse = np.linalg.inv([[across_x, across_y], [down_x, down_y]])
        return np.asarray((self._in_own_crs(points) - (west, north)) @ inverse)

    def _in_own_crs(self, points: FloatArray) -> FloatArray:
        """As one line, which QGIS transforms at once."""
        if self._transform is None:
            return points
        line = QgsGeometry()
        line.fromWkb(struct.pack("=BII", np.little_endian, ogr.wkbLineString, len(points)) + points.tobytes())
        try:
            line.transform(self._transform, QgsCoordinateTransform.TransformDirection.Reverse)
            moved = np.frombuffer(bytes(line.asWkb()), float, offset=9).reshape(-1, 2)
            if np.isfinite(moved).all():
                return moved
        except QgsCsException:
            pass
        raise InputError(
            tr("{raster} has no value on the model's grid. Check its extent and its CRS.", raster=self._band.label)
        )

    def pixels(self, columns: IntArray, rows: IntArray) -> FloatArray:
        width, height = self._band.dataset.RasterXSize, self._band.dataset.RasterYSize
        values = np.full(len(columns), np.nan)
        inside = np.flatnonzero((columns >= 0) & (columns < width) & (rows >= 0) & (rows < height))
        tiles = rows[inside] // _TILE * (width // _TILE + 1) + columns[inside] // _TILE
        order = np.argsort(tiles, kind="stable")
        with gdal_errors(tr("{raster} cannot be read", raster=self._band.label)) as checked:
            for own in np.split(inside[order], np.flatnonzero(np.diff(tiles[order])) + 1) if len(inside) else ():
                column, row = columns[own], rows[own]
                left, top = int(column.min()), int(row.min())
                size = int(column.max()) + 1 - left, int(row.max()) + 1 - top
                values[own] = read_window(self._run, self._band, left, top, *size, checked)[row - top, column - left]
        return self._without_marks(values) * self._factor

    def _without_marks(self, values: FloatArray) -> FloatArray:
        for mark in _MODFLOWS_MARKS:
            if (marked := abs(values - mark) < 1e-4).any():
                values[marked] = np.nan
                self._run.warn(tr(
                    "{raster} holds {value:g}, which is not marked as nodata but is taken to be.",
                    raster=self._band.label, value=mark,
                ))  # fmt: skip
        return np.where(abs(values) > 1e29, np.nan, values)
