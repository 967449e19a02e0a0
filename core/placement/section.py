"""Cuts a layered model along a line on the map."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model.flow_model import Model
from ..model.geometry import geometry_of
from ..model.grid import Grid, in_cells
from ..model.limits import check_size
from ..model.shapes import Shape, chainage, is_one_line
from ..model.units import LENGTH
from ..words import quoted
from .overlay import cells_at, snapped

_COLUMNS, _ROWS = 800, 300


@dataclass(frozen=True, eq=False)
class CrossSection:
    """A section's grid, in the model's length unit, and the model's cell behind each of its cells (-1 for none).

    `surfaces` are the top and the bottoms, and `columns` the cells of the map, along the line. `missed` are the
    layers that somewhere lie between two rows' centres.
    """

    grid: Grid
    cells: IntArray
    columns: IntArray
    surfaces: FloatArray
    missed: IntArray

    @property
    def notes(self) -> tuple[str, ...]:
        if not (outside := np.mean(self.columns < 0)):
            return ()
        return (tr("{percent:.3g} % of the line lies outside the model, and is nodata.", percent=100 * outside),)

    def take(self, values: FloatArray) -> FloatArray:
        """An array of the model on the section's grid."""
        return np.where(self.cells >= 0, values.ravel()[self.cells], np.nan)

    def along(self, values: FloatArray) -> FloatArray:
        """A map's values along the line."""
        return np.where(self.columns >= 0, values.ravel()[self.columns], np.nan)

    def saturated(self, heads: FloatArray) -> BoolArray:
        """Which cells lie below the water table. `heads` are the model's in its length unit, with NaN where dry."""
        return self.grid.y[:, None] <= self.take(heads)


def line_of(shape: Shape, label: str, log: Log) -> FloatArray:
    """The vertices to cut along. `label` names the line in messages."""
    if not is_one_line(shape):
        log.warn(tr("{layer}: the line's parts do not meet, and are joined by straight lines.", layer=label))
    return np.concatenate(shape.parts)


def check_in_plan(model: Model) -> None:
    if model.grid.section:
        raise InputError(tr("`model` is a section already. Its results lie in that plane as they are."))


def cut_section(
    model: Model, line: FloatArray, cell_width: float | None = None, cell_height: float | None = None
) -> CrossSection:
    """`line` is in map coordinates. The cell sizes are in the model's length unit."""
    geometry, unit = geometry_of(model), LENGTH.factor(model.units)
    points, width = _column_centres(model, line, cell_width)
    columns = cells_at(snapped(in_cells(model.grid, points)), np.asarray(geometry.active.any(axis=0)))
    if (columns < 0).all():
        raise InputError(
            tr("The section's line crosses no active cell of the model. Check where it lies, and its CRS.")
        )
    active = geometry.active.reshape(len(model.bottom), -1)[:, columns] & (columns >= 0)
    top, bottom = (values.reshape(len(active), -1)[:, columns] / unit for values in (geometry.top, geometry.bottom))
    highest, lowest = float(top[active].max()), float(bottom[active].min())
    height = cell_height or (highest - lowest) / _ROWS
    rows = max(int(np.ceil((highest - lowest) / height - 1e-6)), 1)
    grid = Grid(rows, len(points), width, height, 0.0, highest, map_unit=unit, section=True, elevation_unit=unit)
    check_size(grid, 1)
    cells = np.full((rows, len(points)), -1)
    level = grid.y[:, None]
    missed = np.zeros(len(active), bool)
    for layer in range(len(active)):
        inside = active[layer] & (bottom[layer] < level) & (level <= top[layer])
        np.copyto(cells, layer * model.top.size + columns, where=inside)
        missed[layer] = (active[layer] & ~inside.any(axis=0)).any()
    if (cells < 0).all():
        raise InputError(tr("No cell of the section has its centre in the model. Make `cell_height` smaller."))
    surfaces = np.where(columns >= 0, np.concatenate([top[:1], bottom]), np.nan)
    return CrossSection(grid, cells, columns, surfaces, np.flatnonzero(missed))


def property_warnings(model: Model, section: CrossSection, names: Collection[str]) -> Iterator[str]:
    """Where a flow model that is made of these properties of the section would differ from the model."""
    if names and len(section.missed):
        yield tr(
            "In places {names} is thinner than a cell, and is missing from the section's properties. "
            "Make `cell_height` smaller.",
            names=quoted(model.layer_names[layer] for layer in section.missed),
        )
    if "k" in names and (section.take(model.anisotropy)[section.cells >= 0] != 1).any():
        yield tr("The model has `anisotropy`, and `k_section` is K along its main direction, not along the line.")


def _column_centres(model: Model, line: FloatArray, cell_width: float | None) -> tuple[FloatArray, float]:
    """Their places on the map, and the columns' width. By default there are at least two to a cell of the model."""
    plan, unit = model.grid, LENGTH.factor(model.units)
    distance = chainage(line) * plan.map_unit / unit
    if not (length := float(distance[-1])) > 0:
        raise InputError(tr("The section's line has no length."))
    finest = min(plan.cell_width, plan.cell_height) * plan.map_unit / unit
    count = max(round(length / cell_width), 1) if cell_width else int(np.clip(2 * length / finest, _COLUMNS, 20_000))
    width = cell_width or length / count
    check_size(Grid(len(model.bottom), count, width, width), 1)
    along = (np.arange(count) + 0.5) * width
    return np.stack([np.interp(along, distance, axis) for axis in line[:, :2].T], axis=1), width
