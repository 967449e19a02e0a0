"""Turns the fitted logarithms into values with intervals, and the readings into residuals."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from ..log import Messages
from ..model.flow_model import band_layers
from ._diagnosis import diagnose, identifiability
from ._fit import Fit
from ._gauging import deepest_point
from ._screening import middle_of
from .groups import ParameterValues
from .problem import Problem
from .results import Determined, Estimate, FitReport, PilotFactors, Residuals


def report_on(problem: Problem, fit: Fit) -> FitReport:
    diagnose(problem, fit, log := Messages())
    low, high = np.maximum(fit.logs - fit.half_width, problem.low), np.minimum(fit.logs + fit.half_width, problem.high)
    factors, pilots = np.exp([fit.logs, low, high]), problem.pilots
    of_pilots = factors[:, len(problem.groups) :]
    return FitReport(
        model=fit.model,
        flow=fit.flow,
        estimates=_estimates(problem, fit, factors),
        residuals=_residuals(problem, fit),
        pilot_points=PilotFactors(pilots.points, pilots.layers, *of_pilots) if pilots else None,
        rmse=problem.measurements.rmse(fit.computed),
        notes=tuple(log.notes),
        warnings=tuple(log.warnings),
        computed_at_start=fit.computed_at_start,
        rmse_at_start=problem.measurements.rmse(fit.computed_at_start),
        standard_error=fit.standard_error,
        iterations=fit.iterations,
        identifiability=tuple(identifiability(problem, fit)),
    )


def _estimates(problem: Problem, fit: Fit, factors: FloatArray) -> tuple[Estimate, ...]:
    """`factors` has rows for the fitted ones, and for the two ends of their intervals."""
    parameters = {group.parameter for group in problem.groups}
    before = {name: ParameterValues(problem.model, name) for name in parameters}
    after = {name: ParameterValues(fit.model, name) for name in parameters}
    found = []
    for at, (group, (own, *ends)) in enumerate(zip(problem.groups, factors.T.tolist())):
        start, value = before[group.parameter].typical(group), after[group.parameter].typical(group)
        low, high = sorted(value * end / own for end in ends)
        determined: Determined = "at bound" if fit.at_bound[at] else "no" if fit.undetermined[at] else "yes"
        factor = value / start if start else own
        found.append(Estimate(group.parameter, group.name, value, low, high, start, factor, determined))
    return tuple(found)


def _residuals(problem: Problem, fit: Fit) -> Residuals:
    model, data = problem.model, problem.measurements
    others = [middle_of(model, reach) for reach in data.reaches] + [np.array([(one.x, one.y)]) for one in data.gauges]
    others += [deepest_point(model, lake) for lake in data.lakes]
    points = np.vstack([data.places.points, *others])
    layers = np.concatenate([band_layers(model)[data.places.layers], np.full(len(others), -1)])
    return Residuals(
        problem.names, data.of_heads, points[data.sites], layers[data.sites], data.times, data.values, fit.computed,
        data.errors, data.quantities,
    )  # fmt: skip
