"""Keeps what changes from step to step, and only that."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....arrays import FloatArray, IntArray
from ....model.surface_water import Changes, Rates
from .._timeline import Timeline


class ByStep:
    """An array's values from some of MODFLOW's steps on, which are added in order."""

    def __init__(self, first: FloatArray) -> None:
        self._first = self._last = np.array(first, float)
        self._changes: list[tuple[int, IntArray, FloatArray]] = []

    def add(self, step: int, values: FloatArray) -> None:
        if len(changed := np.flatnonzero(values != self._last)):
            self._last = np.array(values, float)
            self._changes.append((step, changed, self._last[changed]))

    def rates(self, timeline: Timeline) -> Rates:
        """Their `value` is that of the first step."""
        if not self._changes:
            return Rates.constant(self._first)
        entries = np.unique(np.concatenate([changed for _, changed, _ in self._changes]))
        table = np.tile(self._first[entries], (len(self._changes) + 1, 1))
        for row, (_, changed, values) in enumerate(self._changes, 1):
            table[row] = table[row - 1]
            table[row, np.searchsorted(entries, changed)] = values
        times = timeline.holds_from[[0, *(step for step, _, _ in self._changes)]]
        return Rates(self._first, np.full(len(self._first), -1), Changes(times, entries, table))


def averaged(rates: Rates, timeline: Timeline) -> Rates:
    """With the mean over the run as their `value`."""
    if (changes := rates.changes) is None:
        return rates
    days, value = np.diff(np.maximum(changes.times, 0.0), append=timeline.ends[-1]), rates.value.copy()
    value[changes.entries] = days @ changes.table / days.sum()
    return Rates(value, rates.series, changes)


def joined(parts: Sequence[Rates]) -> Rates:
    value, series = (np.concatenate([getattr(one, name) for one in parts]) for name in ("value", "series"))
    starts = np.cumsum([0, *(len(one.value) for one in parts)])
    changing = [(start, one.changes) for start, one in zip(starts, parts) if one.changes]
    if not changing:
        return Rates(value, series)
    times = np.unique(np.concatenate([one.times for _, one in changing]))
    tables = [one.table[np.maximum(np.searchsorted(one.times, times, side="right") - 1, 0)] for _, one in changing]
    entries = np.concatenate([start + one.entries for start, one in changing])
    return Rates(value, series, Changes(times, entries, np.hstack(tables)))


def picked(rates: Rates, chosen: IntArray) -> Rates:
    """Each at most once."""
    place, changes = np.full(len(rates.value), -1), rates.changes
    place[chosen] = np.arange(len(chosen))
    if changes is None or not (kept := place[changes.entries] >= 0).any():
        return Rates(rates.value[chosen], rates.series[chosen])
    own = Changes(changes.times, place[changes.entries[kept]], changes.table[:, kept])
    return Rates(rates.value[chosen], rates.series[chosen], own)
