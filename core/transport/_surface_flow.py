"""The water of streams and lakes during one flow, as a solute meets it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray, divide, sum_by
from ..flow._surface_water import SurfaceWaterState
from ..flow._waterways import Waterways
from ._mixing import Exchange, Mixing

_LEAST_DEPTH = 1e-9  # m over a lake's whole bed, so that even a dry lake has a concentration
_QUICKEST = 0.01  # days: a lake that is flushed sooner passes its solute on as a reach does


class SurfaceFlow(NamedTuple):
    """The flows are by node, in m³/d, and each leaves at that node's concentration but for `inflow`."""

    mixing: Mixing
    inflow: FloatArray
    outflow: FloatArray  # at a reach's end, or over a weir
    leaving: FloatArray  # the part of that which leaves the model
    withdrawn: FloatArray
    evaporated: FloatArray  # with its heat
    concentrates: bool  # whether evaporation can make a lake richer than all that enters it

    def bed_cells(self) -> IntArray:
        return np.concatenate([self.mixing.gaining.cells, self.mixing.losing.cells])

    def flushing_time(self) -> float:
        """Of the quickest lake."""
        mixing = self.mixing
        lakes = mixing.passing[len(mixing.passing) - len(mixing.volume) :]
        rates = lakes / np.maximum(mixing.volume, mixing.least_volume) + mixing.decay
        return max(1 / float(rates.max()), _QUICKEST) if rates.any() else math.inf


def _no_surface_flow() -> SurfaceFlow:
    none, nowhere = np.zeros(0), np.zeros(0, np.int64)
    beds = Exchange(nowhere, nowhere, nowhere, none)
    mixing = Mixing(nowhere, nowhere, nowhere, none, none, beds, beds, 0.0, none, none, none, none)
    return SurfaceFlow(mixing, none, none, none, none, none, concentrates=False)


NO_SURFACE_FLOW = _no_surface_flow()


class Channels:
    """A lake's solute decays as that in the cells under it does. Evaporation leaves it behind, but takes `heat`."""

    def __init__(self, waterways: Waterways, decay: FloatArray, *, heat: bool) -> None:
        self.waterways, self._heat = waterways, heat
        beds, count = np.s_[waterways.reaches :], len(waterways.nodes.lowest)
        lake, area = waterways.node_of[beds] - waterways.reaches, waterways.beds.area[beds]
        whole = np.maximum(sum_by(lake, area, count), 1.0)
        self._decay = sum_by(lake, area * decay[waterways.beds.cells[beds]], count) / whole
        self._least_volume = _LEAST_DEPTH * whole

    def flow(self, water: SurfaceWaterState, start: float, filling_days: float) -> SurfaceFlow:
        """`water` is that of a step of `filling_days`, which are 0 if the lakes stand still."""
        waterways, flows, lakes = self.waterways, water.nodes, np.s_[self.waterways.reaches :]
        nodes, source, count = waterways.nodes, waterways.link_source, len(water.nodes.outflow)
        gaining, losing = (self._exchange(sign * water.beds.exchange) for sign in (-1, 1))
        inflow, withdrawn = np.maximum(flows.supplied, 0.0), np.maximum(-flows.supplied, 0.0)
        # A reach's withdrawal is of the water from above, and a lake's of its own.
        taken = np.minimum(divide(withdrawn, flows.received), 1.0)
        taken[lakes], withdrawn[: waterways.reaches] = 0.0, 0.0
        link_flow = water.beds.link_flow * (1 - taken[nodes.link_target])
        evaporated = np.zeros(count)
        if self._heat:
            evaporated[lakes] = np.maximum(water.supply.evaporation, 0.0) * flows.area[lakes]
        passing = sum_by(nodes.link_target, link_flow, count) + inflow + sum_by(gaining.nodes, gaining.flow, count)
        passing[lakes] = (flows.outflow + withdrawn + evaporated + sum_by(losing.nodes, losing.flow, count))[lakes]
        after = np.maximum(flows.volume[lakes], self._least_volume)
        before = np.maximum(after - filling_days * flows.gain[lakes], self._least_volume)
        mixing = Mixing(
            nodes.order, nodes.first_link, nodes.link_target, link_flow, passing, gaining, losing, float(start), before,
            (after - before) / (filling_days or 1.0), self._least_volume, self._decay,
        )  # fmt: skip
        return SurfaceFlow(
            mixing, inflow, flows.outflow, np.maximum(flows.outflow - sum_by(source, water.beds.link_flow, count), 0.0),
            withdrawn + sum_by(source, water.beds.link_flow - link_flow, count), evaporated,
            not self._heat and bool((water.supply.evaporation > water.supply.precipitation).any()),
        )  # fmt: skip

    def _exchange(self, flow: FloatArray) -> Exchange:
        beds = np.flatnonzero(flow > 0)
        nodes, cells = self.waterways.node_of[beds], self.waterways.beds.cells[beds]
        return Exchange(beds.astype(np.int64), nodes.astype(np.int64), cells.astype(np.int64), flow[beds])
