"""Values of streams and lakes that can change in time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Changes:
    """From each of `times`, in days, a row of `table` holds for the `entries`. The first and the last hold beyond."""

    times: FloatArray
    entries: IntArray
    table: FloatArray

    def at(self, time: float) -> FloatArray:
        return np.asarray(self.table[max(int(np.searchsorted(self.times, time, side="right")) - 1, 0)])


@dataclass(frozen=True, eq=False)
class Rates:
    """Where `series` is an index into the model's series, that replaces the `value`.

    So do the `changes` of an imported model, whose `value` is then what stands for the run as a whole.
    """

    value: FloatArray
    series: IntArray
    changes: Changes | None = None

    @staticmethod
    def constant(value: FloatArray) -> Rates:
        return Rates(np.asarray(value, float), np.full(len(value), -1))

    def given(self, series_values: FloatArray, time: float | None = None) -> FloatArray:
        found = np.where(self.series < 0, self.value, series_values[self.series])
        if self.changes is not None and time is not None:
            found[self.changes.entries] = self.changes.at(time)
        return found

    def least(self, least_of_series: FloatArray) -> FloatArray:
        found = self.given(least_of_series)
        if self.changes is not None:
            found[self.changes.entries] = self.changes.table.min(axis=0)
        return found

    def may_be_positive(self) -> BoolArray:
        found = (self.value > 0) | (self.series >= 0)
        if self.changes is not None:
            found[self.changes.entries] = (self.changes.table > 0).any(axis=0)
        return np.asarray(found)
