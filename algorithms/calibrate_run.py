"""The steps of a calibration: choose the parameters, fit them, and say what the data cannot tell."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core import InputError, Model, read_model
from ..core._arrays import Array
from ..core._calibration.factors import Factors, scaled
from ..core._calibration.groups import Elements
from ..core._calibration.terms import Group
from ..core._limits import check_size
from ..core._units import LENGTH
from ..core._words import counted, listing, quoted
from .layers.fit_results import FitResults
from .layers.limits import read_limits, why_idle
from .layers.measurements import read_measurements
from .layers.pilot_points import read_pilots
from .layers.plausibility import doubts
from .run import Run
from .worker import Worker

_USUAL_BOUND = math.log(1e4)
_MOST_GROUPS = 500
_LEAST_BIAS = 0.05  # in a logarithm


def run_calibration(run: Run, worker: Worker) -> None:
    outputs = run.outputs
    outputs.reserve()
    solved, parameters = read_model(run.file("MODEL")), run.choices("ESTIMATE")
    start = solved.model
    check_size(start.grid, 1 if start.grid.section else start.shape[0], heavier=2)
    measured, pilots = read_measurements(run, solved), read_pilots(run, start)
    if pilots and "k" not in parameters:
        raise InputError("Pilot points fit K. Add k to ESTIMATE, or leave them out.")
    if outputs.wanted("PILOTS") and not pilots:
        raise InputError("PILOTS needs PILOT_SPACING or PILOT_POINTS.")
    model, bounds = _bounded(run, start, parameters, _groups(run, start, parameters))
    outputs.protect_inputs()
    groups, count = list(bounds), len(pilots.points) if pilots else 0
    if not groups and not count:
        raise InputError("BOUNDS holds every parameter, so nothing is left to estimate. Widen one.")
    low, high = np.reshape([*bounds.values(), *[(-_USUAL_BOUND, _USUAL_BOUND)] * count], (-1, 2)).T
    regularised = {"pilot_points": len(groups), "all": 0, "none": len(low)}[run.choice("REGULARISE")]
    spread = np.where(np.arange(len(low)) >= regularised, run.number("K_SPREAD", above=0) * math.log(10), np.inf)

    worker.warn_if_uncompiled()
    run.progress(5, f"Fitting {counted(len(low), 'parameter')} to {counted(len(measured.names), 'observation')}")
    found = worker.call(
        "calibrate", (5, 90), path=str(outputs.path("CALIBRATED")), model=model, measurements=measured.data,
        groups=groups, pilots=pilots, low=low, high=high, spread=spread,
    )  # fmt: skip
    worker.close()
    run.progress(90, "Writing the results")
    results = FitResults(run, model, measured, groups, pilots, (low, high), found)
    _tell(run, results, found, regularised < len(low))
    results.write()
    if outputs.wanted("REPORT"):
        from .reports.calibration import write_calibration_report

        write_calibration_report(run, results, found)


def _groups(run: Run, model: Model, parameters: list[str]) -> list[Group]:
    found = []
    for name in parameters:
        if why := why_idle(name, model):
            raise InputError(f"ESTIMATE has {name}, but {why}. Leave it out.")
        elements = Elements(model, name)
        if not (groups := elements.divided(run.choice("BY"))):
            raise InputError(
                f"ESTIMATE has {name}, but MODEL has none to start from. Give it one in 'Groundwater flow'."
            )
        if run.choice("BY") == "zones" and name != "river_cond":
            if idle := [group.name for group in elements.by_zone() if group not in groups]:
                run.note(f"There is no {name} to estimate in {quoted(idle)}.")
            if 0 < len(rest := [group.name for group in groups if group.zone < 0]) < len(groups):
                run.note(f"Outside the zones, {name} is estimated too, as {quoted(rest)}. BOUNDS can hold it.")
        if uneven := [group.name for group in groups if not elements.is_uniform(group)]:
            run.note(f"In {quoted(uneven)}, {name} varies. One factor scales it, and the value given is its mean.")
        found += groups
    if len(found) > _MOST_GROUPS:
        raise InputError(
            f"The zones make {len(found):,} parameters; the limit is {_MOST_GROUPS}. Give like zones one name."
        )
    if "k" in parameters and "kv" not in parameters and model.shape[0] > 1:
        run.note("KV follows K, as the model has none of its own." if model.kv is None else "KV is held as K changes.")
    return found


def _bounded(run: Run, model: Model, parameters: list[str], groups: list[Group]) -> tuple[Model, dict[Group, Array]]:
    """The model with the values that are held; and for the other groups, the logarithms of their bounds."""
    elements = {name: Elements(model, name) for name in parameters}
    bounds = {one: np.array([-_USUAL_BOUND, min(_USUAL_BOUND, elements[one.parameter].most(one))]) for one in groups}
    limits = read_limits(
        run, "BOUNDS", model, parameters, lambda own, zone: [one for one in groups if one.parameter == own.parameter]
    )
    for limit in limits:
        given = np.log([limit.low, limit.high])
        bounds[limit.group] = ends = np.where(np.isnan(given), bounds[limit.group], given)
        if ends[0] > ends[1]:
            raise limit.fault("parameter", ", with a bound too far from the model's value. Check its unit")
    if outside := [f"{one.parameter} of '{one.name}'" for one, (low, high) in bounds.items() if low * high > 1e-12]:
        run.note(f"These start outside their bounds, and are moved to them: {listing(outside)}.")
    held = {group: ends[0] for group, ends in bounds.items() if np.ptp(ends) < 1e-9}
    if held:
        run.note(f"BOUNDS holds {listing(f'{one.parameter} of {one.name!r}' for one in held)}.")
        model = scaled(model, Factors(model, list(held)).change(np.array([*held.values()])))
    return model, {group: ends for group, ends in bounds.items() if group not in held}


def _tell(run: Run, results: FitResults, found: dict[str, Any], regularised: bool) -> None:
    units, data, names = results.model.units, results.measured.data, results.measured.names
    if data.of_heads.any():
        before, after = (LENGTH.show(float(f"{results.rmse(when):.3g}"), units) for when in ("before", "computed"))
        run.feedback.pushInfo(f"The heads' root mean square error went from {before} to {after}.")
    if not found["settled"]:
        run.warn(
            f"The fit had not settled after {counted(found['runs'], 'run')}, so these may not be the best values. "
            "Calibrate the calibrated model again, estimate fewer parameters, or look for cells that fall dry."
        )
    for text in results.confusions():
        run.warn(text)
    if (bound := np.flatnonzero(found["at_bound"])).size:
        run.warn(
            f"These ended on a bound, so their intervals do not hold: {results.describe(bound)}. The data ask for a "
            "value beyond it, which often means that the model lacks something."
        )
    _tell_of_the_intervals(run, results, found, regularised)
    misfits = abs(found["computed"] - data.values) / data.errors
    if (odd := np.flatnonzero(misfits > max(6 * np.median(misfits), 3))).size:
        run.warn(
            f"These fit far worse than the rest. Check their values and places: {quoted(names[at] for at in odd)}."
        )
    if found["dry"].any():
        run.warn(
            "These are in cells that are still dry, so what is computed there is only the cell's bottom or the head "
            f"below it: {quoted(names[at] for at in np.flatnonzero(found['dry']))}. Check the bottom and their layer."
        )
    for warning in (*doubts(found["model"]), *found["flow"].warnings):
        run.warn(f"In the calibrated model: {warning}")


def _tell_of_the_intervals(run: Run, results: FitResults, found: dict[str, Any], regularised: bool) -> None:
    count = len(results.measured.names)
    if count == len(found["logs"]) and not regularised:
        run.warn(
            "There are as many parameters as data, so a perfect fit proves nothing. The intervals use the errors given."
        )
    elif found["scale"] > 3:
        run.warn(
            f"The residuals are {found['scale']:.3g} times the errors given, so the model may lack something, or other "
            "starting values may fit better. The intervals allow for that scatter, but not for a bias."
        )
    if found["independent"] < count - 1:
        run.note(
            f"Each residual is like the one before it at its site, so the {count:,} readings count as "
            f"{found['independent']:,.0f} independent ones. The intervals are widened to match."
        )
    bias = abs(found["step_bias"][: len(results.groups)])
    if (biased := np.flatnonzero((bias > _LEAST_BIAS) & ~found["undetermined"][: len(bias)])).size:
        run.warn(
            f"The model's time steps are too long for these readings. Short ones would change these by about "
            f"{100 * math.expm1(min(bias[biased].max(), 5.0)):.0f} % or less: {results.describe(biased)}. Give "
            "'Groundwater flow' more TIME_STEPS, or for a pumping test a STEP_GROWTH such as 1.1."
        )
