"""The steps of a 'Pathlines' run."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import InputError, read_model
from ...core.arrays import Array
from ...core.jobs.pathlines import pathlines
from ...core.language import tr
from ...core.model.grid import on_map
from ...core.model.units import LENGTH, TIME
from ...core.words import counted, quoted
from ..flow.flow_results import band_names
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.crs import crs_of
from ..outputs.run_outputs import Row, make_fields
from ..worker.client import Worker
from .starts import read_starts

_FIELDS = {"particle": int, "time": float, "fate": str, "boundary": str}
_DRAWN = 300


class PathlinesRun:
    def __init__(self, run: Run, worker: Worker) -> None:
        self._run, self._worker, self._solved = run, worker, read_model(run.file("MODEL"))
        self._model = model = self._solved.model
        self._unit = np.array([1, 1, LENGTH.factor(model.units), TIME.factor(model.units)])
        self._starts = starts = read_starts(run, model)
        self._raster_of = run.choice("TRAVEL_TIME_OF") if run.outputs.wanted("TRAVEL_TIME") else ""
        if starts is None and self._raster_of != "cells":
            raise InputError(tr("STARTS is needed, except for a TRAVEL_TIME raster of the cells alone."))
        count = len(starts.points) if starts else 0
        self._ends = np.column_stack([starts.points * self._unit[:3] if starts else np.zeros((0, 3)), np.zeros(count)])
        self._fates, self._names = np.full(count, "outside", object), np.full(count, "", object)
        self._fates[starts.inside if starts else []] = "dry"
        self._passed, self._moved = np.zeros((2, count), bool)
        self._sample: list[Array] = []
        self._raster: Array = None

    def execute(self) -> None:
        run, outputs, model = self._run, self._run.outputs, self._model
        outputs.protect_inputs()
        fields, crs = make_fields(_FIELDS, self._starts.fields([*_FIELDS]) if self._starts else ()), crs_of(model.grid)
        if outputs.wanted("PATHLINES"):
            rows = (self._row(number, geometries.line(path)) for number, path in self._track(True))
            outputs.features("PATHLINES", fields, rows, QgsWkbTypes.Type.LineStringZM, crs, styles.lines)
        else:
            deque(self._track(outputs.wanted("REPORT")), 0)
        self._tell()
        if outputs.wanted("END_POINTS"):
            ends = np.nan_to_num(self._ends / self._unit)[:, :3].tolist()
            rows = (self._row(number, geometries.point(end)) for number, end in enumerate(ends))
            style = styles.by_text("fate", styles.palette(sorted(set(self._fates))))
            outputs.features("END_POINTS", fields, rows, QgsWkbTypes.Type.PointZ, crs, style)
        if self._raster is not None:
            bands = on_map(model.grid, self._raster) / self._unit[3]
            span = 0.0, styles.value_range(bands[styles.fullest_band(bands)], 5)[1]
            outputs.raster(
                "TRAVEL_TIME", model.grid, bands, band_names(model), styles.ramp(bands, styles.TRAVEL, None, span)
            )
        if outputs.wanted("REPORT"):
            from .pathlines_report import write_pathlines_report

            write_pathlines_report(
                run, self._solved, self._sample, self._fates, self._names, self._ends[:, 3] / self._unit[3]
            )

    def _release(self) -> dict[str, Any]:
        run, day = self._run, self._unit[3]
        limit, start = run.number("MAX_TIME", least=0), run.number("START_TIME")
        if start is not None and self._model.schedule is None:
            run.warn(tr("The model is steady, so START_TIME makes no difference."))
        return {
            "forward": run.choice("DIRECTION") == "forward",
            "start": None if start is None else start * day,
            "limit": limit * day if limit else math.inf,
            "retardation": run.number("RETARDATION", above=0),
            "weak_sinks": run.choice("WEAK_SINKS"),
        }

    def _track(self, paths: bool) -> Iterator[tuple[int, Array]]:
        """Each particle's number and its path in the user's units, as the worker sends them."""
        starts, release = self._starts, self._release()
        self._worker.warn_if_uncompiled()
        self._run.progress(5, tr("Tracking {particles}", particles=counted(len(self._fates), "particle")))
        for batch in self._worker.items(
            pathlines, (5, 90), path=str(self._solved.path), release=release, starts=starts.for_job if starts else None,
            paths=paths, raster=self._raster_of,
        ):  # fmt: skip
            if "raster" in batch or starts is None:
                self._raster = batch["raster"]
                continue
            numbers = starts.inside[batch["number"]]
            self._ends[numbers] = batch["ends"]
            self._fates[numbers], self._names[numbers] = batch["fates"], batch["names"]
            self._passed[numbers], self._moved[numbers] = batch["passed"], batch["moved"] > 1e-3
            if paths:
                lines = geometries.split_paths(batch["vertices"] / self._unit, batch["counts"])
                for number, path in zip(numbers, lines):
                    if number % (len(self._fates) // _DRAWN + 1) == 0:
                        self._sample.append(path[:, :2].copy())
                    yield number, path

    def _row(self, number: int, geometry: Any) -> Row:
        own = self._starts.features.attributes[self._starts.feature[number]] if self._starts else []
        time = self._ends[number, 3] / self._unit[3] if self._fates[number] not in ("outside", "dry") else math.nan
        return geometry, (*own, number + 1, time, self._fates[number], self._names[number])

    def _tell(self) -> None:
        if (starts := self._starts) is None:
            return
        rule = self._run.choice("WEAK_SINKS")
        self._run.note(
            tr(
                "Weak sinks follow the rule '{rule}'. "
                "A particle always stops on entering a fixed head that takes water.",
                rule=rule,
            )
        )
        for chosen, event in (
            (self._fates == "outside", tr("started outside the model, and did not move")),
            (self._fates == "dry", tr("started where there is no water, and did not move")),
            (self._moved, tr("started above or below the water, and began at its nearest point")),
            (self._fates == "model_end", tr("reached the end of the model's run before a boundary")),
            (self._passed, tr("passed through a weak sink, which takes some of that water (see WEAK_SINKS)")),
        ):
            if chosen.any():
                names = quoted(starts.features.table.names[row] for row in np.unique(starts.feature[chosen]))
                particles = counted(int(chosen.sum()), "particle")
                self._run.warn(tr("{particles} {event}: {names}.", particles=particles, event=event, names=names))
