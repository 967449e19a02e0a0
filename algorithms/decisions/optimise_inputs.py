"""Reads the wells whose rates are to be found, and the limits."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

import numpy as np

from ...core import InputError, Model, ObservationPoint, Shape, Well
from ...core.arrays import FloatArray
from ...core.calibration.measurements import reach_names
from ...core.decisions.edits import SAME_PLACE, warn_of_twins
from ...core.decisions.pumping.problem import QUANTITIES, ChosenWell, Limit, Limited
from ...core.language import tr
from ...core.model.feature_table import layer_choice
from ...core.model.flow_model import band_layers
from ...core.model.rules import NOT_NEGATIVE, POSITIVE
from ...core.model.shapes import POINT
from ...core.model.units import LENGTH, PUMPING, TIME
from ...core.words import quoted
from ..flow.observations import observation_points
from ..framework.run import Run
from ..gis.layer_field import read_layers
from ..gis.sources import Features, read_features, read_table
from ..report.wording import is_unnamed
from ..tables.table import Table


def read_wells(run: Run, model: Model) -> tuple[list[ChosenWell], list[Limit]]:
    """With the limits on the levels in them."""
    rate, known = PUMPING.factor(model.units), _well_places(model)
    low, high = run.number("MIN_PUMPING") * rate, run.number("MAX_PUMPING")
    high = None if high is None else high * rate
    names = [name.strip() for name in run.text("WELL_NAMES").split(";") if name.strip()]
    if not names and not run.given("WELLS") and (names := list(known)):
        run.note(tr("No wells were named, so the rates of all are found: {names}.", names=quoted(names)))
    chosen = {name: ChosenWell(name, low, high) for name in names}
    if (features := read_features(run, "WELLS", model.grid)) is None or not features.shapes:
        return list(chosen.values()), []
    table = features.table
    repeated = [name in table.names[:row] for row, name in enumerate(table.names)]
    table.refuse(repeated, "name", tr(", as is another well's. Give each a name of its own"))
    bounds = (_optional(table.numbers(name, PUMPING, model.units)) for name in ("min_pumping", "max_pumping"))
    names = _names(features, model)
    for name, well, least, most in zip(names, _wells(run, features, names, model), *bounds):
        chosen[name] = ChosenWell(well, low if least is None else least, high if most is None else most)
    return list(chosen.values()), list(_limits(table, model, names, ["level"]))


def read_limits(run: Run, model: Model) -> list[Limit]:
    limits: list[Limit] = []
    if (features := read_features(run, "LIMITS", model.grid)) is not None and features.shapes:
        limits += _some_limits(features.table, model, observation_points(run, features, model), ["head", "drawdown"])
    if (features := read_features(run, "GAUGES", model.grid)) is not None and features.shapes:
        features.demand([POINT], tr("points"))
        points = [ObservationPoint(name, shape) for name, shape in zip(features.table.names, features.shapes)]
        limits += _some_limits(features.table, model, points, ["flow"])
    if (table := read_table(run, "WATERS", ("name", "max_depletion", "min_stage", "max_stage"))) is not None:
        table.require("name")
        known = reach_names(model)
        names = [
            [text] if text in known else [part.strip() for part in text.split(";") if part.strip()]
            for text in table.texts("name")
        ]
        limits += _some_limits(table, model, names, ["depletion", "stage"])
    return limits


def _well_places(model: Model) -> dict[str, list[FloatArray]]:
    places: dict[str, list[FloatArray]] = {}
    for wells in (one for one in model.boundaries if one.kind == "wells"):
        for name, place in zip(wells.names, wells.points):
            places.setdefault(name, []).append(place)
    return places


def _names(features: Features, model: Model) -> list[str]:
    """A well without a name is one of the model's only if it lies on it, whatever their rows."""
    table, known = features.table, _well_places(model)
    taken = {*known, *table.names}
    free = (name for number in itertools.count(1) if (name := f"feature {number}") not in taken)  # english
    names: list[str] = []
    for name, given, shape in zip(table.names, table.texts("name"), features.shapes):
        if given:
            names.append(name)
            continue
        there = [one for one in known if is_unnamed(one) and one not in names and _lies_on(model, shape, known[one])]
        if shape.dimension != POINT:
            there = [name] if name in there else []
        names.append(name if name in there else there[0] if there else next(free) if name in known else name)
    return names


def _lies_on(model: Model, shape: Shape, places: list[FloatArray]) -> bool:
    """The model keeps no place for a line or a polygon."""
    away = np.hypot(*(np.array(places) - shape.parts[0][0, :2]).T) * model.grid.map_unit
    return bool((away < SAME_PLACE if shape.dimension == POINT else np.isnan(away)).any())


