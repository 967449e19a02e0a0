"""Decides which layers the pieces of a feature act on."""

from __future__ import annotations

import functools

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide
from ..model.flow_model import Model, are_confining_beds, band_layers
from ..model.geometry import geometry_of
from ..model.grid import on_map
from .sides import Sides

MUCH_MORE_PERMEABLE = 10


class Placement:
    """Its methods take cells of the map, and give weights as (layer, piece).

    `chosen` is the layer that each piece asks for: from 0, `ALL_LAYERS` or `NO_LAYER`. It counts the user's layers, of
    which `parent` gives one for each sublayer. A section is one sheet on the map, so there a piece has only
    its own cell. Beside a wall a piece has a cell for each layer, so `cells` may be (layer, piece) too.
    """

    def __init__(self, model: Model) -> None:
        geometry, grid = geometry_of(model), model.grid
        self.model, self.geometry, self.parent = model, geometry, band_layers(model)
        self.layers = int(self.parent[-1]) + 1
        self.usable: BoolArray = np.asarray(on_map(grid, geometry.active).any(axis=0))
        self._active = geometry.active.reshape(len(self.parent), -1)
        self._top = geometry.top.reshape(len(self.parent), -1)
        self._bottom = geometry.bottom.reshape(len(self.parent), -1)
        self._each = np.arange(len(self.parent))[:, None]
        self._is_confining_bed = are_confining_beds(model)

    @functools.cached_property
    def sides(self) -> Sides:
        return Sides(self.model, on_map(self.model.grid, self._active))

    def k(self, cells: IntArray) -> FloatArray:
        flat = self._each * self.usable.size + cells
        return self.model.k[np.unravel_index(flat, self.model.shape)]

    def cells_of_points(self, points: FloatArray, chosen: IntArray, level: FloatArray | float = np.inf) -> IntArray:
        """The cell for each point on the map, on its own side of the walls at a level of its layer; or -1."""
        cells, _ = self.sides.cells_of_points(points, chosen)
        if self.model.grid.section:
            return cells[0]
        return cells[self.by_level(cells, chosen, level).argmax(axis=0), np.arange(len(points))]

    def allowed(self, cells: IntArray, chosen: IntArray) -> BoolArray:
        is_chosen = (chosen < 0) | (self.parent[:, None] == chosen)
        return self._active[self._each, cells] & is_chosen & ~self._is_confining_bed[:, None]

    def by_level(self, cells: IntArray, chosen: IntArray, level: FloatArray | float) -> BoolArray:
        """The uppermost allowed layer whose bottom is below the level, or else the lowest."""
        return self.reached(cells, self.allowed(cells, chosen), level, level)

    def reached(
        self, cells: IntArray, allowed: BoolArray, highest: FloatArray | float, lowest: FloatArray | float
    ) -> BoolArray:
        """The allowed layers that a level lies in as it moves between two. Below them all, it lies in the lowest."""

        def layer_of(level: FloatArray | float) -> IntArray:
            below = allowed & (self._bottom[self._each, cells] < level)
            return np.where(below.any(axis=0), below.argmax(axis=0), len(allowed) - 1 - allowed[::-1].argmax(axis=0))

        number = np.arange(len(allowed))[:, None]
        return allowed & (number >= layer_of(highest)) & (number <= layer_of(lowest))

    def under_a_river(self, cells: IntArray, chosen: IntArray, bed: FloatArray) -> BoolArray:
        """The cell of a river's bed, and those above it that take its water before any beneath them could."""
        allowed = self.reached(cells, self.allowed(cells, chosen), np.inf, np.where(np.isfinite(bed), bed, np.inf))
        k = np.where(allowed, self.k(cells), 0.0)
        beneath = np.zeros(k.shape)
        beneath[:-1] = np.maximum.accumulate(k[::-1], axis=0)[::-1][1:]
        return allowed & (k > MUCH_MORE_PERMEABLE * beneath)

    def screens(
        self, cells: IntArray, layers: IntArray, top: FloatArray, bottom: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The top and bottom of the part of each screen that is in its cell. A point gets a short screen."""
        tops, bottoms = self._top[layers, cells], self._bottom[layers, cells]
        half = np.where(top == bottom, 0.005 * (tops - bottoms), 0.0)
        return np.minimum(top + half, tops), np.maximum(bottom - half, bottoms)

    def by_transmissivity(
        self, cells: IntArray, chosen: IntArray, top: FloatArray | float = np.inf, bottom: FloatArray | float = -np.inf
    ) -> FloatArray:
        """Shares by K times the thickness between two levels. Equal levels are a point in one layer."""
        tops, bottoms = self._top[self._each, cells], self._bottom[self._each, cells]
        length = np.maximum(np.minimum(tops, top) - np.maximum(bottoms, bottom), 0.0)
        length = np.where(top == bottom, (bottoms < top) & (top <= tops), length)
        weights = np.where(self.allowed(cells, chosen), length * self.k(cells), 0.0)
        return divide(weights, weights.sum(axis=0))

    def cells(self, layers: IntArray, cells: IntArray) -> IntArray:
        """As the model's (layer, row, column)."""
        return np.stack(np.unravel_index(layers * self.usable.size + cells, self.model.shape), axis=1)
