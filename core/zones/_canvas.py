"""A raster that grows to hold the zone that is painted on it."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..arrays import FloatArray, IntArray
from ..model.grid import Grid
from ..tracking._field import tracking_options
from ..tracking._pollock import Field
from ._sweep import GAP, PATHS_TOO_LONG, Raster, Release, path_stack, sweep

FINE, ROUGH = 320, 130
"""Pixels across a zone: for a line on the map, and for one realisation among many."""
_MOST_ACROSS = 2500
_MARGIN = 4
_MOST_PIXELS = 60_000_000


class CanvasTooSmall(Exception):
    """The zone reaches far beyond what its canvas was scaled for."""

    def __init__(self, reach: float) -> None:
        super().__init__(reach)
        self.reach = reach  # in columns


class Canvas:
    """Scaled for a zone of about that `area` between two corners. Lengths are in columns, in both directions."""

    def __init__(self, low: FloatArray, high: FloatArray, area: float, across: int) -> None:
        self.pixel = float(max(np.sqrt(area) / across, (high - low).max() / _MOST_ACROSS, 1e-7))
        self.thin = bool(self.pixel > np.sqrt(area) / 100)
        self.origin = low - _MARGIN * self.pixel
        self.mask: IntArray = np.zeros(np.ceil((high - low) / self.pixel).astype(int)[::-1] + 2 * _MARGIN, np.uint8)
        self.unfinished = 0
        self._paths = path_stack(2000)

    def paint(self, flow: Field, release: Release) -> int:
        """Sweeps a ring back in time. Returns how many pixels that added."""
        before = np.count_nonzero(self.mask)
        options = tracking_options("backward", longest=0.35 * GAP * self.pixel, shortest=0.2 * GAP * self.pixel)
        while True:
            box = np.array([np.inf, np.inf, -np.inf, -np.inf])
            raster = Raster(self.mask, float(self.origin[0]), float(self.origin[1]), self.pixel, self.thin)
            unfinished = sweep(flow, options, release, raster, self._paths, box)
            if unfinished == PATHS_TOO_LONG:
                self._paths = path_stack(4 * self._paths.shape[1])
                if self._paths.shape[1] > 200_000:
                    raise CanvasTooSmall(50_000 * self.pixel)
            elif not self._grow(box):
                self.unfinished += unfinished
                return int(np.count_nonzero(self.mask) - before)

    def _grow(self, box: FloatArray) -> bool:
        """Makes room for a box of pixels. Returns whether there was too little."""
        size = np.array(self.mask.shape[::-1])
        short = np.maximum(np.concatenate([_MARGIN - 1 - box[:2], box[2:] + _MARGIN - 1 - size]), 0)
        if not short.any():
            return False
        west, north, east, south = np.ceil(short + (short > 0) * np.tile(size, 2) / 10).astype(int)
        if (size[0] + west + east) * (size[1] + north + south) > _MOST_PIXELS:
            raise CanvasTooSmall(self.pixel * max(size[0] + west + east, size[1] + north + south))
        self.mask = np.pad(self.mask, ((north, south), (west, east)))
        self.origin = self.origin - self.pixel * np.array([west, north])
        return True

    def places(self, row: IntArray, column: IntArray, aspect: float) -> tuple[FloatArray, FloatArray]:
        """Pixels' centres as the model's fractional rows and columns."""
        return (self.origin[1] + (row + 0.5) * self.pixel) / aspect, self.origin[0] + (column + 0.5) * self.pixel

    def grid(self, model_grid: Grid) -> Grid:
        size = model_grid.cell_width
        return dataclasses.replace(
            model_grid, rows=self.mask.shape[0], columns=self.mask.shape[1], cell_width=self.pixel * size,
            cell_height=self.pixel * size, west=model_grid.west + self.origin[0] * size,
            north=model_grid.north - self.origin[1] * size,
        )  # fmt: skip
