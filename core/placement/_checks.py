"""Refuses features whose fields make no sense, and says which fields will not be used."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model.boundaries import HEAD_DEPENDENT, ROUTED
from ..model.feature_table import LEVEL_FIELDS as LEVEL_FIELDS
from ..model.feature_table import NO_LAYER, FeatureTable, are_on_terrain, surface_numbers
from ..model.rules import NOT_NEGATIVE, POSITIVE
from ..model.shapes import LINE, POINT, POLYGON, is_one_line
from ..words import counted
from .layers import Placement
from .line_levels import warn_of_broken_lines

RATE_FIELDS = {"wells": "pumping", "inflows": "inflow"}
_RULES = {
    "conductance": NOT_NEGATIVE,
    "bed_k": NOT_NEGATIVE,
    "bed_thickness": POSITIVE,
    "width": POSITIVE,
    "radius": POSITIVE,
    "resistance": NOT_NEGATIVE,
    "roughness": POSITIVE,
    **dict.fromkeys(("share", "diversion", "snap", "precipitation", "evaporation", "outlet_width"), NOT_NEGATIVE),
}


def check_features(table: FeatureTable, placement: Placement, log: Log) -> None:
    in_use = np.isnan(table.numbers.get("conductance", np.nan)) | (table.kind in ROUTED)
    for name, values in table.numbers.items():
        table.refuse(np.isinf(values), name, tr(", which is not a finite number"))
        if rule := _RULES.get(name):
            given = ~np.isnan(values) & (in_use | (name == "conductance"))
            table.refuse(given & ~rule.allows(values), name, tr(". It must be {wanted}", wanted=rule.wanted))
    _check_layers(table, placement, log)
    if table.kind in LEVEL_FIELDS:
        _check_level(table, LEVEL_FIELDS[table.kind], table.series >= 0, log)
    if table.kind in HEAD_DEPENDENT:
        _check_conductance(table)
    if table.kind == "streams":
        _check_level(table, "bed_top", np.zeros(len(table), bool), log)
    if table.kind == "rivers":
        _check_level(table, "bed", np.zeros(len(table), bool), log)
        _check_depth(table, log)
    if name := RATE_FIELDS.get(table.kind, ""):
        table.refuse(
            np.isnan(table.numbers[name]) & (table.series < 0), name, tr(". Every feature needs one, if only 0")
        )
    if table.kind == "wells":
        _check_wells(table, placement, log)
    if table.kind == "barriers":
        _check_walls(table)


def _check_layers(table: FeatureTable, placement: Placement, log: Log) -> None:
    if not placement.model.grid.section:
        problem = tr(". The model has {layers}, which count from 0", layers=counted(placement.layers, "layer"))
        table.refuse(table.layers >= placement.layers, "layer", problem)
    elif (table.layers != NO_LAYER).any():
        log.warn(
            tr("{layer}: in a section the geometry alone picks the cells, so 'layer' is not used.", layer=table.label)
        )


def _check_level(table: FeatureTable, name: str, follows: BoolArray, log: Log) -> None:
    """`follows` marks the features whose level is a series."""
    missing, has_end = np.isnan(table.numbers[name]) & ~follows, ~np.isnan(table.numbers[f"{name}_end"])
    has_z = ~np.isnan(table.shapes.starts()[:, 2])
    if name == "bed":
        # One Z cannot be both a river's stage and its bed.
        has_z &= ~np.isnan(table.numbers["stage"]) | (table.series >= 0)
        problem = tr(". Every feature needs one, a {field}, or a Z in its geometry", field=table.term("depth"))
        table.refuse(missing & ~has_z & ~beds_by_depth(table), name, problem)
    else:
        problem = tr(". Every feature needs one, or a Z in its geometry")
        if table.kind in ("fixed_heads", "general_heads"):
            problem = tr(". Every feature needs one, a Z in its geometry, or heads from `Surface`")
        table.refuse(missing & ~has_z & (surface_numbers(table) < 0) & ~are_on_terrain(table), name, problem)
    if (sloping := follows & has_end).any():
        log.note(
            tr(
                "{layer}: the series moves the whole of {names}, keeping its fall.",
                layer=table.label,
                names=table.quoted(sloping),
            )
        )
    if (unused := has_end & (missing | (table.shapes.dimensions != LINE))).any():
        log.warn(
            tr(
                "{layer}: {field}_end needs a line with a {field}, so it is not used for {names}.",
                layer=table.label,
                field=name,
                names=table.quoted(unused),
            )
        )
    broken = [row for row in np.flatnonzero(has_end).tolist() if not is_one_line(table.shapes[row])]
    warn_of_broken_lines(log, table.label, name, [table.names[row] for row in broken])


def beds_by_depth(table: FeatureTable) -> BoolArray:
    """The rivers whose bed follows from their stage."""
    return np.asarray(np.isnan(table.numbers["bed"]) & (~np.isnan(table.numbers["depth"]) | are_on_terrain(table)))


def _check_depth(table: FeatureTable, log: Log) -> None:
    by_depth, depth = beds_by_depth(table), table.numbers["depth"]
    for name in ("depth", "bed_thickness"):
        table.refuse(
            by_depth & (table.numbers[name] < 0), name, tr(". It must be {wanted}", wanted=NOT_NEGATIVE.wanted)
        )
    if by_depth.any():
        log.note(tr(
            "{layer}: the bed of {names} lies below the stage at time 0 by its {depth} and its {thickness}.",
            layer=table.label, names=table.quoted(by_depth), depth=table.term("depth"),
            thickness=table.term("bed_thickness"),
        ))  # fmt: skip
    if (shallow := by_depth & np.isnan(depth)).any():
        log.warn(tr(
            "{layer}: no {depth} is given for {names}, so it is taken as 0. That limits the loss to the aquifer.",
            layer=table.label, names=table.quoted(shallow), depth=table.term("depth"),
        ))  # fmt: skip


def _check_conductance(table: FeatureTable) -> None:
    numbers, dimension = table.numbers, table.shapes.dimensions
    missing = np.isnan(numbers["conductance"])
    unusable = np.isnan(numbers["bed_k"]) | (dimension == POINT)
    table.refuse(missing & unusable, "conductance", tr(". Every feature needs one, or a line with bed_k"))
    table.refuse(missing & np.isnan(numbers["bed_thickness"]), "bed_thickness", tr(". It is needed with bed_k"))
    table.refuse(
        missing & np.isnan(numbers.get("width", 1.0)) & (dimension != POLYGON), "width", tr(". It is needed with bed_k")
    )


def _check_wells(table: FeatureTable, placement: Placement, log: Log) -> None:
    top, bottom = table.numbers["screen_top"], table.numbers["screen_bottom"]
    problem = tr(", which is below {field}. Both are elevations, not depths", field=table.term("screen_bottom"))
    table.refuse(top < bottom, "screen_top", problem)
    if placement.model.grid.section and not np.isnan([top, bottom]).all():
        log.warn(
            tr(
                "{layer}: in a section a well is drawn as its screen, so the screen's fields are not used.",
                layer=table.label,
            )
        )
    has_radius = ~np.isnan(table.numbers["radius"])
    if (unused := has_radius & ((table.shapes.dimensions != POINT) | placement.model.grid.section)).any():
        log.warn(
            tr(
                "{layer}: a radius needs a point in plan, so it is not used for {names}.",
                layer=table.label,
                names=table.quoted(unused),
            )
        )
    if (unused := ~has_radius & (np.nan_to_num(table.numbers["skin"]) != 0)).any():
        log.warn(
            tr(
                "{layer}: a skin needs a radius, so it is not used for {names}.",
                layer=table.label,
                names=table.quoted(unused),
            )
        )
    rate = np.where(table.series >= 0, 0.0, table.numbers["pumping"])
    if rate.max() <= 0 and rate.min() < 0:
        log.warn(
            tr("{layer}: no pumping is positive, so these wells inject. Positive takes water out.", layer=table.label)
        )


def _check_walls(table: FeatureTable) -> None:
    if (points := table.shapes.dimensions == POINT).any():
        raise InputError(
            tr(
                "{layer}: '{name}' is a point. A wall is a line, or a polygon whose outline it follows.",
                layer=table.label,
                name=table.names[points.argmax()],
            )
        )
    problem = tr(". Every feature needs one: its thickness over its K")
    table.refuse(np.isnan(table.numbers["resistance"]), "resistance", problem)
