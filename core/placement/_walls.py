"""Turns walls into resistances on the faces between cells."""

from __future__ import annotations

import numpy as np

from ..language import tr
from ..log import Log, Progress
from ..model.boundaries import Barriers
from ..model.feature_table import FeatureTable
from .layers import Placement
from .overlay import separated_faces
from .pieces import on_grid


def place_walls(walls: FeatureTable, placement: Placement, log: Log, progress: Progress) -> Barriers:
    grid = placement.model.grid
    cells, axes, resistances = [], [], []
    idle = np.ones(len(walls), bool)
    for row, resistance in enumerate(walls.numbers["resistance"]):
        progress(row / len(walls))
        faces, chosen = separated_faces(on_grid(grid, walls.shapes[row]), placement.usable.shape), walls.layers[row]
        for axis, step, before in zip((0 if grid.section else 1, 2), (grid.columns, 1), faces):
            layer, face = np.nonzero(placement.allowed(before, chosen) & placement.allowed(before + step, chosen))
            cells.append(placement.cells(layer, before[face]))
            axes.append(np.full(len(face), axis))
            resistances.append(np.full(len(face), resistance))
            idle[row] &= not len(face)
    if idle.any():
        log.warn(
            tr(
                "{layer}: {count:,} outside the model, or separating no active cells: {names}.",
                layer=walls.label,
                count=idle.sum(),
                names=walls.quoted(idle),
            )
        )
    return Barriers(np.concatenate(cells), np.concatenate(axes), np.concatenate(resistances))
