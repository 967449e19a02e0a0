"""Counts how often each place lies inside a shape, in memory that does not grow with the number of shapes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..model.grid import Grid, corners, turned_vectors
from ..model.shapes import Shape
from ..placement.pieces import centres_inside
from ..zones import polygons

_MOST_PIXELS = 6_000_000
_MARGIN = 3


class Patch(NamedTuple):
    grid: Grid
    mask: BoolArray

    @property
    def area(self) -> float:
        return float(np.count_nonzero(self.mask) * self.grid.cell_width * self.grid.cell_height)


def within(shape: Shape, radius: float) -> Patch:
    """The ground that is no farther than `radius` from a shape."""
    vertices = np.concatenate(shape.parts)[:, :2]
    low, high = vertices.min(axis=0) - radius, vertices.max(axis=0) + radius
    pixel = max(radius / 150, float((high - low).max()) / 1000)
    columns, rows = np.ceil((high - low) / pixel - 1e-6).astype(int).tolist()
    grid, mask = Grid(rows, columns, pixel, pixel, low[0], high[1]), np.zeros((rows, columns), bool)
    for part in polygons.buffered(shape, radius):
        window, inside = centres_inside(grid, part)
        mask[window] |= inside
    return Patch(grid, mask)


def box_of(grids: Sequence[Grid]) -> FloatArray:
    """West, minus north, east and minus south: so each axis runs as the pixels do."""
    points = np.concatenate([corners(grid) for grid in grids]) * (1, -1)
    return np.concatenate([points.min(axis=0), points.max(axis=0)])


def north_up(like: Grid, shape: tuple[int, ...], pixel: float, corner: FloatArray) -> Grid:
    """Square pixels on the map of another grid, from a `corner` as in `box_of`."""
    return Grid(shape[0], shape[1], pixel, pixel, float(corner[0]), -float(corner[1]), like.crs, like.map_unit)


class Coverage:
    """Samples the map at whole multiples of `pixel`, which doubles if the shapes outgrow the room."""

    def __init__(self, pixel: float, start: Sequence[Patch]) -> None:
        self.pixel = pixel
        self._first: IntArray = np.floor(box_of([one.grid for one in start])[:2] / pixel).astype(
            np.int64
        )  # column and row
        self.counts: IntArray = np.zeros((0, 0), np.uint32)

    def add(self, patches: Sequence[Patch]) -> None:
        """Counts once wherever any of the patches lies."""
        if not patches:
            return
        self._make_room(box_of([one.grid for one in patches]))
        inside = np.zeros(self.counts.shape, bool)
        for patch in patches:
            window, covered = _sampled(self.grid(patch.grid), patch)
            inside[window] |= covered
        self.counts += inside

    def grid(self, like: Grid) -> Grid:
        return north_up(like, self.counts.shape, self.pixel, (self._first - 0.5) * self.pixel)

    def on(self, grid: Grid) -> IntArray:
        """The counts at the centres of another grid's cells."""
        counts = np.zeros((grid.rows, grid.columns), np.uint32)
        window, (rows, columns) = _overlap(grid, self.grid(grid))
        counts[window] = self.counts[rows][:, columns]
        return counts

    def areas(self, total: int) -> FloatArray:
        """For each count from 0 to `total`, the area covered at least that often."""
        return np.cumsum(np.bincount(self.counts.ravel(), minlength=total + 1)[::-1])[::-1] * self.pixel**2

    def _make_room(self, box: FloatArray) -> None:
        while True:
            after = self._first + self.counts.shape[::-1]
            low = np.minimum(np.floor(box[:2] / self.pixel).astype(np.int64) - _MARGIN, self._first)
            high = np.maximum(np.ceil(box[2:] / self.pixel).astype(np.int64) + _MARGIN + 1, after)
            if math.prod((high - low).tolist()) <= _MOST_PIXELS:
                break
            skip = self._first % 2
            self.counts = np.pad(self.counts[skip[1] :: 2, skip[0] :: 2], _MARGIN)
            self._first, self.pixel = (self._first + skip) // 2 - _MARGIN, 2 * self.pixel
        if (widths := np.stack([self._first - low, high - after], axis=1)[::-1]).any():
            self.counts, self._first = np.pad(self.counts, widths), low


def _sampled(target: Grid, patch: Patch) -> tuple[tuple[slice, ...], BoolArray]:
    """A block of the target's cells round a patch, which may be turned, and which of their centres it covers."""
    source = patch.grid
    if not source.angle:
        window, (rows, columns) = _overlap(target, source)
        return window, patch.mask[rows][:, columns]
    box = box_of([source])
    window = slice(*np.searchsorted(-target.y, box[1::2])), slice(*np.searchsorted(target.x, box[::2]))
    east, north = target.x[window[1]] - source.west, target.y[window[0], None] - source.north
    axes = turned_vectors(np.diag([1 / source.cell_width, -1 / source.cell_height]), source.angle)
    column, row = (
        np.clip(east * x + (north * y + 1), 0, count + 1).astype(np.int32)
        for (x, y), count in zip(axes, (source.columns, source.rows))
    )
    return window, np.pad(patch.mask, 1)[row, column]


def _overlap(target: Grid, source: Grid) -> tuple[tuple[slice, ...], tuple[IntArray, ...]]:
    """The target's cells whose centres lie on the source, and the source's rows and columns there."""
    places = (source.north - target.y) / source.cell_height, (target.x - source.west) / source.cell_width
    window = tuple(slice(*np.searchsorted(at, [0, size])) for at, size in zip(places, (source.rows, source.columns)))
    return window, tuple(at[part].astype(int) for at, part in zip(places, window))
