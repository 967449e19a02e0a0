"""Streams as SFR."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..arrays import FloatArray, divide
from ..flow._simulation import Simulation
from ..flow._surface_water import SurfaceWaterState
from ..flow._waterways import Waterways
from ..model.surface_water import EXCESS, FRACTION, LEAST_SLOPE, MOVED, THRESHOLD, UP_TO
from ..model.units import FLOW, LENGTH, SPEED
from ._channels import Channels
from ._packages import CLEARANCE, Package, PeriodBlocks, cell_ids, in_units, routing_options
from ._reach_settings import ReachSettings, WrittenBeds
from ._syntax import block, bound_name

_NO_SERIES = np.zeros(1)
_PRIORITIES = {UP_TO: "UPTO", THRESHOLD: "THRESHOLD", EXCESS: "EXCESS", FRACTION: "FRACTION"}
_IN_NO_CELL = "0 0 0"
_ADDED_REACH = "100 100 0.001 0 1 0 0.035"  # its length, width, slope, bed and roughness, none of which acts


class StreamPackage:
    """`altered` marks the reaches that act differently because SFR wants their bed above the cell's bottom."""

    def __init__(self, flow: Simulation, waterways: Waterways, channels: Channels) -> None:
        self._model, self._waterways, self._channels = flow.model, waterways, channels
        self._placed, self._periods = flow.builder.placed.get("streams"), PeriodBlocks()
        beds, own = waterways.beds, np.s_[: waterways.reaches]
        self._cells, top, self._own_base = beds.cells[own], beds.top[own], beds.base[own]
        self._in_cell = np.zeros(waterways.reaches, bool)
        if self._placed:
            self._in_cell[self._placed.entries] = True
        if (hydraulics := waterways.water.reaches.hydraulics) is not None:
            top, self._own_base = (
                top + hydraulics.rise.least(_NO_SERIES),
                self._own_base + hydraulics.base_rise.least(_NO_SERIES),
            )
        floor = np.where(self._in_cell, flow.geometry.bottom.ravel()[self._cells] + CLEARANCE, -np.inf)
        self._top = np.maximum(top, floor + CLEARANCE)
        self._base = np.clip(self._own_base, floor, self._top - CLEARANCE)
        self.altered = self._top > top + 3 * CLEARANCE
        self._fed = np.flatnonzero(waterways.water.reaches.inflow.may_be_positive())
        if (returns := waterways.water.returns) is not None:
            self._fed = np.union1d(self._fed, returns.links.target[returns.links.target < waterways.reaches])
        self.settings = ReachSettings(flow.model, waterways, WrittenBeds(self._top, self._base))
        counts: Counter[int] = Counter()
        self._diversion_numbers = []
        for diversion in channels.diversions:
            counts[diversion.source] += 1
            self._diversion_numbers.append(counts[diversion.source])
        self._diversions_from = counts

    def add(self, period: int, water: SurfaceWaterState, head: FloatArray) -> None:
        supply = water.supply
        self.altered |= np.maximum(head[self._cells], self._own_base) < self._base - 3 * CLEARANCE
        inflow, rate = in_units(self._model, supply.inflow, FLOW), self._rates(water)
        lines = [f"{reach + 1} INFLOW {max(inflow[reach], 0.0):.15g}" for reach in self._fed]
        for number, diversion in zip(self._diversion_numbers, self._channels.diversions):
            taken = -inflow[diversion.withdrawal] if diversion.link is None else rate[diversion.link]
            lines.append(f"{diversion.source + 1} DIVERSION {number} {max(taken, 0.0):.15g}")
        if supply.channels is not None:
            lines += self.settings.lines(supply.channels, water, head)
        self._periods.add(period, lines)

    def _rates(self, water: SurfaceWaterState) -> FloatArray:
        """Of the links. A mover's fraction becomes one of what the links before it have left, as a diversion's is."""
        nodes, source, rate = self._waterways.nodes, self._waterways.link_source, water.supply.link_rate
        taken = np.where(np.isnan(rate), 0.0, water.beds.link_flow)
        before = np.cumsum(taken) - taken
        outlet = nodes.link_outlet
        whole = np.where(outlet < 0, water.nodes.outflow[source], np.append(water.beds.outlet_flow, 0.0)[outlet])
        giver = source * (outlet.max(initial=0) + 2) + outlet
        left = whole - (before - before[np.searchsorted(giver, giver)])
        rate = np.where(nodes.link_rule == MOVED + FRACTION, np.clip(divide(taken, left), 0.0, 1.0), rate)
        return np.where(nodes.link_rule % MOVED == FRACTION, rate, in_units(self._model, rate, FLOW))

    def _priority(self, link: int | None) -> str:
        return _PRIORITIES[UP_TO if link is None else int(self._waterways.nodes.link_rule[link]) % MOVED]

    def package(self) -> Package:
        channels = self._channels
        neighbours: list[list[int]] = [[] for _ in channels.shares]
        for upper, lower in channels.joins:
            neighbours[upper].append(-lower - 1)
            neighbours[lower].append(upper + 1)
        described = self._reaches()
        described += [(f"{_IN_NO_CELL} {_ADDED_REACH}", "junction")] * (len(neighbours) - len(described))
        reaches = [
            f"{reach + 1} {bed} {len(neighbours[reach])} {share:.15g} {self._diversions_from[reach]} {name}"
            for reach, ((bed, name), share) in enumerate(zip(described, channels.shares))
        ]
        diversions = [
            f"{one.source + 1} {number} {one.target + 1} {self._priority(one.link)}"
            for number, one in zip(self._diversion_numbers, channels.diversions)
        ]
        text = block("OPTIONS", [*routing_options(self._model, "streams"), "MOVER" if channels.moves else ""])
        text += block("DIMENSIONS", [f"NREACHES {len(reaches)}"]) + block("PACKAGEDATA", reaches)
        text += block("CONNECTIONDATA", [" ".join(map(str, [n, *own])) for n, own in enumerate(neighbours, 1)])
        return Package("SFR", "streams", text + (block("DIVERSIONS", diversions) if diversions else ""), self._periods)

    def _reaches(self) -> list[tuple[str, str]]:
        """Each reach's columns from its cell to its roughness, and its name."""
        if self._placed is None:
            return []
        model, reaches, boundary = self._model, self._waterways.water.reaches, self._placed.boundary
        thickness = self._top - self._base
        bed_k = self._waterways.beds.conductance[: len(thickness)] * thickness / (reaches.length * reaches.width)
        length, width, top, thickness = (
            in_units(model, values, LENGTH) for values in (reaches.length, reaches.width, self._top, thickness)
        )
        slope = np.maximum(reaches.slope, LEAST_SLOPE)
        rows = np.column_stack([length, width, slope, top, thickness, in_units(model, bed_k, SPEED), reaches.roughness])
        places, names = (
            np.where(self._in_cell, cell_ids(model, self._cells), _IN_NO_CELL),
            [*map(bound_name, boundary.names)],
        )
        return [
            (" ".join([place, *(f"{value:.15g}" for value in row)]), names[feature])
            for place, row, feature in zip(places, rows.tolist(), boundary.feature)
        ]
