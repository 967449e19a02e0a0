"""The derivatives of the readings by the factors' logarithms, from the solver's own Jacobian.

Differentiating the balances gives one linear system for each parameter and step, all with the matrix of Newton's
method at the solution. In time, each step hands its heads' derivatives to the next through storage.
"""

from __future__ import annotations

import queue
from typing import Callable

import numpy as np

from .._compile import COMPILED
from .._linear.solver import Solver
from .._linear.vectors import norm
from .._threads import map_in_threads, thread_count
from ..arrays import Array
from ..errors import ConvergenceError
from ..flow import _kernels as kernels
from ..flow._equations import Equations, Storage
from ..flow._simulation import Simulation, State
from ..language import tr
from ..log import Progress
from ._equivalents import SimulatedEquivalents
from ._forcing import Forcing, entry_changes, face_sides
from .factors import Factors


class Sensitivity:
    """Call `advance` at each state in turn, after the equivalents have read it.

    `rises` holds the heads' derivatives, a row for each parameter. A steady model starts from what it finds there.
    `accuracy` is, for each parameter, the share of the forcing that a solve may leave.
    """

    def __init__(
        self, simulation: Simulation, factors: Factors, equivalents: SimulatedEquivalents, rises: Array, accuracy: Array
    ) -> None:
        self._simulation, self._factors, self._equivalents = simulation, factors, equivalents
        self._rises, self._accuracy = rises, accuracy
        self._sides = face_sides(simulation)
        self._closing = Equations(simulation.network)
        self._opening: Equations | None = None
        self._solvers = [
            Solver(self._closing.matrix, recalls=False)
            for _ in range(min(thread_count(), factors.count) if COMPILED else 1)
        ]
        self._before: Array = None
        self.jacobian = np.zeros((len(equivalents.computed), factors.count))

    def advance(self, step: int, state: State, tick: Progress) -> None:
        model = self._simulation.model
        if step == 0 and model.schedule:
            self._rises.fill(0.0)
        force = self._linearise(step, state)
        given = step == 0 and model.schedule and model.initial_head is not None
        shares = self._equivalents.shares(step)
        idle: queue.SimpleQueue[Solver] = queue.SimpleQueue()
        for solver in self._solvers:
            idle.put(solver)

        def differentiate(number: int) -> None:
            change = self._factors.unit_change(number)
            entries, rise = entry_changes(self._simulation, change), self._rises[number].astype(float)
            if not given:
                solver = idle.get()
                try:
                    self._improve(solver, force(change, entries, rise), rise, self._accuracy[number])
                finally:
                    idle.put(solver)
                self._rises[number] = rise
            if shares.any():
                self.jacobian[:, number] += shares * self._equivalents.response(rise, entries)

        map_in_threads(differentiate, range(self._factors.count), tick)
        self._before = state.head.copy()

    def _linearise(self, step: int, state: State) -> Callable[..., Array]:
        """Returns what gives a parameter's right-hand side, from its change and the heads' earlier derivatives."""
        simulation, closing, follows = self._simulation, self._closing, self._factors.kv_follows_k
        storage, opening = None, None
        if step:
            start, end = simulation.times[step - 1 : step + 1]
            storage = Storage(*simulation.capacities(), self._before, 1 / (state.theta * (end - start)))
            released, capacity = _storage_terms(simulation, storage, state.head)
            if state.theta < 1:
                opening = self._opening = self._opening or Equations(simulation.network)
                opening.set_stresses(simulation.builder.during(start, end, 0.0))
                opening.apply_fixed_heads(head := self._before.copy())
                opening.evaluate(head)
                opening.linearise()
        closing.set_stresses(state.stresses, storage)
        closing.evaluate(state.head)
        if closing.linearise():
            for solver in self._solvers:
                solver.update(closing.cross_matrix)
        forcings = [Forcing(one, self._sides, follows) for one in (closing, opening) if one is not None]

        def force(change: dict[str, Array], entries: dict[str, Array], earlier: Array) -> Array:
            inflow = np.zeros(closing.size)
            if opening is not None:
                opening.matrix.multiply(-earlier, inflow)
                if opening.cross_matrix is not None:
                    inflow -= opening.cross_matrix @ earlier
            if step:
                inflow += capacity * earlier
                for name in released.keys() & change.keys():
                    inflow += released[name] * change[name]
            for forcing in forcings:
                forcing.add(change, entries, inflow)
            inflow[closing.fixed_cells] = 0.0
            return inflow

        return force

    def _improve(self, solver: Solver, inflow: Array, rise: Array, accuracy: float) -> None:
        if not (target := accuracy * norm(inflow)):
            rise.fill(0.0)
            return
        correction = np.empty_like(rise)
        solver.multiply(rise, correction)
        inflow -= correction
        if not solver.solve(inflow, correction, target):
            raise ConvergenceError(
                tr("The heads' sensitivities could not be solved for. Narrow the BOUNDS, or look for extreme K.")
            )
        rise += correction


def _storage_terms(simulation: Simulation, storage: Storage, head: Array) -> tuple[dict[str, Array], Array]:
    """What SS and SY each release in a step, and how fast the whole release grows with the heads before it."""
    network = simulation.network
    if not network.unconfined:
        capacity = storage.elastic * network.thickness * storage.per_time
        return {"ss": capacity * (storage.before - head)}, capacity

    def release(at: Array, elastic: Array, drainable: Array) -> Array:
        found = np.zeros((3, len(head)))
        part = storage._replace(elastic=elastic, drainable=drainable)
        kernels.store(part, network.bottom, network.thickness, at, found[0], kernels.Balance(found[1], found[2]))
        return found

    none = np.zeros(len(head))
    released = {"ss": release(head, storage.elastic, none)[0], "sy": release(head, none, storage.drainable)[0]}
    return released, release(storage.before, storage.elastic, storage.drainable)[2]
