"""A table of measurements: their times, values and errors, and which of them count."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from ...core import InputError, Model
from ...core.arrays import Array
from ...core.language import tr
from ...core.model.rules import NOT_NEGATIVE, POSITIVE
from ...core.model.units import TIME, Quantity
from ...core.words import quoted
from ..tables.table import Table
from ..tables.time_columns import find_time_column


@dataclass(frozen=True, eq=False)
class Rows:
    """A table's readings. `used` marks the rows that count."""

    table: Table
    times: Array
    values: Array
    errors: Array
    weights: Array
    used: Array

    def leave_out(self, rows: Array, why: str) -> None:
        if (rows := rows & self.used).any():
            self.table.log.warn(
                tr("{layer}: {why}, and left out: {names}.", layer=self.table.label, why=why, names=self.named(rows))
            )
            self.used[rows] = False

    def named(self, rows: Array) -> str:
        return quoted(self.table.names[row] for row in np.flatnonzero(rows))

    def weigh(self, usual_errors: Array) -> None:
        errors = np.where(np.isnan(self.errors), usual_errors, self.errors)
        self.errors[:] = errors / np.where(self.weights > 0, self.weights, 1.0)


def read_trust(table: Table, model: Model, quantity: Quantity) -> Array:
    """The errors and the weights, NaN where none is given."""
    errors = table.numbers("error", quantity, model.units, POSITIVE)
    return np.array([errors, table.numbers("weight", rule=NOT_NEGATIVE)])


def read_rows(table: Table, model: Model, name: str, quantity: Quantity, inherited: Array = np.nan) -> Rows:
    """A row without an error or a weight takes the `inherited` one."""
    table.require(name)
    values, own = table.numbers(name, quantity, model.units, record=True), read_trust(table, model, quantity)
    errors, weights = np.where(np.isnan(own), inherited, own)
    rows = Rows(table, _times(table, model), values, errors, weights, np.ones(len(table), bool))
    rows.leave_out(np.isnan(values), tr("without a {field}", field=name))
    rows.leave_out(weights == 0, tr("of no weight"))
    table.refuse(np.isnan(rows.times) & rows.used, "time", tr(". Every reading needs one, or none"))
    if model.schedule:
        beyond = (rows.times < 0) | (rows.times > model.schedule.duration * (1 + 1e-9))
        duration = TIME.show(model.schedule.duration, model.units)
        rows.leave_out(beyond, tr("at times outside the run's {duration}", duration=duration))
    return rows


def _times(table: Table, model: Model) -> Array:
    column = find_time_column(table)
    if model.schedule is None:
        if column:
            table.log.note(
                tr("{layer}: the model is steady, so '{name}' is not used.", layer=table.label, name=column.name)
            )
        return np.zeros(len(table))
    if column is None:
        table.log.warn(
            tr("{layer} has no 'time', so its values are taken as those at the end of the run.", layer=table.label)
        )
        return np.full(len(table), model.schedule.duration)
    if column.name == "time" and not column.holds_dates:
        return column.numbers() * table.factor("time", TIME, model.units)
    if not model.schedule.start_date:
        raise InputError(
            tr("{layer} has dates, but the model has none. Give 'Groundwater flow' a START_DATE.", layer=table.label)
        )
    start = datetime.fromisoformat(model.schedule.start_date)
    return np.array([(date - start) / timedelta(days=1) for date in column.dates()])
