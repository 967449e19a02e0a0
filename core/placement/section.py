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
from ..model.grid import Grid, has_equal_cells, in_cells
from ..model.limits import check_size
from ..model.shapes import Shape, chainage, is_one_line
from ..model.units import LENGTH
from ..words import quoted
from .overlay import cells_at, cut_segments, snapped
from .places import in_metres, places_along

_COLUMNS, _MOST_COLUMNS, _ROWS = 800, 20_000, 300


@dataclass(frozen=True, eq=False)
class CrossSection:
    """A section's grid, in the model's length unit, and the model's cell behind each of its cells (-1 for none).

    `surfaces` are the top and the bottoms, and `columns` the cells of the map, along the line. `missed` are the
    layers that somewhere lie between two rows' centres. `finest` is the length along the line of the
    smallest cell that the columns are meant to show.
    """

    grid: Grid
    cells: IntArray
    columns: IntArray
    surfaces: FloatArray
    missed: IntArray
    finest: float

    @property
    def notes(self) -> tuple[str, ...]:
        found = []
        if outside := np.mean(self.columns < 0):
            found.append(
                tr("{percent:.3g} % of the line lies outside the model, and is nodata.", percent=100 * outside)
            )
        if self.grid.cell_width > 1.001 * self.finest:
            text = tr(
                "The section's columns are {width:.3g} wide, so they skip some of the model's cells, which are as "
                "small as {finest:.3g} on the line. A `cell_width` of that size shows them all.",
                width=self.grid.cell_width, finest=self.finest,
            )  # fmt: skip
            found.append(text)
        return tuple(found)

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
    usable = np.asarray(geometry.active.any(axis=0))
    finest = _finest_cell(model.grid, line, usable) / unit
    points, width = _column_centres(model, line, cell_width, finest)
    columns = cells_at(snapped(in_cells(model.grid, points)), usable)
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
    return CrossSection(grid, cells, columns, surfaces, np.flatnonzero(missed), np.inf if cell_width else finest)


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


def _finest_cell(plan: Grid, line: FloatArray, usable: BoolArray) -> float:
    """The fewest metres in which the line passes a whole row or column, among the usable cells that it crosses."""
    if has_equal_cells(plan):
        return min(plan.cell_width, plan.cell_height) * plan.map_unit
    places = places_along(plan, line[:, :2])[0]
    cuts = cut_segments(places[:-1], places[1:], (plan.rows, plan.columns))
    cells, metres = abs(np.diff(places, axis=0)).max(axis=1), np.hypot(*np.diff(in_metres(plan, places), axis=0).T)
    crossing = cuts.segment[(cells_at(cuts.middle, usable) >= 0) & (cells[cuts.segment] > 1e-4)]
    return float((metres[crossing] / cells[crossing]).min(initial=np.inf))


def _column_centres(
    model: Model, line: FloatArray, cell_width: float | None, finest: float
) -> tuple[FloatArray, float]:
    """Their places on the map, and the columns' width. By default there are at least two to the `finest` cell."""
    plan, unit = model.grid, LENGTH.factor(model.units)
    distance = chainage(line) * plan.map_unit / unit
    if not (length := float(distance[-1])) > 0:
        raise InputError(tr("The section's line has no length."))
    count = (
        max(round(length / cell_width), 1) if cell_width else int(np.clip(2 * length / finest, _COLUMNS, _MOST_COLUMNS))
    )
    width = cell_width or length / count
    check_size(Grid(len(model.bottom), count, width, width), 1)
    along = (np.arange(count) + 0.5) * width
    return np.stack([np.interp(along, distance, axis) for axis in line[:, :2].T], axis=1), width
