"""Cuts a layered model along a line on the map."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..language import tr
from ..model.flow_model import Model
from ..model.geometry import geometry_of
from ..model.grid import Grid, in_cells
from ..model.limits import check_size
from ..model.shapes import chainage
from ..model.units import LENGTH
from .overlay import cells_at, snapped

_COLUMNS, _ROWS = 800, 300


@dataclass(frozen=True, eq=False)
class Cut:
    """A section's grid, in the model's length unit, and the model's cell behind each of its cells (-1 for none).

    `surfaces` are the top and the bottoms, and `columns` the cells of the map, along the line. `missed` are the
    layers that somewhere lie between two rows' centres.
    """

    grid: Grid
    cells: Array
    columns: Array
    surfaces: Array
    missed: Array

    def take(self, values: Array) -> Array:
        return np.where(self.cells >= 0, values.ravel()[self.cells], np.nan)


def cut_section(model: Model, line: Array, cell_width: float | None = None, cell_height: float | None = None) -> Cut:
    """`line` is in map coordinates. The cell sizes are in the model's length unit."""
    geometry = geometry_of(model)
    plan, unit = model.grid, LENGTH.factor(model.units)
    distance = chainage(line) * plan.map_unit / unit
    if not distance[-1] > 0:
        raise InputError(tr("The section's line has no length."))
    finest = min(plan.cell_width, plan.cell_height) * plan.map_unit / unit
    if cell_width:
        count = max(round(distance[-1] / cell_width), 1)
    else:
        count = int(np.clip(2 * distance[-1] / finest, _COLUMNS, 20_000))
    width = cell_width or distance[-1] / count
    check_size(Grid(len(model.bottom), count, width, width), 1)
    points = np.stack([np.interp((np.arange(count) + 0.5) * width, distance, axis) for axis in line[:, :2].T], axis=1)
    columns = cells_at(snapped(in_cells(plan, points)), geometry.active.any(axis=0))
    if (columns < 0).all():
        raise InputError(
            tr("The section's line crosses no active cell of the model. Check where it lies, and its CRS.")
        )
    active = geometry.active.reshape(len(model.bottom), -1)[:, columns] & (columns >= 0)
    top, bottom = (values.reshape(len(active), -1)[:, columns] / unit for values in (geometry.top, geometry.bottom))
    highest, lowest = top[active].max(), bottom[active].min()
    height = cell_height or (highest - lowest) / _ROWS
    rows = max(int(np.ceil((highest - lowest) / height - 1e-6)), 1)
    grid = Grid(rows, count, width, height, 0.0, float(highest), map_unit=unit, section=True, elevation_unit=unit)
    check_size(grid, 1)
    cells = np.full((rows, count), -1)
    level = grid.y[:, None]
    missed = np.zeros(len(active), bool)
    for layer in range(len(active)):
        inside = active[layer] & (bottom[layer] < level) & (level <= top[layer])
        cells = np.where(inside, layer * model.top.size + columns, cells)
        missed[layer] = (active[layer] & ~inside.any(axis=0)).any()
    if (cells < 0).all():
        raise InputError(tr("No cell of the section has its centre in the model. Make CELL_HEIGHT smaller."))
    surfaces = np.where(columns >= 0, np.concatenate([top[:1], bottom]), np.nan)
    return Cut(grid, cells, columns, surfaces, np.flatnonzero(missed))
