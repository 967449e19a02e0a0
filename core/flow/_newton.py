"""Solves the flow equations from any start, with no settings.

Newton's method, with two safeguards. A step that would jump clean over a narrow range, such as a thin
cell, stops inside it. And a cell whose head swings to and fro across a kink gets pseudo-storage of its
own, which fades as it calms down, and is gone before a solution is accepted.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Callable

import numpy as np

from .._compile import kernel
from .._linear.solver import Solver
from ..arrays import Array
from ._equations import Equations
from ._stresses import Exchange, Held, Rate

FLOW_TOLERANCE = 1e-6
"""The cells' absolute imbalances, summed, as a share of the flow through the model."""
HEAD_TOLERANCE = 1e-4
"""The last change of any head, in metres."""

_ROUNDING = 4e-16
_LOOSE = 0.03  # how far the linear equations are solved while the answer is still far off
_LOOSEST = 0.2  # and while Newton's own steps gain little, as when seeping cells are still being found
_UNGUARDED = 4  # most time steps are done by then
ATTEMPTS = ((400, 3e-2), (400, 1e-3), (600, 0.3), (600, 1e-4))  # iterations, and the first dose of pseudo-storage


class Newton:
    def __init__(
        self,
        equations: Equations,
        on_iteration: Callable[[float], None] = lambda misfit: None,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self.equations, self._on_iteration = equations, on_iteration
        self.solver = Solver(equations.matrix, tick)
        self.iterations = 0
        self.rounding = 0.0
        """The imbalance that rounding of the heads alone can cause."""
        self.change = np.zeros(equations.size)
        self._floor: Array = None
        self._floor_stresses: list[object] = []
        self._relief = 0.0
        self._damped = False

    def solve(self, head: Array, attempts: Sequence[tuple[int, float]] = ()) -> bool:
        """Improves `head` in place. On success the equations hold the flows of the solution."""
        if self.equations.network.unconfined:
            self._find_floor()
            np.maximum(head, self._floor, out=head)
        self.equations.hold(head)
        return any(self._iterate(head, *attempt) for attempt in attempts or ATTEMPTS)

    def _iterate(self, head: Array, limit: int, dose: float) -> bool:
        equations = self.equations
        linear = self._floor is None and not any(isinstance(one, Exchange) for one in equations.stresses.values())
        guard, settled, failures, last = None, False, 0, math.inf
        for iteration in range(10 if linear else limit):
            misfit, through = equations.evaluate(head), equations.throughflow()
            target = FLOW_TOLERANCE * through + self.rounding
            self._on_iteration(misfit / through if through else 0.0)
            if settled and misfit <= target and (guard is None or guard.release()):
                return True
            if not math.isfinite(misfit) or failures > 20:
                return False
            if iteration == _UNGUARDED and not linear:
                guard = _Guard(equations, head, dose)
            self._linearise(head, guard)
            strict = linear or _LOOSE * misfit <= 30 * target
            loose = misfit * (0.03 * _LOOSE if self._damped else _LOOSEST if 0.2 * last < misfit < last else _LOOSE)
            last = misfit
            goal = (0.3 * target, 0.1 * HEAD_TOLERANCE) if strict else (loose, math.inf)
            solved = self.solver.solve(equations.residual, self.change, *goal)
            failures += not solved
            self.iterations += 1
            if not solved and not np.isfinite(self.change).all():
                return False
            settled = self._step(head, linear) and strict and solved
        return False

    def _linearise(self, head: Array, guard: _Guard | None) -> None:
        equations = self.equations
        changed = equations.linearise(force=self._damped)
        self._damped = guard is not None and guard.damp(head)
        if changed or self._damped:
            self.solver.update(equations.cross_matrix)
            self.rounding = _ROUNDING * _weighted_sum(equations.matrix.diagonal, head)

    def _step(self, head: Array, linear: bool) -> bool:
        """Applies the change, and returns whether the heads have settled."""
        network, change = self.equations.network, self.change
        for stress in self.equations.stresses.values():
            if isinstance(stress, Rate) and stress.floor is not None:
                _stop_inside(stress.cells, stress.floor, stress.floor + stress.ramp, head, change)
            elif isinstance(stress, Exchange) and np.isfinite(stress.high[:1]).any():
                _stop_inside(stress.cells, stress.low, stress.high, head, change)
        if self._floor is not None:
            return not _move(network.bottom, network.thickness, self._floor, self._relief, change, head, HEAD_TOLERANCE)
        head += change
        return linear or bool(max(change.max(), -change.min()) <= HEAD_TOLERANCE)

    def _find_floor(self) -> None:
        """The level below which nothing can draw each column. Under it a dry column's head would be undefined."""
        network = self.equations.network
        levels = [one for one in self.equations.stresses.values() if not isinstance(one, Rate)]
        if self._floor is not None and all(a is b for a, b in zip(levels, self._floor_stresses)):
            return
        floor = np.where(network.thickness > 0, network.bottom, np.inf)
        self._relief = (
            self._relief or np.max(floor + network.thickness, where=floor < np.inf, initial=-np.inf) - floor.min()
        )
        for stress in levels:
            level = stress.head if isinstance(stress, Held) else stress.level
            lower = level < floor[stress.cells]
            np.minimum.at(floor, stress.cells[lower], level[lower])
        layers = floor.reshape(network.shape[0], -1)
        linked = network.conductance[0].reshape(layers.shape) > 0
        for k in range(1, len(layers)):
            np.minimum(layers[k], layers[k - 1], out=layers[k], where=linked[k - 1])
        for k in range(len(layers) - 2, -1, -1):
            np.minimum(layers[k], layers[k + 1], out=layers[k], where=linked[k])
        self._floor, self._floor_stresses = np.where(np.isinf(floor), 0.0, floor), list(levels)


class _Guard:
    """Each cell's pseudo-storage, as a share of its sideways conductance."""

    def __init__(self, equations: Equations, head: Array, dose: float) -> None:
        self._equations, self._dose = equations, dose
        self._head, self._share = head.copy(), np.zeros(equations.size)
        self._history = np.zeros((4, equations.size), np.float32)
        self.acting = False

    def damp(self, head: Array) -> bool:
        equations, matrix, network = self._equations, self._equations.matrix, self._equations.network
        self.acting = _damp(
            head, self._head, network.bottom, network.thickness, equations.sideways(), equations.sideways_conductance,
            self._dose, self._share, *self._history, matrix.leak, matrix.diagonal,
        )  # fmt: skip
        return self.acting

    def release(self) -> bool:
        """Whether no pseudo-storage is left that could hide an error. If some is, it is cut."""
        self._share *= 1e-3
        return not self.acting


@kernel
def _damp(
    head: Array, last_head: Array, bottom: Array, thickness: Array, stiffness: Array, scale: Array, dose: float,
    share: Array, last_stiffness: Array, swing: Array, offences: Array, calm: Array, leak: Array, diagonal: Array,
) -> bool:  # fmt: skip
    acting = False
    for c in range(len(head)):
        step = head[c] - last_head[c]
        wet = min(max(head[c] - bottom[c], 0.0), thickness[c])
        was_wet = min(max(last_head[c] - bottom[c], 0.0), thickness[c])
        wetting, most = abs(wet - was_wet), max(wet, was_wet, 1e-9 * thickness[c])
        kink = abs(stiffness[c] - last_stiffness[c]) > 0.3 * max(stiffness[c], last_stiffness[c])
        rough = (kink or wetting > 0.1 * most) and abs(step) > 1e-7
        calm[c] = 0.0 if kink or wetting > 0.02 * most else calm[c] + 1.0
        if rough and step * swing[c] < 0 and abs(step) > 0.5 * abs(swing[c]):
            offences[c] += 1.0
            share[c] = max(8 * share[c], dose * min(max(stiffness[c], last_stiffness[c]) / (scale[c] + 1e-300), 1.0))
        elif share[c] > 1e-13:
            # A cell that has swung often is let go more slowly, which breaks cycles of any length.
            share[c] *= 0.3 if calm[c] >= 2 else 0.3 ** (2 / (2 + offences[c]))
        else:
            share[c] = 0.0
        if rough:
            swing[c] = step
        last_head[c], last_stiffness[c] = head[c], stiffness[c]
        if share[c] > 0:
            acting = True
            leak[c] += share[c] * scale[c]
            diagonal[c] += share[c] * scale[c]
    return acting


@kernel
def _weighted_sum(diagonal: Array, head: Array) -> float:
    total = 0.0
    for c in range(len(head)):
        total += diagonal[c] * (abs(head[c]) + 1.0)
    return total


@kernel
def _stop_inside(cells: Array, low: Array, high: Array, head: Array, change: Array) -> None:
    for e in range(len(cells)):
        c = cells[e]
        new = head[c] + change[c]
        if (head[c] >= high[e] and new < low[e]) or (head[c] <= low[e] and new > high[e]):
            change[c] = 0.5 * (low[e] + high[e]) - head[c]


@kernel
def _move(
    bottom: Array, thickness: Array, floor: Array, relief: float, change: Array, head: Array, tolerance: float
) -> int:
    """Returns how many cells have not settled. One that is still losing its last water has not."""
    unsettled = 0
    for c in range(len(head)):
        old, low, high = head[c], bottom[c], bottom[c] + thickness[c]
        # A pond with no outlet yet would rise without bound. Above the hills a head may still quadruple.
        new, step = old + min(change[c], 0.1 * relief + 3 * max(old - floor[c] - relief, 0.0)), abs(change[c])
        if high > low and ((old >= high and new < low) or (old < low and new > high)):
            new = 0.5 * (low + high)
        head[c] = new = max(new, floor[c] + 0.05 * (old - floor[c]))
        draining = high > low and 1e-6 * thickness[c] < new - low < 3 * step
        unsettled += step > tolerance or draining
    return unsettled
