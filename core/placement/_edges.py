"""The lines of walls and outlines, cut short so that those near a place are quickly found.

Coordinates are fractional (column, row), as in `overlay`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, ranges
from .overlay import cut_segments

_MARGIN = 3  # cells beyond the grid
_MOST_PAIRS = 100_000  # at a time, as a densely digitised line beside another would fill the memory


def segments_of(lines: Sequence[FloatArray]) -> tuple[FloatArray, FloatArray]:
    none = np.zeros((0, 2))
    return np.concatenate([none, *(one[:-1] for one in lines)]), np.concatenate([none, *(one[1:] for one in lines)])


def cross(one: FloatArray, other: FloatArray) -> FloatArray:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def inside_rings(points: FloatArray, rings: Sequence[FloatArray]) -> BoolArray:
    """Holes run the other way round from outlines, and polygons may overlap."""
    start, stop = segments_of(rings)
    order = np.argsort(points[:, 1])
    first, after = (np.searchsorted(points[order, 1], end(start, stop)[:, 1]) for end in (np.minimum, np.maximum))
    edge, place = ranges(after - first)
    point, step = order[first[edge] + place], (stop - start)[edge]
    x = start[edge, 0] + (points[point, 1] - start[edge, 1]) * step[:, 0] / step[:, 1]
    return np.bincount(point, np.sign(step[:, 1]) * (x < points[point, 0]), len(points)) != 0


class Edges:
    """Each edge lies within one cell. `line` says which of the lines it is from."""

    def __init__(self, lines: Sequence[FloatArray], shape: tuple[int, ...]) -> None:
        start, stop = segments_of(lines)
        line = np.repeat(np.arange(len(lines)), np.array([len(one) - 1 for one in lines], np.int64))
        self._shape = shape[0] + 2 * _MARGIN, shape[1] + 2 * _MARGIN
        cuts = cut_segments(start + _MARGIN, stop + _MARGIN, self._shape)
        near_grid = ((cuts.middle >= 0) & (cuts.middle < self._shape[::-1])).all(axis=1)
        keep = np.flatnonzero(near_grid & (start != stop).any(axis=1)[cuts.segment])
        bins = cuts.middle[keep].astype(np.int64) @ (1, self._shape[1])
        keep, self._bins = keep[np.argsort(bins)], np.sort(bins)
        segment = cuts.segment[keep]
        self.line, self.direction = line[segment], (stop - start)[segment]
        self.start, self.stop = (
            start[segment] * (1 - share[keep, None]) + stop[segment] * share[keep, None]
            for share in (cuts.begin, cuts.end)
        )
        self._low, self._high = np.minimum(self.start, self.stop), np.maximum(self.start, self.stop)

    def _runs(self, low: FloatArray, high: FloatArray) -> tuple[IntArray, IntArray, IntArray]:
        """For each row of cells that each box meets: the box, the first of the edges there, and their number."""
        first, last = (
            np.floor(np.clip(corner + _MARGIN, 0, np.subtract(self._shape[::-1], 1))).astype(np.int64)
            for corner in (low, high)
        )
        box, row = ranges(last[:, 1] - first[:, 1] + 1)
        west = (first[box, 1] + row) * self._shape[1]
        begin = np.searchsorted(self._bins, west + first[box, 0])
        return box, begin, np.searchsorted(self._bins, west + last[box, 0], "right") - begin

    def _pairs(self, low: FloatArray, high: FloatArray) -> Iterator[tuple[IntArray, IntArray]]:
        """In batches, pairs of a box and an edge whose own box meets it."""
        low, high = low - 1e-9, high + 1e-9
        box, begin, count = self._runs(low, high)
        for runs in np.split(np.arange(len(box)), np.flatnonzero(np.diff(np.cumsum(count) // _MOST_PAIRS)) + 1):
            run, place = ranges(count[runs])
            own, edge = box[runs][run], begin[runs][run] + place
            for axis in (1, 0):
                meets = (self._low[edge, axis] <= high[own, axis]) & (self._high[edge, axis] >= low[own, axis])
                own, edge = own[meets], edge[meets]
            yield own, edge

    def near(self, points: FloatArray, reach: int = 1) -> tuple[IntArray, IntArray]:
        """Pairs of a point and an edge that is in its cell, or up to `reach` cells from it."""
        point, begin, count = self._runs(points - reach, points + reach)
        run, place = ranges(count)
        return point[run], begin[run] + place

    def any_near(self, points: FloatArray, reach: int) -> BoolArray:
        point, _, count = self._runs(points - reach, points + reach)
        return np.bincount(point, count, len(points)) > 0

    def touching(self, points: FloatArray, tolerance: FloatArray | float) -> tuple[IntArray, IntArray]:
        """Pairs of a point and an edge that it lies on. Each point may have its own tolerance along each axis."""
        found, reach = [], np.broadcast_to(tolerance, points.shape)
        for point, edge in self._pairs(points - tolerance, points + tolerance):
            step, offset = ((end - self.start[edge]) / reach[point] for end in (self.stop[edge], points[point]))
            share = np.clip(divide((step * offset).sum(axis=1), (step * step).sum(axis=1)), 0, 1)
            close = np.hypot(*(offset - share[:, None] * step).T) <= 1
            found.append((point[close], edge[close]))
        point, edge = map(np.concatenate, zip(*found))
        return point, edge

    def crossed(self, start: FloatArray, stop: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
        """For each crossing by a short segment: the segment, the edge, and the fraction of the segment there."""
        found = []
        for segment, edge in self._pairs(np.minimum(start, stop), np.maximum(start, stop)):
            step, first, last = (end - start[segment] for end in (stop[segment], self.start[edge], self.stop[edge]))
            fraction = divide(abs(cross(first, last)), abs(cross(step, last - first)))
            ahead = cross(first, last) * cross(step, last - first) > 0
            met = ((cross(step, first) > 0) != (cross(step, last) > 0)) & ahead & (fraction <= 1)
            found.append((segment[met], edge[met], fraction[met]))
        segment, edge, fraction = map(np.concatenate, zip(*found))
        return segment, edge, fraction


def trapezoids(
    corner: FloatArray, polygon: tuple[FloatArray, FloatArray], others: tuple[FloatArray, FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """The middles and areas of the bits into which other segments cut a polygon's part of the cell at `corner`."""
    start, stop = (np.concatenate([own, other]) - corner for own, other in zip(polygon, others))
    low, high = np.minimum(start, stop), np.maximum(start, stop)
    beside = (high[:, 1] > 0) & (low[:, 1] < 1) & (low[:, 0] <= 1)
    own = (np.arange(len(start)) < len(polygon[0]))[beside]
    within = beside & (high[:, 0] >= 0)
    origin = np.concatenate([start[within], [(0, 0), (1, 0)]])
    step = np.concatenate([(stop - start)[within], [(0, 1), (0, 1)]])
    with np.errstate(divide="ignore", invalid="ignore"):
        share = cross(origin[None] - origin[:, None], step[None]) / cross(step[:, None], step[None])
        meetings = (origin[:, 1, None] + share * step[:, 1, None])[
            (abs(share - 0.5) <= 0.5) & (abs(share.T - 0.5) <= 0.5)
        ]
        levels = np.unique(np.clip(np.concatenate([[0, 1], meetings, start[within, 1], stop[within, 1]]), 0, 1))
        y, start, stop = (levels[:-1, None] + levels[1:, None]) / 2, start[beside], stop[beside]
        met = (start[:, 1] > y) != (stop[:, 1] > y)
        x = np.where(met, start[:, 0] + (y - start[:, 1]) * (stop - start)[:, 0] / (stop - start)[:, 1], 1.0)
    order = np.argsort(x, axis=1)
    turns = np.take_along_axis(met * own * np.sign((stop - start)[:, 1]), order, axis=1)
    x = np.concatenate([np.clip(np.take_along_axis(x, order, axis=1), 0, 1), np.ones_like(y)], axis=1)
    area = np.diff(x, axis=1) * np.diff(levels)[:, None] * (np.cumsum(turns, axis=1) != 0)
    level, place = np.nonzero(area > 1e-12)
    return corner + np.stack([(x[level, place] + x[level, place + 1]) / 2, y[level, 0]], axis=1), area[level, place]
