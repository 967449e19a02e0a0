"""Reads from a run what was measured in the field."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..flow._simulation import Simulation, State
from ..flow._stresses import HeadDependentFlow
from ..model.boundaries import HEAD_DEPENDENT
from ..model.calibrated import PlacedMeasurements
from ..model.geometry import water_levels
from ..placement._observer import Observer


class SimulatedEquivalents:
    """Call `read` at each state in turn. A reading between two states is interpolated in time."""

    def __init__(self, simulation: Simulation, measurements: PlacedMeasurements) -> None:
        from scipy.sparse import csr_matrix, vstack

        self._simulation, self._sites = simulation, measurements.sites
        self._observer = Observer(simulation.model, measurements.places)
        times = simulation.times
        self._step = np.interp(measurements.times, times, np.arange(len(times)))
        self.last_step = int(np.ceil(self._step.max()))
        self.computed, self.dry = np.zeros(len(self._sites)), np.zeros(len(self._sites), bool)
        self._reaches: dict[str, Any] = {}
        self._reach_count = len(measurements.reaches)
        for kind, placed in simulation.builder.placed.items():
            if kind in HEAD_DEPENDENT and measurements.reaches:
                names, features = placed.boundary.names, placed.boundary.feature[placed.entries]
                rows = [csr_matrix(np.isin(names, reach)[features], dtype=float) for reach in measurements.reaches]
                self._reaches[kind] = vstack(rows).tocsr()
        self._stencil: tuple[Array, Array] = (None, None)
        self._exchanges: dict[str, tuple[Array, Array, Array]] = {}

    def shares(self, step: int) -> Array:
        """Each reading's weight on a state."""
        return np.maximum(1 - abs(self._step - step), 0.0)

    def read(self, step: int, state: State) -> None:
        if not (shares := self.shares(step)).any():
            return
        simulation, gains = self._simulation, np.zeros(self._reach_count)
        levels = water_levels(simulation.model, simulation.geometry, state.head)
        corners, weights = self._stencil = self._observer.stencil(levels)
        for kind, members in self._reaches.items():
            if isinstance(stress := state.stresses[kind], HeadDependentFlow):
                head = state.head[stress.cells]
                flow = stress.conductance * (np.maximum(head, stress.low) - stress.level)
                self._exchanges[kind] = stress.cells, flow, stress.conductance * (head >= stress.low)
                gains += members @ flow
        self.computed += shares * np.concatenate([(weights * state.head[corners]).sum(axis=0), gains])[self._sites]
        dry = np.concatenate([np.isnan(levels.ravel()[corners[0]]), np.zeros(len(gains), bool)])
        self.dry |= dry[self._sites] & (shares > 0)

    def response(self, rise: Array, entries: dict[str, Array]) -> Array:
        """What the readings of the last state gain as heads `rise`, and the boundaries' `entries` grow in logarithm."""
        corners, weights = self._stencil
        gains = np.zeros(self._reach_count)
        for kind, (cells, flow, slope) in self._exchanges.items():
            gains += self._reaches[kind] @ (slope * rise[cells] + flow * entries.get(kind, 0.0))
        return np.concatenate([(weights * rise[corners]).sum(axis=0), gains])[self._sites]
