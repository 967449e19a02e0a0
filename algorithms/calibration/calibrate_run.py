"""The steps of a calibration: read the measurements and the choices, fit, and write the results."""

from __future__ import annotations

import math
from typing import get_args

from ...core import InputError, SolvedModel, read_model
from ...core.calibration.groups import Division
from ...core.calibration.problem import Estimable, Problem, Regularisation, Settings, define_problem
from ...core.jobs.calibration import calibrate
from ...core.language import tr
from ...core.model.units import LENGTH
from ...core.words import counted
from ..dialog.stored_inputs import hand_on_inputs
from ..framework.run import Run
from ..outputs.record import keep_record
from ..worker.client import Worker
from .calibrate_results import write_results
from .measurements import read_measurements
from .pilot_points import read_pilot_points
from .range_table import read_ranges

_ESTIMABLE: dict[str, Estimable] = {name: name for name in get_args(Estimable)}
_DIVISIONS: dict[str, Division] = {name: name for name in get_args(Division)}
_REGULARISATIONS: dict[str, Regularisation] = {name: name for name in get_args(Regularisation)}


def run_calibration(run: Run, worker: Worker) -> None:
    problem = _read_problem(run, read_model(run.file("MODEL")))
    run.outputs.protect_inputs()
    worker.warn_if_uncompiled()
    unknowns, data = counted(len(problem.low), "parameter"), counted(len(problem.names), "observation")
    run.progress(5, tr("Fitting {parameters} to {observations}", parameters=unknowns, observations=data))
    fit = worker.call(calibrate, (5, 90), problem, str(run.outputs.path("CALIBRATED")))
    worker.close()
    hand_on_inputs(run.file("MODEL"), run.outputs.path("CALIBRATED"))
    keep_record(run, run.outputs.path("CALIBRATED"))

    run.progress(90, tr("Writing the results"))
    if not math.isnan(fit.rmse):
        before, after = (LENGTH.show(float(f"{rmse:.3g}"), fit.model.units) for rmse in (fit.rmse_at_start, fit.rmse))
        run.feedback.pushInfo(
            tr("The heads' root mean square error went from {before} to {after}.", before=before, after=after)
        )
    for note in fit.notes:
        run.note(note)
    for warning in fit.warnings:
        run.warn(warning)
    write_results(run, fit)
    if run.outputs.wanted("REPORT"):
        from .calibrate_report import write_calibration_report

        write_calibration_report(run, problem, fit)


def _read_problem(run: Run, solved: SolvedModel) -> Problem:
    model, estimate = solved.model, [_ESTIMABLE[name] for name in run.choices("ESTIMATE")]
    measured, pilot_points = read_measurements(run, model), read_pilot_points(run, model)
    if run.outputs.wanted("PILOTS") and not pilot_points:
        raise InputError(tr("PILOTS needs PILOT_SPACING or PILOT_POINTS."))
    bounds, head_error = read_ranges(run, "BOUNDS", model.units, estimate), run.number("HEAD_ERROR", above=0)
    settings = Settings(
        estimate=estimate,
        by=_DIVISIONS[run.choice("BY")],
        bounds=bounds.ranges,
        pilot_points=pilot_points,
        regularise=_REGULARISATIONS[run.choice("REGULARISE")],
        k_spread=run.number("K_SPREAD", above=0),
        head_error=None if head_error is None else head_error * LENGTH.factor(model.units),
        gain_error=run.number("GAIN_ERROR", above=0),
    )
    with measured.naming_rows(), bounds.naming_rows():
        return define_problem(model, solved.flow.head, measured.readings, settings, run)
