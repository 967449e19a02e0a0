"""Runs a model through its time steps and keeps its water budget."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, sum_by
from ..log import Progress
from ..model.checks import check_model
from ..model.flow_model import Model, changes_of, is_imported, model_times
from ..model.geometry import geometry_of, has_specific_yield, water_levels
from ..model.grid import cell_areas
from ..model.results import Budget, Convergence, Flow
from ..model.time import Schedule, steady_steps
from ._budget import gain_and_loss
from ._dry_spells import DrySpellBuilder
from ._drying import DryingSolver
from ._equations import Equations, Storage
from ._face_laws import is_standard
from ._network import network_of
from ._newton import FLOW_TOLERANCE, WARM_START, Newton
from ._routing import LakeStep
from ._solvability import check_heads_are_set, check_lakes_have_levels
from ._starts import initial_head
from ._steps import StepSolver
from ._stress_builder import StressBuilder
from ._stresses import Stresses
from ._surface_water import SurfaceWaterState, mean_flows
from ._warnings import FlowWarnings


@dataclass(frozen=True, eq=False)
class State:
    """The end of a step, valid until the next is taken. Arrays are flat, and dry cells keep their heads.

    `theta` is the weight of the step's end in its flows: 1 if implicit, a half for Crank-Nicolson.
    """

    time: float
    head: FloatArray
    faces: tuple[FloatArray, ...]
    flows: dict[str, FloatArray]
    stresses: Stresses
    theta: float = 1.0
    surface_water: SurfaceWaterState | None = None


def state_of(equations: Equations, time: float, head: FloatArray) -> State:
    """As the equations were last evaluated."""
    water = None if equations.surface_water is None else equations.surface_water.state()
    return State(
        time, equations.as_shown(head), equations.faces, equations.flows, equations.stresses, surface_water=water
    )


def centred(opening: State, closing: State) -> State:
    """A Crank-Nicolson step's flows are the mean of those at its two ends."""
    faces = tuple((old + new) / 2 for old, new in zip(opening.faces, closing.faces))
    flows = {term: (opening.flows.get(term, 0.0) + new) / 2 for term, new in closing.flows.items()}
    water = opening.surface_water and closing.surface_water and mean_flows(opening.surface_water, closing.surface_water)
    return State(closing.time, closing.head, faces, flows, closing.stresses, 0.5, water)


class _Monitor:
    """Follows the iterations of each solve, and turns them into progress."""

    def __init__(self, progress: Progress | None, solves: int) -> None:
        self.report, self._solves = progress or (lambda share: None), solves
        self.begin(0)

    def begin(self, step: int) -> None:
        self._step, self._within = step, 0.0
        self.misfits: list[float] = []

    def on_iteration(self, misfit: float) -> None:
        self.misfits.append(misfit)
        if 0 < misfit < 1:
            self._within = max(self._within, min(math.log(misfit) / math.log(FLOW_TOLERANCE), 0.95))
        self.tick()

    def tick(self) -> None:
        self._within += 0.01 * (1 - self._within)
        self.report((self._step + self._within) / self._solves)


