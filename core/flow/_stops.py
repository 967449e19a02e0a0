"""In MODFLOW's standard formulation, the wells and boundaries of a cell stop when it falls dry."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..model.boundaries import ROUTED
from ..model.flow_model import Model
from ..model.geometry import DRY_FRACTION, Geometry
from ._stresses import CUTBACK_FRACTION, HeadDependentFlow, SpecifiedFlow, StressBuilder, Stresses


class StoppingBuilder(StressBuilder):
    """`stops` has a row for each stop: the flat index of the cell, and the times from and until which it lasts."""

    def __init__(self, model: Model, geometry: Geometry) -> None:
        super().__init__(model, geometry)
        self._thickness = geometry.thickness.ravel()
        self._bottom = geometry.drying_levels().ravel()
        self._fixed_cell_terms = model._formulation.fixed_cell_terms if model._formulation else ()
        self.stops: FloatArray = np.zeros((0, 3))
        self._stopped: IntArray = np.zeros(0, np.int64)
        self._given: Stresses = {}
        self._changed: Stresses = {}

    def averaged(self, duration: float) -> Stresses:
        return self._without_stopped(super().averaged(duration), 0.0)

    def during(self, start: float, end: float, fraction: float = 1.0) -> Stresses:
        return self._without_stopped(super().during(start, end, fraction), (start + end) / 2)

    def dry_cells(self, stresses: Stresses, flows: dict[str, FloatArray], head: FloatArray) -> IntArray:
        """Those whose boundaries still flow."""
        found = [np.zeros(0, np.int64)]
        for term, stress in stresses.items():
            if isinstance(stress, (SpecifiedFlow, HeadDependentFlow)):
                flow = stress.rate if isinstance(stress, SpecifiedFlow) else flows[term]
                # A well that is being cut back holds its cell just wet.
                least = np.where((flow < 0) & (term == "wells"), CUTBACK_FRACTION, DRY_FRACTION)
                is_dry = head[stress.cells] - self._bottom[stress.cells] < least * self._thickness[stress.cells]
                found.append(stress.cells[is_dry & (flow != 0) & self.can_stop(term)])
        return np.setdiff1d(np.concatenate(found), self.stops[self.stops[:, 2] == np.inf, 0])

    def stop(self, cells: IntArray, since: float) -> None:
        self.stops = np.vstack([self.stops, np.column_stack(np.broadcast_arrays(cells, since, np.inf))])

    def restart(self, is_wet: BoolArray, time: float) -> None:
        self.stops[(self.stops[:, 2] == np.inf) & is_wet[self.stops[:, 0].astype(int)], 2] = time

    def can_stop(self, term: str) -> BoolArray | bool:
        """Which entries do. The features that were drawn follow the water instead."""
        if (placed := self.placed.get(term)) is None:
            return term in self._fixed_cell_terms
        return (placed.layering.group < 0) & np.isnan(placed.layering.radius)

    def names_in(self, cells: IntArray) -> list[str]:
        """Of the boundaries that stop there."""
        found = [
            placed.boundary.names[feature]
            for kind, placed in self.placed.items()
            if kind != "fixed_heads" and kind not in ROUTED
            for feature in np.unique(
                placed.boundary.feature[placed.entries[np.isin(placed.cells, cells) & self.can_stop(kind)]]
            )
        ]
        return found + list(self._fixed_cell_terms)

    def _without_stopped(self, stresses: Stresses, time: float) -> Stresses:
        """A stress stays one object until it changes."""
        cells, since, until = self.stops.T
        if not len(stopped := cells[(since < time) & (time <= until)].astype(np.int64)):
            return stresses
        if not np.array_equal(stopped, self._stopped):
            self._stopped, self._given = stopped, {}
        for term, stress in stresses.items():
            if self._given.get(term) is stress:
                continue
            self._given[term] = self._changed[term] = stress
            if not (is_off := np.isin(stress.cells, stopped) & self.can_stop(term)).any():
                continue
            if isinstance(stress, SpecifiedFlow):
                self._changed[term] = stress._replace(rate=np.where(is_off, 0.0, stress.rate))
            elif isinstance(stress, HeadDependentFlow):
                self._changed[term] = stress._replace(conductance=np.where(is_off, 0.0, stress.conductance))
        return {term: self._changed[term] for term in stresses}
