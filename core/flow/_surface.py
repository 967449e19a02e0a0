"""The rates of recharge and evapotranspiration in each column's highest cell, period by period."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray
from ..model.flow_model import Model
from ..model.grid import sizes_at
from ..model.stacks import RasterStack, StackReader
from ..model.time import Series, mean_over


class ArealFlow:
    """Gives m³/d in `cells`. The same array comes back for as long as the rates stay the same."""

    def __init__(self, model: Model, rate: FloatArray, stack: RasterStack | None, cells: IntArray) -> None:
        columns, area = cells % model.top.size, np.multiply(*sizes_at(model.grid, cells))
        self._period, self._flows = -1, rate.ravel()[columns] * area
        self._reader = None if stack is None else StackReader(stack, rate, model.grid)
        if stack is not None:
            self._columns, self._area = columns, area

    def at(self, time: float) -> FloatArray:
        if self._reader is not None and (period := self._reader.period(time)) != self._period:
            self._period, self._flows = period, self._reader.rates(period)[self._columns] * self._area
        return self._flows

    def mean(self, duration: float, factors: Series | None = None) -> FloatArray:
        """From time zero on, of the flows times the `factors`."""
        periods = [(0.0, duration)] if self._reader is None else self._reader.periods_within(duration)
        total = np.zeros(len(self._flows))
        for start, end in periods:
            factor = 1.0 if factors is None else mean_over(factors, end, start)
            total += self.at((start + end) / 2) * (factor * (end - start) / duration)
        return total
