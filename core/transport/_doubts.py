"""What a user should be told of a finished run."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ..io.model_file import SolvedModel
from ..language import tr
from ..log import Log, Messages
from ..model.flow_model import surface_water_of
from ..model.plausibility import tell_of_assumed_porosity
from ..model.results import repeat_flow_warnings
from ..model.units import LENGTH
from ..ranks import by_share, serious
from ..words import quoted
from ._conduction import outermost_cells
from ._history import PlumeHistory
from ._medium import Medium
from ._surface_inputs import tell_of_surface_inputs
from .problem import IMPLICIT
from .solution import Solution, SurfaceSolution

_USUAL_EFFUSIVITY = 0.157  # m/√d, of 2 W/m/K and 2.5 MJ/m³/K


def with_doubts(solved: SolvedModel, plume: PlumeHistory, solution: Solution, unsettled: int = 0) -> Solution:
    """`unsettled` counts the cells that have no steady state."""
    medium, problem, budget, log = plume.medium, plume.medium.problem, solution.budget, Messages()
    repeat_flow_warnings(solved.flow.warnings, log)
    if problem.porosity is None:
        tell_of_assumed_porosity(solved.model, log)
    nothing_enters = not (solution.stored.any() or budget.inflow.any() or budget.outflow.any())
    nothing_enters &= not (solution.surface and (solution.surface.budget.inflow.any() or plume.surface.holds_any()))
    if nothing_enters and problem.carried == "solute":
        text = tr("Nothing brings any mass, so nothing changes. Give sources, or a value for water that enters.")
        log.warn(serious(text))
    if nothing_enters and problem.carried == "heat":
        text = tr("Nothing brings any energy, so nothing changes. Give sources, or a value for water that enters.")
        log.warn(serious(text))
    if abs(solution.balance_error) > 1:
        balance = tr(
            "The balance error is {error:.2g} %: that much of the solute or heat is not accounted for.",
            error=solution.balance_error,
        )
        cure = tr("'moc' does not conserve mass; check the result with 'tvd'.")
        log.warn(_by_balance(f"{balance} {cure}" if problem.scheme == "moc" else balance, solution.balance_error))
    if problem.scheme in IMPLICIT:
        _tell_of_numerical_dispersion(medium, solution, log)
    if plume.share_in_films > 0.01:
        text = tr(
            "Films of water under 5 cm deep flow too fast for the scheme '{scheme}', and were slowed. That held "
            "back up to {percent:.0f} % of the plume, by at most a day in each cell. Check it with 'exponential'.",
            scheme=problem.scheme,
            percent=100 * plume.share_in_films,
        )
        log.warn(by_share(text, plume.share_in_films, serious_from=0.5))
    if unsettled:
        log.warn(
            tr(
                "In {count:,} cell(s) what enters has almost no way out and never settles, so they are nodata.",
                count=unsettled,
            )
        )
    observed = zip(solution.curve_names, solution.curves[: solution.observation_count])
    if dry := [name for name, values in observed if np.isnan(values).any()]:
        log.warn(tr("These have no value while their screens are dry: {names}.", names=quoted(dry)))
    _tell_of_the_unsaturated_zone(plume, solution, log)
    if solution.surface:
        tell_of_surface_inputs(medium.model, dataclasses.replace(problem, duration=solution.times[-1]), log)
        _tell_of_surface_water(plume, solution.surface, log)
    elif medium.flow.builder.waterways:
        log.note(tr("Water that leaks from a stream or a lake is of age 0, even if it was groundwater before."))
    if "evapotranspiration" in budget.terms and problem.carried == "solute" and problem.et_solute == "leaves":
        log.note(tr("Evapotranspiration takes solute with its water. For salts, set `et_solute` to 'stays'."))
    if problem.carried == "heat" and not problem.confining_effusivity:
        _tell_of_conduction(medium, solution, log)
    return dataclasses.replace(solution, notes=tuple(log.notes), warnings=tuple(log.warnings))


def _tell_of_surface_water(plume: PlumeHistory, surface: SurfaceSolution, log: Log) -> None:
    problem = plume.medium.problem
    if problem.carried == "heat":
        log.warn(
            tr(
                "Streams and lakes exchange no heat with the air, and none by conduction through their beds. So they "
                "keep a change of temperature for longer than real ones do."
            )
        )
    elif surface.lakes:
        log.note(tr("Rain on lakes is clean, and evaporation leaves their solute behind."))
        if plume.surface.flow.mixing.decay.any():
            log.note(tr("Solute decays in a lake as it does in the cells under it."))
    water = surface_water_of(plume.medium.flow.model)
    if water and water.lakes.details and water.lakes.details.sills is not None:
        log.warn(tr("Water that crosses the sills between sublakes carries nothing from one to the other."))
    if unsettled := [name for name, gathers in zip(surface.lakes, plume.surface.unsettled) if gathers]:
        text = tr(
            "Solute has no way out of {names}, and gathers there without end, so there is no steady value. Give a "
            "`duration`.",
            names=quoted(unsettled),
        )
        log.warn(serious(text))
    if abs(surface.balance_error) > 1:
        log.warn(
            _by_balance(
                tr("The balance error of the streams and lakes is {error:.2g} %.", error=surface.balance_error),
                surface.balance_error,
            )
        )


def _tell_of_the_unsaturated_zone(plume: PlumeHistory, solution: Solution, log: Log) -> None:
    medium, unsaturated = plume.medium, plume.unsaturated
    if medium.gives_more_than_its_pores():
        log.warn(
            tr(
                "`sy` is above the porosity, so a falling water table gives more water than the pores hold, which "
                "dilutes them. Check both."
            )
        )
    if unsaturated.was_spilled_on:
        log.warn(
            tr("A source lies where the model is dry down to its base. What it adds waits there until water comes.")
        )
    above, below = abs(unsaturated.mass()) - plume.mass_in_films, float(abs(solution.mass).sum())
    if medium.problem.carried != "age" and above > 0.01 * (above + below):
        (log.warn if above > 0.25 * (above + below) else log.note)(
            tr(
                "{percent:.0f} % of what is stored lies above the water table, in the water and on the grains that it "
                "left behind. The maps do not show that.",
                percent=100 * above / (above + below),
            )
        )


def _by_balance(text: str, percent: float) -> str:
    return by_share(text, abs(percent) / 100, serious_from=0.05)


def _tell_of_conduction(medium: Medium, solution: Solution, log: Log) -> None:
    """Compares the plume's heat with what usual ground would take up, had its face warmed evenly through the run."""
    change, days = abs(solution.conc.ravel()), float(solution.times[-1])
    outermost = outermost_cells(~np.isnan(change), medium.model.top.size)
    at_faces = float((change * medium.areas())[outermost[outermost >= 0]].sum())
    taken = 4 / 3 * _USUAL_EFFUSIVITY * math.sqrt((days or 36525.0) / math.pi) * at_faces
    if taken <= 0.25 * float(abs(solution.mass).sum()):
        return
    text = tr("The plume reaches the model's top or base, which conduct no heat, so it is too long and too strong.")
    if days:
        log.warn(serious(text + " " + tr("Give `confining_conductivity`, or add the layers above and below.")))
    else:
        log.warn(
            serious(
                text + " " + tr("Give a `duration` and `confining_conductivity`, or add the layers above and below.")
            )
        )


