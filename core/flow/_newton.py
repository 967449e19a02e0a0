"""Solves the flow equations from any start, with no settings.

Newton's method, with two safeguards. A step that would jump clean over a narrow range, such as a thin
cell, stops inside it. And a cell whose head swings to and fro across a kink gets pseudo-storage of its
own, which fades as it calms down, and is gone before a solution is accepted. That is pseudo-transient
continuation (Kelley and Keyes, 1998), cell by cell.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from .._compile import kernel
from .._linear.solver import Solver
from ..arrays import FloatArray, IntArray
from ._equations import Equations
from ._stresses import HeadDependentFlow, SpecifiedFlow, SpecifiedHead
from ._waterways import RoutedFlow

FLOW_TOLERANCE = 1e-6
"""The cells' absolute imbalances, summed, as a share of the flow through the model."""
HEAD_TOLERANCE = 1e-4
"""The last change of any head, in metres."""

_ROUNDING = 4e-16
_LOOSE = 0.03  # how far the linear equations are solved while the answer is still far off
_LOOSEST = 0.2  # and while Newton's own steps gain little, as when seeping cells are still being found
_UNDAMPED = 4  # iterations; most time steps are done by then
_NEAR = 0.05  # of the flow through the model: under this imbalance, a step may use the derivatives that are not safe


class Attempt(NamedTuple):
    iterations: int
    damping: float  # the pseudo-storage that a swinging cell gets at first, as a share of its sideways conductance


