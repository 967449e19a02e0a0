"""Finds the cells of property zones, and paints zones on a model that is already built."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..errors import InputError
from ..language import tr
from ..log import Progress
from ..model.aquifer_origin import (
    LEVELS,
    AquiferOrigin,
    Footprints,
    ModelArrays,
    PaintedZones,
    Remark,
    last_painted,
    valid_remarks,
)
from ..model.boundaries import origin_of
from ..model.feature_table import NO_LAYER, FeatureTable, tabulate
from ..model.features import Feature, PropertyZone
from ..model.flow_model import SURFACE_PROPERTIES, Model, aquifer_origin, model_arrays, zones_of
from ..model.geometry import geometry_of
from ..model.grid import Grid
from ..model.rules import NOT_NEGATIVE, RULES
from ..model.shapes import POLYGON, Shapes
from ..words import counted
from .pieces import centres_inside


def footprints(grid: Grid, shapes: Shapes, progress: Progress) -> Footprints:
    """A polygon takes the cells whose centres it covers."""
    starts, lengths = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for number in range(len(shapes)):
        progress(number / len(shapes))
        (rows, columns), inside = centres_inside(grid, shapes[number])
        padded = np.zeros((inside.shape[0], inside.shape[1] + 2), bool)
        padded[:, 1:-1] = inside
        row, edge = np.nonzero(padded[:, 1:] != padded[:, :-1])
        starts.append((row[::2] + rows.start) * grid.columns + columns.start + edge[::2])
        lengths.append(edge[1::2] - edge[::2])
    return Footprints(np.array([len(one) for one in starts[1:]], np.int64), *map(np.concatenate, (starts, lengths)))


def zone_table(zones: Sequence[Feature], grid: Grid, layers: int) -> FeatureTable:
    """Refuses the zones that make no sense in a model of that many layers, sublayers not counted."""
    for zone in zones:
        if not isinstance(zone, PropertyZone):
            raise InputError(f"`zones` takes only PropertyZone, but was given a {type(zone).__name__}.")  # english
    table = tabulate("zones", zones, [])
    if (others := table.shapes.dimensions != POLYGON).any():
        raise InputError(f"`zones`: the shape of {table.quoted(others)} must be a polygon.")  # english
    for name, values in table.numbers.items():
        rule = NOT_NEGATIVE if name == "thickness" else RULES[name]
        table.refuse(~np.isnan(values) & ~rule.allows(values), name, tr(". It must be {wanted}", wanted=rule.wanted))
    if not grid.section:
        problem = tr(". The model has {layers}, which count from 0", layers=counted(layers, "layer"))
        table.refuse(table.layers >= layers, "layer", problem)
    return table


class ZoneEffects(NamedTuple):
    """For each zone: whether it covers a cell's centre, reaches an active cell, and gives one a value that is used."""

    covers: BoolArray
    reaches: BoolArray
    decides: BoolArray


def zone_warnings(table: FeatureTable, grid: Grid, effects: ZoneEffects, first: int = 0) -> list[str]:
    """Names each zone from the row `first` on that changes no cell, with the cause."""
    layer, found = table.label, []
    if grid.section and (table.layers != NO_LAYER).any():
        found.append(
            tr("{layer}: in a section the geometry alone picks the cells, so 'layer' is not used.", layer=layer)
        )
    idle = ~effects.decides & (np.arange(len(table)) >= first)

    def named(cause: BoolArray) -> str:
        chosen = idle & cause
        idle[chosen] = False
        return table.quoted(chosen) if chosen.any() else ""

    empty = {name: np.isnan(values) for name, values in table.numbers.items()}
    areal = np.all([one for name, one in empty.items() if name in LEVELS or name not in SURFACE_PROPERTIES], axis=0)
    if names := named(~effects.covers):
        found.append(
            tr(
                "{layer}: no cell's centre lies in {names}, so it has no effect. Check where it lies, or use smaller "
                "cells.",
                layer=layer,
                names=names,
            )
        )
    if names := named(~effects.reaches):
        text = tr(
            "{layer}: {names} lies only in inactive cells, or where its layer is absent, and so has no effect.",
            layer=layer, names=names,
        )  # fmt: skip
        found.append(text)
    if names := named(np.all(list(empty.values()), axis=0)):
        found.append(tr("{layer}: {names} has no value in any field, so it changes no cell.", layer=layer, names=names))
    if names := named(areal & ((table.layers > 0) | grid.section)):
        text = tr(
            "{layer}: {names} has no effect. Its values act only on the highest active cells, and it lies below "
            "these or under later zones.",
            layer=layer, names=names,
        )  # fmt: skip
        found.append(text)
    if names := named(idle):
        found.append(tr("{layer}: later zones cover all of {names}, so it has no effect.", layer=layer, names=names))
    return found