class Simulation:
    def __init__(self, model: Model, progress: Progress | None = None) -> None:
        self.model, self.geometry = model, geometry_of(model)
        check_model(model, self.geometry)
        self.network = network_of(model, self.geometry)
        dries = is_standard(model) and self.network.laws is not None
        self.builder = (DrySpellBuilder if dries else StressBuilder)(model, self.geometry)
        self.times = model_times(model)
        self.is_steady: BoolArray = (
            np.append(True, steady_steps(model.schedule, self.times) if model.schedule else []) > 0
        )
        """For time zero and each step, whether storage is left out."""
        self.equations = Equations(self.network)
        if fixed := self.builder.placed.get("fixed_heads"):
            self.equations.fixed_cells = fixed.cells
        self._monitor = _Monitor(progress, len(self.times))
        self.newton = Newton(self.equations, self._monitor.on_iteration, self._monitor.tick)
        self.steps = (
            DryingSolver(model, self.geometry, self.builder, self.newton, self.times)
            if isinstance(self.builder, DrySpellBuilder)
            else StepSolver(model, self.geometry, self.newton, self.times)
        )
        self.warnings = FlowWarnings(model, self.geometry, self.builder, self.network)
        self._step_misfits: list[float] = []
        self._rates: list[dict[str, tuple[float, float]]] = []
        self._last: State | None = None
        self.lake_stages: list[FloatArray] = []
        """At time zero and after each step so far."""

    def states(self, guess: FloatArray | None = None) -> Iterator[State]:
        """The state at time zero, then at the end of each step. `guess` is a like model's steady heads."""
        model, equations = self.model, self.equations
        stresses = self.builder.at_start()
        waterways, self.lake_stages = self.builder.waterways, []
        lakes = (
            None if waterways is None else waterways.held_at(waterways.water.lakes.stage if model.schedule else np.nan)
        )
        equations.set_stresses(stresses, lakes=lakes)
        if model.schedule is None or model.initial_head is None:
            check_heads_are_set(model, self.network, stresses, lakes=lakes)
            head = self.steps.steady_start(guess, lakes)
            self.warnings.check_start(equations.throughflow())
        else:
            head = initial_head(model, self.geometry, model.initial_head)
            equations.apply_fixed_heads(head)
            equations.evaluate(head)
        state = state_of(equations, 0.0, head)
        self._keep_levels(0)
        if model.schedule is None:
            self._record(state)
        yield state
        if model.schedule is not None:
            yield from self._advance(model.schedule, head)
        self._monitor.report(1.0)

    def result(self) -> Flow:
        if (state := self._last) is None:
            raise RuntimeError("The simulation has not run.")  # english
        terms = tuple(self._rates[0])
        rates = np.array([[step[term] for term in terms] for step in self._rates]).reshape(len(self._rates), -1, 2)
        times, lengths = (self.times[1:], np.diff(self.times)) if self.model.schedule else (self.times, np.ones(1))
        gained, lost = (lengths[:, None] * rates.sum(axis=1)).sum(axis=0)
        # Where nothing flows, what is left of the budget is rounding.
        flowing = gained + lost > 100 * self.newton.rounding * lengths.sum()
        misfits = np.array(self._step_misfits if self.model.schedule else self._monitor.misfits)
        solver = self.newton.solver
        return Flow(
            water_levels(self.model, self.geometry, state.head),
            self.boundary_flows(state),
            Budget(times, terms, rates[..., 0], rates[..., 1]),
            float(200 * (gained - lost) / (gained + lost)) if flowing else 0.0,
            Convergence(solver.method, self.newton.iterations, solver.iterations, misfits),
            self.model.warnings + self.warnings.texts(state.head) + tuple(self.steps.warnings()),
            np.array(self.lake_stages) if self.lake_stages else None,
            None if self.builder.controller is None else np.array(self.builder.controller.levels),
            self.steps.easings if self.steps.easings.any() else None,
            self.steps.dry_spells,
        )

    def counted_flows(self, state: State, term: str) -> tuple[IntArray | slice, FloatArray]:
        """The flows that a budget counts each as inflow or outflow, and the entry of the term that each belongs to."""
        if (at_times := self.builder.fixed_at_times) is not None:
            return at_times.counted(term, self.network, state.faces, state.stresses, state.flows)
        if term == "fixed_heads":
            return self.equations.fixed_faces.inflows(state.faces, state.stresses, state.flows)
        return slice(None), state.flows[term]

    def rates(self, state: State) -> dict[str, tuple[float, float]]:
        """Each term's inflow and outflow."""
        found = {term: self.counted_flows(state, term) for term in state.flows}
        flows = {term: own for term, (_, own) in found.items()}
        if (at_times := self.builder.fixed_at_times) is not None:
            flows = at_times.by_term(flows, found["general_heads"][0])
        return {term: gain_and_loss(own) for term, own in flows.items()}

    def boundary_flows(self, state: State) -> dict[str, FloatArray]:
        """By kind, the net inflow at each of a boundary's entries."""
        found = {}
        for kind, placed in self.builder.placed.items():
            entries, flows = self.counted_flows(state, kind)
            found[kind] = sum_by(placed.entries[entries], flows, len(placed.boundary.cells))
        return found

    def capacities(self) -> tuple[FloatArray, FloatArray]:
        """SS and SY times each cell's area."""
        active, area = self.geometry.active, cell_areas(self.model.grid)
        drainable = np.where(active & has_specific_yield(self.model, self.geometry), self.model.sy * area, 0.0)
        return np.where(active, self.model.ss * area, 0.0).ravel(), drainable.ravel()

    def per_time(self, step: int) -> float:
        """What a change in storage is multiplied by to give a flow."""
        return 0.0 if self.is_steady[step] else 1 / float(self.times[step] - self.times[step - 1])

    def _advance(self, schedule: Schedule, head: FloatArray) -> Iterator[State]:
        model, equations = self.model, self.equations
        elastic, drainable = self.capacities()
        stores = elastic + drainable > 0
        if not self.is_steady.all() and np.count_nonzero(stores) < np.count_nonzero(self.geometry.active):
            check_heads_are_set(model, self.network, equations.stresses, stores)
        jumps = {0.0}.union(*(one.times.tolist() for one in changes_of(model) if not one.linear))
        before = head.copy()
        storage, was_steady = Storage(elastic, drainable, before, 0.0), False
        for step, (start, end) in enumerate(zip(self.times, self.times[1:]), 1):
            self._monitor.begin(step)
            # Steps that differ by rounding alone share one matrix.
            if not math.isclose(storage.per_time, self.per_time(step), rel_tol=1e-10):
                storage = Storage(elastic, drainable, before, self.per_time(step))
            before[:] = equations.as_shown(head)
            self.steps.begin(step, head)
            stresses = self.builder.during(start, end)
            state = None
            is_new = any(one is not equations.stresses.get(term) for term, one in stresses.items())
            if self.is_steady[step] and is_new:
                check_heads_are_set(model, self.network, stresses)
            # Crank-Nicolson rings after a jump in the stresses, which one implicit step damps.
            if (
                schedule.crank_nicolson
                and start not in jumps
                and not self.is_steady[step]
                and self.steps.dry_spells is None
            ):
                state = self._centred_step(step, Storage(elastic, drainable, before, 2 * storage.per_time), head)
            if state is None:
                equations.set_stresses(stresses, storage, lakes=(lakes := self.filling_lakes(step, storage.per_time)))
                is_steady = bool(self.is_steady[step]) or not stores.any()
                if is_steady and was_steady and not is_new and lakes is None and equations.screens is None:
                    self.steps.repeat(step, head)
                else:
                    self.steps.solve(step, head, lakes, steady=is_steady)
                was_steady = is_steady and is_imported(model)
                state = state_of(equations, end, head)
            self._keep_levels(step)
            self._record(state)
            yield state

    def _centred_step(self, step: int, storage: Storage, head: FloatArray) -> State | None:
        """A Crank-Nicolson step, or None where a cell dries or rewets or a lake overshoots, as that too would ring."""
        equations, (start, end) = self.equations, self.times[step - 1 : step + 1]
        opening = self.opening(step, head)
        stresses = self.builder.during(start, end)
        equations.set_stresses(
            stresses, storage, equations.residual.copy(), lakes=self.filling_lakes(step, storage.per_time, opening)
        )
        solved = self.newton.solve(head, [WARM_START])
        if equations.surface_water is not None and opening.surface_water is not None:
            solved = solved and not equations.surface_water.overshoots(opening.surface_water)
        wet, was_wet = (self.geometry.wet(values.reshape(self.model.shape)) for values in (head, storage.before))
        if not solved or (self.model.unconfined and (wet != was_wet).any()):
            head[:] = storage.before
            return None
        return centred(opening, state_of(equations, end, head))

    def opening(self, step: int, head: FloatArray) -> State:
        """The flows as a step begins."""
        equations, (start, end) = self.equations, self.times[step - 1 : step + 1]
        equations.set_stresses(self.builder.during(start, end, 0.0), lakes=self.held_lakes(step - 1))
        equations.apply_fixed_heads(head)
        equations.evaluate(head)
        state = state_of(equations, start, head)
        return dataclasses.replace(state, faces=tuple(values.copy() for values in state.faces))

    def held_lakes(self, step: int) -> LakeStep | None:
        """The lakes at the stages that they had after a step."""
        waterways = self.builder.waterways
        return None if waterways is None else waterways.held_at(self.lake_stages[step])

    def filling_lakes(self, step: int, per_time: float, opening: State | None = None) -> LakeStep | None:
        """The lakes during a step. A Crank-Nicolson step has an `opening`."""
        if (waterways := self.builder.waterways) is None:
            return None
        gain = opening.surface_water.nodes.gain[waterways.reaches :] if opening and opening.surface_water else 0.0
        return waterways.filling_from(self.lake_stages[step - 1], per_time, gain)

    def _keep_levels(self, step: int) -> None:
        if (controller := self.builder.controller) is not None:
            controller.keep(step, self.equations.screen_flows.level)
        if (water := self.equations.surface_water) is not None:
            check_lakes_have_levels(self.model, water)
            self.lake_stages.append(water.stages.copy())

    def _record(self, state: State) -> None:
        self._last = state
        self._step_misfits.append(self._monitor.misfits[-1])
        self._rates.append(self.rates(state))
        self.warnings.watch(state.stresses, state.flows, state.head, state.faces[0])
        if self.warnings.routed is not None and state.surface_water is not None:
            self.warnings.routed.watch(state.time, state.surface_water)
