"""Where particles start: at points, along lines, and round and within polygons."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray, IntArray
from ..errors import InputError
from ..language import tr
from ..log import Log, Progress, no_progress
from ..model.feature_table import ALL_LAYERS, NO_LAYER
from ..model.flow_model import Model, layer_spans
from ..model.grid import Grid, centres, from_cells, has_equal_cells, in_cells
from ..model.limits import MOST_FEATURES
from ..model.shapes import POINT, POLYGON, Shape, Shapes
from ..placement.layers import Placement
from ..placement.pieces import centres_inside, surface_of
from ..placement.places import places_along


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
    """`layers` has one for each shape. `spacing` is in map units, and by default the cell at each place."""
    grid = model.grid
    steps = Grid(1, 1, spacing, spacing, grid.west, grid.north, angle=grid.angle) if spacing else grid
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
    whole = np.where(layers == ALL_LAYERS, [[0], [model.shape[0] - 1]], -1)
    first, last = np.where(layers >= 0, layer_spans(model, layers), whole)
    return first, last


def _points_on(shape: Shape, steps: Grid, room: int) -> FloatArray:
    """In the middles of equal stretches of each line or ring, and on a lattice within a polygon: a cell apart."""
    found = []
    for part in shape.parts:
        line = places_along(steps, part)[0]
        along = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(line[:, :2], axis=0).T))])
        count = max(round(along[-1]), 1)
        _check_room(count, room)
        at = (np.arange(count) + 0.5) * along[-1] / count
        places = np.stack([np.interp(at, along, values) for values in line.T], axis=1)
        found.append(np.column_stack([from_cells(steps, places), places[:, 2]]))
    if shape.dimension == POLYGON:
        corners = np.concatenate(shape.parts)
        lattice = _lattice_over(corners, steps, room) if has_equal_cells(steps) else steps
        window, covered = centres_inside(lattice, shape)
        row, column = np.nonzero(covered)
        points = centres(lattice, (row + window[0].start) * lattice.columns + column + window[1].start)
        found.append(np.column_stack([points, surface_of(corners, points)]))
    _check_room(sum(map(len, found)), room)
    return np.concatenate(found)


def _lattice_over(corners: FloatArray, steps: Grid, room: int) -> Grid:
    places = in_cells(steps, corners)
    columns, rows = np.maximum(np.ceil(np.ptp(places, axis=0)), 1).astype(int).tolist()
    _check_room(rows * columns // 20, room)
    west, north = from_cells(steps, places.min(axis=0)).tolist()
    return replace(steps, rows=rows, columns=columns, west=west, north=north)


def _check_room(count: int, room: int) -> None:
    if count > room:
        raise InputError(
            tr(
                "`starts` would give over {limit:,} particles, which is the limit. Raise `spacing`.",
                limit=MOST_FEATURES,
            )
        )
