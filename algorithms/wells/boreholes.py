"""Reads wells and their logs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Grid, InputError, Units
from ...core.arrays import Array
from ...core.language import tr
from ...core.model.plausibility import doubts_of_values
from ...core.model.rules import NOT_NEGATIVE, POSITIVE, RULES
from ...core.model.shapes import POINT
from ...core.model.units import CONDUCTIVITY, LENGTH, PUMPING, RATIO, RECHARGE
from ...core.words import quoted
from ..framework.run import Run
from ..gis.grids import plane_of
from ..gis.sources import read_features, read_table
from ..tables.table import Table

_COLUMNS = ("well", "name", "thickness", "from", "to", "top", "bottom", "k", "kv", "porosity", "head", "screened")
_YES = {"yes", "y", "true", "t", "1", "x", "ja", "j", "wahr", "sim", "s", "si", "sí", "oui", "verdadeiro"}
_NO = {"no", "n", "false", "f", "0", "", "-", "nein", "falsch", "não", "nao", "non", "falso"}
# Each number of a well: its kind, and its default in metres and days.
_NUMBERS = {
    "pumping": (PUMPING, np.nan), "top": (LENGTH, np.nan), "well_radius": (LENGTH, 0.1),
    "model_radius": (LENGTH, 1000.0), "recharge": (RECHARGE, 0.0),
}  # fmt: skip
_MOST_CELLS, _MOST_LAYERS = 2_000_000, 500
_CLOSE = 1e-3  # m


@dataclass(frozen=True, eq=False)
class Well:
    """`borehole` holds the fields of the core's `Borehole`."""

    borehole: dict[str, Any]
    layer_names: list[str]
    place: Array


def read_wells(run: Run, units: Units) -> tuple[list[Well], Grid]:
    """The wells, and a grid that stands for the map that they are on."""
    if (log := read_table(run, "LAYERS", _COLUMNS)) is None:
        raise InputError(tr("LAYERS is needed: a table with the borehole log."))
    log.require("k", "head", "screened")
    if unused := log.unused(_COLUMNS):
        run.warn(
            tr("{layer}: {names} is not a column of a log, so it is not used.", layer=log.label, names=quoted(unused))
        )
    plane = plane_of(run, "WELLS", units)
    table, places = _named_places(run, log, plane)
    numbers = {name: _numbers(run, table, name, units) for name in _NUMBERS}
    owners = np.array([name.casefold() for name in log.texts("well")])
    if any(owners) and (strangers := set(owners) - {name.casefold() for name in table.names}):
        log.refuse(owners == "", "well", tr(". Every row needs its well's name"))
        run.warn(
            tr(
                "{layer}: the logs of {names} belong to no well, and are not used.",
                layer=log.label,
                names=quoted(sorted(strangers)),
            )
        )
    rings, sublayers = run.count("RINGS", least=10), run.count("SUBLAYERS")
    columns = _log_columns(log, units)
    wells = []
    for row, name in enumerate(table.names):
        rows = np.flatnonzero((owners == name.casefold()) | (not any(owners)))
        if not len(rows):
            raise InputError(
                tr(
                    "{layer} has no log for the well '{well}'. Its 'well' column has {names}.",
                    layer=log.label,
                    well=name,
                    names=quoted(log.texts("well")),
                )
            )
        if len(rows) > _MOST_LAYERS or rings * (sublayers + 3 * len(rows)) > _MOST_CELLS:
            raise InputError(
                tr(
                    "'{well}' is past the limit of {layers} layers or {cells:,} cells. Use fewer RINGS.",
                    well=name,
                    layers=_MOST_LAYERS,
                    cells=_MOST_CELLS,
                )
            )
        own = {key: float(values[row]) for key, values in numbers.items()}
        _check_numbers(name, own, units)
        rows, own["top"], thickness = _intervals(log, columns, rows, own["top"], units)
        layers = _layers(log, name, columns, rows, own["top"] - np.cumsum(thickness))
        areal, pumping = {"recharge": abs(own["recharge"])}, {name: abs(own["pumping"])}
        for doubt in doubts_of_values(units, layers["k"].max(), areal, pumping):
            run.warn(doubt)
        borehole = dict(**own, **layers, name=name, thickness=thickness, rings=rings, sublayers=sublayers, units=units)
        titles = [log.texts("name")[at] or f"layer {number}" for number, at in enumerate(rows, 1)]
        wells.append(Well(borehole, titles, places[row]))
    return wells, plane


