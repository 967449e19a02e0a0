"""The streams and lakes in a nest, which are routed again with its heads.

Each piece of a reach in a fine cell is a reach of its own, so a stream can run dry anywhere. What enters from beyond
the nest is the model's. A lake that reaches beyond it keeps the model's stage. One within it keeps the model's balance
and finds its own stage, as a pond that was held would feed a well without limit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..flow._routing import Channels, LakeRules, LakeStep, Supply
from ..flow._waterways import RoutedFlow, Waterways
from ..model.boundaries import ROUTED, Boundary
from ..model.flow_model import Model
from ..model.grid import Grid
from ..model.surface_water import RECTANGLE, UP_TO, WETTING_DEPTH, Lakes, Links, Rates, Reaches, SurfaceWater
from ..tracking._model_field import ModelField
from ._aquifer import NestAquifer
from ._entries import NO_ENTRIES, NestEntries

_WITHIN = 0.9  # of a lake's area
_NEARLY_DRY = 0.1  # of a cell's thickness
_OUT_OF_REACH = 1e4  # metres


class Routing(NamedTuple):
    """What a nest's equations need of its streams and lakes in one period."""

    stresses: dict[str, RoutedFlow]
    lakes: LakeStep


class NestWater:
    """Its nodes are the streams' entries, then one that takes all that leaves the nest, then the lakes.

    `entries` are by kind. No water passes in the `held` cells.
    """

    def __init__(
        self, flow: ModelField, whole: Waterways, aquifer: NestAquifer, entries: dict[str, NestEntries], held: IntArray
    ) -> None:
        self._flow, self._whole, self._aquifer, placed = flow, whole, aquifer, flow.replay.builder.placed
        self._entries = {kind: entries.get(kind, NO_ENTRIES) for kind in ROUTED}
        self._beds = {
            kind: whole.bed_of[kind][placed[kind].entries[one.entry]] if len(one.entry) else one.entry
            for kind, one in self._entries.items()
        }
        """By kind, the model's bed that each entry is a part of."""
        self._is_free = {kind: ~np.isin(one.cell, held) for kind, one in self._entries.items()}
        reach, lake_beds = self._beds["streams"], np.unique(self._beds["lakes"])
        self._lakes, self._lake = np.unique(whole.node_of[self._beds["lakes"]], return_inverse=True)
        area, count = whole.beds.area, whole.water.nodes
        inside, total = sum_by(whole.node_of[lake_beds], area[lake_beds], count), sum_by(whole.node_of, area, count)
        self._is_within = (inside >= _WITHIN * total)[self._lakes]

        # For each of the model's nodes, the nest's that its water enters and leaves by.
        outlet = len(reach)
        self._first, last = np.full(count, outlet), np.full(count, -1)
        self._first[reach[::-1]], last[reach] = np.arange(outlet)[::-1], np.arange(outlet)
        within = self._lakes[self._is_within]
        self._first[within] = last[within] = outlet + 1 + np.flatnonzero(self._is_within)
        self._is_own_link: BoolArray = (last[whole.link_source] >= 0) & (whole.nodes.link_outlet < 0)
        along, own = np.flatnonzero(reach[:-1] == reach[1:]), self._is_own_link
        self._along = np.full(len(along), np.nan)
        links = Links(
            np.concatenate([along, last[whole.link_source[own]]]),
            np.concatenate([along + 1, self._first[whole.nodes.link_target[own]]]),
            np.concatenate([np.ones(len(along)), whole.nodes.link_share[own]]),
            Rates.constant(np.zeros(len(along) + own.sum())),
            rule=np.concatenate([np.full(len(along), UP_TO), whole.nodes.link_rule[own]]),
        )
        self._waterways = self._laid_out(links)

    def _laid_out(self, links: Links) -> Waterways:
        """By way of a model that has the nest's shape, and nothing but these beds."""
        whole, shape, reach = self._whole, self._aquifer.grid.shape, self._beds["streams"]
        given, lake = whole.water.reaches, self._lakes - whole.reaches
        length, width, slope, roughness = (
            np.append(one[reach], 1.0) for one in (given.length, given.width, given.slope, given.roughness)
        )
        reaches = Reaches(length, width, slope, roughness, Rates.constant(0 * length))
        none, weirs = Rates.constant(np.zeros(len(lake))), whole.water.lakes
        details = weirs.details and weirs.details.of(whole.lake_entries[self._beds["lakes"] - whole.reaches], lake)
        lakes = Lakes(
            np.zeros(len(self._lake)), none, none, none, none.value, weirs.outlet_level[lake], weirs.outlet_width[lake],
            details,
        )  # fmt: skip
        cells = [np.append(self._entries["streams"].cell, 0), self._entries["lakes"].cell]
        cells = [np.stack(np.unravel_index(one, shape), axis=1) for one in cells]
        boundaries = [
            Boundary("streams", cells[0], 0.0, 0.0, feature=0),
            Boundary("lakes", cells[1], whole.beds.top[self._beds["lakes"]], 0.0, feature=self._lake),
        ]
        model = Model(Grid(*shape[1:], 1.0, 1.0), 1.0, 1.0, -np.arange(shape[0]), boundaries=boundaries)
        return Waterways(model, SurfaceWater(reaches, lakes, links), self._aquifer.active.ravel(), None)

    def routing(self, period: int, shares: dict[str, FloatArray], water: FloatArray) -> Routing:
        """From each entry's share of its bed, by kind, and the thickness of the water in the model's cells."""
        waterways, whole = self._waterways, self._whole.beds
        conductance, top, base, area = np.zeros((4, len(waterways.node_of)))
        own = {kind: waterways.bed_of[kind][: len(beds)] for kind, beds in self._beds.items()}
        for kind, share in shares.items():
            beds, rise = self._beds[kind], self._rise(period, water) if kind == "streams" else 0.0
            conductance[own[kind]] = whole.conductance[beds] * share * self._is_free[kind]
            top[own[kind]], base[own[kind]] = whole.top[beds] + rise, whole.base[beds] + rise
            area[own[kind]] = whole.area[beds] * share
        waterways.beds = beds_now = waterways.beds._replace(conductance=conductance, top=top, base=base, area=area)
        supply = self._supply(period, shares)
        stresses = {
            kind: RoutedFlow(beds_now.cells[own[kind]], top[own[kind]], base[own[kind]], own[kind], waterways, supply)
            for kind in shares
        }
        return Routing(stresses, self._lake_step(period))

    def _rise(self, period: int, water: FloatArray) -> FloatArray:
        """Of the streams' entries above their reaches.

        A dry cell would pass a stream's loss down through the fine cells under the line alone, and so hold it back. A
        bed that is above the head in such a cell is lifted to where no head can reach it.
        """
        aquifer, beds, reach, entries = self._aquifer, self._whole.beds, self._beds["streams"], self._entries["streams"]
        is_dry = (water < _NEARLY_DRY * aquifer.full).ravel()[aquifer.parent_of(entries.cell)]
        is_perched = is_dry & (self._flow.heads[period][beds.cells[reach]] < beds.base[reach])
        return entries.rise + _OUT_OF_REACH * is_perched

    def _supply(self, period: int, shares: dict[str, FloatArray]) -> Supply:
        whole, waterways, flow, own = self._whole, self._waterways, self._flow, self._is_own_link
        given, found = flow.supplies[period], flow.surface_water
        link_flow, target, count = found.link_flow[period], whole.nodes.link_target, whole.water.nodes
        inflow: FloatArray = given.inflow + sum_by(target[~own], link_flow[~own], count)
        if "lakes" in shares:
            exchange = flow.flows["lakes"][period][self._entries["lakes"].entry] * shares["lakes"]
            lost = sum_by(self._lake, exchange) + found.outflow[period][self._lakes]
            inflow[self._lakes] = lost - sum_by(target[own], link_flow[own], count)[self._lakes]
        inflow = sum_by(self._first, inflow, waterways.water.nodes)
        inflow[waterways.reaches - 1] = 0.0
        rates, none = np.concatenate([self._along, given.link_rate[own]]), np.zeros(len(self._lakes))
        return Supply(
            inflow,
            rates[waterways.by_source],
            none,
            none,
            self._channels(given.channels, shares),
            self._rules(given.lakes),
        )

    def _rules(self, whole: LakeRules | None) -> LakeRules | None:
        if whole is None or (own := self._waterways.lake_rules) is None:
            return None
        lake = self._lakes - self._whole.reaches
        of_outlets = {name: getattr(whole, name) for name in ("invert", "factor", "rate", "rating")}
        return own._replace(status=whole.status[lake], held=whole.held[lake], **of_outlets)

    def _channels(self, whole: Channels | None, shares: dict[str, FloatArray]) -> Channels | None:
        """Each piece has its share of what enters along its reach."""
        if whole is None:
            return None
        reach, share = self._beds["streams"], np.append(shares.get("streams", np.zeros(0)), 0.0)
        of_outlet = {"rule": RECTANGLE, "conveyance": 1.0}
        pieces = {
            name: np.append(values[reach], of_outlet.get(name, 0.0))
            for name, values in whole._asdict().items()
            if name not in ("first_row", "profile_rows")
        }
        pieces.update(lateral=pieces["lateral"] * share, on_surface=pieces["on_surface"] * share)
        return Channels(**pieces, first_row=whole.first_row, profile_rows=whole.profile_rows)

    def _lake_step(self, period: int) -> LakeStep:
        """What a lake within the nest loses beyond the model's is taken from its store, over the whole run."""
        waterways, schedule = self._waterways, self._flow.model.schedule
        stages = self._flow.surface_water.stage[period][self._lakes]
        leaks = sum_by(waterways.node_of, waterways.beds.conductance)[waterways.reaches :] > 0
        is_free = self._is_within & leaks & (stages > waterways.nodes.lowest + WETTING_DEPTH)
        step = waterways.filling_from(stages, 1 / schedule.duration if schedule else 0.0)
        replay, number = self._flow.replay, self._flow.steps[period]
        if waterways.lake_rules is not None and replay.per_time(number):
            before = self._whole.levelled(replay.lake_stages[number - 1])
            step = step._replace(before=before[self._lakes - self._whole.reaches])
        return step._replace(held=np.where(is_free, np.nan, stages))

    def land_shares(self, period: int) -> FloatArray:
        """Each fine cell's share of the part of its parent that is not under water."""
        aquifer, entries, beds, area = (
            self._aquifer,
            self._entries["lakes"],
            self._beds["lakes"],
            self._aquifer.grid.area,
        )
        if not len(beds):
            return aquifer.share
        share = divide(entries.share, sum_by(entries.entry, entries.share)[entries.entry])
        covered = share * self._whole.share_of_column[beds] * self._flow.surface_water.wet[period][beds]
        covered = sum_by(entries.cell % area.size, covered / aquifer.share.ravel()[entries.cell], area.size)
        land = np.where(covered < 1 - 1e-6, 1 - covered, 0.0).reshape(area.shape) * area
        total = sum_by(aquifer.parent.ravel(), np.tile(land.ravel(), len(aquifer.parent)), aquifer.cells.size)
        return np.where(aquifer.refined(total) > 0, divide(land, aquifer.refined(total)), aquifer.share)
