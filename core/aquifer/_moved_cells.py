"""Moves the boundaries and barriers that were given as cells to another grid, where they cover the same ground.

The wells of an imported model stay at their points.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from ..arrays import FloatArray, IntArray, ranges, sum_by
from ..model.boundaries import HEAD_DEPENDENT, Barriers, Boundary, layering_of, origin_of
from ..model.flow_model import Model, flat_cells, is_imported
from ..model.grid import Grid, centres, heights, in_cells, plan_shape, widths
from ._moved_water import Parts


class CellMover:
    def __init__(self, model: Model, grid: Grid, holding: IntArray) -> None:
        """`holding` has, for each cell of the new map, the old one round its centre."""
        self._model, self._grid, self._holding = model, grid, holding
        self._shape = (grid.rows if grid.section else model.shape[0], *plan_shape(grid))
        self.parts: dict[str, Parts] = {}
        """By kind, those of the boundaries that have been moved."""

    def cells_within(self, old: IntArray) -> tuple[IntArray, IntArray]:
        """For each new cell in these, which of them it lies in, and its layer, row and column."""
        entry, moved, _ = self._children(flat_cells(self._model, old))
        return entry, np.stack(np.unravel_index(moved, self._shape), axis=1)

    def boundary(self, old: Boundary) -> Boundary | None:
        origin = origin_of(old, self._model.grid)
        count, named = (origin.first_entry, len(old.names) - len(origin.table)) if origin else (len(old.cells), None)
        if not count:
            return None
        flat, points, layering = flat_cells(self._model, old.cells[:count]), old.points[:named], None
        stays_whole = old.kind == "wells" and is_imported(self._model)
        if stays_whole:
            points = _well_points(old, flat, self._model.grid)[:named]
        entry, moved, share = self._at_centres(flat) if stays_whole else self._children(flat)
        cells, self.parts[old.kind] = np.stack(np.unravel_index(moved, self._shape), axis=1), Parts(entry, share)
        if stays_whole:
            layering = dataclasses.replace(layering_of(old).of(entry), cells=cells)
        rates, by_period = 1.0 if old.kind in ("fixed_heads", *HEAD_DEPENDENT) else share, old._by_period
        return dataclasses.replace(
            old, cells=cells, value=old.value[entry] * rates, weight=old.weight[entry] * rates,
            conductance=old.conductance[entry] * share, size=old.size[entry] * share,
            bed=old.bed[entry], series=old.series[entry], feature=old.feature[entry], split=old.split[entry],
            names=old.names[:named], conc=old.conc[:named], points=points, _origin=None, _layering=layering,
            _by_period=by_period and dataclasses.replace(by_period, columns=by_period.columns_of(entry)),
        )  # fmt: skip

    def _at_centres(self, cells: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
        """As `_children`, with only the new cell round each old one's centre."""
        old, grid = self._model.grid, self._grid
        band, place = np.divmod(cells, old.rows * old.columns)
        column, row = np.clip(in_cells(grid, centres(old, place)), 0, (grid.columns - 1, grid.rows - 1)).astype(int).T
        return np.arange(len(cells)), (band * grid.rows + row) * grid.columns + column, np.ones(len(cells))

    def _children(self, cells: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
        """The new cells whose centres lie in each old one, or else that round its own, with their shares of it."""
        old, grid = self._model.grid, self._grid
        band, place = np.divmod(cells, old.rows * old.columns)
        order = np.argsort(self._holding, kind="stable")
        first, last = (np.searchsorted(self._holding[order], place, side) for side in ("left", "right"))
        entry, number = ranges(np.maximum(last - first, 1))
        own = self._at_centres(place)[1][entry]
        child = np.where((last > first)[entry], order[np.minimum(first[entry] + number, len(order) - 1)], own)
        area = heights(grid)[child // grid.columns] * widths(grid)[child % grid.columns]
        return entry, band[entry] * grid.rows * grid.columns + child, area / sum_by(entry, area)[entry]

    def barriers(self, old: Barriers) -> Barriers | None:
        """A new face gets the resistance of all the old faces between its two cells' centres."""
        model, origin = self._model, origin_of(old, self._model.grid)
        if not (count := origin.first_entry if origin else len(old.cells)):
            return None
        plane = model.grid.rows * model.grid.columns
        parents = (np.arange(model.bottom.size // plane)[:, None] * plane + self._holding).reshape(self._shape)
        found = []
        for axis in np.unique(old.axis[:count]).tolist():
            chosen, resistance = np.flatnonzero(old.axis[:count] == axis), np.zeros(model.shape)
            np.add.at(resistance, tuple(old.cells[chosen].T), old.resistance[chosen])
            before = (resistance.cumsum(axis) - resistance).ravel()[parents]
            crossed = np.diff(before, axis=axis)
            cells = np.argwhere(crossed > 1e-9 * resistance.max())
            found.append((cells, np.full(len(cells), axis), crossed[tuple(cells.T)]))
        cells, axes, resistances = map(np.concatenate, zip(*found))
        return Barriers(cells, axes, resistances)


def _well_points(wells: Boundary, cells: IntArray, grid: Grid) -> FloatArray:
    """A well that is given as `cells` of one column lies at their centre, which its new cells may not have."""
    feature, place = wells.feature[: len(cells)], cells % (grid.rows * grid.columns)
    column = np.full(len(wells.names), -1)
    column[feature] = place
    column[feature[column[feature] != place]] = -1
    return np.where(np.isnan(wells.points) & (column >= 0)[:, None], centres(grid, column), wells.points)