def _named_places(run: Run, log: Table, plane: Grid) -> tuple[Table, list[Array]]:
    """The wells and their points. Without WELLS they are those of the log, all at the origin."""
    if (features := read_features(run, "WELLS", plane)) is None:
        rows = [[name] for name in dict.fromkeys(log.texts("well"))]
        return Table(run, "WELLS", ["name"], rows, ["the well"] * len(rows)), [np.zeros(2)] * len(rows)
    features.demand([POINT], tr("points"))
    table = features.table
    if not features.shapes:
        raise InputError(
            tr("{layer} has no wells. Leave it empty to work out one well with no place.", layer=table.label)
        )
    if several := [name for name, shape in zip(table.names, features.shapes) if len(shape.parts) > 1]:
        raise InputError(
            tr(
                "{layer}: {names} has several points. Make each well a feature of its own.",
                layer=table.label,
                names=quoted(several),
            )
        )
    return table, [shape.parts[0][0, :2] for shape in features.shapes]


def _numbers(run: Run, table: Table, name: str, units: Units) -> Array:
    quantity, default = _NUMBERS[name]
    own = table.numbers(name, quantity, units)
    number = run.number(name.upper())
    if number is None and np.isnan(own).any() and default > 0:
        run.note(
            tr("{name} is not given, so it is {default}.", name=name.upper(), default=quantity.show(default, units))
        )
    return np.where(np.isnan(own), default if number is None else number * quantity.factor(units), own)


def _check_numbers(name: str, own: dict[str, float], units: Units) -> None:
    if not abs(own["pumping"]) > 0:
        raise InputError(
            tr("'{well}' has no pumping. Give PUMPING, or a field 'pumping' in WELLS, that is not zero.", well=name)
        )
    if not 0 < own["well_radius"] < own["model_radius"] / 2:
        inner, outer = (LENGTH.show(own[key], units) for key in ("well_radius", "model_radius"))
        raise InputError(
            tr(
                "'{well}': WELL_RADIUS is {inner} and MODEL_RADIUS {outer}. The first must be above zero, and far "
                "smaller.",
                well=name,
                inner=inner,
                outer=outer,
            )
        )


def _log_columns(log: Table, units: Units) -> dict[str, Array]:
    columns = {name: log.numbers(name, LENGTH, units) for name in ("top", "bottom", "head")}
    columns.update({name: log.numbers(name, LENGTH, units, NOT_NEGATIVE) for name in ("from", "to")})
    columns["thickness"] = log.numbers("thickness", LENGTH, units, POSITIVE)
    columns["k"], kv = (log.numbers(name, CONDUCTIVITY, units, POSITIVE) for name in ("k", "kv"))
    log.refuse(np.isnan(columns["k"]), "k", tr(". Every layer needs one"))
    porosity = log.numbers("porosity", RATIO, units, RULES["porosity"])
    for name, values, default, text in (("kv", kv, columns["k"], "k"), ("porosity", porosity, 0.25, "0.25")):
        columns[name] = np.where(np.isnan(values), default, values)
        if empty := np.isnan(values).sum():
            log.log.warn(
                tr(
                    "{layer}: {field} is empty in {count} row(s), where it is {value}.",
                    layer=log.label,
                    field=name,
                    count=empty,
                    value=text,
                )
            )
    answers = [text.casefold() for text in log.texts("screened")]
    log.refuse([answer not in _YES | _NO for answer in answers], "screened", tr(". It must be yes or no"))
    return {**columns, "screened": np.array([answer in _YES for answer in answers])}


