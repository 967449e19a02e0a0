"""The steps of a 'Pathlines' run."""

from __future__ import annotations

import dataclasses
from collections import deque
from collections.abc import Iterator
from typing import get_args

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core import InputError, read_model
from ...core.arrays import FloatArray
from ...core.jobs.pathlines import pathlines
from ...core.language import tr
from ...core.model.bands import as_bands
from ...core.model.plausibility import tell_of_assumed_porosity
from ...core.model.results import repeat_flow_warnings
from ...core.model.units import LENGTH, TIME
from ...core.tracking.release import Batch, Direction, EndPoints, Release, TravelTimeOf, WeakSinks
from ...core.tracking.starts import NO_STARTS
from ...core.words import counted
from ..flow.flow_results import band_names
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.crs import crs_of
from ..gis.sources import read_features
from ..outputs.run_outputs import Row, make_fields
from ..worker.client import Worker
from .starts import read_starts, start_fields

_FIELDS = {"particle": int, "time": float, "fate": str, "boundary": str}
_DRAWN = 300


class PathlinesRun:
    def __init__(self, run: Run, worker: Worker) -> None:
        self._run, self._worker, self._solved = run, worker, read_model(run.file("MODEL"))
        self._model = model = self._solved.model
        self._day = TIME.factor(model.units)
        self._unit = np.array([1, 1, LENGTH.factor(model.units), self._day])
        self._features = features = read_features(run, "STARTS", model.grid)
        self._starts = NO_STARTS if features is None else read_starts(run, model, features)
        self._release = self._read_release()
        if features is None and self._release.travel_time_of != "cells":
            raise InputError(tr("STARTS is needed, except for a TRAVEL_TIME raster of the cells alone."))
        self._ends = EndPoints(self._starts)
        self._sample: list[FloatArray] = []
        self._travel_time: FloatArray | None = None

    def execute(self) -> None:
        run, outputs, model, ends = self._run, self._run.outputs, self._model, self._ends
        outputs.protect_inputs()
        repeat_flow_warnings(self._solved.flow.warnings, run)
        tell_of_assumed_porosity(model, run)
        fields = make_fields(_FIELDS, start_fields(self._features, [*_FIELDS]) if self._features else ())
        crs = crs_of(model.grid)
        if outputs.wanted("PATHLINES"):
            rows = (self._row(number, geometries.line(path)) for number, path in self._track(paths=True))
            outputs.features("PATHLINES", fields, rows, QgsWkbTypes.Type.LineStringZM, crs, styles.lines)
        else:
            deque(self._track(paths=outputs.wanted("REPORT")), 0)
        if self._features:
            ends.tell(run, self._release, self._features.table.names.__getitem__)
        if outputs.wanted("END_POINTS"):
            places = np.nan_to_num(ends.places / self._unit[:3]).tolist()
            rows = (self._row(number, geometries.point(place)) for number, place in enumerate(places))
            style = styles.by_text("fate", styles.palette(sorted(set(ends.fates))))
            outputs.features("END_POINTS", fields, rows, QgsWkbTypes.Type.PointZ, crs, style)
        if self._travel_time is not None:
            bands = as_bands(model, self._travel_time) / self._day
            span = 0.0, styles.value_range(bands[styles.fullest_band(bands)], 5)[1]
            outputs.raster(
                "TRAVEL_TIME", model.grid, bands, band_names(model), styles.ramp(bands, styles.TRAVEL, None, span)
            )
        if outputs.wanted("REPORT"):
            from .pathlines_report import write_pathlines_report

            write_pathlines_report(run, self._solved, self._release, self._starts, self._sample, ends)

    def _read_release(self) -> Release:
        run = self._run
        limit, start = run.number("MAX_TIME", least=0), run.number("START_TIME")
        wanted = run.outputs.wanted("TRAVEL_TIME")
        release = Release(
            direction=run.choice_of("DIRECTION", get_args(Direction)),
            max_time=limit * self._day if limit else None,
            retardation=run.number("RETARDATION", above=0),
            weak_sinks=run.choice_of("WEAK_SINKS", get_args(WeakSinks)),
            start_time=None if start is None else start * self._day,
            travel_time_of=run.choice_of("TRAVEL_TIME_OF", get_args(TravelTimeOf)) if wanted else None,
        )
        release.check(self._model, run)
        return release

    def _track(self, *, paths: bool) -> Iterator[tuple[int, FloatArray]]:
        """Each particle's number and its path in the user's units, as the worker sends them."""
        count, path_of_model = len(self._starts.points), str(self._solved.path)
        self._worker.warn_if_uncompiled()
        self._run.progress(5, tr("Tracking {particles}", particles=counted(count, "particle")))
        for found in self._worker.items(pathlines, (5, 90), path_of_model, self._starts, self._release, paths=paths):
            if not isinstance(found, Batch):
                self._travel_time = found
                continue
            self._ends.add(found)
            for number, path in dataclasses.replace(found, vertices=found.vertices / self._unit).paths():
                if number % (count // _DRAWN + 1) == 0:
                    self._sample.append(path[:, :2].copy())
                yield number, path

    def _row(self, number: int, geometry: QgsGeometry) -> Row:
        ends, own = self._ends, self._features.attributes[self._starts.numbers[number]] if self._features else []
        return geometry, (*own, number + 1, ends.times[number] / self._day, ends.fates[number], ends.boundaries[number])
