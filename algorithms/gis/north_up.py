"""The equal, north-up pixels that show a grid's cells in a raster."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core import Grid
from ...core.arrays import BoolArray, FloatArray, IntArray
from ...core.language import tr
from ...core.model.grid import centres, corners, heights, in_cells, is_raster, widths

_MOST_PIXELS = 1_000_000  # in a band, unless the grid has many cells
_MOST_BANDS = 16  # of that size
_PIXELS_PER_CELL = 4


class Pixels(NamedTuple):
    west: float
    north: float
    width: float
    height: float
    shape: tuple[int, int]

    @property
    def place(self) -> tuple[float, ...]:
        return self.west, self.width, 0.0, self.north, 0.0, -self.height


def pixels_of(grid: Grid, bands: int = 1) -> Pixels:
    """So small that every cell holds a pixel's centre, if that does not make too many."""
    if is_raster(grid):
        return Pixels(grid.west, grid.north, grid.cell_width, grid.cell_height, (grid.rows, grid.columns))
    most = max(_MOST_PIXELS * min(_MOST_BANDS / bands, 1), _PIXELS_PER_CELL * grid.rows * grid.columns)
    (west, south), (east, north) = corners(grid).min(axis=0).tolist(), corners(grid).max(axis=0).tolist()
    spans, sizes = np.array([east - west, north - south]), _sizes_that_show_all(grid)
    # Along an axis of equal cells, the pixels stay those cells.
    largest = np.inf if grid.angle else np.array([grid.cell_width, grid.cell_height])
    while (counts := np.ceil(spans / sizes - 1e-6)).prod() > most:
        sizes = np.minimum(sizes * max(math.sqrt(counts.prod() / most), 1.001), largest)
    width, height = (sizes if grid.angle % 90 else spans / counts).tolist()
    return Pixels(west, north, width, height, (int(counts[1]), int(counts[0])))


def _sizes_that_show_all(grid: Grid) -> FloatArray:
    finest, turn = np.array([widths(grid).min(), heights(grid).min()]), math.radians(grid.angle)
    if grid.angle % 90:
        return np.full(2, finest.min() / (abs(math.cos(turn)) + abs(math.sin(turn))))
    return finest[::-1] if grid.angle % 180 else finest


def describe_pixels(grid: Grid, bands: int) -> str:
    """For the log."""
    pixels, finest = pixels_of(grid, bands), _sizes_that_show_all(grid).min()
    text = tr(
        "Rasters are north-up, with pixels of {width:.3g} by {height:.3g} that hold the value of the cell under their "
        "centre.",
        width=pixels.width,
        height=pixels.height,
    )
    if _shows_all(grid, pixels):
        return text
    caveat = tr(
        "Pixels of {size:.3g}, which would show every cell, would be too many, but peaks and hollows keep their "
        "values. Tables and meshes come from the true cells.",
        size=finest,
    )
    return f"{text} {caveat}"


def _shows_all(grid: Grid, pixels: Pixels) -> bool:
    return bool(((pixels.width, pixels.height) <= _sizes_that_show_all(grid) * (1 + 1e-5)).all())


def as_pixels(grid: Grid, pixels: Pixels, bands: FloatArray) -> Iterator[FloatArray]:
    """Each pixel takes the cell under its centre, or a peak or a hollow that would otherwise fall between centres."""
    if is_raster(grid):
        yield from bands
        return
    under, is_seen = _cells_under(grid, pixels), np.zeros(grid.rows * grid.columns + 1, bool)
    is_seen[under] = True
    for band in bands:
        shown = np.append(band, band.dtype.type(np.nan))[under]
        if not is_seen[:-1].all() and not np.isnan(band).all():
            cells = _extremes(band, is_seen[:-1].reshape(band.shape))
            column, row = ((centres(grid, cells) - pixels[:2]) / (pixels.width, -pixels.height)).astype(int).T
            shown[row, column] = band.flat[cells]
        yield shown


def _cells_under(grid: Grid, pixels: Pixels) -> IntArray:
    """The flat index of the cell under each pixel's centre, or -1."""
    y, x = (np.arange(count) + 0.5 for count in pixels.shape)
    x, y = pixels.west + x * pixels.width, pixels.north - y * pixels.height

    def cells_at(x: FloatArray, y: FloatArray) -> IntArray:
        return np.floor(in_cells(grid, np.stack(np.meshgrid(x, y), axis=-1))).astype(np.int64)

    if not grid.angle:
        return np.asarray(cells_at(x[:1], y)[..., 1] * grid.columns + cells_at(x, y[:1])[..., 0])
    under = np.empty(pixels.shape, np.int64)
    for first in range(0, len(y), strip := 50_000 // len(x) + 1):
        column, row = np.moveaxis(cells_at(x, y[first : first + strip]), -1, 0)
        inside = (column >= 0) & (column < grid.columns) & (row >= 0) & (row < grid.rows)
        under[first : first + strip] = np.where(inside, row * grid.columns + column, -1)
    return under


def _extremes(band: FloatArray, is_seen: BoolArray) -> IntArray:
    """A cell of each peak and hollow that no pixel shows. Where several share a pixel the last counts, so it is the
    most extreme, and the band's lowest and highest come after all others."""
    from scipy.ndimage import label, maximum_filter

    found = []
    for values in (band, -band):
        tops = values >= maximum_filter(np.where(np.isnan(values), -np.inf, values), 3)
        patches, count = label(tops, np.ones((3, 3)))
        is_lost = np.bincount(patches[is_seen], minlength=count + 1) == 0
        cells = np.flatnonzero(tops & is_lost[patches])
        found.append(cells[np.unique(patches.flat[cells], return_index=True)[1]])
    lost, ends = np.concatenate(found), np.array([np.nanargmin(band), np.nanargmax(band)])
    middle = np.nanmean(band)
    return np.concatenate([cells[np.argsort(abs(band.flat[cells] - middle))] for cells in (lost, ends)])