def _intervals(
    log: Table, columns: dict[str, Array], rows: Array, top: float, units: Units
) -> tuple[Array, float, Array]:
    """The rows from the top down, the elevation that they start at, and their thicknesses."""
    surface = float(np.nan_to_num(top))
    upper, lower = (
        np.where(np.isnan(columns[level]), surface - columns[depth], columns[level])
        for level, depth in (("top", "from"), ("bottom", "to"))
    )
    if not np.isnan(upper[rows]).any():
        rows = rows[np.argsort(-upper[rows], kind="stable")]
    start = level = surface if np.isnan(upper[rows[0]]) or not np.isnan(top) or log.has("from") else upper[rows[0]]
    if np.isnan(top) and start == 0:
        log.log.note(tr("TOP is not given, so the log starts at 0 and its heads count from there."))
    thickness = []
    for row in rows:
        if abs(slip := upper[row] - level) > _CLOSE:
            distance = LENGTH.show(abs(slip), units)
            if slip > 0:
                problem = tr(", which overlaps what is above it by {distance}. Make the layers meet", distance=distance)
            else:
                problem = tr(", which leaves a gap above it by {distance}. Make the layers meet", distance=distance)
            raise log.fault(row, "from" if np.isnan(columns["top"][row]) else "top", problem)
        own = columns["thickness"][row] if np.isnan(lower[row]) else level - lower[row]
        if np.isnan(own):
            if not any(map(log.has, ("thickness", "to", "bottom"))):
                raise log.lacks(tr("'thickness', 'to' or 'bottom'"))
            raise log.fault(row, "thickness", tr(". Every layer needs one, or a 'to' or 'bottom'"))
        if own <= 0 or abs(own - columns["thickness"][row]) > _CLOSE:
            field = "to" if np.isnan(columns["bottom"][row]) else "bottom"
            problem = tr(
                ", which makes the layer {thickness} thick. Check it and the thickness",
                thickness=LENGTH.show(own, units),
            )
            raise log.fault(row, field, problem)
        thickness.append(own)
        level -= own
    return rows, float(start), np.array(thickness)


def _layers(log: Table, name: str, columns: dict[str, Array], rows: Array, bottoms: Array) -> dict[str, Array]:
    layers = {key: columns[key][rows] for key in ("k", "kv", "porosity", "head", "screened")}
    if not layers["screened"].any():
        raise InputError(
            tr(
                "{layer}: '{well}' has no screen. Set 'screened' to yes in at least one layer.",
                layer=log.label,
                well=name,
            )
        )
    known = ~np.isnan(layers["head"])
    if (missing := layers["screened"] & ~known).any():
        raise log.fault(rows[missing.argmax()], "head", tr(". A screened layer needs its undisturbed head"))
    if not known.all():
        log.log.note(tr("{layer}: layers with no head take one between those above and below them.", layer=log.label))
        layers["head"] = np.interp(np.arange(len(rows)), np.flatnonzero(known), layers["head"][known])
    if not (layers["head"] > bottoms)[layers["screened"]].any():
        first = rows[layers["screened"].argmax()]
        raise log.fault(first, "head", tr(", which leaves every screen dry. Heads are elevations, as TOP is"))
    return layers


def read_points(run: Run, units: Units) -> tuple[Table | None, Array]:
    """The points to time, as (radius, elevation, depth); each has one of the last two."""
    if (table := read_table(run, "POINTS", ("name", "radius", "elevation", "depth"))) is None:
        return None, np.zeros((0, 3))
    table.require("radius")
    if not (table.has("elevation") or table.has("depth")):
        raise table.lacks(tr("'elevation' or 'depth'"))
    points = np.stack([table.numbers(name, LENGTH, units) for name in ("radius", "elevation", "depth")], axis=1)
    table.refuse(~(points[:, 0] >= 0), "radius", tr(". It must be zero or more"))
    table.refuse(np.isnan(points[:, 1:]).all(axis=1), "elevation", tr(". Every point needs it, or a depth"))
    return table, points
