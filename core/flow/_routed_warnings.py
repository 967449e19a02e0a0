"""Warns of streams and lakes that ran dry, fell short of a rate, or stand implausibly high."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..language import tr
from ..model.flow_model import Model
from ..model.geometry import Geometry, land_surface
from ..model.grid import describe_cell
from ..model.surface_water import LEAST_SLOPE, MOVED, RECTANGLE, THRESHOLD, WETTING_DEPTH
from ..model.units import FLOW, LENGTH, TIME
from ..ranks import by_share, serious
from ..words import listing, quoted
from ._surface_water import SurfaceWaterState
from ._waterways import Waterways

_MOST_NAMED = 10
_DEEP, _DEEPEST = 1.0, 15.0  # metres: too deep for a narrow or flat channel, and for any
_OVER_THE_SHORE = 50.0  # metres of water on the highest part of a lake's bed
_OVER_THE_LAND = 0.05  # metres


class RoutedWarnings:
    """It keeps each node's extremes, and nothing for each step."""

    def __init__(self, model: Model, geometry: Geometry, waterways: Waterways) -> None:
        self._model, self._geometry, self._waterways = model, geometry, waterways
        nodes, first = waterways.water.nodes, waterways.reaches
        self._is_reach = np.arange(nodes) < first
        self._floor = np.append(waterways.beds.top[:first], waterways.nodes.lowest)
        self._first_dry, self._had_water = np.full(nodes, np.inf), np.zeros(nodes, bool)
        self._highest, self._last = self._floor.copy(), self._floor
        self._was_filled = np.append(np.zeros(first, bool), waterways.water.lakes.stage > self._floor[first:])
        # The least share of each rate that was met, and that rate.
        self._withdrawn, self._diverted = np.ones((2, nodes)), np.ones((2, len(waterways.link_source)))

    def watch(self, time: float, water: SurfaceWaterState) -> None:
        nodes, beds, supply = water
        is_dry = np.where(self._is_reach, nodes.outflow <= 0, nodes.stage < self._floor + WETTING_DEPTH)
        self._first_dry[is_dry & (self._first_dry > time)] = time
        self._was_filled |= ~is_dry
        self._had_water |= ~is_dry | (nodes.received > 0) | (nodes.supplied > 0)
        self._highest, self._last = np.maximum(self._highest, nodes.stage), nodes.stage
        asks = self._waterways.nodes.link_rule % MOVED <= THRESHOLD
        for least, asked, met in (
            (self._withdrawn, -supply.inflow, np.where(self._is_reach, nodes.received, -nodes.supplied)),
            (self._diverted, supply.link_rate * asks, beds.link_flow),
        ):
            at = np.flatnonzero(asked > 0)
            at = at[met[at] < least[0, at] * asked[at]]
            least[:, at] = met[at] / asked[at], asked[at]

    def series_rates(self) -> tuple[FloatArray, BoolArray]:
        """For each series and a last for none: the lakes' m² that it rains on or dries, and whether it is a flow."""
        water, count = self._waterways.water, len(self._model.series) + 1
        lakes, areas, flows = water.lakes, np.zeros(count), np.zeros(count, bool)
        area = self._waterways.greatest_areas()
        for rates in (lakes.precipitation, lakes.evaporation):
            np.add.at(areas, rates.series, area)
        for rates in (water.reaches.inflow, lakes.inflow, water.links.rate):
            flows[rates.series] = True
        return areas, flows

    def water_surface(self) -> FloatArray:
        """For each column, the level that a head may rise to for the water on it.

        Under a lake it is any, as even a dry shore seeps into the lake.
        """
        waterways, level = self._waterways, np.full(self._model.top.size, -np.inf)
        np.maximum.at(level, waterways.columns, np.where(self._is_reach, self._last, np.inf)[waterways.node_of])
        return level

    def texts(self) -> list[str]:
        is_drawn = self._waterways.lake_rules is None  # An imported lake's banks and the land round it are unknown.
        of_lakes = *self._dry_lakes(), *((list(self._floods()) or self._deep_lakes()) if is_drawn else ())
        return [*self._dry_streams(), *self.shortfalls(), *self._deep_streams(), *of_lakes]

    def _names(self) -> list[str]:
        """Of each node."""
        found = {one.kind: one for one in self._model.boundaries}
        names = [found["streams"].names[at] for at in found["streams"].feature.tolist()] if "streams" in found else []
        return [*names, *(found["lakes"].names if "lakes" in found else ())]

    def _place(self, node: int) -> str:
        """A lake's is its deepest point."""
        beds, (first, stop) = self._waterways.beds, self._waterways.nodes.first_bed[node : node + 2]
        return describe_cell(self._model.grid, int(beds.cells[first + beds.top[first:stop].argmin()]), 1)

    def _length(self, metres: float) -> str:
        return LENGTH.show(_rounded(metres, LENGTH.factor(self._model.units)), self._model.units)

    def _since(self, text: str, node: int) -> str:
        if self._model.schedule is None:
            return text
        return tr("{what}, first after {time}", what=text, time=TIME.show(self._first_dry[node], self._model.units))

    def _by_name(self, nodes: IntArray, describe: Callable[[str, list[int]], str]) -> str:
        """Those of the first few names are described."""
        names, groups = self._names(), dict[str, list[int]]()
        for node in nodes.tolist():
            groups.setdefault(names[node], []).append(node)
        texts = (describe(name, own) if at < _MOST_NAMED else name for at, (name, own) in enumerate(groups.items()))
        return listing(texts, _MOST_NAMED)

    def _below_water(self) -> BoolArray:
        """The reaches that had water, and those that it would have come to."""
        nodes, fed = self._waterways.nodes, (self._had_water & self._is_reach).tolist()
        rate = self._waterways.water.links.rate
        takes_a_share = (np.isnan(rate.value) & (rate.series < 0))[self._waterways.by_source] & (nodes.link_share > 0)
        first = np.append(0, takes_a_share.cumsum())[nodes.first_link].tolist()
        targets = nodes.link_target[takes_a_share].tolist()
        for node in nodes.order[self._is_reach[nodes.order]].tolist():
            for target in targets[first[node] : first[node + 1]] if fed[node] else ():
                fed[target] = True
        return self._is_reach & np.array(fed)

    def _dry_streams(self) -> Iterator[str]:
        """That a stream is dry above its spring is no news."""
        if not (dry := self._is_reach & np.isfinite(self._first_dry)).any():
            return
        fed, order, length = self._below_water(), self._waterways.nodes.order, self._waterways.water.reaches.length

        def stretch(name: str, reaches: list[int]) -> str:
            first = reaches[self._first_dry[reaches].argmin()]
            text = tr(
                "'{name}' over {length} (from {place})",
                name=name, length=self._length(length[reaches].sum()), place=self._place(first),
            )  # fmt: skip
            return self._since(text, first)

        if len(dried := order[(dry & fed)[order]]):
            yield tr("`streams`: these run dry: {stretches}.", stretches=self._by_name(dried, stretch))
        names = self._names()
        flowing = {names[node] for node in np.flatnonzero(fed).tolist()}
        if idle := [node for node in np.flatnonzero(dry).tolist() if names[node] not in flowing]:
            yield tr(
                "`streams`: these carry no water, as none enters them and the water table stays below their beds: "
                "{names}.",
                names=self._by_name(np.array(idle), self._name_and_place),
            )

    def _name_and_place(self, name: str, nodes: list[int]) -> str:
        return tr("'{name}' at {place}", name=name, place=self._place(nodes[0]))

    def shortfalls(self) -> Iterator[str]:
        waterways = self._waterways
        is_lake, every = ~self._is_reach, np.arange(len(self._is_reach))
        for kind, (shares, rates), nodes, chosen in (
            ("streams", self._diverted, waterways.nodes.link_target, True),
            ("streams", self._withdrawn, every, self._is_reach),
            ("lakes", self._withdrawn, every, is_lake),
        ):
            if not len(short := np.flatnonzero((shares < 0.9999) & chosen)):
                continue
            names, lacking = self._names(), 1 - shares[short].min()
            listed = listing(
                (
                    tr(
                        "'{name}' at {place} gets as little as {percent:.4g} % of {rate}",
                        name=names[nodes[at]], place=self._place(nodes[at]), percent=100 * shares[at] + 0.0,
                        rate=FLOW.show(rates[at], self._model.units),
                    )
                    for at in short.tolist()
                ),
                _MOST_NAMED,
            )  # fmt: skip
            if nodes is every:
                text = tr(
                    "{kind}: there is too little water for a withdrawal: {listed}.", kind=f"`{kind}`", listed=listed
                )
                yield by_share(text, lacking)
            else:
                text = tr("`streams`: there is too little water for a diversion: {listed}.", listed=listed)
                yield by_share(text, lacking)

    def emptied_lakes(self) -> Iterator[str]:
        """LAK3 lets a lake that is empty leak at its old stage, for the part of a step that THETA gives that."""
        rules = self._waterways.lake_rules
        emptied = np.flatnonzero(~self._is_reach & (self._first_dry < np.inf) & self._was_filled)
        if rules is not None and rules.theta < 1 and len(emptied):
            names = self._names()
            yield tr(
                "`lakes`: {names} runs empty. With a THETA below 1, MODFLOW rations the last water otherwise, so its "
                "stages can differ by metres for some steps, and by centimetres for long after.",
                names=quoted(names[node] for node in emptied),
            )

    def _deep_streams(self) -> Iterator[str]:
        reaches = self._waterways.water.reaches
        depth = (self._highest - self._floor)[self._is_reach]
        if reaches.hydraulics is not None:  # Width and slope say nothing of other channels' depths.
            depth = depth * (reaches.hydraulics.rule.value == RECTANGLE)
        is_odd = (depth > reaches.width / 2) | (reaches.slope <= LEAST_SLOPE)
        if not len(deep := np.flatnonzero((depth > _DEEPEST) | ((depth > _DEEP) & is_odd))):
            return

        def deepest(name: str, own: list[int]) -> str:
            return tr(
                "'{name}' is {depth} deep and {width} wide at {place}, on a slope of {slope:.2g}",
                name=name, depth=self._length(depth[own[0]]), width=self._length(reaches.width[own[0]]),
                place=self._place(own[0]), slope=max(reaches.slope[own[0]], LEAST_SLOPE),
            )  # fmt: skip

        text = tr(
            "`streams`: implausibly deep, so the stage may be far too high: {streams}. Check the fall of the bed, the "
            "width, the roughness and the unit of the inflow.",
            streams=self._by_name(deep[np.argsort(-depth[deep], kind="stable")], deepest),
        )
        yield serious(text)

    def _dry_lakes(self) -> Iterator[str]:
        if len(dry := np.flatnonzero(~self._is_reach & np.isfinite(self._first_dry))):
            lakes = self._by_name(dry, lambda name, own: self._since(self._name_and_place(name, own), own[0]))
            yield tr("`lakes`: these fall dry: {lakes}.", lakes=lakes)

    def _deep_lakes(self) -> Iterator[str]:
        """Over a confined aquifer no land shows that a closed lake stands too high."""
        shore = np.full(len(self._is_reach), -np.inf)
        np.maximum.at(shore, self._waterways.node_of, self._waterways.beds.top)
        if len(deep := np.flatnonzero(~self._is_reach & (self._highest > shore + _OVER_THE_SHORE))):
            yield serious(tr(
                "`lakes`: these stand over {depth} above all of their bed: {lakes}. If they are not that deep, more "
                "comes in than can leave. Check the outlet, the bed's K and the units of the inflows.",
                depth=self._length(_OVER_THE_SHORE), lakes=self._by_name(deep, self._name_and_place),
            ))  # fmt: skip

    def _floods(self) -> Iterator[str]:
        """A lake spills where it is wet at its edge, and the land beyond is lower. Channels are lower on purpose."""
        model, waterways, first = self._model, self._waterways, self._waterways.reaches
        if model.grid.section or self._is_reach.all():
            return
        cells = self._geometry.uppermost()
        cells, land = cells[self._geometry.convertible_at(cells)], np.full(model.top.size, np.inf)
        land[cells % land.size] = land_surface(model, self._geometry, cells)
        land[waterways.columns] = np.inf
        row, column = np.divmod(waterways.columns[first:], model.shape[2])
        rows, columns = row + np.array([[-1], [1], [0], [0]]), column + np.array([[0], [0], [-1], [1]])
        beside = np.pad(land.reshape(model.shape[1:]), 1, constant_values=np.inf)[rows + 1, columns + 1]
        lake, beyond = waterways.node_of[first:], (rows * model.shape[2] + columns)
        over = self._highest[lake] - np.maximum(beside.min(axis=0), waterways.beds.top[first:])
        if not len(spills := np.flatnonzero(over > _OVER_THE_LAND)):
            return
        spills = spills[np.argsort(-over[spills], kind="stable")]
        names, worst = self._names(), spills[np.unique(lake[spills], return_index=True)[1]]
        lakes = (
            tr(
                "'{name}' by {height} at {place}", name=names[lake[bed]], height=self._length(over[bed]),
                place=describe_cell(model.grid, int(beyond[beside[:, bed].argmin(), bed]), 1),
            )
            for bed in worst.tolist()
        )  # fmt: skip
        yield tr(
            "`lakes`: the water stands above `top` beside the polygon: {lakes}. If `top` is the land and no dam holds "
            "it, it would flood beyond, and its stage is too high. Draw the polygon wider, or give it an outlet.",
            lakes=listing(lakes, _MOST_NAMED),
        )


def _rounded(value: float, unit: float) -> float:
    """To three figures of the unit."""
    return float(f"{value / unit:.3g}") * unit
