"""The steps of a scenario's run."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Callable

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Feature, Model, Shape, read_model
from ...core.arrays import FloatArray
from ...core.decisions.scenario_plan import Reading, ScenarioPlan, check_realisations
from ...core.decisions.scenario_results import area_over, drawdown_levels
from ...core.flow.by_feature import FeatureBudget
from ...core.flow.extras import FlowStep, WantedExtras
from ...core.flow.streams_and_lakes import GaugedFlows
from ...core.jobs import scenario as jobs
from ...core.jobs.flow import FlowRun
from ...core.language import tr
from ...core.log import Messages
from ...core.model.units import AREA, LENGTH
from ...core.placement.gauges import PlacedGauges, place_drawn_gauges
from ...core.ranks import minor
from ...core.words import quoted, round_step
from ..flow.flow_results import Changes, band_names, in_length_unit, write_drawdown
from ..flow.flow_run import FlowVariant, Solution, solve_and_write
from ..flow.observations import Observations
from ..flow.surface_water_results import Gauges
from ..framework.run import Run
from ..gis import styles
from ..gis.contours import contour_lines
from ..gis.crs import crs_of
from ..outputs.run_outputs import Row, make_fields
from ..worker.client import Worker
from .scenario_inputs import read_plan

_USUAL_THRESHOLD = 0.1  # metres
_MOST_CONTOURS = 1000


def run_scenario(run: Run, worker: Worker) -> None:
    run.progress(1, tr("Reading the layers"))
    solved = read_model(run.file("MODEL"))
    length = LENGTH.factor(solved.model.units)
    threshold = (run.number("THRESHOLD", above=0) or round_step(_USUAL_THRESHOLD / length)) * length
    interval = run.number("DRAWDOWN_INTERVAL", above=0)
    plan = read_plan(run, solved)
    variant = _Comparing(run, plan, check_realisations(solved, run.count("REALISATIONS", 0), run), threshold)
    solve_and_write(run, worker, plan.changed, variant)
    model, found = plan.changed, variant.found.comparison
    if run.outputs.wanted("PEAK_DRAWDOWN"):
        write_drawdown(run, model, found.peak, "PEAK_DRAWDOWN")
    if run.outputs.wanted("DRAWDOWN_CONTOURS"):
        _write_contours(run, model, in_length_unit(model, found.drawdown), interval, threshold / length)
    run.outputs.results["LARGEST_DRAWDOWN"] = float(found.extremes[:, 0].max() / length)
    run.outputs.results["DRAWDOWN_AREA"] = area_over(model, found.peak, threshold) / AREA.factor(model.units)


class _Comparing(FlowVariant):
    model_output = "SCENARIO"
    found: jobs.ScenarioRun

    def __init__(self, run: Run, plan: ScenarioPlan, realisations: int, threshold: float) -> None:
        self._run, self._plan, self._realisations, self._threshold = run, plan, realisations, threshold
        self._gauges: PlacedGauges | None = None

    def prepare(self, points: Observations | None, gauges: Gauges | None) -> None:
        """The unchanged model may have other reaches."""
        if gauges and any(one.kind == "streams" for one in self._plan.unchanged.boundaries):
            drawn = [Feature(name, Shape.point(*place)) for name, place in zip(gauges.placed.names, gauges.points)]
            self._gauges = place_drawn_gauges(self._plan.unchanged, drawn, Messages())

    def solve(
        self, worker: Worker, span: tuple[int, int], on_step: Callable[[FlowStep], None], model: Model,
        path: str | None, wanted: WantedExtras,
    ) -> FlowRun:  # fmt: skip
        reading = Reading(WantedExtras(wanted.points, gauges=self._gauges), wanted, self._realisations, self._threshold)
        self.found = worker.stream(jobs.scenario, span, on_step, self._plan, reading, path)
        return self.found.changed

    def review(self, solution: Solution) -> Solution:
        found, extras = self.found.comparison, solution.extras
        for warning in found.warnings:
            self._run.warn(warning)
        budget = None
        if (own := extras.feature_budget) is not None and self._run.outputs.wanted("FEATURE_BUDGET"):
            removed = ((0, 0), (0, len(found.kinds) - len(own.names)))
            rates = (np.pad(one, removed) for one in (own.inflow, own.outflow))
            budget = FeatureBudget(own.times, found.kinds, found.features.names, *rates)
        lakes = found.lakes.change[:, : len(extras.lake_levels.names)] if extras.lake_levels else None
        changes = Changes(
            found.features.change, found.points.change, self.found.reach_changes, lakes,
            *(self._at_gauges(extras.gauged) if extras.gauged else ()),
        )  # fmt: skip
        return dataclasses.replace(solution, extras=dataclasses.replace(extras, feature_budget=budget), changes=changes)

    def _at_gauges(self, new: GaugedFlows) -> tuple[FloatArray, FloatArray]:
        """A new stream had no flow before, and no stage."""
        old, is_new = self.found.gauged, ~np.isin(new.streams, self.found.old_streams)
        if old is None:
            return new.flow, new.stage * np.nan
        is_same = np.array(new.streams) == np.array(old.streams)
        if (moved := ~is_same & ~is_new).any():
            self._run.warn(tr(
                "GAUGED has no change for {names}, as it lies on another stream in the unchanged model.",
                names=quoted(name for name, lacks in zip(new.names, moved) if lacks),
            ))  # fmt: skip
        before = np.where(is_same, old.flow, np.where(is_new, 0.0, np.nan))
        return new.flow - before, np.where(is_same, new.stage - old.stage, np.nan)

    def report(self, run: Run, solution: Solution, points: Observations | None) -> None:
        from .scenario_report import write_scenario_report

        found = self.found.comparison
        named = dataclasses.replace(found.points, names=tuple(points.names) if points else ())
        write_scenario_report(run, self._plan, solution, dataclasses.replace(found, points=named), self._threshold)


def _write_contours(run: Run, model: Model, bands: FloatArray, interval: float | None, threshold: float) -> None:
    names, largest = band_names(model), float(np.nan_to_num(abs(bands)).max())
    if interval and largest / interval > _MOST_CONTOURS:
        text = tr(
            "A DRAWDOWN_INTERVAL of {interval:g} would give over {most} levels, so it is not used.",
            interval=interval, most=_MOST_CONTOURS,
        )  # fmt: skip
        run.warn(minor(text))
        interval = None

    def rows() -> Iterator[Row]:
        levels = drawdown_levels(largest, threshold)
        for number, (name, band) in enumerate(zip(names, bands), 1):
            for line, level in contour_lines(run, model.grid, band, interval or levels):
                if level:
                    yield line, (number, name, level)

    style = styles.contours("drawdown", names, int(np.nansum(abs(bands), axis=(1, 2)).argmax()))
    fields = make_fields({"layer": int, "name": str, "drawdown": float})
    run.outputs.features("DRAWDOWN_CONTOURS", fields, rows(), QgsWkbTypes.Type.LineString, crs_of(model.grid), style)