ATTEMPTS = (Attempt(400, 3e-2), Attempt(400, 1e-3), Attempt(600, 0.3), Attempt(600, 1e-4))
WARM_START = Attempt(30, 3e-2)
"""From heads that should be near the answer, where there is another way if they are not."""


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
        self._floor: FloatArray | None = None
        self._floor_stresses: list[object] = []
        self._base = self._relief = 0.0
        self._damped = False
        network = equations.network
        self._can_dry = network.unconfined and bool((np.isfinite(network.bottom) & (network.thickness > 0)).any())

    def solve(self, head: FloatArray, attempts: Sequence[Attempt] = (), enough: float = 0.0) -> bool:
        """Improves `head` in place. On success the equations hold the flows of the solution.

        Heads that are only to be a start for others are good `enough` at that imbalance, as a share of the flow.
        """
        if self._can_dry:
            np.maximum(head, self._find_floor(), out=head)
        self.equations.apply_fixed_heads(head)
        return any(self._iterate(head, *attempt, enough) for attempt in attempts or ATTEMPTS)

    def measure(self, head: FloatArray) -> tuple[float, float]:
        """The cells' summed imbalance, and the flow through the model."""
        misfit, through = self.equations.evaluate(head), self.equations.throughflow()
        self._on_iteration(misfit / through if through else 0.0)
        return misfit, through

    def picard_step(self, head: FloatArray) -> FloatArray:
        """Solves with the conductances that the heads give, with no safeguard. Returns the change."""
        equations, faces = self.equations, self.equations.wet_faces
        equations.apply_fixed_heads(head)
        with faces.held() if faces else contextlib.nullcontext():
            misfit, through = self.measure(head)
        self._linearise(head, None, exactly=False)
        self.solver.solve(equations.residual, self.change, 1e-3 * misfit + FLOW_TOLERANCE * through + self.rounding)
        self.iterations += 1
        head += self.change
        return self.change

    def _iterate(self, head: FloatArray, limit: int, damping: float, enough: float) -> bool:
        equations = self.equations
        has_kinks = any(isinstance(one, (HeadDependentFlow, RoutedFlow)) for one in equations.stresses.values())
        linear = not equations.network.unconfined and equations.screens is None and not has_kinks
        pseudo_storage, settled, failures, last = None, False, 0, math.inf
        for iteration in range(10 if linear else limit):
            misfit, through = self.measure(head)
            target = FLOW_TOLERANCE * through + self.rounding
            if settled and misfit <= target and (pseudo_storage is None or pseudo_storage.release()):
                return True
            if iteration and misfit < enough * through:
                return True
            if not math.isfinite(misfit) or failures > 20:
                return False
            if iteration == _UNDAMPED and not linear:
                pseudo_storage = _PseudoStorage(equations, head, damping)
            self._linearise(head, pseudo_storage, exactly=misfit < min(last, _NEAR * through))
            strict = linear or _LOOSE * misfit <= 30 * target
            loose = misfit * (0.03 * _LOOSE if self._damped else _LOOSEST if 0.2 * last < misfit < last else _LOOSE)
            last = misfit
            goal = (0.3 * target, 0.1 * HEAD_TOLERANCE) if strict else (loose, math.inf)
            solved = self.solver.solve(equations.residual, self.change, *goal)
            failures += not solved
            self.iterations += 1
            if not solved and not np.isfinite(self.change).all():
                return False
            settled = self._step(head, linear=linear) and strict and solved
        return False

    def _linearise(self, head: FloatArray, pseudo_storage: _PseudoStorage | None, *, exactly: bool) -> None:
        equations = self.equations
        changed = equations.linearise(force=self._damped)
        self._damped = pseudo_storage is not None and pseudo_storage.damp(head)
        if changed or self._damped:
            extra = equations.with_rest(equations.matrix.diagonal) if exactly else equations.cross_matrix
            self.solver.update(extra, equations.coupling)
            self.rounding = _ROUNDING * _weighted_sum(equations.matrix.diagonal, head)

    def _step(self, head: FloatArray, *, linear: bool) -> bool:
        """Applies the change, and returns whether the heads have settled."""
        network, change = self.equations.network, self.change
        for stress in self.equations.stresses.values():
            if isinstance(stress, SpecifiedFlow) and stress.floor is not None and stress.ramp is not None:
                _stop_inside(stress.cells, stress.floor, stress.floor + stress.ramp, head, change)
            elif isinstance(stress, HeadDependentFlow) and np.isfinite(stress.high[:1]).any():
                _stop_inside(stress.cells, stress.low, stress.high, head, change)
        if self.equations.wet_faces is not None:
            _stop_inside(*self.equations.wet_faces.steep_ranges(self.equations.fraction), head, change)
        if self.equations.surface_water is not None:
            self.equations.surface_water.limit(head, change)
        if self._floor is not None:
            return not _move(
                _Limits(network.bottom, network.thickness, self._floor, self._base, self._relief), change, head
            )
        head += change
        return linear or bool(max(change.max(), -change.min()) <= HEAD_TOLERANCE)

    def _find_floor(self) -> FloatArray:
        """The level below which nothing can draw each column. Under it a dry column's head would be undefined."""
        network = self.equations.network
        levels = [one for one in self.equations.stresses.values() if not isinstance(one, SpecifiedFlow)]
        if self._floor is not None and all(map(_is_same, levels, self._floor_stresses)):
            return self._floor
        floor = np.where(network.thickness > 0, network.bottom, np.inf)
        if not self._relief and (dries := np.isfinite(floor)).any():
            self._base = float(floor.min(where=dries, initial=np.inf))
            self._relief = float(np.max(floor + network.thickness, where=dries, initial=-np.inf)) - self._base
        for stress in levels:
            level = stress.head if isinstance(stress, SpecifiedHead) else stress.level
            lower = level < floor[stress.cells]
            np.minimum.at(floor, stress.cells[lower], level[lower])
        layers = floor.reshape(network.shape[0], -1)
        linked = network.conductance[0].reshape(layers.shape) > 0
        for k in range(1, len(layers)):
            np.minimum(layers[k], layers[k - 1], out=layers[k], where=linked[k - 1])
        for k in range(len(layers) - 2, -1, -1):
            np.minimum(layers[k], layers[k + 1], out=layers[k], where=linked[k])
        self._floor, self._floor_stresses = np.where(floor == np.inf, 0.0, floor), list(levels)
        return self._floor


def _is_same(stress: object, other: object) -> bool:
    """As far as levels go: the beds of streams and lakes never move."""
    return stress is other or (
        isinstance(stress, RoutedFlow) and isinstance(other, RoutedFlow) and stress.cells is other.cells
    )


class _Limits(NamedTuple):
    bottom: FloatArray
    thickness: FloatArray
    floor: FloatArray  # the lowest head that each cell can be drawn to
    base: float  # the lowest bottom of a cell that can run dry
    relief: float  # from there to the highest top