def _tell_of_numerical_dispersion(medium: Medium, solution: Solution, log: Log) -> None:
    numbers, units = solution.grid_numbers, medium.model.units
    text = tr(
        "The scheme '{scheme}' adds a dispersivity of up to {numerical} to the real {real}.",
        scheme=medium.problem.scheme,
        numerical=LENGTH.show(numbers.numerical_dispersivity, units),
        real=LENGTH.show(numbers.dispersivity, units),
    )
    if numbers.numerical_dispersivity > 0.5 * numbers.dispersivity and medium.problem.carried != "age":
        share = numbers.numerical_dispersivity / (numbers.numerical_dispersivity + numbers.dispersivity)
        log.warn(
            by_share(
                text
                + " "
                + tr(
                    "So the plume spreads too far, and its peak is too low. For a sharper plume use 'tvd', or smaller "
                    "cells: `refine` the flow's grid over it."
                ),
                share,
                serious_from=0.5,
            )
        )
    else:
        log.note(text)
        if (
            numbers.numerical_transverse > numbers.transverse + 1e-3 * numbers.dispersivity
            and medium.problem.carried != "age"
        ):
            log.warn(
                tr(
                    "The flow crosses the cells obliquely, so the scheme '{scheme}' adds a transverse dispersivity of "
                    "up to {numerical} to the real {real}. A narrow plume is then too wide and too weak. Use 'tvd', "
                    "turn the flow's grid along the plume with `grid_angle`, or `refine` it there.",
                    scheme=medium.problem.scheme,
                    numerical=LENGTH.show(numbers.numerical_transverse, units),
                    real=LENGTH.show(numbers.transverse, units),
                )
            )
