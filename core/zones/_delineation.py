"""Protection zones for every pumping well of a saved model."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, Callable

import numpy as np

from .._threads import map_in_threads
from ..arrays import Array, divide, grown, shrunk
from ..errors import InputError
from ..language import tr
from ..model.grid import centres, in_cells
from ..tracking._model_field import ModelField
from ..tracking._pathlines import on_the_map
from ..tracking._pollock import WeakWellNests
from ._canvas import FINE, Canvas
from ._capture import Capture
from ._nest import Intakes, NestBuilder

_PATHLINES = 24
_EDGE_TERMS = ("fixed_heads", "general_heads", "inflows")
UNTRACED = "storage or untraced"  # english


class Delineation:
    """A well drawn as a line or an area is worked out as a point in each of its columns."""

    def __init__(self, flow: ModelField, names: Sequence[str] = (), across: int = FINE) -> None:
        self._flow, self._across = flow, across
        model = flow.model
        if model.grid.section:
            raise InputError(
                tr("MODEL is a vertical section. Zones need a model in plan; use 'Pathlines' in a section.")
            )
        placed = flow.replay.builder.placed.get("wells")
        pumping = np.array(flow.pumping).max(axis=0) > 0
        if placed is None or not pumping.any():
            raise InputError(
                tr("MODEL has no well that takes water out. Give WELLS a positive pumping in 'Groundwater flow'.")
            )
        self._wells = placed.boundary
        features = self._wells.feature[placed.entries]
        plan = placed.cells % model.top.size
        points = self._wells.points[features]
        points = np.where(np.isnan(points), centres(model.grid, plan), points)
        corner = np.stack(np.divmod(plan, model.grid.columns), axis=1)
        self._intakes = Intakes(placed.cells, np.clip(in_cells(model.grid, points)[:, ::-1], corner, corner + 1 - 1e-9))
        self._nests = NestBuilder(flow, self._intakes)
        working = set(features[pumping].tolist())
        self.idle = [name for number, name in enumerate(self._wells.names) if number not in working]
        known = {self._wells.names[number] for number in working}
        if unknown := [name for name in names if name not in known]:
            raise InputError(
                tr("WELL_NAMES: '{name}' is not a pumping well of the model. Check its spelling.", name=unknown[0])
            )
        keys = features * model.top.size + plan
        self._points = [
            (int(features[entries[0]]), points[entries[0]], entries)
            for entries in (np.flatnonzero(keys == key) for key in np.unique(keys[pumping]))
            if not names or self._wells.names[features[entries[0]]] in names
        ]
        in_model = flow.replay.geometry.active.any(axis=0)
        self._edge = in_model & ~shrunk(in_model)

    def run(
        self, days: Sequence[float], surface: bool, paths: bool, shares: bool, progress: Callable[[float], None]
    ) -> list[dict[str, Any]]:
        """For each point of each well, its zones in the order of `days`, where infinity is the catchment."""
        several = len(np.unique(self._intakes.places, axis=0)) > 1
        weak_wells = self._nests.weak_well_nests() if several else WeakWellNests()

        def delineate(point: tuple[int, Array, Array]) -> dict[str, Any]:
            feature, place, entries = point
            capture = Capture(self._flow, self._nests, weak_wells, self._intakes, entries, min(days, default=math.inf))
            found = {"feature": feature, "name": self._wells.names[feature], "point": place}
            found["zones"] = [self._describe(capture, limit, surface) for limit in days]
            if paths:
                tracks = capture.paths(max(days, default=math.inf), _PATHLINES)
                vertices = on_the_map(self._flow.model.grid, tracks.vertices)
                found["paths"] = {"vertices": vertices, "counts": tracks.counts}
            return {**found, "origins": capture.origins() if shares else None}

        results = map_in_threads(delineate, self._points, progress)
        suppliers: dict[int, dict[str, Array]] = {}
        for found in results:
            if (origins := found.pop("origins")) is not None:
                period, places, amounts, rate = origins
                suppliers = suppliers if period in suppliers else {period: self._suppliers(period)}
                found["supply"] = self._supply(suppliers[period], places, amounts, rate)
        return results

    def _describe(self, capture: Capture, days: float, surface: bool) -> dict[str, Any]:
        canvas = capture.zone(days, self._across)
        return {
            "grid": canvas.grid(self._flow.model.grid),
            "mask": np.packbits(canvas.mask, axis=1),
            "surface": np.packbits(capture.surface(days, canvas), axis=1) if surface else None,
            "at_edge": self._meets_edge(canvas),
            "unfinished": canvas.unfinished > 0,
            "extended": capture.outlasts_the_run(days),
            "stopped": capture.stops_within(days),
        }

    def _meets_edge(self, canvas: Canvas) -> bool:
        outline = grown(grown(canvas.mask)) & (canvas.mask == 0)
        down, across = np.nonzero(outline)
        row, column = canvas.places(down, across, self._flow.field.aspect)
        rows, columns = self._edge.shape
        cells = np.clip(row, 0, rows - 1).astype(int), np.clip(column, 0, columns - 1).astype(int)
        return bool(self._edge[cells].any())

    def _suppliers(self, period: int) -> dict[str, tuple[Array, Array]]:
        """For each origin, the places where it adds water and its share of what is added there."""
        size, found = self._flow.model.bottom.size, {}
        for term, (cells, on_top, flow) in self._flow.exchanges(period, forward=False).items():
            at_edge = self._edge.ravel()[cells % self._edge.size] & (term in _EDGE_TERMS)
            for name, chosen in ((term, ~at_edge), (f"edge {term}", at_edge)):
                found[name] = (cells + size * on_top)[chosen & (flow > 0)], flow[chosen & (flow > 0)]
        entries, flows = map(np.concatenate, zip(*found.values()))
        total = np.bincount(entries, flows, 2 * size)
        return {name: (places, divide(flow, total[places])) for name, (places, flow) in found.items()}

    def _supply(self, suppliers: dict[str, Any], places: Array, amounts: Array, rate: float) -> dict[str, float]:
        drawn = np.bincount(places, amounts, 2 * self._flow.model.bottom.size)
        supply: Counter[str] = Counter()
        for name, (where, share) in suppliers.items():
            supply["edge" if name.startswith("edge") else name] += drawn[where] @ share
        return {**supply, UNTRACED: max(rate - sum(supply.values()), 0.0)}
