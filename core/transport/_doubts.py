"""What a user should be told of a finished run."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..language import tr
from ..log import Log, Messages
from ..model.units import LENGTH
from ..words import quoted
from ._medium import Medium
from .problem import IMPLICIT
from .solution import Solution


def with_doubts(medium: Medium, solution: Solution, unsettled: int = 0) -> Solution:
    """`unsettled` counts the cells that have no steady state."""
    problem, budget, log = medium.problem, solution.budget, Messages()
    nothing_enters = not (solution.stored.any() or budget.inflow.any() or budget.outflow.any())
    if nothing_enters and problem.carried == "solute":
        log.warn(tr("Nothing brings any mass, so nothing changes. Give sources, or a value for water that enters."))
    if nothing_enters and problem.carried == "heat":
        log.warn(tr("Nothing brings any energy, so nothing changes. Give sources, or a value for water that enters."))
    if abs(solution.balance_error) > 1:
        balance = tr("The balance error is {error:.2g} %.", error=solution.balance_error)
        cure = tr("'moc' does not conserve mass; check the result with 'tvd'.")
        log.warn(f"{balance} {cure}" if problem.scheme == "moc" else balance)
    if problem.scheme in IMPLICIT:
        _tell_of_numerical_dispersion(medium, solution, log)
    if unsettled:
        log.warn(
            tr(
                "In {count:,} cell(s) the water all but stands still and never settles, so they are nodata.",
                count=unsettled,
            )
        )
    observed = zip(solution.curve_names, solution.curves[: solution.observation_count])
    if dry := [name for name, values in observed if np.isnan(values).any()]:
        log.warn(tr("These have no value while their screens are dry: {names}.", names=quoted(dry)))
    if (padding := float(medium.padding.sum() / medium.pores.sum())) > 1e-3:
        log.warn(
            tr(
                "To lengthen their steps, thin, dry or overdrawn cells hold {percent:.2g} % more water than the "
                "model's pores. That delays what passes through them. Check that `sy` is not above the porosity.",
                percent=100 * padding,
            )
        )
    if "evapotranspiration" in budget.terms and problem.carried == "solute":
        log.note(tr("Evapotranspiration takes solute with its water, so it does not concentrate it."))
    return dataclasses.replace(solution, notes=tuple(log.notes), warnings=tuple(log.warnings))


def _tell_of_numerical_dispersion(medium: Medium, solution: Solution, log: Log) -> None:
    numbers, units = solution.grid_numbers, medium.model.units
    text = tr(
        "The scheme '{scheme}' adds a dispersivity of up to {numerical} to the real {real}.",
        scheme=medium.problem.scheme,
        numerical=LENGTH.show(numbers.numerical_dispersivity, units),
        real=LENGTH.show(numbers.dispersivity, units),
    )
    if numbers.numerical_dispersivity > 0.5 * numbers.dispersivity and medium.problem.carried != "age":
        log.warn(text + " " + tr("Use 'tvd' or smaller cells for a sharper plume."))
    else:
        log.note(text)
