"""Lays out the explicit scheme's work: its connections and cells by level, and within a level by block."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import BoolArray, FloatArray, IntArray
from ._columns import DRY, FLOWING, STIFF, WORK_COLUMNS, Columns
from ._connections import (
    DISPERSION,
    DOWNSTREAM,
    DOWNSTREAM_2,
    FLOW,
    SIDE,
    SIDE_FLOW,
    UPSTREAM,
    UPSTREAM_2,
    UPSTREAM_3,
    Connections,
)
from ._local_steps import LocalSteps
from ._medium import FlowStep, Medium
from ._stiffness import EXPLICIT, IMPLICIT_FLOW, Treatment

_BLOCK = 8
COURANT_RATE, DOWNSTREAM_WEIGHT, UPSTREAM_WEIGHT, CORNER_WEIGHT, LIMITER = range(5)
CONNECTIONS, CELLS, COLUMNS = range(3)


class Schedule(NamedTuple):
    stencils: IntArray  # as `Connections.cells`
    flows: FloatArray  # the flow and the dispersive conductance, as far as they are explicit
    weights: FloatArray
    order: IntArray  # of the explicit cells
    starts: IntArray  # of each level and block, among the connections, the cells and the columns' cells
    levels: IntArray
    block_shape: tuple[int, int]
    block: IntArray  # of each cell
    used: IntArray  # for each level, how many blocks have work at it, and then those blocks


class _CellLimits(NamedTuple):
    capacity: FloatArray
    room: FloatArray  # for the flux's correction: what the flow and dispersion leave of the cell's solute
    wet: BoolArray
    stiff: BoolArray
    implicit: BoolArray


class Planner:
    def __init__(self, medium: Medium) -> None:
        layers, rows, columns = medium.model.shape
        self._blocks = -(-rows // _BLOCK), -(-columns // _BLOCK)
        block = (np.arange(rows)[:, None] // _BLOCK * self._blocks[1] + np.arange(columns) // _BLOCK).ravel()
        self._block, self._cells = np.tile(block, layers), np.flatnonzero(medium.active)
        self._by_column = self._cells[np.argsort(self._cells % (rows * columns), kind="stable")]

    def plan(
        self, flow_step: FlowStep, stepping: LocalSteps, room: FloatArray, conducting: IntArray
    ) -> tuple[Schedule, Columns]:
        """The `conducting` cells lie against the confining ground."""
        count, cells, found = len(flow_step.connections.cells), len(self._cells), stepping.treatment
        starts = np.zeros((3, (int(stepping.levels.max()) + 1) * math.prod(self._blocks) + 2), np.int64)
        used = np.zeros((int(stepping.levels.max()) + 1, math.prod(self._blocks) + 1), np.uint32)
        schedule = Schedule(
            np.empty((count, 6), np.uint32), np.empty((count, 2)), np.empty((count, 5), np.float32),
            np.empty(cells, np.uint32), starts, stepping.levels, self._blocks, self._block, used,
        )  # fmt: skip
        limits = _CellLimits(stepping.capacity, room, flow_step.wet, flow_step.stiff, flow_step.stiff.copy())
        limits.implicit[conducting[conducting >= 0]] = True
        _sort_connections(flow_step.connections, found.kinds, limits, schedule)
        solved = np.count_nonzero(limits.implicit)
        columns = Columns(
            np.empty(solved, np.int64), np.empty(solved, np.uint8), np.empty((solved, 2)),
            np.empty((solved, WORK_COLUMNS)),
        )  # fmt: skip
        _sort_cells((self._cells, self._by_column), limits, found, schedule, columns)
        _list_blocks(starts, used)
        return schedule, columns


@kernel
def _list_blocks(starts: IntArray, used: IntArray) -> None:
    """So that the many steps of a few small cells do not each pass over the whole grid."""
    blocks = used.shape[1] - 1
    for level in range(len(used)):
        count = 0
        for block in range(blocks):
            at = level * blocks + block
            for kind in (CONNECTIONS, CELLS, COLUMNS):
                if starts[kind, at] < starts[kind, at + 1]:
                    count += 1
                    used[level, 0], used[level, count] = count, block
                    break


@kernel
def _sort_cells(
    active: tuple[IntArray, IntArray], limits: _CellLimits, found: Treatment, schedule: Schedule, columns: Columns
) -> None:
    """The `active` cells are given layer by layer, and column by column."""
    starts, levels, block = schedule.starts, schedule.levels, schedule.block
    blocks = schedule.block_shape[0] * schedule.block_shape[1]
    for c in active[0]:
        starts[COLUMNS if limits.implicit[c] else CELLS, levels[c] * blocks + block[c] + 2] += 1
    for segment in range(2, starts.shape[1]):
        starts[CELLS, segment] += starts[CELLS, segment - 1]
        starts[COLUMNS, segment] += starts[COLUMNS, segment - 1]
    for c in active[0]:
        if not limits.implicit[c]:
            segment = levels[c] * blocks + block[c] + 1
            schedule.order[starts[CELLS, segment]] = c
            starts[CELLS, segment] += 1
    for c in active[1]:
        if limits.implicit[c]:
            segment = levels[c] * blocks + block[c] + 1
            at = starts[COLUMNS, segment]
            starts[COLUMNS, segment] += 1
            columns.order[at] = c
            columns.kinds[at] = DRY if not limits.wet[c] else STIFF if limits.stiff[c] else FLOWING
            columns.couplings[at, 0], columns.couplings[at, 1] = found.couplings[c, 0], found.couplings[c, 1]


@kernel
def _sort_connections(connections: Connections, kinds: IntArray, limits: _CellLimits, schedule: Schedule) -> None:
    """Also works out each connection's weights, and marks the cells that have an implicit one."""
    cells, values = connections
    capacity, room, _, stiff, implicit = limits
    stencils, flows, weights, _, starts, levels, shape, block, _ = schedule
    blocks, segments = shape[0] * shape[1], np.full(len(cells), -1)
    for e in range(len(cells)):
        up, down = cells[e, UPSTREAM], cells[e, DOWNSTREAM]
        if kinds[e] != EXPLICIT:
            implicit[up] = implicit[down] = True
        flow = 0.0 if kinds[e] == IMPLICIT_FLOW else values[e, FLOW]
        if kinds[e] == EXPLICIT or flow > 0.0 or values[e, DISPERSION] < 0.0:
            segments[e] = max(levels[up], levels[down]) * blocks + block[up] + 1
            starts[CONNECTIONS, segments[e] + 1] += 1
    for segment in range(2, starts.shape[1]):
        starts[CONNECTIONS, segment] += starts[CONNECTIONS, segment - 1]
    for e in range(len(cells)):
        if segments[e] < 0:
            continue
        at = starts[CONNECTIONS, segments[e]]
        starts[CONNECTIONS, segments[e]] += 1
        up, down, behind = cells[e, UPSTREAM], cells[e, DOWNSTREAM], cells[e, UPSTREAM_2]
        stencils[at, UPSTREAM], stencils[at, DOWNSTREAM] = up, down
        stencils[at, UPSTREAM_2], stencils[at, SIDE] = behind, cells[e, SIDE]
        far, beyond = cells[e, UPSTREAM_3], cells[e, DOWNSTREAM_2]
        sizes = capacity[far], capacity[behind], capacity[up], capacity[down], capacity[beyond]
        sharp = values[e, DISPERSION] < 0.1 * values[e, FLOW] and max(sizes) < 1.2 * min(sizes)
        stencils[at, UPSTREAM_3], stencils[at, DOWNSTREAM_2] = far if sharp else up, beyond
        flows[at, FLOW] = 0.0 if kinds[e] == IMPLICIT_FLOW else values[e, FLOW]
        flows[at, DISPERSION] = values[e, DISPERSION] if kinds[e] == EXPLICIT else min(values[e, DISPERSION], 0.0)
        weights[at, COURANT_RATE] = 0.0 if stiff[up] else values[e, FLOW] / capacity[up]
        weights[at, CORNER_WEIGHT] = 0.0 if stiff[up] else 0.5 * values[e, SIDE_FLOW] / capacity[up]
        weights[at, DOWNSTREAM_WEIGHT] = capacity[up] / (3.0 * (capacity[up] + capacity[down]))
        weights[at, UPSTREAM_WEIGHT] = capacity[up] / (3.0 * (capacity[up] + capacity[behind]))
        weights[at, LIMITER] = 0.0 if stiff[up] or stiff[down] else 0.999 * room[up]
