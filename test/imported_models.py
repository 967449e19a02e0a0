"""Models as an import gives them, built without any file, and their twins as they would be built here."""

import dataclasses

import numpy as np

from phreatic.core import Boundary, Grid, Model, Schedule, Series, read_model, solve_flow
from phreatic.core.model.formulation import Formulation
from phreatic.core.model.period_values import PeriodValues
from phreatic.core.model.time import StressPeriod, period_starts


def solved(model, folder, name="model"):
    solve_flow(model, path=folder / f"{name}.phreatic")
    return read_model(folder / f"{name}.phreatic")


def schedule_of(*periods):
    """From each period's (length, steps, whether it is steady)."""
    own = tuple(StressPeriod(length, steps, 1.0, is_steady) for length, steps, is_steady in periods)
    return Schedule(sum(one.length for one in own), sum(one.steps for one in own), _periods=own)


def valley(periods, rates, stages=None, *, by_series=False):
    """A river in the west, recharge and a well. The well's rate and the river's stage are those of each period."""
    schedule = schedule_of(*periods)
    times, stages = period_starts(schedule._periods)[:-1], stages or [20.0] * len(periods)
    series = [Series("rate", times, rates), Series("stage", times, stages)]
    boundaries = [
        Boundary("wells", [(0, 5, 9)], 0.0, series=0, names=["W1"]),
        Boundary("rivers", [(0, row, 0) for row in range(11)], 0.0, 400.0, 15.0, series=1, feature=0, names=["River"]),
    ]
    model = Model(Grid(11, 15, 50.0, 50.0), 12.0, 30.0, 0.0, recharge=1e-3, sy=0.2, schedule=schedule)
    if by_series:
        return dataclasses.replace(model, boundaries=boundaries, series=series)
    by_period = [_by_period(one, own) for one, own in zip(boundaries, series)]
    return dataclasses.replace(model, boundaries=by_period, _formulation=Formulation())


def _by_period(boundary, series):
    mean, columns = series.values.mean(), np.zeros(len(boundary.cells), int)
    table = PeriodValues(series.times, np.arange(len(series.times)), columns, series.values[:, None] - mean)
    return dataclasses.replace(boundary, value=mean, series=-1, _by_period=table)


def two_aquifers(kv=1e-3, **changes):
    """With a confining bed 4 m thick between them, through which water sinks to a river of the lower one."""
    top = Boundary("general_heads", [(0, row, 0) for row in range(7)], 28.0, 500.0, feature=0, names=["Upland"])
    low = Boundary("rivers", [(2, row, 8) for row in range(7)], 22.0, 500.0, 5.0, feature=0, names=["River"])
    model = Model(
        Grid(7, 9, 100.0, 100.0), [10.0, 1e-12, 20.0], 30.0, [14.0, 10.0, 0.0], [10.0, kv, 20.0],
        porosity=[0.25, 0.4, 0.2], ss=[1e-5, 0.0, 1e-5], confined_layers=[1, 2], boundaries=[top, low],
        layer_names=["layer 1", "bed under layer 1", "layer 2"], layer_groups=[0, 0, 1], _confining_beds=[1],
        _formulation=Formulation(),
    )  # fmt: skip
    return dataclasses.replace(model, **changes)
