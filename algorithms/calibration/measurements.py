"""Reads the layers and tables of measured heads, gains, streamflows and lake levels."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from ...core import InputError, Model, ObservationPoint
from ...core.arrays import FloatArray, IntArray
from ...core.calibration.measurements import (
    AllReadings,
    GainReadings,
    PointReadings,
    ReadingError,
    Readings,
    reach_names,
)
from ...core.language import tr
from ...core.model.calibrated import Measurable
from ...core.model.rules import NOT_NEGATIVE, POSITIVE
from ...core.model.shapes import POINT
from ...core.model.units import FLOW, LENGTH, TIME, Quantity
from ...core.words import quoted
from ..flow.observations import observation_points
from ..framework.run import Run
from ..gis.sources import read_features, read_table
from ..tables.table import Table
from ..tables.time_columns import find_time_column

MEASURED: dict[Measurable, Quantity] = {"head": LENGTH, "gain": FLOW, "flow": FLOW, "stage": LENGTH}


@dataclass(frozen=True, eq=False)
class MeasuredTables:
    readings: AllReadings
    tables: dict[str, Table]  # by the quantity that was read from them

    @contextlib.contextmanager
    def naming_rows(self) -> Iterator[None]:
        """Within it, a reading that the core refuses is named by its row, with the value as it was written."""
        try:
            yield
        except ReadingError as error:
            raise self.tables[error.quantity].fault(error.row, error.field, error.problem) from None


def read_measurements(run: Run, model: Model) -> MeasuredTables:
    if not any(map(run.given, ("OBSERVATIONS", "GAINS", "GAUGES", "LAKE_LEVELS", "GAUGED"))):
        raise InputError(tr("OBSERVATIONS is needed: points with a field 'head'."))
    for records, places in (("READINGS", "OBSERVATIONS"), ("GAUGED", "GAUGES")):
        if run.given(records) and not run.given(places):
            problem = tr("{table} needs {points}, the points that its names refer to.", table=records, points=places)
            raise InputError(problem)
    heads, gains, flows, stages = AllReadings()
    tables = {}
    if (features := read_features(run, "OBSERVATIONS", model.grid)) is not None:
        points = observation_points(run, features, model)
        heads, tables["head"] = _at_points(run, model, "head", features.table, points)
    if (table := read_table(run, "GAINS", ("name", "gain"))) is not None:
        table.require("name")
        known = reach_names(model)
        reaches = [
            (text,) if text in known else tuple(part.strip() for part in text.split(";"))
            for text in table.texts("name")
        ]
        gains, tables["gain"] = GainReadings(_readings(table, model, "gain"), reaches), table
    if (features := read_features(run, "GAUGES", model.grid)) is not None:
        features.demand([POINT], tr("points"))
        points = [ObservationPoint(name, shape) for name, shape in zip(features.table.names, features.shapes)]
        flows, tables["flow"] = _at_points(run, model, "flow", features.table, points)
    if (table := read_table(run, "LAKE_LEVELS", ("name", "stage"))) is not None:
        table.require("name")
        stages, tables["stage"] = _readings(table, model, "stage"), table
    return MeasuredTables(AllReadings(heads, gains, flows, stages), tables)


def _at_points(
    run: Run, model: Model, name: Measurable, own: Table, points: list[ObservationPoint]
) -> tuple[PointReadings, Table]:
    """From the points' `own` table, or from a record over time that names them. Also gives the table that was read."""
    record = "READINGS" if name == "head" else "GAUGED"
    if (table := read_table(run, record, ("name", name))) is None:
        return PointReadings(_readings(own, model, name), points, np.arange(len(points)), own.label), own
    point_of = _join(table, own, record)
    inherited = _errors_and_weights(own, model, MEASURED[name])[:, point_of]
    return PointReadings(_readings(table, model, name, inherited), points, point_of, own.label), table


def _readings(table: Table, model: Model, name: Measurable, inherited: FloatArray | None = None) -> Readings:
    """A row without an error or a weight takes the `inherited` one."""
    table.require(name)
    quantity = MEASURED[name]
    values, own = table.numbers(name, quantity, model.units, record=True), _errors_and_weights(table, model, quantity)
    errors, weights = own if inherited is None else np.where(np.isnan(own), inherited, own)
    return Readings(name, table.label, table.names, values, _times(table, model), errors, weights)


def _errors_and_weights(table: Table, model: Model, quantity: Quantity) -> FloatArray:
    """NaN where none is given."""
    errors = table.numbers("error", quantity, model.units, POSITIVE)
    return np.array([errors, table.numbers("weight", rule=NOT_NEGATIVE)])


def _times(table: Table, model: Model) -> FloatArray | None:
    if (column := find_time_column(table)) is None:
        return None
    if model.schedule is None:
        table.log.note(
            tr("{layer}: the model is steady, so '{name}' is not used.", layer=table.label, name=column.name)
        )
        return None
    if column.name == "time" and not column.holds_dates:
        return column.numbers() * table.factor("time", TIME, model.units)
    if not model.schedule.start_date:
        raise InputError(
            tr("{layer} has dates, but the model has none. Give 'Groundwater flow' a START_DATE.", layer=table.label)
        )
    start = datetime.fromisoformat(model.schedule.start_date)
    return np.array([(date - start) / timedelta(days=1) for date in column.dates()])


def _join(readings: Table, points: Table, record: str) -> IntArray:
    """The row among the points of each reading."""
    readings.require("name")
    points.require("name")
    rows: dict[str, int] = {}
    for row, name in enumerate(points.texts("name")):
        if name and rows.setdefault(name.casefold(), row) != row:
            raise points.fault(row, "name", tr(", as is another point's. {table} needs each name once", table=record))
    found = np.array([rows.get(name.casefold(), -1) for name in readings.texts("name")])
    readings.refuse(
        found < 0, "name", tr(", which no point of {points} has. Correct it, or add the point", points=points.label)
    )
    if any(readings.texts("layer")):
        readings.log.warn(
            tr("{layer}: 'layer' is not used. A reading is in the layer of its point.", layer=readings.label)
        )
    if len(idle := np.setdiff1d(np.arange(len(points)), found)):
        points.log.warn(
            tr(
                "{points}: without {table}, and left out: {names}.",
                table=record,
                points=points.label,
                names=quoted(points.names[row] for row in idle),
            )
        )
    return found
