"""The steps of a 'Groundwater flow' run: read, solve, write."""

from __future__ import annotations

import shutil
from typing import Any

import numpy as np

from ...core import InputError, Model
from ...core.arrays import Array
from ...core.jobs.flow import flow as flow_job
from ...core.language import tr
from ...core.model.flow_model import band_layers, model_times
from ...core.model.grid import on_map
from ...core.model.limits import check_size
from ...core.placement.layers import Placement
from ...core.words import counted, solver_name
from ..framework.run import Run
from ..gis import styles
from ..worker.client import Worker
from . import flow_results
from .mesh_series import MeshSeries
from .model import read_flow_model
from .observations import read_observations


def run_flow(run: Run, worker: Worker) -> None:
    outputs = run.outputs
    run.progress(1, tr("Reading the layers"))
    model = read_flow_model(run)
    points = read_observations(run, Placement(model)) if run.given("OBSERVATIONS") else None
    if points is None and outputs.wanted("OBSERVED"):
        raise InputError(tr("OBSERVED needs points. Give OBSERVATIONS, or leave OBSERVED out."))
    outputs.protect_inputs()
    times, every = model_times(model), run.count("SERIES_EVERY") if outputs.wanted("SERIES") else 0
    _check_disk(run, model, len(times), every)
    reference = _drawdown_reference(run, model)
    worker.warn_if_uncompiled(model.bottom.size * len(times))
    if not worker.environment().numba:
        check_size(model.grid, len(band_layers(model)), compiled=False)

    run.progress(12, tr("Solving {cells}", cells=counted(model.bottom.size, "cell")))
    series = None
    if every:
        series = MeshSeries(run, model, np.union1d(times[::every], times[-1:]), "head", model.units.length)
    found = worker.stream(
        flow_job,
        (12, 88),
        (lambda step: series.add(flow_results.in_length_unit(model, step["head"]), step["velocity"]))
        if series
        else lambda step: None,
        model=model,
        path=str(outputs.path("MODEL")) if outputs.wanted("MODEL") else None,
        points=points.for_job() if points else None,
        series_every=every,
        velocity=outputs.wanted("VELOCITY"),
        reference=reference,
    )
    worker.close()
    flow = found["flow"]
    for warning in flow.warnings:
        run.warn(warning)
    run.feedback.pushInfo(
        tr(
            "Converged in {iterations} of Newton's method, with {solver}. The balance error is {error:.2g} %.",
            iterations=counted(flow.convergence.iterations, "iteration"),
            solver=solver_name(flow.convergence.method),
            error=flow.balance_error,
        )
    )

    run.progress(88, tr("Writing the results"))
    if series:
        series.finish(tr("Heads over time"), styles.fullest_band(on_map(model.grid, flow.head)), styles.even_scale)
    flow_results.write_heads(run, model, flow)
    drawdown = _drawdown(run, found) if reference else None
    writers: dict[str, Any] = {
        "DRAWDOWN": lambda: flow_results.write_drawdown(run, model, drawdown),
        "VELOCITY": lambda: flow_results.write_velocity(run, model, found["velocity"]),
        "BUDGET": lambda: flow_results.write_budget(run, "BUDGET", model, flow.budget),
        "BOUNDARY_FLOWS": lambda: flow_results.write_boundary_flows(run, model, flow),
    }
    if points is not None:
        heads, layers = found["observed"], found["observed_layers"]
        writers["OBSERVED"] = lambda: flow_results.write_observed(run, model, points, times, heads, layers)
    for name in filter(outputs.wanted, writers):
        writers[name]()
    if outputs.wanted("REPORT"):
        run.progress(94, tr("Drawing the report"))
        from .flow_report import write_flow_report

        hydrographs = dict(zip(points.names, found["observed"].T)) if points else {}
        write_flow_report(run, model, flow, drawdown, times, hydrographs)
    outputs.results["BALANCE_ERROR"] = flow.balance_error


def _drawdown_reference(run: Run, model: Model) -> str:
    if not run.outputs.wanted("DRAWDOWN"):
        return ""
    chosen = run.choice("DRAWDOWN_FROM")
    if chosen == "auto":
        chosen = "start" if model.schedule else "no_wells"
    if chosen == "start" and model.schedule is None and model.initial_head is None:
        raise InputError(
            tr("A steady model has no start to take DRAWDOWN from. Give INITIAL_HEAD, or choose 'no_wells'.")
        )
    if chosen == "start":
        run.note(tr("Drawdown is taken against the start."))
    else:
        run.note(tr("Drawdown is taken against the same model without its wells."))
    return chosen


def _drawdown(run: Run, found: dict[str, Any]) -> Array:
    reference, head = found["reference"], found["flow"].head
    if dried := int((np.isnan(head) & ~np.isnan(reference)).sum()):
        run.warn(tr("DRAWDOWN is nodata in {cells} that fell dry.", cells=counted(dried, "cell")))
    return reference - head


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
