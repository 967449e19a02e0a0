"""What a model computes where and when the measurements were made, and how that changes with its factors."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..flow._simulation import Simulation, State
from ..log import Progress
from ..model.calibrated import PlacedMeasurements
from ..model.flow_model import Model
from ._equivalents import SimulatedEquivalents
from ._sensitivity import Sensitivity
from .factors import Factors, scaled


class ForwardModel:
    def __init__(self, factors: Factors, measurements: PlacedMeasurements, tick: Progress) -> None:
        self._factors, self._measurements, self._tick = factors, measurements, tick
        self._guess: Array = None
        self._rises: Array = None
        self._solved: tuple[Array, Simulation, SimulatedEquivalents, State] | None = None

    def at(self, logs: Array) -> SimulatedEquivalents:
        return self.of(scaled(self._factors.model, self._factors.change(logs)), logs)

    def of(self, model: Model, logs: Array = None) -> SimulatedEquivalents:
        equivalents = SimulatedEquivalents(simulation := Simulation(model, self._tick), self._measurements)
        for step, state in zip(range(equivalents.last_step + 1), simulation.states(self._guess)):
            equivalents.read(step, state)
            self._guess = self._guess if step else state.head.copy()
        self._solved = None if equivalents.last_step else (np.copy(logs), simulation, equivalents, state)
        return equivalents

    def jacobian(self, logs: Array, accuracy: Array) -> Array:
        if self._rises is None:
            self._rises = np.zeros((self._factors.count, self._factors.model.bottom.size), np.float32)
        if self._solved and np.array_equal(self._solved[0], logs):
            _, simulation, equivalents, state = self._solved
            sensitivity = Sensitivity(simulation, self._factors, equivalents, self._rises, accuracy)
            sensitivity.advance(0, state, self._tick)
            return sensitivity.jacobian
        simulation = Simulation(scaled(self._factors.model, self._factors.change(logs)), self._tick)
        equivalents = SimulatedEquivalents(simulation, self._measurements)
        sensitivity = Sensitivity(simulation, self._factors, equivalents, self._rises, accuracy)
        for step, state in zip(range(equivalents.last_step + 1), simulation.states(self._guess)):
            equivalents.read(step, state)
            sensitivity.advance(step, state, self._tick)
        return sensitivity.jacobian
