"""Time steps, and values that change in time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..language import tr
from ._given import numbers

MOST_STEPS = 100_000


@dataclass(frozen=True)
class Schedule:
    """`steps` steps over `duration` days, each `growth` times as long as the one before."""

    duration: float
    steps: int = 50
    growth: float = 1.0
    crank_nicolson: bool = False
    start_date: str = ""  # ISO 8601

    def __post_init__(self) -> None:
        if not 0 < self.duration < np.inf:
            raise InputError(tr("DURATION must be above zero. Leave it empty for a steady model."))
        if not 1 <= self.steps <= MOST_STEPS or self.steps % 1:
            raise InputError(
                tr("TIME_STEPS is {steps:,}. It must be from 1 to {most:,}.", steps=self.steps, most=MOST_STEPS)
            )
        if not self.growth > 0 or abs(np.log10(self.growth)) * (self.steps - 1) > 12:
            raise InputError(
                tr(
                    "STEP_GROWTH {growth:g} over {steps} steps makes some steps vanishingly short. Use a growth "
                    "nearer to 1, or fewer steps.",
                    growth=self.growth,
                    steps=self.steps,
                )
            )


@dataclass(frozen=True, eq=False)
class Series:
    """Values at rising times in days. Each holds until the next, unless `linear`; the first and last hold beyond."""

    name: str
    times: Array
    values: Array
    linear: bool = False

    def __post_init__(self) -> None:
        for name in ("times", "values"):
            object.__setattr__(self, name, numbers(name, getattr(self, name)).copy())
        finite = np.isfinite(self.times).all() and np.isfinite(self.values).all()
        lists = self.times.ndim == self.values.ndim == 1
        if not (finite and lists and 0 < len(self.times) == len(self.values) and (np.diff(self.times) > 0).all()):
            raise InputError(
                tr("The series '{name}' needs one value for each time, and times that rise.", name=self.name)
            )


def value_in_step(series: Series, start: float, end: float, fraction: float) -> float:
    """The value at a fraction of the way through a step that no time of the series falls inside."""
    if series.linear:
        return float(np.interp(start + fraction * (end - start), series.times, series.values))
    return float(series.values[max(np.searchsorted(series.times, (start + end) / 2, side="right") - 1, 0)])


def step_ends(schedule: Schedule, series: Iterable[Series]) -> Array:
    """Time zero and the end of every step. Steps break at the times of the series."""
    ends = np.cumsum(float(schedule.growth) ** np.arange(schedule.steps))
    ends = np.concatenate([[0.0], ends / ends[-1] * schedule.duration])
    breaks = np.unique(np.concatenate([[0.0], *(one.times for one in series)]))
    breaks = breaks[(breaks > 0) & (breaks < schedule.duration * (1 - 1e-12))]
    if len(breaks):
        # An end that misses a break by rounding alone would leave a sliver of a step.
        after = np.searchsorted(breaks, ends)
        gap = np.minimum(abs(breaks[np.maximum(after - 1, 0)] - ends), abs(breaks[after % len(breaks)] - ends))
        keep = gap > 1e-9 * ends
        keep[[0, -1]] = True
        ends = np.union1d(ends[keep], breaks)
    if len(ends) - 1 > MOST_STEPS:
        raise InputError(
            tr(
                "TIME_STEPS and the times in TIME_SERIES make {steps:,} steps; the limit is {most:,}. Thin the series "
                "or shorten DURATION.",
                steps=len(ends) - 1,
                most=MOST_STEPS,
            )
        )
    return ends
