"""Saltwater intrusion: flow and transport in turn, as in SEAWAT's explicit coupling (Guo and Langevin, 2002)."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray, sum_by
from ..errors import ConvergenceError, InputError
from ..flow._network import network_of
from ..flow._replay import Replay
from ..flow._simulation import State
from ..flow._stresses import SpecifiedFlow
from ..flow._velocity import velocities
from ..io.model_file import SolvedModel
from ..language import tr
from ..log import Progress, no_progress
from ..model.flow_model import changes_of
from ..model.geometry import geometry_of, water_levels
from ..model.results import Budget
from ..model.units import TIME
from ..transport._doubts import with_doubts
from ..transport._history import PlumeHistory
from ..transport._medium import FlowStep, Medium
from ..transport._run import RECORDS, is_among, recorded_times
from ..transport._time_steps import check_duration, check_effort, count_updates
from ..transport.problem import Monitoring, TransportProblem
from ..transport.solution import Frame, Solution
from ._buoyant_flow import BuoyantFlow
from ._coupling_steps import CouplingSteps
from .salt import CoupledSolution, DensityLaw

_SETTLED = 1e-3  # of the stored salt, moved over the last fifth of the time
_MOST_STEPS = 2_000_000


def run_saltwater(
    solved: SolvedModel, problem: TransportProblem, law: DensityLaw, monitoring: Monitoring | None = None,
    progress: Progress | None = None, on_frame: Callable[[Frame], None] = lambda frame: None,
    on_delay: Callable[[str], None] = lambda text: None, *, storage: bool = True,
) -> CoupledSolution:  # fmt: skip
    """With no duration the salt is left to settle, and a frame is shown only at the end."""
    coupled = _Saltwater(solved, problem, law, monitoring or Monitoring(), storage=storage)
    return coupled.run(on_frame, on_delay, progress or no_progress)


def _with_newton_formulation(solved: SolvedModel) -> SolvedModel:
    """Cells are stretched into freshwater heads, which only its faces and storage allow for."""
    model, network = solved.model, network_of(solved.model, geometry_of(solved.model))
    if model._formulation is None or not (network.laws or network.storage_rules):
        return solved
    newton = dataclasses.replace(
        model._formulation, wet_thickness="newton", vertical="constant", stores_as_unconfined=None,
        ss_when_confined=False,
    )  # fmt: skip
    return dataclasses.replace(
        solved,
        model=dataclasses.replace(model, _formulation=newton, perched=False),
        flow=dataclasses.replace(solved.flow, _easings=None, _dry_spells=None),
    )


class _Saltwater:
    def __init__(
        self, solved: SolvedModel, problem: TransportProblem, law: DensityLaw, monitoring: Monitoring, *, storage: bool
    ) -> None:
        self._given, solved = solved, _with_newton_formulation(solved)
        self._solved, self._problem, self._model = solved, problem, solved.model
        self._shown, excess, conc_salt = monitoring.output_times, law.excess, law.conc_salt
        check_duration(solved.model, problem.duration)
        self._replay = Replay(solved)
        geometry = self._replay.geometry
        if self._replay.network.cross and any(
            np.ptp(layer[used]) > 1e-6 for layer, used in zip(geometry.bottom, geometry.active) if used.any()
        ):
            raise InputError(
                tr(
                    "Rotated anisotropy on sloping layers cannot be combined with density. Set `anisotropy_angle` to "
                    "0 or 90."
                )
            )
        if self._replay.network.drainage is not None:
            raise InputError(
                tr("Perched water cannot be combined with density. Solve the flow again without `perched`.")
            )
        self._slope = excess / conc_salt
        self._storing = storage and solved.model.schedule is not None
        head = self._replay.state(0).head
        self._medium = medium = Medium(self._replay, problem, head, stores=self._storing, buoyant=bool(excess))
        self._horizon = problem.duration or self._flushing_time(excess)
        self._flow = BuoyantFlow(medium, head)
        self._coupling = CouplingSteps(medium, conc_salt)
        self.plume = PlumeHistory(medium, head, monitoring)
        self._marks: list[float] = []
        self._rates: list[dict[str, tuple[float, float]]] = []
        self.steps = 0

    def _flushing_time(self, excess: float) -> float:
        """Roughly how long the model takes to change: the first span over which it is watched."""
        network, medium = self._replay.network, self._medium
        through = self._solved.flow.budget.inflow[-1].sum()
        # As if the cells were equal: a few narrow ones do not make the whole model change sooner.
        scale = medium.layout.lengths / medium.layout.lengths.mean(axis=1, keepdims=True)
        sideways = max((network.conductance[axis] * scale[axis] ** 2 / scale.prod(axis=0)).max() for axis in (1, 2))
        sinking = abs(excess) * (network.thickness / scale[0]).max() * sideways * self._model.shape[0] ** 2
        pores = (medium.porosity * network.thickness * medium.areas()).sum()
        return float(pores / (max(through, sinking / self._model.top.size) + 1e-300))

    def _solve_flow(self, start: float, end: float, days: float) -> State:
        budget = self.plume.budget

        def own_excess(term: str, cells: IntArray) -> FloatArray:
            return self._slope * budget.concentrations(term, cells, start, end)

        builder = self._replay.builder
        if self.plume.surface:
            self.plume.surface.look(self.plume.c, start)
        stresses = builder.during(start, end) if self._model.schedule and end else builder.at_start()
        return self._flow.solve(stresses, self._slope * self.plume.c, own_excess, end, days)

    def _begin(self, on_delay: Callable[[str], None]) -> FlowStep:
        """The flow at time zero, which is steady unless the model has initial heads."""
        plume = self.plume
        given = self._storing and self._model.initial_head is not None
        first = self._medium.flow_step(self._replay.state(0), 0.0, self._horizon, self._flow.head)
        terms = plume.budget.source_terms(first, 0.0, 0.0)
        sources = [boundary.conc for boundary in self._model.boundaries] + [one.values for one in self._problem.series]
        if not (terms.high > 0 or any(np.any(values) for values in sources)):
            raise InputError(
                tr(
                    "There is no salt anywhere. Give the sea a 'conc' in the flow model, or give `sources` or "
                    "`initial_conc`."
                )
            )
        plume.c[terms.held] = terms.held_conc
        if not given:
            state = self._solve_flow(0.0, 0.0, 0.0)
            first = self._medium.flow_step(state, 0.0, self._horizon, state.head)
        plume.surface.fill_lakes(first.surface)
        plume.restart(self._flow.head)
        updates = count_updates(self._medium, first, self._horizon / RECORDS, terms.high)
        check_effort(self._medium, updates * self._horizon, self._horizon, on_delay)
        return first

    def _times(self, shown: FloatArray) -> Iterator[float]:
        if self._problem.duration:
            yield from recorded_times(self._problem, shown, self._solved.times)[1:]
            return
        if any(one.times[-1] > 0 for one in self._problem.series):
            raise InputError(tr("A run with `series` needs a `duration`."))
        time = 0.0
        for span in range(60):
            earlier = self.plume.mass.copy()
            length = max(self._horizon, time / 4)
            yield from time + length * np.arange(1, 21) / 20
            time += length
            if span and abs(self.plume.mass - earlier).sum() <= _SETTLED * self.plume.mass.sum():
                return
            if self.steps > _MOST_STEPS / 10:
                break
        raise ConvergenceError(
            tr(
                "The salt is still moving after {time}. Give a `duration` instead.",
                time=TIME.show(time, self._model.units),
            )
        )

    def run(
        self, on_frame: Callable[[Frame], None], on_delay: Callable[[str], None], progress: Progress
    ) -> CoupledSolution:
        plume, duration, shown = self.plume, self._problem.duration, self._shown
        flow_step, time = self._begin(on_delay), 0.0
        stepped = [one for one in (*changes_of(self._model), *self._problem.series) if not one.linear]
        jumps = np.concatenate([[0.0], *(one.times for one in stepped)])

        def show() -> None:
            on_frame(
                Frame(
                    float(time),
                    plume.where_wet(plume.c, flow_step.state.head),
                    velocities(self._replay, flow_step.state),
                )
            )

        plume.record(flow_step, 0.0)
        if duration and is_among(0.0, shown):
            show()
        for mark in self._times(shown):
            if is_among(time, jumps):
                self._coupling.restart(flow_step, buoyant=bool(self._slope))
            while time < mark:
                flow_step = self._step(time, mark)
                time = flow_step.end
                progress(time / duration if duration else time / (time + 5 * self._horizon))
            plume.record(flow_step, mark)
            self._marks.append(mark)
            self._rates.append(self._replay.rates(flow_step.state))
            if duration and is_among(mark, shown):
                show()
        if not duration and len(shown):
            show()
        solution = plume.solution(flow_step, flow_step.end - flow_step.start)
        return self._with_water(with_doubts(self._solved, plume, solution), flow_step.state)

    def _step(self, time: float, mark: float) -> FlowStep:
        plume, coupling, medium = self.plume, self._coupling, self._medium
        excess = self._slope * plume.c
        count = max(math.ceil((mark - time) / coupling.longest(excess) - 1e-9), 1)
        end = mark if count == 1 else time + (mark - time) / count
        self.steps += 1
        if self.steps % 2000 == 0 and self.steps + (self._problem.duration - time) / (end - time) > _MOST_STEPS:
            raise InputError(
                tr(
                    "The coupling needs steps of {length}, so over {most:,} of them. Shorten `duration`, or use larger "
                    "cells.",
                    length=TIME.show(end - time, self._model.units),
                    most=_MOST_STEPS,
                )
            )
        if (damping := coupling.damping(excess, end - time)) is not None:
            self._flow.set_damping(damping)
        head = self._flow.head
        state = self._solve_flow(time, end, end - time if medium.stores_until(end) else 0.0)
        flow_step = medium.flow_step(state, time, end, head)
        before = plume.c.copy()
        plume.advance(flow_step, time, end, end - time)
        if self._slope:
            coupling.adapt(flow_step, end - time, plume.c - before)
        return flow_step

    def _wells_are_cut_back(self, state: State) -> bool:
        wells, placed = state.stresses.get("wells"), self._replay.builder.wells
        if not isinstance(wells, SpecifiedFlow) or placed is None:
            return False
        well = np.where(placed.group < 0, len(placed.group) + np.arange(len(placed.group)), placed.group)
        asked, given = sum_by(well, wells.rate), sum_by(well, state.flows["wells"])
        return bool(((asked < 0) & (given > 0.9999 * asked)).any())

    def _with_water(self, salt: Solution, state: State) -> CoupledSolution:
        replay, terms = self._replay, tuple(self._rates[-1])
        rates = np.array([[step[term] for term in terms] for step in self._rates])
        flows = replay.boundary_flows(state)
        head = water_levels(self._model, replay.geometry, state.head)
        budget = Budget(np.array(self._marks), terms, rates[..., 0], rates[..., 1])
        duration = TIME.show(self.plume.times[-1], self._model.units)
        notes = [
            tr("Flow and transport took turns {count:,} times over {duration}.", count=self.steps, duration=duration)
        ]
        warnings = []
        if self._solved is not self._given:
            warnings.append(
                tr(
                    "Flow with density is solved by MODFLOW 6's Newton formulation, and not by the imported model's "
                    "own. Even with no salt, heads near a water table can differ from the flow run's by decimetres."
                )
            )
        if self._wells_are_cut_back(state):
            warnings.append(
                tr(
                    "At the end, wells are cut back where their cells run dry, so they pump less than was asked for. "
                    "Check the rates, K and the aquifer's bottom."
                )
            )
        return CoupledSolution(
            dataclasses.replace(salt, notes=(*salt.notes, *notes), warnings=(*salt.warnings, *warnings)),
            dataclasses.replace(
                self._solved.flow, head=head, boundary_flows=flows, budget=budget, warnings=(), _lake_stages=None
            ),
            freshwater_head=self.plume.where_wet(self._flow.as_fresh(self._slope * self.plume.c), state.head),
            velocity=velocities(replay, state),
            couplings=self.steps,
        )
