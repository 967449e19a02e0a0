"""Decides which gauged flows and lake levels count, and finds their reaches and lakes."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, divide, sum_by
from ..language import tr
from ..log import Log
from ..model.calibrated import GaugeSite
from ..model.flow_model import Model, flat_cells
from ..model.grid import centres
from ..placement.gauges import place_drawn_gauges
from ..words import quoted
from ._screening import Screen, UsedReadings, usual_level_error
from .measurements import PointReadings, ReadingError, Readings


def screen_flows(
    model: Model, flows: PointReadings, usual_error: float, log: Log
) -> tuple[tuple[GaugeSite, ...], UsedReadings]:
    """`usual_error` is in per cent."""
    readings, screen = flows.readings, Screen(flows.readings, model, log)
    readings.refuse(screen.used & (readings.values < 0), "flow", tr(". It must be {wanted}", wanted=tr("zero or more")))
    # Points that repeat one another are one gauge, with readings over time.
    numbers: dict[tuple[float, ...], int] = {}
    points = [flows.points[at] for at in flows.point_of[screen.used]]
    sites = np.array([numbers.setdefault(tuple(one.shape.parts[0][0, :2]), len(numbers)) for one in points], int)
    gauges = [points[at] for at in np.unique(sites, return_index=True)[1]]
    reaches = place_drawn_gauges(model, gauges, log, flows.points_label).reaches.tolist()

    # A stream that is nearly dry is no better known than one with a tenth of its mean flow.
    values, size = readings.values[screen.used], np.zeros(len(screen.used))
    means = divide(sum_by(sites, values), np.bincount(sites))
    size[screen.used] = np.maximum(values, 0.1 * np.where(means > 0, means, means.max(initial=0.0))[sites])
    errors = screen.weighted_errors(size * usual_error / 100)
    readings.refuse(screen.used & (errors == 0), "flow", tr(". Give it an 'error'"))
    placed = tuple(GaugeSite(reach, float(x), float(y)) for reach, (x, y) in zip(reaches, numbers))
    return placed, screen.result(sites, errors)


def screen_stages(
    model: Model, readings: Readings, usual_error: float | None, log: Log
) -> tuple[tuple[int, ...], UsedReadings]:
    """Also gives the lakes, by their number."""
    screen = Screen(readings, model, log)
    lake_of, lowest = _lakes_named(model, readings), np.full(len(readings.values), np.inf)
    for beds in (one for one in model.boundaries if one.kind == "lakes"):
        by_lake = np.full(len(beds.names), np.inf)
        np.minimum.at(by_lake, beds.feature, beds.value)
        lowest = by_lake[lake_of]
    screen.leave_out(readings.values < lowest - 1e-6, tr("with a measured stage below the lake's bed in the model"))
    lakes, sites = np.unique(lake_of[screen.used], return_inverse=True)
    errors = screen.weighted_errors(usual_level_error(model, readings.errors[screen.used], usual_error, log))
    return tuple(lakes.tolist()), screen.result(sites, errors)


def _lakes_named(model: Model, readings: Readings) -> IntArray:
    known = next((one.names for one in model.boundaries if one.kind == "lakes"), ())
    found: dict[str, int] = {}
    for row, name in enumerate(readings.names):
        if name in found:
            continue
        matches = [at for at, own in enumerate(known) if own == name]
        matches = matches or [at for at, own in enumerate(known) if own.casefold() == name.casefold()]
        if not matches:
            problem = tr(". The model's lakes are: {listed}", listed=quoted(known) or tr("none"))
            raise ReadingError(readings, row, "name", problem)
        if len(matches) > 1:
            raise ReadingError(readings, row, "name", tr(", which is the name of several lakes. Name them apart"))
        found[name] = matches[0]
    return np.array([found[name] for name in readings.names], int)


def deepest_point(model: Model, lake: int) -> FloatArray:
    """Where the bed is level, the middle of that part."""
    beds = next(one for one in model.boundaries if one.kind == "lakes")
    own = np.flatnonzero(beds.feature == lake)
    points = centres(model.grid, flat_cells(model, beds.cells[own[beds.value[own] == beds.value[own].min()]]))
    return points[[np.hypot(*(points - points.mean(axis=0)).T).argmin()]]
