"""The explicit scheme: a limited third-order flux (QUICKEST, with a corner term), stepped locally.
Where dispersion is too weak to smooth a front, and the cells are even, the flux is of fifth order.

Each cell takes steps of the common one halved as often as it needs, and a link steps with the faster of its
cells. What a link carries is booked on both sides, so mass is conserved. Blocks that hold no solute sleep.
"""

from __future__ import annotations

import math

import numpy as np

from .._compile import kernel
from ..arrays import Array
from ._links import BEHIND, BESIDE, BEYOND, DOWN, FAR_BEHIND, FLOW, MIXING, SIDE_FLOW, STEEPEST, UP
from ._medium import Medium, Passage
from ._sorption import LINEAR, capacity_of, concentration_of
from ._supply import Outcome, Supply

# The share of a cell's solute that the flow, and dispersion, may each move in one step.
_COURANT, _NEUMANN = 0.6, 0.9
_BLOCK = 8
_TRACE = 1e-9  # of the highest concentration: less than this wakes no block
_PACE, _AHEAD, _ASTERN, _SIDE, _ROOM = range(5)
_MASS, _WATER, _FILLING, _SOLID, _SHAPE, _DECAY, _RATE, _DRAIN, _EXPOSURE, _HELD = range(10)


class Stepping:
    """How often each cell halves the common step. Without `advect`, the flow only brings and mixes water."""

    def __init__(self, medium: Medium, passage: Passage, step: float, high: float, advect: bool = True) -> None:
        least = np.minimum(passage.water, passage.water_after)
        self.capacity = medium.weigh(least, np.zeros(medium.size))[1]
        if medium.kind != LINEAR:
            self.capacity = np.minimum(self.capacity, medium.weigh(least, np.full(medium.size, min(high, 1e30)))[1])
        entering = passage.added + passage.inflow * advect
        self.filling = (passage.water_after - passage.water) / (passage.end - passage.start) * advect
        # The flow's own tiny imbalance leaves at the cell's concentration, which keeps a uniform one uniform.
        self.drain = entering - passage.outflow * advect - self.filling
        self.turnover = np.maximum(entering, entering - self.filling) / self.capacity
        self.mixing = passage.mixing / self.capacity + medium.decay
        self.rate = self.turnover / _COURANT + self.mixing / _NEUMANN
        self.levels = np.ceil(np.log2(np.maximum(self.rate * step, 1.0))).astype(np.int64)


