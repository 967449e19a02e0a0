"""The simulated equivalents of the measurements: what a run gives at their places and times (Hill and others, 2000)."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray
from ..flow._piezometers import HeadsShown, Piezometers
from ..flow._simulation import Simulation, State
from ..flow._stresses import HeadDependentFlow
from ..flow._surface_water import SurfaceWaterBalance
from ..flow._waterways import RoutedFlow
from ..model.boundaries import HEAD_DEPENDENT
from ..model.calibrated import PlacedMeasurements
from ..model.surface_water import WETTING_DEPTH
from ._routing_changes import RoutedChange

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class _Exchange(NamedTuple):
    """A boundary's gain from each of its cells, and the derivative of that by the cell's head."""

    cells: IntArray
    gain: FloatArray
    slope: FloatArray


class SimulatedEquivalents:
    """Call `read` at each state in turn. A reading between two states is interpolated in time."""

    def __init__(self, simulation: Simulation, measurements: PlacedMeasurements) -> None:
        from scipy.sparse import csr_matrix, vstack

        self._sites, self._values, self._equations = measurements.sites, measurements.values, simulation.equations
        reaches = 0 if simulation.builder.waterways is None else simulation.builder.waterways.reaches
        self._gauged = np.array([one.reach for one in measurements.gauges], int)
        self._lakes = reaches + np.array(measurements.lakes, int)
        self._beds: dict[str, IntArray] = {}  # by kind, those of the streams and the lakes
        self.piezometers = Piezometers(simulation, measurements.places)
        times = simulation.times
        self._step = np.interp(measurements.times, times, np.arange(len(times)))
        # The heads of a steady step hold all through it.
        within = np.ceil(self._step - 1e-6).astype(int)
        self._step = np.where(simulation.is_steady[within], within, self._step)
        self.last_step = int(np.ceil(self._step.max(initial=0)))
        self.computed, self.dry = np.zeros(len(self._sites)), np.zeros(len(self._sites), bool)
        self._reaches: dict[str, csr_matrix] = {}  # by kind of boundary: which entries each reach has
        self._reach_count = len(measurements.reaches)
        for kind, placed in simulation.builder.placed.items():
            if kind in HEAD_DEPENDENT and measurements.reaches:
                names, features = placed.boundary.names, placed.boundary.feature[placed.entries]
                rows = [csr_matrix(np.isin(names, reach)[features], dtype=float) for reach in measurements.reaches]
                self._reaches[kind] = vstack(rows).tocsr()
        self.shown: HeadsShown | None = None
        self._exchanges: dict[str, _Exchange] = {}

    def shares(self, step: int) -> FloatArray:
        """Each reading's weight on a state."""
        return np.maximum(1 - abs(self._step - step), 0.0)

    def read(self, step: int, state: State) -> None:
        self.piezometers.advance(step)
        if not (shares := self.shares(step)).any():
            return
        # The equations have the flows at the step's end, where a Crank-Nicolson step's state has their means.
        gains, water = np.zeros(self._reach_count), self._equations.surface_water
        shown = self.shown = self.piezometers.read(state)
        for kind, members in self._reaches.items():
            if isinstance(stress := state.stresses[kind], HeadDependentFlow):
                head = state.head[stress.cells]
                flow = stress.conductance * (np.maximum(head, stress.low) - stress.level)
                slope = np.where(head >= stress.low, stress.conductance, 0.0)
                self._exchanges[kind] = _Exchange(stress.cells, flow, slope)
                gains += members @ flow
            elif isinstance(stress, RoutedFlow) and water:
                self._beds[kind] = stress.beds
                gains -= members @ water.found.beds.exchange[stress.beds]
        of_nodes, dry_up_to = self._at_nodes(water) if water else np.zeros((2, 0))
        self.computed += shares * np.concatenate([shown.heads, gains, of_nodes])[self._sites]
        # A stream or a lake counts as dry only where it had water.
        dry = np.concatenate([shown.stencil.dry, np.zeros(len(gains), bool), of_nodes <= dry_up_to])
        had_water = self._values > np.append(np.full(len(dry) - len(of_nodes), -np.inf), dry_up_to)[self._sites]
        self.dry |= dry[self._sites] & had_water & (shares > 0)

    def _at_nodes(self, water: SurfaceWaterBalance) -> FloatArray:
        """The gauges' flows and the lakes' stages, and in a second row the values up to which they are dry."""
        nodes, lowest = water.found.nodes, water.waterways.nodes.lowest[self._lakes - water.waterways.reaches]
        values = np.append(nodes.outflow[self._gauged], nodes.stage[self._lakes])
        return np.array([values, np.append(np.zeros(len(self._gauged)), lowest + WETTING_DEPTH)])

    def derivative(
        self, of_points: FloatArray, of_heads: FloatArray, entries: dict[str, FloatArray], routed: RoutedChange | None
    ) -> FloatArray:
        """Of the last state's readings, from those of the heads and of the logarithms of the boundaries' `entries`."""
        gains = np.zeros(self._reach_count)
        for kind, (cells, flow, slope) in self._exchanges.items():
            gains += self._reaches[kind] @ (slope * of_heads[cells] + flow * entries.get(kind, 0.0))
        if routed is None:
            return np.concatenate([of_points, gains])[self._sites]
        for kind, beds in self._beds.items():
            gains -= self._reaches[kind] @ routed.exchange[beds]
        return np.concatenate([of_points, gains, routed.outflow[self._gauged], routed.nodes[self._lakes]])[self._sites]
