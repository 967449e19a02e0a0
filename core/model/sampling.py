"""Reads a raster at points of the map, and keeps a part of it as a surface."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Callable, NamedTuple, Protocol

import numpy as np

from ..arrays import FloatArray, IntArray
from .grid import Grid, corners, heights, widths
from .shapes import Shape
from .surface import Surface

_ON_EDGE = 1e-4  # of a pixel
_FARTHEST = 1.5  # pixels from a centre, for which its slope is followed
_POINTS_AT_ONCE = 200_000
_PIXELS_KEPT = 1_000_000  # in a band of a surface, or four for each of the model's cells


class Raster(Protocol):
    """One band of levels in metres. It need not be in memory, nor in the map's coordinate system."""

    def in_pixels(self, points: FloatArray) -> FloatArray:
        """Rows of (x, y) on the map as fractional (column, row)."""

    def pixels(self, columns: IntArray, rows: IntArray) -> FloatArray:
        """NaN for nodata, and beyond the raster."""


Reading = Callable[[Raster, FloatArray, IntArray], FloatArray]
"""The levels at fractional (column, row), each going by the pixel that is given for it."""


def _around(raster: Raster, pixels: IntArray) -> FloatArray:
    columns, rows = np.moveaxis(pixels, -1, 0)
    return raster.pixels(columns.ravel(), rows.ravel()).reshape(columns.shape)


def _known(first: FloatArray, otherwise: FloatArray | float) -> FloatArray:
    return np.where(np.isnan(first), otherwise, first)


def bilinear(raster: Raster, places: FloatArray, pixel: IntArray) -> FloatArray:
    """Towards a pixel with no value, the slope on the other side goes on."""
    offset = np.clip(places - pixel - 0.5, -_FARTHEST, _FARTHEST)
    steps = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1)])[:, None] * np.where(offset < 0, -1, 1)
    own, beside, opposite, ahead, behind, diagonal = _around(raster, pixel + steps)
    across, down = _known(beside - own, _known(own - opposite, 0.0)), _known(ahead - own, _known(own - behind, 0.0))
    x, y = abs(offset).T
    return np.asarray(own + x * across + y * down + x * y * _known(diagonal - own - across - down, 0.0))


def without_smearing(raster: Raster, places: FloatArray, pixel: IntArray) -> FloatArray:
    """A pixel takes the gentler of the slopes beside it, and none in a trough (minmod; Roe, 1986).

    That is exact on a plane, and the banks do not raise a channel that is one pixel wide.
    """
    steps = np.eye(2, dtype=np.int64)[:, None, None] * np.arange(-2, 3)[:, None, None]
    levels = _around(raster, pixel + steps)
    far_before, before, after, far_after = np.moveaxis(np.diff(levels, axis=1), 1, 0)
    one, other = _known(before, _known(far_after, after)), _known(after, _known(far_before, before))
    slope = np.where(one * other > 0, np.where(abs(one) < abs(other), one, other), 0.0)
    return np.asarray(levels[0, 2] + (slope.T * (places - pixel - 0.5)).sum(axis=1))


def levels_at(raster: Raster, points: FloatArray, reading: Reading = bilinear) -> FloatArray:
    """NaN in a pixel with no value. On the edge between two, the lower reading counts."""
    found = np.full(len(points), np.nan)
    for first in range(0, len(points), _POINTS_AT_ONCE):
        part = found[first : first + _POINTS_AT_ONCE]
        places = np.clip(raster.in_pixels(points[first : first + _POINTS_AT_ONCE, :2]), -1e9, 1e9)
        low, high = (np.floor(places + shift).astype(np.int64) for shift in (-_ON_EDGE, _ON_EDGE))
        for shift in np.ndindex(2, 2):
            if (reaches := (low + shift <= high).all(axis=1)).any():
                part[reaches] = np.fmin(part[reaches], reading(raster, places[reaches], low[reaches] + shift))
    return found


def box_round(grid: Grid, margin: float) -> FloatArray:
    """The south-west and north-east corners on the map, that many metres beyond the grid."""
    outline, more = corners(grid), margin / grid.map_unit
    return np.array([outline.min(axis=0) - more, outline.max(axis=0) + more])


def largest_cell(grid: Grid) -> float:
    """Its diagonal in map units."""
    return math.hypot(widths(grid).max(), heights(grid).max())


class Lattice(NamedTuple):
    """Where a raster is sampled: on its own pixels if they lie along the map's axes, and else on smaller ones."""

    grid: Grid
    pixel: float  # the longer side of the raster's own, in map units


def lattice_of(raster: Raster, box: FloatArray) -> Lattice:
    knots = np.stack(np.meshgrid(*np.linspace(box[0], box[1], 9).T), axis=-1)
    places = raster.in_pixels(knots.reshape(-1, 2)).reshape(knots.shape)
    eastward, northward = (np.diff(places, axis=1 - axis) * 8 / (box[1] - box[0])[axis] for axis in (0, 1))
    slope = np.array([eastward[..., 0].mean(), northward[..., 1].mean()])
    spans = np.array([np.linalg.norm(one, axis=-1).max() for one in (eastward, northward)])
    if abs(places[0, 0] + (knots - knots[0, 0]) * slope - places).max() < _ON_EDGE:
        size, origin = 1 / abs(slope), knots[0, 0] - places[0, 0] % 1 / slope
    else:
        size, origin = np.full(2, float(f"{0.5 / spans.max():.2g}")), np.zeros(2)
    return Lattice(_covering(size, origin, box), float(1 / spans.min()))


def _covering(size: FloatArray, origin: FloatArray, box: FloatArray) -> Grid:
    """With two pixels to spare on each side."""
    low, high = np.floor((box[0] - origin) / size) - 2, np.ceil((box[1] - origin) / size) + 2
    (columns, rows), (west, north) = (high - low).tolist(), (origin + size * (low[0], high[1])).tolist()
    return Grid(int(rows), int(columns), float(size[0]), float(size[1]), west, north)


def kept_surface(
    bands: Sequence[Callable[[FloatArray], FloatArray]], lattice: Grid, shapes: Sequence[Shape], grid: Grid
) -> Surface:
    """What the shapes can need of the bands within the model's `grid`. A huge raster is thinned."""
    vertices, reach = np.concatenate([part[:, :2] for one in shapes for part in one.parts]), 2 * largest_cell(grid)
    box = np.clip([vertices.min(axis=0) - reach, vertices.max(axis=0) + reach], *box_round(grid, 0.0))
    size, origin = np.array([lattice.cell_width, lattice.cell_height]), np.array([lattice.west, lattice.north])
    thinning = math.sqrt(np.prod((box[1] - box[0]) / size) / max(_PIXELS_KEPT, 4 * grid.rows * grid.columns))
    pixels = _covering(size * max(math.ceil(thinning), 1), origin, box)
    centres = pixels.centres.reshape(-1, 2)
    levels = np.array([band(centres) for band in bands]).reshape(len(bands), pixels.rows, pixels.columns)
    return Surface(dataclasses.replace(pixels, map_unit=grid.map_unit), levels)
