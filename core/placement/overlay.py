"""Lays points, lines and polygons over a grid, exactly.

Coordinates here are fractional (column, row), as `places_along` gives them. Cells are flat indices into one map.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, ranges

# Reprojection moves a vertex that was drawn on a cell's edge by less than this share of a cell.
_SNAP = 1e-6

Window = tuple[slice, slice]


class Cuts(NamedTuple):
    """Parts of segments, each within one cell. `begin` and `end` are fractions of the segment."""

    segment: IntArray
    begin: FloatArray
    end: FloatArray
    middle: FloatArray


def snapped(points: FloatArray) -> FloatArray:
    """Moves coordinates onto the cell edges and centre lines that they all but touch."""
    nearest = np.round(points * 2) / 2
    return np.where(abs(points - nearest) < _SNAP, nearest, points)


def cells_at(points: FloatArray, usable: BoolArray) -> IntArray:
    """The usable cell that holds each point, or -1. On an edge the south or east cell comes first."""
    rows, columns = usable.shape
    found = np.full(len(points), -1, np.int64)
    points = np.clip(points, -2, max(rows, columns) + 2)
    whole = np.floor(points).astype(np.int64)
    on_edge = whole == points
    for shift in ((1, 1), (0, 1), (1, 0), (0, 0)):
        column, row = (whole - np.where(on_edge, shift, 0)).T
        inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        inside[inside] = usable[row[inside], column[inside]]
        found[inside] = (row * columns + column)[inside]
    return found


def _up_to(values: FloatArray, most: int | tuple[int, ...]) -> FloatArray:
    """Clips from zero. On few values, as for each of many small polygons, `np.clip` takes many times as long."""
    return np.minimum(np.maximum(values, 0), most)


def _crossings(
    start: FloatArray, stop: FloatArray, first: FloatArray, last: FloatArray
) -> tuple[IntArray, IntArray, FloatArray]:
    """For the lines numbered `first` to `last` of each segment: the segment, the line, and the fraction there."""
    segment, place = ranges(np.maximum(last - first + 1, 0).astype(np.int64))
    line = first[segment] + place
    return segment, line.astype(np.int64), (line - start[segment]) / (stop - start)[segment]


def cut_segments(start: FloatArray, stop: FloatArray, shape: tuple[int, int]) -> Cuts:
    """Cuts segments at every grid line. Parts beyond the grid are cut only as far as the grid's lines reach."""
    segments: list[IntArray] = [np.arange(len(start))] * 2
    fractions: list[FloatArray] = [np.zeros(len(start)), np.ones(len(start))]
    for axis, count in enumerate(shape[::-1]):
        low, high = np.minimum(start, stop)[:, axis], np.maximum(start, stop)[:, axis]
        first, last = np.maximum(np.floor(low) + 1, 0), np.minimum(np.ceil(high) - 1, count)
        segment, _, fraction = _crossings(start[:, axis], stop[:, axis], first, last)
        segments.append(segment)
        fractions.append(fraction)
    segment, fraction = np.concatenate(segments), np.concatenate(fractions)
    order = np.lexsort((fraction, segment))
    segment, fraction = segment[order], fraction[order]
    keep = (segment[:-1] == segment[1:]) & (fraction[1:] > fraction[:-1])
    segment, begin, end = segment[:-1][keep], fraction[:-1][keep], fraction[1:][keep]
    return Cuts(segment, begin, end, start[segment] + (stop - start)[segment] * ((begin + end) / 2)[:, None])


def _window(rings: list[FloatArray], shape: tuple[int, int]) -> tuple[Window, FloatArray, FloatArray, tuple[int, int]]:
    """The block of cells round a polygon, and the polygon's edges counted from that block's corner."""
    points = np.concatenate(rings)
    low = _up_to(np.floor(points.min(axis=0)), shape[::-1]).astype(int)
    high = _up_to(np.ceil(points.max(axis=0)), shape[::-1]).astype(int)
    start, stop = np.concatenate([ring[:-1] for ring in rings]), np.concatenate([ring[1:] for ring in rings])
    return np.s_[low[1] : high[1], low[0] : high[0]], start - low, stop - low, (high[1] - low[1], high[0] - low[0])


