"""Runs one model of an ensemble: its flow, and the zones and the plume that the plan asks for."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Union, get_args

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..calibration._equivalents import SimulatedEquivalents
from ..errors import PhreaticError
from ..flow._simulation import Simulation, State
from ..flow.solve import run_simulation
from ..io.model_file import SolvedModel
from ..log import Progress, no_progress
from ..model.flow_model import Model
from ..tracking._model_field import ModelField
from ..transport._run import run_transport
from ..zones._canvas import ROUGH
from ..zones._delineation import Delineation
from ..zones.masks import Doubt, WellMasks
from ..zones.zone import travel_days
from ._inherited import InheritedSampler
from ._sampling import Sampler
from .plan import Plan
from .results import Failure

_LARGEST_BALANCE_ERROR = 1.0  # per cent


@dataclass(frozen=True, eq=False)
class Realisation:
    head: FloatArray
    doubts: tuple[str, ...]  # the kinds of warning that a run of its own would give
    rmse: float  # against a calibration's measured heads, or NaN
    wells: tuple[WellMasks, ...]
    idle_wells: tuple[str, ...]
    exceeded: BoolArray | None  # where the threshold is reached: at the end, and at any time


Outcome = Union[Realisation, Failure]


class MonteCarlo:
    def __init__(self, plan: Plan) -> None:
        posterior = plan.variation.posterior
        sampler = InheritedSampler if posterior and posterior.inheritance else Sampler
        self._plan, self._sampler = plan, sampler(plan.model, plan.variation, plan.seed)

    def run(self, number: int, tick: Progress = no_progress) -> Outcome:
        """`number` counts from 0."""
        try:
            return run_model(self._plan, self._sampler.draw(number, tick), tick)
        except PhreaticError as error:
            return Failure(number + 1, str(error))


def run_model(plan: Plan, model: Model, tick: Progress) -> Realisation:
    solved, doubts, rmse = _solve(plan, model, tick)
    wells: tuple[WellMasks, ...] = ()
    idle_wells: tuple[str, ...] = ()
    exceeded = None
    if plan.rules:
        delineation = Delineation(ModelField(solved, tick), plan.well_names, ROUGH)
        wells, idle_wells = tuple(delineation.masks(travel_days(plan.rules), progress=tick)), tuple(delineation.idle)
        found = {doubt for well in wells for zone in well.zones for doubt in zone.doubts}
        doubts += [doubt for doubt in get_args(Doubt) if doubt in found]
        if any(well.unresolved for well in wells):
            doubts.append("stronger_well")
    if plan.plume:
        solution = run_transport(solved, plan.plume.problem, progress=tick)
        with np.errstate(invalid="ignore"):
            exceeded = np.array([conc >= plan.plume.threshold for conc in (solution.conc, solution.peak)])
        if abs(solution.balance_error) > _LARGEST_BALANCE_ERROR:
            doubts.append("unbalanced")
    return Realisation(solved.flow.head, tuple(doubts), rmse, wells, idle_wells, exceeded)


def _solve(plan: Plan, model: Model, tick: Progress) -> tuple[SolvedModel, list[str], float]:
    """The flow, held in memory, with its doubts and its misfit."""
    simulation, posterior = Simulation(model, tick), plan.variation.posterior
    # The measurements were not made under a scenario's changes.
    is_measured = posterior is not None and posterior.inheritance is None
    equivalents = SimulatedEquivalents(simulation, posterior.measurements) if posterior and is_measured else None
    heads: list[FloatArray] = []
    thetas: list[float] = []

    def on_state(state: State) -> None:
        if equivalents:
            equivalents.read(len(thetas), state)
        thetas.append(state.theta)
        if not (plan.rules or plan.plume):
            heads.clear()
        heads.append(state.head.copy())

    flow = run_simulation(simulation, None, on_state)
    solved = SolvedModel(Path(), model, flow, simulation.times, np.array(thetas), None, tuple(heads))
    rmse = posterior.measurements.rmse(equivalents.computed) if posterior and equivalents else math.nan
    return solved, list(simulation.warnings.flags(heads[-1])), rmse
