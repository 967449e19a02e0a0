"""The land's level at true positions, and the wells' screens that are measured from it."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..arrays import BoolArray, FloatArray, divide, sum_by
from ..language import tr
from ..log import Log
from ..model.feature_table import FeatureTable, tabulate
from ..model.features import Feature, Well
from ..model.flow_model import Model, aquifer_origin
from ..model.geometry import geometry_of
from ..model.grid import in_cells
from ..model.sampling import Raster, Reading, bilinear, levels_at, without_smearing
from ..model.shapes import POINT
from ..model.surface import GridRaster
from ..model.units import LENGTH
from ._edges import inside_rings
from .sides import touches

_SCREEN_ENDS = {"top_depth": "screen_top", "bottom_depth": "screen_bottom"}


class Terrain:
    """A raster of the land, in a model."""

    def __init__(self, model: Model, raster: Raster) -> None:
        self.model, self.raster = model, raster

    def at(self, points: FloatArray, reading: Reading = bilinear) -> FloatArray:
        return levels_at(self.raster, points, reading)

    def is_active(self, points: FloatArray, within: float = 1e-6) -> BoolArray:
        """Which points are within that share of a cell of an active one."""
        usable = np.asarray(geometry_of(self.model).active.any(axis=0))
        return touches(in_cells(self.model.grid, points), usable, within)


class ModelTop(Terrain):
    """The model's top, from the raster that gave it where that has a value and no zone has replaced it."""

    def __init__(self, model: Model, raster: Raster | None = None) -> None:
        self._cells = GridRaster(model.grid, model.top)
        super().__init__(model, raster or self._cells)

    def at(self, points: FloatArray, reading: Reading = bilinear) -> FloatArray:
        levels = np.full(len(points), np.nan) if self.raster is self._cells else super().at(points, reading)
        missing = np.isnan(levels)
        levels[missing] = levels_at(self._cells, points[missing], without_smearing)
        if (origin := aquifer_origin(self.model)) and origin.zones:
            zones = origin.zones.table
            for row in np.flatnonzero(~np.isnan(zones.numbers["top"]) & (zones.layers <= 0)).tolist():
                inside = inside_rings(points[:, :2], [ring[:, :2] for ring in zones.shapes[row].parts])
                levels[inside] = zones.numbers["top"][row]
        return levels


def has_depths(feature: Feature) -> bool:
    return isinstance(feature, Well) and (feature.top_depth is not None or feature.bottom_depth is not None)


def screens_as_elevations(features: Sequence[Feature], top: Terrain, log: Log) -> list[Feature]:
    """The features, with the depths of the wells' screens turned into elevations."""
    found = list(features)
    if not any(map(has_depths, found)):
        return found
    wells = [(at, one) for at, one in enumerate(found) if isinstance(one, Well)]
    table = tabulate("wells", [well for _, well in wells], [])
    ends = np.array([table.numbers[name] for name in _SCREEN_ENDS.values()])
    if top.model.grid.section:
        log.warn(tr(
            "{layer}: in a section a well is drawn as its screen, so the screen's fields are not used.",
            layer=table.label,
        ))  # fmt: skip
    else:
        ends = _screen_ends(table, ends, top, log)
    for (at, well), own in zip(wells, ends.T.tolist()):
        if has_depths(well):
            upper, lower = (None if np.isnan(end) else end for end in own)
            found[at] = dataclasses.replace(
                well, screen_top=upper, screen_bottom=lower, top_depth=None, bottom_depth=None
            )
    return found


def _screen_ends(table: FeatureTable, elevations: FloatArray, top: Terrain, log: Log) -> FloatArray:
    """As (top or bottom, well). An elevation that is given stays."""
    given = np.array([table.numbers[name] for name in _SCREEN_ENDS])
    depths, ground = np.where(np.isnan(elevations), given, np.nan), _ground(table, top)
    ends = np.where(np.isnan(elevations), ground - depths, elevations)
    is_point = (table.shapes.dimensions == POINT) & (table.shapes.part_counts == 1)
    no_top = np.isnan(ground) & (~is_point | top.is_active(table.shapes.starts(), 0.5))
    for end, (name, other) in enumerate(_SCREEN_ENDS.items()):
        table.refuse(np.isinf(depths[end]), name, tr(", which is not a finite number"))
        problem = tr(". Depths count downwards from the top. Give an elevation as {field}", field=table.term(other))
        table.refuse(depths[end] < 0, name, problem)
        problem = tr(", but the model has no top there. Give an elevation as {field}", field=table.term(other))
        table.refuse(no_top & ~np.isnan(depths[end]), name, problem)
        if (both := ~np.isnan(given[end] + elevations[end])).any():
            log.warn(tr(
                "{layer}: both {elevation} and {depth} are given for {names}. The elevation is used.",
                layer=table.label, names=table.quoted(both), elevation=table.term(other), depth=table.term(name),
            ))  # fmt: skip
    for name, depth in zip(_SCREEN_ENDS, depths):
        problem = tr(", which puts the screen's top below its bottom")
        table.refuse((ends[0] < ends[1]) & ~np.isnan(depth), name, problem)
    if (used := np.asarray(~np.isnan(depths + ground).all(axis=0))).any():
        low, high = (LENGTH.show(float(pick(ground[used])), top.model.units) for pick in (np.min, np.max))
        log.note(tr(
            "{layer}: the depths of {names} count from the model's top at each, which is {low} to {high}.",
            layer=table.label, names=table.quoted(used), low=low, high=high,
        ))  # fmt: skip
    if (wide := used & ~is_point).any():
        log.warn(tr(
            "{layer}: where a well is not one point, depths count from the mean top at its vertices: {names}.",
            layer=table.label, names=table.quoted(wide),
        ))  # fmt: skip
    return ends


def _ground(table: FeatureTable, top: Terrain) -> FloatArray:
    shapes = table.shapes
    row = np.repeat(np.repeat(np.arange(len(table)), shapes.part_counts), shapes.vertex_counts)
    levels = top.at(shapes.vertices)
    count = sum_by(row, ~np.isnan(levels))
    return np.where(count > 0, divide(sum_by(row, np.nan_to_num(levels)), count), np.nan)