def covered_shares(rings: list[FloatArray], shape: tuple[int, int]) -> tuple[Window, FloatArray]:
    """The share of each cell inside closed rings, whose holes run the other way round from their outlines."""
    window, start, stop, (rows, columns) = _window(rings, shape)
    cuts = cut_segments(start, stop, (rows, columns))
    rise = (stop - start)[cuts.segment, 1] * (cuts.end - cuts.begin)
    x, y = np.maximum(cuts.middle[:, 0], 0.0), cuts.middle[:, 1]
    keep = (y >= 0) & (y < rows) & (x < columns)
    x, rise = x[keep], rise[keep]
    # Each part of an edge adds the area to its east: some of its own cell, and all of those beyond.
    column = np.floor(x)
    cell = (np.floor(y[keep]) * (columns + 1) + column).astype(np.int64)
    size = rows * (columns + 1)
    steps = np.bincount(cell, rise * (column + 1 - x), size) + np.bincount(cell + 1, rise * (x - column), size)
    shares = abs(np.cumsum(steps.reshape(rows, columns + 1), axis=1)[:, :-1])
    return window, np.where(shares > 1e-9, np.minimum(shares, 1.0), 0.0)


def centre_line_crossings(start: FloatArray, stop: FloatArray, shape: tuple[int, ...]) -> tuple[IntArray, IntArray]:
    """Where segments cross the rows' centre lines: the row, and how many centres lie west of the crossing."""
    start, stop = start - 0.5, stop - 0.5
    low, high = np.minimum(start, stop)[:, 1], np.maximum(start, stop)[:, 1]
    first, last = np.maximum(np.ceil(low), 0), np.minimum(np.ceil(high) - 1, shape[0] - 1)
    segment, row, fraction = _crossings(start[:, 1], stop[:, 1], first, last)
    x = start[segment, 0] + fraction * (stop - start)[segment, 0]
    return row, _up_to(np.ceil(x), shape[1]).astype(np.int64)


def nudged(points: FloatArray, times: int = 1) -> FloatArray:
    """Moves a shape by a hair, so that every centre lies on one side of it, whichever way it is looked at."""
    return points - (2.3e-8 * times, 1.1e-8 * times)


def covered_centres(rings: list[FloatArray], shape: tuple[int, int]) -> tuple[Window, BoolArray]:
    """Which cells have their centre inside closed rings. A centre on a shared outline goes to one polygon."""
    window, start, stop, (rows, columns) = _window(rings, shape)
    row, west = centre_line_crossings(nudged(start), nudged(stop), (rows, columns))
    flips = np.bincount(row * (columns + 1) + west, minlength=rows * (columns + 1)).reshape(rows, columns + 1)
    return window, np.cumsum(flips, axis=1)[:, :-1] % 2 == 1


def face_crossings(
    start: FloatArray, stop: FloatArray, axis: int, shape: tuple[int, ...]
) -> tuple[IntArray, IntArray, FloatArray]:
    """Where segments pass between a centre and the next south (0) or east (1): its cell, the segment, the fraction."""
    order = 1 if axis else -1
    start, stop, (lines, count) = start[:, ::order] - 0.5, stop[:, ::order] - 0.5, shape[::order]
    low, high = np.minimum(start, stop)[:, 1], np.maximum(start, stop)[:, 1]
    first, last = np.maximum(np.ceil(low), 0), np.minimum(np.ceil(high) - 1, lines - 1)
    segment, line, fraction = _crossings(start[:, 1], stop[:, 1], first, last)
    before = np.ceil(start[segment, 0] + fraction * (stop - start)[segment, 0]).astype(np.int64) - 1
    inner = (before >= 0) & (before < count - 1)
    row, column = (line[inner], before[inner])[::order]
    return row * shape[1] + column, segment[inner], fraction[inner]
