"""Places the limits in the model, and turns them into a row for each side and time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from ...arrays import FloatArray, IntArray
from ...calibration.measurements import reach_names
from ...errors import InputError
from ...language import tr
from ...log import Log, Messages
from ...model._given import name_list
from ...model.boundaries import layering_of
from ...model.calibrated import GaugeSite, PlacedMeasurements
from ...model.flow_model import Model, model_times
from ...model.observations import ObservationPoint, PlacedPoints
from ...model.time import steady_steps
from ...model.units import TIME
from ...placement.gauges import place_drawn_gauges
from ...placement.points import place_points
from ...words import near_names, quoted
from ._responses import Response, Sites
from ._wells import ChosenWells, wells_of
from .problem import QUANTITIES, Limit, Limited, subject

_AT_POINTS = ("head", "drawdown", "flow")
_FLOW_TOLERANCE, _OF_THROUGHFLOW = 1e-4, 1e-6


class Side(NamedTuple):
    """One side of a limit. `well` is the chosen well that it keeps from running dry, or -1."""

    name: str
    quantity: str
    side: Literal["min", "max"]
    limit: float
    site: int
    times: FloatArray
    point: tuple[float, float] = (math.nan, math.nan)
    well: int = -1


def place_limits(wells: ChosenWells, limits: Sequence[Limit], log: Log) -> tuple[Sites, list[Side]]:
    model = wells.unit_model
    for one in limits:
        _check(one)
    heads, reaches, gauges, lakes, levels = (
        [one for one in limits if one.quantity in quantities]
        for quantities in (("head", "drawdown"), ("depletion",), ("flow",), ("stage",), ("level",))
    )
    measured = [*heads, *reaches, *gauges, *lakes]
    none, names = np.zeros(len(measured)), tuple(dict.fromkeys([*wells.names, *(_well(model, one) for one in levels)]))
    placed = PlacedMeasurements(
        _places(model, heads, log), tuple(_reach(model, one) for one in reaches), np.arange(len(measured)), none,
        none, none, _gauges(model, gauges, log), tuple(_lake(model, one) for one in lakes),
    )  # fmt: skip
    site_of = {one: site for site, one in enumerate(measured)}
    site_of.update({one: len(measured) + names.index(_name(one)) for one in levels})
    if model.schedule is None and any(one.from_time is not None or one.to_time is not None for one in limits):
        log.warn(tr("The model is steady, so the times of the limits are not used."))
    sides = []
    for one in limits:
        point = _point(one).shape.parts[0][0] if one.quantity in _AT_POINTS else (math.nan, math.nan)
        both: dict[Literal["min", "max"], float | None] = {"min": one.low, "max": one.high}
        sides += [
            Side(_name(one), one.quantity, side, value, site_of[one], _times(model, one), (point[0], point[1]))
            for side, value in both.items()
            if value is not None
        ]
    return Sites(placed, names), sides


def wet_screens(wells: ChosenWells, sites: Sites, any_run: Response, tolerance: float) -> list[Side]:
    """Each well that can run dry must stay wet while it pumps."""
    first, times, sides = len(sites.measured.sites) + len(sites.wells), model_times(wells.unit_model), []
    for well, (name, (x, y)) in enumerate(zip(wells.names, wells.points())):
        pumps = (wells.pattern[:, well] > 1e-9) & np.isfinite(any_run.values[:, first + well])
        if pumps.any() and wells.high[well] > 0:
            sides.append(Side(name, "wet_screen", "min", tolerance, first + well, times[pumps], (x, y), well))
    return sides


class Rows:
    """Slacks are in tolerances, and negative where a limit is broken. `base` is what drawdown is against."""

    def __init__(self, model: Model, sides: Sequence[Side], base: Response, tolerance: float) -> None:
        self.sides, times = sides, model_times(model)
        self.side_of: IntArray = np.repeat(np.arange(len(sides)), [len(one.times) for one in sides])
        steps = np.interp(np.concatenate([[], *(one.times for one in sides)]), times, np.arange(len(times)))
        self._after = np.ceil(steps - 1e-9).astype(int)
        is_steady = np.append(True, steady_steps(model.schedule, times) if model.schedule else []) > 0
        self._early = np.where(is_steady[self._after], 0.0, (self._after - steps).clip(0.0))
        self._site = np.array([one.site for one in sides], int)[self.side_of]
        least = max(_OF_THROUGHFLOW * base.throughflow, 1e-4)
        self.tolerances = np.array(
            [
                max(_FLOW_TOLERANCE * abs(one.limit), least) if QUANTITIES[one.quantity].time else tolerance
                for one in sides
            ]
        )
        self._is_change = np.array([one.quantity in ("drawdown", "depletion") for one in sides], bool)[self.side_of]
        self._base, self._limit = self._read(base.values), np.array([one.limit for one in sides])[self.side_of]
        self._scale = (np.array([1 if one.side == "min" else -1 for one in sides]) / self.tolerances)[self.side_of]
        self.well: IntArray = np.array([one.well for one in sides], int)[self.side_of]

    def values(self, response: Response) -> FloatArray:
        read = self._read(response.values)
        return np.where(self._is_change, self._base - read, read)

    def slacks(self, response: Response) -> FloatArray:
        return np.asarray((self.values(response) - self._limit) * self._scale)

    def slopes(self, response: Response) -> FloatArray:
        """Of the slacks, as (row, well)."""
        return np.asarray(self._read(response.slopes) * np.where(self._is_change, -self._scale, self._scale)[:, None])

    def dry_points(self, response: Response) -> list[str]:
        rows = np.flatnonzero(
            np.array([one.quantity in ("head", "drawdown") for one in self.sides], bool)[self.side_of]
        )
        return [self.sides[side].name for side in self.side_of[rows[response.dry[self._after[rows], self._site[rows]]]]]

    def _read(self, values: FloatArray) -> FloatArray:
        after, before = values[self._after, self._site], values[np.maximum(self._after - 1, 0), self._site]
        return np.asarray(after + ((before - after).T * self._early).T)


def _check(limit: Limit) -> None:
    if not isinstance(limit, Limit) or limit.quantity not in get_args(Limited):
        raise InputError(f"`limits` holds {limit!r}, but it needs a Limit of one of {get_args(Limited)}.")  # english
    if isinstance(limit.at, ObservationPoint) != (limit.quantity in _AT_POINTS):
        wanted = "an ObservationPoint" if limit.quantity in _AT_POINTS else "a name"  # english
        raise InputError(f"A limit on '{limit.quantity}' is at {limit.at!r}, but it needs {wanted}.")  # english
    given = [value for value in (limit.low, limit.high) if value is not None]
    if not given or not np.isfinite(given).all():
        raise InputError(f"The limit at '{_name(limit)}' needs a finite `low` or `high`.")  # english
    if given != sorted(given):
        what = subject(limit.quantity, _name(limit))
        raise InputError(tr("The lower limit on {what} is above the upper one. Correct one of them.", what=what))


def _name(limit: Limit) -> str:
    return limit.at.name if isinstance(limit.at, ObservationPoint) else "; ".join(name_list(limit.at))


def _point(limit: Limit) -> ObservationPoint:
    if not isinstance(limit.at, ObservationPoint):
        raise TypeError(limit.at)
    return limit.at


def _times(model: Model, limit: Limit) -> FloatArray:
    """The ends of the steps within its span, and the span's own ends. No rate can change the start."""
    times = model_times(model)
    if model.schedule is None:
        return times
    first, last = limit.from_time or 0.0, times[-1] if limit.to_time is None else min(limit.to_time, times[-1])
    if not (first <= last * (1 + 1e-9) and last > 0):
        raise InputError(tr(
            "The limit on {what} holds at no time of the run, which lasts {duration}. Correct its times.",
            what=subject(limit.quantity, _name(limit)), duration=TIME.show(times[-1], model.units),
        ))  # fmt: skip
    within = np.unique([min(first, last), *times[(times > first) & (times < last)], last])
    return np.asarray(within[within > 0])


