"""The implicit part of the explicit scheme: one backward step for runs of cells that lie one above another.

What the explicit connections have brought is on the right-hand side, so mass is conserved and no bound is passed.
"""

from __future__ import annotations

from typing import NamedTuple

from .._compile import kernel
from ..arrays import FloatArray, IntArray
from ._conduction import Stores
from ._sorption import LINEAR, capacity_of, concentration_near, mass_of
from ._stiffness import DOWNWARD, UPWARD
from ._watch import Peaks, new_peak

MASS, WATER, FILLING, SORBED, CONSTANT, DECAY, RATE, DRAIN, CONC_DAYS, HELD = range(10)
_OLD, _GIVEN, _LOSS, _WATER, _CAPACITY, _RATIO, _SOLVED = range(7)
WORK_COLUMNS = 7
FLOWING, STIFF, DRY = range(3)
_MOST_ITERATIONS = 200


class Cells(NamedTuple):
    isotherm: int
    state: FloatArray  # a row for each cell
    conc: FloatArray
    least_capacity: FloatArray
    pace: FloatArray  # the cell's own step, times its least capacity over its present one
    pending: FloatArray  # mass that has crossed the cell's faces since its last step
    held_gain: FloatArray


class Columns(NamedTuple):
    """The cells that are solved for, each followed by the one below it if the two are coupled."""

    order: IntArray
    kinds: IntArray
    couplings: FloatArray  # with the next in that order
    work: FloatArray


class Step(NamedTuple):
    days: float
    elapsed: float  # at its end, since the cells had the water of their state
    end: float
    reached: FloatArray  # how far each of the confining ground's stores relaxes in it


@kernel
def step_columns(
    columns: Columns, first: int, last: int, cells: Cells, stores: Stores, peaks: Peaks, step: Step
) -> tuple[float, float]:
    """Returns the mass that decayed, and the highest concentration."""
    order, kinds, couplings, work = columns
    isotherm, state, c, least, pace, pending, gained = cells
    against, area, ground_capacity, ground = stores
    days, elapsed, end, reached = step
    plane, decayed, most = len(against) // 2, 0.0, 0.0
    for at in range(first, last):
        cell = order[at]
        old, lost = c[cell], 0.5 * days * state[cell, DECAY] * state[cell, MASS]
        given = state[cell, MASS] - lost + pending[cell] + days * state[cell, RATE]
        decayed, pending[cell], loss = decayed + lost, 0.0, days * state[cell, DRAIN]
        if kinds[at] == FLOWING:
            given, loss = given - loss * old, 0.0
            state[cell, CONC_DAYS] += days * old
        for side in range(2 if plane else 0):
            row = side * plane + cell % plane
            if against[row] == cell:
                for store in range(len(reached)):
                    exchanged = area[row] * ground_capacity[store] * reached[store]
                    given += exchanged * ground[row, store]
                    loss += exchanged
        water = max(state[cell, WATER] + elapsed * state[cell, FILLING], 1e-14 * state[cell, WATER])
        work[at, _OLD], work[at, _GIVEN], work[at, _LOSS], work[at, _WATER] = old, given, loss, water
        state[cell, MASS] = mass_of(isotherm, water, state[cell, SORBED], state[cell, CONSTANT], old)
    for _ in range(_MOST_ITERATIONS):
        if _improve(columns, first, last, cells, days):
            break
    for at in range(first, last):
        cell = order[at]
        solved, lost = work[at, _SOLVED], 0.5 * days * state[cell, DECAY] * state[cell, MASS]
        decayed += lost
        if kinds[at] != FLOWING:
            state[cell, CONC_DAYS] += days * solved
        if state[cell, HELD] != 0.0:
            passed = couplings[at, DOWNWARD] * solved
            if at + 1 < last:
                passed -= couplings[at, UPWARD] * work[at + 1, _SOLVED]
            if at > first:
                passed += couplings[at - 1, UPWARD] * solved - couplings[at - 1, DOWNWARD] * work[at - 1, _SOLVED]
            gained[cell] += state[cell, MASS] + lost + work[at, _LOSS] * solved + days * passed - work[at, _GIVEN]
        for side in range(2 if plane else 0):
            row = side * plane + cell % plane
            if against[row] == cell:
                for store in range(len(reached)):
                    ground[row, store] += reached[store] * (solved - ground[row, store])
        if isotherm != LINEAR:
            pace[cell] = days * least[cell] / work[at, _CAPACITY]
        if kinds[at] != DRY and abs(c[cell]) > abs(peaks.peak[cell]):
            new_peak(peaks, cell, work[at, _OLD], c[cell], end, days)
        most = max(most, abs(c[cell]))
    return decayed, most


@kernel
def _improve(columns: Columns, first: int, last: int, cells: Cells, days: float) -> bool:
    """One iteration of Newton's method in the mass, by Thomas's algorithm. Returns whether that is the answer."""
    order, _, couplings, work = columns
    isotherm, state, c = cells.isotherm, cells.state, cells.conc
    from_above = to_above = ratio = solved = 0.0
    for at in range(first, last):
        cell = order[at]
        capacity = capacity_of(isotherm, work[at, _WATER], state[cell, SORBED], state[cell, CONSTANT], c[cell])
        to_below, from_below = days * couplings[at, DOWNWARD], days * couplings[at, UPWARD]
        if state[cell, HELD] != 0.0:
            ratio, solved = 0.0, c[cell]
        else:
            kept, given = 1.0 + 0.5 * days * state[cell, DECAY], work[at, _GIVEN]
            if isotherm != LINEAR:
                given -= kept * (state[cell, MASS] - capacity * c[cell])
            share = 1.0 / (
                kept * capacity + max(work[at, _LOSS] + to_below + to_above - from_above * ratio, -0.5 * capacity)
            )
            ratio, solved = from_below * share, (given + from_above * solved) * share
        work[at, _CAPACITY], work[at, _RATIO], work[at, _SOLVED] = capacity, ratio, solved
        from_above, to_above = to_below, from_below
    solved = misfit = most = 0.0
    for at in range(last - 1, first - 1, -1):
        cell = order[at]
        solved = work[at, _SOLVED] + work[at, _RATIO] * solved
        work[at, _SOLVED] = solved = solved if abs(solved) > 1e-200 else 0.0
        if isotherm == LINEAR:
            state[cell, MASS], c[cell] = work[at, _CAPACITY] * solved, solved
        elif state[cell, HELD] == 0.0:
            state[cell, MASS] = mass = max(state[cell, MASS] + work[at, _CAPACITY] * (solved - c[cell]), 0.0)
            sorbed, constant = state[cell, SORBED], state[cell, CONSTANT]
            c[cell], _capacity = concentration_near(isotherm, work[at, _WATER], sorbed, constant, mass, solved)
            misfit = max(misfit, abs(c[cell] - solved))
        most = max(most, abs(solved))
    return misfit <= 1e-10 * most
