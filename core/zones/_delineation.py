"""The masks of the zones of every pumping well of a model, and where each well's water comes from."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._threads import map_in_threads
from ..arrays import BoolArray, FloatArray, IntArray, divide, shrunk, sum_by
from ..errors import InputError
from ..language import tr
from ..log import Progress, no_progress
from ..model.flow_model import Model
from ..tracking._model_field import ModelField
from ..tracking._pathlines import on_the_map
from ..tracking._plane import plane_unit
from ..tracking._pollock import WeakWellNests
from ._canvas import FINE, Canvas, CanvasTooSmall, Detail
from ._capture import Capture, Feeder, Origins
from ._feeders import Borehole, Feeders, passed_on
from ._forward import at_surface, check
from ._nest import NestBuilder
from ._painting import Painter
from ._pixels import just_outside
from ._site import Site
from ._wells import Wells
from .masks import Doubt, WellMasks, ZoneMask
from .zone import ZoneCheck

_MOST_CELLS_IN_TIME = 10_000  # of a nest that is solved for every step
_PATHLINES = 24
_EDGE_TERMS = ("fixed_heads", "general_heads", "inflows")
UNTRACED = "storage or untraced"  # english


class _Source(NamedTuple):
    """Where a kind of boundary adds water, as the places of `Origins`, and its share of all that is added there."""

    origin: str
    places: IntArray
    shares: FloatArray


def _why_no_well(model: Model) -> str:
    wells, fixed = (
        {cell for one in model.boundaries if one.kind == kind for cell in map(tuple, one.cells.tolist())}
        for kind in ("wells", "fixed_heads")
    )
    if wells and wells <= fixed:
        return tr(
            "Every well lies in a cell with a fixed head, where it has no effect. Use a river in place of the "
            "fixed head, or smaller cells."
        )
    return tr("`solved` has no well that takes water out. Solve its flow again with a positive `Well.pumping`.")


class Delineation:
    """A well drawn as a line or an area is worked out in stretches of some cells, each on a nest of its own."""

    def __init__(self, flow: ModelField, names: Sequence[str] = (), detail: Detail = FINE) -> None:
        self._flow, self._detail = flow, detail
        model, builder = flow.model, flow.replay.builder
        if model.grid.section:
            raise InputError(
                tr("`solved` is a vertical section. Zones need a model in plan; track pathlines in a section.")
            )
        self._pumped = np.array([one.net < 0 for one in flow.passages])
        pumping = np.logical_or.reduce(self._pumped)
        if "wells" not in builder.placed or not pumping.any():
            raise InputError(_why_no_well(model))
        self._wells = wells = Wells(flow)
        self._site = Site(model, flow.replay.geometry, builder.placed)
        most_cells = detail.most_cells if len(flow.steps) == 1 else min(detail.most_cells, _MOST_CELLS_IN_TIME)
        self._nests = NestBuilder(flow, self._site, wells.cells, most_cells)
        working = set(wells.features[pumping].tolist())
        self.idle = [name for number, name in enumerate(wells.names) if number not in working]
        known = {wells.names[number] for number in working}
        if unknown := [name for name in names if name not in known]:
            raise InputError(
                tr("`well_names`: '{name}' is not a pumping well of the model. Check its spelling.", name=unknown[0])
            )
        self._stretches = [one for one in wells.stretches(pumping) if not names or wells.name_of(one) in names]
        self._passing = passed_on(flow)[0] > 0
        # With the cells beyond it, as a pixel can be wider than the outermost cells.
        self._edge = ~shrunk(np.logical_or.reduce(flow.replay.geometry.active))

    def masks(
        self, days: Sequence[float], *, surface: bool = False, pathlines: bool = False, supply: bool = False,
        progress: Progress = no_progress,
    ) -> list[WellMasks]:  # fmt: skip
        """For each well or stretch, its zones in the order of `days`, where infinity is the catchment."""
        flow, wells = self._flow, self._wells
        several = len(wells.stretches(np.ones(len(wells.features), bool))) > 1
        weak_wells = self._nests.weak_well_nests() if several else WeakWellNests()
        span = min(days, default=math.inf), max(days, default=math.inf)

        def borehole(entries: IntArray, acting: BoolArray) -> Borehole:
            periods, nest = np.logical_or.reduce(acting[:, entries], axis=1), self._nests.build(entries, span)
            return Borehole(entries, Capture(flow, nest, weak_wells, entries, periods))

        passing = wells.stretches(np.logical_or.reduce(self._passing)) if several else []
        feeders = Feeders(flow, wells.both_cells, [borehole(entries, self._passing) for entries in passing])

        def delineate(entries: IntArray) -> tuple[WellMasks, Origins | None]:
            well = borehole(entries, self._pumped)
            capture = well.capture
            zones = tuple(self._mask(capture, limit, feeders.of(well, limit), surface=surface) for limit in days)
            paths = self._pathlines(capture, span[1]) if pathlines else ()
            feature, name = int(wells.features[entries[0]]), wells.name_of(entries)
            others = tuple(wells.names[one] for one in np.unique(wells.features[capture.nest.unresolved]))
            found = WellMasks(feature, name, wells.points(entries), wells.shape(entries), zones, paths, None, others)
            return found, capture.origins() if supply else None

        results = []
        sources_in = functools.lru_cache(maxsize=1)(self._sources)
        for found, origins in map_in_threads(delineate, self._stretches, progress):
            shares = None if origins is None else self._supply(sources_in(origins.period), origins)
            results.append(dataclasses.replace(found, supply=shares))
        return results

    def _mask(self, capture: Capture, days: float, feeders: Sequence[Feeder], *, surface: bool) -> ZoneMask:
        painters = [Painter(one, days - delay) for one, delay in (Feeder(capture, 0.0), *feeders)]
        canvas, checked = self._painted(painters)
        doubts: dict[Doubt, bool] = {
            "at_edge": self._meets_edge(canvas),
            "unfinished": canvas.unfinished > 0,
            "extended": capture.pumping.outlasts_the_run(days),
            "stopped": capture.pumping.stops_within(days),
            "through_borehole": bool(feeders),
            "fixed_head": capture.nest.is_held,
            "crowded": capture.nest.is_crowded,
            "graded": capture.nest.is_too_narrow and not capture.grid.holds(canvas.points(*np.nonzero(canvas.mask))),
        }
        return ZoneMask(
            days,
            canvas.grid(self._flow.model.grid),
            np.packbits(canvas.mask, axis=1),
            np.packbits(at_surface(canvas, painters), axis=1) if surface else None,
            tuple(doubt for doubt, holds in doubts.items() if holds),
            checked,
        )

    def _painted(self, painters: Sequence[Painter]) -> tuple[Canvas, ZoneCheck]:
        boxes, areas = zip(*(painter.first_look() for painter in painters))
        corners, area = np.array([np.min(boxes, axis=(0, 1)), np.max(boxes, axis=(0, 1))]), max(areas)
        while True:
            canvas = Canvas(corners, area, self._detail, self._flow.field.plane)
            try:
                for painter in painters:
                    painter.paint(canvas)
                canvas.join()
                if self._site.limits.size:
                    painters[0].reach_lines(canvas, self._site.limits)
                    canvas.join()
                if not self._detail.is_checked:
                    return canvas, ZoneCheck(painters[0].days, 0, 0, 0.0)
                for painter in painters:
                    painter.add_strays(canvas)
                return canvas, check(canvas, painters, (canvas.pixel * plane_unit(self._flow.model.grid)) ** 2)
            except CanvasTooSmall as error:
                area = max(3 * area, error.area)

    def _pathlines(self, capture: Capture, days: float) -> tuple[FloatArray, ...]:
        tracks = capture.paths(days, _PATHLINES)
        return tuple(np.split(on_the_map(self._flow.model.grid, tracks.vertices), np.cumsum(tracks.counts))[:-1])

    def _meets_edge(self, canvas: Canvas) -> bool:
        places = canvas.plane.places(canvas.points(*just_outside(canvas.mask != 0)))
        column, row = np.clip(places, 0, np.subtract(self._edge.shape[::-1], 1)).astype(np.int64).T
        return bool(self._edge[row, column].any())

    def _sources(self, period: int) -> list[_Source]:
        size, found = self._flow.model.bottom.size, []
        for term, (cells, on_top, flow) in self._flow.exchanges(period, forward=False).items():
            at_edge = self._edge.ravel()[cells % self._edge.size] & (term in _EDGE_TERMS)
            if term == "fixed_heads":  # In a nest it can give water where it gives none in the model.
                flow = np.maximum(flow, 1e-30)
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
