"""A raster that grows to hold the zone that is painted on it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..model.grid import Grid, turned
from ..tracking._field import tracking_options
from ..tracking._plane import Plane
from ..tracking._pollock import Field, TrackingOptions, Tracks
from ..tracking.release import Direction
from ._pixels import closed, with_neighbours
from ._sweep import PATHS_TOO_LONG, Raster, Release, paint_paths, path_stack, sweep


class Detail(NamedTuple):
    across: int  # pixels across a zone
    gap: float  # the widest strip between two paths that is painted, in pixels
    most_cells: int  # that a nest is refined to
    is_checked: bool


FINE, ROUGH = Detail(640, 16.0, 40_000, is_checked=True), Detail(130, 8.0, 4_000, is_checked=False)
"""For a line on the map, and for one realisation among many."""
_LONGEST = 8  # times the pixels across: the most along a narrow zone
_MOST_PAINTED = 3  # times the pixels that a canvas was scaled for
_MARGIN = 6
_SPARE = 0.06  # of the first guess on each side, as a ring that outgrows the canvas is swept twice
_MOST_PIXELS = 60_000_000
_PATHS_PER_SECTOR, _FEWEST_PATHS = 3000, 64  # the second once a canvas has had `_MOST_VERTICES`
_MOST_VERTICES = 100_000_000


class CanvasTooSmall(Exception):
    """The zone reaches far beyond what its canvas was scaled for."""

    def __init__(self, area: float) -> None:
        super().__init__(area)
        self.area = area  # to scale the next one for


class Canvas:
    """Scaled for a zone of about that `area` between two corners. Its points are those of the `plane`."""

    def __init__(self, corners: FloatArray, area: float, detail: Detail, plane: Plane) -> None:
        low, high = corners + _SPARE * np.diff(corners, axis=0) * [[-1], [1]]
        self.detail, self.plane = detail, plane
        self.pixel = float(max(np.sqrt(area) / detail.across, (high - low).max() / max(_LONGEST * detail.across, 2500)))
        self.thin = bool(self.pixel > 3 * np.sqrt(area) / detail.across)
        self.origin = low - _MARGIN * self.pixel
        self.mask: IntArray = np.zeros(np.ceil((high - low) / self.pixel).astype(int)[::-1] + 2 * _MARGIN, np.uint8)
        self.unfinished = self._vertices = 0
        self._traces, self._paths = np.zeros_like(self.mask), path_stack(2000)

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.mask))

    def options(self, direction: Direction) -> TrackingOptions:
        """For paths whose vertices lie as close as painting needs."""
        gap = self.detail.gap * self.pixel
        return tracking_options(direction, longest=0.35 * gap, shortest=0.2 * gap)

    def paint(self, flow: Field, release: Release) -> int:
        """Sweeps a ring back in time. Returns how many pixels that added."""
        before, options = self.count, self.options("backward")
        while True:
            box = np.array([np.inf, np.inf, -np.inf, -np.inf])
            west, north = self.origin.tolist()
            most_paths = _PATHS_PER_SECTOR if self._vertices < _MOST_VERTICES else _FEWEST_PATHS
            raster = Raster(self.mask, self._traces, west, north, self.pixel, self.detail.gap, most_paths)
            unfinished, vertices = sweep(flow, options, release, raster, self._paths, box)
            self._vertices += vertices
            if unfinished == PATHS_TOO_LONG:
                self._paths = path_stack(4 * self._paths.shape[1])
                if self._paths.shape[1] > 200_000:
                    raise CanvasTooSmall((6000 * self.pixel) ** 2)
            elif not self._grow(box):
                self.unfinished += unfinished
                return self._count_within_scale() - before

    def _count_within_scale(self) -> int:
        if (count := self.count) > _MOST_PAINTED * self.detail.across**2:
            raise CanvasTooSmall(count * self.pixel**2)
        return count

    def paint_paths(self, tracks: Tracks) -> None:
        points = self.plane.points(tracks.vertices[:, :2])
        self._grow(
            self.pixels(np.array([(one.min(), one.max()) for one in points.T]).T).ravel() + np.array([0, 0, 1, 1])
        )
        paint_paths(self.mask, np.ascontiguousarray((points - self.origin) / self.pixel), tracks.counts)
        self._count_within_scale()

    def paint_points(self, points: FloatArray, radius: int = 0) -> None:
        """With a disc of `radius` pixels round each."""
        if not len(points):
            return
        pixels = self.pixels(points)
        self._grow(np.concatenate([pixels.min(axis=0) - radius, pixels.max(axis=0) + radius + 1]))
        disc = np.argwhere(np.hypot(*np.ogrid[-radius : radius + 1, -radius : radius + 1]) <= radius) - radius
        column, row = (self.pixels(points)[:, None] + disc).T
        self.mask[row, column] = 1

    def paint_box(self, low: FloatArray, high: FloatArray) -> None:
        """It lies between the canvas's first corners."""
        (west, north), (east, south) = self.pixels(np.array([low, high]))
        self.mask[north : south + 1, west : east + 1] = 1

    def join(self) -> None:
        """Adds the paths along which no strip was wide enough to paint, and fills the narrow gaps between strips."""
        self.mask |= (self._traces != 0) & ~with_neighbours(self.mask != 0)
        self.mask = closed(self.mask != 0, self.detail.across // 100).view(np.uint8)

    def _grow(self, box: FloatArray) -> bool:
        """Makes room for a box of pixels. Returns whether there was too little."""
        size = np.array(self.mask.shape[::-1])
        short = np.maximum(np.concatenate([_MARGIN - 1 - box[:2], box[2:] + _MARGIN - 1 - size]), 0)
        if not short.any():
            return False
        west, north, east, south = np.ceil(short + (short > 0) * np.tile(size, 2) / 10).astype(int)
        if (size[0] + west + east) * (size[1] + north + south) > _MOST_PIXELS:
            raise CanvasTooSmall((self.pixel * max(size[0] + west + east, size[1] + north + south) / 8) ** 2)
        self.mask, self._traces = (np.pad(one, ((north, south), (west, east))) for one in (self.mask, self._traces))
        self.origin = self.origin - self.pixel * np.array([west, north])
        return True

    def pixels(self, points: FloatArray) -> IntArray:
        """The column and row of the pixel that holds each point."""
        return np.floor((points - self.origin) / self.pixel).astype(np.int64)

    def covers(self, points: FloatArray) -> BoolArray:
        column, row = np.moveaxis(np.clip(self.pixels(points), 0, np.subtract(self.mask.shape[::-1], 1)), -1, 0)
        return self.mask[row, column] != 0

    def points(self, row: IntArray, column: IntArray) -> FloatArray:
        """The centres of pixels."""
        return self.origin + (np.stack([column, row], axis=1) + 0.5) * self.pixel

    def grid(self, model_grid: Grid) -> Grid:
        """The pixels on the map, turned as the model's cells are."""
        unit, (rows, columns) = model_grid.cell_width, self.mask.shape
        west, north = turned(model_grid, self.origin * (unit, -unit) + (model_grid.west, model_grid.north)).tolist()
        size, crs = self.pixel * unit, model_grid.crs
        return Grid(rows, columns, size, size, west, north, crs, model_grid.map_unit, angle=model_grid.angle)
