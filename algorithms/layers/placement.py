"""Decides which layers the pieces of a feature act on."""

from __future__ import annotations

import numpy as np

from ...core import Model
from ...core._arrays import Array, divide
from ...core._geometry import geometry_of
from ...core._grid import on_map
from ...core._model import band_layers


class Placement:
    """Its methods give weights as (layer, piece). `chosen` is each piece's `layer` field: from 1, 0 for all, or NaN.

    A section is one sheet on the map, so there each piece has only its own cell.
    """

    def __init__(self, model: Model) -> None:
        geometry, grid = geometry_of(model), model.grid
        self.model, self.parent = model, band_layers(model)
        self.layers = int(self.parent[-1]) + 1
        self.usable = on_map(grid, geometry.active).any(axis=0)
        self._active, self._top, self._bottom = (
            values.reshape(len(self.parent), -1) for values in (geometry.active, geometry.top, geometry.bottom)
        )

    def k(self, cells: Array) -> Array:
        flat = np.arange(len(self.parent))[:, None] * self.usable.size + cells
        return self.model.k[np.unravel_index(flat, self.model.shape)]

    def allowed(self, cells: Array, chosen: Array) -> Array:
        return self._active[:, cells] & (~(chosen > 0) | (self.parent[:, None] == chosen - 1))

    def by_level(self, cells: Array, chosen: Array, level: Array) -> Array:
        """The uppermost allowed layer whose bottom is below the level, or else the lowest."""
        allowed = self.allowed(cells, chosen)
        below = allowed & (self._bottom[:, cells] < level)
        layer = np.where(below.any(axis=0), below.argmax(axis=0), len(allowed) - 1 - allowed[::-1].argmax(axis=0))
        return allowed & (np.arange(len(allowed))[:, None] == layer)

    def by_transmissivity(self, cells: Array, chosen: Array, top: Array = np.inf, bottom: Array = -np.inf) -> Array:
        """Shares by K times the thickness between two levels. Equal levels are a point in one layer."""
        tops, bottoms = self._top[:, cells], self._bottom[:, cells]
        length = np.maximum(np.minimum(tops, top) - np.maximum(bottoms, bottom), 0.0)
        length = np.where(top == bottom, (bottoms < top) & (top <= tops), length)
        weights = np.where(self.allowed(cells, chosen), length * self.k(cells), 0.0)
        return divide(weights, weights.sum(axis=0))

    def cells(self, layers: Array, cells: Array) -> Array:
        """As the model's (layer, row, column)."""
        return np.stack(np.unravel_index(layers * self.usable.size + cells, self.model.shape), axis=1)
