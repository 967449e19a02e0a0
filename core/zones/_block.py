"""Solves the flow in a nest again, from the model's flows through its sides.

Each fine cell has its share by area of what its parent gains from recharge, storage and the boundaries that were given
as cells. Wells, fixed heads and drawn features move to their true positions, where the flow to a river, a drain or a
general head follows the nest's own heads. Streams and lakes are routed again, and no recharge falls on open water.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, neighbours, sum_by
from ..flow._equations import Equations
from ..flow._stresses import SURFACE_TERMS, HeadDependentFlow, SpecifiedFlow, SpecifiedHead, Stresses
from ..flow._waterways import RoutedFlow
from ..model.boundaries import ROUTED
from ..model.shapes import POINT
from ..tracking._field import fill_rates, open_to_the_top, pore_volumes
from ..tracking._model_field import ModelField
from ..tracking._pollock import LEVEL, RECORD, SINK, SOURCE, WATER
from ._aquifer import NestAquifer
from ._cone import wet_shares
from ._entries import (
    NO_ENTRIES,
    HeldCentres,
    NestEntries,
    drawn_entries,
    drawn_fixed_heads,
    in_sublayers,
    joined,
    reach_entries,
    well_entries,
)
from ._heads import NestHeads
from ._lake_beds import lake_entries
from ._leakage import NestLeakage
from ._site import Site
from ._surface_water import NestWater, Routing

_ROUNDING = 1e-5  # of the records' single precision, with room to spare


class _Gains(NamedTuple):
    """What cells gain through their tops, and what sinks take and sources add within them, in m³/d."""

    at_top: FloatArray
    taken: FloatArray
    added: FloatArray

    def add(self, cells: IntArray, flow: FloatArray, on_top: BoolArray, sign: int = 1) -> None:
        for total, values in zip(self, (flow * on_top, np.maximum(-flow, 0) * ~on_top, np.maximum(flow, 0) * ~on_top)):
            np.add.at(total.reshape(-1), cells, sign * values)


class _Moved(NamedTuple):
    """A boundary's entries in the nest in one period. What follows the head has no set `flow`."""

    entries: NestEntries
    on_top: BoolArray
    share: FloatArray
    flow: FloatArray
    stress: HeadDependentFlow | None = None


