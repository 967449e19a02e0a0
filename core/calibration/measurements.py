"""Measurements: as a user gives them, and as the columns in which they are checked."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Union

import numpy as np

from ..arrays import ArrayLike, BoolArray, FloatArray, IntArray
from ..errors import InputError
from ..language import tr
from ..model._given import name_list, numbers
from ..model.boundaries import HEAD_DEPENDENT
from ..model.calibrated import Measurable
from ..model.flow_model import Model
from ..model.observations import ObservationPoint
from ..model.shapes import POINT, Shape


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

    The reach is the name of a river, a stream, a lake, a drain or a general head, or several names, whose gains are
    added. `error` is in m³/d, and by default follows from the `gain_error` of `calibrate`. The other fields are as in
    `MeasuredHead`.

    >>> baseflow = MeasuredGain(["Upper Brook", "Lower Brook"], gain=2400, error=300)
    """

    reach: str | Sequence[str]
    gain: ArrayLike
    time: ArrayLike | None = None
    error: ArrayLike | None = None
    weight: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class MeasuredFlow:
    """The `flow` in m³/d that leaves the reach of a stream nearest to a `point` (Hill and Tiedeman, 2007).

    `error` is in m³/d, and by default follows from the `gain_error` of `calibrate`. The other fields are as in
    `MeasuredHead`.

    >>> from phreatic.core import Shape
    >>> weir = MeasuredFlow(ObservationPoint("Mill", Shape.point(900, -250)), flow=[5200, 3100], time=[30, 60])
    """

    point: ObservationPoint
    flow: ArrayLike
    time: ArrayLike | None = None
    error: ArrayLike | None = None
    weight: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class MeasuredStage:
    """The `stage` in metres of the `lake` of that name (Hill and Tiedeman, 2007).

    The other fields are as in `MeasuredHead`. A stage below the whole of the lake's bed is left out.

    >>> staff = MeasuredStage("Mere", stage=19.42, error=0.02)
    """

    lake: str
    stage: ArrayLike
    time: ArrayLike | None = None
    error: ArrayLike | None = None
    weight: ArrayLike | None = None


Measurement = Union[MeasuredHead, MeasuredGain, MeasuredFlow, MeasuredStage]
_CLASSES = (MeasuredHead, MeasuredGain, MeasuredFlow, MeasuredStage)


@dataclass(frozen=True, eq=False)
class Readings:
    """Readings of one `quantity`, with NaN for what is not given. Messages call them all by the `label`."""

    quantity: Measurable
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
class PointReadings:
    readings: Readings
    points: Sequence[ObservationPoint]
    point_of: IntArray  # each reading
    points_label: str


@dataclass(frozen=True, eq=False)
class GainReadings:
    readings: Readings
    reaches: Sequence[tuple[str, ...]]  # of each reading


class AllReadings(NamedTuple):
    heads: PointReadings | None = None
    gains: GainReadings | None = None
    flows: PointReadings | None = None
    stages: Readings | None = None


class ReadingError(InputError):
    """A fault in one field of one reading. It keeps its parts, so that a caller can point to its own source."""

    def __init__(self, readings: Readings, row: int, field: str, problem: str) -> None:
        self.quantity, self.row, self.field, self.problem = readings.quantity, row, field, problem
        columns = {"time": readings.times, "error": readings.errors, "weight": readings.weights}
        column, name = columns.get(field, readings.values), readings.names[row]
        if field == "name":
            found = tr(
                "{field} is {value}", field="lake" if readings.quantity == "stage" else "reach", value=repr(name)
            )
        elif column is None or np.isnan(column[row]):
            found = tr("{field} is empty", field=field)
        else:
            found = tr("{field} is {value}", field=field, value=f"{column[row]:g}")
        super().__init__(f"{readings.label}, '{name}': {found}{problem}.")


def reach_names(model: Model) -> list[str]:
    """Of the features whose gains can be measured."""
    return [name for one in model.boundaries if one.kind in HEAD_DEPENDENT for name in one.names]


def tabulate(measurements: Iterable[Measurement]) -> AllReadings:
    given = [measurements] if isinstance(measurements, _CLASSES) else list(measurements)
    for one in given:
        if not isinstance(one, _CLASSES):
            raise InputError(
                f"`measurements` holds a {type(one).__name__}, but it needs a MeasuredHead or a MeasuredGain, a "
                "MeasuredFlow or a MeasuredStage."
            )  # english
    heads = [one for one in given if isinstance(one, MeasuredHead)]
    gains = [one for one in given if isinstance(one, MeasuredGain)]
    flows = [one for one in given if isinstance(one, MeasuredFlow)]
    stages = [one for one in given if isinstance(one, MeasuredStage)]
    return AllReadings(
        _point_readings("head", heads) if heads else None,
        _gain_readings(gains) if gains else None,
        _point_readings("flow", flows) if flows else None,
        _stage_readings(stages) if stages else None,
    )


def _point_readings(quantity: Measurable, given: Sequence[MeasuredHead | MeasuredFlow]) -> PointReadings:
    for one in given:
        if not isinstance(one.point, ObservationPoint):
            raise InputError(
                f"The point of a {type(one).__name__} is {one.point!r}. It must be an ObservationPoint."
            )  # english
        if not isinstance(one.point.shape, Shape) or one.point.shape.dimension != POINT:
            raise InputError(f"The shape of the observation point '{one.point.name}' must be a point.")  # english
    readings, owner = _readings(quantity, [one.point.name for one in given], given)
    return PointReadings(readings, [one.point for one in given], owner, readings.label)


def _stage_readings(stages: list[MeasuredStage]) -> Readings:
    if others := [one.lake for one in stages if not isinstance(one.lake, str)]:
        raise InputError(f"The lake of a MeasuredStage is {others[0]!r}. It must be a name.")  # english
    return _readings("stage", [one.lake for one in stages], stages)[0]


def _gain_readings(gains: list[MeasuredGain]) -> GainReadings:
    for one in gains:
        if not (isinstance(one.reach, Iterable) and len(one.reach) and all(isinstance(at, str) for at in one.reach)):
            raise InputError(f"The reach of a MeasuredGain is {one.reach!r}. It must be a name, or several.")  # english
    reaches = [name_list(one.reach) for one in gains]
    readings, owner = _readings("gain", ["; ".join(reach) for reach in reaches], gains)
    return GainReadings(readings, [reaches[at] for at in owner])


def _readings(quantity: Measurable, names: list[str], given: Sequence[Measurement]) -> tuple[Readings, IntArray]:
    """Also gives the index in `given` of each reading."""
    parts = [_columns(quantity, name, one) for name, one in zip(names, given)]
    owner = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
    values, times, errors, weights = np.hstack(parts)
    timed, names = any(one.time is not None for one in given), [names[at] for at in owner]
    return Readings(quantity, "`measurements`", names, values, times if timed else None, errors, weights), owner


def _columns(quantity: Measurable, name: str, one: Measurement) -> FloatArray:
    """Rows of values, times, errors and weights."""
    values: ArrayLike = getattr(one, quantity)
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
