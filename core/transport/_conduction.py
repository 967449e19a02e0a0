"""Heat that is conducted into the ground above and below the model, straight up and down and without limit.

The flux into a half-space is its effusivity times the half derivative of the temperature at its face. That is an
integral over stores which relax at every rate, and the trapezoidal rule in the rates' logarithm (Haggerty and Gorelick,
1995) gives it within 0.5 % from a day to centuries.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, sum_by
from ._medium import Medium

_RATIO = 8.0
RATES = 1e-8 * _RATIO ** np.arange(13)
"""Of the stores, in 1/d."""


class Stores(NamedTuple):
    """The top of each column, then its base. Each has a store for each of the rates."""

    cells: IntArray  # that each lies against, or -1
    area: FloatArray
    capacity: FloatArray  # of each rate's store, as a depth of water
    conc: FloatArray


class ConfiningGround:
    def __init__(self, medium: Medium) -> None:
        self._size, self._plane, effusivity = medium.size, medium.model.top.size, medium.problem.confining_effusivity
        capacity = effusivity * math.log(_RATIO) / math.pi / np.sqrt(RATES)
        capacity[[0, -1]] /= 1 - _RATIO**-0.5  # These stand for all slower and all faster stores too.
        count = 2 * self._plane if effusivity else 0
        area = np.resize(medium.areas()[: self._plane], count)
        self.stores = Stores(np.full(count, -1, np.int64), area, capacity, np.zeros((count, len(RATES))))
        self._booked: FloatArray = np.zeros(count)

    def __bool__(self) -> bool:
        return len(self.stores.cells) > 0

    def lie_against(self, wet: BoolArray) -> None:
        if self:
            self.stores.cells[:] = outermost_cells(wet, self._plane)

    def exchange(self, days: float) -> tuple[FloatArray, FloatArray]:
        """In a step, each cell gains the first, and loses the second times its concentration at the end."""
        cells, area, capacity, conc = self.stores
        reached, used = -capacity * np.expm1(-RATES * days), cells >= 0
        given = sum_by(cells[used], area[used] * (conc[used] @ reached), self._size)
        return given, reached.sum() * sum_by(cells[used], area[used], self._size)

    def relax(self, c: FloatArray, days: float) -> None:
        cells, conc = self.stores.cells, self.stores.conc
        used = cells >= 0
        conc[used] -= np.expm1(-RATES * days) * (c[cells[used], None] - conc[used])

    def given_back(self) -> FloatArray:
        """What the top and the base of each column have gained from the ground since the last call."""
        before, self._booked = self._booked, self.stores.area * (self.stores.conc @ self.stores.capacity)
        return before - self._booked


def outermost_cells(wet: BoolArray, plane: int) -> IntArray:
    """The uppermost wet cell of each column, then the lowest of each; -1 where there is none."""
    layers = wet.reshape(-1, plane)
    found = np.array([layers.argmax(axis=0), len(layers) - 1 - layers[::-1].argmax(axis=0)]) * plane + np.arange(plane)
    return np.where(layers.any(axis=0), found, -1).ravel()
