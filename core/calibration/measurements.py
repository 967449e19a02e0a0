"""Measured heads and gains: as a user gives them, and as the columns in which they are checked."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import ArrayLike, BoolArray, FloatArray, IntArray
from ..errors import InputError
from ..language import tr
from ..model._given import name_list, numbers
from ..model.boundaries import HEAD_DEPENDENT
from ..model.flow_model import Model
from ..model.observations import ObservationPoint


@dataclass(frozen=True, eq=False)
class MeasuredHead:
    """The `head` in metres at an observation point: one reading, or an array of them with a `time` in days for each.

    With no time it is the head at the end of the run. `error` is a standard deviation in metres, by default the
    `head_error` of `calibrate`. A `weight` divides the error, as in PEST (Doherty, 2015). A reading that is NaN or
    has a weight of 0 is left out. If the point has no layer or screen, a reading is in the uppermost layer whose
    bottom is below it.

    >>> from phreatic.core import Shape
    >>> logger = MeasuredHead(ObservationPoint("P1", Shape.point(420, -310)), head=[12.4, 12.1], time=[10, 20])
    """

    point: ObservationPoint
    head: ArrayLike
    time: ArrayLike | None = None
    error: ArrayLike | None = None
    weight: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class MeasuredGain:
    """The `gain` of a `reach` from the aquifer in m³/d, which is negative for a loss (Hill and Tiedeman, 2007).

    The reach is the name of a river, a drain or a general head, or several names, whose gains are added. `error` is in
    m³/d, and by default follows from the `gain_error` of `calibrate`. The other fields are as in `MeasuredHead`.

    >>> baseflow = MeasuredGain(["Upper Brook", "Lower Brook"], gain=2400, error=300)
    """

    reach: str | Sequence[str]
    gain: ArrayLike
    time: ArrayLike | None = None
    error: ArrayLike | None = None
    weight: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Readings:
    """Readings of one `quantity`, with NaN for what is not given. Messages call them all by the `label`."""

    quantity: Literal["head", "gain"]
    label: str
    names: Sequence[str]
    values: FloatArray
    times: FloatArray | None
    errors: FloatArray
    weights: FloatArray

    def refuse(self, where: BoolArray, field: str, problem: str) -> None:
        if where.any():
            raise ReadingError(self, int(where.argmax()), field, problem)


@dataclass(frozen=True, eq=False)
class HeadReadings:
    readings: Readings
    points: Sequence[ObservationPoint]
    point_of: IntArray  # each reading
    points_label: str


@dataclass(frozen=True, eq=False)
class GainReadings:
    readings: Readings
    reaches: Sequence[tuple[str, ...]]  # of each reading


class ReadingError(InputError):
    """A fault in one field of one reading. It keeps its parts, so that a caller can point to its own source."""

    def __init__(self, readings: Readings, row: int, field: str, problem: str) -> None:
        self.quantity, self.row, self.field, self.problem = readings.quantity, row, field, problem
        columns = {"time": readings.times, "error": readings.errors, "weight": readings.weights}
        column, name = columns.get(field, readings.values), readings.names[row]
        if field == "name":
            found = tr("{field} is {value}", field="reach", value=repr(name))
        elif column is None or np.isnan(column[row]):
            found = tr("{field} is empty", field=field)
        else:
            found = tr("{field} is {value}", field=field, value=f"{column[row]:g}")
        super().__init__(f"{readings.label}, '{name}': {found}{problem}.")


def reach_names(model: Model) -> list[str]:
    """Of the features whose gains can be measured."""
    return [name for one in model.boundaries if one.kind in HEAD_DEPENDENT for name in one.names]


def tabulate(measurements: Iterable[MeasuredHead | MeasuredGain]) -> tuple[HeadReadings | None, GainReadings | None]:
    given = [measurements] if isinstance(measurements, (MeasuredHead, MeasuredGain)) else list(measurements)
    for one in given:
        if not isinstance(one, (MeasuredHead, MeasuredGain)):
            raise InputError(
                f"`measurements` holds a {type(one).__name__}, but it needs a MeasuredHead or a MeasuredGain."
            )  # english
    heads = [one for one in given if isinstance(one, MeasuredHead)]
    gains = [one for one in given if isinstance(one, MeasuredGain)]
    return _head_readings(heads) if heads else None, _gain_readings(gains) if gains else None


def _head_readings(heads: list[MeasuredHead]) -> HeadReadings:
    for one in heads:
        if not isinstance(one.point, ObservationPoint):
            raise InputError(
                f"The point of a MeasuredHead is {one.point!r}. It must be an ObservationPoint."
            )  # english
    readings, owner = _readings("head", [one.point.name for one in heads], heads)
    return HeadReadings(readings, [one.point for one in heads], owner, readings.label)


def _gain_readings(gains: list[MeasuredGain]) -> GainReadings:
    for one in gains:
        if not (isinstance(one.reach, Iterable) and len(one.reach) and all(isinstance(at, str) for at in one.reach)):
            raise InputError(f"The reach of a MeasuredGain is {one.reach!r}. It must be a name, or several.")  # english
    reaches = [name_list(one.reach) for one in gains]
    readings, owner = _readings("gain", ["; ".join(reach) for reach in reaches], gains)
    return GainReadings(readings, [reaches[at] for at in owner])


def _readings(
    quantity: Literal["head", "gain"], names: list[str], given: Sequence[MeasuredHead | MeasuredGain]
) -> tuple[Readings, IntArray]:
    """Also gives the index in `given` of each reading."""
    parts = [_columns(name, one) for name, one in zip(names, given)]
    owner = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
    values, times, errors, weights = np.hstack(parts)
    timed, names = any(one.time is not None for one in given), [names[at] for at in owner]
    return Readings(quantity, "`measurements`", names, values, times if timed else None, errors, weights), owner


def _columns(name: str, one: MeasuredHead | MeasuredGain) -> FloatArray:
    """Rows of values, times, errors and weights."""
    quantity, values = ("head", one.head) if isinstance(one, MeasuredHead) else ("gain", one.gain)
    count = numbers(quantity, values).size
    columns = np.empty((4, count))
    for column, field, given in zip(
        columns, (quantity, "time", "error", "weight"), (values, one.time, one.error, one.weight)
    ):
        own = numbers(field, np.nan if given is None else given)
        if own.ndim > 1 or own.size not in (1, count):
            raise InputError(
                f"The {field} of '{name}' has the shape {own.shape}. It needs one number, or a list with one for each "
                f"of the {count} readings."
            )  # english
        column[:] = own
    return columns
