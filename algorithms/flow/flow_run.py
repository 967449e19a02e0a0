"""Solves a flow model and writes the outputs of 'Groundwater flow', for each algorithm that has those."""

from __future__ import annotations

import dataclasses
import shutil
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...core import Flow, GridCheck, InputError, Model, PhreaticError
from ...core.arrays import FloatArray
from ...core.checking.room import check_room_to_halve
from ...core.flow.extras import DrawdownFrom, Extras, FlowStep, WantedExtras
from ...core.flow.lasting import extras_at, table_at
from ...core.jobs import flow as jobs
from ...core.language import tr
from ...core.model.bands import as_bands
from ...core.model.flow_model import band_layers, model_times
from ...core.model.limits import check_size
from ...core.placement.layers import Placement
from ...core.words import counted, solver_name
from ..dialog.stored_inputs import keep_inputs
from ..framework.run import Run
from ..gis import styles
from ..report.page import Part
from ..worker.client import Worker
from . import flow_results
from .flow_results import Changes
from .grid_check import grid_check_parts, run_grid_check
from .mesh_series import MeshSeries
from .observations import Observations, read_observations
from .surface_water_results import Gauges, check_wanted, read_gauges, write_streams_and_lakes


@dataclass(frozen=True, eq=False)
class Solution:
    """`times` are those of the observed heads. `path` is the model file, if one was written."""

    model: Model
    flow: Flow
    extras: Extras
    times: FloatArray
    path: str | None
    check: GridCheck | None = None
    changes: Changes = dataclasses.field(default_factory=Changes)


class FlowVariant:
    """What an algorithm may add to the steps of `solve_and_write`. As it stands, that is nothing."""

    needs_model_file = False
    model_output = "MODEL"
    steady_times: FloatArray | None = None
    """The times that the tables of a steady model have, if not just zero."""

    def title(self) -> str:
        return tr("Groundwater flow")

    def prepare(self, points: Observations | None, gauges: Gauges | None) -> None:
        """Called once those have been read."""

    def solve(
        self, worker: Worker, span: tuple[int, int], on_step: Callable[[FlowStep], None], model: Model,
        path: str | None, wanted: WantedExtras,
    ) -> jobs.FlowRun:  # fmt: skip
        return worker.stream(jobs.flow, span, on_step, model, path, wanted)

    def report(self, run: Run, solution: Solution, points: Observations | None) -> None:
        _report(run, solution, points, self)

    def failure(self, error: PhreaticError) -> PhreaticError:
        """What to tell the user if the model cannot be solved."""
        return error

    def review(self, solution: Solution) -> Solution:
        """Called while the worker still runs, and before anything is written."""
        return solution

    def answer(self) -> list[str]:
        """The first sentences of the report's answer."""
        return []

    def opening(self) -> list[Part]:
        """What comes between the answer and the warnings."""
        return []

    def parts(self) -> list[Part]:
        """What follows the report's map of the heads."""
        return []


def solve_and_write(run: Run, worker: Worker, model: Model, variant: FlowVariant | None = None) -> None:
    """The algorithm must have the parameters of `result_parameters`. The progress goes from 12 to 94 per cent."""
    outputs, variant = run.outputs, variant or FlowVariant()
    points = read_observations(run, Placement(model)) if run.given("OBSERVATIONS") else None
    if points is None and outputs.wanted("OBSERVED"):
        raise InputError(tr("OBSERVED needs points. Give OBSERVATIONS, or leave OBSERVED out."))
    gauges = read_gauges(run, model)
    check_wanted(run, model, gauges)
    variant.prepare(points, gauges)
    outputs.protect_inputs()
    wanted = WantedExtras(
        points.placed if points else None,
        run.count("SERIES_EVERY") if outputs.wanted("SERIES") else 0,
        velocity=outputs.wanted("VELOCITY"),
        drawdown_from=_drawdown_reference(run, model),
        feature_budget=outputs.wanted("FEATURE_BUDGET") or (outputs.wanted("REPORT") and _has_few_flows(model)),
        well_levels=outputs.wanted("WELL_LEVELS"),
        gauges=gauges.placed if gauges else None,
    )
    solution = variant.review(_solve(run, worker, model, wanted, variant))
    worker.close()

    run.progress(88, tr("Writing the results"))
    times = None if model.schedule else variant.steady_times
    _write(run, solution if times is None else _lasting(solution, times), points, gauges)
    if outputs.wanted("REPORT"):
        run.progress(94, tr("Drawing the report"))
        variant.report(run, solution, points)
    if solution.path and outputs.wanted(variant.model_output):
        keep_inputs(run, solution.path, outputs.results[variant.model_output])
    outputs.results["BALANCE_ERROR"] = solution.flow.balance_error


def _has_few_flows(model: Model) -> bool:
    """Whether each feature's flow in each step can be kept for the report."""
    return sum(len(set(one.names)) for one in model.boundaries) * len(model_times(model)) <= 10**7


