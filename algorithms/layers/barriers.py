"""Turns the features of BARRIERS into resistances on the faces between cells."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core import Barriers
from ...core._checks import NOT_NEGATIVE
from ...core._language import tr
from ...core._overlay import separated_faces
from ...core._units import TIME
from ...core._words import quoted
from .placement import Placement
from .properties import read_layer_numbers
from .shapes import LINE, POLYGON, on_grid
from .sources import Features

if TYPE_CHECKING:
    from ..run import Run


def read_barriers(run: Run, features: Features, placement: Placement) -> Barriers | None:
    features.demand([LINE, POLYGON], tr("lines, or of polygons whose outlines are the barriers"))
    table, grid = features.table, placement.model.grid
    table.require("resistance")
    resistance = table.numbers("resistance", TIME, placement.model.units, NOT_NEGATIVE)
    table.refuse(np.isnan(resistance), "resistance", tr(". Every feature needs one: its thickness over its K"))
    chosen = read_layer_numbers(features.table, placement.layers, grid)
    parts, idle = [], []
    for row, shape in enumerate(features.shapes):
        run.check_cancel()
        faces = separated_faces(on_grid(grid, shape), placement.usable.shape)
        for axis, step, cells in zip((0 if grid.section else 1, 2), (grid.columns, 1), faces):
            both_sides = placement.allowed(cells, chosen[row]) & placement.allowed(cells + step, chosen[row])
            layer, face = np.nonzero(both_sides)
            same = np.ones(len(face))
            parts.append((placement.cells(layer, cells[face]), axis * same, resistance[row] * same))
        if not len(parts[-1][0]) + len(parts[-2][0]):
            idle.append(table.names[row])
    if idle:
        run.warn(
            tr(
                "{layer}: {count:,} outside the model, or separating no active cells: {names}.",
                layer=table.label,
                count=len(idle),
                names=quoted(idle),
            )
        )
    return Barriers(*map(np.concatenate, zip(*parts))) if parts else None
