"""A model's streams and lakes, laid out for routing, and what is given for them in each step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..model.boundaries import ROUTED
from ..model.flow_model import Model, flat_cells
from ..model.grid import sizes_at
from ..model.surface_water import LEAST_SLOPE, UP_TO, Rates, SurfaceWater, downstream_order
from ._routing import Beds, Channels, LakeStep, Nodes, Supply

_SECONDS = 86_400
_WEIR = 2 / 3 * 0.61 * math.sqrt(2 * 9.80665) * _SECONDS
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
        self.columns: IntArray = cells % model.top.size
        self.share_of_column: FloatArray = area / np.multiply(*sizes_at(model.grid, cells))

        outlet = np.full(len(links.source), -1) if links.outlet is None else links.outlet
        rule = np.full(len(links.source), UP_TO) if links.rule is None else links.rule
        self.by_source: IntArray = np.lexsort((outlet, links.source))
        self.link_source: IntArray = links.source[self.by_source]
        self.outlets = 0
        self._hydraulics: dict[str, FloatArray] = {}
        lowest = np.full(len(water.lakes.stage), np.inf)
        np.minimum.at(lowest, self.node_of[self.reaches :] - self.reaches, top[self.reaches :])
        reaches, every = water.reaches, np.arange(water.nodes + 1)
        conveyance = reaches.width * np.sqrt(np.maximum(reaches.slope, LEAST_SLOPE)) * _SECONDS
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
            weir=_WEIR * water.lakes.outlet_width,
        )

    def supply(self, series_values: FloatArray, time: float | None = None) -> Supply:
        """With no `time`, what differs between stress periods is as for the run as a whole."""
        water, lakes = self.water, self.water.lakes
        return Supply(
            np.concatenate([water.reaches.inflow.given(series_values, time), lakes.inflow.given(series_values, time)]),
            water.links.rate.given(series_values, time)[self.by_source],
            lakes.precipitation.given(series_values, time),
            lakes.evaporation.given(series_values, time),
            channels=self._channels(series_values, time),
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
        return LakeStep(none + stages, none, none, 0.0)

    def volumes(self, stages: FloatArray) -> FloatArray:
        lake = self.node_of[self.reaches :] - self.reaches
        depth = np.maximum(stages[lake] - self.beds.top[self.reaches :], 0.0)
        return sum_by(lake, self.beds.area[self.reaches :] * depth, len(stages))

    def filling_from(self, stages: FloatArray, per_time: float, earlier_gain: FloatArray | float = 0.0) -> LakeStep:
        none = np.zeros(len(stages))
        return LakeStep(none + np.nan, self.volumes(stages), none + earlier_gain, float(per_time))

    def has_outlet(self, supply: Supply) -> BoolArray:
        """For each node, whether more water can always leave the model from it."""
        nodes, shared = self.nodes, np.isnan(supply.link_rate) & (self.nodes.link_share > 0)
        passes_on = np.concatenate([np.ones(self.reaches, bool), nodes.weir > 0])
        found = passes_on & (sum_by(self.link_source[shared], nodes.link_share[shared], len(passes_on)) < 1 - 1e-9)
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
