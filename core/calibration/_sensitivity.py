"""The derivatives of the readings by the factors' logarithms, from the solver's own Jacobian.

Differentiating the balances gives one linear system for each parameter and step, all with the matrix of Newton's
method at the solution. In time, each step hands its heads' derivatives to the next through storage, as do lakes.
This is the sensitivity-equation method (Yeh, 1986).
"""

from __future__ import annotations

import queue
from typing import Callable, NamedTuple

import numpy as np

from .._compile import COMPILED
from .._linear.solver import Solver
from .._linear.vectors import norm
from .._threads import map_in_threads, thread_count
from ..arrays import FloatArray
from ..errors import ConvergenceError
from ..flow import _kernels as kernels
from ..flow._equations import Equations, Storage
from ..flow._near_wells import RunningMeans
from ..flow._routing import LakeStep
from ..flow._simulation import Simulation, State
from ..flow._storage import BY_WET_THICKNESS, store_by_rules
from ..language import tr
from ..log import Progress
from ._equivalents import SimulatedEquivalents
from ._factors import Change, Factors
from ._forcing import Forcing, entry_changes, exact_cross_matrix, face_sides
from ._head_changes import HeadChanges
from ._routing_changes import RoutingChanges

_RightHandSide = Callable[[Change, dict[str, FloatArray], FloatArray, FloatArray], tuple[FloatArray, FloatArray]]
"""Gives a parameter's for the cells, and for the reaches and lakes. It takes its change, that of the boundaries'
entries, and the earlier derivatives of the heads and of the lakes' stages."""


class _Linearised(NamedTuple):
    force: _RightHandSide
    forcing: Forcing  # at the step's end
    routing: RoutingChanges | None


class Sensitivity:
    """Call `advance` at each state in turn, after the equivalents have read it.

    `head_derivatives` has a row for each parameter. A steady model starts from what it finds there.
    `accuracy` is, for each parameter, the share of the forcing that a solve may leave.
    """

    def __init__(
        self,
        simulation: Simulation,
        factors: Factors,
        equivalents: SimulatedEquivalents,
        head_derivatives: FloatArray,
        accuracy: FloatArray,
    ) -> None:
        self._simulation, self._factors, self._equivalents = simulation, factors, equivalents
        self._head_derivatives, self._accuracy = head_derivatives, accuracy
        self._sides = face_sides(simulation)
        self._closing = Equations(simulation.network)
        self._opening: Equations | None = None
        self._solvers = [
            Solver(self._closing.matrix, recalls=False)
            for _ in range(min(thread_count(), factors.count) if COMPILED else 1)
        ]
        self._before: FloatArray = np.zeros(0)
        waterways = simulation.builder.waterways
        self._stage_derivatives = np.zeros((factors.count, 0 if waterways is None else len(waterways.nodes.lowest)))
        near = equivalents.piezometers.near_wells
        self._of_flows = [RunningMeans(simulation, near.entries) if near else None for _ in range(factors.count)]
        self.jacobian = np.zeros((len(equivalents.computed), factors.count))

    def advance(self, step: int, state: State, progress: Progress) -> None:
        model = self._simulation.model
        if step == 0 and model.schedule:
            self._head_derivatives.fill(0.0)
        force, forcing, routing = self._linearise(step, state)
        given = step == 0 and model.schedule and model.initial_head is not None
        shares = self._equivalents.shares(step)
        head_changes = None
        if shares.any() and (shown := self._equivalents.shown) is not None:
            vertical = ("k" if self._factors.kv_follows_k else "kv", self._sides[0]) if 0 in self._sides else None
            head_changes = HeadChanges(self._equivalents.piezometers, shown, state, vertical)
        idle: queue.SimpleQueue[Solver] = queue.SimpleQueue()
        for solver in self._solvers:
            idle.put(solver)

        def differentiate(number: int) -> None:
            change = self._factors.unit_change(number)
            entries = entry_changes(self._factors.model, self._simulation, change)
            derivative = self._head_derivatives[number].astype(float)
            stages = self._stage_derivatives[number]
            inflow, on_nodes = force(change, entries, derivative, stages)
            if not given:
                solver = idle.get()
                try:
                    self._improve(solver, inflow, derivative, self._accuracy[number])
                finally:
                    idle.put(solver)
                self._head_derivatives[number] = derivative
            routed = routing.change(entries, on_nodes, derivative, stages) if routing else None
            if routed:
                stages[:] = routed.nodes[len(routed.nodes) - len(stages) :]
            if (of_flows := self._of_flows[number]) is not None:
                of_wells = forcing.of_wells(change, entries)
                of_wells += forcing.wells_response(state.head, derivative)
                if given and (near := self._equivalents.piezometers.near_wells):
                    of_wells = near.flows_before(of_wells, inflow)
                of_flows.add(step, of_wells)
            if head_changes is not None:
                of_points = head_changes.of(change, entries, derivative, of_flows)
                self.jacobian[:, number] += shares * self._equivalents.derivative(
                    of_points, derivative, entries, routed
                )

        map_in_threads(differentiate, range(self._factors.count), progress)
        self._before = state.head.copy()

    def _linearise(self, step: int, state: State) -> _Linearised:
        simulation, closing, follows = self._simulation, self._closing, self._factors.kv_follows_k
        storage, opening = None, None
        simulation.steps.prepare(closing, step)
        if step:
            self._before = closing.as_shown(self._before)
            start, end = simulation.times[step - 1 : step + 1]
            storage = Storage(*simulation.capacities(), self._before, simulation.per_time(step) / state.theta)
            released, capacity = _storage_terms(simulation, storage, state.head)
            if state.theta < 1:
                opening = self._opening = self._opening or Equations(simulation.network)
                opening.set_stresses(simulation.builder.during(start, end, 0.0), lakes=simulation.held_lakes(step - 1))
                make_exact(opening, simulation, step - 1)
                simulation.steps.prepare(opening, step)
                opening.apply_fixed_heads(head := self._before.copy())
                opening.evaluate(head)
                opening.linearise()
        closing.set_stresses(state.stresses, storage, lakes=_lake_step(simulation, step, storage, opening))
        make_exact(closing, simulation, step)
        closing.evaluate(closing.as_solved(state.head))
        if closing.linearise():
            for solver in self._solvers:
                solver.update(exact_cross_matrix(closing), closing.coupling)
        forcings = [Forcing(one, self._sides, kv_follows_k=follows) for one in (closing, opening) if one is not None]
        opening_cross = None if opening is None else exact_cross_matrix(opening)
        routing = RoutingChanges.of(
            closing, simulation.lake_stages[step - 1] if step and simulation.lake_stages else None
        )
        opening_routing = None if opening is None else RoutingChanges.of(opening)

        def force(
            change: Change, entries: dict[str, FloatArray], earlier: FloatArray, stages: FloatArray
        ) -> tuple[FloatArray, FloatArray]:
            inflow, gained, held = routing.carried(stages) if routing else (np.zeros(closing.size), stages, stages)
            if opening is not None:
                opening.matrix.multiply(-earlier, inflow)
                if opening_cross is not None:
                    inflow -= opening_cross @ earlier
            if opening_routing:
                before = opening_routing.change(entries, opening_routing.forcing(entries, 0 * stages, stages), earlier)
                inflow += opening_routing.from_nodes(before.nodes)
                gained += opening_routing.of_gains(before)
            on_nodes = routing.forcing(entries, gained, held) if routing else np.zeros(0)
            if routing:
                inflow += routing.on_cells(on_nodes)
            if step:
                inflow += capacity * earlier
                for name in released.keys() & change.keys():
                    inflow += released[name] * change[name]
            for forcing in forcings:
                forcing.add(change, entries, inflow)
            inflow[closing.fixed_cells] = 0.0
            return inflow, on_nodes

        return _Linearised(force, forcings[0], routing)

    def _improve(self, solver: Solver, inflow: FloatArray, derivative: FloatArray, accuracy: float) -> None:
        if not (target := accuracy * norm(inflow)):
            derivative.fill(0.0)
            return
        correction = np.empty_like(derivative)
        solver.multiply(derivative, correction)
        inflow -= correction
        if not solver.solve(inflow, correction, target):
            raise ConvergenceError(
                tr("The heads' sensitivities could not be solved for. Narrow the `bounds`, or look for extreme K.")
            )
        derivative += correction


