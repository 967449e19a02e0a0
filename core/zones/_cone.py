"""The dip of the water table close to a well, which the model's cell is too wide to show.

A cell has the head of a circle round its well (Peaceman, 1978). Within that circle the water table follows Dupuit's
curve, so the ground holds less water and a zone reaches farther.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import FloatArray
from ..model.flow_model import Model
from ._aquifer import NestAquifer
from ._entries import NestEntries

_PEACEMAN_RADIUS = 0.14  # of a cell's diagonal
_LEAST_WET = 0.1


def wet_shares(
    model: Model, aquifer: NestAquifer, water: FloatArray, wells: NestEntries, taken: FloatArray
) -> FloatArray:
    """Of the model's `water` in each fine cell, where the `wells` that are points take so much out."""
    grid, plane = aquifer.grid, aquifer.grid.plane
    lost = np.zeros((len(water), grid.area.size))
    k = (model.k[grid.window] * np.sqrt(model.anisotropy[grid.window])).ravel()
    (sublayer, place), pumps = np.divmod(wells.cell, grid.area.size), (taken > 0) & (wells.share == 1)
    for well in np.unique(place[pumps]).tolist():
        own, column = pumps & (place == well), aquifer.parent.reshape(len(water), -1)[:, well]
        screened, wet = grid.parents[0][sublayer[own]], water.ravel()[column]
        top = int((wet > 0).argmax())
        if screened.min() > top or not 0 < wet[top] < 0.999 * aquifer.full.ravel()[column[top]]:
            continue
        layers = np.flatnonzero(wet[: max(screened.max(), top) + 1] > 0)
        radius = _PEACEMAN_RADIUS * math.hypot(*plane.sizes(plane.places(grid.centres[well])))
        distance = np.hypot(*(grid.centres - grid.centres[well]).T).clip(1e-3 * radius, radius)
        depth, transmissivity = wet[layers].sum(), wet[layers] @ k[column[layers]]
        lost[layers] += taken[own].sum() / (math.pi * transmissivity * depth) * np.log(radius / distance)
    return np.sqrt(np.maximum(1 - lost, _LEAST_WET**2))[grid.parents[0]].reshape(grid.shape)
