"""Where a grid's cells lie among a raster's pixels."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateTransform, QgsPointXY

from ...core import Grid
from ...core.arrays import FloatArray
from ...core.model.grid import turned, x_edges, y_edges
from .band import Band

if TYPE_CHECKING:
    from scipy.interpolate import RectBivariateSpline

PIXELS_AT_ONCE = 4_000_000
_CELLS_AT_ONCE = 50_000  # where each cell's outline is traced over the pixels
_KNOTS = 17  # each way. A cubic through these follows a projection to a millimetre over 200 km.
_SAME_PLACE = 1e-4  # pixels


class Window(NamedTuple):
    """Some of a raster's pixels."""

    column: int
    row: int
    columns: int
    rows: int


class Block(NamedTuple):
    """Some of a grid's cells, with the pixels under them."""

    rows: slice
    columns: slice
    window: Window


class PixelMap:
    """`transform` leads from the band's CRS to the grid's.

    Places on the grid are distances from its corner, `down` its columns and `along` its rows.
    """

    def __init__(self, band: Band, grid: Grid, transform: QgsCoordinateTransform | None) -> None:
        self.down, self.along = grid.north - y_edges(grid), x_edges(grid) - grid.west
        columns, rows = band.dataset.RasterXSize, band.dataset.RasterYSize
        beyond = columns if band.spans_the_globe else 0
        self._limits = (-beyond, 0), (columns + beyond, rows)
        self._is_reprojected = transform is not None
        self._lattice = [np.linspace(0, edges[-1], _KNOTS if transform else 2) for edges in (self.down, self.along)]
        points = turned(grid, np.stack(np.meshgrid(grid.west + self._lattice[1], grid.north - self._lattice[0]), -1))
        if transform is not None:
            points = _in_crs_of(band, points, transform)
        inverse = np.reshape(gdal.InvGeoTransform((0, *band.place[1:3], 0, *band.place[4:])), (2, 3))[:, 1:]
        self._knots = (points - band.place[::3]) @ inverse.T

    @functools.cached_property
    def _splines(self) -> list[RectBivariateSpline]:
        from scipy.interpolate import RectBivariateSpline

        return [RectBivariateSpline(*self._lattice, self._knots[..., axis]) for axis in (0, 1)]

    def pixels(self, down: FloatArray, along: FloatArray) -> FloatArray:
        """(down, along, the pixels' fractional column and row), of places in rising order."""
        if self._is_reprojected:
            return np.stack([spline(down, along) for spline in self._splines], axis=-1)
        (corner, right), (below, _) = self._knots
        to_row, to_column = down[:, None, None] / self.down[-1], along[:, None] / self.along[-1]
        return np.asarray(corner + to_row * (below - corner) + to_column * (right - corner))

    def nodes(self, block: Block) -> FloatArray:
        """The corners of the block's cells, counted from its window."""
        rows, columns, window = block
        return self.pixels(_ends(self.down, rows), _ends(self.along, columns)) - window[:2]

    def edges(self, block: Block) -> tuple[FloatArray, FloatArray]:
        """Of the block's rows and columns, counted from its window, where those are parallel to the pixels'."""
        rows, columns, window = block
        down = self.pixels(_ends(self.down, rows), self.along[:1])[:, 0, 1]
        return down - window.row, self.pixels(self.down[:1], _ends(self.along, columns))[0, :, 0] - window.column

    def spans(self) -> list[FloatArray]:
        """How many pixels each row spans, and each column."""
        return [
            np.diff(edges) * np.linalg.norm(np.diff(self._knots, axis=axis), axis=-1).mean() / self._lattice[axis][1]
            for axis, edges in enumerate((self.down, self.along))
        ]

    @property
    def is_parallel(self) -> bool:
        """Whether the grid's rows lie along the raster's."""
        drift = self._knots[-1, 0, 0] - self._knots[0, 0, 0], self._knots[0, -1, 1] - self._knots[0, 0, 1]
        return not self._is_reprojected and max(map(abs, drift)) < _SAME_PLACE / 100

    def same_pixels(self) -> Window | None:
        """The pixels that are the grid's cells, if there are such."""
        if not self.is_parallel:
            return None
        column, row = self._knots[0, 0].round().astype(int).tolist()
        whole = self._whole(Window(column, row, len(self.along) - 1, len(self.down) - 1))
        misfit = max(abs(edges - np.arange(len(edges))).max() for edges in self.edges(whole))
        return whole.window if misfit < _SAME_PLACE else None

    def _whole(self, window: Window) -> Block:
        return Block(slice(0, len(self.down) - 1), slice(0, len(self.along) - 1), window)

    def blocks(self) -> Iterator[Block]:
        """The cells that have pixels under them, in parts so small that a huge raster is never in memory at once."""
        waiting, spans = [self._whole(Window(0, 0, 0, 0))[:2]], self.spans()
        most_cells = PIXELS_AT_ONCE if self.is_parallel else _CELLS_AT_ONCE
        while waiting:
            rows, columns = parts = waiting.pop()
            window, counts = self._under(rows, columns), np.array([part.stop - part.start for part in parts])
            pixels = window.columns * window.rows
            if pixels and (counts.prod() == 1 or (pixels <= PIXELS_AT_ONCE and counts.prod() <= most_cells)):
                yield Block(rows, columns, window)
            elif pixels:
                lengths = [span[part].sum() * (count > 1) for span, part, count in zip(spans, parts, counts)]
                # Whole rows of pixels are the quickest to read.
                if lengths[0] >= lengths[1] or (self.is_parallel and counts[0] > 1):
                    waiting += [(half, columns) for half in _halves(rows)]
                else:
                    waiting += [(rows, half) for half in _halves(columns)]

    def _under(self, rows: slice, columns: slice) -> Window:
        ends = (self.down[rows.start], self.down[rows.stop]), (self.along[columns.start], self.along[columns.stop])
        pixels = self.pixels(*(np.linspace(*pair, _KNOTS) for pair in ends))
        low = np.clip(np.floor(pixels.min(axis=(0, 1))) - 2, *self._limits).astype(int)
        high = np.clip(pixels.max(axis=(0, 1)) + 3, *self._limits).astype(int)
        return Window(*low.tolist(), *(high - low).tolist())


def _ends(edges: FloatArray, cells: slice) -> FloatArray:
    return edges[cells.start : cells.stop + 1]


def _halves(cells: slice) -> tuple[slice, slice]:
    middle = (cells.start + cells.stop) // 2
    return slice(middle, cells.stop), slice(cells.start, middle)


def _in_crs_of(band: Band, points: FloatArray, transform: QgsCoordinateTransform) -> FloatArray:
    back = QgsCoordinateTransform.TransformDirection.Reverse
    moved = [tuple(transform.transform(QgsPointXY(x, y), back)) for x, y in points.reshape(-1, 2).tolist()]
    found = np.reshape(moved, points.shape)
    if band.crs.isGeographic():
        # Longitudes must not jump within the grid, and a raster's may run from 0 to 360.
        longitude = found[..., 0]
        longitude -= 360 * np.round((longitude - longitude[0, 0]) / 360)
        longitude -= 360 * np.round((longitude.mean() - band.box.center().x()) / 360)
    return found
