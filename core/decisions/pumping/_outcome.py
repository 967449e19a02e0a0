"""Says how each limit stands at some rates, and why there are none that keep them all."""

from __future__ import annotations

import numpy as np

from ...arrays import BoolArray, FloatArray
from ...errors import InputError
from ...language import tr
from ...model.units import PUMPING, TIME
from ...words import quoted
from ._programme import prices
from ._search import BINDS, KEPT, Found, Search
from ._wells import ChosenWells
from .problem import QUANTITIES, LimitResult, describe, rounded


def at_bounds(wells: ChosenWells, rates: FloatArray) -> tuple[BoolArray, BoolArray]:
    near = 1e-7 * abs(rates).max()
    return rates <= wells.low + near, rates >= wells.high - near


def limit_results(search: Search, wells: ChosenWells, found: Found) -> list[LimitResult]:
    """The user's limits, the wells that are about to run dry, and the bounds of the rates."""
    rows, (trial, scope, _) = search.rows, found
    at_low, at_high = at_bounds(wells, trial.rates)
    programme, of_rows = search.programme(trial, scope), np.zeros(len(trial.slacks))
    of_rows[scope.rows], of_rates = prices(programme, programme.slacks <= BINDS, at_low, at_high | (scope.high <= 0))
    results = []
    for number, (side, tolerance) in enumerate(zip(rows.sides, rows.tolerances.tolist())):
        own = rows.side_of == number
        slacks = trial.slacks[own] * tolerance
        worst, values = int(slacks.argmin()), side.limit + (slacks if side.side == "min" else -slacks)
        binds = bool(slacks[worst] <= BINDS * tolerance)
        if scope.rows[own].any() and (binds or side.well < 0):
            results.append(LimitResult(
                side.name, side.quantity, side.side, side.limit, float(values[worst]), float(slacks[worst]), tolerance,
                binds, float(of_rows[own].sum() / tolerance), float(side.times[worst]), side.point, side.times, values,
            ))  # fmt: skip
    none = np.zeros(0)
    for well, (name, rate, (x, y)) in enumerate(zip(wells.names, trial.rates.tolist(), wells.points())):
        for sign, limit, binds in ((-1, wells.low[well], at_low[well]), (1, wells.high[well], at_high[well])):
            if np.isfinite(limit) and (limit or sign > 0):
                results.append(LimitResult(
                    name, "pumping", "max" if sign > 0 else "min", float(limit), rate, float(sign * (limit - rate)),
                    0.0, bool(binds), max(0.0, float(sign * of_rates[well])) * bool(binds), np.nan, (x, y), none, none,
                ))  # fmt: skip
    return results


def conflict_error(search: Search, wells: ChosenWells, conflict: Found) -> InputError:
    model, results = wells.unit_model, limit_results(search, wells, conflict)
    own = [one for one in results if one.quantity not in ("pumping", "wet_screen")]
    lines = [tr("No rates can keep this limit:") if len(own) == 1 else tr("No rates can keep these limits together:")]
    for one in own:
        line = describe(one, model.units)
        if one.slack < -KEPT * one.tolerance:
            missed = rounded(-one.slack, QUANTITIES[one.quantity], model.units, 3)
            line = tr("{limit}, which is missed by {amount}", limit=line, amount=missed)
            if model.schedule:
                line = tr("{miss} after {time}", miss=line, time=TIME.show(one.time, model.units))
        lines.append(f"- {line}.")
    rates = conflict.trial.rates
    lines.append(tr("That is with the rates that come nearest, {total} in all.", total=rounded(
        float(wells.means @ rates), PUMPING, model.units
    )))  # fmt: skip
    if held := [describe(one, model.units) for one in results if one.binds and one not in own]:
        lines.append(tr("They are held back because {limits}.", limits="; ".join(held[:10])))
    lines.append(tr("Ease a limit by that much, widen the bounds of the rates, or add wells."))
    return InputError("\n".join(lines))


def endless_error(names: list[str]) -> InputError:
    return InputError(tr(
        "Nothing limits the rate of {names}. Give a `ChosenWell.max_pumping`, or limit the drawdown at a point that "
        "the pumping reaches.", names=quoted(names),
    ))  # fmt: skip
