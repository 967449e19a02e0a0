"""How the cells' water balances change with the parameters, while the heads stay as they are.

Every flow is proportional to its coefficient, so it changes by itself times the change in that coefficient's
logarithm. A face's conductance takes that change from its two cells, by their shares of its resistance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, strides
from ..flow._anisotropy import tensor
from ..flow._equations import Equations
from ..flow._network import open_conductances
from ..flow._simulation import Simulation
from ._factors import Change, entry_change


class Sides(NamedTuple):
    """The cells on the two sides of the faces across one axis, and each side's share of a face's resistance or flow.

    |     before      |      after      |
    |        o--------+--------o        |
    |    before_share | after_share     |
    """

    before: slice | IntArray
    before_share: FloatArray
    after: slice | IntArray
    after_share: FloatArray


def face_sides(simulation: Simulation) -> dict[int, Sides]:
    model, geometry, network = simulation.model, simulation.geometry, simulation.network
    unwalled = open_conductances(model, geometry) if model.barriers else None
    found = {}
    for axis, stride in enumerate(strides(model.shape)):
        if model.shape[axis] == 1:
            continue
        before: slice | IntArray = np.s_[:-stride]
        after: slice | IntArray = np.s_[stride:]
        if axis:
            resistance = divide(1.0, geometry.thickness * model.k * tensor(model)[axis - 1])
        else:
            resistance = geometry.thickness / (model.k if model.kv is None else model.kv)
            if geometry.pinched.any():
                before, after = _beyond_gaps(geometry.pinched, 1)[before], _beyond_gaps(geometry.pinched, -1)[after]
        resistance = np.where(geometry.active, resistance, 0.0).ravel()
        share = divide(1.0, resistance[before] + resistance[after])
        if unwalled:
            share *= divide(network.conductance[axis], unwalled[axis].ravel())[:-stride]
        found[axis] = Sides(before, resistance[before] * share, after, resistance[after] * share)
    return found


def _beyond_gaps(pinched: BoolArray, order: int) -> IntArray:
    """Each cell, or if it is pinched out the first above it (below, for an `order` of -1) that is not."""
    cells = np.arange(pinched.size).reshape(pinched.shape)
    view, gap = cells[::order], pinched[::order]
    for layer in range(1, len(cells)):
        np.copyto(view[layer], view[layer - 1], where=gap[layer])
    return cells.ravel()


def entry_changes(simulation: Simulation, change: Change) -> dict[str, FloatArray]:
    """By kind, for the boundaries that change at all, and their effective entries."""
    found = {}
    for kind, placed in simulation.builder.placed.items():
        if (values := entry_change(simulation.model, placed.boundary, change)) is not None:
            found[kind] = values[placed.entries]
    return found


class Forcing:
    """Holds the flows that `equations` last evaluated."""

    def __init__(self, equations: Equations, sides: dict[int, Sides], *, kv_follows_k: bool) -> None:
        self._equations, self._vertical = equations, "k" if kv_follows_k else "kv"
        self._flows: dict[int, Sides] = {}
        for axis, stride in equations.axes:
            side, flow = sides[axis], equations.faces[axis][:-stride]
            before, after = ((flow * share).astype(np.float32) for share in (side.before_share, side.after_share))
            self._flows[axis] = Sides(side.before, before, side.after, after)

    def add(self, change: Change, entries: dict[str, FloatArray], inflow: FloatArray) -> None:
        equations = self._equations
        for axis, stride in equations.axes:
            if (values := change.get("k" if axis else self._vertical)) is not None:
                side = self._flows[axis]
                flow = side.before_share * values[side.before] + side.after_share * values[side.after]
                inflow[:-stride] -= flow
                inflow[stride:] += flow
        for term, values in entries.items():
            np.add.at(inflow, equations.stresses[term].cells, equations.flows[term] * values)
        if "recharge" in change and "recharge" in equations.flows:
            cells = equations.stresses["recharge"].cells
            inflow[cells] += equations.flows["recharge"] * change["recharge"][cells % len(change["recharge"])]
