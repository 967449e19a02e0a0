"""The explicit scheme: QUICKEST's third-order flux (Leonard, 1979) with a corner term, limited as in ULTIMATE
(Leonard, 1991). Where dispersion is too weak to smooth a front, and the cells are even, the flux is of fifth order.
`_connections` draws the stencil.

Each cell takes steps of the common one halved as often as it needs, and a connection steps with the faster of its
cells (Osher and Sanders, 1983). What it carries is booked on both sides, so mass is conserved. Blocks of cells that
hold no solute are skipped. `_stiffness` says what is left to the implicit step of `_columns`. Streams and lakes are
like one connection between all the cells under them.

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
from ._columns import (
    CONC_DAYS,
    CONSTANT,
    DECAY,
    DRAIN,
    FILLING,
    HELD,
    MASS,
    RATE,
    SORBED,
    WATER,
    Cells,
    Columns,
    Step,
    step_columns,
)
from ._conduction import RATES, ConfiningGround, Stores
from ._connections import DISPERSION, DOWNSTREAM, DOWNSTREAM_2, FLOW, SIDE, STEEPEST, UPSTREAM, UPSTREAM_2, UPSTREAM_3
from ._local_steps import STEPS_SINCE_A_JUMP, GrowingSteps, LocalSteps, fitted_step
from ._mass_budget import MassTransfers, SourceTerms
from ._medium import FlowStep, Medium
from ._mixing import Dissolved, Mixing, Springs, leak, mix, read_springs, take_step
from ._schedule import (
    CELLS,
    COLUMNS,
    CONNECTIONS,
    CORNER_WEIGHT,
    COURANT_RATE,
    DOWNSTREAM_WEIGHT,
    LIMITER,
    UPSTREAM_WEIGHT,
    Planner,
    Schedule,
)
from ._sorption import LINEAR, concentration_near
from ._surface_solute import SurfaceSolute
from ._watch import Curves, Peaks, Watch, new_peak, straying

_TRACE = 1e-9  # of the highest concentration: less than this wakes no block


class _Task(NamedTuple):
    """Common `steps` of `length`, which the levels down to `base` all take."""

    start: float
    steps: int
    length: float
    base: int
    finest: int
    bounds: tuple[float, float]
    fed: IntArray  # the cells that wells, streams and lakes feed from afar


class _Surface(NamedTuple):
    mixing: Mixing  # which gains from the `springs` in place of the cells
    springs: Springs
    dissolved: Dissolved
    curves: Curves
    level: int


class Tvd:
    def __init__(self, medium: Medium, watch: Watch, ground: ConfiningGround, surface: SurfaceSolute) -> None:
        self._surface = surface
        self._medium, self._watch, self._ground, self._planner = medium, watch, ground, Planner(medium)
        self._state = np.zeros((medium.size, 10))
        self._state[:, CONSTANT], self._state[:, DECAY] = medium.isotherm_constant, medium.decay
        self._levels: IntArray = np.zeros(medium.size, np.int64)
        self._last_step = 0.0
        self.steps = 0

    def begin(self, flow_step: FlowStep, step: float, high: float) -> None:
        """Lays out the work for a flow, for common steps no longer than `step`."""
        self._flow_step, self._step, self._high = flow_step, step, high
        self._stepping = stepping = LocalSteps(self._medium, flow_step, step, high, self._levels)
        self._levels, self._finest = stepping.levels, int(stepping.levels.max())
        self._growing = GrowingSteps(self._medium, flow_step, high)
        state = self._state
        state[:, FILLING], state[:, DRAIN], state[:, SORBED] = stepping.filling, flow_step.drain(), flow_step.sorbent
        own = step / (1 << stepping.levels)
        room = (1 - own * stepping.treatment.explicit_rate) * stepping.capacity
        room /= np.maximum(own * flow_step.outflow, 1e-30 * stepping.capacity)
        room[flow_step.sources.held_cells] = 0.0
        if self._medium.problem.scheme == "moc":  # The few flows that its grid carries are upwind.
            room[:] = 0.0
        self._schedule, self._columns = self._planner.plan(flow_step, stepping, room, self._ground.stores.cells)

    def advance(self, c: FloatArray, start: float, end: float, terms: SourceTerms) -> MassTransfers:
        """Goes towards `end`, as far as one length of step serves and no curve needs a point."""
        wanted = min(self._step, self._longest_for_curves())
        growing = self._growing.longest(terms, start, min(wanted, end - start))
        self._last_step = step = fitted_step(end - start, self._last_step, min(wanted, growing))
        count = round((end - start) / step)
        if 2 * step <= min(wanted, growing):
            count = 1  # After which the rest divides into longer steps.
        elif 2 * step <= wanted and growing < wanted:
            count = min(count, STEPS_SINCE_A_JUMP + count % 2)
        return self.take_steps(c, start, end, step, count, terms)

    def _longest_for_curves(self) -> float:
        """Curves are seen after each common step, so that is as short as costs a tenth more work.

        It does not follow the curves themselves: a step that kept changing would rock a steady plume.
        """
        if not len(self._watch.curves.cells) + len(self._surface.watch.curves.cells):
            return math.inf
        counts, levels = np.bincount(self._levels[self._medium.active]), np.arange(self._finest + 1)
        work = 2.0 ** np.maximum.outer(levels, levels) @ counts
        return self._step / 2.0 ** int(np.flatnonzero(work <= 1.1 * work[0])[-1])

    def take_steps(
        self, c: FloatArray, start: float, end: float, step: float, count: int, terms: SourceTerms
    ) -> MassTransfers:
        medium, state, watch, flow_step = self._medium, self._state, self._watch, self._flow_step
        if medium.isotherm != LINEAR and terms.high > self._high:
            self.begin(flow_step, self._step, terms.high)
        contents = flow_step.contents(start)
        mass, capacity = medium.mass_and_capacity(contents, c)
        base = min(max(math.floor(math.log2(self._step / step) + 1e-6), 0), self._finest)
        fed = flow_step.connections.cells[flow_step.through_wells, DOWNSTREAM].astype(np.int64)
        fed, surface = np.concatenate([fed, flow_step.surface.mixing.losing.cells]), self._on_the_surface(c, step, base)
        task = _Task(float(start), count, float(step), base, self._finest, (terms.low, terms.high), fed)
        pending, gained = np.zeros((2, medium.size))
        cells = Cells(medium.isotherm, state, c, self._stepping.capacity, capacity, pending, gained)
        _reset(cells, (mass, contents.water, terms.rate), self._levels, task)
        state[terms.held, HELD] = 1.0
        taken, decayed, strayed = _advance(
            self._schedule, self._columns, cells, self._ground.stores, watch.peaks, watch.curves, surface, task
        )
        read_springs(surface.springs, c, 0.0, task.bounds)
        self.steps += taken << (self._finest - base)
        watch.strayed = strayed > 1
        reached = end if taken == round((end - start) / step) else start + taken * step
        return MassTransfers(reached, state[:, CONC_DAYS], gained[terms.held], decayed)

    def _on_the_surface(self, c: FloatArray, step: float, base: int) -> _Surface:
        mixing, solute = self._flow_step.surface.mixing, self._surface
        gaining, cells = mixing.gaining, mixing.gaining.cells
        own_steps = step * 0.5 ** np.maximum(self._levels[cells] - base, 0)
        springs = Springs(gaining, self._flow_step.stiff[cells], own_steps, c[cells], c[cells], solute.owed)
        mixing = mixing._replace(gaining=gaining._replace(cells=np.arange(len(cells), dtype=np.int64)))
        return _Surface(mixing, springs, solute.dissolved, solute.watch.curves, self._stepping.surface_level)


@kernel
def _reset(cells: Cells, start: tuple[FloatArray, FloatArray, FloatArray], levels: IntArray, task: _Task) -> None:
    """The cells' `pace` comes in as their capacity."""
    state, pace = cells.state, cells.pace
    mass, water, rate = start
    for c in range(len(mass)):
        state[c, MASS], state[c, WATER], state[c, RATE] = mass[c], water[c], rate[c]
        state[c, CONC_DAYS] = state[c, HELD] = 0.0
        pace[c] = task.length * cells.least_capacity[c] / (pace[c] * (1 << max(levels[c] - task.base, 0)))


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
def _wake_at_first(grid: IntArray, block: IntArray, cells: Cells, task: _Task) -> float:
    """Returns the least concentration that wakes a block."""
    c, (low, high), trace, awake = cells.conc, task.bounds, 0.0, grid.reshape(grid.size)
    for cell in range(len(c)):
        trace = max(trace, _TRACE * abs(c[cell]))
    for cell in range(len(c)):
        if awake[block[cell]] < 2 and (abs(c[cell]) > trace or cells.state[cell, RATE] != 0.0):
            _wake(grid, block[cell])
    for cell in task.fed:
        _wake(grid, block[cell])
    return trace or _TRACE * max(high if high < math.inf else 0.0, -low if low > -math.inf else 0.0)


