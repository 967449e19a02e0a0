"""How the cells' water balances change with the parameters, while the heads stay as they are.

Every flow is proportional to its coefficient, so it changes by itself times the change in that coefficient's
logarithm. A face's conductance takes that change from its two cells, by their shares of its resistance.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, strides, sum_by
from ..flow._anisotropy import tensor
from ..flow._equations import NEVER_FLAT, Equations
from ..flow._means import has_other_means, mean_faces
from ..flow._network import open_conductances
from ..flow._simulation import Simulation
from ..flow._stresses import PlacedBoundary, SpecifiedFlow
from ..flow._waterways import RoutedFlow
from ..flow._wells import owners
from ..model.flow_model import Model
from ..model.grid import cell_sizes
from ._factors import Change, entry_change, nominal_shares

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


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
            resistance = divide(
                cell_sizes(model.grid)[axis - 1], geometry.thickness * model.k * tensor(model)[axis - 1]
            )
        else:
            resistance = geometry.thickness / (model.k if model.kv is None else model.kv)
            if geometry.pinched.any():
                before, after = _beyond_gaps(geometry.pinched, 1)[before], _beyond_gaps(geometry.pinched, -1)[after]
        resistance = np.where(geometry.active, resistance, 0.0).ravel()
        own, other = resistance[before], resistance[after]
        if axis and has_other_means(model, geometry):
            own = mean_faces(model, geometry, axis).own_share.ravel()[before]
            other = 1 - own
        share = divide(1.0, own + other)
        if unwalled:
            share *= divide(network.conductance[axis], unwalled[axis].ravel())[:-stride]
        found[axis] = Sides(before, own * share, after, other * share)
    return found


def _beyond_gaps(pinched: BoolArray, order: int) -> IntArray:
    """Each cell, or if it is pinched out the first above it (below, for an `order` of -1) that is not."""
    cells = np.arange(pinched.size).reshape(pinched.shape)
    view, gap = cells[::order], pinched[::order]
    for layer in range(1, len(cells)):
        np.copyto(view[layer], view[layer - 1], where=gap[layer])
    return cells.ravel()


def entry_changes(start: Model, simulation: Simulation, change: Change) -> dict[str, FloatArray]:
    """By kind, for the boundaries that change at all, and their effective entries."""
    found = {}
    for kind, placed in simulation.builder.placed.items():
        if (values := entry_change(start, simulation.model, kind, change)) is not None:
            found[kind] = _mean_in_groups(placed, values[placed.entries])
    if (wells := simulation.builder.wells) is not None and "k" in change:
        drawn, cells = wells.group >= 0, simulation.builder.placed["wells"].cells
        by_k, group = change["k"][cells[drawn]], wells.group[drawn]
        each = found.setdefault("wells", np.zeros(len(cells)))
        each[drawn] += by_k - sum_by(group, wells.share[drawn] * by_k)[group]
    return found


def _mean_in_groups(placed: PlacedBoundary, values: FloatArray) -> FloatArray:
    """A well, or a place of a river, shares out the sum of its entries anew, so each takes the change in that sum."""
    if not len(grouped := np.flatnonzero(placed.layering.group >= 0)):
        return values
    group, shares = placed.layering.group[grouped], nominal_shares(placed.boundary)[placed.entries[grouped]]
    values = values.astype(float)
    values[grouped] = divide(sum_by(group, shares * values[grouped]), sum_by(group, shares))[group]
    return values


def exact_cross_matrix(equations: Equations) -> csr_matrix | None:
    """Newton's matrix gives a slope to water that drains by gravity alone. This takes it out again.

    It also adds what an imported model's faces leave out of that matrix.
    """
    beyond = equations.with_rest()
    if not len(flat := np.flatnonzero(equations.drainage_slope == 0)):
        return beyond
    from scipy.sparse import csr_matrix

    free = equations.fixed_faces.is_free
    below, slope = flat + equations.matrix.strides[0], NEVER_FLAT * equations.network.conductance[0][flat] * free[flat]
    places = np.concatenate([flat, below]), np.tile(flat, 2)
    matrix = csr_matrix((np.concatenate([-slope, slope * free[below]]), places), shape=(len(free), len(free)))
    return matrix if beyond is None else matrix + beyond


class Forcing:
    """Holds the flows that `equations` last evaluated."""

    def __init__(self, equations: Equations, sides: dict[int, Sides], *, kv_follows_k: bool) -> None:
        self._equations, self._vertical = equations, "k" if kv_follows_k else "kv"
        self._flows: dict[int, Sides] = {}
        for axis, stride in equations.axes:
            side, flow = sides[axis], equations.faces[axis][:-stride]
            if slopes := equations.face_slopes.get(axis):
                side = Sides(np.s_[:-stride], slopes.own_share[:-stride], np.s_[stride:], slopes.next_share[:-stride])
            before, after = ((flow * share).astype(np.float32) for share in (side.before_share, side.after_share))
            if axis == 0 and len(flat := np.flatnonzero(equations.drainage_slope == 0)):
                before[flat], after[flat] = flow[flat], 0.0  # It drains by gravity, at the upper cell's KV.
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
            flows = self.of_wells(change, entries) if term == "wells" else equations.flows[term] * values
            if isinstance(stress := equations.stresses[term], RoutedFlow) and equations.surface_water:
                flows = equations.surface_water.found.slopes.exchange_by_conductance[stress.beds] * values
            np.add.at(inflow, stress.cells, flows)
        if "recharge" in change and "recharge" in equations.flows:
            cells = equations.stresses["recharge"].cells
            np.add.at(inflow, cells, equations.flows["recharge"] * change["recharge"][cells % len(change["recharge"])])

    def of_wells(self, change: Change, entries: dict[str, FloatArray]) -> FloatArray:
        """The change in each entry's flow. What K adds to a well's screens is taken back by how they respond."""
        equations = self._equations
        if "wells" not in entries:
            return np.zeros(len(equations.flows["wells"]))
        found, wells = equations.flows["wells"] * entries["wells"], equations.stresses["wells"]
        if (screens := equations.screens) is not None and isinstance(wells, SpecifiedFlow):
            flows, well = equations.screen_flows, owners(screens)
            by_k = flows.flow * change["k"][screens.cells] if "k" in change else np.zeros(len(well))
            rate = wells.rate[screens.entries]
            of_pumping = divide(sum_by(well, rate * entries["wells"][screens.entries]), sum_by(well, rate))
            excess = sum_by(well, by_k) - sum_by(well, flows.flow) * of_pumping
            if wells.controls is not None:  # A part of it overflows, or is stored in the casing.
                lost = divide(sum_by(well, flows.net), sum_by(well, flows.slope))
                excess[wells.controls.wells] *= 1 - lost[wells.controls.wells]
            found[screens.entries] = by_k - flows.response * excess[well]
        return found

    def wells_response(self, head: FloatArray, of_heads: FloatArray) -> FloatArray:
        """The change in each entry's flow that a change in the heads brings."""
        equations, wells = self._equations, self._equations.stresses["wells"]
        found = np.zeros(len(wells.cells))
        if isinstance(wells, SpecifiedFlow) and wells.floor is not None and wells.ramp is not None:
            wet = np.clip((head[wells.cells] - wells.floor) / wells.ramp, 0.0, 1.0)
            found = np.minimum(wells.rate, 0.0) * 6 * wet * (1 - wet) / wells.ramp * of_heads[wells.cells]
        if (screens := equations.screens) is not None:
            flows, well, rise = equations.screen_flows, owners(screens), of_heads[screens.cells]
            moved = sum_by(well, (flows.slope - flows.net) * rise)[well]
            found[screens.entries] = flows.response * moved - flows.slope * rise
        return found
