"""Calibrates a model, from the measurements to the estimates."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..flow._simulation import State
from ..flow.solve import solve_flow
from ..io.model_file import SolvedModel, read_model
from ..log import Messages, Progress, part_of
from ..model.flow_model import Model, model_times
from ._estimates import report_on
from ._fit import fit
from .groups import Division
from .measurements import Measurement, tabulate
from .pilot_layout import PilotPoints
from .problem import Estimable, Regularisation, Settings, define_problem
from .ranges import ParameterRange
from .results import Calibration


def calibrate(
    model: SolvedModel | Model,
    measurements: Iterable[Measurement],
    estimate: Estimable | Iterable[Estimable] = ("k",),
    *,
    by: Division = "zones",
    bounds: Iterable[ParameterRange] = (),
    pilot_points: PilotPoints | None = None,
    regularise: Regularisation = "pilot_points",
    k_spread: float = 0.5,
    head_error: float | None = None,
    gain_error: float = 10.0,
    path: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Fits a model to its `measurements` by weighted least squares (Hill and Tiedeman, 2007).

    - Each is a `MeasuredHead`, a `MeasuredGain`, a stream's `MeasuredFlow` or a lake's `MeasuredStage`.
    - `estimate` has any of "k", "kv", "recharge", "river_cond", "stream_cond", "lake_cond", "ss" and "sy". The model's
      values are the start.
    - `by` "zones" finds a value for each of the model's zones, and outside them for each layer, river, stream or lake.
      "layers" ignores the zones, and "model" finds one factor on the whole.
    - Without `bounds`, a value stays within a factor of 10,000 of its start.
    - `pilot_points` add a smooth field of factors on K. `regularise` holds the "pilot_points", "all" parameters or
      "none" near their start, with a standard deviation of `k_spread` in log10 (Doherty, 2003).
    - `head_error` in metres (0.1 by default), and `gain_error` in per cent, are for the levels and the flows
      that have no error of their own.
    - With a `path` the calibrated model is saved there. Without one, the heads of all its steps stay in memory.

    The result has the calibrated model as `solved`, `estimates` with 95 % intervals in metres and days, `residuals`,
    their `rmse`, the `pilot_points`' factors, `notes` and `warnings`. Read the warnings: they say what was left out,
    and what the data cannot tell apart. Raises `InputError` or `ConvergenceError`.

    >>> river = Boundary("fixed_heads", [(0, 0, 0)], 10.0)
    >>> strip = Model(Grid(1, 10, 100.0, 100.0), k=1.0, top=0.0, bottom=-10.0, recharge=1e-3, boundaries=[river])
    >>> heads = {"P1": (450, 15.95), "P2": (950, 19.03)}
    >>> measured = [MeasuredHead(ObservationPoint(n, Shape.point(x, -50)), h) for n, (x, h) in heads.items()]
    >>> [k] = calibrate(strip, measured).estimates
    >>> round(k.value, 1), k.determined
    (5.0, 'yes')
    """
    if not isinstance(model, (Model, SolvedModel)):
        raise InputError(f"`model` is {model!r}. It must be a Model, or what read_model gives.")  # english
    if path and not Path(path).parent.is_dir():
        raise InputError(f"`path` is '{os.fspath(path)}', but there is no such folder. Make it first.")  # english
    if not any(readings := tabulate(measurements)):
        raise InputError("`measurements` is empty. Give a MeasuredHead or a MeasuredGain.")  # english
    settings = Settings(
        estimate=(estimate,) if isinstance(estimate, str) else tuple(dict.fromkeys(estimate)),
        by=by,
        bounds=(bounds,) if isinstance(bounds, ParameterRange) else tuple(bounds),
        pilot_points=pilot_points,
        regularise=regularise,
        k_spread=k_spread,
        head_error=head_error,
        gain_error=gain_error,
    )
    if isinstance(model, SolvedModel):
        start, flow = model.model, model.flow
    else:
        start, flow = model, solve_flow(model, part_of(progress, 0.0, 0.05))
    problem = define_problem(start, flow.head, readings, settings, log := Messages())
    kept_heads: list[FloatArray] = []
    thetas: list[float] = []

    def keep(state: State) -> None:
        if not path:
            kept_heads.append(state.head.copy())
            thetas.append(state.theta)

    fitted = fit(problem, path, part_of(progress, 0.05, 1.0), keep)
    if path:
        solved = read_model(path)
    else:
        times = model_times(fitted.model)
        solved = SolvedModel(
            Path(), fitted.model, fitted.flow, times, np.array(thetas), fitted.posterior, tuple(kept_heads)
        )
    report = report_on(problem, fitted)
    notes, warnings = (*log.notes, *report.notes), (*log.warnings, *report.warnings)
    return Calibration(solved, report.estimates, report.residuals, report.pilot_points, report.rmse, notes, warnings)
