"""The explicit scheme: QUICKEST's third-order flux (Leonard, 1979) with a corner term, limited as in ULTIMATE
(Leonard, 1991). Where dispersion is too weak to smooth a front, and the cells are even, the flux is of fifth order.
`_connections` draws the stencil.

Each cell takes steps of the common one halved as often as it needs, and a connection steps with the faster of its
cells (Osher and Sanders, 1983). What it carries is booked on both sides, so mass is conserved. Blocks of cells that
hold no solute are skipped.

    level 0   |-----------------------|    the common step
    level 1   |-----------|-----------|
    level 2   |-----|-----|-----|-----|    a tick each
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import FloatArray, IntArray
from ._connections import (
    DISPERSION,
    DOWNSTREAM,
    DOWNSTREAM_2,
    FLOW,
    SIDE,
    SIDE_FLOW,
    STEEPEST,
    UPSTREAM,
    UPSTREAM_2,
    UPSTREAM_3,
    Connections,
)
from ._mass_budget import MassTransfers, SourceTerms
from ._medium import FlowStep, Medium
from ._sorption import LINEAR, capacity_of, concentration_of

# The share of a cell's solute that the flow, and dispersion, may each move in one step.
_COURANT, _NEUMANN = 0.6, 0.9
_BLOCK = 8
_TRACE = 1e-9  # of the highest concentration: less than this wakes no block
_COURANT_RATE, _DOWNSTREAM_WEIGHT, _UPSTREAM_WEIGHT, _CORNER_WEIGHT, _LIMITER = range(5)
_MASS, _WATER, _FILLING, _SORBED, _CONSTANT, _DECAY, _RATE, _DRAIN, _CONC_DAYS, _HELD = range(10)


class _Schedule(NamedTuple):
    """The connections and the cells in the order of work: by level, and within a level by block."""

    stencils: IntArray  # as `Connections.cells`
    flows: FloatArray  # the flow and the dispersive conductance
    weights: FloatArray
    order: IntArray  # of the cells
    starts: IntArray  # of each level and block: among the connections (row 0), and the cells (row 1)
    finest: int  # level
    block_shape: tuple[int, int]
    block: IntArray  # of each cell


class _CellLimits(NamedTuple):
    levels: IntArray
    capacity: FloatArray
    room: FloatArray  # for the flux's correction: what the flow and dispersion leave of the cell's solute


class _Cells(NamedTuple):
    isotherm: int
    state: FloatArray  # a row for each cell
    conc: FloatArray
    least_capacity: FloatArray
    speed_ratio: FloatArray  # the least capacity over the present one
    pending: FloatArray  # mass that has crossed the cell's faces since its last step
    held_gain: FloatArray


class LocalSteps:
    """How often each cell halves the common step. Without `advect`, the flow only brings and mixes water."""

    def __init__(self, medium: Medium, flow_step: FlowStep, step: float, high: float, *, advect: bool = True) -> None:
        least = np.minimum(flow_step.water, flow_step.water_after)
        self.capacity = medium.mass_and_capacity(least, np.zeros(medium.size))[1]
        if medium.isotherm != LINEAR:
            self.capacity = np.minimum(
                self.capacity, medium.mass_and_capacity(least, np.full(medium.size, min(high, 1e30)))[1]
            )
        if advect:
            entering: FloatArray = flow_step.boundary_inflow + flow_step.inflow
            self.filling: FloatArray = (flow_step.water_after - flow_step.water) / (flow_step.end - flow_step.start)
            # The flow's own tiny imbalance leaves at the cell's concentration, which keeps a uniform one uniform.
            self.drain: FloatArray = entering - flow_step.outflow - self.filling
        else:
            entering = self.drain = flow_step.boundary_inflow
            self.filling = np.zeros(medium.size)
        self.turnover = np.maximum(entering, entering - self.filling) / self.capacity
        self.mixing = flow_step.dispersion / self.capacity + medium.decay
        self.rate = self.turnover / _COURANT + self.mixing / _NEUMANN
        self.levels = np.ceil(np.log2(np.maximum(self.rate * step, 1.0))).astype(np.int64)


class Tvd:
    def __init__(self, medium: Medium, *, advect: bool = True) -> None:
        self._medium, self._advect = medium, advect
        _, rows, columns = medium.model.shape
        self._blocks = -(-rows // _BLOCK), -(-columns // _BLOCK)
        block = (np.arange(rows)[:, None] // _BLOCK * self._blocks[1] + np.arange(columns) // _BLOCK).ravel()
        self._block = np.tile(block, medium.model.shape[0])
        self._cells = np.flatnonzero(medium.active)
        self._state = np.zeros((medium.size, 10))
        for column, values in ((_SORBED, medium.sorbed), (_CONSTANT, medium.isotherm_constant), (_DECAY, medium.decay)):
            self._state[:, column] = values
        self._levels: IntArray = np.zeros(medium.size, np.int64)
        self.steps = 0

    def begin(self, flow_step: FlowStep, step: float, high: float) -> None:
        """Lays out the work for a flow, for common steps no longer than `step`."""
        self._flow_step, self._step, self._high = flow_step, step, high
        self._stepping = stepping = LocalSteps(self._medium, flow_step, step, high, advect=self._advect)
        # A cell on the verge keeps its shorter step: flipping between the two would rock a steady interface.
        verge = np.ceil(np.log2(np.maximum(1.3 * stepping.rate * step, 1.0))).astype(np.int64)
        self._levels = stepping.levels = np.clip(self._levels, stepping.levels, verge)
        self._state[:, _FILLING], self._state[:, _DRAIN] = stepping.filling, stepping.drain
        finest, count = int(stepping.levels.max()), len(flow_step.connections.cells)
        self._schedule = _Schedule(
            stencils=np.empty((count, 6), np.uint32),
            flows=np.empty((count, 2)),
            weights=np.empty((count, 5), np.float32),
            order=np.empty(len(self._cells), np.uint32),
            starts=np.zeros((2, (finest + 1) * math.prod(self._blocks) + 2), np.int64),
            finest=finest,
            block_shape=self._blocks,
            block=self._block,
        )
        own = step * 0.5**stepping.levels
        room = (
            (1 - own * (stepping.turnover + stepping.mixing))
            * stepping.capacity
            / (own * flow_step.outflow + 1e-300).clip(1e-30 * stepping.capacity)
        )
        _fill_schedule(
            flow_step.connections, self._cells, _CellLimits(stepping.levels, stepping.capacity, room), self._schedule
        )
        if not self._advect:
            self._schedule.flows[:, FLOW] = 0.0

    def advance(self, c: FloatArray, start: float, end: float, terms: SourceTerms) -> MassTransfers:
        medium, state = self._medium, self._state
        if medium.isotherm != LINEAR and terms.high > self._high:
            self.begin(self._flow_step, self._step, terms.high)
        water = self._flow_step.water_at(start)
        mass, capacity = medium.mass_and_capacity(water, c)
        before = mass[terms.held]
        if len(terms.held):
            c[terms.held] = terms.held_conc
            mass, capacity = medium.mass_and_capacity(water, c)
        _reset(state, mass, water, terms.rate)
        state[terms.held, _HELD] = 1.0
        steps = max(math.ceil((end - start) / self._step - 1e-9), 1)
        pending, gained = np.zeros((2, medium.size))
        least = self._stepping.capacity
        cells = _Cells(medium.isotherm, state, c, least, least / capacity, pending, gained)
        decayed = _advance(self._schedule, cells, steps, (end - start) / steps, (terms.low, terms.high))
        self.steps += steps << self._schedule.finest
        return MassTransfers(state[:, _CONC_DAYS], gained[terms.held] + mass[terms.held] - before, decayed)


@kernel
def _fill_schedule(connections: Connections, active: IntArray, limits: _CellLimits, schedule: _Schedule) -> None:
    """Sorts the connections and the `active` cells by level and block, and works out each connection's weights."""
    cells, values = connections
    levels, capacity, room = limits
    stencils, flows, weights, order, starts, _, shape, block = schedule
    blocks = shape[0] * shape[1]
    for e in range(len(cells)):
        starts[
            0, max(levels[cells[e, UPSTREAM]], levels[cells[e, DOWNSTREAM]]) * blocks + block[cells[e, UPSTREAM]] + 2
        ] += 1
    for c in active:
        starts[1, levels[c] * blocks + block[c] + 2] += 1
    for segment in range(2, starts.shape[1]):
        starts[0, segment] += starts[0, segment - 1]
        starts[1, segment] += starts[1, segment - 1]
    for c in active:
        segment = levels[c] * blocks + block[c] + 1
        order[starts[1, segment]] = c
        starts[1, segment] += 1
    for e in range(len(cells)):
        up, down, behind = cells[e, UPSTREAM], cells[e, DOWNSTREAM], cells[e, UPSTREAM_2]
        level = max(levels[up], levels[down])
        at = starts[0, level * blocks + block[up] + 1]
        starts[0, level * blocks + block[up] + 1] += 1
        stencils[at, UPSTREAM], stencils[at, DOWNSTREAM], stencils[at, UPSTREAM_2], stencils[at, SIDE] = (
            up,
            down,
            behind,
            cells[e, SIDE],
        )
        far, beyond = cells[e, UPSTREAM_3], cells[e, DOWNSTREAM_2]
        sizes = capacity[far], capacity[behind], capacity[up], capacity[down], capacity[beyond]
        sharp = values[e, DISPERSION] < 0.1 * values[e, FLOW] and max(sizes) < 1.2 * min(sizes)
        stencils[at, UPSTREAM_3], stencils[at, DOWNSTREAM_2] = far if sharp else up, beyond
        flows[at, FLOW], flows[at, DISPERSION] = values[e, FLOW], values[e, DISPERSION]
        # The upstream value stands for the whole of that cell's own step, which may be longer than the connection's.
        per_step = (1 << (level - levels[up])) / capacity[up]
        weights[at, _COURANT_RATE], weights[at, _CORNER_WEIGHT] = (
            values[e, FLOW] * per_step,
            0.5 * values[e, SIDE_FLOW] * per_step,
        )
        weights[at, _DOWNSTREAM_WEIGHT] = capacity[up] / (3.0 * (capacity[up] + capacity[down]))
        weights[at, _UPSTREAM_WEIGHT] = capacity[up] / (3.0 * (capacity[up] + capacity[behind]))
        weights[at, _LIMITER] = 0.999 * room[up]


