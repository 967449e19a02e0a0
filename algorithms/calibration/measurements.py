"""Reads the layers and tables of measured heads and gains."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

import numpy as np

from ...core import InputError, Model
from ...core.arrays import FloatArray, IntArray
from ...core.calibration.measurements import GainReadings, HeadReadings, ReadingError, Readings, reach_names
from ...core.language import tr
from ...core.model.rules import NOT_NEGATIVE, POSITIVE
from ...core.model.units import FLOW, LENGTH, TIME, Quantity
from ...core.words import quoted
from ..flow.observations import observation_points
from ..framework.run import Run
from ..gis.sources import read_features, read_table
from ..tables.table import Table
from ..tables.time_columns import find_time_column


@dataclass(frozen=True, eq=False)
class MeasuredTables:
    heads: HeadReadings | None
    gains: GainReadings | None
    tables: dict[str, Table]  # by the quantity that was read from them

    @contextlib.contextmanager
    def naming_rows(self) -> Iterator[None]:
        """Within it, a reading that the core refuses is named by its row, with the value as it was written."""
        try:
            yield
        except ReadingError as error:
            raise self.tables[error.quantity].fault(error.row, error.field, error.problem) from None


def read_measurements(run: Run, model: Model) -> MeasuredTables:
    if not (run.given("OBSERVATIONS") or run.given("GAINS")):
        raise InputError(tr("OBSERVATIONS is needed: points with a field 'head'."))
    heads, gains, tables = None, None, {}
    if (features := read_features(run, "OBSERVATIONS", model.grid)) is not None:
        points, inherited = observation_points(run, features, model), None
        point_of: IntArray = np.arange(len(points))
        if (table := read_table(run, "READINGS", ("name", "head"))) is None:
            table = features.table
        else:
            point_of = _join(table, features.table)
            inherited = _errors_and_weights(features.table, model, LENGTH)[:, point_of]
        heads = HeadReadings(_readings(table, model, "head", inherited), points, point_of, features.table.label)
        tables["head"] = table
    elif run.given("READINGS"):
        raise InputError(tr("READINGS needs OBSERVATIONS, the points that its names refer to."))
    if (table := read_table(run, "GAINS", ("name", "gain"))) is not None:
        table.require("name")
        known = reach_names(model)
        reaches = [
            (text,) if text in known else tuple(part.strip() for part in text.split(";"))
            for text in table.texts("name")
        ]
        gains, tables["gain"] = GainReadings(_readings(table, model, "gain"), reaches), table
    return MeasuredTables(heads, gains, tables)


def _readings(
    table: Table, model: Model, name: Literal["head", "gain"], inherited: FloatArray | None = None
) -> Readings:
    """A row without an error or a weight takes the `inherited` one."""
    table.require(name)
    quantity = LENGTH if name == "head" else FLOW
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


def _join(readings: Table, points: Table) -> IntArray:
    """The row among the points of each reading."""
    readings.require("name")
    points.require("name")
    rows: dict[str, int] = {}
    for row, name in enumerate(points.texts("name")):
        if name and rows.setdefault(name.casefold(), row) != row:
            raise points.fault(row, "name", tr(", as is another point's. READINGS needs each name once"))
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
                "{points}: without READINGS, and left out: {names}.",
                points=points.label,
                names=quoted(points.names[row] for row in idle),
            )
        )
    return found
