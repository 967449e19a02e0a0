"""The masks of the zones of every pumping well of a model, and where each well's water comes from."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from .._threads import map_in_threads
from ..arrays import BoolArray, FloatArray, IntArray, shrunk
from ..errors import InputError
from ..language import tr
from ..log import Progress, no_progress
from ..model.flow_model import Model
from ..tracking._model_field import ModelField
from ..tracking._pathlines import on_the_map
from ..tracking._plane import plane_unit
from ..tracking._pollock import WeakWellNests
from ..words import near_names
from ._canvas import FINE, Canvas, CanvasTooSmall, Detail
from ._capture import Capture, Feeder
from ._feeders import Borehole, Feeders, passed_on
from ._forward import at_surface, check
from ._nest import NestBuilder
from ._painting import Painter
from ._pixels import just_outside
from ._site import Site
from ._supply import Origins, source_at, supplies_of
from ._wells import Wells
from .masks import Doubt, WellMasks, ZoneMask
from .zone import ZoneCheck

_MOST_CELLS_IN_TIME = 10_000  # of a nest that is solved for every step
_PATHLINES = 24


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
        self.idle = [name for number, name in enumerate(wells.names) if number not in working and not names]
        known = {wells.names[number] for number in working}
        if unknown := [name for name in names if name not in known]:
            text = tr("`well_names`: '{name}' is not a pumping well of the model. Check its spelling.", name=unknown[0])
            raise InputError(f"{text} {near_names(unknown[0], sorted(known))}")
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

        def delineate(entries: IntArray) -> tuple[WellMasks, list[Origins]]:
            well = borehole(entries, self._pumped)
            capture = well.capture
            zones = tuple(self._mask(capture, limit, feeders.of(well, limit), surface=surface) for limit in days)
            paths, sources = self._pathlines(capture, span[1]) if pathlines else ((), ())
            feature, name = int(wells.features[entries[0]]), wells.name_of(entries)
            others = tuple(wells.names[one] for one in np.unique(wells.features[capture.nest.unresolved]))
            points, shape = wells.points(entries), wells.shape(entries)
            found = WellMasks(feature, name, points, shape, zones, paths, (), others, sources)
            return found, capture.origins() if supply else []

        done = map_in_threads(delineate, self._stretches, progress)
        supplies = supplies_of(flow, [origins for _, origins in done], self._edge)
        return [dataclasses.replace(found, supplies=own) for (found, _), own in zip(done, supplies)]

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

    def _pathlines(self, capture: Capture, days: float) -> tuple[tuple[FloatArray, ...], tuple[str, ...]]:
        """And the stream or the lake that each comes from."""
        tracks = capture.paths(days, _PATHLINES)
        paths = np.split(on_the_map(self._flow.model.grid, tracks.vertices), np.cumsum(tracks.counts))[:-1]
        return tuple(paths), tuple(source_at(self._flow, capture.nest.leakage, end) for end in tracks.particles)

    def _meets_edge(self, canvas: Canvas) -> bool:
        places = canvas.plane.places(canvas.points(*just_outside(canvas.mask != 0)))
        column, row = np.clip(places, 0, np.subtract(self._edge.shape[::-1], 1)).astype(np.int64).T
        return bool(self._edge[row, column].any())