class Tvd:
    def __init__(self, medium: Medium, advect: bool = True) -> None:
        self._medium, self._advect = medium, advect
        _, rows, columns = medium.model.shape
        self._blocks = -(-rows // _BLOCK), -(-columns // _BLOCK)
        block = (np.arange(rows)[:, None] // _BLOCK * self._blocks[1] + np.arange(columns) // _BLOCK).ravel()
        self._block = np.tile(block, medium.model.shape[0])
        self._cells = np.flatnonzero(medium.active)
        self._state = np.zeros((medium.size, 10))
        for column, values in ((_SOLID, medium.solid), (_SHAPE, medium.shape), (_DECAY, medium.decay)):
            self._state[:, column] = values
        self._levels: Array = 0
        self.steps = 0

    def begin(self, passage: Passage, step: float, high: float) -> None:
        """Lays out the work for a flow, for common steps no longer than `step`."""
        self._passage, self._step, self._high = passage, step, high
        self._stepping = stepping = Stepping(self._medium, passage, step, high, self._advect)
        # A cell on the verge keeps its shorter step: flipping between the two would rock a steady interface.
        verge = np.ceil(np.log2(np.maximum(1.3 * stepping.rate * step, 1.0))).astype(np.int64)
        self._levels = stepping.levels = np.clip(self._levels, stepping.levels, verge)
        self._state[:, _FILLING], self._state[:, _DRAIN] = stepping.filling, stepping.drain
        self._finest, blocks = int(stepping.levels.max()), math.prod(self._blocks)
        count, segments = len(passage.links.cells), (self._finest + 1) * blocks + 2
        self._links = np.empty((count, 6), np.uint32), np.empty((count, 2)), np.empty((count, 5), np.float32)
        self._starts, self._order = np.zeros((2, segments), np.int64), np.empty(len(self._cells), np.uint32)
        # What the flow and dispersion leave of a cell's solute is the room for the flux's correction.
        own = step * 0.5**stepping.levels
        room = (
            (1 - own * (stepping.turnover + stepping.mixing))
            * stepping.capacity
            / (own * passage.outflow + 1e-300).clip(1e-30 * stepping.capacity)
        )
        _lay_out(
            *passage.links, self._cells, stepping.levels, self._block, blocks, stepping.capacity, room,
            float(self._advect), *self._links, self._order, self._starts,
        )  # fmt: skip

    def advance(self, c: Array, start: float, end: float, supply: Supply) -> Outcome:
        medium, state = self._medium, self._state
        if medium.kind != LINEAR and supply.high > self._high:
            self.begin(self._passage, self._step, supply.high)
        water = self._passage.water_at(start)
        mass, capacity = medium.weigh(water, c)
        before = mass[supply.held]
        if len(supply.held):
            c[supply.held] = supply.held_conc
            mass, capacity = medium.weigh(water, c)
        _reset(state, mass, water, supply.rate)
        state[supply.held, _HELD] = 1.0
        steps = max(math.ceil((end - start) / self._step - 1e-9), 1)
        pending, gained = np.zeros((2, medium.size))
        decayed = _advance(
            *self._links, self._order, self._starts, self._finest, self._blocks, self._block, medium.kind, state, c,
            self._stepping.capacity / capacity, self._stepping.capacity, pending, gained, steps, (end - start) / steps,
            supply.low, supply.high,
        )  # fmt: skip
        self.steps += steps << self._finest
        return Outcome(state[:, _EXPOSURE], gained[supply.held] + mass[supply.held] - before, decayed)


@kernel
def _lay_out(
    cells: Array, values: Array, active: Array, levels: Array, block: Array, blocks: int, capacity: Array, room: Array,
    advect: float, ends: Array, flows: Array, weights: Array, order: Array, starts: Array,
) -> None:  # fmt: skip
    """Sorts links (row 0 of `starts`) and cells (row 1) by level and block, and works out each link's weights."""
    for e in range(len(cells)):
        starts[0, max(levels[cells[e, UP]], levels[cells[e, DOWN]]) * blocks + block[cells[e, UP]] + 2] += 1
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
        up, down, behind = cells[e, UP], cells[e, DOWN], cells[e, BEHIND]
        level = max(levels[up], levels[down])
        at = starts[0, level * blocks + block[up] + 1]
        starts[0, level * blocks + block[up] + 1] += 1
        ends[at, UP], ends[at, DOWN], ends[at, BEHIND], ends[at, BESIDE] = up, down, behind, cells[e, BESIDE]
        far, beyond = cells[e, FAR_BEHIND], cells[e, BEYOND]
        sizes = capacity[far], capacity[behind], capacity[up], capacity[down], capacity[beyond]
        sharp = values[e, MIXING] < 0.1 * values[e, FLOW] and max(sizes) < 1.2 * min(sizes)
        ends[at, FAR_BEHIND], ends[at, BEYOND] = far if sharp else up, beyond
        flows[at, FLOW], flows[at, MIXING] = advect * values[e, FLOW], values[e, MIXING]
        # The upstream value stands for the whole of that cell's own step, which may be longer than the link's.
        per_step = (1 << (level - levels[up])) / capacity[up]
        weights[at, _PACE], weights[at, _SIDE] = values[e, FLOW] * per_step, 0.5 * values[e, SIDE_FLOW] * per_step
        weights[at, _AHEAD] = capacity[up] / (3.0 * (capacity[up] + capacity[down]))
        weights[at, _ASTERN] = capacity[up] / (3.0 * (capacity[up] + capacity[behind]))
        weights[at, _ROOM] = 0.999 * room[up]


@kernel
def _reset(state: Array, mass: Array, water: Array, rate: Array) -> None:
    for c in range(len(mass)):
        state[c, _MASS], state[c, _WATER], state[c, _RATE] = mass[c], water[c], rate[c]
        state[c, _EXPOSURE] = state[c, _HELD] = 0.0


@kernel
def _wake(awake: Array, block: int) -> None:
    """Marks a block as holding solute (2), and those round it as awake (1)."""
    rows, columns = awake.shape
    i, j = block // columns, block % columns
    for row in range(max(i - 1, 0), min(i + 2, rows)):
        for column in range(max(j - 1, 0), min(j + 2, columns)):
            awake[row, column] = max(awake[row, column], 1)
    awake[i, j] = 2


@kernel
def _advance(
    ends: Array, flows: Array, weights: Array, order: Array, starts: Array, finest: int, shape: tuple, block: Array,
    kind: int, state: Array, c: Array, ease: Array, least: Array, pending: Array, gained: Array, steps: int,
    step: float, low: float, high: float,
) -> float:  # fmt: skip
    """Returns the mass that decayed. `ease` is the `least` capacity of each cell over its present one."""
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
        for level in range(finest, -1, -1):
            if tick & ((1 << (finest - level)) - 1):
                break
            days = step / (1 << level)
            for b in range(blocks):
                if not awake[b]:
                    continue
                for e in range(np.uint64(starts[0, level * blocks + b]), np.uint64(starts[0, level * blocks + b + 1])):
                    up, down = ends[e, UP], ends[e, DOWN]
                    here, there = c[up], c[down]
                    rise, mixing = there - here, flows[e, MIXING]
                    flux = -mixing * rise
                    if mixing < 0.0:
                        margin = STEEPEST * max(min(min(here, there) - low, high - max(here, there)), 0.0)
                        flux = -mixing * min(max(rise, -margin), margin)
                    if flows[e, FLOW] > 0.0:
                        earlier, slowed = here - c[ends[e, BEHIND]], days * ease[up]
                        courant = weights[e, _PACE] * slowed
                        shift = (1.0 - courant) * (
                            (2.0 - courant) * weights[e, _AHEAD] * rise
                            + (1.0 + courant) * weights[e, _ASTERN] * earlier
                        )
                        if ends[e, FAR_BEHIND] != up:
                            bend, square = rise - earlier, courant * courant
                            third = c[ends[e, BEYOND]] - there - rise - bend
                            fourth = third - bend + earlier - (here - earlier - c[ends[e, FAR_BEHIND]])
                            shift += (1.0 - square) * (
                                (4.0 - square) * fourth * (1 / 120) - (2.0 - courant) * third * (1 / 24)
                            )
                        shift -= weights[e, _SIDE] * slowed * (here - c[ends[e, BESIDE]])
                        reach = weights[e, _ROOM] * earlier
                        shift = min(max(shift, min(max(rise, reach), 0.0)), max(min(rise, reach), 0.0))
                        flux += flows[e, FLOW] * (here + shift)
                    pending[up] -= days * flux
                    pending[down] += days * flux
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
                    state[cell, _EXPOSURE] += days * old
                    water = state[cell, _WATER] + water_time[level] * state[cell, _FILLING]
                    fading = days * state[cell, _DECAY]
                    if state[cell, _HELD] != 0.0:
                        swelling = days * state[cell, _FILLING] * old
                        decayed += fading * mass
                        gained[cell] += fading * mass + swelling - change
                        state[cell, _MASS] = mass + swelling
                        continue
                    if fading > 0.0:
                        # Exact for decay alone, and for the balance that a steady plume strikes with it.
                        kept = (
                            1.0 - fading * (0.5 - fading * (1 / 6 - fading / 24))
                            if fading < 0.02
                            else -math.expm1(-fading) / fading
                        )
                        lost = change * (1.0 - kept) + mass * fading * kept
                        decayed += lost
                        change -= lost
                    state[cell, _MASS] = mass = mass + change if abs(mass + change) > 1e-200 else 0.0
                    if kind == LINEAR:
                        c[cell] = mass / (water + state[cell, _SOLID])
                    else:
                        c[cell] = concentration_of(kind, water, state[cell, _SOLID], state[cell, _SHAPE], mass)
                        ease[cell] = least[cell] / capacity_of(
                            kind, water, state[cell, _SOLID], state[cell, _SHAPE], c[cell]
                        )
                    most = max(most, abs(c[cell]))
                if most > trace and awake[b] < 2:
                    _wake(grid, b)
    return decayed
