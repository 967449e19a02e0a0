"""What a model computes where and when the measurements were made, and how that changes with its factors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..flow._simulation import Simulation, State
from ..log import Progress
from ..model.calibrated import PlacedMeasurements
from ..model.flow_model import Model
from ._equivalents import SimulatedEquivalents
from ._factors import Factors, scaled
from ._sensitivity import Sensitivity


class _Solution(NamedTuple):
    """A run that needed only its first state, which the sensitivities at the same `logs` can then use."""

    logs: FloatArray
    simulation: Simulation
    equivalents: SimulatedEquivalents
    state: State


class ForwardModel:
    """Each run starts from the steady heads of the one before, and stops at the last measurement."""

    def __init__(self, factors: Factors, measurements: PlacedMeasurements, progress: Progress) -> None:
        self._factors, self._measurements, self._progress = factors, measurements, progress
        self._guess: FloatArray | None = None
        self._head_derivatives: FloatArray | None = None
        self._last: _Solution | None = None

    def at(self, logs: FloatArray) -> SimulatedEquivalents:
        return self.of(scaled(self._factors.model, self._factors.change(logs)), logs)

    def of(self, model: Model, logs: FloatArray | None = None) -> SimulatedEquivalents:
        equivalents = SimulatedEquivalents(simulation := Simulation(model, self._progress), self._measurements)
        for step, state in zip(range(equivalents.last_step + 1), simulation.states(self._guess)):
            equivalents.read(step, state)
            self._guess = self._guess if step else state.head.copy()
        self._last = None
        if logs is not None and not equivalents.last_step:
            self._last = _Solution(logs.copy(), simulation, equivalents, state)
        return equivalents

    def jacobian(self, logs: FloatArray, accuracy: FloatArray) -> FloatArray:
        factors, last = self._factors, self._last
        if self._head_derivatives is None:
            self._head_derivatives = np.zeros((factors.count, factors.model.bottom.size), np.float32)
        if last and np.array_equal(last.logs, logs):
            sensitivity = Sensitivity(last.simulation, factors, last.equivalents, self._head_derivatives, accuracy)
            sensitivity.advance(0, last.state, self._progress)
            return sensitivity.jacobian
        simulation = Simulation(scaled(factors.model, factors.change(logs)), self._progress)
        equivalents = SimulatedEquivalents(simulation, self._measurements)
        sensitivity = Sensitivity(simulation, factors, equivalents, self._head_derivatives, accuracy)
        for step, state in zip(range(equivalents.last_step + 1), simulation.states(self._guess)):
            equivalents.read(step, state)
            sensitivity.advance(step, state, self._progress)
        return sensitivity.jacobian
