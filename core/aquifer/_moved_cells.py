"""Moves the boundaries and barriers that were given as cells to another grid, where they cover the same ground."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..arrays import FloatArray, IntArray, ranges, sum_by
from ..model.boundaries import HEAD_DEPENDENT, Barriers, Boundary, origin_of
from ..model.flow_model import Model, flat_cells
from ..model.grid import Grid, centres, heights, in_cells, plan_shape, widths


class CellMover:
    def __init__(self, model: Model, grid: Grid, holding: IntArray) -> None:
        """`holding` has, for each cell of the new map, the old one round its centre."""
        self._model, self._grid, self._holding = model, grid, holding
        self._shape = (grid.rows if grid.section else model.shape[0], *plan_shape(grid))

    def boundary(self, old: Boundary) -> Boundary | None:
        origin = origin_of(old, self._model.grid)
        count, named = (origin.first_entry, len(old.names) - len(origin.table)) if origin else (len(old.cells), None)
        if not count:
            return None
        entry, cells, share = self._children(flat_cells(self._model, old.cells[:count]))
        rates = 1.0 if old.kind in ("fixed_heads", *HEAD_DEPENDENT) else share
        return dataclasses.replace(
            old, cells=np.stack(np.unravel_index(cells, self._shape), axis=1),
            value=old.value[entry] * rates, weight=old.weight[entry] * rates,
            conductance=old.conductance[entry] * share, size=old.size[entry] * share,
            bed=old.bed[entry], series=old.series[entry], feature=old.feature[entry], split=old.split[entry],
            names=old.names[:named], conc=old.conc[:named], points=old.points[:named], _origin=None, _layering=None,
        )  # fmt: skip

    def _children(self, cells: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
        """The new cells whose centres lie in each old one, or else that round its own, with their shares of it."""
        old, grid = self._model.grid, self._grid
        band, place = np.divmod(cells, old.rows * old.columns)
        order = np.argsort(self._holding, kind="stable")
        first, last = (np.searchsorted(self._holding[order], place, side) for side in ("left", "right"))
        entry, number = ranges(np.maximum(last - first, 1))
        column, row = np.clip(in_cells(grid, centres(old, place)), 0, (grid.columns - 1, grid.rows - 1)).astype(int).T
        own = (row * grid.columns + column)[entry]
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
