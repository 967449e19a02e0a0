"""The period of a scenario, and time steps that it shares with the unchanged model."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ..arrays import FloatArray
from ..language import tr
from ..log import Log
from ..model.flow_model import Model, changes_of
from ..model.time import MOST_STEPS, Schedule, Series, StressPeriod, period_starts, periods_of
from ..model.units import TIME


def over_duration(own: Schedule, duration: float) -> Schedule:
    """Cut short or carried on. Even steps keep about their length, and stress periods their times.

    If those that it reaches are all steady, it is transient as on a steady model.
    """
    periods = periods_of(own)
    starts = period_starts(periods)[:-1]
    *whole, last = (one for one, start in zip(periods, starts) if start < duration * (1 - 1e-12))
    if all(one.is_steady for one in (*whole, last)):
        return dataclasses.replace(own, duration=duration, steps=Schedule.steps, growth=1.0, _periods=())
    if math.isclose(duration, own.duration, rel_tol=1e-12):
        return own
    length = duration - sum(one.length for one in whole)
    steps = min(math.ceil(last.steps * length / last.length - 1e-9), MOST_STEPS) if last.growth == 1 else last.steps
    if periods is not own._periods:
        return dataclasses.replace(own, duration=duration, steps=max(steps, 1), _periods=())
    return _with_periods(own, [*whole, dataclasses.replace(last, length=length, steps=max(steps, 1))])


def _with_periods(schedule: Schedule, periods: list[StressPeriod]) -> Schedule:
    duration, steps = sum(one.length for one in periods), sum(one.steps for one in periods if one.length)
    return dataclasses.replace(schedule, duration=duration, steps=steps, growth=1.0, _periods=tuple(periods))


def after_the_start(model: Model, schedule: Schedule, log: Log) -> Schedule:
    """An imported model's first steady period is its start, in which a change must not have acted for ever."""
    if periods_of(schedule) is not schedule._periods:
        if model.schedule and any(one.is_steady for one in periods_of(model.schedule)[1:]):
            log.warn(tr("With other time steps, the model's steady stress periods are transient in both runs."))
        return dataclasses.replace(schedule, _periods=())
    periods = [one for one in schedule._periods if one.length]
    if periods[0].is_steady and len(periods) > 1 and not periods[1].is_steady:
        periods[0] = dataclasses.replace(periods[0], is_steady=False)
        log.note(tr(
            "The first stress period, of {length}, is steady. Both runs start from its heads and treat it as "
            "transient, so that the changes begin at time 0.", length=TIME.show(periods[0].length, model.units),
        ))  # fmt: skip
    if steady := sum(one.is_steady for one in periods):
        log.warn(tr(
            "{count:,} of the {periods:,} stress periods are steady. In those the changes have their full effect at "
            "once, as if they had lasted for ever.", count=steady, periods=len(periods),
        ))  # fmt: skip
    return _with_periods(schedule, periods)


def on_the_same_steps(first: Model, second: Model) -> tuple[Model, Model]:
    """Steps break at the times of a series, so each model gets idle ones with the times that only the other has."""
    if first.schedule is None:
        return first, second
    return _with_breaks(first, second), _with_breaks(second, first)


def _with_breaks(model: Model, other: Model) -> Model:
    def times(of: Model, *, linear: bool) -> FloatArray:
        return np.concatenate([[0.0], *(one.times for one in changes_of(of) if one.linear == linear)])

    idle = [
        Series("time steps", missing, np.zeros(len(missing)), linear)  # english
        for linear in (False, True)
        if len(missing := np.setdiff1d(times(other, linear=linear), times(model, linear=linear)))
    ]
    return dataclasses.replace(model, series=(*model.series, *idle)) if idle else model
