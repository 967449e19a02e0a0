"""Where particles start: at points, along lines, and round and within polygons."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, IntArray
from ..errors import InputError
from ..language import tr
from ..log import Log, Progress, no_progress
from ..model.feature_table import ALL_LAYERS, NO_LAYER
from ..model.flow_model import Model
from ..model.grid import Grid
from ..model.limits import MOST_FEATURES
from ..model.shapes import POINT, POLYGON, Shape, Shapes
from ..placement.layers import Placement
from ..placement.pieces import centres_inside, surface_of


@dataclass(frozen=True, eq=False)
class Starts:
    """An element for each particle. Its depth is given by its layer, or else by its z, or else by neither."""

    numbers: IntArray  # of the shape that it comes from
    points: FloatArray  # (x, y, z), with NaN for no z
    cells: IntArray  # of the map, or -1 outside the model
    layers: IntArray  # not counting sublayers; or `ALL_LAYERS`, or `NO_LAYER`


NO_STARTS = Starts(np.zeros(0, np.int64), np.zeros((0, 3)), np.zeros(0, np.int64), np.zeros(0, np.int64))


def spread_particles(
    model: Model, shapes: Shapes, layers: IntArray, spacing: float | None, log: Log, progress: Progress = no_progress
) -> Starts:
    """`layers` has one for each shape. `spacing` is in map units, and by default a cell."""
    grid = model.grid
    steps = np.array([spacing, spacing] if spacing else [grid.cell_width, grid.cell_height])
    points, numbers, _ = shapes.of_dimension(POINT)
    found, owners, room = [points], [numbers], MOST_FEATURES - len(points)
    for number in np.flatnonzero(shapes.dimensions != POINT).tolist():
        progress(number / len(shapes))
        found.append(_points_on(shapes[number], steps, room))
        owners.append(np.full(len(found[-1]), number))
        room -= len(found[-1])
    order = np.argsort(np.concatenate(owners), kind="stable")
    points, numbers = np.concatenate(found)[order], np.concatenate(owners)[order]
    level = np.where((layers[numbers] == NO_LAYER) & ~np.isnan(points[:, 2]), points[:, 2], np.inf)
    starts = Starts(numbers, points, Placement(model).cells_of_points(points, layers[numbers], level), layers[numbers])
    if not (starts.cells >= 0).any():
        raise InputError(tr("`starts`: no start lies in an active cell of the model. Check the CRS."))
    z = points[(starts.cells >= 0) & (starts.layers == NO_LAYER), 2]
    if not grid.section and not np.isnan(z).all():
        text = tr("{layer}: where no 'layer' is given, Z is the elevation of the start.", layer="`starts`")
        if np.nan_to_num(z).any():
            log.note(text)
        else:
            log.warn(text + " " + tr("That Z is zero everywhere."))
    return starts


def sublayer_spans(model: Model, layers: IntArray) -> tuple[IntArray, IntArray]:
    """The first and the last sublayer of each choice of layer, and -1 for none."""
    parent = np.array(model.layer_groups)
    first, after = np.searchsorted(parent, layers, "left"), np.searchsorted(parent, layers, "right")
    whole = np.where(layers == ALL_LAYERS, [[0], [len(parent) - 1]], -1)
    first, last = np.where(layers >= 0, [first, after - 1], whole)
    return first, last


def _points_on(shape: Shape, steps: FloatArray, room: int) -> FloatArray:
    """In the middles of equal stretches of each line or ring, and on a lattice within a polygon."""
    found = []
    for part in shape.parts:
        along = np.concatenate([[0.0], np.cumsum(np.hypot(*(np.diff(part[:, :2], axis=0) / steps).T))])
        count = max(round(along[-1]), 1)
        _check_room(count, room)
        at = (np.arange(count) + 0.5) * along[-1] / count
        found.append(np.stack([np.interp(at, along, values) for values in part.T], axis=1))
    if shape.dimension == POLYGON:
        corners = np.concatenate(shape.parts)
        low, high = corners[:, :2].min(axis=0), corners[:, :2].max(axis=0)
        columns, rows = np.maximum(np.ceil((high - low) / steps), 1).astype(int).tolist()
        _check_room(rows * columns // 20, room)
        lattice = Grid(rows, columns, steps[0], steps[1], low[0], high[1])
        window, covered = centres_inside(lattice, shape)
        row, column = np.nonzero(covered)
        places = np.stack([lattice.x[window[1]][column], lattice.y[window[0]][row]], axis=1)
        found.append(np.column_stack([places, surface_of(corners, places)]))
    _check_room(sum(map(len, found)), room)
    return np.concatenate(found)


def _check_room(count: int, room: int) -> None:
    if count > room:
        raise InputError(
            tr(
                "`starts` would give over {limit:,} particles, which is the limit. Raise `spacing`.",
                limit=MOST_FEATURES,
            )
        )
