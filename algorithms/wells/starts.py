"""Where particles start: at points, along lines, and round and within polygons."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsField

from ...core import Grid, InputError, Model
from ...core.arrays import Array
from ...core.language import tr
from ...core.model.feature_table import ALL_LAYERS, NO_LAYER
from ...core.model.geometry import geometry_of
from ...core.model.grid import in_cells, on_map
from ...core.model.limits import MOST_FEATURES
from ...core.model.shapes import POINT, POLYGON, Shape
from ...core.model.units import LENGTH
from ...core.placement.overlay import cells_at, snapped
from ...core.placement.pieces import centres_inside, surface_of
from ..framework.run import Run
from ..gis.layer_field import read_layers
from ..gis.sources import Features, read_features


@dataclass(frozen=True, eq=False)
class StartPoints:
    """`points` are (x, y, z) with a `feature` each. `inside` are those in the model, which `for_job` describes."""

    features: Features
    feature: Array
    points: Array
    inside: Array
    for_job: dict[str, Array]

    def fields(self, taken: list[str]) -> list[Any]:
        """The starts' own fields, renamed where they would clash."""
        fields, used = [QgsField(field) for field in self.features.fields], {"fid", *taken}
        for field in fields:
            while field.name().casefold() in used:
                field.setName("start_" + field.name())
            used.add(field.name().casefold())
        return fields


def read_starts(run: Run, model: Model) -> StartPoints | None:
    grid = model.grid
    if (features := read_features(run, "STARTS", grid)) is None:
        return None
    label, size = features.table.label, run.number("SPACING", above=0)
    cell = np.array([size, size] if size else [grid.cell_width, grid.cell_height])
    found, total = [np.zeros((0, 3))], 0
    for shape in features.shapes:
        run.check_cancel()
        found.append(_points_of(shape, cell, MOST_FEATURES - total))
        total += len(found[-1])
    points, feature = np.concatenate(found), np.repeat(np.arange(len(found) - 1), [len(one) for one in found[1:]])
    cells = cells_at(snapped(in_cells(grid, points)), on_map(grid, geometry_of(model).active).any(axis=0))
    inside = np.flatnonzero(cells >= 0)
    if not len(inside):
        raise InputError(
            tr("{layer}: no start lies in an active cell of the model. Check the layer's CRS.", layer=label)
        )
    parent = np.array(model.layer_groups)
    chosen = read_layers(features.table, parent[-1] + 1, grid)[feature[inside]]
    first, after = (np.searchsorted(parent, chosen, side) for side in ("left", "right"))
    first, last = np.where(
        chosen >= 0, [first, after - 1], np.where(chosen == ALL_LAYERS, [[0], [len(parent) - 1]], -1)
    )
    z = np.where(chosen == NO_LAYER, points[inside, 2] * LENGTH.factor(model.units), np.nan)
    if not grid.section and not np.isnan(z).all():
        text = tr("{layer}: where no 'layer' is given, Z is the elevation of the start.", layer=label)
        if np.nan_to_num(z).any():
            run.note(text)
        else:
            run.warn(text + " " + tr("That Z is zero everywhere."))
    job = {"points": points[inside, :2], "cells": cells[inside], "z": z, "first": first, "last": last}
    return StartPoints(features, feature, points, inside, job)


def _points_of(shape: Shape, cell: Array, room: int) -> Array:
    if shape.dimension == POINT:
        return np.concatenate(shape.parts) if shape.parts[1:] else shape.parts[0]
    found = []
    for part in shape.parts:
        along = np.concatenate([[0.0], np.cumsum(np.hypot(*(np.diff(part[:, :2], axis=0) / cell).T))])
        count = _within(max(round(along[-1]), 1), room)
        at = (np.arange(count) + 0.5) * along[-1] / count
        found.append(np.stack([np.interp(at, along, values) for values in part.T], axis=1))
    if shape.dimension == POLYGON:
        corners = np.concatenate(shape.parts)
        low, high = corners[:, :2].min(axis=0), corners[:, :2].max(axis=0)
        columns, rows = np.maximum(np.ceil((high - low) / cell), 1).astype(int).tolist()
        _within(rows * columns // 20, room)
        lattice = Grid(rows, columns, cell[0], cell[1], low[0], high[1])
        window, covered = centres_inside(lattice, shape)
        row, column = np.nonzero(covered)
        places = np.stack([lattice.x[window[1]][column], lattice.y[window[0]][row]], axis=1)
        found.append(np.column_stack([places, surface_of(corners, places)]))
    _within(sum(map(len, found)), room)
    return np.concatenate(found)


def _within(count: int, room: int) -> int:
    if count > room:
        raise InputError(
            tr("STARTS would give over {limit:,} particles, which is the limit. Raise SPACING.", limit=MOST_FEATURES)
        )
    return count
