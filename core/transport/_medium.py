"""The aquifer as a solute meets it: water volumes that follow the water table, and the connections of each flow."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, strides, sum_by
from ..flow._boreholes import passages
from ..flow._network import barrier_resistances, open_conductances
from ..flow._simulation import Simulation, State
from ..flow._storage import stored_water
from ..model.geometry import DRY_FRACTION
from ..tracking._field import water_thickness
from . import _sorption as sorption
from ._connections import (
    DOWNSTREAM,
    FLOW,
    CellLayout,
    Connections,
    Dispersion,
    cell_lengths,
    centre_at_held_cells,
    fill_connections,
    fill_dispersion,
    sum_by_cell,
)
from ._stiffness import CellWater, mark_stiff_cells
from ._surface_flow import NO_SURFACE_FLOW, Channels, SurfaceFlow
from .problem import IMPLICIT, ISOTHERMS, TransportProblem

_FIRST_WATER = 1 / 64  # of what a cell has after a step of the flow: the least that it can have passed water on from
_FASTEST_FILM = 16.0  # times the flushing of the fastest 2 % of the other cells
_SLOWEST_FILM = 1.0  # renewals of a cell's water in a day
_DEEPEST_FILM = 0.05  # m: no cell is slowed by filling it further, or beyond its top
_EVERYWHERE = slice(None)


class Contents(NamedTuple):
    """What holds solute in each cell: its water, and its saturated pores times the problem's `sorbed`."""

    water: FloatArray
    sorbent: FloatArray


class ActingSources(NamedTuple):
    """Entries of the problem's sources, and the cells that they act in. `rate` replaces the loading entries' value."""

    held: IntArray
    held_cells: IntArray
    loading: IntArray
    loading_cells: IntArray
    rate: FloatArray


class WellLinks(NamedTuple):
    """Water that wells take from some cells and give to others."""

    taken_from: IntArray
    given_to: IntArray
    flow: FloatArray


@dataclass(frozen=True, eq=False)
class FlowStep:
    """One flow, from `start` to `end`, over which each cell's water goes evenly from `water` to `water_after`."""

    start: float
    end: float
    state: State
    water: FloatArray
    water_after: FloatArray
    film: FloatArray | None  # the part of both that was added to slow films
    sorbent: FloatArray
    wet: BoolArray
    thin: BoolArray  # dry, nearly so, or far thinner than its column's other cells
    stiff: BoolArray  # thin, and flushed far faster than water leaves it sideways
    sources: ActingSources
    connections: Connections
    inflow: FloatArray  # through connections
    outflow: FloatArray
    dispersion: FloatArray  # the most that it can take from each cell, per concentration
    boundary_inflow: FloatArray
    evaporation: FloatArray | float  # water that leaves its solute behind
    flows: dict[str, FloatArray]  # the state's, less that, and less what wells only pass from one layer to another
    through_wells: slice  # the connections that carry what wells pass on, or a heat pump returns
    surface: SurfaceFlow

    def contents(self, time: float) -> Contents:
        if self.water_after is self.water:
            return Contents(self.water, self.sorbent)
        share = min(max((time - self.start) / (self.end - self.start), 0.0), 1.0)
        return Contents((1 - share) * self.water + share * self.water_after, self.sorbent)

    def filling(self) -> FloatArray:
        return (self.water_after - self.water) / (self.end - self.start)

    def drain(self) -> FloatArray:
        """The water that leaves with its cell's solute. The flow's own tiny imbalance is in it, so uniform stays so."""
        return self.boundary_inflow + self.inflow - self.outflow - self.filling() - self.evaporation


