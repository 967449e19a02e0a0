"""A course on the map for reaches that MODFLOW knows only by their cells."""

from __future__ import annotations

import numpy as np

from ....arrays import FloatArray, IntArray, divide, sum_by
from ....model.grid import Grid, from_cells
from ....model.shapes import LINE, Shapes
from ....model.surface_water import Links, downstream_order


def with_host_cells(cells: IntArray, links: Links, spare: IntArray) -> IntArray:
    """A reach in no cell is put in that of the nearest one along the streams, or else in the `spare` cell."""
    source, target = _between_reaches(links, len(cells))
    cells, one, other = cells.copy(), np.append(target, source), np.append(source, target)
    while (found := (cells[one, 0] < 0) & (cells[other, 0] >= 0)).any():
        cells[one[found][::-1]] = cells[other[found][::-1]]
    cells[cells[:, 0] < 0] = spare
    return cells


def lines_through(cells: IntArray, length: FloatArray, links: Links, grid: Grid) -> Shapes:
    """A stream enters a cell on the side of the cell before, passes its centre, and leaves towards the next.

    Reaches that follow one another in a cell share that course by their `length`.
    """
    count, place = len(cells), cells[:, :0:-1].astype(float)
    source, target = _between_reaches(links, count)
    above, below = np.full((2, count), -1)
    above[target[::-1]], below[source[::-1]] = source[::-1], target[::-1]
    goes_on = (above >= 0) & (below[above] == np.arange(count)) & (place[above] == place).all(axis=1)
    first, last, before = np.arange(count), np.arange(count), np.zeros(count)
    order = downstream_order(count, source, target)
    for reach in order[goes_on[order]].tolist():
        first[reach], before[reach] = first[above[reach]], before[above[reach]] + length[above[reach]]
        last[first[reach]] = reach
    entry, leaving = _towards(place, above[first]), _towards(place, below[last[first]])
    entry = np.where(entry.any(axis=1, keepdims=True), entry, -leaving)
    entry[~entry.any(axis=1)] = (-0.5, 0.0)
    leaving = np.where(leaving.any(axis=1, keepdims=True), leaving, -entry)
    start, stop = (2 * divide(one, sum_by(first, length, count)[first]) - 1 for one in (before, before + length))
    along = np.column_stack([start, np.clip(0.0, start, stop), stop])[:, :, None]
    points = place[:, None] + 0.5 + np.where(along < 0, -along * entry[:, None], along * leaving[:, None])
    vertices, ones = from_cells(grid, points.reshape(-1, 2)), np.ones(count, np.int64)
    return Shapes(LINE * ones, ones, 3 * ones, np.column_stack([vertices, np.full(len(vertices), np.nan)]))


def _between_reaches(links: Links, count: int) -> tuple[IntArray, IntArray]:
    """The sources and the targets, the largest shares first."""
    order = np.argsort(-links.share, kind="stable")
    order = order[np.maximum(links.source, links.target)[order] < count]
    return links.source[order], links.target[order]


def _towards(place: FloatArray, other: IntArray) -> FloatArray:
    """From a cell's centre to its edge, or nowhere if there is no `other` reach or it lies in the same cell."""
    step = (place[other] - place) * (other >= 0)[:, None]
    return np.asarray(0.5 * step / np.maximum(abs(step).max(axis=1, keepdims=True), 1.0))
