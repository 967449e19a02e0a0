"""The rates of recharge and evapotranspiration in each column's highest cell, period by period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide
from ..model.areal_cells import mean_rates
from ..model.boundaries import Boundary
from ..model.flow_model import Model, flat_cells
from ..model.grid import sizes_at
from ..model.period_values import AS_THE_MEAN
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


class EntryValues(NamedTuple):
    value: FloatArray
    conductance: FloatArray
    bed: FloatArray


class ArealCells:
    """What an imported model gives as cells, in those that are `free`, scaled to the model's map of the `rate`.

    `rest` is that map in the other columns. The same values come back for as long as they hold.
    """

    def __init__(self, model: Model, given: Boundary, rate: FloatArray, free: BoolArray) -> None:
        cells, mean = flat_cells(model, given.cells), mean_rates(given, model.grid)
        self._given, self._entries = given, np.flatnonzero(free[cells])
        self.cells, self.rest = cells[self._entries], np.where(mean == 0, rate, 0.0)
        self._scale = np.where(mean == 0, 1.0, divide(rate, mean)).ravel()[self.cells % mean.size]
        self._row: int | None = None
        self._values = self._in_row(None)

    def at(self, time: float | None) -> EntryValues:
        """With no `time`, the means."""
        by_period = self._given._by_period
        if (row := None if by_period is None or time is None else by_period.row_at(time)) != self._row:
            self._row, self._values = row, self._in_row(row)
        return self._values

    def _in_row(self, row: int | None) -> EntryValues:
        given, entries = self._given, self._entries
        now = AS_THE_MEAN if given._by_period is None or row is None else given._by_period.of(row, entries)
        value = given.value[entries] + given.weight[entries] * now.value
        conductance = given.conductance[entries] * now.conductance * self._scale
        return EntryValues(
            value * self._scale if given.kind == "inflows" else value, conductance, given.bed[entries] + now.bed
        )