def make_exact(equations: Equations, simulation: Simulation, step: int) -> None:
    """A lake can have more than one balanced stage, so the search starts from that of the run."""
    if (water := equations.surface_water) is not None:
        water.is_exact, water.stages[:] = True, simulation.lake_stages[step]


def _lake_step(
    simulation: Simulation, step: int, storage: Storage | None, opening: Equations | None
) -> LakeStep | None:
    """As the run had it."""
    if (waterways := simulation.builder.waterways) is None:
        return None
    if storage is None:
        return waterways.held_at(waterways.water.lakes.stage if simulation.model.schedule else np.nan)
    gain = opening.surface_water.found.nodes.gain[waterways.reaches :] if opening and opening.surface_water else 0.0
    return waterways.filling_from(simulation.lake_stages[step - 1], storage.per_time, gain)


def storage_capacity(simulation: Simulation, storage: Storage, head: FloatArray) -> FloatArray:
    """How fast a step's release grows with the heads before it."""
    network, rules = simulation.network, simulation.network.storage_rules
    if not network.unconfined:
        return storage.elastic * network.thickness * storage.per_time
    if rules is not None and rules.elastic_acts == BY_WET_THICKNESS:
        wet = np.where(rules.converts, np.clip(head - rules.bottom, 0.0, rules.thickness), rules.thickness)
        drained = _release(simulation, storage._replace(elastic=np.zeros(len(head))), storage.before)[2]
        return np.asarray(drained + storage.per_time * storage.elastic * wet)
    return np.asarray(_release(simulation, storage, storage.before)[2])


def _storage_terms(
    simulation: Simulation, storage: Storage, head: FloatArray
) -> tuple[dict[str, FloatArray], FloatArray]:
    """What SS and SY each release in a step, and the `storage_capacity`."""
    capacity, none = storage_capacity(simulation, storage, head), np.zeros(len(head))
    if not simulation.network.unconfined:
        return {"ss": capacity * (storage.before - head)}, capacity
    parts = {"ss": storage._replace(drainable=none), "sy": storage._replace(elastic=none)}
    return {name: _release(simulation, part, head)[0] for name, part in parts.items()}, capacity


def _release(simulation: Simulation, storage: Storage, head: FloatArray) -> FloatArray:
    """Rows of the flow, the residual and the head's coefficient."""
    network, found = simulation.network, np.zeros((3, len(head)))
    if network.storage_rules is not None:
        store_by_rules(storage, network.storage_rules, head, found[0], kernels.Balance(found[1], found[2]))
    else:
        kernels.store(storage, network.bottom, network.thickness, head, found[0], kernels.Balance(found[1], found[2]))
    return found