@kernel
def _reset(state: FloatArray, mass: FloatArray, water: FloatArray, rate: FloatArray) -> None:
    for c in range(len(mass)):
        state[c, _MASS], state[c, _WATER], state[c, _RATE] = mass[c], water[c], rate[c]
        state[c, _CONC_DAYS] = state[c, _HELD] = 0.0


@kernel
def _wake(awake: IntArray, block: int) -> None:
    """Marks a block as holding solute (2), and those round it as awake (1)."""
    rows, columns = awake.shape
    i, j = block // columns, block % columns
    for row in range(max(i - 1, 0), min(i + 2, rows)):
        for column in range(max(j - 1, 0), min(j + 2, columns)):
            awake[row, column] = max(awake[row, column], 1)
    awake[i, j] = 2


@kernel
def _advance(schedule: _Schedule, cells: _Cells, steps: int, step: float, bounds: tuple[float, float]) -> float:
    """Takes `steps` common steps, and returns the mass that decayed."""
    stencils, flows, weights, order, starts, finest, shape, block = schedule
    isotherm, state, c, least, speed_ratio, pending, gained = cells
    low, high = bounds
    blocks, trace, decayed = shape[0] * shape[1], 0.0, 0.0
    grid = np.zeros(shape, np.uint8)
    awake = grid.reshape(blocks)
    for cell in order:
        trace = max(trace, _TRACE * abs(c[cell]))
    for cell in order:
        if awake[block[cell]] < 2 and (abs(c[cell]) > trace or state[cell, _RATE] != 0.0):
            _wake(grid, block[cell])
    if trace == 0.0:
        trace = _TRACE * max(high if high < math.inf else 0.0, -low if low > -math.inf else 0.0)
    water_time = np.zeros(finest + 1)
    for tick in range(steps << finest):
        # First the fluxes of the levels whose step begins at this tick.
        for level in range(finest, -1, -1):
            if tick & ((1 << (finest - level)) - 1):
                break
            days = step / (1 << level)
            for b in range(blocks):
                if not awake[b]:
                    continue
                for e in range(np.uint64(starts[0, level * blocks + b]), np.uint64(starts[0, level * blocks + b + 1])):
                    up, down = stencils[e, UPSTREAM], stencils[e, DOWNSTREAM]
                    here, there = c[up], c[down]
                    rise, mixing = there - here, flows[e, DISPERSION]
                    flux = -mixing * rise
                    if mixing < 0.0:
                        margin = STEEPEST * max(min(min(here, there) - low, high - max(here, there)), 0.0)
                        flux = -mixing * min(max(rise, -margin), margin)
                    if flows[e, FLOW] > 0.0:
                        earlier, slowed = here - c[stencils[e, UPSTREAM_2]], days * speed_ratio[up]
                        courant = weights[e, _COURANT_RATE] * slowed
                        # How far the concentration on the face is from the upstream cell's.
                        shift = (1.0 - courant) * (
                            (2.0 - courant) * weights[e, _DOWNSTREAM_WEIGHT] * rise
                            + (1.0 + courant) * weights[e, _UPSTREAM_WEIGHT] * earlier
                        )
                        if stencils[e, UPSTREAM_3] != up:
                            bend, square = rise - earlier, courant * courant
                            third = c[stencils[e, DOWNSTREAM_2]] - there - rise - bend
                            fourth = third - bend + earlier - (here - earlier - c[stencils[e, UPSTREAM_3]])
                            shift += (1.0 - square) * (
                                (4.0 - square) * fourth * (1 / 120) - (2.0 - courant) * third * (1 / 24)
                            )
                        shift -= weights[e, _CORNER_WEIGHT] * slowed * (here - c[stencils[e, SIDE]])
                        # The limiter, which allows no new maximum or minimum.
                        reach = weights[e, _LIMITER] * earlier
                        shift = min(max(shift, min(max(rise, reach), 0.0)), max(min(rise, reach), 0.0))
                        flux += flows[e, FLOW] * (here + shift)
                    pending[up] -= days * flux
                    pending[down] += days * flux
        # Then the cells of the levels whose step ends with it.
        for level in range(finest, -1, -1):
            if (tick + 1) & ((1 << (finest - level)) - 1):
                break
            days = step / (1 << level)
            water_time[level] += days
            for b in range(blocks):
                if not awake[b]:
                    continue
                most = 0.0
                for at in range(np.uint64(starts[1, level * blocks + b]), np.uint64(starts[1, level * blocks + b + 1])):
                    cell = order[at]
                    old, mass = c[cell], state[cell, _MASS]
                    change = pending[cell] + days * (state[cell, _RATE] - state[cell, _DRAIN] * old)
                    pending[cell] = 0.0
                    state[cell, _CONC_DAYS] += days * old
                    water = state[cell, _WATER] + water_time[level] * state[cell, _FILLING]
                    decay = days * state[cell, _DECAY]
                    if state[cell, _HELD] != 0.0:
                        swelling = days * state[cell, _FILLING] * old
                        decayed += decay * mass
                        gained[cell] += decay * mass + swelling - change
                        state[cell, _MASS] = mass + swelling
                        continue
                    if decay > 0.0:
                        # Exact for decay alone, and for the balance that a steady plume strikes with it.
                        kept = (
                            1.0 - decay * (0.5 - decay * (1 / 6 - decay / 24))
                            if decay < 0.02
                            else -math.expm1(-decay) / decay
                        )
                        lost = change * (1.0 - kept) + mass * decay * kept
                        decayed += lost
                        change -= lost
                    state[cell, _MASS] = mass = mass + change if abs(mass + change) > 1e-200 else 0.0
                    if isotherm == LINEAR:
                        c[cell] = mass / (water + state[cell, _SORBED])
                    else:
                        c[cell] = concentration_of(isotherm, water, state[cell, _SORBED], state[cell, _CONSTANT], mass)
                        speed_ratio[cell] = least[cell] / capacity_of(
                            isotherm, water, state[cell, _SORBED], state[cell, _CONSTANT], c[cell]
                        )
                    most = max(most, abs(c[cell]))
                if most > trace and awake[b] < 2:
                    _wake(grid, b)
    return decayed
