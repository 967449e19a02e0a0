"""Reads wells and their logs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core import Grid, InputError, Units
from ...core.arrays import BoolArray, FloatArray, IntArray
from ...core.language import tr
from ...core.model.rules import NOT_NEGATIVE, POSITIVE, RULES
from ...core.model.shapes import POINT, Shape
from ...core.model.units import CONDUCTIVITY, LENGTH, PUMPING, RATIO, RECHARGE, Quantity
from ...core.radial.borehole import (
    FEWEST_RINGS,
    Borehole,
    BoreholeLayer,
    RadialModel,
    radial_model,
    with_usual_properties,
)
from ...core.radial.well import PointsInLog
from ...core.words import quoted
from ..framework.run import Run
from ..gis.grids import plane_of
from ..gis.sources import read_features, read_table
from ..tables.answers import read_answers
from ..tables.table import Table

_COLUMNS = ("well", "name", "thickness", "from", "to", "top", "bottom", "k", "kv", "porosity", "head", "screened")
_CLOSE = 1e-3  # m


class _Columns(NamedTuple):
    """Of all the logs, in metres and days, with NaN where a cell is empty."""

    names: list[str]
    top: FloatArray
    bottom: FloatArray
    head: FloatArray
    depth_from: FloatArray
    depth_to: FloatArray
    thickness: FloatArray
    k: FloatArray
    kv: FloatArray
    porosity: FloatArray
    screened: BoolArray

    def layer(self, row: int, number: int, thickness: float) -> BoreholeLayer:
        name = self.names[row] or f"layer {number}"
        properties = self.k[row], self.kv[row], self.porosity[row], self.head[row]
        return BoreholeLayer(name, thickness, *properties, screened=bool(self.screened[row]))


def read_wells(run: Run, units: Units) -> tuple[list[RadialModel], Grid]:
    """The wells, and a grid that stands for the map that they are on."""
    if (log := read_table(run, "LAYERS", _COLUMNS)) is None:
        raise InputError(tr("LAYERS is needed: a table with the borehole log."))
    run.labels["LAYERS"] = log.label
    log.require("k", "head", "screened")
    if unused := log.unused(_COLUMNS):
        run.warn(
            tr("{layer}: {names} is not a column of a log, so it is not used.", layer=log.label, names=quoted(unused))
        )
    plane = plane_of(run, "WELLS", units)
    table, places = _named_places(run, log, plane)
    pumping, tops = _numbers(run, table, "pumping", PUMPING, units), _numbers(run, table, "top", LENGTH, units)
    well_radii = _numbers(run, table, "well_radius", LENGTH, units, Borehole.well_radius)
    model_radii = _numbers(run, table, "model_radius", LENGTH, units, Borehole.model_radius)
    recharge = _numbers(run, table, "recharge", RECHARGE, units, Borehole.recharge)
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
    rings, sublayers = run.count("RINGS", least=FEWEST_RINGS), run.count("SUBLAYERS")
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
        if not abs(pumping[row]) > 0:
            raise InputError(
                tr("'{well}' has no pumping. Give PUMPING, or a field 'pumping' in WELLS, that is not zero.", well=name)
            )
        downward, top, thickness = _intervals(log, columns, rows, tops[row], units)
        layers = [columns.layer(at, number, own) for number, (at, own) in enumerate(zip(downward, thickness), 1)]
        borehole = Borehole(
            name, layers, pumping[row], top, well_radii[row], model_radii[row], recharge[row], places[row]
        )
        wells.append(radial_model(borehole, rings, sublayers, units, run))
        for doubt in wells[-1].doubts():
            run.warn(doubt)
    return wells, plane


def _named_places(run: Run, log: Table, plane: Grid) -> tuple[Table, Sequence[Shape | None]]:
    """The wells and their points. Without WELLS they are those of the log, all at the origin."""
    if (features := read_features(run, "WELLS", plane)) is None:
        rows = [[name] for name in dict.fromkeys(log.texts("well"))]
        return Table(run, "WELLS", ["name"], rows, ["the well"] * len(rows)), [None] * len(rows)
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
    return table, features.shapes


def _numbers(
    run: Run, table: Table, name: str, quantity: Quantity, units: Units, default: float = np.nan
) -> FloatArray:
    """For each well its own field, or else the dialog's number, or else the default."""
    own = table.numbers(name, quantity, units)
    number = run.number(name.upper())
    if number is None and np.isnan(own).any() and default > 0:
        run.note(
            tr("{name} is not given, so it is {default}.", name=name.upper(), default=quantity.show(default, units))
        )
    return np.where(np.isnan(own), default if number is None else number * quantity.factor(units), own)


def _log_columns(log: Table, units: Units) -> _Columns:
    top, bottom, head = (log.numbers(name, LENGTH, units) for name in ("top", "bottom", "head"))
    depth_from, depth_to = (log.numbers(name, LENGTH, units, NOT_NEGATIVE) for name in ("from", "to"))
    thickness = log.numbers("thickness", LENGTH, units, POSITIVE)
    k, kv = (log.numbers(name, CONDUCTIVITY, units, POSITIVE) for name in ("k", "kv"))
    log.refuse(np.isnan(k), "k", tr(". Every layer needs one"))
    kv, porosity = with_usual_properties(k, kv, log.numbers("porosity", RATIO, units, RULES["porosity"]), log.log)
    screened = read_answers(log, "screened") == 1
    return _Columns(log.texts("name"), top, bottom, head, depth_from, depth_to, thickness, k, kv, porosity, screened)


def _intervals(
    log: Table, columns: _Columns, rows: IntArray, top: float, units: Units
) -> tuple[list[int], float, list[float]]:
    """The rows from the top down, the elevation that they start at, and their thicknesses."""
    surface = float(np.nan_to_num(top))
    upper = np.where(np.isnan(columns.top), surface - columns.depth_from, columns.top)
    lower = np.where(np.isnan(columns.bottom), surface - columns.depth_to, columns.bottom)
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
            raise log.fault(row, "from" if np.isnan(columns.top[row]) else "top", problem)
        own = columns.thickness[row] if np.isnan(lower[row]) else level - lower[row]
        if np.isnan(own):
            if not any(map(log.has, ("thickness", "to", "bottom"))):
                raise log.lacks(tr("'thickness', 'to' or 'bottom'"))
            raise log.fault(row, "thickness", tr(". Every layer needs one, or a 'to' or 'bottom'"))
        if own <= 0 or abs(own - columns.thickness[row]) > _CLOSE:
            field = "to" if np.isnan(columns.bottom[row]) else "bottom"
            problem = tr(
                ", which makes the layer {thickness} thick. Check it and the thickness",
                thickness=LENGTH.show(own, units),
            )
            raise log.fault(row, field, problem)
        thickness.append(own)
        level -= own
    return rows.tolist(), float(start), thickness


def read_points(run: Run, units: Units) -> tuple[Table | None, PointsInLog]:
    """The points whose travel times are wanted."""
    if (table := read_table(run, "POINTS", ("name", "radius", "elevation", "depth"))) is None:
        return None, PointsInLog(*np.zeros((3, 0)))
    table.require("radius")
    if not (table.has("elevation") or table.has("depth")):
        raise table.lacks(tr("'elevation' or 'depth'"))
    points = PointsInLog(*(table.numbers(name, LENGTH, units) for name in ("radius", "elevation", "depth")))
    table.refuse(~(points.radius >= 0), "radius", tr(". It must be zero or more"))
    table.refuse(
        np.isnan(points.elevation) & np.isnan(points.depth), "elevation", tr(". Every point needs it, or a depth")
    )
    return table, points
