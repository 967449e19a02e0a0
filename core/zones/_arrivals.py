"""The times at which water's arrival at a well decides its zone."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..tracking._pollock import Field

_RAISED = 1.02  # a rate that is more than this times another is a higher one
_CLOSEST = 0.01  # of the water that moves within a zone's time: two arrivals with less between them count as one


class Arrival(NamedTuple):
    """Water that reaches the well at a time, in a period of a field. `step` is that period in the whole run."""

    field: Field
    period: int
    time: float
    step: int

    def departure(self, days: float) -> tuple[float, float]:
        """When the farthest of that water set out, and for how many days it travelled."""
        if days == math.inf:
            return 0.0, days
        start = max(self.time - days, float(self.field.times[0]))
        return start, self.time - start


class Pumping:
    """A well's `rate` in each period of a field, and how briskly the water round it moves then.

    A period that `is_steady` has lasted long enough for the heads to settle, whatever length it is given.
    """

    def __init__(self, field: Field, rate: FloatArray, briskness: FloatArray, is_steady: BoolArray) -> None:
        self._times, self._rate, self._briskness = field.times, rate, briskness
        self._is_steady = is_steady & np.isfinite(field.times[:-1])
        self.periods: IntArray = np.flatnonzero(rate > 0)
        self.field = field._replace(times=np.append(field.times[:-1], np.inf))
        """With the last flow held beyond the run's end."""

    def _highest_before(self, time: float) -> float:
        return float(self._rate[self._times[:-1] < time].max(initial=0.0))

    def _is_timed(self, days: float) -> bool:
        return math.inf not in (days, self._times[-1])

    def outlasts_the_run(self, days: float) -> bool:
        """Whether the well ends the run at a higher rate than it had `days` before the end, or ever before that."""
        return self._ends_raised(days) and not self._is_steady[-1]

    def _ends_raised(self, days: float) -> bool:
        return self._is_timed(days) and self._rate[-1] > _RAISED * self._highest_before(self._before_the_end(days))

    def stops_within(self, days: float) -> bool:
        """Whether the run ends too soon for the zone of a rate that was raised, and then lowered again or stopped."""
        if not self._is_timed(days) or self._ends_raised(days):
            return False
        end = self._times[self.periods[-1] + 1]
        since = max(end - days, 0.0)
        lengths = np.diff(np.clip(self._times, since, end))
        covered = max(self._highest_before(since), self._rate[self._is_steady].max(initial=0.0))
        return bool(self._rate @ lengths > _RAISED * covered * lengths.sum())

    def _before_the_end(self, days: float) -> float:
        return max(float(self._times[-1]) - days * (1 - 1e-9), 0.0)

    def arrivals(self, days: float) -> list[Arrival]:
        """In order of time. A zone is farthest out when its water sets out or arrives just as the flow changes."""
        if not self._is_timed(days):
            return self._held_steady(self.periods)
        changes = self._times[np.isfinite(self._times)]
        times = np.union1d(changes, changes + days)
        times = times[(times <= changes[-1]) | self._ends_raised(days)]
        timed = self.at(times[self._are_distinct(times, days)])
        return self._held_steady(self.periods[self._is_steady[self.periods]]) + timed

    def _held_steady(self, periods: IntArray) -> list[Arrival]:
        return [Arrival(self.field.steady_at(period), 0, 0.0, period) for period in periods.tolist()]

    def at(self, times: FloatArray) -> list[Arrival]:
        """Those of the times at which the well pumps."""
        periods = self._periods_at(times)
        pumps = (self._rate[periods] > 0) & (times > self._times[0])
        return [Arrival(self.field, int(at), float(time), int(at)) for at, time in zip(periods[pumps], times[pumps])]

    def _periods_at(self, times: FloatArray) -> IntArray:
        return np.maximum(np.searchsorted(self.field.times, times) - 1, 0)

    def _are_distinct(self, times: FloatArray, days: float) -> BoolArray:
        """Time is counted by the water that moves, so a flood or a spell of pumping is kept, however short."""
        knots = np.clip(self.field.times, times[0] - days, times[-1])
        clocks = [np.append(0.0, np.cumsum(rate * np.diff(knots))) for rate in (self._rate, self._briskness)]
        now, before = (np.array([np.interp(at, knots, clock) for clock in clocks]).T for at in (times, times - days))
        kept, last = np.zeros(len(times), bool), np.full(2, np.inf)
        for number in np.flatnonzero(self._rate[self._periods_at(times)] > 0)[::-1]:
            if (last - now[number] >= _CLOSEST * (now[number] - before[number])).any():
                kept[number], last = True, now[number]
        return kept
