"""Bilinear interpolation of a coarse raster at the cells of a finer grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateTransform, QgsPointXY

from ...core import Grid
from ...core.arrays import FloatArray, IntArray, divide
from .band import Band

_MARGIN = 5  # pixels round the grid that can bear on its cells
_KNOTS = 17  # each way. A cubic through these follows a projection to a millimetre over 200 km.
_SAME_SIZE = 1e-3
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0))
_CORNERS = ((1, 1), (1, -1), (-1, 1), (-1, -1))
# Ways to estimate a pixel, each a sum of its neighbours as (weight, rows off, columns off). Two are exact on a plane.
_IN_LINE = [[(2, down, across), (-1, 2 * down, 2 * across)] for down, across in _SIDES]
_ROUND_A_CORNER = [[(1, down, 0), (1, 0, across), (-1, down, across)] for down, across in _CORNERS]
_LEVEL = [[(1, down, across)] for down, across in _SIDES]


class PixelMap:
    """Where the grid lies among a band's pixels. `transform` leads from the band's CRS to the grid's."""

    def __init__(self, band: Band, grid: Grid, transform: QgsCoordinateTransform | None) -> None:
        from scipy.interpolate import RectBivariateSpline

        self._grid, inverse = grid, gdal.InvGeoTransform(band.place)
        rows, columns = (np.linspace(0, count, _KNOTS) for count in (grid.rows, grid.columns))
        pixels = []
        for y, x in itertools.product(grid.north - rows * grid.cell_height, grid.west + columns * grid.cell_width):
            point = QgsPointXY(x, y)
            if transform is not None:
                point = transform.transform(point, QgsCoordinateTransform.TransformDirection.Reverse)
            pixels.append(gdal.ApplyGeoTransform(inverse, point.x(), point.y()))
        knots = np.array(pixels).reshape(_KNOTS, _KNOTS, 2)
        self._column, self._row = (RectBivariateSpline(rows, columns, knots[..., axis]) for axis in (0, 1))
        # How many pixels a cell spans, southwards and eastwards.
        self._spans = [
            float(np.linalg.norm(np.diff(knots, axis=axis), axis=-1).mean() / edges[1])
            for axis, edges in enumerate((rows, columns))
        ]
        size = band.dataset.RasterXSize, band.dataset.RasterYSize
        low = np.clip(np.floor(knots.min(axis=(0, 1))), 0, size).astype(int) - _MARGIN
        high = np.clip(np.ceil(knots.max(axis=(0, 1))), 0, size).astype(int) + _MARGIN
        self.window: tuple[int, int, int, int] = int(low[0]), int(low[1]), int(high[0] - low[0]), int(high[1] - low[1])

    @property
    def is_coarse(self) -> bool:
        return min(self._spans) < 1 - _SAME_SIZE

    def interpolate(self, pixels: FloatArray) -> FloatArray:
        """From those of the `window`. The result reaches a little past them, and is NaN beyond that."""
        from scipy.ndimage import map_coordinates

        pixels, shape = _extended(pixels), (self._grid.rows, self._grid.columns)
        total, count = np.zeros(shape), np.zeros(shape)
        for rows, columns in self._samples():
            row = self._row(rows, columns) - self.window[1] - 0.5
            column = self._column(rows, columns) - self.window[0] - 0.5
            values = map_coordinates(pixels, [row, column], order=1, cval=np.nan)
            total += np.nan_to_num(values)
            count += ~np.isnan(values)
        return np.where(count > 0, divide(total, count), np.nan)

    def _samples(self) -> Iterator[tuple[FloatArray, FloatArray]]:
        """The cells' centres; or several points, along an axis on which the pixels are the finer."""
        parts = [max(math.ceil(span - _SAME_SIZE), 1) for span in self._spans]
        for down, across in itertools.product(*((np.arange(count) + 0.5) / count for count in parts)):
            yield np.arange(self._grid.rows) + down, np.arange(self._grid.columns) + across


def _extended(pixels: FloatArray) -> FloatArray:
    """Carries the surface two pixels into the nodata, on its own slope wherever it has one."""
    from scipy.ndimage import binary_dilation

    padded = np.pad(pixels, 2, constant_values=np.nan)
    known = ~np.isnan(pixels)
    rows: IntArray
    columns: IntArray
    rows, columns = np.argwhere(binary_dilation(known, np.ones((5, 5), bool)) & ~known).T + 2
    for ways in (_IN_LINE, _ROUND_A_CORNER, _ROUND_A_CORNER, _IN_LINE, _ROUND_A_CORNER, *[_LEVEL] * 4):
        rows, columns = _estimate(padded, rows, columns, ways)
    return padded[2:-2, 2:-2]


def _estimate(
    pixels: FloatArray, rows: IntArray, columns: IntArray, ways: list[list[tuple[int, int, int]]]
) -> tuple[IntArray, IntArray]:
    """Fills those pixels with the mean of the estimates that can be made, and returns the ones that are left."""
    estimates = np.array(
        [sum(weight * pixels[rows + down, columns + across] for weight, down, across in way) for way in ways]
    )
    count = (~np.isnan(estimates)).sum(axis=0)
    pixels[rows, columns] = np.where(count > 0, divide(np.nansum(estimates, axis=0), count), np.nan)
    return rows[count == 0], columns[count == 0]