def _wells(run: Run, features: Features, names: Sequence[str], model: Model) -> list[Well | str]:
    """A name stands for one of the model's own."""
    table, known, units = features.table, _well_places(model), model.units
    layers = read_layers(table, int(band_layers(model)[-1]) + 1, model.grid).tolist()
    top, bottom = (_optional(table.numbers(name, LENGTH, units)) for name in ("screen_top", "screen_bot"))
    upper, lower = (_optional(table.numbers(name, LENGTH, units, NOT_NEGATIVE)) for name in ("top_depth", "bot_depth"))
    radius, skin = _optional(table.numbers("radius", LENGTH, units, POSITIVE)), _optional(table.numbers("skin"))
    wells: list[Well | str] = []
    for row, (name, shape) in enumerate(zip(names, features.shapes)):
        if name in known and _is_elsewhere(model, shape, known[name]):
            raise table.fault(
                row, "name", tr(", as is that of a well elsewhere in the model. Give it a name of its own")
            )
        wells.append(name if name in known else Well(
            name, shape, 0.0, top[row], bottom[row], layer_choice(layers[row]), radius=radius[row], skin=skin[row],
            top_depth=upper[row], bottom_depth=lower[row],
        ))  # fmt: skip
    if old := [one for one in wells if isinstance(one, str)]:
        run.note(tr(
            "{layer}: these are the model's own wells, and keep the screens and radii that they have there: {names}.",
            layer=table.label, names=quoted(old),
        ))  # fmt: skip
    if new := [one.name for one in wells if isinstance(one, Well)]:
        run.note(tr("{layer}: these wells are new: {names}.", layer=table.label, names=quoted(new)))
        warn_of_twins(model, [one for one in wells if isinstance(one, Well)], (), run)
    return wells


def _is_elsewhere(model: Model, shape: Shape, places: list[FloatArray]) -> bool:
    away = np.hypot(*(np.array(places) - shape.parts[0][0, :2]).T)
    return shape.dimension == POINT and bool((away > max(model.grid.cell_width, model.grid.cell_height)).all())


def _some_limits(
    table: Table, model: Model, places: Sequence[ObservationPoint | Sequence[str]], quantities: Sequence[Limited]
) -> list[Limit]:
    fields = [field for quantity in quantities for field in _fields(quantity) if field]
    if not any(map(table.has, fields)):
        raise table.lacks(tr("{first} or '{last}'", first=quoted(fields[:-1]), last=fields[-1]))
    limits = list(_limits(table, model, places, quantities))
    used = {id(one.at) for one in limits}
    if idle := [name for name, place in zip(table.names, places) if id(place) not in used]:
        table.log.warn(tr("{layer}: with no limit, and left out: {names}.", layer=table.label, names=quoted(idle)))
    return limits


def _fields(quantity: Limited) -> tuple[str, str]:
    return "" if quantity == "depletion" else f"min_{quantity}", f"max_{quantity}"


def _limits(
    table: Table, model: Model, places: Sequence[ObservationPoint | Sequence[str]], quantities: Sequence[Limited]
) -> Iterator[Limit]:
    first, last = (_optional(_times(table, model, field)) for field in ("from_time", "to_time"))
    for quantity in quantities:
        lower, upper = _fields(quantity)
        high = table.numbers(upper, QUANTITIES[quantity], model.units)
        low = table.numbers(lower, QUANTITIES[quantity], model.units) if lower else np.full(len(table), np.nan)
        table.refuse(low > high, lower, tr(", which is above its {field}. Correct one of them", field=upper))
        for place, least, most, *times in zip(places, _optional(low), _optional(high), first, last):
            if least is not None or most is not None:
                yield Limit(place, quantity, least, most, *times)


def _times(table: Table, model: Model, field: str) -> FloatArray:
    if not table.holds_dates(field):
        return table.numbers(field, TIME, model.units, NOT_NEGATIVE)
    if not (model.schedule and model.schedule.start_date):
        raise InputError(
            tr("{layer} has dates, but the model has none. Give 'Groundwater flow' a START_DATE.", layer=table.label)
        )
    rows, times = [row for row, text in enumerate(table.texts(field)) if text], np.full(len(table), np.nan)
    start = datetime.fromisoformat(model.schedule.start_date)
    times[rows] = [(date - start) / timedelta(days=1) for date in table.with_rows(rows).dates(field)]
    return times


def _optional(values: FloatArray) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]
