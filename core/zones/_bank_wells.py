"""The wells that share their cells with a fixed head drawn as a line, and so have no effect on the model's heads.

Beside a long line such a well and its image nearly cancel a few cells away. So the model's flows still hold at the
sides of a nest, in which the well and the line lie apart.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..flow._simulation import Simulation
from ..flow._stresses import PlacedBoundary
from ..model.boundaries import layering_of, origin_of
from ..model.flow_model import Model, flat_cells
from ..model.grid import in_cells
from ..model.shapes import LINE
from ..tracking._plane import Plane, plane_of
from ._site import DrawnBoundary, nearest_on

_AROUND = 3  # cells on each side of the well's, through which the line must run on
_SHORTEST = 4  # times the longer side of the well's cell: the least length of that line
_NEAREST = 0.005  # of a cell's shorter side: a well that is nearer is on the line


def let_bank_wells_pump(flow: Simulation) -> list[str]:
    """Changes the stresses that it builds, and returns those wells' names."""
    model, builder = flow.model, flow.builder
    if not len(added := _bank_entries(model, builder.placed)):
        return []
    boundary, entries = builder.placed["wells"].boundary, np.union1d(builder.placed["wells"].entries, added)
    cells, layering = flat_cells(model, boundary.cells)[entries], layering_of(boundary).of(entries)
    # As groups of their own they leave the rest of each screen with the rates that the heads were solved for.
    apart = np.isin(entries, added) & (layering.group >= 0)
    layering = dataclasses.replace(layering, group=layering.group + apart * (layering.group.max() + 1))
    builder.place_wells(PlacedBoundary(boundary, entries, cells, layering), flow.geometry)
    return [boundary.names[feature] for feature in np.unique(boundary.feature[added])]


def _bank_entries(model: Model, placed: dict[str, PlacedBoundary]) -> IntArray:
    """Those of the wells that are points, from the top of the screen down through the cells of such a line."""
    found, wells, fixed = [np.zeros(0, np.int64)], placed.get("wells"), placed.get("fixed_heads")
    if wells is None or fixed is None or len(wells.entries) == len(wells.boundary.cells):
        return found[0]
    if (origin := origin_of(fixed.boundary, model.grid)) is None:
        return found[0]
    boundary, drawn, plane = wells.boundary, DrawnBoundary(model, fixed, origin.table), plane_of(model.grid)
    on_line = np.zeros(model.shape, bool)
    on_line.ravel()[fixed.cells] = drawn.dimensions[fixed.boundary.feature[fixed.entries]] == LINE
    left_out = np.setdiff1d(np.arange(len(boundary.cells)), wells.entries)
    for feature in np.unique(boundary.feature[left_out]):
        own, point = left_out[boundary.feature[left_out] == feature], boundary.points[[feature]]
        is_top = np.array_equal(own, np.flatnonzero(boundary.feature == feature)[: len(own)])
        if np.isnan(point).any() or not is_top or not on_line[tuple(boundary.cells[own].T)].all():
            continue
        cell = boundary.cells[own[0], :0:-1].astype(float)
        is_off_it = _distance(plane.points(in_cells(model.grid, point)), drawn) > _NEAREST * plane.sizes(cell).min()
        if is_off_it and all(_runs_on(on_line[layer], cell, plane) for layer in boundary.cells[own, 0]):
            found.append(own)
    return np.concatenate(found)


def _runs_on(on_line: BoolArray, cell: FloatArray, plane: Plane) -> bool:
    """Whether a line's cells reach far enough round a cell, which is given as (column, row)."""
    cells, side = np.argwhere(on_line)[:, ::-1].astype(float), plane.sizes(cell).max()
    is_near = (abs(cells - cell) <= _AROUND).all(axis=1)
    around = cells[is_near | (abs(plane.centres(cells) - plane.centres(cell)) <= _AROUND * side).all(axis=1)]
    length = np.hypot(*(plane.points(around.max(axis=0) + 1) - plane.points(around.min(axis=0))))
    return bool(is_near.sum() > 2 * _AROUND and length > _SHORTEST * side)


def _distance(point: FloatArray, drawn: DrawnBoundary) -> float:
    """To the nearest of the lines, or 0 if there is none."""
    distances = np.hypot(*nearest_on(drawn.start - point, drawn.stop - point).T)
    return float(distances.min()) if len(distances) else 0.0