class Medium:
    def __init__(
        self,
        flow: Simulation,
        problem: TransportProblem,
        head: FloatArray,
        *,
        stores: bool = True,
        buoyant: bool = False,
    ) -> None:
        """The pores have their porosity at the first `head`.

        In `buoyant` flow a held cell weighs as if it were full of its concentration, and so it spreads it too.
        """
        self.buoyant = buoyant
        self.stores = stores and flow.model.schedule is not None
        self.flow, self.problem, self.model, self._first_head = flow, problem, flow.model, head.copy()
        model, geometry = flow.model, flow.geometry
        self.active, self.size = geometry.active.ravel(), geometry.active.size
        self.porosity = self.flat(model.porosity if problem.porosity is None else problem.porosity, 1.0)
        upright = problem.dispersivity_t if model.grid.section else problem.dispersivity_v
        given = problem.dispersivity, problem.dispersivity_t, upright, problem.diffusion
        coefficients = np.stack([*map(self.flat, given)])
        coefficients[3] *= self.porosity
        flux, conductance, cross = np.zeros((3, 3, self.size))
        central_pairs = 2 if min(model.shape) > 1 else 0
        self._dispersion = Dispersion(coefficients, flux, conductance, cross, central_pairs)
        self._bottom, self._sorbed = self.flat(geometry.bottom), self.flat(problem.sorbed)
        self.isotherm = ISOTHERMS.index(problem.isotherm)
        self.isotherm_constant, self.decay = self.flat(problem.isotherm_constant, 1.0), self.flat(problem.decay)
        self.following, preceding = self._neighbours()
        opening = np.ones((3, self.size))
        for axis, resistance in barrier_resistances(model, geometry).items():
            opening[axis] = 1 / (1 + resistance * open_conductances(model, geometry)[axis]).ravel()
        self.layout = CellLayout(model.shape, cell_lengths(model), self.following, preceding, opening)
        self._pore_area = self.porosity * self.areas()
        self._elastic, self._drainable = flow.capacities()
        if "fixed_heads" in flow.builder.placed:
            fixed = flow.builder.placed["fixed_heads"].cells
            self._elastic[fixed] = self._drainable[fixed] = 0.0
        self._full = self._pore_area * flow.network.thickness
        self._deepest_film = np.minimum(self._full, _DEEPEST_FILM * self._pore_area)
        self._first_contents, self._wet_at_first = self._contents(head), self._saturation(head) > 0
        self._first_sources = self._acting_sources(self._saturation(head), np.zeros(self.size))
        # Age counts from when water last entered the ground, so streams and lakes carry none.
        waterways = None if problem.carried == "age" else flow.builder.waterways
        self.channels = Channels(waterways, self.decay, heat=problem.carried == "heat") if waterways else None

    def flat(self, values: FloatArray | float, inactive: float = 0.0) -> FloatArray:
        return np.where(self.active, np.broadcast_to(values, self.model.shape).ravel(), inactive)

    def areas(self) -> FloatArray:
        """Of each cell in plan."""
        return np.asarray(self.layout.lengths[1] * self.layout.lengths[2])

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
        if (rules := self.flow.network.storage_rules) is not None:
            return stored_water(rules, self._elastic, self._drainable, head)
        wet, depth = water_thickness(self.flow.network, head), head - self._bottom
        return self._elastic * wet * (depth - wet / 2) + self._drainable * wet

    def _saturation(self, head: FloatArray) -> FloatArray:
        network = self.flow.network
        share = divide(water_thickness(network, head), network.thickness)
        return np.where(self.active & (share > DRY_FRACTION), share, 0.0)

    def contents(self, head: FloatArray) -> Contents:
        """Those of the saturated ground."""
        return self._contents(head) if self.stores or self.flow.network.unconfined else self._first_contents

    def _contents(self, head: FloatArray) -> Contents:
        wet = water_thickness(self.flow.network, head)
        water = pores = self._pore_area * wet
        if self.stores:
            water = np.maximum(pores + self._elastic * wet * (head - self._first_head), 0.01 * pores)
        # So that even a dry cell has a concentration.
        return Contents(np.maximum(water, 1e-12 * self._pore_area), self._sorbed * pores)

    def gives_more_than_its_pores(self) -> bool:
        return self.stores and bool((self._drainable > 1.001 * self._pore_area).any())

    def mass_and_capacity(
        self, contents: Contents, c: FloatArray, cells: IntArray | slice = _EVERYWHERE
    ) -> tuple[FloatArray, FloatArray]:
        """Each cell's mass, and how fast that rises with its concentration. The arrays are those of `cells`."""
        if self.isotherm == sorption.LINEAR:
            capacity = contents.water + contents.sorbent
            return capacity * c, capacity
        mass, capacity = np.empty((2, len(c)))
        sorption.masses(self._isotherms(contents, cells), contents.water, c, mass, capacity)
        return mass, capacity

    def concentration(self, contents: Contents, mass: FloatArray, cells: IntArray | slice = _EVERYWHERE) -> FloatArray:
        if self.isotherm == sorption.LINEAR:
            return mass / (contents.water + contents.sorbent)
        c = np.empty(len(mass))
        sorption.concentrations(self._isotherms(contents, cells), contents.water, mass, c)
        return c

    def _isotherms(self, contents: Contents, cells: IntArray | slice) -> sorption.Isotherms:
        return sorption.Isotherms(self.isotherm, contents.sorbent, self.isotherm_constant[cells])

    def least_capacity(self, flow_step: FlowStep, high: float) -> FloatArray:
        """Through a flow, at any concentration up to `high`."""
        least = Contents(np.minimum(flow_step.water, flow_step.water_after), flow_step.sorbent)
        if self.isotherm == sorption.LINEAR:
            return least.water + least.sorbent
        return np.minimum(*(self.mass_and_capacity(least, np.full(self.size, c))[1] for c in (0.0, min(high, 1e30))))

    def into_water(self, cells: IntArray, wet: BoolArray) -> IntArray:
        """The first wet cell at or below each of `cells`; or itself, if there is none."""
        found = cells.copy()
        while (falling := (found >= 0) & ~wet[found]).any():
            found[falling] = self.following[0][found[falling]]
        return np.where(found < 0, cells, found)

    def _acting_sources(self, saturation: FloatArray, percolation: FloatArray) -> ActingSources:
        sources = self.problem.sources
        acts, value = sources.in_water(saturation)
        cells = self.into_water(sources.cells, saturation > 0)
        # A concentration that was drawn above the water table is that of the water which seeps through it.
        leached = sources.held & ~self._wet_at_first[sources.cells] & (percolation[sources.cells] > 0)
        cells[leached] = sources.cells[leached]
        # Of several features that hold one cell, the last does.
        held, loading = np.flatnonzero(acts & sources.held)[::-1], np.flatnonzero(acts & ~sources.held)
        held = held[np.unique(cells[held], return_index=True)[1]]
        return ActingSources(held, cells[held], loading, cells[loading], value[loading])

    def stores_until(self, time: float) -> bool:
        """Whether water goes into storage in the flow that leads up to a time."""
        step = int(np.searchsorted(self.flow.times[:-1], time * (1 - 1e-12)))
        return self.stores and not self.flow.is_steady[step]

    def _through_a_step(self, head_before: FloatArray, state: State) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The water at its start and end, and the sorbent.

        They differ by the flow's storage. What else the saturated ground gains as the water table rises, it has from
        the start; what else it loses, it keeps to the end. In a steady step the water table has moved before it begins.
        """
        before, after = self.contents(head_before), self.contents(head := state.head)
        if not self.stores_until(state.time):
            return after.water, after.water, after.sorbent
        # A cell that the standard formulation takes out releases nothing in that step, so its water stays in it.
        gain = self._stored(head) - self._stored(self.flow.equations.as_shown(head_before))
        water = np.maximum(before.water, np.maximum(after.water - gain, _FIRST_WATER * after.water))
        return water, np.maximum(water + gain, after.water), np.maximum(before.sorbent, after.sorbent)

    def flow_step(self, state: State, start: float, end: float, head_before: FloatArray) -> FlowStep:
        water, water_after, sorbent = self._through_a_step(head_before, state)
        saturation, faces = self._saturation(state.head), np.stack(state.faces)
        wet = saturation > 0
        flows, links, added = self._wells_and_boundaries(state)
        evaporation: FloatArray | float = 0.0
        if self.problem.et_solute == "stays" and "evapotranspiration" in flows:
            evaporation = self._evaporate(state.stresses["evapotranspiration"].cells, flows, wet, faces[0])
        entering = added + sum_by(links.given_to, links.flow, self.size)
        entering += np.maximum(water - water_after, 0) / (end - start)
        leaving = sum_by(links.taken_from, links.flow, self.size)
        cell_water = CellWater(np.minimum(water, water_after), self._full, wet, entering, leaving)
        thin, stiff = np.empty((2, self.size), bool)
        mark_stiff_cells(self.layout, faces, cell_water, thin, stiff)
        film = None if self.problem.scheme in IMPLICIT else self._film_water(cell_water, sorbent, thin)
        if film is not None:
            water, water_after = water + film, water_after + film
        fill_dispersion(self.layout, faces, water_thickness(self.flow.network, state.head), stiff, self._dispersion)
        connections = self._connections(faces, links)
        sources = self._first_sources
        if self.flow.network.unconfined and len(self.problem.sources.cells):
            sources = self._acting_sources(saturation, np.where(faces[0] > 1e-9 * self._pore_area, faces[0], 0.0))
        if not self.buoyant:
            centre_at_held_cells(connections, sources.held_cells, self.size)
        inflow, outflow, dispersion = np.empty((3, self.size))
        sum_by_cell(connections, inflow, outflow, dispersion)
        count, surface = len(connections.cells), NO_SURFACE_FLOW
        if self.channels and state.surface_water:
            surface = self.channels.flow(state.surface_water, start, (end - start) * self.stores_until(state.time))
        return FlowStep(
            start, end, state, water, water_after, film, sorbent, wet, thin, stiff, sources, connections, inflow,
            outflow, dispersion, added, evaporation, flows, slice(count - len(links.flow), count), surface,
        )  # fmt: skip

    def _wells_and_boundaries(self, state: State) -> tuple[dict[str, FloatArray], WellLinks, FloatArray]:
        """The flows of the budget's terms, what wells pass on, and the other water that enters each cell."""
        flows, passed, added = dict(state.flows), passages(state), np.zeros(self.size)
        cells = state.stresses["wells"].cells if "wells" in flows else np.zeros(0, np.int64)
        links, looped = WellLinks(cells[passed.taken_at], cells[passed.fed_at], passed.flow), False
        if "wells" in flows:
            flows["wells"] = net = passed.net
            if looped := self.problem.recirculated and bool((net < 0).any()):
                out, back = (part.ravel() for part in np.meshgrid(np.flatnonzero(net < 0), np.flatnonzero(net > 0)))
                links = WellLinks(
                    np.append(links.taken_from, cells[out]), np.append(links.given_to, cells[back]),
                    np.append(links.flow, net[back] * net[out] / net[net < 0].sum()),
                )  # fmt: skip
        for term, stress in state.stresses.items():
            if not (looped and term == "wells"):
                added += sum_by(stress.cells, np.maximum(flows[term], 0.0), self.size)
        return flows, links, added

    def _evaporate(self, cells: IntArray, flows: dict[str, FloatArray], wet: BoolArray, down: FloatArray) -> FloatArray:
        """Takes evapotranspiration out of `flows`, and from the water table rather than through the dry cells above."""
        table = self.into_water(cells, wet)
        taken = np.where(wet[table], -flows["evapotranspiration"], 0.0)
        flows["evapotranspiration"] = flows["evapotranspiration"] + taken
        passing = cells.copy()
        while (above := passing != table).any():
            np.add.at(down, passing[above], taken[above])
            passing[above] = self.following[0][passing[above]]
        return sum_by(table, taken, self.size)

    def _connections(self, faces: FloatArray, links: WellLinks) -> Connections:
        cross, central_pairs = self._dispersion.cross, self._dispersion.central_pairs
        diagonals = np.count_nonzero(cross) + np.count_nonzero(cross[:central_pairs])
        most = np.count_nonzero(self.following >= 0) + diagonals + len(links.flow)
        cells, values = np.empty((most, 6), np.uint32), np.empty((most, 3))
        count = fill_connections(self.layout, faces, self._dispersion, Connections(cells, values))
        # With no cell behind the upstream one, every scheme carries that cell's own concentration through a well.
        wells = slice(count, count + len(links.flow))
        cells[wells], values[wells] = links.taken_from[:, None], 0.0
        cells[wells, DOWNSTREAM], values[wells, FLOW] = links.given_to, links.flow
        return Connections(cells[: wells.stop], values[: wells.stop])

    def _film_water(self, cells: CellWater, sorbent: FloatArray, thin: BoolArray) -> FloatArray | None:
        """What slows the films that race sideways down steep, dry ground, which no column's implicit step can take.

        It delays solute in such a cell by at most a day, and a sixteenth of its time in a fast ordinary one.
        """
        if thin.all() or not (thin & cells.wet).any():
            return None
        capacity = cells.least + sorbent
        fastest = max(_FASTEST_FILM * np.percentile((cells.entering / capacity)[~thin], 98), _SLOWEST_FILM)
        lacking = np.minimum(cells.leaving / fastest - capacity, self._deepest_film - cells.least)
        lacking = np.where(thin, np.maximum(lacking, 0.0), 0.0)
        return lacking if lacking.any() else None


def with_flows(flow_step: FlowStep, kept: BoolArray) -> FlowStep:
    """With water in the `kept` connections alone."""
    values = flow_step.connections.values.copy()
    values[~kept, FLOW] = 0.0
    connections = Connections(flow_step.connections.cells, values)
    inflow, outflow, dispersion = np.empty((3, len(flow_step.water)))
    sum_by_cell(connections, inflow, outflow, dispersion)
    return dataclasses.replace(flow_step, connections=connections, inflow=inflow, outflow=outflow)
