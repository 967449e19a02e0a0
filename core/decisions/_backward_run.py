"""Carries the adjoint back through time, from the moment that is asked about to the new well's start.

Over a stretch of time in which the derivatives stay the same, the share that the stretch adds obeys

    capacity * d(share)/dt + transposed matrix @ share = load

from nothing. Its solution is a matrix exponential, which is found from a few implicit steps of one length by Arnoldi's
method (van den Eshof and Hochbruck, 2006). The share's last rate of growth, times the capacity, loads the next stretch.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._linear.vectors import combine, dot
from ..arrays import BoolArray, FloatArray
from ..calibration._routing_changes import levelling
from ..errors import ConvergenceError
from ..flow._replay import Replay
from ..language import tr
from ..log import Progress
from ._adjoint import AdjointSystem, Linearisation

TOLERANCE = 1e-3
"""Of the well's rate: what the last implicit step may still change in any cell, summed over the stretches."""
_STEP = 0.15  # of a stretch
_MOST_STEPS = 80
_LEAST_WEIGHT = 1e-9


class _Stretch(NamedTuple):
    step: int  # whose state it has
    length: float
    is_steady: bool


def settling_steps(replay: Replay) -> BoolArray:
    """For time zero and each step, whether a new well's cone forms in it at once, as in a steady stress period.

    The steady periods that a run begins with only give the heads that the well meets: it has not pumped before.
    """
    return replay.is_steady & ~np.logical_and.accumulate(replay.is_steady)


class BackwardRun:
    """`wet` has the cells that have held water in all the states so far."""

    def __init__(self, state: Linearisation, progress: Progress) -> None:
        self._state, self._progress, self._done, self._ahead = state, progress, 0.0, 0.0
        self._system = AdjointSystem(state.equations, self._tick)
        self.wet = self._wet()

    def for_ever(self, load: FloatArray) -> FloatArray:
        self._system.take(self._state.equations)
        return self._at_once(load)

    def after(self, duration: float, load: FloatArray) -> FloatArray:
        """From the state that holds at that time."""
        state, share = self._state, np.zeros(len(load))
        stretches = list(self._stretches(duration))
        capacity, length, count = state.capacity(), 0.0, 0
        self._system.take(state.equations)
        for stretch, earlier in zip(stretches, [*stretches[1:], None]):
            length, count = length + stretch.length, count + 1
            if earlier is not None:
                is_new = state.move_to(earlier.step)
                self.wet = self.wet & self._wet()
                if not (is_new or stretch.is_steady or earlier.is_steady):
                    continue
            if stretch.is_steady or not capacity.any():
                return share + self._at_once(load)
            self._ahead += count / len(stretches)
            added, growth = self._over(length, capacity, load, TOLERANCE * count / len(stretches), earlier)
            share += added
            if earlier is not None:
                self._system.take(state.equations)
                capacity, length, count = state.capacity(), 0.0, 0
                load = self._levelled(capacity * growth)
        return share

    def _stretches(self, duration: float) -> Iterator[_Stretch]:
        """The latest first. Beyond the run, its last state holds."""
        replay, last = self._state.replay, self._state.step
        if duration > replay.times[last] * (1 + 1e-9):
            yield _Stretch(last, duration - replay.times[last], is_steady=False)
        settles = settling_steps(replay)
        for step in range(last, 0, -1):
            length = min(duration, replay.times[step]) - replay.times[step - 1]
            yield _Stretch(step, length, bool(settles[step]))

    def _at_once(self, load: FloatArray) -> FloatArray:
        self._ahead = 1.0
        self._system.set_storage(None)
        return self._system.solve(load, 1e-5, 1e-6)

    def _over(
        self, length: float, capacity: FloatArray, load: FloatArray, tolerance: float, earlier: _Stretch | None
    ) -> tuple[FloatArray, FloatArray]:
        """The share that a stretch adds and, if there is an `earlier` one, how fast that grows at last."""
        storing, size = capacity / (_STEP * length), self._state.equations.size
        self._system.set_storage(storing)
        weight = capacity / capacity.max() + _LEAST_WEIGHT
        first = self._system.solve(load, 0.05 * tolerance, 1e-3)
        if not (scale := dot(first, weight * first) ** 0.5) > 1e-100:
            return first, 0 * first
        basis, projected = [first / scale], np.zeros((_MOST_STEPS + 1, _MOST_STEPS))
        found, changes = np.zeros((1 if earlier is None else 2, len(load))), [np.inf, _largest(first) / _STEP]
        mixes = np.zeros((len(found), _MOST_STEPS))
        for count in range(1, _MOST_STEPS + 1):
            # What a later step adds is small, so it need not be solved as far.
            allowed = min(0.1 * tolerance / max(changes[-1], tolerance), 0.003) * _largest(basis[-1])
            new = self._system.solve(storing * basis[-1], allowed, 0.02)
            for row, other in enumerate(basis):
                projected[row, count - 1] = overlap = dot(new, weight * other)
                combine(1.0, new, -overlap, other)
            projected[count, count - 1] = rest = dot(new, weight * new) ** 0.5
            before, mixes[:, :count] = mixes.copy(), scale * _mixes(projected[:count, :count])[: len(found)]
            change = np.zeros(found.shape)
            for total, mix in zip(change, mixes - before):
                for part, other in zip(mix, basis):
                    combine(1.0, total, part, other)
            found += change
            changes.append(max(_largest(one[:size]) for one in change))
            if rest < 1e-12 or (changes[-1] < tolerance and changes[-2] < 3 * tolerance):
                return found[0], found[-1] / length
            basis.append(new / rest)
        raise ConvergenceError(tr("The shares did not settle in time. Try a `duration` that is shorter, or none."))

    def _levelled(self, load: FloatArray) -> FloatArray:
        """Between a run's steps, water crosses the sills of imported lakes."""
        water = self._state.equations.surface_water
        if water is not None and (follows := levelling(water.waterways, water.stages)) is not None:
            load[-len(follows) :] = follows.T @ load[-len(follows) :]
        return load

    def _wet(self) -> BoolArray:
        return self._state.replay.geometry.wet(self._state.head.reshape(self._state.replay.model.shape))

    def _tick(self) -> None:
        self._done += 0.05 * (self._ahead - self._done)
        self._progress(self._done)


def _largest(values: FloatArray) -> float:
    return float(max(values.max(), -values.min()))


def _mixes(projected: FloatArray) -> FloatArray:
    """How much of each vector of the basis is in the share, and in its rate of growth times the stretch's length.

    An eigenvalue is what one implicit step leaves of a mode, which tells how much of it the whole stretch leaves.
    """
    kept, modes = np.linalg.eig(projected)
    lasts = kept.real > 1e-9
    kept = np.where(lasts, kept, 1e-9)
    decay = (1 / kept - 1) / _STEP
    decay = np.where(abs(decay) > 1e-12, decay, 1e-12)
    values = np.array([-np.expm1(-decay) / decay, np.exp(-decay)]) / (_STEP * kept)
    return np.asarray(((values * np.linalg.solve(modes, np.eye(len(kept))[0])) @ modes.T).real)
