"""The method of characteristics (Konikow and Bredehoeft, 1978): particles carry the solute, and the grid mixes it."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import BoolArray, FloatArray, IntArray, divide, ranges, sum_by
from ..tracking import _pollock as pollock
from ..tracking._field import FORWARD, fill_records, new_records, track, water_thickness
from ..tracking._pollock import SINK, WATER, Field
from ._conduction import ConfiningGround
from ._connections import DOWNSTREAM, FLOW, UPSTREAM
from ._local_steps import GrowingSteps
from ._mass_budget import MassTransfers, SourceTerms
from ._medium import FlowStep, Medium, with_flows
from ._sorption import LINEAR
from ._tvd import Tvd
from ._watch import Watch

_TRAVEL = 0.5  # of a cell in one step
_MOST_EMPTY = 0.02
_SOURCE_SHARE = 0.05


def step_rates(flow_step: FlowStep, capacity: FloatArray) -> FloatArray:
    """One over the longest step that travel distance, dispersion and sources allow each cell."""
    return (
        np.maximum(flow_step.outflow / _TRAVEL, np.maximum(flow_step.dispersion, flow_step.boundary_inflow)) / capacity
    )


def common_rate(flow_step: FlowStep, capacity: FloatArray) -> float:
    """A few faster cells do not set the step: particles cross them exactly, and the grid steps them locally."""
    chosen = step_rates(flow_step, capacity)[~flow_step.thin]
    return float(min(chosen.max(), 2 * np.percentile(chosen, 98))) if len(chosen) else 0.0


class _Particles(NamedTuple):
    places: FloatArray
    cells: IntArray
    conc: FloatArray
    weight: FloatArray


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
    """A particle's place is the tracker's: (layer, depth, row, column)."""

    def __init__(self, medium: Medium, watch: Watch, ground: ConfiningGround) -> None:
        self._medium, self._watch, self._grid = medium, watch, Tvd(medium, Watch(medium.size, None, 0), ground)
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
        self.places: FloatArray = np.zeros((0, 4))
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

    def _new_places(self, cells: IntArray, numbers: IntArray) -> FloatArray:
        layer, row, column = np.unravel_index(cells, self._medium.model.shape)
        return np.stack([layer, 0 * layer, row, column], axis=1) + self._pattern[numbers % len(self._pattern)]

    def _lay_out(self, c: FloatArray, capacity: FloatArray) -> None:
        cells = np.flatnonzero(self._carried)
        self.cells = np.repeat(cells, len(self._pattern))
        self.places, self.conc = self._new_places(self.cells, np.arange(len(self.cells))), c[self.cells]
        self._weight, self._laid_out = capacity[self.cells], True

    def advance(self, c: FloatArray, start: float, end: float, terms: SourceTerms) -> MassTransfers:
        """Goes towards `end`, as far as no curve needs a point."""
        medium, flow_step = self._medium, self._flow_step
        if self._laid_out:  # A water table that moves, or a source that jumps, may have changed the cells.
            _share_change(self.cells, self.conc, self._left, c, terms.low, terms.high)
        conc_days, gained, decayed = np.zeros(medium.size), np.zeros(len(terms.held)), 0.0
        capacity = medium.least_capacity(flow_step, terms.high)
        rate = max(common_rate(self._whole_flow, capacity), 1 / self._longest)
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
        _share_change(self.cells, self.conc, moved, c, terms.low, terms.high)
        # Holding a cell also makes up for what flows in through its faces.
        gained = transfers.held_gain + days * (flow_step.inflow * c - entering)[terms.held]
        return dataclasses.replace(transfers, held_gain=gained)

    def _move(
        self, c: FloatArray, capacity: FloatArray, days: float, terms: SourceTerms, upwind: FloatArray
    ) -> FloatArray:
        """Moves and renews the particles, and returns the cells' means; `upwind` stands in where there are none."""
        medium, each = self._medium, len(self._pattern)
        if not self._laid_out or len(self.cells) > 4 * each * self._carried.sum():
            self._lay_out(c, capacity)
        held = np.zeros(medium.size, bool)
        held[terms.held] = True
        np.copyto(self.conc, c[self.cells], where=held[self.cells])
        shape, origins = medium.model.shape, self.cells.copy()
        if medium.problem.particle_velocity == "bilinear":
            _move_bilinearly(
                self._records[0], shape, 0 if medium.model.grid.section else 1, self.places, self.cells, days
            )
            keep = self._carried[self.cells]
        else:
            field, leaves = Field(self._records, shape), np.empty(len(self.cells), bool)
            pollock.drift(self._records, self.places, self.cells, days, leaves)
            leaving = np.flatnonzero(leaves)
            ends = track(field, FORWARD, self.places[leaving], 0.0, days).particles
            self.places[leaving], self.cells[leaving] = ends[:, :4], ends[:, pollock.CELL]
            keep = self._carried[self.cells]
            keep[leaving[ends[:, pollock.FATE] != pollock.TIME_UP]] = False
        crossed = np.flatnonzero(self.cells != origins)
        # The grid carries what passes a stiff cell, so a particle that did so is dropped.
        plane = self._stiff_above.shape[1]
        was, now = (
            self._stiff_above[cells[crossed] // plane, self.cells[crossed] % plane] for cells in (origins, self.cells)
        )
        keep[crossed[was != now]], crossed = False, crossed[was == now]
        entered, weight = self.cells[crossed], self._weight[crossed]
        self._crossings[0] += sum_by(entered, weight * (self.conc[crossed] - c[origins[crossed]]), medium.size)
        self._crossings[1] += sum_by(entered, weight, medium.size)
        count, (total, weight) = np.zeros(medium.size, np.int64), np.zeros((2, medium.size))
        kept = _tally(
            keep, _Particles(self.places, self.cells, self.conc, self._weight), _CellSums(count, total, weight)
        )
        self.places, self.cells = self.places[:kept], self.cells[:kept]
        self.conc, self._weight = self.conc[:kept], self._weight[:kept]
        moved: FloatArray = np.where(count > 0, divide(total, weight), upwind)
        moved[held] = c[held]
        short = np.flatnonzero(self._sources & (count < each))
        owner, place = ranges(each - count[short])
        fresh = short[owner]
        self.places = np.concatenate([self.places, self._new_places(fresh, self._spawned[fresh] + place)])
        self.cells, self.conc = np.concatenate([self.cells, fresh]), np.concatenate([self.conc, moved[fresh]])
        self._weight = np.concatenate([self._weight, capacity[fresh]])
        self._spawned[short] += each - count[short]
        if np.count_nonzero(self._carried & ~self._sources & (count == 0)) > _MOST_EMPTY * self._carried.sum():
            self._lay_out(moved, capacity)
        return moved

    def near(self, points: FloatArray, layers: IntArray, otherwise: FloatArray) -> FloatArray:
        """At (row, column) on the map: the mean of the particles within a cell's length, by inverse square distance."""
        if not self._laid_out:
            return otherwise
        in_section, found = self._medium.model.grid.section, otherwise.copy()
        rows = self.places[:, 0] + self.places[:, 1] if in_section else self.places[:, 2]
        for number, ((row, column), layer) in enumerate(zip(points, layers)):
            close = np.flatnonzero(abs(self.places[:, 3] - column) < 1)
            square = (rows[close] - row) ** 2 + (self.places[close, 3] - column) ** 2
            weight = np.where((square < 1) & (in_section | (self.places[close, 0] == layer)), 1 / (square + 1e-12), 0.0)
            if weight.any() and not np.isnan(found[number]):
                found[number] = weight @ self.conc[close] / weight.sum()
        return found

    def particles(self) -> FloatArray:
        """As (column, row, elevation, concentration, layer)."""
        record = self._records[0, self.cells]
        level = record[:, pollock.LEVEL] + (1 - self.places[:, 1]) * record[:, WATER]
        return np.stack([self.places[:, 3], self.places[:, 2], level, self.conc, self.places[:, 0]], axis=1)


@kernel
def _tally(keep: BoolArray, particles: _Particles, sums: _CellSums) -> int:
    """Packs the kept particles to the front, and sums them by cell. One from a thin layer stands for less water."""
    places, cells, conc, weight = particles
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


@kernel
def _move_bilinearly(
    records: FloatArray, shape: tuple[int, int, int], map_axis: int, places: FloatArray, cells: IntArray, days: float
) -> None:
    """Midpoint steps in a velocity that is also interpolated across its own direction, with reflection at walls."""
    steps = shape[1] * shape[2], shape[2], 1
    index, inside, trial, speed = np.zeros(3, np.int64), np.zeros(3), np.zeros(3), np.zeros(3)
    for number in range(len(cells)):
        cell, left = cells[number], days
        index[0], index[1], index[2] = cell // steps[0], cell // steps[1] % shape[1], cell % shape[2]
        inside[0], inside[1], inside[2] = places[number, 1], places[number, 2] - index[1], places[number, 3] - index[2]
        for _ in range(200):
            if left <= 0.0 or records[cell, WATER] <= 0.0 or records[cell, SINK] == math.inf:
                break
            fastest = 1e-300
            for face in range(6):
                fastest = max(fastest, abs(records[cell, face]))
            time = min(left, 0.5 / fastest)
            for half in range(2):
                for axis in range(3):
                    trial[axis] = inside[axis] + (0.5 * time * speed[axis] if half else 0.0)
                for axis in range(3):
                    part = min(max(trial[axis], 0.0), 1.0)
                    speed[axis] = records[cell, 2 * axis] * (1.0 - part) + records[cell, 2 * axis + 1] * part
                    if axis == 2 or axis == map_axis:
                        other = map_axis if axis == 2 else 2
                        way = 1 if trial[other] > 0.5 else -1
                        beside = cell + way * steps[other]
                        if (
                            0 <= index[other] + way < shape[other]
                            and records[beside, WATER] > 0.02 * records[cell, WATER]
                        ):
                            theirs = records[beside, 2 * axis] * (1.0 - part) + records[beside, 2 * axis + 1] * part
                            speed[axis] += min(abs(trial[other] - 0.5), 0.5) * (theirs - speed[axis])
            left -= time
            for axis in range(3):
                inside[axis] += min(max(time * speed[axis], -1.0), 1.0)
                way = 1 if inside[axis] > 1.0 else -1 if inside[axis] < 0.0 else 0
                if way and 0 <= index[axis] + way < shape[axis] and records[cell, 2 * axis + (way > 0)] != 0.0:
                    index[axis], inside[axis], cell = index[axis] + way, inside[axis] - way, cell + way * steps[axis]
                elif way:
                    inside[axis] = 2.0 - inside[axis] if way > 0 else -inside[axis]
        cells[number] = cell
        places[number, 0], places[number, 1] = index[0], inside[0]
        places[number, 2], places[number, 3] = index[1] + min(inside[1], 1 - 1e-9), index[2] + min(inside[2], 1 - 1e-9)
