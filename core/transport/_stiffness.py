"""Finds what the explicit scheme must treat implicitly, and how long a step each cell can then take.

Thin and dry cells are stiff up and down, where the flow or the conductance is that of a whole cell and the water is
not. Sideways both shrink with the water. So the implicit connections are all vertical, and lie in columns.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import BoolArray, FloatArray, IntArray
from ._connections import DISPERSION, DOWNSTREAM, FLOW, STEEPEST, UPSTREAM, CellLayout, Connections

# The share of a cell's solute that the flow, and dispersion, may each move in one explicit step.
COURANT, _NEUMANN = 0.6, 0.9
_NEARLY_DRY = 0.02
_STIFFER = 8.0
_MOST_LEVELS = 60
EXPLICIT, IMPLICIT_DISPERSION, IMPLICIT_FLOW = range(3)
"""How a connection is treated. With its flow, its dispersion is implicit too."""
DOWNWARD, UPWARD = range(2)


class CellWater(NamedTuple):
    least: FloatArray  # through the step
    full: FloatArray
    wet: BoolArray
    entering: FloatArray  # other than through faces, with what storage gives up
    leaving: FloatArray  # for other cells, through wells


@kernel
def mark_stiff_cells(
    layout: CellLayout, faces: FloatArray, cells: CellWater, thin: BoolArray, stiff: BoolArray
) -> None:
    water, full, wet, entering, sideways = cells
    plane, height = layout.shape[1] * layout.shape[2], layout.lengths[0]
    for axis in range(3):
        for c in range(len(water)):
            other, flow = np.int64(layout.following[axis, c]), faces[axis, c]
            if other >= 0:
                entering[other if flow > 0.0 else c] += abs(flow)
                if axis > 0:
                    sideways[c if flow > 0.0 else other] += abs(flow)
    for column in range(plane):
        # The usual cell is the one that most water passes, so that a thick clay does not make an aquifer's cells thin.
        # Nor are a section's low rows thin: they are there to resolve what passes them.
        total, weights = 0.0, 1e-300
        for c in range(column, len(water), plane):
            if wet[c]:
                total += (entering[c] + 1e-30) * water[c] / height[c]
                weights += entering[c] + 1e-30
        for c in range(column, len(water), plane):
            thin[c] = not wet[c] or water[c] < max(height[c] * total / weights / _STIFFER, _NEARLY_DRY * full[c])
            stiff[c] = not wet[c] or (thin[c] and entering[c] > _STIFFER * sideways[c])


class CellRates(NamedTuple):
    capacity: FloatArray
    turnover: FloatArray  # how often a day the flow renews the cell's solute
    decay: FloatArray
    stiff: BoolArray


class Treatment(NamedTuple):
    kinds: IntArray  # of the connections
    couplings: FloatArray  # for each cell: what passes implicitly through its base, per concentration, each way
    explicit_rate: FloatArray  # how often a day the explicit terms take all of a cell's solute
    rate: FloatArray  # one over its longest step


@kernel
def choose_treatment(connections: Connections, vertical: int, plane: int, rates: CellRates, found: Treatment) -> None:
    """The first `vertical` connections are those between layers."""
    cells, values = connections
    capacity, turnover, decay, stiff = rates
    kinds, couplings, explicit_rate, rate = found
    size = len(capacity)
    upright, mixing, flushing = np.zeros(size), decay * capacity, np.zeros(size)
    for e in range(len(cells)):
        up, down, conductance = cells[e, UPSTREAM], cells[e, DOWNSTREAM], values[e, DISPERSION]
        if e < vertical and conductance > 0.0:
            upright[up] += conductance
            upright[down] += conductance
        else:
            most = conductance if conductance > 0.0 else -STEEPEST * conductance
            mixing[up] += most
            mixing[down] += most
        if e >= vertical:
            flushing[up] += values[e, FLOW]
    for c in range(size):
        flushing[c] = flushing[c] / capacity[c] if stiff[c] else turnover[c]
        upright[c] /= _NEUMANN * capacity[c]
        rate[c] = flushing[c] / COURANT + mixing[c] / (_NEUMANN * capacity[c])
    usual, uneven = np.zeros(plane), np.zeros(plane, np.bool_)
    for column in range(plane if vertical else 0):
        total, weights = 0.0, 0.0
        for c in range(column, size, plane):
            if upright[c] > 0.0 and not stiff[c]:
                total += capacity[c] * math.log(upright[c])
                weights += capacity[c]
        usual[column] = math.exp(total / weights) if weights > 0.0 else 0.0
        for c in range(column, size, plane):
            uneven[column] |= not stiff[c] and upright[c] > 4.0 * max(rate[c], usual[column])
    for e in range(vertical):
        up, down, conductance = cells[e, UPSTREAM], cells[e, DOWNSTREAM], max(values[e, DISPERSION], 0.0)
        upper, faster = min(up, down), upright[up] > rate[up] or upright[down] > rate[down]
        if stiff[up] or (conductance > 0.0 and (stiff[down] or (faster and uneven[np.int64(up) % plane]))):
            kinds[e] = IMPLICIT_FLOW if stiff[up] else IMPLICIT_DISPERSION
            couplings[upper, DOWNWARD] = couplings[upper, UPWARD] = conductance
            if stiff[up]:
                couplings[upper, DOWNWARD if up == upper else UPWARD] += values[e, FLOW]
        else:
            mixing[up] += conductance
            mixing[down] += conductance
    for c in range(size):
        explicit_rate[c] = flushing[c] + mixing[c] / capacity[c]
        # Implicit dispersion is stable at any step, but accurate only at one that suits the column's usual cell.
        accurate = min(upright[c], usual[c % plane] / _STIFFER)
        rate[c] = max(flushing[c] / COURANT + mixing[c] / (_NEUMANN * capacity[c]), accurate)


@kernel
def halve_steps(connections: Connections, stiff: BoolArray, found: Treatment, step: float, levels: IntArray) -> None:
    """Replaces the `levels` of the last flow by how often each cell halves the common `step` in this one."""
    for c in range(len(levels)):
        load, level = found.rate[c] * step, 0
        while load > 1.0 and level < _MOST_LEVELS:
            load, level = 0.5 * load, level + 1
        # A cell on the verge keeps its shorter step: flipping between the two would rock a steady interface.
        levels[c] = level + 1 if levels[c] > level and 1.3 * load > 1.0 else level
    cells, own, vertical = connections.cells, levels.copy(), 0
    for e in range(len(cells)):
        up, down = cells[e, UPSTREAM], cells[e, DOWNSTREAM]
        if stiff[down]:
            levels[down] = max(levels[down], own[up])
        if found.kinds[e] != EXPLICIT:
            vertical = e + 1
    # Cells that are solved together step together. The connections run from the top down.
    for sweep in range(2 * vertical):
        e = sweep if sweep < vertical else 2 * vertical - 1 - sweep
        if found.kinds[e] != EXPLICIT:
            up, down = cells[e, UPSTREAM], cells[e, DOWNSTREAM]
            levels[up] = levels[down] = max(levels[up], levels[down])