@kernel
def _advance(
    schedule: Schedule, columns: Columns, cells: Cells, stores: Stores, peaks: Peaks, curves: Curves, surface: _Surface,
    task: _Task,
) -> tuple[int, float, float]:  # fmt: skip
    """Returns the common steps that it took, the mass that decayed, and how far the curves have strayed."""
    stencils, flows, weights, order, starts, _, shape, block, used = schedule
    isotherm, state, c, least, pace, pending, gained = cells
    (low, high), finest, depth = task.bounds, task.finest, task.finest - task.base
    peak, _, threshold = peaks
    blocks, decayed, strayed = shape[0] * shape[1], 0.0, 0.0
    grid = np.zeros(shape, np.uint8)
    awake, trace = grid.reshape(blocks), _wake_at_first(grid, block, cells, task)
    reached = np.empty((depth + 1, len(RATES)))
    for halvings in range(depth + 1):
        for store in range(len(RATES)):
            reached[halvings, store] = -math.expm1(-RATES[store] * task.length / (1 << halvings))
    routed, surface_ticks = len(surface.mixing.order) > 0, 1 << (depth - max(surface.level - task.base, 0))
    for tick in range(task.steps << depth):
        if routed and not tick & (surface_ticks - 1):
            time, days = task.start + tick * task.length / (1 << depth), surface_ticks * task.length / (1 << depth)
            read_springs(surface.springs, c, days, task.bounds)
            mix(surface.mixing, surface.dissolved, surface.springs.conc, time, days)
            take_step(surface.mixing, surface.dissolved, time, days)
            leak(surface.mixing, surface.dissolved, days, pending)
        # First the fluxes of the levels whose step begins at this tick.
        for level in range(finest, -1, -1):
            halvings = max(level - task.base, 0)
            if tick & ((1 << (depth - halvings)) - 1):
                break
            days = task.length / (1 << halvings)
            for entry in range(used[level, 0]):
                b = np.int64(used[level, entry + 1])
                if not awake[b]:
                    continue
                at = level * blocks + b
                for e in range(np.uint64(starts[CONNECTIONS, at]), np.uint64(starts[CONNECTIONS, at + 1])):
                    up, down = stencils[e, UPSTREAM], stencils[e, DOWNSTREAM]
                    here, there = c[up], c[down]
                    rise, mixing = there - here, flows[e, DISPERSION]
                    flux = -mixing * rise
                    if mixing < 0.0:
                        margin = STEEPEST * max(min(min(here, there) - low, high - max(here, there)), 0.0)
                        flux = -mixing * min(max(rise, -margin), margin)
                    if flows[e, FLOW] > 0.0:
                        earlier, slowed = here - c[stencils[e, UPSTREAM_2]], pace[up]
                        courant = weights[e, COURANT_RATE] * slowed
                        # How far the concentration on the face is from the upstream cell's.
                        shift = (1.0 - courant) * (
                            (2.0 - courant) * weights[e, DOWNSTREAM_WEIGHT] * rise
                            + (1.0 + courant) * weights[e, UPSTREAM_WEIGHT] * earlier
                        )
                        if stencils[e, UPSTREAM_3] != up:
                            bend, square = rise - earlier, courant * courant
                            third = c[stencils[e, DOWNSTREAM_2]] - there - rise - bend
                            fourth = third - bend + earlier - (here - earlier - c[stencils[e, UPSTREAM_3]])
                            shift += (1.0 - square) * (
                                (4.0 - square) * fourth * (1 / 120) - (2.0 - courant) * third * (1 / 24)
                            )
                        shift -= weights[e, CORNER_WEIGHT] * slowed * (here - c[stencils[e, SIDE]])
                        # The limiter, which allows no new maximum or minimum.
                        reach = weights[e, LIMITER] * earlier
                        shift = min(max(shift, min(max(rise, reach), 0.0)), max(min(rise, reach), 0.0))
                        flux += flows[e, FLOW] * (here + shift)
                    pending[up] -= days * flux
                    pending[down] += days * flux
        # Then the cells of the levels whose step ends with it.
        elapsed = (tick + 1) * task.length / (1 << depth)
        for level in range(finest, -1, -1):
            halvings = max(level - task.base, 0)
            if (tick + 1) & ((1 << (depth - halvings)) - 1):
                break
            days = task.length / (1 << halvings)
            for entry in range(used[level, 0]):
                b = np.int64(used[level, entry + 1])
                if not awake[b]:
                    continue
                at, most = level * blocks + b, 0.0
                if starts[COLUMNS, at] < starts[COLUMNS, at + 1]:
                    step = Step(days, elapsed, task.start + elapsed, reached[halvings])
                    lost, most = step_columns(
                        columns, starts[COLUMNS, at], starts[COLUMNS, at + 1], cells, stores, peaks, step
                    )
                    decayed += lost
                for place in range(np.uint64(starts[CELLS, at]), np.uint64(starts[CELLS, at + 1])):
                    cell = order[place]
                    old, mass = c[cell], state[cell, MASS]
                    change = pending[cell] + days * (state[cell, RATE] - state[cell, DRAIN] * old)
                    pending[cell] = 0.0
                    state[cell, CONC_DAYS] += days * old
                    water = state[cell, WATER] + elapsed * state[cell, FILLING]
                    decay = days * state[cell, DECAY]
                    if state[cell, HELD] != 0.0:
                        swelling = days * state[cell, FILLING] * old
                        decayed += decay * mass
                        gained[cell] += decay * mass + swelling - change
                        state[cell, MASS] = mass + swelling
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
                    state[cell, MASS] = mass = mass + change if abs(mass + change) > 1e-200 else 0.0
                    if isotherm == LINEAR:
                        c[cell] = mass / (water + state[cell, SORBED])
                    else:
                        sorbed, constant = state[cell, SORBED], state[cell, CONSTANT]
                        c[cell], capacity = concentration_near(isotherm, water, sorbed, constant, mass, old)
                        pace[cell] = days * least[cell] / capacity
                    most = max(most, abs(c[cell]))
                    if abs(c[cell]) > abs(peak[cell]):
                        if abs(peak[cell]) < threshold <= abs(c[cell]):
                            new_peak(peaks, np.int64(cell), old, c[cell], task.start + elapsed, days)
                        peak[cell] = c[cell]
                if most > trace and awake[b] < 2:
                    _wake(grid, b)
        if (len(curves.cells) or routed) and not (tick + 1) & ((1 << depth) - 1):
            strayed = straying(surface.curves, surface.dissolved.conc, task.start + elapsed)
            strayed = max(strayed, straying(curves, c, task.start + elapsed))
            if strayed > 1.0:
                return (tick + 1) >> depth, decayed, strayed
    return task.steps, decayed, strayed
