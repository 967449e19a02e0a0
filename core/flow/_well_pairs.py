"""Finds the drawn wells that are near each observation point, with nothing between them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..model.boundaries import Boundary, layering_of
from ..model.flow_model import Model
from ..model.grid import Grid, has_equal_cells, heights, turned_vectors, widths
from ..placement._observer import Observer
from ._anisotropy import tensor
from ._cones import Tensor, axis_of, graded_spread, grid_spread, true_spread
from ._simulation import Simulation

_FULL, _NONE = 10.0, 20.0  # the distances, in the largest cells, between which the difference is faded out
AT_THE_WELL = 0.1
"""Within so many metres of a well that has no radius, a point is in the well and reads the cell's head."""


class WellPairs(NamedTuple):
    """Each pair is a well and one interval of a point."""

    interval: IntArray
    entries: IntArray  # (pair, layer): among those of the wells' stress, or -1
    cells: IntArray  # (2, pair, layer): the well's, and the point's
    is_open: BoolArray  # (pair, layer): with no wall, fixed head or inactive cell between the two
    true: FloatArray  # (pair, time)
    on_grid: FloatArray  # (corner, pair, time)
    fading: FloatArray


def true_places(model: Model, wells: Boundary) -> FloatArray:
    """For each entry, where its well was drawn. NaN where it is not one point, or flow to it cannot be radial."""
    is_radial = (layering_of(wells).group >= 0) & (min(model.shape[1:]) > 1)
    return np.where(is_radial[:, None], wells.points[wells.feature], np.nan)


def well_pairs(simulation: Simulation, observer: Observer) -> WellPairs | None:
    model, placed = simulation.model, simulation.builder.placed.get("wells")
    if placed is None or not len(observer.owner):
        return None
    places = true_places(model, placed.boundary)[placed.entries]
    if not len(drawn := np.flatnonzero(~np.isnan(places[:, 0]))):
        return None
    (layers, rows, columns), grid = model.shape, model.grid
    plane, longer = rows * columns, max(grid.cell_height, grid.cell_width) * grid.map_unit
    # A wall in some layers only can put one well's screens in different columns.
    _, well = np.unique(placed.layering.group[drawn] * plane + placed.cells[drawn] % plane, return_inverse=True)
    entries = np.full((well.max() + 1, layers), -1)
    entries[well, placed.cells[drawn] // plane] = drawn
    # Where the layers differ in anisotropy, the cone has the shape of that which gives the most water.
    shares = np.zeros(len(places)) if simulation.builder.wells is None else simulation.builder.wells.share
    main = entries[np.arange(len(entries)), np.where(entries >= 0, shares[entries], -1.0).argmax(axis=1)]

    reach = _NONE * longer / grid.map_unit
    near = [np.flatnonzero(np.hypot(*(observer.points - place).T) < reach) for place in places[main]]
    well, interval = np.repeat(np.arange(len(near)), [len(one) for one in near]), np.concatenate(near)
    x, y = turned_vectors(observer.points[interval] - places[main[well]], -grid.angle).T * grid.map_unit
    radius = placed.layering.radius[main[well]]
    kept = ~np.isnan(radius) | (np.hypot(x, y) > AT_THE_WELL)
    if not kept.any():
        return None
    well, interval, x, y, radius = well[kept], interval[kept], x[kept], y[kept], np.nan_to_num(radius[kept])

    cell, corners = placed.cells[main[well]], observer.corners[:, interval]
    at = np.unravel_index(cell, model.shape)
    north, east, cross = (
        np.broadcast_to(one, model.shape)[at] / np.sqrt(model.anisotropy[at]) for one in tensor(model)
    )
    squared = np.maximum(north * x**2 - 2 * cross * x * y + east * y**2, radius**2)
    tensors = [Tensor(*one) for one in zip(east.tolist(), north.tolist(), cross.tolist())]
    on_grid = [_spreads(grid, tensors, cell % plane, corner) for corner in corners]
    far = np.clip((np.hypot(x, y) / longer - _FULL) / (_NONE - _FULL), 0.0, 1.0)
    ends = np.stack([cell % plane, corners[0]])
    return WellPairs(
        interval, entries[well], ends[..., None] + plane * np.arange(layers), _is_open(simulation, observer, ends),
        true_spread(squared / largest_area(grid)), np.array(on_grid), 1 - far**2 * (3 - 2 * far),
    )  # fmt: skip


def largest_area(grid: Grid) -> float:
    """Of a cell, in square metres: the unit of the cones."""
    return grid.cell_height * grid.cell_width * grid.map_unit**2


def _spreads(grid: Grid, tensors: list[Tensor], sources: IntArray, cells: IntArray) -> list[FloatArray]:
    """From each source to its cell, both in the first layer."""
    places = ([divmod(cell, grid.columns) for cell in one.tolist()] for one in (sources, cells))
    if has_equal_cells(grid):
        aspect = grid.cell_height / grid.cell_width
        return [
            grid_spread(east * aspect, north / aspect, cross, cell[1] - source[1], source[0] - cell[0])
            for (east, north, cross), source, cell in zip(tensors, *places)
        ]
    unit = math.sqrt(grid.cell_height * grid.cell_width)
    rows, columns = (axis_of(tuple((sizes / unit).tolist())) for sizes in (heights(grid), widths(grid)))
    return [graded_spread(one, (rows, columns), source, cell) for one, source, cell in zip(tensors, *places)]


def _is_open(simulation: Simulation, observer: Observer, ends: IntArray) -> BoolArray:
    """Steps from cell to cell along the line between the ends, and along either side of it, which a wall may hug."""
    layers, _, columns = simulation.model.shape
    blocked = np.zeros((3, simulation.equations.size), bool)
    blocked[0, simulation.equations.fixed_cells] = blocked[1, observer.walls[0]] = blocked[2, observer.walls[1]] = True
    fixed, eastern, southern = blocked.reshape(3, layers, -1)
    free = simulation.geometry.active.reshape(layers, -1) & ~fixed
    down, across = (end - start for start, end in np.divmod(ends, columns))
    found = np.zeros((layers, ends.shape[1]), bool)
    for side in (0.0, -0.5, 0.5):
        cell, clear = ends[0], free[:, ends[0]]
        gone_down, gone_across = np.zeros((2, len(cell)), int)
        for _ in range(int((abs(down) + abs(across)).max())):
            is_sooner = (gone_across + 0.5 + side) * abs(down) <= (gone_down + 0.5 - side) * abs(across)
            sideways = (gone_across < abs(across)) & (is_sooner | (gone_down == abs(down)))
            onwards = ~sideways & (gone_down < abs(down))
            following = cell + np.where(sideways, np.sign(across), np.where(onwards, np.sign(down) * columns, 0))
            face = np.minimum(cell, following)
            clear = clear & free[:, following] & ~(sideways & eastern[:, face]) & ~(onwards & southern[:, face])
            cell, gone_down, gone_across = following, gone_down + onwards, gone_across + sideways
        found |= clear
        if found.all():
            break
    return found.T
