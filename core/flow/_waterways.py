"""A model's streams and lakes, laid out for routing, and what is given for them in each step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..model.boundaries import ROUTED
from ..model.flow_model import Model, flat_cells
from ..model.grid import sizes_at
from ..model.lake_details import ACTIVE
from ..model.surface_water import LEAST_SLOPE, UP_TO, Rates, SurfaceWater, downstream_order
from ._lake_rules import lake_rules, rules_at, sizes
from ._routing import Beds, Channels, LakeStep, Nodes, Supply
from ._sublakes import levelled

SECONDS = 86_400
WEIR = 2 / 3 * 0.61 * math.sqrt(2 * 9.80665) * SECONDS
"""A sharp-crested weir's m³/d for each metre of width, under a metre of water."""


class Waterways:
    """`bed_of` has, by kind, the bed of each of that boundary's entries, and `node_of` the node of each bed."""

    def __init__(self, model: Model, water: SurfaceWater, free: BoolArray, dry_at: FloatArray | None) -> None:
        """Only the `free` cells exchange water, and none gives any from below `dry_at`."""
        self.water, self.reaches, links = water, len(water.reaches.length), water.links
        found = [one for kind in ROUTED for one in model.boundaries if one.kind == kind]
        node_of = np.concatenate(
            [np.arange(self.reaches) if one.kind == "streams" else self.reaches + one.feature for one in found]
        )
        by_node = np.argsort(node_of, kind="stable")
        self.node_of: IntArray = node_of[by_node]
        self.bed_of: dict[str, IntArray] = dict(zip(ROUTED, np.split(np.argsort(by_node), [self.reaches])))
        cells = np.concatenate([flat_cells(model, one.cells) for one in found])[by_node]
        conductance, top, base = (
            np.concatenate([getattr(one, name) for one in found])[by_node] for name in ("conductance", "value", "bed")
        )
        area = np.concatenate([water.reaches.length * water.reaches.width, water.lakes.area])[by_node]
        base = base if dry_at is None else np.where(free[cells], np.maximum(base, dry_at[cells]), base)
        self.beds = Beds(cells, np.where(free[cells], conductance, 0.0), top, base, area)
        self.returning_cells = flat_cells(model, water.returns.cells) if water.returns else np.zeros(0, np.int64)
        self.columns: IntArray = cells % model.top.size
        self.share_of_column: FloatArray = area / np.multiply(*sizes_at(model.grid, cells))

        outlet = np.full(len(links.source), -1) if links.outlet is None else links.outlet
        rule = np.full(len(links.source), UP_TO) if links.rule is None else links.rule
        self.by_source: IntArray = np.lexsort((outlet, links.source))
        self.link_source: IntArray = links.source[self.by_source]
        self.lake_entries: IntArray = by_node[self.reaches :] - self.reaches
        self.outlets, self.lake_rules, self._plane = 0, None, model.top.size
        self._passes_dry_cells = model._formulation is not None and model._formulation.wet_thickness == "standard"
        if (details := water.lakes.details) is not None:
            entries = self.lake_entries
            self.outlets, self.lake_rules = len(details.outlets.lake), lake_rules(details, entries)
            self.share_of_column[self.reaches :] = details.connections.floor[entries]
        self._hydraulics: dict[str, FloatArray] = {}
        lowest = np.full(len(water.lakes.stage), np.inf)
        np.minimum.at(lowest, self.node_of[self.reaches :] - self.reaches, top[self.reaches :])
        reaches, every = water.reaches, np.arange(water.nodes + 1)
        conveyance = reaches.width * np.sqrt(np.maximum(reaches.slope, LEAST_SLOPE)) * SECONDS
        self.nodes = Nodes(
            order=downstream_order(water.nodes, links.source, links.target),
            first_bed=np.searchsorted(self.node_of, every).astype(np.int64),
            first_link=np.searchsorted(self.link_source, every).astype(np.int64),
            link_target=links.target[self.by_source].astype(np.int64),
            link_share=links.share[self.by_source].astype(float),
            link_rule=rule[self.by_source].astype(np.int64),
            link_outlet=outlet[self.by_source].astype(np.int64),
            depth_factor=divide(reaches.roughness, conveyance) ** 0.6,
            lowest=lowest,
            crest=np.fmax(water.lakes.outlet_level, lowest),
            weir=WEIR * water.lakes.outlet_width,
        )

    def supply(self, series_values: FloatArray, time: float | None = None) -> Supply:
        """With no `time`, what differs between stress periods is as for the run as a whole."""
        water, lakes, rules = self.water, self.water.lakes, self.lake_rules
        return Supply(
            np.concatenate([water.reaches.inflow.given(series_values, time), lakes.inflow.given(series_values, time)]),
            water.links.rate.given(series_values, time)[self.by_source],
            lakes.precipitation.given(series_values, time),
            lakes.evaporation.given(series_values, time),
            channels=self._channels(series_values, time),
            return_rate=np.zeros(0) if water.returns is None else water.returns.links.rate.given(series_values, time),
            lakes=rules_at(rules, lakes.details, series_values, time) if rules and lakes.details else None,
        )

    def _channels(self, series_values: FloatArray, time: float | None) -> Channels | None:
        if (given := self.water.reaches.hydraulics) is None:
            return None
        for name, one in vars(given).items():  # What never changes is shared, as some keep every step's supply.
            if isinstance(one, Rates) and (one.changes or name not in self._hydraulics):
                self._hydraulics[name] = one.given(series_values, time)
        return Channels(**self._hydraulics, first_row=given.first_row, profile_rows=given.profile_rows)

    def held_at(self, stages: FloatArray | float) -> LakeStep:
        """With no storage. A lake whose stage is NaN finds its steady one."""
        none = np.zeros(len(self.nodes.lowest))
        return LakeStep(none + stages, none, none, 0.0, none + np.nan)

    def floors_over(self, term: str, cells: IntArray) -> IntArray:
        """For each of a term's cells, the bed of an imported lake that can keep the term out, or -1."""
        details, bed_in = self.water.lakes.details, np.full(self._plane, -1)
        if details is not None and term not in details.never_covered:
            floors = self.reaches + np.flatnonzero(details.connections.floor[self.lake_entries])
            bed_in[self.columns[floors]] = floors
        own = self.beds.cells[(beds := bed_in[cells % self._plane])]
        return np.where((cells == own) | ((cells < own) & self._passes_dry_cells), beds, -1)

    def greatest_areas(self) -> FloatArray:
        """Of the lakes, or as far as their tables go."""
        rules, own = self.lake_rules, np.s_[self.reaches :]
        floors = self.beds.area[own] * (1.0 if rules is None else rules.floor)
        areas = sum_by(self.node_of[own] - self.reaches, floors, len(self.nodes.lowest))
        if rules is not None:
            areas[rules.table >= 0] = rules.table_rows[rules.table_starts[rules.table[rules.table >= 0] + 1] - 1, 2]
        return areas

    def capacities(self, stages: FloatArray) -> FloatArray:
        """How fast each lake's volume grows with its stage."""
        if self.lake_rules is not None:
            return np.asarray(sizes(self.nodes, self.beds, self.lake_rules, stages)[1])
        lake, own = self.node_of[self.reaches :] - self.reaches, np.s_[self.reaches :]
        return sum_by(lake, self.beds.area[own] * (stages[lake] >= self.beds.top[own]), len(stages))

    def levelled(self, stages: FloatArray) -> FloatArray:
        """Once water has crossed the sills between lakes, as it does after each step but not at the start."""
        details, rules = self.water.lakes.details, self.lake_rules
        if details is None or details.joined is None or details.sills is None or rules is None:
            return stages
        if np.array_equal(stages, details.start):
            return stages
        found = levelled(stages, details.joined, details.sills, lambda at: sizes(self.nodes, self.beds, rules, at))
        return np.maximum(found, self.nodes.lowest)

    def volumes(self, stages: FloatArray) -> FloatArray:
        if self.lake_rules is not None:
            return np.asarray(sizes(self.nodes, self.beds, self.lake_rules, stages)[0])
        lake = self.node_of[self.reaches :] - self.reaches
        depth = np.maximum(stages[lake] - self.beds.top[self.reaches :], 0.0)
        return sum_by(lake, self.beds.area[self.reaches :] * depth, len(stages))

    def filling_from(self, stages: FloatArray, per_time: float, earlier_gain: FloatArray | float = 0.0) -> LakeStep:
        none, stages = np.zeros(len(stages)), self.levelled(stages)
        return LakeStep(none + np.nan, self.volumes(stages), none + earlier_gain, float(per_time), none + stages)

    def has_outlet(self, supply: Supply) -> BoolArray:
        """For each node, whether more water can always leave the model from it."""
        nodes, shared = self.nodes, np.isnan(supply.link_rate) & (self.nodes.link_share > 0)
        passes_on = np.concatenate([np.ones(self.reaches, bool), nodes.weir > 0])
        found = passes_on & (sum_by(self.link_source[shared], nodes.link_share[shared], len(passes_on)) < 1 - 1e-9)
        if (rules := supply.lakes) is not None and (details := self.water.lakes.details) is not None:
            found[self.reaches :] = rules.status != ACTIVE
            spills = (rules.factor > 0) | (rules.rating >= 0)
            by_outlet = shared & (nodes.link_outlet >= 0)
            taken = sum_by(nodes.link_outlet[by_outlet], nodes.link_share[by_outlet], self.outlets)
            passes_on[self.reaches + details.outlets.lake[spills]] = True
            found[self.reaches + details.outlets.lake[spills & (taken < 1 - 1e-9)]] = True
        for node in nodes.order[::-1].tolist():
            own = np.s_[nodes.first_link[node] : nodes.first_link[node + 1]]
            found[node] |= passes_on[node] and found[nodes.link_target[own][shared[own]]].any()
        return found


class RoutedFlow(NamedTuple):
    """The beds of the streams, or of the lakes, that exchange water. `level` is their top, and `low` their base."""

    cells: IntArray
    level: FloatArray
    low: FloatArray
    beds: IntArray  # among those of `waterways`
    waterways: Waterways
    supply: Supply
