"""Reads measured heads and river gains, and says which of them cannot be used."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np

from ...core import InputError, Model, SolvedModel
from ...core._arrays import Array
from ...core._calibration.terms import Measurements
from ...core._checks import NOT_NEGATIVE, POSITIVE
from ...core._geometry import geometry_of
from ...core._grid import centres, on_map
from ...core._language import tr
from ...core._model import HEAD_DEPENDENT, flat_cells
from ...core._units import FLOW, LENGTH, TIME, Quantity
from ...core._words import quoted
from .observations import place_observations
from .placement import Placement
from .sources import read_features, read_table
from .table import Table

if TYPE_CHECKING:
    from ..run import Run

_NO_VALUE = (-999.0, -9999.0, -99999.0, 9999.0, 99999.0)
_USUAL_HEAD_ERROR = 0.1
_MOST_READINGS = 100_000


@dataclass(frozen=True, eq=False)
class Measured:
    """`names` and `points` have an element for each reading."""

    data: Measurements
    names: list[str]
    points: Array


@dataclass(frozen=True, eq=False)
class _Rows:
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


def read_measurements(run: Run, solved: SolvedModel) -> Measured:
    if not (run.given("OBSERVATIONS") or run.given("GAINS")):
        raise InputError(tr("OBSERVATIONS is needed: points with a field 'head'."))
    places, heads, place_of = _heads(run, solved)
    reaches, gains, reach_of = _gains(run, solved.model)
    parts = [rows for rows in (heads, gains) if rows is not None]
    if not (count := sum(int(rows.used.sum()) for rows in parts)):
        raise InputError(
            tr(
                "No observation is left to fit. {warnings} Check their CRS, their layer and their unit.",
                warnings=" ".join(run.warnings),
            )
        )
    if count > _MOST_READINGS:
        raise InputError(
            tr(
                "There are {count:,} readings; the limit is {limit:,}. Thin them, as to daily means.",
                count=count,
                limit=_MOST_READINGS,
            )
        )
    sites = np.concatenate([place_of, len(places["cells"]) + reach_of])
    columns = (
        np.concatenate([getattr(rows, name)[rows.used] for rows in parts]) for name in ("times", "values", "errors")
    )
    points = np.vstack([places["points"], *(_middle(solved.model, reach) for reach in reaches)])
    names = [rows.table.names[row] for rows in parts for row in np.flatnonzero(rows.used)]
    return Measured(Measurements(places, reaches, sites, *columns), names, points[sites])


def _trust(table: Table, model: Model, quantity: Quantity) -> Array:
    """The errors and the weights, NaN where none is given."""
    errors = table.numbers("error", quantity, model.units, POSITIVE)
    return np.array([errors, table.numbers("weight", rule=NOT_NEGATIVE)])


def _read_rows(table: Table, model: Model, name: str, quantity: Quantity, inherited: Array = np.nan) -> _Rows:
    """A row without an error or a weight takes the `inherited` one."""
    table.require(name)
    marked = np.isin(table.numbers(name, None), _NO_VALUE)
    table.refuse(marked, name, tr(", which looks like a mark for no value. Empty it"))
    values, own = table.numbers(name, quantity, model.units), _trust(table, model, quantity)
    errors, weights = np.where(np.isnan(own), inherited, own)
    rows = _Rows(table, _times(table, model), values, errors, weights, np.ones(len(table), bool))
    rows.leave_out(np.isnan(values), tr("without a {field}", field=name))
    rows.leave_out(weights == 0, tr("of no weight"))
    table.refuse(np.isnan(rows.times) & rows.used, "time", tr(". Every reading needs one, or none"))
    if model.schedule:
        beyond = (rows.times < 0) | (rows.times > model.schedule.duration * (1 + 1e-9))
        duration = TIME.show(model.schedule.duration, model.units)
        rows.leave_out(beyond, tr("at times outside the run's {duration}", duration=duration))
    return rows


def _times(table: Table, model: Model) -> Array:
    name = next((name for name in ("time", "date") if any(table.texts(name))), "")
    if model.schedule is None:
        if name:
            table.log.note(tr("{layer}: the model is steady, so '{name}' is not used.", layer=table.label, name=name))
        return np.zeros(len(table))
    if not name:
        table.log.warn(
            tr("{layer} has no 'time', so its values are taken as those at the end of the run.", layer=table.label)
        )
        return np.full(len(table), model.schedule.duration)
    if name == "time" and not table.holds_dates(name):
        return table.numbers(name, TIME, model.units)
    if not model.schedule.start_date:
        raise InputError(
            tr("{layer} has dates, but the model has none. Give 'Groundwater flow' a START_DATE.", layer=table.label)
        )
    start = datetime.fromisoformat(model.schedule.start_date)
    return np.array([(date - start) / timedelta(days=1) for date in table.dates(name)])


def _heads(run: Run, solved: SolvedModel) -> tuple[dict[str, Array], _Rows | None, Array]:
    """The places, the readings, and the place of each reading that is used."""
    model, none = solved.model, np.zeros(0, int)
    if (features := read_features(run, "OBSERVATIONS", model.grid)) is None:
        if run.given("READINGS"):
            raise InputError(tr("READINGS needs OBSERVATIONS, the points that its names refer to."))
        return {"points": np.zeros((0, 2)), "cells": none, "layers": none}, None, none
    points = place_observations(run, features, Placement(model))
    point_of = np.full(len(features.table), -1)
    point_of[points.rows] = np.arange(len(points.rows))
    if (readings := read_table(run, "READINGS", ("name", "head"))) is None:
        rows = _read_rows(features.table, model, "head", LENGTH)
    else:
        joined = _join(readings, features.table)
        point_of = point_of[joined]
        rows = _read_rows(readings, model, "head", LENGTH, _trust(features.table, model, LENGTH)[:, joined])
    rows.used[point_of < 0] = False
    usual = run.number("HEAD_ERROR", above=0)
    if usual is None and np.isnan(rows.errors[rows.used]).any():
        run.note(tr("HEAD_ERROR is not given, so it is {error}.", error=LENGTH.show(_USUAL_HEAD_ERROR, model.units)))
    rows.weigh(usual * LENGTH.factor(model.units) if usual else _USUAL_HEAD_ERROR)
    cells, chosen = (np.append(values, 0)[point_of] for values in (points.cells, points.layers))
    layers = _layers_measured(run, solved, rows, cells, chosen)
    _warn_of_wells(run, model, rows, layers * model.grid.rows * model.grid.columns + cells)

    # Points that repeat one another are one place, with readings over time.
    point, layers = point_of[rows.used], layers[rows.used]
    numbers: dict[tuple[float, ...], int] = {}
    keys = zip(*points.points[point].T.tolist(), layers.tolist())
    place_of = np.array([numbers.setdefault(key, len(numbers)) for key in keys], int)
    first = np.unique(place_of, return_index=True)[1]
    places = {"points": points.points[point[first]], "cells": points.cells[point[first]], "layers": layers[first]}
    return places, rows, place_of


def _join(readings: Table, points: Table) -> Array:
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


def _layers_measured(run: Run, solved: SolvedModel, rows: _Rows, cells: Array, chosen: Array) -> Array:
    """A reading without a layer is in the uppermost that holds water at its head, whatever the model computes."""
    model, geometry = solved.model, geometry_of(solved.model)
    active, bottom, computed = (
        on_map(model.grid, values).reshape(-1, model.grid.rows * model.grid.columns)[:, cells]
        for values in (geometry.active, geometry.bottom, solved.flow.head)
    )
    wet = active & ((bottom < rows.values) | (not model.unconfined))
    layers = np.where(chosen >= 0, chosen, np.where(wet.any(axis=0), wet.argmax(axis=0), active.argmax(axis=0)))
    own = layers, np.arange(len(layers))
    rows.leave_out(~active[own], tr("in a layer that is inactive or pinched out there"))
    rows.leave_out(~wet[own], tr("in a dry cell, as the measured head is below its bottom"))
    if (dry := rows.used & np.isnan(computed[own])).any():
        run.warn(
            tr(
                "{layer}: in a cell that is dry before the fit, which may wet it: {names}.",
                layer=rows.table.label,
                names=rows.named(dry),
            )
        )
    if model.layer_groups[-1] and not model.grid.section and (guessed := rows.used & (chosen < 0)).any():
        run.warn(
            tr(
                "OBSERVATIONS: without a 'layer', and taken to be screened at the top of the water: {names}.",
                names=rows.named(guessed),
            )
        )
    return layers


def _warn_of_wells(run: Run, model: Model, rows: _Rows, cells: Array) -> None:
    for wells in (one for one in model.boundaries if one.kind == "wells"):
        pumped = flat_cells(model, wells.cells[(wells.value != 0) | (wells.series >= 0)])
        if (near := rows.used & np.isin(cells, pumped)).any():
            run.warn(
                tr(
                    "{layer}: in the cell of a pumping well: {names}. The model's head there is that at a fifth of a "
                    "cell from the well, so a level in the well itself biases the fit. Give these a weight of 0, or "
                    "use smaller cells.",
                    layer=rows.table.label,
                    names=rows.named(near),
                )
            )


def _gains(run: Run, model: Model) -> tuple[tuple[tuple[str, ...], ...], _Rows | None, Array]:
    if (table := read_table(run, "GAINS", ("name", "gain"))) is None:
        return (), None, np.zeros(0, int)
    table.require("name")
    rows = _read_rows(table, model, "gain", FLOW)
    known = [name for one in model.boundaries if one.kind in HEAD_DEPENDENT for name in one.names]
    reaches = []
    for row, text in enumerate(table.texts("name")):
        parts = [text] if text in known else [part.strip() for part in text.split(";")]
        matches = [[name for name in known if name.casefold() == part.casefold()] for part in parts]
        if not all(matches):
            listed = quoted(known) or tr("none")
            raise table.fault(
                row, "name", tr(". The model's rivers, drains and general heads are: {listed}", listed=listed)
            )
        reaches.append(tuple(sorted({name for names in matches for name in names})))
    # A gain near zero is the difference of two gaugings, and no better known than the others.
    size = np.maximum(abs(rows.values), 0.1 * abs(rows.values[rows.used]).max(initial=0.0))
    rows.weigh(size * run.number("GAIN_ERROR", above=0) / 100)
    table.refuse(rows.used & (rows.errors == 0), "gain", tr(". Give it an 'error'"))
    used = [reaches[row] for row in np.flatnonzero(rows.used)]
    numbers = {reach: number for number, reach in enumerate(dict.fromkeys(used))}
    for reach in numbers:
        _check_reach(run, model, reach)
    return tuple(numbers), rows, np.array([numbers[reach] for reach in used], int)


def _cells_of(model: Model, reach: tuple[str, ...]) -> dict[str, Array]:
    """By kind of boundary."""
    return {
        one.kind: flat_cells(model, one.cells[np.isin(one.names, reach)[one.feature]])
        for one in model.boundaries
        if one.kind in HEAD_DEPENDENT and set(one.names) & set(reach)
    }


def _check_reach(run: Run, model: Model, reach: tuple[str, ...]) -> None:
    by_kind = _cells_of(model, reach)
    if len(by_kind) > len(reach):
        kinds = f" {tr('and')} ".join(by_kind)
        run.warn(
            tr(
                "GAINS: {names} names {kinds}, whose gains are added. Name them apart if not.",
                names=quoted(reach),
                kinds=kinds,
            )
        )
    cells = np.concatenate(list(by_kind.values()))
    cells = cells[geometry_of(model).active.ravel()[cells]]
    held = np.zeros(len(cells), bool)
    for heads in (one for one in model.boundaries if one.kind == "fixed_heads"):
        held |= np.isin(cells, flat_cells(model, heads.cells))
    if not len(cells):
        raise InputError(
            tr("GAINS: {names} lies outside the model, so it gains nothing. Remove its row.", names=quoted(reach))
        )
    if held.all():
        raise InputError(
            tr("GAINS: {names} lies in fixed-head cells, so it gains nothing. Remove its row.", names=quoted(reach))
        )
    if held.any():
        run.warn(
            tr(
                "GAINS: {names} has {held:,} of its {total:,} cells under fixed heads. What those take is not in its "
                "computed gain, so leave it out of the measured one too.",
                names=quoted(reach),
                held=held.sum(),
                total=len(cells),
            )
        )


def _middle(model: Model, reach: tuple[str, ...]) -> Array:
    cells = np.concatenate(list(_cells_of(model, reach).values()))
    return centres(model.grid, cells[len(cells) // 2])
