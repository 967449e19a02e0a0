"""Decides which layers the pieces of a feature act on."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide
from ..model.flow_model import Model, band_layers
from ..model.geometry import geometry_of
from ..model.grid import on_map


class Placement:
    """Its methods take cells of the map, and give weights as (layer, piece).

    `chosen` is the layer that each piece asks for: from 0, `ALL_LAYERS` or `NO_LAYER`. It counts the user's layers, of
    which `parent` gives one for each sublayer. A section is one sheet on the map, so there a piece has only
    its own cell.
    """

    def __init__(self, model: Model) -> None:
        geometry, grid = geometry_of(model), model.grid
        self.model, self.parent = model, band_layers(model)
        self.layers = int(self.parent[-1]) + 1
        self.usable: BoolArray = np.asarray(on_map(grid, geometry.active).any(axis=0))
        self._active = geometry.active.reshape(len(self.parent), -1)
        self._top = geometry.top.reshape(len(self.parent), -1)
        self._bottom = geometry.bottom.reshape(len(self.parent), -1)

    def k(self, cells: IntArray) -> FloatArray:
        flat = np.arange(len(self.parent))[:, None] * self.usable.size + cells
        return self.model.k[np.unravel_index(flat, self.model.shape)]

    def allowed(self, cells: IntArray, chosen: IntArray) -> BoolArray:
        return self._active[:, cells] & ((chosen < 0) | (self.parent[:, None] == chosen))

    def by_level(self, cells: IntArray, chosen: IntArray, level: FloatArray | float) -> BoolArray:
        """The uppermost allowed layer whose bottom is below the level, or else the lowest."""
        allowed = self.allowed(cells, chosen)
        below = allowed & (self._bottom[:, cells] < level)
        layer = np.where(below.any(axis=0), below.argmax(axis=0), len(allowed) - 1 - allowed[::-1].argmax(axis=0))
        return allowed & (np.arange(len(allowed))[:, None] == layer)

    def by_transmissivity(
        self, cells: IntArray, chosen: IntArray, top: FloatArray | float = np.inf, bottom: FloatArray | float = -np.inf
    ) -> FloatArray:
        """Shares by K times the thickness between two levels. Equal levels are a point in one layer."""
        tops, bottoms = self._top[:, cells], self._bottom[:, cells]
        length = np.maximum(np.minimum(tops, top) - np.maximum(bottoms, bottom), 0.0)
        length = np.where(top == bottom, (bottoms < top) & (top <= tops), length)
        weights = np.where(self.allowed(cells, chosen), length * self.k(cells), 0.0)
        return divide(weights, weights.sum(axis=0))

    def cells(self, layers: IntArray, cells: IntArray) -> IntArray:
        """As the model's (layer, row, column)."""
        return np.stack(np.unravel_index(layers * self.usable.size + cells, self.model.shape), axis=1)
