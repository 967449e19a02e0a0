"""Bilinear interpolation of a coarse raster at the cells of a finer grid."""

from __future__ import annotations

import numpy as np

from ...core.arrays import BoolArray, FloatArray, IntArray, divide
from .pixel_map import Block, PixelMap, Window

_MARGIN = 5  # pixels round a block's own that can bear on its cells
_SAME_SIZE = 1e-3
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0))
_CORNERS = ((1, 1), (1, -1), (-1, 1), (-1, -1))
# Ways to estimate a pixel, each a sum of its neighbours as (weight, rows off, columns off). Two are exact on a plane.
_IN_LINE = [[(2, down, across), (-1, 2 * down, 2 * across)] for down, across in _SIDES]
_ROUND_A_CORNER = [[(1, down, 0), (1, 0, across), (-1, down, across)] for down, across in _CORNERS]
_LEVEL = [[(1, down, across)] for down, across in _SIDES]


def finer_than_pixels(pixel_map: PixelMap) -> list[BoolArray]:
    """Of each row, and of each column."""
    return [spans < 1 - _SAME_SIZE for spans in pixel_map.spans()]


def with_margin(window: Window) -> Window:
    column, row, columns, rows = window
    return Window(column - _MARGIN, row - _MARGIN, columns + 2 * _MARGIN, rows + 2 * _MARGIN)


def interpolate(pixel_map: PixelMap, block: Block, pixels: FloatArray) -> FloatArray:
    """The block's cells from the pixels of its window. NaN far from those, and in cells that span a pixel both ways."""
    from scipy.ndimage import map_coordinates

    pixels, (row_spans, column_spans) = _extended(pixels), pixel_map.spans()
    rows, columns = (np.arange(part.start, part.stop) for part in block[:2])
    low, narrow = (finer[part] for finer, part in zip(finer_than_pixels(pixel_map), block[:2]))
    result = np.full((len(rows), len(columns)), np.nan)
    for in_rows, in_columns in ((low, np.ones_like(narrow)), (~low, narrow)):
        if in_rows.any() and in_columns.any():
            down, first_down = _samples(pixel_map.down, row_spans, rows[in_rows])
            along, first_along = _samples(pixel_map.along, column_spans, columns[in_columns])
            places = pixel_map.pixels(down, along) - block.window[:2] - 0.5
            values = map_coordinates(pixels, [places[..., 1], places[..., 0]], order=1, cval=np.nan)
            total, count = (
                np.add.reduceat(np.add.reduceat(part, first_along, axis=1, dtype=float), first_down)
                for part in (np.nan_to_num(values), ~np.isnan(values))
            )
            result[np.ix_(in_rows, in_columns)] = np.where(count > 0, divide(total, count), np.nan)
    return result


def _samples(edges: FloatArray, spans: FloatArray, cells: IntArray) -> tuple[FloatArray, IntArray]:
    """Each cell's centre, or several places where the pixels are the finer; and which is each cell's first."""
    counts = np.maximum(np.ceil(spans[cells] - _SAME_SIZE), 1).astype(np.int64)
    first, cell = counts.cumsum() - counts, np.repeat(cells, counts)
    share = (np.arange(len(cell)) - np.repeat(first, counts) + 0.5) / np.repeat(counts, counts)
    return edges[cell] + share * (edges[cell + 1] - edges[cell]), first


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
