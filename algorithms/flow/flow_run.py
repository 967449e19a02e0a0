"""The steps of a 'Groundwater flow' run: read, solve, write."""

from __future__ import annotations

import shutil

import numpy as np

from ...core import InputError, Model
from ...core.checking.room import check_room_to_halve
from ...core.flow.extras import DrawdownFrom, FlowStep, WantedExtras
from ...core.jobs import flow as jobs
from ...core.language import tr
from ...core.model.flow_model import band_layers, model_times
from ...core.model.grid import on_map
from ...core.model.limits import check_size
from ...core.placement.layers import Placement
from ...core.words import counted, solver_name
from ..dialog.stored_inputs import keep_inputs
from ..framework.run import Run
from ..gis import styles
from ..worker.client import Worker
from . import flow_results
from .grid_check import grid_check_parts, run_grid_check
from .mesh_series import MeshSeries
from .model import read_flow_model
from .observations import read_observations
from .surface_water_results import check_wanted, read_gauges, write_streams_and_lakes


def run_flow(run: Run, worker: Worker) -> None:
    outputs = run.outputs
    run.progress(1, tr("Reading the layers"))
    model = read_flow_model(run)
    points = read_observations(run, Placement(model)) if run.given("OBSERVATIONS") else None
    if points is None and outputs.wanted("OBSERVED"):
        raise InputError(tr("OBSERVED needs points. Give OBSERVATIONS, or leave OBSERVED out."))
    gauges = read_gauges(run, model)
    check_wanted(run, model, gauges)
    outputs.protect_inputs()
    times, every = model_times(model), run.count("SERIES_EVERY") if outputs.wanted("SERIES") else 0
    _check_disk(run, model, len(times), every)
    reference = _drawdown_reference(run, model)
    if checks_grid := run.flag("GRID_CHECK"):
        check_room_to_halve(model)
    worker.warn_if_uncompiled(model.bottom.size * len(times))
    if not worker.environment().numba:
        check_size(model.grid, len(band_layers(model)), compiled=False)

    run.progress(12, tr("Solving {cells}", cells=counted(model.bottom.size, "cell")))
    series = None
    if every:
        series = MeshSeries(run, model, np.union1d(times[::every], times[-1:]), "head", model.units.length)
    wanted = WantedExtras(
        points.placed if points else None,
        every,
        velocity=outputs.wanted("VELOCITY"),
        drawdown_from=reference,
        feature_budget=outputs.wanted("FEATURE_BUDGET"),
        well_levels=outputs.wanted("WELL_LEVELS"),
        gauges=gauges.placed if gauges else None,
    )

    def on_step(step: FlowStep) -> None:
        if series:
            series.add(flow_results.in_length_unit(model, step.head), step.velocity)

    path = str(outputs.path("MODEL")) if outputs.wanted("MODEL") else None
    if checks_grid:
        path = path or str(outputs.scratch() / "model.phreatic")
    found = worker.stream(jobs.flow, (12, 26 if checks_grid else 88), on_step, model, path, wanted)
    flow, extras = found.flow, found.extras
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

    check = run_grid_check(run, worker, model, path) if checks_grid and path else None
    worker.close()

    run.progress(88, tr("Writing the results"))
    if series:
        series.finish(tr("Heads over time"), styles.fullest_band(on_map(model.grid, flow.head)), styles.even_scale)
    flow_results.write_heads(run, model, flow)
    if extras.drawdown is not None:
        flow_results.write_drawdown(run, model, extras.drawdown)
    if extras.velocity is not None:
        flow_results.write_velocity(run, model, extras.velocity)
    if outputs.wanted("BUDGET"):
        flow_results.write_budget(run, "BUDGET", model, flow.budget)
    if extras.feature_budget is not None:
        flow_results.write_feature_budget(run, model, extras.feature_budget)
    if extras.well_levels is not None:
        flow_results.write_well_levels(run, model, extras.well_levels)
    if outputs.wanted("BOUNDARY_FLOWS"):
        flow_results.write_boundary_flows(run, model, flow)
    if points is not None and outputs.wanted("OBSERVED"):
        flow_results.write_observed(run, model, points, times, extras.observed, extras.observed_layers)
    write_streams_and_lakes(run, model, extras, gauges)
    if outputs.wanted("REPORT"):
        run.progress(94, tr("Drawing the report"))
        from .flow_report import write_flow_report

        hydrographs = dict(zip(points.names, extras.observed.T)) if points else {}
        write_flow_report(run, model, flow, extras, times, hydrographs, grid_check_parts(model, check) if check else [])
    if path and outputs.wanted("MODEL"):
        keep_inputs(run, path, outputs.results["MODEL"])
    outputs.results["BALANCE_ERROR"] = flow.balance_error


def _drawdown_reference(run: Run, model: Model) -> DrawdownFrom | None:
    if not run.outputs.wanted("DRAWDOWN"):
        return None
    if (chosen := run.choice("DRAWDOWN_FROM")) == "start" or (chosen == "auto" and model.schedule):
        run.note(tr("Drawdown is taken against the start."))
        return "start"
    run.note(tr("Drawdown is taken against the same model without its wells."))
    return "no_wells"


def _check_disk(run: Run, model: Model, steps: int, every: int) -> None:
    for name, per_cell in (("MODEL", 8 * steps), ("SERIES", 12 * steps / (every or 1))):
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
