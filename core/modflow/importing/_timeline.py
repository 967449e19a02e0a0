"""The stress periods and time steps of a model's files."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import FloatArray, IntArray
from ...model.time import BEFORE_THE_START, Schedule, StressPeriod, own_step_ends

_SHORTEST = 1e-9  # of the run: what a later period is given if it has no length


class Timeline:
    """Arrays with an element for each of MODFLOW's steps, in days.

    A value that is to hold from a step on is given that step's `holds_from` as its time, in a `Series`, a
    `RasterStack` or `PeriodValues`. It is the step's start, except for a first, steady period of no length.
    """

    def __init__(self, periods: Sequence[StressPeriod], start_date: str = "") -> None:
        least = _SHORTEST * (sum(one.length for one in periods) or 1.0)
        self.periods = tuple(
            one if one.length or (number == 0 and one.is_steady) else StressPeriod(least, 1, 1.0, one.is_steady)
            for number, one in enumerate(periods)
        )
        self.start_date = start_date
        edges = own_step_ends(self.periods)
        edges = edges if self.periods[0].length else np.append(0.0, edges)
        self.starts: FloatArray = edges[:-1]
        self.ends: FloatArray = edges[1:]
        self.holds_from: FloatArray = np.where(self.ends > 0, self.starts, BEFORE_THE_START)
        counts = [one.steps if one.length else 1 for one in self.periods]
        self.period_of: IntArray = np.repeat(np.arange(len(counts)), counts)
        self.first_steps: IntArray = np.cumsum([0, *counts[:-1]])
        """Of each period."""

    @property
    def starts_steady(self) -> bool:
        return self.periods[0].is_steady

    @property
    def is_ever_transient(self) -> bool:
        return not all(one.is_steady for one in self.periods)

    def schedule(self) -> Schedule | None:
        steps, duration = sum(one.steps for one in self.periods if one.length), sum(one.length for one in self.periods)
        return Schedule(duration, steps, start_date=self.start_date, _periods=self.periods) if steps else None