def _places(model: Model, limits: Sequence[Limit], log: Log) -> PlacedPoints:
    if not limits:
        return PlacedPoints(np.zeros((0, 2)), np.zeros(0, np.int64), np.zeros(0, np.int64))
    placed, rows = place_points(model, [_point(one) for one in limits], own := Messages(), "`limits`")
    if len(lost := np.setdiff1d(np.arange(len(limits)), rows)):
        raise InputError(tr(
            "`limits`: these points or their screens lie outside the model: {names}. Move or remove them.",
            names=quoted(_name(limits[row]) for row in lost),
        ))  # fmt: skip
    for warning in own.warnings:
        log.warn(warning)
    return placed


def _gauges(model: Model, limits: Sequence[Limit], log: Log) -> tuple[GaugeSite, ...]:
    points = [_point(one) for one in limits]
    reaches = place_drawn_gauges(model, points, log).reaches.tolist() if points else []
    return tuple(GaugeSite(reach, *one.shape.parts[0][0, :2]) for reach, one in zip(reaches, points))


def _reach(model: Model, limit: Limit) -> tuple[str, ...]:
    known, names = reach_names(model), () if isinstance(limit.at, ObservationPoint) else name_list(limit.at)
    for name in names or ("",):
        if name not in known:
            text = tr("The model has no river, stream, lake, drain or general head named '{name}'.", name=name)
            raise InputError(f"{text} {near_names(name, known)}")
    return names


def _lake(model: Model, limit: Limit) -> int:
    known, name = next((one.names for one in model.boundaries if one.kind == "lakes"), ()), _name(limit)
    if name not in known:
        raise InputError(tr("The model has no lake named '{name}'.", name=name) + " " + near_names(name, known))
    if known.count(name) > 1:
        raise InputError(tr("Several lakes are named '{name}'. Give each a name of its own.", name=name))
    return known.index(name)


def _well(model: Model, limit: Limit) -> str:
    wells, name = wells_of(model), _name(limit)
    if name not in wells.names:
        raise InputError(tr("The model has no well named '{name}'.", name=name) + " " + near_names(name, wells.names))
    if np.isnan(layering_of(wells).radius[np.array(wells.names)[wells.feature] == name]).all():
        raise InputError(tr(
            "The level in '{name}' cannot be limited, as that well has no radius. Give it one, or limit the head at a "
            "point beside it.", name=name,
        ))  # fmt: skip
    return name
