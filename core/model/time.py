"""Time steps, and values that change in time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ..arrays import ArrayLike, BoolArray, FloatArray
from ..errors import InputError
from ..language import tr
from ._given import numbers

MOST_STEPS = 100_000
BEFORE_THE_START = -1.0
"""The time from which the values of a first stress period hold, if it is steady and has no length."""


@dataclass(frozen=True)
class StressPeriod:
    """As in MODFLOW: `steps` steps over `length` days. Nothing goes into storage during a steady one."""

    length: float
    steps: int
    growth: float
    is_steady: bool

    def step_ends(self) -> FloatArray:
        """From the period's start. A period of no length has no steps."""
        ends = np.cumsum(float(self.growth) ** np.arange(self.steps if self.length else 0))
        return np.asarray(ends / ends[-1:] * self.length)


@dataclass(frozen=True)
class Schedule:
    """Makes a model transient: `steps` steps over `duration` days, each `growth` times as long as the one before.

    Steps also break at the times of the model's series. They are fully implicit, as in MODFLOW, unless
    `crank_nicolson` centres them in time (Crank and Nicolson, 1947). `start_date`, in ISO 8601, dates time zero.

    A model with no `initial_head` starts from a steady state: by `start`, that of the stresses at time zero ("first"),
    or that of their means over the run ("mean").

    >>> pumping_test = Schedule(duration=3.0, steps=30, growth=1.2)
    """

    duration: float
    steps: int = 50
    growth: float = 1.0
    crank_nicolson: bool = False
    start_date: str = ""
    start: Literal["first", "mean"] = "first"
    _periods: tuple[StressPeriod, ...] = field(default=(), repr=False)  # of an imported model; they set the steps

    def __post_init__(self) -> None:
        if self.start not in ("first", "mean"):
            raise InputError(f"'start' is {self.start!r}. It must be 'first' or 'mean'.")  # english
        if not 0 < self.duration < np.inf:
            raise InputError(tr("`duration` must be above zero. A steady model has none."))
        if not 1 <= self.steps <= MOST_STEPS or self.steps % 1:
            raise InputError(
                tr("`steps` is {steps:,}. It must be from 1 to {most:,}.", steps=self.steps, most=MOST_STEPS)
            )
        if not self.growth > 0 or abs(np.log10(self.growth)) * (self.steps - 1) > 12:
            raise InputError(
                tr(
                    "`growth` {growth:g} over {steps} steps makes some steps vanishingly short. Use a growth "
                    "nearer to 1, or fewer steps.",
                    growth=self.growth,
                    steps=self.steps,
                )
            )


@dataclass(frozen=True, eq=False, init=False)
class Series:
    """Values at rising `times` in days, in the unit of what they replace: metres for a level, m³/d for pumping.

    Each value holds until the next time, unless `linear`; the first and last hold beyond. These are the stepwise and
    linear time series of MODFLOW 6 (Langevin and others, 2017).

    >>> summer = Series("Irrigation", times=[0, 120, 240], values=[0, 900, 0])
    >>> summer.values.tolist()
    [0.0, 900.0, 0.0]
    """

    name: str
    times: FloatArray
    values: FloatArray
    linear: bool

    def __init__(self, name: str, times: ArrayLike, values: ArrayLike, linear: bool = False) -> None:
        vars(self).update(
            name=name, times=numbers("times", times).copy(), values=numbers("values", values).copy(), linear=linear
        )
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
    return float(series.values[max(int(np.searchsorted(series.times, (start + end) / 2, side="right")) - 1, 0)])


def mean_over(series: Series, end: float, start: float = 0.0) -> float:
    times = np.unique(np.clip(np.append(series.times, [start, end]), start, end))
    if series.linear:
        values = np.interp((times[:-1] + times[1:]) / 2, series.times, series.values)
    else:
        values = series.values[np.maximum(np.searchsorted(series.times, times[:-1], side="right") - 1, 0)]
    return float(values @ np.diff(times)) / (end - start)


def periods_of(schedule: Schedule) -> tuple[StressPeriod, ...]:
    """A schedule whose duration or steps have been changed no longer has those that it was imported with."""
    periods = schedule._periods
    steps, duration = sum(one.steps for one in periods if one.length), sum(one.length for one in periods)
    if periods and (steps, duration, 1.0) == (schedule.steps, schedule.duration, schedule.growth):
        return periods
    return (StressPeriod(schedule.duration, schedule.steps, schedule.growth, is_steady=False),)


def ends_steady(schedule: Schedule | None) -> bool:
    """Whether the last flow holds for ever."""
    return schedule is None or [one for one in periods_of(schedule) if one.length][-1].is_steady


def with_halved_steps(schedule: Schedule) -> Schedule:
    periods = tuple(replace(one, steps=2 * one.steps, growth=one.growth**0.5) for one in schedule._periods)
    return replace(schedule, steps=2 * schedule.steps, growth=schedule.growth**0.5, _periods=periods)


def start_time(schedule: Schedule | None) -> float:
    """The time whose stresses a run starts from."""
    return BEFORE_THE_START if schedule and schedule._periods and not schedule._periods[0].length else 0.0


def period_starts(periods: Iterable[StressPeriod]) -> FloatArray:
    """And the end of the last."""
    return np.cumsum([0.0, *(one.length for one in periods)])


def own_step_ends(periods: tuple[StressPeriod, ...]) -> FloatArray:
    """Time zero and the end of each period's steps."""
    return np.concatenate([[0.0], *(start + one.step_ends() for start, one in zip(period_starts(periods), periods))])


def steady_steps(schedule: Schedule, times: FloatArray) -> BoolArray:
    """For each step between these times, whether it lies in a steady stress period."""
    periods = periods_of(schedule)
    number = np.searchsorted(period_starts(periods)[1:-1], (times[:-1] + times[1:]) / 2, side="right")
    return np.asarray(np.array([one.is_steady for one in periods])[number])


def step_ends(schedule: Schedule, series: Iterable[Series]) -> FloatArray:
    """Time zero and the end of every step. Steps break at the times of the series."""
    ends = own_step_ends(periods_of(schedule))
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
                "`steps` and the times in `series` make {steps:,} steps; the limit is {most:,}. Thin the series "
                "or shorten `duration`.",
                steps=len(ends) - 1,
                most=MOST_STEPS,
            )
        )
    return ends