class Block:
    """`places` are those of the wells' entries. Without a `site`, only they move."""

    def __init__(self, flow: ModelField, aquifer: NestAquifer, site: Site | None, places: FloatArray) -> None:
        self._flow, self.aquifer, self.grid, self._placed = flow, aquifer, aquifer.grid, flow.replay.builder.placed
        self._drawn = drawn = site.boundaries if site else {}
        found = {
            kind: (drawn_fixed_heads if kind == "fixed_heads" else drawn_entries)(aquifer, self._placed[kind], one)
            for kind, one in drawn.items()
            if kind != "lakes"
        }
        if "lakes" in drawn:
            found["lakes"] = lake_entries(aquifer, self._placed["lakes"], drawn["lakes"], flow.model.grid)
        if site and site.reaches:
            found["streams"] = reach_entries(aquifer, self._placed["streams"], site.reaches)
        found["wells"] = well_entries(aquifer, self._placed["wells"], places, found.get("wells", NO_ENTRIES))
        fixed, self._centres = found.pop("fixed_heads", NO_ENTRIES), None
        if "fixed_heads" in self._placed:
            self._centres = HeldCentres(flow, aquifer, self._placed["fixed_heads"], fixed)
        held = joined(fixed, self._centres.entries if self._centres else NO_ENTRIES)
        self._drawn_rise, self._entry_of_held = fixed.rise, held.entry
        held = in_sublayers(aquifer, held._replace(entry=np.arange(len(held.entry))))
        held = held.only(np.unique(held.cell, return_index=True)[1])
        self._held = held.only(aquifer.active.ravel()[held.cell])
        self.entries = {kind: in_sublayers(aquifer, one) for kind, one in found.items() if len(one.entry)}
        self._is_fixed = np.isin(aquifer.cells, flow.replay.equations.fixed_cells)
        self._heads, self._water = NestHeads(flow, aquifer), None
        routed = {kind: one for kind, one in self.entries.items() if kind in ROUTED}
        if routed and (waterways := flow.replay.builder.waterways):
            self._water = NestWater(flow, waterways, aquifer, routed, self._held.cell)
        self.leakage = NestLeakage(self.grid, routed, len(flow.steps))

    @property
    def held_cells(self) -> IntArray:
        return self._held.cell

    def fill(self, fine: FloatArray, period: int) -> FloatArray:
        """Writes the tracker's records of the fine cells. Returns what each of the wells' `entries` takes out."""
        flow, aquifer, grid = self._flow, self.aquifer, self.grid
        records = flow.field.records[period].reshape(*flow.model.shape, RECORD)[grid.window]
        water = records[..., WATER].astype(float)
        volume = pore_volumes(water, flow.pore_area[grid.window])
        through = records[..., :6] * volume[..., None]
        thickness = aquifer.refined(water) * grid.sizes[0]
        level = aquifer.refined(records[..., LEVEL] + water) - aquifer.refined(water) * self._depths_of_bases()
        is_open = open_to_the_top(water).ravel()
        moved = {kind: self._moved(kind, period, is_open, level, thickness) for kind in self.entries}
        gains, inflow = self._left_in_cells(records, volume, through, period, moved)
        faces = self._sides(through, inflow)
        self._heads.begin(period, water, through[..., 1])
        shares = {kind: one.share for kind, one in moved.items() if kind in ROUTED}
        routing = self._water.routing(period, shares, water) if self._water else None
        equations = self._solve(inflow, moved, period, routing)

        is_held = np.zeros(grid.shape, bool)
        is_held.ravel()[self._held.cell] = True
        for axis, solved in enumerate(equations.faces):
            inner = (slice(None),) * axis + (slice(1, -1),)
            free = ~np.logical_and(*neighbours(is_held, axis))
            faces[axis][inner] = neighbours(solved.reshape(grid.shape), axis)[0] * free
        self._add_moved(gains, moved, equations.flows, period)
        fine_volume = pore_volumes(aquifer.refined(water), aquifer.pore_area) * grid.sizes[0]
        if flow.model.unconfined:
            fine_volume *= wet_shares(flow.model, aquifer, water, moved["wells"].entries, -moved["wells"].flow)
        fill_rates(fine, fine_volume, faces, gains.at_top)
        fine[:, SINK], fine[:, SOURCE] = (gains.taken / fine_volume).ravel(), (gains.added / fine_volume).ravel()
        fine[:, LEVEL], fine[:, WATER] = level.ravel(), thickness.ravel()
        if len(held := self._held.cell):
            gain = fine[held, 1:6:2].sum(axis=1) - fine[held, 0:6:2].sum(axis=1) + fine[held, SINK]
            gain *= fine_volume.ravel()[held]
            least = 1e-9 * abs(gain).max()
            fine[held[gain < -least], SINK] = fine[held[gain > least], SOURCE] = np.inf
        return -moved["wells"].flow

    def _add_moved(self, gains: _Gains, moved: dict[str, _Moved], solved: dict[str, FloatArray], period: int) -> None:
        entering = np.maximum(gains.at_top, 0.0).ravel()
        for kind, one in moved.items():
            own = one.flow + solved.get(kind, 0.0)
            gains.add(one.entries.cell, own, one.on_top)
            np.add.at(entering, one.entries.cell, np.maximum(own, 0.0) * one.on_top)
        for kind in self.leakage.entries:
            cells, on_top = moved[kind].entries.cell, moved[kind].on_top
            total = np.where(on_top, entering[cells], gains.added.ravel()[cells])
            self.leakage.keep(period, kind, solved[kind], total, on_top)

    def _depths_of_bases(self) -> FloatArray:
        return (self.grid.edges[0][1:] - self.grid.parents[0])[:, None, None]

    def _moved(self, kind: str, period: int, is_open: BoolArray, level: FloatArray, thickness: FloatArray) -> _Moved:
        entries, placed, grid = self.entries[kind], self._placed[kind], self.grid
        sublayer, entry = entries.cell // grid.area.size, entries.entry
        on_top = is_open[self.aquifer.parent_of(entries.cell)] & (kind in SURFACE_TERMS)
        weight = np.where(on_top, grid.edges[0][sublayer] % 1 == 0, grid.sizes[0].ravel()[sublayer])
        if kind == "wells" and grid.shape[0] > self._flow.model.shape[0]:
            base, height, screen = level.ravel()[entries.cell], thickness.ravel()[entries.cell], placed.layering
            wet = np.fmin(screen.screen_top[entry], base + height) - np.fmax(screen.screen_bottom[entry], base)
            wet = np.where(wet > 1e-3 * height, wet, 0.0)
            weight = np.where(sum_by(entry, wet)[entry] > 0, wet, weight)
        share = divide(entries.share * weight, sum_by(entry, entries.share * weight)[entry])
        flow, stress = self._flow.flows[kind][period][entry] * share, self._flow.stresses[period][kind]
        if not isinstance(stress, HeadDependentFlow):
            return _Moved(entries, on_top, share, 0 * flow if isinstance(stress, RoutedFlow) else flow)
        # A point's conductance is meant for the head of a whole cell, so it keeps its flow.
        follows = self._drawn[kind].dimensions[placed.boundary.feature[placed.entries[entry]]] != POINT
        follows &= self._flow.heads[period][placed.cells[entry]] > stress.low[entry]
        levels = (values[entry] + entries.rise for values in (stress.level, stress.low, stress.high))
        fine = HeadDependentFlow(entries.cell, stress.conductance[entry] * share * follows, *levels)
        return _Moved(entries, on_top, share, flow * ~follows, fine)

    def _left_in_cells(
        self, records: FloatArray, volume: FloatArray, through: FloatArray, period: int, moved: dict[str, _Moved]
    ) -> tuple[_Gains, FloatArray]:
        """The fine cells' shares of the flows that do not move, and their net inflow from those."""
        aquifer, grid = self.aquifer, self.grid
        # What passes a top face and not the bottom face above it is a boundary's, unless it is mere rounding.
        at_top = through[..., 0] - np.insert(through[:-1, ..., 1], 0, 0.0, axis=0)
        taken, added = (np.where(self._is_fixed, 0.0, records[..., part]) * volume for part in (SINK, SOURCE))
        gains, scales = _Gains(at_top, taken, added), (abs(through[..., 0]) + abs(at_top), taken.copy(), added.copy())
        within = (through[..., 1::2] - through[..., ::2]).sum(axis=-1)
        for kind, one in moved.items():
            entry, first = np.unique(one.entries.entry, return_index=True)
            parent, flow = aquifer.in_window(self._placed[kind].cells[entry]), self._flow.flows[kind][period][entry]
            gains.add(parent, flow, one.on_top[first], -1)
            np.add.at(within.reshape(-1), parent, -flow * ~one.on_top[first])
        for values, scale in zip(gains, scales):
            values[(abs(values) <= _ROUNDING * scale) | self._is_fixed] = 0.0
        within[self._is_fixed] = 0.0
        land = self._water.land_shares(period) if self._water else aquifer.share
        of_top, of_volume = land * (grid.edges[0][:-1] % 1 == 0)[:, None, None], aquifer.share * grid.sizes[0]
        fine = _Gains(*(aquifer.refined(one) * share for one, share in zip(gains, (of_top, of_volume, of_volume))))
        return fine, fine.at_top + aquifer.refined(within) * of_volume

    def _sides(self, through: FloatArray, inflow: FloatArray) -> list[FloatArray]:
        """The fine faces by axis, with the flow `through` the nest's sides, which `inflow` gains."""
        aquifer, grid = self.aquifer, self.grid
        faces = [np.zeros(np.add(grid.shape, np.eye(3, dtype=int)[axis])) for axis in range(3)]
        for axis in (1, 2):
            for side, sign in ((0, 1), (-1, -1)):
                edge = (slice(None),) * axis + (side,)
                # None of a cell's flow enters beyond a wall.
                under = aquifer.under[edge][grid.parents[0]]
                weight = (aquifer.is_native[edge] + 1e-12) * np.ravel(grid.sizes[3 - axis]) * grid.sizes[0][:, 0]
                share = weight / sum_by(under.ravel(), weight.ravel())[under]
                faces[axis][edge] = through[..., 2 * axis - side].ravel()[under] * share
                inflow[edge] += sign * faces[axis][edge]
        return faces

    def _solve(self, inflow: FloatArray, moved: dict[str, _Moved], period: int, routing: Routing | None) -> Equations:
        heads, levels = self._flow.heads[period], np.zeros(0)
        stresses: Stresses = {kind: one.stress for kind, one in moved.items() if one.stress}
        for one in moved.values():
            np.add.at(inflow.reshape(-1), one.entries.cell, one.flow)
        stresses["inflow"] = SpecifiedFlow(np.arange(inflow.size), inflow.ravel())
        if self._centres and isinstance(fixed := self._flow.stresses[period]["fixed_heads"], SpecifiedHead):
            levels = fixed.head[self._entry_of_held] + np.concatenate([self._drawn_rise, self._centres.rise(heads)])
        return self._heads.solve(SpecifiedHead(self._held.cell, levels[self._held.entry]), stresses, routing)
