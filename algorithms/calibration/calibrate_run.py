"""The steps of a calibration: choose the parameters, fit them, and say what the data cannot tell."""

from __future__ import annotations

import math
from typing import Any, get_args

import numpy as np

from ...core import InputError, Model, read_model
from ...core.arrays import Array
from ...core.calibration.factors import Factors, scaled
from ...core.calibration.groups import Division, ParameterValues, name_of, why_idle
from ...core.calibration.ranges import factor_ranges
from ...core.jobs.calibration import calibrate
from ...core.language import tr
from ...core.model.calibrated import Group
from ...core.model.flow_model import band_layers
from ...core.model.limits import check_size
from ...core.model.plausibility import doubts
from ...core.model.units import LENGTH
from ...core.words import counted, listing, quoted
from ..framework.run import Run
from ..worker.client import Worker
from .calibrate_results import FitResults
from .measurements import read_measurements
from .pilot_points import read_pilots
from .range_table import read_ranges

_USUAL_BOUND = math.log(1e4)
_DIVISIONS: dict[str, Division] = {name: name for name in get_args(Division)}
_MOST_GROUPS = 500
_LEAST_BIAS = 0.05  # in a logarithm


def run_calibration(run: Run, worker: Worker) -> None:
    outputs = run.outputs
    solved, parameters = read_model(run.file("MODEL")), run.choices("ESTIMATE")
    start = solved.model
    check_size(start.grid, len(band_layers(start)), heavier=2)
    measured, pilots = read_measurements(run, solved), read_pilots(run, start)
    if pilots and "k" not in parameters:
        raise InputError(tr("Pilot points fit K. Add k to ESTIMATE, or leave them out."))
    if outputs.wanted("PILOTS") and not pilots:
        raise InputError(tr("PILOTS needs PILOT_SPACING or PILOT_POINTS."))
    model, bounds = _bounded(run, start, parameters, _groups(run, start, parameters))
    outputs.protect_inputs()
    groups, count = list(bounds), len(pilots.points) if pilots else 0
    if not groups and not count:
        raise InputError(tr("BOUNDS holds every parameter, so nothing is left to estimate. Widen one."))
    low, high = np.reshape([*bounds.values(), *[(-_USUAL_BOUND, _USUAL_BOUND)] * count], (-1, 2)).T
    regularised = {"pilot_points": len(groups), "all": 0, "none": len(low)}[run.choice("REGULARISE")]
    spread = np.where(np.arange(len(low)) >= regularised, run.number("K_SPREAD", above=0) * math.log(10), np.inf)

    worker.warn_if_uncompiled()
    unknowns, data = counted(len(low), "parameter"), counted(len(measured.names), "observation")
    run.progress(5, tr("Fitting {parameters} to {observations}", parameters=unknowns, observations=data))
    found = worker.call(
        calibrate, (5, 90), path=str(outputs.path("CALIBRATED")), model=model, measurements=measured.data,
        groups=groups, pilots=pilots, low=low, high=high, spread=spread,
    )  # fmt: skip
    worker.close()
    run.progress(90, tr("Writing the results"))
    results = FitResults(run, model, measured, groups, pilots, (low, high), found)
    _tell(run, results, found, regularised < len(low))
    results.write()
    if outputs.wanted("REPORT"):
        from .calibrate_report import write_calibration_report

        write_calibration_report(run, results, found)


def _groups(run: Run, model: Model, parameters: list[str]) -> list[Group]:
    found = []
    for name in parameters:
        if why := why_idle(name, model):
            raise InputError(tr("ESTIMATE has {name}, but {why}. Leave it out.", name=name, why=why))
        elements = ParameterValues(model, name)
        if not (groups := elements.divided(_DIVISIONS[run.choice("BY")])):
            raise InputError(
                tr(
                    "ESTIMATE has {name}, but MODEL has none to start from. Give it one in 'Groundwater flow'.",
                    name=name,
                )
            )
        if run.choice("BY") == "zones" and name != "river_cond":
            if idle := [group.name for group in elements.by_zone() if group not in groups]:
                run.note(tr("There is no {name} to estimate in {names}.", name=name, names=quoted(idle)))
            if 0 < len(rest := [group.name for group in groups if group.zone < 0]) < len(groups):
                run.note(
                    tr(
                        "Outside the zones, {name} is estimated too, as {names}. BOUNDS can hold it.",
                        name=name,
                        names=quoted(rest),
                    )
                )
        if uneven := [group.name for group in groups if not elements.is_uniform(group)]:
            run.note(
                tr(
                    "In {names}, {name} varies. One factor scales it, and the value given is its mean.",
                    names=quoted(uneven),
                    name=name,
                )
            )
        found += groups
    if len(found) > _MOST_GROUPS:
        raise InputError(
            tr(
                "The zones make {count:,} parameters; the limit is {limit}. Give like zones one name.",
                count=len(found),
                limit=_MOST_GROUPS,
            )
        )
    if "k" in parameters and "kv" not in parameters and model.shape[0] > 1:
        run.note(
            tr("KV follows K, as the model has none of its own.")
            if model.kv is None
            else tr("KV is held as K changes.")
        )
    return found


