"""Reads measured heads, says which of them cannot be used, and joins the gains to them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import InputError, Model, SolvedModel
from ...core.arrays import Array
from ...core.language import tr
from ...core.model.calibrated import PlacedMeasurements
from ...core.model.flow_model import flat_cells
from ...core.model.geometry import geometry_of
from ...core.model.grid import on_map
from ...core.model.observations import PlacedPoints
from ...core.model.units import LENGTH
from ...core.placement.layers import Placement
from ...core.words import quoted
from ..flow.observations import place_observations
from ..framework.run import Run
from ..gis.sources import read_features, read_table
from ..tables.table import Table
from .gains import middle_of, read_gains
from .measured_rows import Rows, read_rows, read_trust

_USUAL_HEAD_ERROR = 0.1
_MOST_READINGS = 100_000


@dataclass(frozen=True, eq=False)
class Measured:
    """`names` and `points` have an element for each reading."""

    data: PlacedMeasurements
    names: list[str]
    points: Array


def read_measurements(run: Run, solved: SolvedModel) -> Measured:
    if not (run.given("OBSERVATIONS") or run.given("GAINS")):
        raise InputError(tr("OBSERVATIONS is needed: points with a field 'head'."))
    places, heads, place_of = _heads(run, solved)
    reaches, gains, reach_of = read_gains(run, solved.model)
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
    sites = np.concatenate([place_of, len(places.cells) + reach_of])
    columns = (
        np.concatenate([getattr(rows, name)[rows.used] for rows in parts]) for name in ("times", "values", "errors")
    )
    points = np.vstack([places.points, *(middle_of(solved.model, reach) for reach in reaches)])
    names = [rows.table.names[row] for rows in parts for row in np.flatnonzero(rows.used)]
    return Measured(PlacedMeasurements(places, reaches, sites, *columns), names, points[sites])


def _heads(run: Run, solved: SolvedModel) -> tuple[PlacedPoints, Rows | None, Array]:
    """The places, the readings, and the place of each reading that is used."""
    model, none = solved.model, np.zeros(0, int)
    if (features := read_features(run, "OBSERVATIONS", model.grid)) is None:
        if run.given("READINGS"):
            raise InputError(tr("READINGS needs OBSERVATIONS, the points that its names refer to."))
        return PlacedPoints(np.zeros((0, 2)), none, none), None, none
    points = place_observations(run, features, Placement(model))
    point_of = np.full(len(features.table), -1)
    point_of[points.rows] = np.arange(len(points.rows))
    if (readings := read_table(run, "READINGS", ("name", "head"))) is None:
        rows = read_rows(features.table, model, "head", LENGTH)
    else:
        joined = _join(readings, features.table)
        point_of = point_of[joined]
        rows = read_rows(readings, model, "head", LENGTH, read_trust(features.table, model, LENGTH)[:, joined])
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
    places = PlacedPoints(points.points[point[first]], points.cells[point[first]], layers[first])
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


def _layers_measured(run: Run, solved: SolvedModel, rows: Rows, cells: Array, chosen: Array) -> Array:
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


def _warn_of_wells(run: Run, model: Model, rows: Rows, cells: Array) -> None:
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
