"""The masks of the zones of every pumping well of a model, and where each well's water comes from."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._threads import map_in_threads
from ..arrays import BoolArray, FloatArray, IntArray, divide, grown, shrunk, sum_by
from ..errors import InputError
from ..language import tr
from ..log import Progress, no_progress
from ..model.grid import centres, in_cells
from ..tracking._model_field import ModelField
from ..tracking._pathlines import on_the_map
from ..tracking._pollock import WeakWellNests
from ._canvas import FINE, Canvas
from ._capture import Capture, Feeder, Origins
from ._feeders import Borehole, Feeders, passed_on
from ._nest import NestBuilder, WellCells
from .masks import Doubt, WellMasks, ZoneMask

_PATHLINES = 24
_EDGE_TERMS = ("fixed_heads", "general_heads", "inflows")
UNTRACED = "storage or untraced"  # english


class _WellPoint(NamedTuple):
    feature: int
    place: FloatArray  # x and y on the map
    entries: IntArray  # of the wells' cells, those in this point's column


class _Source(NamedTuple):
    """Where a kind of boundary adds water, as the places of `Origins`, and its share of all that is added there."""

    origin: str
    places: IntArray
    shares: FloatArray


class Delineation:
    """A well drawn as a line or an area is worked out as a point in each of its columns."""

    def __init__(self, flow: ModelField, names: Sequence[str] = (), across: int = FINE) -> None:
        self._flow, self._across = flow, across
        model = flow.model
        if model.grid.section:
            raise InputError(
                tr("`solved` is a vertical section. Zones need a model in plan; track pathlines in a section.")
            )
        placed = flow.replay.builder.placed.get("wells")
        self._pumped = np.array([one.net < 0 for one in flow.passages])
        pumping = self._pumped.any(axis=0)
        if placed is None or not pumping.any():
            raise InputError(
                tr("`solved` has no well that takes water out. Solve its flow again with a positive `Well.pumping`.")
            )
        self._wells = placed.boundary
        features = self._wells.feature[placed.entries]
        plan = placed.cells % model.top.size
        points = self._wells.points[features]
        points = np.where(np.isnan(points), centres(model.grid, plan), points)
        corner = np.stack(np.divmod(plan, model.grid.columns), axis=1)
        self._well_cells = WellCells(
            placed.cells, np.clip(in_cells(model.grid, points)[:, ::-1], corner, corner + 1 - 1e-9)
        )
        self._nests = NestBuilder(flow, self._well_cells)
        working = set(features[pumping].tolist())
        self.idle = [name for number, name in enumerate(self._wells.names) if number not in working]
        known = {self._wells.names[number] for number in working}
        if unknown := [name for name in names if name not in known]:
            raise InputError(
                tr("`well_names`: '{name}' is not a pumping well of the model. Check its spelling.", name=unknown[0])
            )
        keys = features * model.top.size + plan
        self._points = [
            _WellPoint(int(features[entries[0]]), points[entries[0]], entries)
            for entries in (np.flatnonzero(keys == key) for key in np.unique(keys[pumping]))
            if not names or self._wells.names[features[entries[0]]] in names
        ]
        self._passing = passed_on(flow)[0] > 0
        self._boreholes = [np.flatnonzero(keys == key) for key in np.unique(keys[self._passing.any(axis=0)])]
        in_model = np.logical_or.reduce(flow.replay.geometry.active)
        self._edge = in_model & ~shrunk(in_model)

    def masks(
        self, days: Sequence[float], *, surface: bool = False, pathlines: bool = False, supply: bool = False,
        progress: Progress = no_progress,
    ) -> list[WellMasks]:  # fmt: skip
        """For each point of each well, its zones in the order of `days`, where infinity is the catchment."""
        several = len(np.unique(self._well_cells.places, axis=0)) > 1
        weak_wells = self._nests.weak_well_nests() if several else WeakWellNests()
        shortest, longest = min(days, default=math.inf), max(days, default=math.inf)

        def borehole(entries: IntArray, acting: BoolArray) -> Borehole:
            periods = np.logical_or.reduce(acting[:, entries], axis=1)
            return Borehole(entries, Capture(self._flow, self._nests, weak_wells, entries, shortest, periods))

        others = [borehole(entries, self._passing) for entries in self._boreholes] if several else []
        feeders = Feeders(self._flow, self._well_cells.cells, others)

        def delineate(point: _WellPoint) -> tuple[WellMasks, Origins | None]:
            well = borehole(point.entries, self._pumped)
            capture = well.capture
            zones = tuple(self._mask(capture, limit, feeders.of(well, limit), surface=surface) for limit in days)
            paths = self._pathlines(capture, longest) if pathlines else ()
            found = WellMasks(point.feature, self._wells.names[point.feature], point.place, zones, paths)
            return found, capture.origins() if supply else None

        results = []
        sources_in = functools.lru_cache(maxsize=1)(self._sources)
        for found, origins in map_in_threads(delineate, self._points, progress):
            shares = None if origins is None else self._supply(sources_in(origins.period), origins)
            results.append(dataclasses.replace(found, supply=shares))
        return results

    def _mask(self, capture: Capture, days: float, feeders: Sequence[Feeder], *, surface: bool) -> ZoneMask:
        canvas = capture.zone(days, self._across, feeders)
        doubts: dict[Doubt, bool] = {
            "at_edge": self._meets_edge(canvas),
            "unfinished": canvas.unfinished > 0,
            "extended": capture.outlasts_the_run(days),
            "stopped": capture.stops_within(days),
            "through_borehole": bool(feeders),
        }
        return ZoneMask(
            days,
            canvas.grid(self._flow.model.grid),
            np.packbits(canvas.mask, axis=1),
            np.packbits(capture.surface(days, canvas, feeders), axis=1) if surface else None,
            tuple(doubt for doubt, holds in doubts.items() if holds),
        )

    def _pathlines(self, capture: Capture, days: float) -> tuple[FloatArray, ...]:
        tracks = capture.paths(days, _PATHLINES)
        return tuple(np.split(on_the_map(self._flow.model.grid, tracks.vertices), np.cumsum(tracks.counts))[:-1])

    def _meets_edge(self, canvas: Canvas) -> bool:
        outline = grown(grown(canvas.mask)) & (canvas.mask == 0)
        down, across = np.nonzero(outline)
        row, column = canvas.places(down, across, self._flow.field.aspect)
        rows, columns = self._edge.shape
        cells = np.clip(row, 0, rows - 1).astype(int), np.clip(column, 0, columns - 1).astype(int)
        return bool(self._edge[cells].any())

    def _sources(self, period: int) -> list[_Source]:
        size, found = self._flow.model.bottom.size, []
        for term, (cells, on_top, flow) in self._flow.exchanges(period, forward=False).items():
            at_edge = self._edge.ravel()[cells % self._edge.size] & (term in _EDGE_TERMS)
            places = np.where(on_top, cells + size, cells)
            for origin, chosen in ((term, ~at_edge & (flow > 0)), ("edge", at_edge & (flow > 0))):
                found.append((origin, places[chosen], flow[chosen]))
        _, every_place, every_flow = zip(*found)
        total = sum_by(np.concatenate(every_place), np.concatenate(every_flow), 2 * size)
        return [_Source(origin, places, divide(flow, total[places])) for origin, places, flow in found]

    def _supply(self, sources: list[_Source], origins: Origins) -> dict[str, float]:
        drawn = sum_by(origins.places, origins.flows, 2 * self._flow.model.bottom.size)
        supply: dict[str, float] = {}
        for origin, places, shares in sources:
            supply[origin] = supply.get(origin, 0.0) + float(drawn[places] @ shares)
        return {**supply, UNTRACED: max(origins.pumping - sum(supply.values()), 0.0)}