class _History(NamedTuple):
    """What is remembered of each cell from one iteration to the next."""

    head: FloatArray
    stiffness: FloatArray  # the matrix's diagonal without the vertical couplings
    swing: FloatArray  # the last large change of head
    reversals: FloatArray  # how often such a change has turned round
    calm: FloatArray  # for how many iterations there has been none
    share: FloatArray  # its pseudo-storage, as a share of its sideways conductance


class _Cells(NamedTuple):
    bottom: FloatArray
    thickness: FloatArray
    stiffness: FloatArray
    sideways_conductance: FloatArray


class _PseudoStorage:
    """Damps the cells whose heads swing to and fro."""

    def __init__(self, equations: Equations, head: FloatArray, damping: float) -> None:
        self._equations, self._damping = equations, damping
        stiffness, swing, reversals, calm = np.zeros((4, equations.size), np.float32)
        self._history = _History(head.copy(), stiffness, swing, reversals, calm, np.zeros(equations.size))
        self.acting = False

    def damp(self, head: FloatArray) -> bool:
        """Adds to the matrix's diagonal, and returns whether there was anything to add."""
        equations, matrix, network = self._equations, self._equations.matrix, self._equations.network
        cells = _Cells(network.bottom, network.thickness, equations.sideways(), equations.sideways_conductance)
        self.acting = _damp(head, cells, self._history, self._damping, matrix.surplus, matrix.diagonal)
        return self.acting

    def release(self) -> bool:
        """Whether no pseudo-storage is left that could hide an error. If some is, it is cut."""
        self._history.share[:] *= 1e-3
        return not self.acting


@kernel
def _damp(
    head: FloatArray, cells: _Cells, history: _History, damping: float, leak: FloatArray, diagonal: FloatArray
) -> bool:
    bottom, thickness, stiffness, scale = cells
    last_head, last_stiffness, swing, reversals, calm, share = history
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
            reversals[c] += 1.0
            share[c] = max(8 * share[c], damping * min(max(stiffness[c], last_stiffness[c]) / (scale[c] + 1e-300), 1.0))
        elif share[c] > 1e-13:
            # A cell that has swung often is let go more slowly, which breaks cycles of any length.
            share[c] *= 0.3 if calm[c] >= 2 else 0.3 ** (2 / (2 + reversals[c]))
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
def _weighted_sum(diagonal: FloatArray, head: FloatArray) -> float:
    total = 0.0
    for c in range(len(head)):
        total += diagonal[c] * (abs(head[c]) + 1.0)
    return total


@kernel
def _stop_inside(cells: IntArray, low: FloatArray, high: FloatArray, head: FloatArray, change: FloatArray) -> None:
    for e in range(len(cells)):
        c = cells[e]
        new = head[c] + change[c]
        if (head[c] >= high[e] and new < low[e]) or (head[c] <= low[e] and new > high[e]):
            change[c] = 0.5 * (low[e] + high[e]) - head[c]


@kernel
def _move(limits: _Limits, change: FloatArray, head: FloatArray) -> int:
    """Returns how many cells have not settled. One that is still losing its last water has not."""
    bottom, thickness, floor, base, relief = limits
    unsettled = 0
    for c in range(len(head)):
        old, low, high = head[c], bottom[c], bottom[c] + thickness[c]
        # A pond with no outlet yet would rise without bound. Above the hills a head may still quadruple.
        above = old - (floor[c] if floor[c] > -np.inf else base)
        new, step = old + min(change[c], 0.1 * relief + 3 * max(above - relief, -above, 0.0)), abs(change[c])
        if high > low and ((old >= high and new < low) or (old < low and new > high)):
            new = 0.5 * (low + high)
        # Nothing bounds a confined layer's head from below, but it too only quadruples its distance.
        lowest = (
            floor[c] + 0.05 * above if floor[c] > -np.inf else min(base + 0.05 * above, base + 4 * above) - 0.1 * relief
        )
        head[c] = new = max(new, lowest)
        draining = high > low and 1e-6 * thickness[c] < new - low < 3 * step
        unsettled += step > HEAD_TOLERANCE or draining
    return unsettled
