"""The aquifer as a solute meets it: water volumes that follow storage, and the connections of each flow."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, IntArray, strides, sum_by
from ..flow._boreholes import Passages, passages
from ..flow._network import barrier_resistances, open_conductances
from ..flow._simulation import Simulation, State
from ..model.grid import cell_area, spacing
from ..tracking._field import water_thickness
from . import _sorption as sorption
from ._connections import (
    DISPERSION,
    DOWNSTREAM,
    FLOW,
    CellLayout,
    Connections,
    Dispersion,
    fill_connections,
    fill_dispersion,
    sum_by_cell,
)
from .problem import ISOTHERMS, TransportProblem

_THIN = 0.02  # of a cell's thickness, or of its column's
# A thin or dry cell is given enough water to hold solute for this share of the run, so that it cannot set the step.
_THIN_DELAY, _DRY_DELAY = 5e-5, 2e-4


@dataclass(frozen=True, eq=False)
class FlowStep:
    """One flow, from `start` to `end`, over which each cell's water goes evenly from `water` to `water_after`."""

    start: float
    end: float
    state: State
    water: FloatArray
    water_after: FloatArray
    connections: Connections
    inflow: FloatArray  # through faces
    outflow: FloatArray
    dispersion: FloatArray  # the most that it can take from each cell, per concentration
    boundary_inflow: FloatArray
    flows: dict[str, FloatArray]  # the state's, less what wells only pass from one layer to another
    through_wells: slice  # the connections that carry that instead

    def water_at(self, time: float) -> FloatArray:
        if self.water_after is self.water:
            return self.water
        return self.water + (self.water_after - self.water) * ((time - self.start) / (self.end - self.start))


