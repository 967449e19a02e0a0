"""How the flows in streams and the stages of lakes change with a parameter.

Each node's unknown (what enters a reach, or a lake's stage) has a balance of its own, beside the cells':

    own @ of_nodes = from_cells @ of_heads + forcing

The forcing is what the beds' conductances change by themselves, and what a lake brings from the step before.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._linear.coupling import Coupling
from ..arrays import FloatArray, sum_by
from ..flow._equations import Equations
from ..flow._surface_water import SurfaceWaterBalance
from ..flow._waterways import RoutedFlow, Waterways
from ..model.lake_details import INACTIVE

_NUDGE = 1e-5  # metres


class RoutedChange(NamedTuple):
    """Derivatives by a parameter. `nodes` are those of the unknowns."""

    nodes: FloatArray
    exchange: FloatArray  # for each bed
    outflow: FloatArray  # for each node


class RoutingChanges:
    """Holds for what the equations last evaluated and linearised. `entries` are as `entry_changes` gives them.

    `earlier` has the lakes' stages after the step before, if there is one.
    """

    def __init__(
        self, equations: Equations, water: SurfaceWaterBalance, coupling: Coupling, earlier: FloatArray | None
    ) -> None:
        self._stresses, self._coupling = equations.stresses, coupling
        self._waterways, self._slopes, self._returned = water.waterways, water.found.slopes, water.returned
        self._reaches, self._count = water.waterways.reaches, len(water.found.slopes.loss)
        self._size, self._levelling = equations.size, None
        self._capacity: FloatArray = np.zeros(len(water.stages))
        self._is_inactive = water.supply.lakes is not None and water.supply.lakes.status == INACTIVE
        if earlier is not None:
            self._capacity = water.waterways.capacities(water.step.before) * water.step.per_time
            self._levelling = levelling(water.waterways, earlier)

    @staticmethod
    def of(equations: Equations, earlier: FloatArray | None = None) -> RoutingChanges | None:
        water, coupling = equations.surface_water, equations.coupling
        return None if water is None or coupling is None else RoutingChanges(equations, water, coupling, earlier)

    def carried(self, stages: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """What a change in the earlier stages brings to the cells, and as `gained` and `held` to the lakes."""
        waterways, (before, exchange) = self._waterways, self._from_before(stages)
        gained = self._capacity * before - sum_by(waterways.node_of, exchange, self._count)[self._reaches :]
        return sum_by(waterways.beds.cells, exchange, self._size), gained, before * self._is_inactive

    def _from_before(self, stages: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The changes in the stages that the step begins with, and in the beds' exchange through those."""
        before = stages if self._levelling is None else self._levelling @ stages
        of_nodes = np.append(np.zeros(self._reaches), before)
        return before, self._slopes.exchange_by_before * of_nodes[self._waterways.node_of]

    def forcing(self, entries: dict[str, FloatArray], gained: FloatArray, held: FloatArray | float = 0.0) -> FloatArray:
        """For each lake, `gained` is the change in what it has from before, and `held` that in a stage that is set."""
        lost = sum_by(self._waterways.node_of, self._by_conductance(entries), self._count)
        found = self._received(self._outflow_by_conductance(entries))
        found += 0.0 if self._returned is None else self._returned.by_factors(entries)
        found[self._reaches :] += gained - lost[self._reaches :]
        found *= self._slopes.by_received
        found[self._reaches :] += held
        return found

    def on_cells(self, forcing: FloatArray) -> FloatArray:
        """What the nodes' forcing brings to the cells, while the heads stay."""
        return self.from_nodes(self._coupling.solve_own(forcing))

    def from_nodes(self, of_nodes: FloatArray) -> FloatArray:
        return np.asarray(self._coupling.to_cells @ of_nodes)

    def change(
        self,
        entries: dict[str, FloatArray],
        forcing: FloatArray,
        of_heads: FloatArray,
        earlier: FloatArray | None = None,
    ) -> RoutedChange:
        waterways, slopes = self._waterways, self._slopes
        of_nodes = self._coupling.solve_own(self._coupling.from_cells @ of_heads + forcing)
        direct = self._by_conductance(entries) - slopes.exchange_by_head * of_heads[waterways.beds.cells]
        if earlier is not None:
            direct += self._from_before(earlier)[1]
        outflow, own = slopes.outflow * of_nodes + self._outflow_by_conductance(entries), np.s_[: self._reaches]
        outflow[own] += slopes.outflow_by_head[own] * of_heads[waterways.beds.cells[own]]
        return RoutedChange(of_nodes, direct + slopes.exchange * of_nodes[waterways.node_of], outflow)

    def of_gains(self, change: RoutedChange) -> FloatArray:
        """The change in each lake's net inflow, where the equations have no storage."""
        node_of, slopes = self._waterways.node_of, self._slopes
        direct = sum_by(node_of, change.exchange - slopes.exchange * change.nodes[node_of], self._count)
        return (self._received(change.outflow) - direct - slopes.loss * change.nodes)[self._reaches :]

    def _by_conductance(self, entries: dict[str, FloatArray]) -> FloatArray:
        found = np.zeros(len(self._waterways.node_of))
        for kind, values in entries.items():
            if isinstance(stress := self._stresses[kind], RoutedFlow):
                found[stress.beds] = self._slopes.exchange_by_conductance[stress.beds] * values
        return found

    def _outflow_by_conductance(self, entries: dict[str, FloatArray]) -> FloatArray:
        """For each node, and nothing for a lake."""
        found = np.zeros(self._count)
        if "streams" in entries and isinstance(stress := self._stresses["streams"], RoutedFlow):
            found[stress.beds] = self._slopes.outflow_by_conductance[stress.beds] * entries["streams"]
        return found

    def _received(self, of_outflows: FloatArray) -> FloatArray:
        passed_on = self._slopes.link_by_outflow * of_outflows[self._waterways.link_source]
        return sum_by(self._waterways.nodes.link_target, passed_on, self._count).astype(float)


def levelling(waterways: Waterways, stages: FloatArray) -> FloatArray | None:
    """How the stages after water has crossed the sills follow those before."""
    if (details := waterways.water.lakes.details) is None or details.joined is None:
        return None
    found, level = np.eye(len(stages)), waterways.levelled(stages)
    for lake in np.unique(details.joined):
        found[:, lake] = (waterways.levelled(stages + _NUDGE * found[:, lake]) - level) / _NUDGE
    return found
