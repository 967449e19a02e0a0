"""The method of characteristics (Konikow and Bredehoeft, 1978): particles carry the solute, and the grid mixes it."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import BoolArray, FloatArray, IntArray, divide, ranges, sum_by
from ..model.grid import has_equal_cells
from ..tracking import _pollock as pollock
from ..tracking._field import FORWARD, fill_records, new_records, track, water_thickness
from ..tracking._pollock import SINK, WATER, Field
from ._bilinear import move_bilinearly
from ._conduction import ConfiningGround
from ._connections import DOWNSTREAM, FLOW, UPSTREAM
from ._local_steps import GrowingSteps
from ._mass_budget import MassTransfers, SourceTerms
from ._medium import FlowStep, Medium, with_flows
from ._particles import Resizer, Swarm
from ._sorption import LINEAR
from ._surface_solute import SurfaceSolute
from ._tvd import Tvd
from ._watch import Watch

_TRAVEL = 0.5  # of a cell in one step
_MOST_EMPTY = 0.02
_SOURCE_SHARE = 0.05


def common_rate(medium: Medium, flow_step: FlowStep, capacity: FloatArray) -> float:
    """One over the longest step that travel distance, dispersion and sources allow.

    A few faster cells do not set it: particles cross them exactly, and the grid steps them locally. So it does with
    the dispersion between small cells. But particles must not leap over a small cell that holds a source.
    """
    travel, dispersion, at_sources = flow_step.outflow / _TRAVEL, flow_step.dispersion, 0.0
    if not has_equal_cells(medium.model.grid):
        lengths, sources = medium.layout.lengths, flow_step.sources
        dispersion = dispersion * (lengths / lengths.max(axis=1, keepdims=True)).min(axis=0) ** 2
        cells = np.concatenate([sources.held_cells, sources.loading_cells])
        at_sources = float(np.max((travel / capacity)[cells], where=~flow_step.thin[cells], initial=0.0))
    rates = (np.maximum(travel, np.maximum(dispersion, flow_step.boundary_inflow)) / capacity)[~flow_step.thin]
    return max(float(min(rates.max(), 2 * np.percentile(rates, 98))), at_sources) if len(rates) else 0.0


class _CellSums(NamedTuple):
    number: IntArray
    weighted_conc: FloatArray
    weight: FloatArray


def _shared_out(flow_step: FlowStep) -> tuple[FlowStep, FlowStep]:
    """The flows that particles follow, and those that the grid carries: through wells, and to and from stiff cells."""
    cells = flow_step.connections.cells
    on_grid = flow_step.stiff[cells[:, UPSTREAM]] | flow_step.stiff[cells[:, DOWNSTREAM]]
    on_grid[flow_step.through_wells] = True
    followed, mixed = with_flows(flow_step, ~on_grid), with_flows(flow_step, on_grid)
    return dataclasses.replace(followed, boundary_inflow=flow_step.boundary_inflow + mixed.inflow), mixed


class Moc:
    def __init__(self, medium: Medium, watch: Watch, ground: ConfiningGround, surface: SurfaceSolute) -> None:
        self._medium, self._watch, self._surface = medium, watch, surface
        self._grid = Tvd(medium, Watch(medium.size, None, 0), ground, surface)
        side = round(math.sqrt(medium.problem.particles_per_cell))
        first, second = (np.indices((side, side)).reshape(2, -1) + 0.5) / side
        # In plan, depths are staggered so that every layer of a cell has its particles.
        depth = (
            (np.arange(side**2) * (side + 1) % side**2 + 0.5) / side**2
            if medium.model.shape[0] > 1
            else first * 0 + 0.5
        )
        in_section = medium.model.grid.section
        self._pattern = np.stack(
            [0 * first, first if in_section else depth, 0 * first + 0.5 if in_section else first, second], axis=1
        )
        self._records = new_records(1, medium.size)
        axes = (0 if in_section else 1), 2
        self._resizer = None if has_equal_cells(medium.model.grid) else Resizer(medium.layout, axes, side)
        self._laid_out = False
        self._left: FloatArray = np.zeros(medium.size)
        self._crossings = np.zeros((2, medium.size))
        self._spawned = np.zeros(medium.size, np.int64)
        self.steps = 0

    def begin(self, flow_step: FlowStep, step: float, high: float) -> None:
        medium = self._medium
        self._whole_flow, (flow_step, self._on_grid) = flow_step, _shared_out(flow_step)
        self._flow_step, self._longest, self._grid_step = flow_step, step, 0.0
        self._growing = GrowingSteps(medium, self._whole_flow, high)
        self._stiff_above = np.cumsum((flow_step.stiff & medium.active).reshape(medium.model.shape[0], -1), axis=0)
        self._wet = water_thickness(medium.flow.network, flow_step.state.head)
        self._fill_records(medium.mass_and_capacity(flow_step.contents(flow_step.start), np.zeros(medium.size))[1])
        through = np.maximum(flow_step.inflow + flow_step.boundary_inflow, 1e-300)
        faces = self._whole_flow.connections.part(slice(flow_step.through_wells.start))
        through_faces = sum_by(faces.cells[:, UPSTREAM].astype(np.int64), faces.values[:, FLOW], medium.size)
        # Sinks and stiff cells hold no particles, and take what flows into them.
        strong = (self._records[0, :, SINK] == np.inf) | (
            (through_faces < 1e-6 * through) & (self._records[0, :, SINK] > 0)
        )
        self._carried = medium.active & ~flow_step.stiff & ~strong
        self._up, self._down = flow_step.connections.cells[:, [UPSTREAM, DOWNSTREAM]].T.astype(np.int64)
        self._unseen = np.where(self._carried[self._up], 0.0, flow_step.connections.values[:, FLOW])
        self._from_unseen = sum_by(self._down, self._unseen, medium.size)
        self._sources = self._carried & (flow_step.boundary_inflow + self._from_unseen > _SOURCE_SHARE * through)

    def _fill_records(self, capacity: FloatArray) -> None:
        network = self._medium.flow.network
        pore_area = np.where(self._wet > 0, divide(capacity, self._wet), 1.0).reshape(network.shape)
        fill_records(self._records[0], network, self._flow_step.state, pore_area, network.bottom)

    def _new_particles(self, cells: IntArray, numbers: IntArray, c: FloatArray, capacity: FloatArray) -> Swarm:
        layer, row, column = np.unravel_index(cells, self._medium.model.shape)
        places = np.stack([layer, 0 * layer, row, column], axis=1) + self._pattern[numbers % len(self._pattern)]
        boxes = self._resizer.boxes(cells) if self._resizer else np.zeros((len(cells), 0))
        return Swarm(places, cells, c[cells], capacity[cells], boxes)

    def _lay_out(self, c: FloatArray, capacity: FloatArray) -> None:
        cells = np.repeat(np.flatnonzero(self._carried), len(self._pattern))
        self._swarm, self._laid_out = self._new_particles(cells, np.arange(len(cells)), c, capacity), True
        if self._resizer:
            self._swarm = self._resizer.split(self._swarm)

    def advance(self, c: FloatArray, start: float, end: float, terms: SourceTerms) -> MassTransfers:
        """Goes towards `end`, as far as no curve needs a point."""
        medium, flow_step = self._medium, self._flow_step
        if self._laid_out:  # A water table that moves, or a source that jumps, may have changed the cells.
            _share_change(self._swarm.cells, self._swarm.conc, self._left, c, terms.low, terms.high)
        conc_days, gained, decayed = np.zeros(medium.size), np.zeros(len(terms.held)), 0.0
        capacity = medium.least_capacity(flow_step, terms.high)
        rate = max(common_rate(medium, self._whole_flow, capacity), 1 / self._longest)
        if (growing := self._growing.longest(terms, start, 1 / rate)) < 1 / rate:
            rate, end = 1 / growing, end if end - start < 9 * growing else start + 8 * growing
        steps = max(math.ceil((end - start) * rate - 1e-9), 1)
        days, time = (end - start) / steps, start
        for step in range(1, steps + 1):
            before = c.copy()
            transfers = self._step(c, time, days, terms)
            conc_days, decayed = conc_days + transfers.conc_days, decayed + transfers.decayed
            gained, time = gained + transfers.held_gain, end if step == steps else start + step * days
            self.steps += 1
            self._watch.after_step(flow_step.wet, before, c, time, days)
            self._watch.strayed |= self._surface.strays(time)
            if self._watch.strayed:
                break
        self._left = c.copy()
        return MassTransfers(time, conc_days, gained, decayed)

    def _step(self, c: FloatArray, time: float, days: float, terms: SourceTerms) -> MassTransfers:
        medium, flow_step = self._medium, self._flow_step
        up, down, flow = self._up, self._down, flow_step.connections.values[:, FLOW]
        if not 0.5 * self._grid_step < days <= self._grid_step * (1 + 1e-9):
            self._grid.begin(self._on_grid, days, terms.high)
            self._grid_step = days
        mass, capacity = medium.mass_and_capacity(flow_step.contents(time), c)
        if medium.isotherm != LINEAR:
            self._fill_records(np.where(c > 1e-9 * c.max(), divide(mass, c), capacity))
        # What crosses a face is not the mean of the cell that it leaves, and the particles show by how much.
        self._crossings *= np.exp(-days * flow_step.inflow / capacity)
        entering = sum_by(down, flow * c[up], medium.size) + flow_step.inflow * divide(*self._crossings)
        moved = self._move(
            c, capacity, days, terms, (capacity * c + days * entering) / (capacity + days * flow_step.inflow)
        )
        middle = (c + moved) / 2
        mixed = middle.copy()
        transfers = self._grid.take_steps(mixed, time, time + days, days, 1, terms)
        # Water from cells without particles mixes in on the grid, as does all that enters those cells.
        unseen = days * (sum_by(down, self._unseen * c[up], medium.size) - self._from_unseen * moved)
        unseen = np.where(self._carried, unseen / (capacity + days * self._from_unseen), 0.0)
        c[:] = np.clip(moved + mixed - middle + unseen, terms.low, terms.high)
        c[terms.held] = terms.held_conc
        _share_change(self._swarm.cells, self._swarm.conc, moved, c, terms.low, terms.high)
        # Holding a cell also makes up for what flows in through its faces.
        gained = transfers.held_gain + days * (flow_step.inflow * c - entering)[terms.held]
        return dataclasses.replace(transfers, held_gain=gained)

    def _move(
        self, c: FloatArray, capacity: FloatArray, days: float, terms: SourceTerms, upwind: FloatArray
    ) -> FloatArray:
        """Moves and renews the particles, and returns the cells' means; `upwind` stands in where there are none."""
        medium, each = self._medium, len(self._pattern)
        if not self._laid_out or (not self._resizer and len(self._swarm.cells) > 4 * each * self._carried.sum()):
            self._lay_out(c, capacity)
        swarm, held = self._swarm, np.zeros(medium.size, bool)
        held[terms.held] = True
        np.copyto(swarm.conc, c[swarm.cells], where=held[swarm.cells])
        origins = swarm.cells.copy()
        keep = self._travel(days)
        crossed = np.flatnonzero(swarm.cells != origins)
        # The grid carries what passes a stiff cell, so a particle that did so is dropped.
        plane = self._stiff_above.shape[1]
        was, now = (
            self._stiff_above[cells[crossed] // plane, swarm.cells[crossed] % plane] for cells in (origins, swarm.cells)
        )
        keep[crossed[was != now]], crossed = False, crossed[was == now]
        entered, weight = swarm.cells[crossed], swarm.weight[crossed]
        self._crossings[0] += sum_by(entered, weight * (swarm.conc[crossed] - c[origins[crossed]]), medium.size)
        self._crossings[1] += sum_by(entered, weight, medium.size)
        count, (total, weight) = np.zeros(medium.size, np.int64), np.zeros((2, medium.size))
        self._swarm = swarm.part(slice(_tally(keep, swarm, _CellSums(count, total, weight))))
        moved: FloatArray = np.where(count > 0, divide(total, weight), upwind)
        moved[held] = c[held]
        self._renew(count, moved, capacity)
        return moved

    def _travel(self, days: float) -> BoolArray:
        """Returns which particles are still in the water that particles carry."""
        medium, places, cells = self._medium, self._swarm.places, self._swarm.cells
        if medium.problem.particle_velocity == "bilinear":
            move_bilinearly(self._records[0], medium.layout, 0 if medium.model.grid.section else 1, places, cells, days)
            return self._carried[cells]
        field, leaves = Field(self._records, medium.model.shape), np.empty(len(cells), bool)
        pollock.drift(self._records, places, cells, days, leaves)
        leaving = np.flatnonzero(leaves)
        ends = track(field, FORWARD, places[leaving], 0.0, days).particles
        places[leaving], cells[leaving] = ends[:, :4], ends[:, pollock.CELL]
        keep: BoolArray = self._carried[cells]
        keep[leaving[ends[:, pollock.FATE] != pollock.TIME_UP]] = False
        return keep

    def _renew(self, count: IntArray, c: FloatArray, capacity: FloatArray) -> None:
        """Tops up the cells where water enters, and mends those that have emptied.

        Unequal cells are never laid out anew: small ones empty so often that particles would get nowhere in the large.
        """
        each, resizer, empty = len(self._pattern), self._resizer, self._carried & ~self._sources & (count == 0)
        if resizer:
            lacking = np.where(self._sources | empty, each - resizer.filled(self._swarm), 0)
            self._swarm = resizer.merge(self._swarm, count)
        else:
            lacking = np.where(self._sources, each - count, 0)
        short = np.flatnonzero(lacking > 0)
        owner, place = ranges(lacking[short])
        fresh = short[owner]
        self._swarm = self._swarm.joined(self._new_particles(fresh, self._spawned[fresh] + place, c, capacity))
        self._spawned[short] += lacking[short]
        if resizer:
            self._swarm = resizer.split(self._swarm)
        elif np.count_nonzero(empty) > _MOST_EMPTY * self._carried.sum():
            self._lay_out(c, capacity)

    def near(self, points: FloatArray, layers: IntArray, otherwise: FloatArray) -> FloatArray:
        """At (row, column) on the map: the mean of the particles within a cell's length, by inverse square distance."""
        if not self._laid_out:
            return otherwise
        in_section, found = self._medium.model.grid.section, otherwise.copy()
        rows = self._swarm.places[:, 0] + self._swarm.places[:, 1] if in_section else self._swarm.places[:, 2]
        for number, ((row, column), layer) in enumerate(zip(points, layers)):
            close = np.flatnonzero(abs(self._swarm.places[:, 3] - column) < 1)
            square = (rows[close] - row) ** 2 + (self._swarm.places[close, 3] - column) ** 2
            weight = np.where(
                (square < 1) & (in_section | (self._swarm.places[close, 0] == layer)), 1 / (square + 1e-12), 0.0
            )
            if weight.any() and not np.isnan(found[number]):
                found[number] = weight @ self._swarm.conc[close] / weight.sum()
        return found

    def particles(self) -> FloatArray:
        """As (column, row, elevation, concentration, layer)."""
        record = self._records[0, self._swarm.cells]
        level = record[:, pollock.LEVEL] + (1 - self._swarm.places[:, 1]) * record[:, WATER]
        return np.stack(
            [self._swarm.places[:, 3], self._swarm.places[:, 2], level, self._swarm.conc, self._swarm.places[:, 0]],
            axis=1,
        )


@kernel
def _tally(keep: BoolArray, swarm: Swarm, sums: _CellSums) -> int:
    """Packs the kept particles to the front, and sums them by cell. One from a thin layer stands for less water."""
    places, cells, conc, weight, box = swarm
    count, total, weights = sums
    kept = 0
    for number in range(len(cells)):
        if keep[number]:
            cell = cells[number]
            count[cell] += 1
            total[cell] += weight[number] * conc[number]
            weights[cell] += weight[number]
            cells[kept], conc[kept], weight[kept] = cell, conc[number], weight[number]
            for part in range(4):
                places[kept, part] = places[number, part]
            for part in range(box.shape[1]):
                box[kept, part] = box[number, part]
            kept += 1
    return kept


@kernel
def _share_change(cells: IntArray, conc: FloatArray, old: FloatArray, new: FloatArray, low: float, high: float) -> None:
    """A gain is added to a cell's particles, and a loss scales them towards the lower bound."""
    for number in range(len(cells)):
        cell = cells[number]
        if new[cell] < old[cell] and low > -math.inf:
            conc[number] = low + (conc[number] - low) * (new[cell] - low) / (old[cell] - low)
        elif new[cell] > old[cell] and high < math.inf and conc[number] + new[cell] - old[cell] > high:
            conc[number] = high
        else:
            conc[number] += new[cell] - old[cell]
