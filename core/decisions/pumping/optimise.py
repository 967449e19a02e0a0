"""Finds the rates of chosen wells that pump the most, or the least, within limits."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import get_args

import numpy as np

from ...arrays import FloatArray
from ...errors import ConvergenceError, InputError
from ...flow._simulation import Simulation, State
from ...flow.solve import run_simulation
from ...io.model_file import SolvedModel, check_solved
from ...language import tr
from ...log import Log, Messages, Progress, part_of
from ...model.calibrated import Posterior
from ...model.features import Well
from ...model.flow_model import Model
from ...model.results import Flow, repeat_flow_warnings
from ...model.units import PUMPING
from ...ranks import minor, serious
from ...words import counted, quoted
from ._conflict import smallest_conflict
from ._limits import Rows, place_limits, wet_screens
from ._outcome import at_bounds, conflict_error, endless_error, limit_results
from ._responses import Reader, Response, Responses
from ._search import BINDS, DELIVERED, ENDLESS, KEPT, Found, Scope, Search, Trial
from ._start import with_start
from ._wells import ChosenWells
from .problem import Against, ChosenWell, Goal, Limit, LimitResult, Optimum, Options, Rate, Start, rounded


def optimise_pumping(
    solved: SolvedModel,
    wells: Iterable[ChosenWell | Well | str],
    limits: Iterable[Limit] = (),
    goal: Goal = "most",
    *,
    against: Against = "no_pumping",
    start: Start = "kept",
    tolerance: float = 0.001,
    path: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Optimum:
    """The rates of the `wells` that pump the "most" or the "least" in all within the `limits`.

    It solves linear programmes on the model's sensitivities until the full model keeps every limit, and delivers
    every rate (Ahlfeld and Mulligan, 2000). Levels are kept within `tolerance` metres, and flows within 0.01 %.

    - A well is a `ChosenWell`, or just a name or a new `Well` if its rate may be anything from zero up.
    - Drawdown and depletion are `against` the model with "no_pumping" from these wells, or the "model" as it stands.
    - A transient model's `start` is "kept", and the rates act from then. With "steady" they act in its steady start.
    - With a `path` the model with the rates is saved there.

    The result has the `rates` and their `total` in m³/d, and the `limits`, each with its `value`, `slack`, whether it
    `binds`, and its shadow `price`. It also has the `model`, its `flow`, its `drawdown` in metres, `notes` and
    `warnings`. Unless it `is_linear`, the optimum is local. Raises `InputError` if no rates keep the limits, and names
    those that conflict.

    >>> river = Boundary("fixed_heads", [(0, 0, 0)], 10.0)
    >>> strip = Model(Grid(1, 10, 100.0, 100.0), k=5.0, top=0.0, bottom=-10.0, boundaries=[river])
    >>> _ = solve_flow(strip, path="strip.phreatic")
    >>> fen = Limit(ObservationPoint("Fen", Shape.point(450, -50)), "drawdown", high=2.0)
    >>> best = optimise_pumping(read_model("strip.phreatic"), [Well("W1", Shape.point(950, -50))], [fen])
    >>> round(best.total, 2), best.limits[0].binds
    (25.0, True)
    """
    check_solved(solved)
    for name, value, options in (("goal", goal, Goal), ("against", against, Against), ("start", start, Start)):
        if value not in get_args(options):
            raise InputError(f"`{name}` is {value!r}. It must be one of {get_args(options)}.")  # english
    if path and not Path(path).parent.is_dir():
        raise InputError(f"`path` is '{os.fspath(path)}', but there is no such folder. Make it first.")  # english
    listed = [wells] if isinstance(wells, (ChosenWell, Well, str)) else wells
    chosen = [one if isinstance(one, ChosenWell) else ChosenWell(one) for one in listed]
    bounds = [limits] if isinstance(limits, Limit) else list(limits)
    return find_optimum(solved, chosen, bounds, Options(goal, against, start, tolerance), path, progress)


def find_optimum(
    solved: SolvedModel, chosen: Sequence[ChosenWell], limits: Sequence[Limit], options: Options,
    path: str | os.PathLike[str] | None, progress: Progress | None,
) -> Optimum:  # fmt: skip
    if not 1e-5 <= options.tolerance < np.inf:
        raise InputError(tr("`tolerance` must be at least 0.01 mm."))
    log = Messages()
    model, posterior = with_start(solved, options.start, log, part_of(progress, 0.0, 0.0))
    wells = ChosenWells(model, chosen, log)
    sites, sides = place_limits(wells, limits, log)
    responses = Responses(wells, sites, part_of(progress, 0.0, 0.9))
    rates = np.clip(0.0, wells.low, wells.high)
    first = responses.with_slopes(rates)
    reference = wells.before if options.against == "model" else 0 * rates
    base = first if np.array_equal(reference, rates) else responses.values(reference)
    sides += wet_screens(wells, sites, first, options.tolerance)
    rows = Rows(wells.unit_model, sides, base, options.tolerance)
    search = Search(responses, rows, wells.means * (1 if options.goal == "most" else -1))
    start = search.trial(rates, first)
    found = _checked(search, wells, search.best(start, _first_scope(search, wells, start)))

    rates = _tidied(wells, found.trial.rates)
    simulation = Simulation(model := wells.with_rates(rates), part_of(progress, 0.9, 1.0))
    flow, last = _last_run(simulation, Reader(simulation, wells, sites, rates), rows, found.scope, path, posterior)
    found = found._replace(trial=found.trial._replace(rates=rates, slacks=rows.slacks(last)))
    results = limit_results(search, wells, found)
    _warn(options.goal, wells, found, results, rows.dry_points(last) + rows.dry_points(base), log)
    if dried := int((np.isnan(flow.head) & ~np.isnan(base.head)).sum()):
        log.warn(minor(tr("`drawdown` is nodata in {cells} that fell dry.", cells=counted(dried, "cell"))))
    repeat_flow_warnings(flow.warnings, log)
    columns = (values.tolist() for values in (rates, rates * wells.means, wells.before, *wells.points().T))
    return Optimum(
        tuple(Rate(*row) for row in zip(wells.names, *columns)), float(rates @ wells.means), tuple(results), model,
        flow, base.head - flow.head, _is_linear(model, start, found.trial), responses.runs, tuple(log.notes),
        tuple(log.warnings),
    )  # fmt: skip


def _first_scope(search: Search, wells: ChosenWells, start: Trial) -> Scope:
    """Shuts the wells that are dry from the outset."""
    scope, rows = Scope(np.ones(len(start.slacks), bool), wells.low, wells.high), search.rows
    is_short = start.delivered < DELIVERED
    is_short[rows.well[(rows.well >= 0) & (start.slacks < -KEPT)]] = True
    for well in np.flatnonzero(is_short).tolist():
        if start.rates[well]:
            least = rounded(start.rates[well], PUMPING, wells.unit_model.units)
            raise InputError(tr(
                "'{name}' cannot deliver its least rate of {rate}, even with the other wells at theirs. Lower its "
                "`ChosenWell.min_pumping`, or deepen it.", name=wells.names[well], rate=least,
            ))  # fmt: skip
        scope = search.without(well, scope)
    return scope


def _checked(search: Search, wells: ChosenWells, found: Found) -> Found:
    if search.breach(found.trial, found.scope) > KEPT:
        if (conflict := smallest_conflict(search, found)) is not None:
            raise conflict_error(search, wells, conflict)
        raise ConvergenceError(tr(
            "No rates were found that keep the limits, though there may be some: the model changes too abruptly, or "
            "has no solution, on the way. Narrow the bounds of the rates, or ease the limits."
        ))  # fmt: skip
    if endless := [name for name, rate in zip(wells.names, found.trial.rates) if rate > 0.99 * ENDLESS]:
        raise endless_error(endless)
    return found


def _tidied(wells: ChosenWells, rates: FloatArray) -> FloatArray:
    at_low, at_high = at_bounds(wells, rates)
    return np.where(at_low, wells.low, np.where(at_high, wells.high, rates))


def _last_run(
    simulation: Simulation, reader: Reader, rows: Rows, scope: Scope, path: str | os.PathLike[str] | None,
    posterior: Posterior | None,
) -> tuple[Flow, Response]:  # fmt: skip
    """From no guess, as anyone would run the model again. It is not saved unless it keeps the limits."""
    steps, last = iter(range(len(simulation.times))), []

    def read(state: State) -> None:
        reader.read(step := next(steps), state)
        if step == len(simulation.times) - 1:
            last.append(response := reader.response(state))
            if (rows.slacks(response)[scope.rows] < -BINDS).any() or (response.delivered < DELIVERED).any():
                raise ConvergenceError(tr(
                    "The best rates do not keep the limits when the model is run afresh, so it has more than one "
                    "solution or is not solved closely enough. Raise the `tolerance`, or narrow the rates' bounds."
                ))  # fmt: skip

    return run_simulation(simulation, path, read, posterior), last[0]


def _is_linear(model: Model, start: Trial, end: Trial) -> bool:
    """Whether the limits' slopes are as they were at the start. Under a water table they change further on."""
    largest = abs(start.slopes).max(axis=1, keepdims=True, initial=0.0)
    has_table = model.unconfined and len(model.confined_layers) < model.shape[0]
    return not has_table and bool((abs(end.slopes - start.slopes) <= 1e-4 * largest + 1e-9).all())


def _warn(
    goal: Goal, wells: ChosenWells, found: Found, results: Sequence[LimitResult], dry: list[str], log: Log
) -> None:
    if not found.is_settled:
        log.warn(serious(tr("The search did not settle. These rates keep the limits, but better ones may exist.")))
    if drained := [one.name for one in results if one.quantity == "wet_screen"]:
        log.warn(tr(
            "These wells are drawn down until they nearly run dry: {names}. Without a radius, that depends on the "
            "cells' size, and a real well would fail sooner. Give them a radius, and limit their levels.",
            names=quoted(drained),
        ))  # fmt: skip
    if shut := [name for name, now, given in zip(wells.names, found.scope.high, wells.high) if now < given]:
        log.warn(tr("These wells are dry, or are shut so that the others may pump on: {names}.", names=quoted(shut)))
    if dry:
        log.warn(serious(tr(
            "These points are dry at times, and their limits then count the head of the dry cell: {names}.",
            names=quoted(dry),
        )))  # fmt: skip
    if not found.trial.rates.any() and goal == "least":
        log.warn(tr("The limits are kept with no pumping at all. Check that they are on the side that you meant."))