class Medium:
    def __init__(self, flow: Simulation, problem: TransportProblem, *, stores: bool = True) -> None:
        self._stores = stores and flow.model.schedule is not None
        self.flow, self.problem, self.model = flow, problem, flow.model
        model, geometry = flow.model, flow.geometry
        self.active, self.size = geometry.active.ravel(), geometry.active.size
        self.porosity = self.flat(model.porosity if problem.porosity is None else problem.porosity, 1.0)
        upright = problem.dispersivity_t if model.grid.section else problem.dispersivity_v
        given = problem.dispersivity, problem.dispersivity_t, upright, problem.diffusion
        coefficients = np.stack([*map(self.flat, given)])
        coefficients[3] *= self.porosity
        self._dispersion = Dispersion(coefficients, *np.zeros((3, 3, self.size)))
        self._bottom = self.flat(geometry.bottom)
        self.isotherm = ISOTHERMS.index(problem.isotherm)
        self.isotherm_constant, self.decay = self.flat(problem.isotherm_constant, 1.0), self.flat(problem.decay)
        self.following, preceding = self._neighbours()
        opening = np.ones((3, self.size))
        for axis, resistance in barrier_resistances(model, geometry).items():
            opening[axis] = 1 / (1 + resistance * open_conductances(model, geometry)[axis]).ravel()
        self._layout = CellLayout(model.shape, spacing(model.grid), self.following, preceding, opening)

    def flat(self, values: FloatArray | float, inactive: float = 0.0) -> FloatArray:
        return np.where(self.active, np.broadcast_to(values, self.model.shape).ravel(), inactive)

    def _neighbours(self) -> tuple[IntArray, IntArray]:
        """The next and the previous active cell along each axis, past any that are pinched out; else -1."""
        network, pinched = self.flow.network, self.flow.geometry.pinched.ravel()
        following, preceding = np.full((2, 3, self.size), -1, np.int32)
        for axis, step in enumerate(strides(network.shape)):
            cells = np.flatnonzero((network.conductance[axis] > 0) & self.active)
            others = cells + step
            while (gap := pinched[others]).any():
                others[gap] += step
            following[axis, cells], preceding[axis, others] = others, cells
        return following, preceding

    def _stored(self, head: FloatArray) -> FloatArray:
        """The water that the flow equations keep in each cell, up to a constant."""
        network = self.flow.network
        if not self._stores:
            return np.zeros(self.size)
        wet, depth = water_thickness(network, head), head - self._bottom
        stored = self._elastic * wet * (depth - wet / 2) + self._drainable * wet
        if "fixed_heads" in self.flow.builder.placed:
            stored[self.flow.builder.placed["fixed_heads"].cells] = 0.0
        return stored

    def prepare(self, states: Iterable[State], duration: float) -> None:
        """Settles each cell's water from all the flows that it will see, the first of which is the start."""
        model, network, area = self.model, self.flow.network, cell_area(self.model.grid)
        self._elastic, self._drainable = self.flow.capacities()
        total, through = np.zeros((2, self.size))
        thinnest, least = np.full((2, self.size), np.inf)
        for count, state in enumerate(states, 1):
            wet, stored = water_thickness(network, state.head), self._stored(state.head)
            if count == 1:
                first_wet, first_stored = wet, stored
            total, through = total + wet, np.maximum(through, self._throughflow(state))
            thinnest, least = np.minimum(thinnest, wet), np.minimum(least, stored)
        # A cell that starts nearly dry would keep too little water once it has filled.
        usual = np.where(first_wet < 0.5 * total / count, total / count, first_wet)
        self.pores = self.porosity * area * usual
        offset = self.pores - first_stored
        if self._stores:
            offset -= self._drainable * (usual - first_wet)
        column = np.tile(network.thickness.reshape(model.shape[0], -1).sum(axis=0), model.shape[0])
        self.thin = self.active & (
            (thinnest < _THIN * network.thickness) | (network.thickness < _THIN * column / model.shape[0])
        )
        self._delay = duration * np.where(thinnest > 0, _THIN_DELAY, _DRY_DELAY)
        needed = np.where(self.thin, through * self._delay, 0.01 * self.pores) + 1e-12 * area
        self._offset = np.maximum(offset, needed - least)
        self.padding = np.where(self.active, self._offset - offset, 0.0)
        self.sorbed = self.flat(self.problem.sorbed) * self.pores
        self._isotherms = sorption.Isotherms(self.isotherm, self.sorbed, self.isotherm_constant)

    def _throughflow(self, state: State) -> FloatArray:
        passing = np.zeros(self.size)
        for flow, step in zip(state.faces, strides(self.model.shape)):
            passing += abs(flow) + abs(np.roll(flow, step))
        for term, stress in state.stresses.items():
            passing += sum_by(stress.cells, abs(state.flows[term]), self.size)
        return passing / 2

    def water(self, head: FloatArray) -> FloatArray:
        return self._stored(head) + self._offset

    def mass_and_capacity(self, water: FloatArray, c: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each cell's mass, and how fast that rises with its concentration."""
        if self.isotherm == sorption.LINEAR:
            capacity = water + self.sorbed
            return capacity * c, capacity
        mass, capacity = np.empty((2, self.size))
        sorption.masses(self._isotherms, water, c, mass, capacity)
        return mass, capacity

    def concentration(self, water: FloatArray, mass: FloatArray) -> FloatArray:
        if self.isotherm == sorption.LINEAR:
            return mass / (water + self.sorbed)
        c = np.empty(self.size)
        sorption.concentrations(self._isotherms, water, mass, c)
        return c

    def flow_step(self, state: State, start: float, end: float, water: FloatArray, water_after: FloatArray) -> FlowStep:
        faces, wet = np.stack(state.faces), water_thickness(self.flow.network, state.head)
        fill_dispersion(self._layout, faces, wet, self._dispersion)
        most = np.count_nonzero(self.following >= 0) + np.count_nonzero(self._dispersion.cross)
        passed = passages(state)
        most += len(passed.flow)
        cells, values = np.empty((most, 6), np.uint32), np.empty((most, 3))
        count = fill_connections(self._layout, faces, self._dispersion, Connections(cells, values))
        through_wells, flows = slice(count, count + len(passed.flow)), state.flows
        if "wells" in flows:
            flows = {**flows, "wells": passed.net}
            _connect(passed, state.stresses["wells"].cells, Connections(cells[through_wells], values[through_wells]))
        connections = Connections(cells[: through_wells.stop], values[: through_wells.stop])
        inflow, outflow, dispersion = np.empty((3, self.size))
        sum_by_cell(connections, inflow, outflow, dispersion)
        if self.thin.any() and self._delay.any():
            # Mixing faster than this makes no difference to so little water.
            fastest = np.where(self.thin, np.minimum(water, water_after) / self._delay, np.inf)
            allowed = np.minimum(fastest / (dispersion + 1e-300).clip(1e-100), 1.0)
            connections.values[:, DISPERSION] *= allowed[connections.cells[:, :2]].min(axis=1)
            sum_by_cell(connections, inflow, outflow, dispersion)
        added = np.zeros(self.size)
        for term, stress in state.stresses.items():
            added += sum_by(stress.cells, np.maximum(flows[term], 0.0), self.size)
        return FlowStep(
            start, end, state, water, water_after, connections, inflow, outflow, dispersion, added, flows, through_wells
        )


def _connect(passed: Passages, cells: IntArray, connections: Connections) -> None:
    """With no cell behind the upstream one, every scheme carries that cell's own concentration."""
    connections.cells[:] = cells[passed.taken_at, None]
    connections.cells[:, DOWNSTREAM] = cells[passed.fed_at]
    connections.values[:] = 0.0
    connections.values[:, FLOW] = passed.flow
