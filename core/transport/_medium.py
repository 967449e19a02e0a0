"""The aquifer as a solute meets it: water volumes that follow storage, and the links of each flow."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, strides
from ..flow._network import barrier_resistances, open_conductances
from ..flow._simulation import Simulation, State
from ..model.grid import cell_area, spacing
from ..tracking._field import water_thickness
from . import _sorption as sorption
from ._links import MIXING, Links, disperse, gather_links, sum_links
from .solute import ISOTHERMS, Solute

_THIN = 0.02  # of a cell's thickness, or of its column's
# A thin or dry cell is given enough water to hold solute for this share of the run, so that it cannot set the step.
_THIN_DELAY, _DRY_DELAY = 5e-5, 2e-4


@dataclass(frozen=True, eq=False)
class Passage:
    """One flow, from `start` to `end`, over which each cell's water goes evenly from `water` to `water_after`."""

    start: float
    end: float
    state: State
    water: Array
    water_after: Array
    links: Links
    inflow: Array  # through faces
    outflow: Array
    mixing: Array
    added: Array  # by boundaries

    def water_at(self, time: float) -> Array:
        if self.water_after is self.water:
            return self.water
        return self.water + (self.water_after - self.water) * ((time - self.start) / (self.end - self.start))


class Medium:
    def __init__(self, flow: Simulation, solute: Solute, stores: bool = True) -> None:
        self._stores = stores and flow.model.schedule is not None
        self.flow, self.solute, self.model = flow, solute, flow.model
        model, geometry = flow.model, flow.geometry
        self.active, self.size = geometry.active.ravel(), geometry.active.size
        self.porosity = self.flat(model.porosity if solute.porosity is None else solute.porosity, 1.0)
        upright = solute.dispersivity_t if model.grid.section else solute.dispersivity_v
        mixing = solute.dispersivity, solute.dispersivity_t, upright, solute.diffusion
        self._mixing = np.stack([*map(self.flat, mixing)])
        self._mixing[3] *= self.porosity
        self.kind = ISOTHERMS.index(solute.isotherm)
        self.shape, self.decay = self.flat(solute.shape, 1.0), self.flat(solute.decay)
        self.following, self._preceding = self._neighbours()
        self._opening = np.ones((3, self.size))
        barriers = barrier_resistances(model, geometry)
        for axis, resistance in barriers.items():
            self._opening[axis] = 1 / (1 + resistance * open_conductances(model, geometry)[axis]).ravel()
        self._work = np.zeros((3, 3, self.size))
        self._offset: Array = None

    def flat(self, values: Array, inactive: float = 0.0) -> Array:
        return np.where(self.active, np.broadcast_to(values, self.model.shape).ravel(), inactive)

    def _neighbours(self) -> tuple[Array, Array]:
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

    def _stored(self, head: Array) -> Array:
        """The water that the flow equations keep in each cell, up to a constant."""
        network = self.flow.network
        if not self._stores:
            return np.zeros(self.size)
        wet, depth = water_thickness(network, head), head - network.bottom
        stored = self._elastic * wet * (depth - wet / 2) + self._drainable * wet
        if "fixed_heads" in self.flow.builder.placed:
            stored[self.flow.builder.placed["fixed_heads"].cells] = 0.0
        return stored

    def prepare(self, states: Iterable[State], duration: float) -> None:
        """Settles each cell's water from all the flows that it will see, the first of which is the start."""
        model, network, area = self.model, self.flow.network, cell_area(self.model.grid)
        self._elastic, self._drainable = self.flat(model.ss) * area, self.flat(model.sy) * area * model.unconfined
        total: Array = 0.0
        count, through, thinnest, least = 0, 0.0, np.inf, np.inf
        for count, state in enumerate(states, 1):
            wet, stored = water_thickness(network, state.head), self._stored(state.head)
            if count == 1:
                first_wet, first_stored = wet, stored
            passing: Array = sum(
                abs(flow) + abs(np.roll(flow, step)) for flow, step in zip(state.faces, strides(model.shape))
            )
            for term, stress in state.stresses.items():
                passing = passing + np.bincount(stress.cells, abs(state.flows[term]), self.size)
            total, through = total + wet, np.maximum(through, passing / 2)
            thinnest, least = np.minimum(thinnest, wet), np.minimum(least, stored)
        # A cell that starts nearly dry would keep too little water once it has filled.
        usual = np.where(first_wet < 0.5 * total / count, total / count, first_wet)
        self.pores = self.porosity * area * usual
        offset = self.pores - first_stored - self._drainable * (usual - first_wet) * self._stores
        column = np.tile(network.thickness.reshape(model.shape[0], -1).sum(axis=0), model.shape[0])
        self.thin = self.active & (
            (thinnest < _THIN * network.thickness) | (network.thickness < _THIN * column / model.shape[0])
        )
        self._delay = duration * np.where(thinnest > 0, _THIN_DELAY, _DRY_DELAY)
        needed = np.where(self.thin, through * self._delay, 0.01 * self.pores) + 1e-12 * area
        self._offset = np.maximum(offset, needed - least)
        self.padding = (self._offset - offset) * self.active
        self.solid = self.flat(self.solute.sorbed) * self.pores

    def water(self, head: Array) -> Array:
        return self._stored(head) + self._offset

    def weigh(self, water: Array, c: Array) -> tuple[Array, Array]:
        """Each cell's mass, and how fast that rises with its concentration."""
        if self.kind == sorption.LINEAR:
            capacity = water + self.solid
            return capacity * c, capacity
        mass, capacity = np.empty((2, self.size))
        sorption.masses(self.kind, water, self.solid, self.shape, c, mass, capacity)
        return mass, capacity

    def concentration(self, water: Array, mass: Array) -> Array:
        if self.kind == sorption.LINEAR:
            return mass / (water + self.solid)
        c = np.empty(self.size)
        sorption.concentrations(self.kind, water, self.solid, self.shape, mass, c)
        return c

    def passage(self, state: State, start: float, end: float, water: Array, water_after: Array) -> Passage:
        model, faces = self.model, np.stack(state.faces)
        flux, conductance, cross = self._work
        wet = water_thickness(self.flow.network, state.head)
        disperse(
            model.shape, spacing(model.grid), faces, self.following, wet, self._mixing, self._opening, flux,
            conductance, cross,
        )  # fmt: skip
        room = np.count_nonzero(self.following >= 0) + np.count_nonzero(cross)
        cells, values = np.empty((room, 6), np.uint32), np.empty((room, 3))
        count = gather_links(model.shape, faces, self.following, self._preceding, conductance, cross, cells, values)
        links, sums = Links(cells[:count], values[:count]), np.empty((3, self.size))
        sum_links(*links, *sums)
        if self.thin.any() and self._delay.any():
            # Mixing faster than this makes no difference to so little water.
            most = np.where(self.thin, np.minimum(water, water_after) / self._delay, np.inf)
            allowed = np.minimum(most / (sums[2] + 1e-300).clip(1e-100), 1.0)
            links.values[:, MIXING] *= allowed[links.cells[:, :2]].min(axis=1)
            sum_links(*links, *sums)
        added = np.zeros(self.size)
        for term, stress in state.stresses.items():
            added += np.bincount(stress.cells, np.maximum(state.flows[term], 0.0), self.size)
        return Passage(start, end, state, water, water_after, links, sums[0], sums[1], sums[2], added)
