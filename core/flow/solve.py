"""Runs a flow model from start to end."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray
from ..errors import ConvergenceError, InputError
from ..io.model_file import writing
from ..language import tr
from ..log import Progress, part_of
from ..model.calibrated import Posterior
from ..model.flow_model import Model
from ..model.geometry import water_levels
from ..model.plausibility import doubts_in_library
from ..model.results import Budget, Flow, Snapshot
from ..model.time import start_time
from ..words import counted
from ._feature_totals import BudgetByFeature, LevelsOfWells
from ._piezometers import Piezometers
from ._routed_totals import BalanceOfLakes, FlowsAtGauges, flow_in_reaches
from ._simulation import Simulation, State
from ._velocity import velocities
from .extras import Extras, FlowStep, WantedExtras
from .streams_and_lakes import StreamFlow


def solve_flow(
    model: Model,
    progress: Progress | None = None,
    *,
    path: str | os.PathLike[str] | None = None,
    on_step: Callable[[Snapshot], None] | None = None,
) -> Flow:
    """Solves a model, and saves it with its heads as a `.phreatic` file if `path` is given.

    `progress` is told the share of the work that is done, and may raise to stop the run. `on_step` is given the heads
    in metres at time zero and after each step. Raises `InputError` or `ConvergenceError`. The equations are those of
    MODFLOW 6's Newton formulation (Langevin and others, 2017).

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> strip = Model(Grid(1, 5, 10.0, 10.0), k=5.0, top=8.0, bottom=0.0, boundaries=[ends])
    >>> solve_flow(strip).head.round(3).tolist()
    [[[12.0, 11.5, 11.0, 10.5, 10.0]]]
    """
    if not isinstance(model, Model):
        raise InputError(f"`solve_flow` needs a Model, not a {type(model).__name__}.")  # english
    simulation = Simulation(model, progress)

    def on_state(state: State) -> None:
        if on_step is not None:
            on_step(Snapshot(state.time, water_levels(model, simulation.geometry, state.head)))

    return run_simulation(simulation, path, on_state, warnings=tuple(doubts_in_library(model)))


def run_simulation(
    simulation: Simulation, path: str | os.PathLike[str] | None, on_state: Callable[[State], None],
    posterior: Posterior | None = None, warnings: tuple[str, ...] = (),
) -> Flow:  # fmt: skip
    """`warnings` come before the run's own."""
    with writing(path) if path else contextlib.nullcontext() as writer:
        for state in simulation.states():
            if writer is not None:
                writer.add_step(state.time, state.theta, state.head)
            on_state(state)
        flow = simulation.result()
        flow = dataclasses.replace(flow, warnings=warnings + flow.warnings)
        if writer is not None:
            writer.finish(simulation.model, flow, posterior)
    return flow


def solve_with_extras(
    model: Model, path: str | None, wanted: WantedExtras, on_step: Callable[[FlowStep], None], progress: Progress
) -> tuple[Flow, Extras]:
    if wanted.drawdown_from == "start" and model.schedule is None and model.initial_head is None:
        raise InputError(
            tr("A steady model has no start to take `drawdown` from. Give `initial_head`, or choose 'no_wells'.")
        )
    twice = wanted.drawdown_from == "no_wells"
    simulation = Simulation(model, part_of(progress, 0.0, 0.5 if twice else 1.0))
    reader = ExtrasReader(simulation, wanted, on_step)
    flow = run_simulation(simulation, path, reader.read)
    reference = reader.start
    if twice:
        reference = _heads_without_wells(model, part_of(progress, 0.5, 1.0))
    warnings = []
    if reference is not None and (dried := int((np.isnan(flow.head) & ~np.isnan(reference)).sum())):
        warnings.append(tr("`drawdown` is nodata in {cells} that fell dry.", cells=counted(dried, "cell")))
    drawdown = None if reference is None else reference - flow.head
    return reader.with_first_row(flow), reader.extras(drawdown, tuple(warnings))


