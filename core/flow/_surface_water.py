"""The part that streams and lakes have in the cells' balances and in Newton's matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._compile import kernel
from .._linear.coupling import Coupling
from ..arrays import FloatArray, IntArray, divide, ranges, sum_by
from ._downstream import route
from ._kernels import Balance
from ._returns import ReturnedFlow
from ._routing import BedFlows, LakeStep, NodeFlows, Routed, Slopes, Supply
from ._stresses import HeadDependentFlow, SpecifiedFlow, Stresses
from ._waterways import RoutedFlow, Waterways

_PAST_THE_BED = 1e-3  # metres
_OVERSHOOT = 1e-4  # metres
_UNDER_A_LAKE = ("recharge", "evapotranspiration", "seepage")
"""These act only on what is not under water."""


class _Shore(NamedTuple):
    """The `entries` of a term that lie in a lake's columns. Each of the lakes' `beds` covers one, by its `place`."""

    cells: IntArray  # of the whole term
    entries: IntArray
    beds: IntArray
    place: IntArray


class SurfaceWaterState(NamedTuple):
    """The streams and lakes at the end of a step."""

    nodes: NodeFlows
    beds: BedFlows
    supply: Supply


def mean_flows(opening: SurfaceWaterState, closing: SurfaceWaterState) -> SurfaceWaterState:
    """Over a Crank-Nicolson step. The stages and the volumes stay those of its end."""
    nodes = NodeFlows(*((old + new) / 2 for old, new in zip(opening.nodes, closing.nodes)))
    beds = BedFlows(*((old + new) / 2 for old, new in zip(opening.beds, closing.beds)))
    return SurfaceWaterState(
        nodes._replace(stage=closing.nodes.stage, volume=closing.nodes.volume), beds, closing.supply
    )


def routed_flow(stresses: Stresses) -> RoutedFlow | None:
    return next((stress for stress in stresses.values() if isinstance(stress, RoutedFlow)), None)


class SurfaceWaterBalance:
    """`found` is that of the last `add_to`."""

    def __init__(self, routed: RoutedFlow, plane: int) -> None:
        self.waterways: Waterways = routed.waterways
        self.supply, self.step, self._plane = routed.supply, routed.waterways.held_at(np.nan), plane
        nodes, beds, links = map(len, (self.waterways.nodes.order, self.waterways.node_of, routed.supply.link_rate))
        outlets = self.waterways.outlets
        self.found = Routed(
            NodeFlows(*np.zeros((len(NodeFlows._fields), nodes))),
            BedFlows(np.zeros(beds), np.zeros(beds), np.zeros(links), np.zeros(outlets)),
            Slopes(*np.zeros((5, beds)), *np.zeros((6, nodes)), np.zeros(links), np.zeros(outlets)),  # type: ignore[call-arg]
        )
        self.found.nodes.stage[:] = -np.inf
        self.is_exact = False
        """Whether `coupling` has the true derivatives, as sensitivities need, or those that steer Newton's method."""
        water, self._given_inflow = self.waterways.water, routed.supply.inflow
        self.returned = (
            None if water.returns is None else ReturnedFlow(water.returns, self.waterways.returning_cells, water.nodes)
        )
        self._shores: dict[str, _Shore] = {}
        self._covered: list[tuple[IntArray, IntArray, FloatArray]] = []

    def set(self, routed: RoutedFlow, step: LakeStep | None) -> None:
        self.supply, self.step = routed.supply, self.waterways.held_at(np.nan) if step is None else step
        self._given_inflow = routed.supply.inflow

    @property
    def stages(self) -> FloatArray:
        """The lakes', as a view."""
        return self.found.nodes.stage[self.waterways.reaches :]

    def state(self) -> SurfaceWaterState:
        nodes, beds, _ = self.found
        return SurfaceWaterState(NodeFlows(*map(np.copy, nodes)), BedFlows(*map(np.copy, beds)), self.supply)

    def overshoots(self, opening: SurfaceWaterState) -> bool:
        """Whether a Crank-Nicolson step took a lake below its bed, or past the stage at which it would rest."""
        nodes, lakes = self.found.nodes, np.s_[self.waterways.reaches :]
        first, last = opening.nodes.gain[lakes], nodes.gain[lakes]
        beyond = abs(self.stages - opening.nodes.stage[lakes]) * divide(abs(last), abs(first) + abs(last))
        return bool(nodes.unbalanced.any() or ((first * last < 0) & (beyond > _OVERSHOOT)).any())

    def add_to(self, balance: Balance, stresses: Stresses, flows: dict[str, FloatArray], head: FloatArray) -> None:
        """Call once the other boundaries are in `balance` and `flows`."""
        waterways, found = self.waterways, self.found
        if self.returned is not None:
            returned = self.returned.inflows(stresses, flows, self.supply.return_rate, head)
            self.supply = self.supply._replace(inflow=self._given_inflow + returned)
        self._route(head)
        if self.supply.lakes is not None and not self.is_exact:
            # A bank leaks more as it is wetted. Newton's method would follow that to where the bank is dry.
            np.maximum(banks := found.slopes.exchange_by_head[waterways.reaches :], 0.0, out=banks)
        _add(waterways.beds.cells, found.beds.exchange, found.slopes.exchange_by_head, balance)
        self._covered = []
        for term, stress in stresses.items():
            if isinstance(stress, RoutedFlow):
                flows[term] = found.beds.exchange[stress.beds]
            elif term in _UNDER_A_LAKE and len(self.stages) and isinstance(stress, (SpecifiedFlow, HeadDependentFlow)):
                self._cover(self._shore(term, stress.cells), stress, flows[term], balance, head)

    def _route(self, head: FloatArray) -> None:
        route(self.waterways.nodes, self.waterways.beds, self.supply, self.step, head, self.found)

    def _shore(self, term: str, cells: IntArray) -> _Shore:
        if (shore := self._shores.get(term)) is None or shore.cells is not cells:
            shore = self._shores[term] = self._new_shore(term, cells)
        return shore

    def _new_shore(self, term: str, cells: IntArray) -> _Shore:
        if self.waterways.lake_rules is not None:
            entries = np.flatnonzero((floors := self.waterways.floors_over(term, cells)) >= 0)
            return _Shore(cells, entries, floors[entries], np.arange(len(entries)))
        columns, covering = cells % self._plane, np.flatnonzero(self.waterways.node_of >= self.waterways.reaches)
        order, of_beds = np.argsort(columns, kind="stable"), self.waterways.columns[covering]
        first, last = (np.searchsorted(columns[order], of_beds, side) for side in ("left", "right"))
        bed, number = ranges(last - first)
        beds, (entries, place) = covering[bed], np.unique(order[first[bed] + number], return_inverse=True)
        return _Shore(cells, entries, beds, place)

    def _cover(
        self, shore: _Shore, stress: SpecifiedFlow | HeadDependentFlow, flow: FloatArray, balance: Balance,
        head: FloatArray,
    ) -> None:  # fmt: skip
        entries, cells, share = shore.entries, stress.cells[shore.entries], self.waterways.share_of_column[shore.beds]
        wet = np.minimum(sum_by(shore.place, share * self.found.beds.wet[shore.beds], len(entries)), 1.0)
        whole: FloatArray = flow[entries]
        slope: FloatArray = np.zeros(len(entries))
        if isinstance(stress, HeadDependentFlow):
            responds = (stress.low[entries] <= head[cells]) & (head[cells] <= stress.high[entries])
            slope = stress.conductance[entries] * responds
        elif stress.floor is None:
            whole = stress.rate[entries]
        flow[entries] = whole * (1 - wet)
        _add(cells, -whole * wet, -slope * wet, balance)
        self._covered.append((cells[shore.place], shore.beds, whole[shore.place] * share))

    def limit(self, head: FloatArray, change: FloatArray) -> None:
        """A head that rises to a bed stops where that begins to respond, as Newton's step knew nothing of it."""
        waterways, found, reaches = self.waterways, self.found, self.waterways.reaches
        cells, conductance, _, base, _ = waterways.beds
        responds_at = base.copy()
        if (channels := self.supply.channels) is not None:
            conductance = np.append(conductance[:reaches] * channels.conductance, conductance[reaches:])
            responds_at[:reaches] += channels.base_rise
        emptied = found.nodes.stage[:reaches] - divide(found.beds.exchange[:reaches], conductance[:reaches])
        np.maximum(responds_at[:reaches], emptied, out=responds_at[:reaches])
        idle = np.flatnonzero((found.slopes.exchange_by_head == 0) & (conductance > 0))
        if channels is not None:  # A channel that has no perimeter when dry may stay so under a head above its bed.
            idle = idle[(idle >= reaches) | (head[cells[idle]] < responds_at[idle] + _PAST_THE_BED / 2)]
        if self.supply.lakes is not None:  # Nor need a lake's bank respond to a head above its base.
            idle = idle[(idle < reaches) | (head[cells[idle]] < base[idle])]
        room = np.maximum(responds_at[idle] - head[cells[idle]], 0.0) + _PAST_THE_BED
        np.minimum.at(change, cells[idle], room)

    def coupling(self, sideways_conductance: FloatArray) -> Coupling:
        """How a change of head moves the nodes' unknowns, and how these change what the cells receive."""
        from scipy.sparse import csc_matrix, csr_matrix

        waterways, slopes = self.waterways, self.found.slopes
        cells, node_of, is_reach = waterways.beds.cells, waterways.node_of, waterways.node_of < waterways.reaches
        count, size = len(slopes.loss), len(sideways_conductance)
        source, target = waterways.link_source, waterways.nodes.link_target
        passed_on = csr_matrix((slopes.link_by_outflow * slopes.by_received[target], (target, source)), (count, count))
        taken = slopes.exchange_by_head * np.where(is_reach, 1.0, slopes.by_received[node_of])
        of_lakes, of_reaches = (
            csr_matrix((values[chosen], (node_of[chosen], cells[chosen])), (count, size))
            for values, chosen in ((taken, ~is_reach), (slopes.outflow_by_head[node_of], is_reach))
        )
        from_cells = of_lakes + passed_on @ of_reaches
        if self.returned is not None:
            from_cells += csr_matrix(self.returned.by_head(size).multiply(slopes.by_received[:, None]))
        tied = np.flatnonzero((taken > 0) & (slopes.exchange > 0) & ~is_reach)
        drawn = sum_by(node_of[tied], taken[tied], count)
        beside = sum_by(node_of, sideways_conductance[cells], count) / np.maximum(np.diff(waterways.nodes.first_bed), 1)
        loss, wets = self._stable_slopes(np.minimum(drawn, beside), drawn)
        parts = [(cells, node_of, slopes.exchange)]
        parts += [
            (at, node_of[beds], -flow * slopes.wet[beds] * wets[node_of[beds]]) for at, beds, flow in self._covered
        ]
        rows, columns, values = map(np.concatenate, zip(*parts))
        own = csr_matrix((loss, (np.arange(count), np.arange(count))), (count, count))
        return Coupling(
            csc_matrix((values, (rows, columns)), (size, count)),
            from_cells,
            own - passed_on.multiply(slopes.outflow[None, :]),
            waterways.nodes.order,
            csr_matrix((taken[tied], (node_of[tied], cells[tied])), (count, size)),
            np.where(drawn > 0, (loss - drawn + beside) / loss, 1.0),
        )

    def _stable_slopes(self, hold: FloatArray, drawn: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The nodes' own slopes, and 1 where they include the wetting of the shore.

        Rain on a shore that is just being wetted raises the lake further. Where that outweighs the `hold` that the
        aquifer has on it, Newton's method would head for a state that cannot last, so the wetting is left out.
        """
        waterways, slopes, count = self.waterways, self.found.slopes, len(hold)
        if self.is_exact:
            return np.where((slopes.loss != 0) & (slopes.by_received > 0), slopes.loss, 1.0), np.ones(count)
        rain = np.append(np.zeros(waterways.reaches), self.supply.precipitation - self.supply.evaporation)
        by_rain = rain * slopes.area
        rising = by_rain.copy()
        for _, beds, flow in self._covered:
            rising -= sum_by(waterways.node_of[beds], flow * slopes.wet[beds], count)
        wets = (rising <= 0.3 * (slopes.loss + by_rain - drawn + hold)) & (slopes.loss > 0)
        loss = np.where(wets, slopes.loss, slopes.loss + np.maximum(by_rain, 0.0))
        return np.where((loss > 0) & (slopes.by_received > 0), loss, 1.0), wets.astype(float)


@kernel
def _add(cells: IntArray, flow: FloatArray, slope: FloatArray, balance: Balance) -> None:
    for entry in range(len(cells)):
        balance.residual[cells[entry]] += flow[entry]
        balance.head_coefficient[cells[entry]] += slope[entry]
