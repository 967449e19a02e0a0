"""Paints the zones over the layers' values, and finds which of them decide a cell."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, IntArray
from ..log import Progress
from ..model.aquifer_origin import LEVELS, Footprints
from ..model.feature_table import FeatureTable
from ..model.flow_model import SURFACE_PROPERTIES
from ..placement.zones import ZoneEffects
from .values import LayerValues

_RIVALS = {"thickness": "bottom", "bottom": "thickness"}


class Painting:
    """A later zone wins over an earlier. Within one zone, a bottom wins over a thickness."""

    def __init__(self, values: LayerValues, table: FeatureTable, covered: Footprints, progress: Progress) -> None:
        self._values, self._table, self._covered = values, table, covered
        self._map = values.grid.rows, values.grid.columns
        names = sorted(table.numbers, key=lambda name: name != "thickness")
        given = {name: ~np.isnan(table.numbers[name]) for name in names if not np.isnan(table.numbers[name]).all()}
        # By field and layer, the row of the zone that gives each cell its value, or -1.
        self._winners: dict[str, dict[int, IntArray]] = {name: {} for name in given}
        self.last_rows: IntArray = np.full((values.layers, *self._map), -1, np.int32)
        for row in range(len(table)):
            progress(1.0)
            cells, own = covered.cells(row), self._own_layer(row)
            for layer in own or range(values.layers):
                self.last_rows[layer].ravel()[cells] = row
            for name in given:
                for layer in (own or values.layers_served(name)) if given[name][row] else ():
                    self._claim(name, layer, cells, row)
        for name, maps in self._winners.items():
            for layer, rows in maps.items():
                values.set(name, layer, np.append(table.numbers[name], np.nan)[rows])

    def effects(self, active: BoolArray, shaped: BoolArray) -> ZoneEffects:
        """`shaped` is a map of where a level matters: a zone that pinches its layer out has changed it."""
        table = self._table
        decides = np.zeros(len(table) + 1, bool)
        for name, maps in self._winners.items():
            if name in SURFACE_PROPERTIES and name not in LEVELS:
                decides[self._at_surface(name, active)] = True
            else:
                for layer, rows in maps.items():
                    decides[rows[shaped if name in LEVELS else active[layer]]] = True
        shapes = np.asarray(~np.isnan([table.numbers[name] for name in LEVELS]).all(axis=0))
        columns, reaches = active.any(axis=0), np.zeros(len(table), bool)
        for row in np.flatnonzero(~decides[:-1]).tolist():
            own = self._own_layer(row)
            matters = shaped if shapes[row] else active[own[0]] if own else columns
            reaches[row] = np.ravel(matters)[self._covered.cells(row)].any()
        return ZoneEffects(self._covered.run_counts > 0, reaches | decides[:-1], decides[:-1])

    def _own_layer(self, row: int) -> list[int]:
        layer = int(self._table.layers[row])
        return [layer] if layer >= 0 and not self._values.grid.section else []

    def _claim(self, name: str, layer: int, cells: IntArray, row: int) -> None:
        if layer not in self._winners[name]:
            self._winners[name][layer] = np.full(self._map, -1, np.int32)
        self._winners[name][layer].ravel()[cells] = row
        if layer in (rival := self._winners.get(_RIVALS.get(name, ""), {})):
            rival[layer].ravel()[cells] = -1

    def _at_surface(self, name: str, active: BoolArray) -> IntArray:
        """The winners in each column's highest active cell. A layer without a value takes that of the layer above."""
        winners = np.full(active.shape, -1, np.int32)
        for layer in range(len(active)):
            above = winners[max(layer - 1, 0)]
            winners[layer] = np.where(np.isnan(self._values[name][layer]), above, self._winners[name].get(layer, -1))
        highest = active & (active.cumsum(axis=1 if self._values.grid.section else 0, dtype=np.int32) == 1)
        return winners[highest]