def _solve(run: Run, worker: Worker, model: Model, wanted: WantedExtras, variant: FlowVariant) -> Solution:
    outputs, times, every = run.outputs, model_times(model), wanted.every
    _check_disk(run, model, len(times), every, variant.model_output)
    if checks_grid := run.flag("GRID_CHECK"):
        check_room_to_halve(model)
    worker.warn_if_uncompiled(model.bottom.size * len(times))
    if not worker.environment().numba:
        check_size(model.grid, len(band_layers(model)), compiled=False)

    run.progress(12, tr("Solving {cells}", cells=counted(model.bottom.size, "cell")))
    series = None
    if every:
        series = MeshSeries(run, model, np.union1d(times[::every], times[-1:]), "head", model.units.length)

    def on_step(step: FlowStep) -> None:
        if series:
            series.add(flow_results.in_length_unit(model, step.head), step.velocity)

    path = str(outputs.path(variant.model_output)) if outputs.wanted(variant.model_output) else None
    if checks_grid or variant.needs_model_file:
        path = path or str(outputs.scratch() / "model.phreatic")
    try:
        found = variant.solve(worker, (12, 26 if checks_grid else 84), on_step, model, path, wanted)
    except PhreaticError as error:
        raise variant.failure(error) from None
    _log(run, found.flow, found.extras)
    if series:
        series.finish(tr("Heads over time"), styles.fullest_band(as_bands(model, found.flow.head)), styles.even_scale)
    check = run_grid_check(run, worker, model, path) if checks_grid and path else None
    return Solution(model, found.flow, found.extras, times, path, check)


def _log(run: Run, flow: Flow, extras: Extras) -> None:
    for warning in (*flow.warnings, *extras.warnings):
        run.warn(warning)
    run.feedback.pushInfo(
        tr(
            "Converged in {iterations} of Newton's method, with {solver}. The balance error is {error:.2g} %.",
            iterations=counted(flow.convergence.iterations, "iteration"),
            solver=solver_name(flow.convergence.method),
            error=flow.balance_error,
        )
    )


def _lasting(solution: Solution, times: FloatArray) -> Solution:
    flow = dataclasses.replace(solution.flow, budget=table_at(solution.flow.budget, times))
    return dataclasses.replace(solution, flow=flow, extras=extras_at(solution.extras, times), times=times)


def _write(run: Run, solution: Solution, points: Observations | None, gauges: Gauges | None) -> None:
    outputs, model, flow, extras = run.outputs, solution.model, solution.flow, solution.extras
    flow_results.write_heads(run, model, flow)
    if extras.drawdown is not None:
        flow_results.write_drawdown(run, model, extras.drawdown)
    if extras.velocity is not None:
        flow_results.write_velocity(run, model, extras.velocity)
    if outputs.wanted("BUDGET"):
        flow_results.write_budget(run, "BUDGET", model, flow.budget)
    if extras.feature_budget is not None and outputs.wanted("FEATURE_BUDGET"):
        flow_results.write_feature_budget(run, model, extras.feature_budget, solution.changes.features)
    if extras.well_levels is not None:
        flow_results.write_well_levels(run, model, extras.well_levels)
    if outputs.wanted("BOUNDARY_FLOWS"):
        flow_results.write_boundary_flows(run, model, flow)
    if points is not None and outputs.wanted("OBSERVED"):
        flow_results.write_observed(run, model, points, solution.times, extras, solution.changes.observed)
    write_streams_and_lakes(run, model, extras, gauges, solution.changes)


def _report(run: Run, solution: Solution, points: Observations | None, variant: FlowVariant) -> None:
    from .flow_report import Additions, write_flow_report

    model, extras = solution.model, solution.extras
    hydrographs = dict(zip(points.names, extras.observed.T)) if points else {}
    checks = grid_check_parts(model, solution.check) if solution.check else []
    additions = Additions(variant.title(), variant.opening(), [*checks, *variant.parts()], variant.answer())
    write_flow_report(run, model, solution.flow, extras, solution.times, hydrographs, additions)


def _drawdown_reference(run: Run, model: Model) -> DrawdownFrom | None:
    if not (run.outputs.wanted("DRAWDOWN") and run.has("DRAWDOWN_FROM")):
        return None
    if (chosen := run.choice("DRAWDOWN_FROM")) == "start" or (chosen == "auto" and model.schedule):
        run.note(tr("Drawdown is taken against the start."))
        return "start"
    run.note(tr("Drawdown is taken against the same model without its wells."))
    return "no_wells"


def _check_disk(run: Run, model: Model, steps: int, every: int, model_output: str) -> None:
    for name, per_cell in ((model_output, 8 * steps), ("SERIES", 12 * steps / (every or 1))):
        if run.outputs.wanted(name):
            needed, free = per_cell * model.bottom.size, shutil.disk_usage(run.outputs.path(name).parent).free
            if needed > free:
                raise InputError(
                    tr(
                        "{name} would take {needed:,.1f} GB, but its disk has {free:,.1f} GB free. Use fewer steps or "
                        "larger cells, or another disk.",
                        name=name,
                        needed=needed / 2**30,
                        free=free / 2**30,
                    )
                )