def _bounded(run: Run, model: Model, parameters: list[str], groups: list[Group]) -> tuple[Model, dict[Group, Array]]:
    """The model with the values that are held; and for the other groups, the logarithms of their bounds."""
    elements = {name: ParameterValues(model, name) for name in parameters}
    bounds = {
        one: np.array([-_USUAL_BOUND, min(_USUAL_BOUND, elements[one.parameter].largest_log_factor(one))])
        for one in groups
    }
    table = read_ranges(run, "BOUNDS", model.units, parameters)

    def estimated(own: ParameterValues, zone: str) -> list[Group]:
        return [one for one in groups if one.parameter == own.parameter]

    with table.naming_rows():
        for limit in factor_ranges(model, "bounds", table.ranges, parameters, estimated):
            given = np.log([limit.low, limit.high])
            bounds[limit.group] = ends = np.where(np.isnan(given), bounds[limit.group], given)
            if ends[0] > ends[1]:
                raise limit.fault("parameter", tr(", with a bound too far from the model's value. Check its unit"))
    if outside := [name_of(one) for one, (low, high) in bounds.items() if low * high > 1e-12]:
        run.note(tr("These start outside their bounds, and are moved to them: {names}.", names=listing(outside)))
    held = {group: ends[0] for group, ends in bounds.items() if np.ptp(ends) < 1e-9}
    if held:
        run.note(tr("BOUNDS holds {names}.", names=listing(map(name_of, held))))
        model = scaled(model, Factors(model, list(held)).change(np.array([*held.values()])))
    return model, {group: ends for group, ends in bounds.items() if group not in held}


def _tell(run: Run, results: FitResults, found: dict[str, Any], regularised: bool) -> None:
    units, data, names = results.model.units, results.measured.data, results.measured.names
    if data.of_heads.any():
        before, after = (LENGTH.show(float(f"{results.rmse(when):.3g}"), units) for when in ("before", "computed"))
        run.feedback.pushInfo(
            tr("The heads' root mean square error went from {before} to {after}.", before=before, after=after)
        )
    if not found["settled"]:
        run.warn(
            tr(
                "The fit had not settled after {runs}, so these may not be the best values. Calibrate the calibrated "
                "model again, estimate fewer parameters, or look for cells that fall dry.",
                runs=counted(found["runs"], "run"),
            )
        )
    for text in results.confusions():
        run.warn(text)
    if (bound := np.flatnonzero(found["at_bound"])).size:
        run.warn(
            tr(
                "These ended on a bound, so their intervals do not hold: {names}. The data ask for a value beyond it, "
                "which often means that the model lacks something.",
                names=results.describe(bound),
            )
        )
    _tell_of_the_intervals(run, results, found, regularised)
    misfits = abs(found["computed"] - data.values) / data.errors
    if (odd := np.flatnonzero(misfits > max(6 * np.median(misfits), 3))).size:
        run.warn(
            tr(
                "These fit far worse than the rest. Check their values and places: {names}.",
                names=quoted(names[at] for at in odd),
            )
        )
    if found["dry"].any():
        run.warn(
            tr(
                "These are in cells that are still dry, so what is computed there is only the cell's bottom or the "
                "head below it: {names}. Check the bottom and their layer.",
                names=quoted(names[at] for at in np.flatnonzero(found["dry"])),
            )
        )
    for warning in (*doubts(found["model"]), *found["flow"].warnings):
        run.warn(tr("In the calibrated model: {warning}", warning=warning))


def _tell_of_the_intervals(run: Run, results: FitResults, found: dict[str, Any], regularised: bool) -> None:
    count = len(results.measured.names)
    if count == len(found["logs"]) and not regularised:
        run.warn(
            tr(
                "There are as many parameters as data, so a perfect fit proves nothing. The intervals use the errors "
                "given."
            )
        )
    elif found["scale"] > 3:
        run.warn(
            tr(
                "The residuals are {ratio:.3g} times the errors given, so the model may lack something, or other "
                "starting values may fit better. The intervals allow for that scatter, but not for a bias.",
                ratio=found["scale"],
            )
        )
    if found["independent"] < count - 1:
        run.note(
            tr(
                "Each residual is like the one before it at its site, so the {count:,} readings count as "
                "{independent:,.0f} independent ones. The intervals are widened to match.",
                count=count,
                independent=found["independent"],
            )
        )
    bias = abs(found["step_bias"][: len(results.groups)])
    if (biased := np.flatnonzero((bias > _LEAST_BIAS) & ~found["undetermined"][: len(bias)])).size:
        run.warn(
            tr(
                "The model's time steps are too long for these readings. Short ones would change these by about "
                "{change:.0f} % or less: {names}. Give 'Groundwater flow' more TIME_STEPS, or for a pumping test a "
                "STEP_GROWTH such as 1.1.",
                change=100 * math.expm1(min(bias[biased].max(), 5.0)),
                names=results.describe(biased),
            )
        )