def _with_first_row(budget: Budget, rates: dict[str, tuple[float, float]]) -> Budget:
    gains, losses = np.array([rates.get(term, (0.0, 0.0)) for term in budget.terms]).T
    inflow, outflow = np.vstack([gains, budget.inflow]), np.vstack([losses, budget.outflow])
    return Budget(np.append(0.0, budget.times), budget.terms, inflow, outflow)


def _heads_without_wells(model: Model, progress: Progress) -> FloatArray:
    """A closed lake may have no steady level without them, which must not seem the fault of the model itself."""
    others = tuple(boundary for boundary in model.boundaries if boundary.kind != "wells")
    try:
        return solve_flow(dataclasses.replace(model, boundaries=others), progress).head
    except (InputError, ConvergenceError) as error:
        kind = InputError if isinstance(error, InputError) else ConvergenceError
        raise kind(tr("`drawdown` needs the model without its wells, which fails. {cause}", cause=error)) from error


class ExtrasReader:
    def __init__(self, simulation: Simulation, wanted: WantedExtras, on_step: Callable[[FlowStep], None]) -> None:
        self._simulation, self._wanted, self._on_step, self._step = simulation, wanted, on_step, 0
        self._piezometers = Piezometers(simulation, wanted.points) if wanted.points else None
        self.budget = BudgetByFeature(simulation) if wanted.feature_budget else None
        self.levels = LevelsOfWells(simulation) if wanted.well_levels else None
        self.gauges = FlowsAtGauges(simulation, wanted.gauges) if wanted.gauges else None
        self.lakes = BalanceOfLakes(simulation) if "lakes" in simulation.builder.placed else None
        self.streams: StreamFlow | None = None
        self.heads: list[FloatArray] = []
        self.layers: list[IntArray] = []
        self.start: FloatArray | None = None
        self.velocity: FloatArray | None = None
        # An imported model's first stress period may be steady and have no length. It has its rows at time zero.
        self._starts_with_a_period = start_time(simulation.model.schedule) < 0
        self.first_rates: dict[str, tuple[float, float]] = {}

    def read(self, state: State) -> None:
        simulation, wanted = self._simulation, self._wanted
        model, is_last = simulation.model, state.time == simulation.times[-1]
        if self._piezometers is not None:
            self._piezometers.advance(self._step)
            shown = self._piezometers.read(state)
            self.heads.append(shown.where_wet())
            self.layers.append(self._piezometers.observer.layers(shown.stencil))
        for totals in (self.budget, self.levels, self.gauges, self.lakes):
            if totals is not None and (self._step or not model.schedule or self._starts_with_a_period):
                totals.add(state)
        if self._step == 0 and self._starts_with_a_period:
            self.first_rates = simulation.rates(state)
        if is_last and "streams" in simulation.builder.placed:
            self.streams = flow_in_reaches(simulation, state)
        if self._step == 0 and wanted.drawdown_from == "start":
            start = state.head if model.schedule or model.initial_head is None else model.initial_head
            self.start = water_levels(model, simulation.geometry, start)
        is_shown = wanted.every > 0 and (is_last or self._step % wanted.every == 0)
        if is_shown or (is_last and wanted.velocity):
            velocity = velocities(simulation, state)
            self.velocity = velocity if wanted.velocity else None
            if is_shown:
                self._on_step(FlowStep(state.time, water_levels(model, simulation.geometry, state.head), velocity))
        self._step += 1

    def with_first_row(self, flow: Flow) -> Flow:
        if not self.first_rates:
            return flow
        return dataclasses.replace(flow, budget=_with_first_row(flow.budget, self.first_rates))

    def extras(self, drawdown: FloatArray | None = None, warnings: tuple[str, ...] = ()) -> Extras:
        return Extras(
            np.array(self.heads),
            np.array(self.layers),
            self.velocity,
            drawdown,
            self.budget.result() if self.budget else None,
            self.levels.result() if self.levels else None,
            self.gauges.result() if self.gauges else None,
            self.streams,
            self.lakes.result() if self.lakes else None,
            warnings,
        )
