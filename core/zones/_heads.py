"""Solves for the heads in a nest, period after period, with one matrix for as long as that will do."""

from __future__ import annotations

import numpy as np

from .._compile import COMPILED
from .._linear.solver import ALGEBRAIC, DIRECT
from ..arrays import FloatArray, IntArray, divide
from ..errors import ConvergenceError
from ..flow._equations import Equations
from ..flow._newton import FLOW_TOLERANCE, Newton
from ..flow._solvability import connected_parts
from ..flow._stresses import HeadDependentFlow, SpecifiedHead, Stresses
from ..language import tr
from ..tracking._model_field import ModelField
from ._aquifer import NestAquifer
from ._surface_water import Routing

_LARGEST_DIRECT, _LARGEST_REUSED = 12_000, 40_000  # cells, for one period and for many
_STALE = 0.1  # the change in a cell's water or vertical conductance at which the conductances are renewed
_BEYOND = 0.1  # of the transmissivity: the conductance of a whole nest to the model's heads


class NestHeads:
    """Call `begin` and then `solve` in each period. Whatever the conductances, the water is conserved."""

    def __init__(self, flow: ModelField, aquifer: NestAquifer) -> None:
        self._flow, self._aquifer = flow, aquifer
        self._basis: tuple[FloatArray, FloatArray] | None = None
        self._anchors: IntArray = np.zeros(0, np.int64)
        self._shift: FloatArray = np.zeros(aquifer.active.size)

    def begin(self, period: int, water: FloatArray, downwards: FloatArray) -> None:
        """With the thickness of the water in the model's cells, and the flow through their bases."""
        flow, cells = self._flow, self._aquifer.cells
        heads, coupling = flow.heads[period][cells], flow.replay.network.conductance[0][cells]
        self._of_model = self._aquifer.refined(heads).ravel()
        laws = flow.replay.network.laws
        # Perched water drains more slowly than the heads would have it.
        if flow.replay.network.drainage is not None or (laws and laws.downwards):
            drop = heads - np.roll(heads, -1, 0)
            coupling = np.where(drop > 1e-3, np.clip(divide(downwards, drop), 1e-6 * coupling, coupling), coupling)
        if self._is_current(water, coupling):
            return
        self._basis, network = (water, coupling), self._aquifer.network(water, heads, coupling)
        self._newton = newton = Newton(Equations(network))
        self._is_factored = False
        is_reused = len(flow.steps) > 4 and not flow.model.unconfined
        is_large = network.bottom.size > (_LARGEST_REUSED if is_reused else _LARGEST_DIRECT)
        newton.solver.method = ALGEBRAIC if COMPILED and is_large and not network.cross else DIRECT
        self._part = connected_parts(network)[1]
        order = np.argsort(-newton.equations.sideways_conductance - network.conductance[0])
        self._best_connected = order[np.unique(self._part[order], return_index=True)[1]]

    def _is_current(self, water: FloatArray, coupling: FloatArray) -> bool:
        if self._basis is None:
            return False
        old_water, old_coupling = self._basis
        alike = abs(water - old_water) <= _STALE * np.maximum(old_water, 0.1 * self._aquifer.full)
        alike &= ((water > 0) == (old_water > 0)) & (abs(coupling - old_coupling) <= _STALE * coupling)
        return bool(alike.all())

    def solve(self, held: SpecifiedHead, stresses: Stresses, routing: Routing | None = None) -> Equations:
        if routing:
            stresses = {**stresses, **routing.stresses, "beyond": self._beyond(held, routing)}
        # Flows alone leave a connected part's level free, so its best-connected cell is held.
        tied = [one.cells[one.conductance > 0] for one in stresses.values() if isinstance(one, HeadDependentFlow)]
        free = np.delete(self._best_connected, np.unique(self._part[np.concatenate([held.cells, *tied])]))
        equations, anchors = self._newton.equations, np.concatenate([held.cells, free])
        if not np.array_equal(anchors, self._anchors):
            self._anchors, self._is_factored = anchors, False
            equations.conductances_changed()
        levels = np.concatenate([held.head, self._of_model[free]])
        equations.set_stresses(
            {"held": SpecifiedHead(self._anchors, levels), **stresses}, lakes=routing and routing.lakes
        )
        head = self._of_model + self._shift
        if not (routing and self._is_factored and self._solve_with_last_matrix(head)) and not self._newton.solve(head):
            raise ConvergenceError(
                tr("The flow round a well could not be resolved. Look there for extreme K or thin cells.")
            )
        self._shift, self._is_factored = head - self._of_model, True
        return equations

    def _beyond(self, held: SpecifiedHead, routing: Routing) -> HeadDependentFlow:
        """A weak tie to the model's heads, for the aquifer beyond the nest.

        A stream that runs dry, or lies above the water table, loses the same at any head, and so sets no level.
        """
        beds = np.concatenate([one.cells for one in routing.stresses.values()])
        cells = np.flatnonzero(np.isin(self._part, np.setdiff1d(self._part[beds], self._part[held.cells])))
        _, south, east = self._newton.equations.network.conductance
        area, endless = self._aquifer.grid.area.ravel(), np.full(len(cells), np.inf)
        conductance = _BEYOND * np.sqrt(south[cells] * east[cells]) * area[cells % area.size] / area.sum()
        return HeadDependentFlow(cells, conductance, self._of_model[cells], -endless, endless)

    def _solve_with_last_matrix(self, head: FloatArray) -> bool:
        """Streams change the matrix in every iteration, but seldom by much. `head` is left alone if that fails."""
        equations, trial, change, last = self._newton.equations, head.copy(), self._newton.change, np.inf
        equations.apply_fixed_heads(trial)
        while (misfit := equations.evaluate(trial)) < 0.5 * last:
            if misfit <= FLOW_TOLERANCE * equations.throughflow():
                head[:] = trial
                return True
            self._newton.solver.solve(equations.residual, change, 0.01 * misfit)
            trial, last = trial + change, misfit
        return False