def with_zones(model: Model, zones: Sequence[Feature], progress: Progress) -> Model:
    """Paints the zones over the model's active cells. The boundaries stay as they were placed."""
    arrays = model_arrays(model)._replace(active=geometry_of(model).active)
    layers = int(arrays.band_layers[-1]) + 1
    _refuse_what_needs_building(model, zone_table(zones, model.grid, layers))
    earlier = zones_of(model)
    table = tabulate("zones", [*earlier, *zones], [])
    covered = footprints(model.grid, table.shapes, progress)
    new = np.arange(len(table)) >= len(earlier)

    names = list(dict.fromkeys([*model.zone_names, *table.names]))
    numbers = {name: number for number, name in enumerate(names)}
    rows = last_painted(table, covered, new, arrays)
    numbered = np.array([numbers[name] for name in table.names])[rows]
    properties, decides = _painted_properties(table, covered, new, arrays)
    changes: dict[str, Any] = {**properties}
    changes["zones"] = np.where(rows >= 0, numbered, -1 if model.zones is None else model.zones)
    painted = dataclasses.replace(model, zone_names=tuple(names), **changes)

    origin, after = aquifer_origin(model) or AquiferOrigin(model.grid, None, None, ()), model_arrays(painted)
    reaches = np.array([_reaches_active_cells(table, row, covered.cells(row), arrays) for row in range(len(table))])
    warnings = zone_warnings(table, model.grid, ZoneEffects(covered.run_counts > 0, reaches, decides), len(earlier))
    remarks = [Remark(text, is_warning=True, about="", checksum=0) for text in warnings]
    without_kv = new & ~np.isnan(table.numbers["k"]) & np.isnan(table.numbers["kv"])
    if model.kv is not None and model.shape[0] > 1 and without_kv.any():
        text = f"`zones`: {table.quoted(without_kv)} changes `k`, but `kv` stays as it was."  # english
        remarks.append(Remark(text, is_warning=False, about="kv", checksum=after.checksum("kv")))
    if "k" in changes and (kinds := _shared_in_cells(model)):
        text = f"`zones` changes `k`, but the {kinds} that are given as cells keep their shares by layer."  # english
        remarks.append(Remark(text, is_warning=True, about="", checksum=0))
    kept = dataclasses.replace(
        origin,
        zones=PaintedZones(table, covered, after.checksum("bottom")),
        remarks=(*valid_remarks(origin.remarks, after), *remarks),
    )
    return dataclasses.replace(painted, _origin=kept)


def _refuse_what_needs_building(model: Model, table: FeatureTable) -> None:
    for name in LEVELS:
        problem = ". The layers of a model cannot be reshaped: give this zone to `build_aquifer`"  # english
        table.refuse(~np.isnan(table.numbers[name]), name, problem)
    if model.initial_head is None:
        problem = ", but the model has none for its other cells. Give it an `initial_head` first"  # english
        table.refuse(~np.isnan(table.numbers["initial_head"]), "initial_head", problem)


def _shared_in_cells(model: Model) -> str:
    """The kinds of boundary with entries that were shared by K, and have no feature to place anew."""
    kinds = []
    for boundary in model.boundaries:
        origin = origin_of(boundary, model.grid)
        if (boundary.split[: origin.first_entry if origin else None] >= 0).any():
            kinds.append(f"`{boundary.kind}`")
    return ", ".join(kinds)


def _reaches_active_cells(table: FeatureTable, row: int, cells: IntArray, arrays: ModelArrays) -> bool:
    layer = -1 if arrays.grid.section else table.layers[row]
    active = arrays.active.reshape(len(arrays.band_layers), -1)[:, cells]
    return bool(active[(arrays.band_layers == layer) | (layer < 0)].any())


def _painted_properties(
    table: FeatureTable, covered: Footprints, new: BoolArray, arrays: ModelArrays
) -> tuple[dict[str, FloatArray], BoolArray]:
    """The properties that change, and which zones give them a value."""
    painted: dict[str, FloatArray] = {}
    decides = np.zeros(len(table), bool)
    for name, values in table.numbers.items():
        if (chosen := new & ~np.isnan(values)).any():
            rows = last_painted(table, covered, chosen, arrays, at_surface=name in SURFACE_PROPERTIES)
            # Only `kv` can be missing here. It then equals `k`, which is painted before it.
            old = next(
                one for one in (arrays.properties[name], painted.get("k"), arrays.properties["k"]) if one is not None
            )
            painted[name] = np.where(rows >= 0, values[rows], old)
            decides[rows[rows >= 0]] = True
    return painted, decides
