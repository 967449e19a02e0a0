"""Cuts the streams' lines where they meet each other and the lakes. All is in metres, and no grid is needed."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import BoolArray, FloatArray, IntArray, divide
from ...model.shapes import chainage
from .._edges import Edges, inside_rings, segments_of

JOINED = 0.02  # m: places this close are one
_DETOUR = 3  # snapping distances: what is no farther along the lines is joined already
_BINS = 64  # each way, in which a shore's edges are looked up

Shore = list[FloatArray]
"""A lake's rings of (x, y)."""


class Line(NamedTuple):
    """A part of the feature in `row`. Its z is the top of the bed. One that `takes` has a share or a diversion."""

    row: int
    vertices: FloatArray
    snap: float
    takes: bool


class Stretch(NamedTuple):
    """From one junction to the next. The lakes are the first junctions."""

    row: int
    vertices: FloatArray
    length: float
    start: int
    end: int

    def reversed(self) -> Stretch:
        return Stretch(self.row, self.vertices[::-1], self.length, self.end, self.start)


class Gap(NamedTuple):
    row: int
    width: float
    place: FloatArray


class _Near(NamedTuple):
    point: IntArray
    segment: IntArray
    share: FloatArray
    gap: FloatArray


def _near(points: FloatArray, start: FloatArray, stop: FloatArray, reach: FloatArray) -> _Near:
    """The pairs of a point and a segment that is within the point's `reach`."""
    from scipy.spatial import cKDTree

    step = stop - start
    found = cKDTree(points).query_ball_point(start + step / 2, np.hypot(*step.T) / 2 + reach.max())
    segment = np.repeat(np.arange(len(start)), [len(some) for some in found])
    point = np.array([one for some in found for one in some], np.int64)
    offset, step = points[point] - start[segment], step[segment]
    share = np.clip(divide((offset * step).sum(axis=1), (step * step).sum(axis=1)), 0, 1)
    gap = np.hypot(*(offset - share[:, None] * step).T)
    return _Near(*(one[gap <= reach[point]] for one in (point, segment, share, gap)))


def part_between(vertices: FloatArray, along: FloatArray, first: float, last: float) -> FloatArray:
    """`along` is the distance to each vertex."""
    ends = np.array([np.interp((first, last), along, axis) for axis in vertices.T]).T
    inner = vertices[np.searchsorted(along, first, "right") : np.searchsorted(along, last)]
    return np.concatenate([ends[:1], inner, ends[1:]])


class Junctions:
    """The lines are laid end to end, a metre apart, so that one distance finds any place. Line n has the ends 2n and
    2n + 1. `closed` are the gaps that were joined, and `open` those at a line's start that were not."""

    def __init__(self, lines: Sequence[Line], shores: Sequence[Shore]) -> None:
        self._lines, self._shores = lines, shores
        self._own = [chainage(line.vertices) for line in lines]
        self._shifts = np.cumsum([0.0, *(along[-1] + 1 for along in self._own)])
        self._along = np.concatenate([along + shift for along, shift in zip(self._own, self._shifts)])
        self._points = np.concatenate([line.vertices[:, :2] for line in lines])
        last = np.cumsum([len(along) for along in self._own]) - 1
        self._first = np.delete(np.arange(len(self._points)), last)  # vertex of each segment
        end = np.column_stack([np.append(0, last[:-1] + 1), last]).ravel()
        self._ends, self._end_points = self._along[end], self._points[end]
        self._joins: dict[int, list[tuple[float, float]]] = defaultdict(list)  # by line: a place, and that joined to it
        self._on_lakes: list[tuple[float, int]] = []
        self._mates: dict[int, list[int]] = defaultdict(list)  # by end: the like ends in the same place
        self.closed: list[Gap] = []
        self.open: list[Gap] = []
        self._join_ends()

    def _line_at(self, distance: float) -> int:
        return int(self._shifts.searchsorted(distance + 0.5)) - 1

    def _join(self, one: float, other: float) -> None:
        self._joins[self._line_at(one)].append((one, other))
        self._joins[self._line_at(other)].append((other, one))

    def _join_ends(self) -> None:
        reach = np.repeat([max(line.snap, JOINED) for line in self._lines], 2)
        near = _near(self._end_points, self._points[self._first], self._points[self._first + 1], reach)
        vertex = self._first[near.segment]
        feet = self._along[vertex] + near.share * (self._along[vertex + 1] - self._along[vertex])
        own = (self._shifts.searchsorted(feet + 0.5) - 1 == near.point // 2) & (
            abs(feet - self._ends[near.point]) <= _DETOUR * np.maximum(near.gap, JOINED)
        )
        touches = ~own & (near.gap <= JOINED)
        for end, foot in zip(near.point[touches].tolist(), feet[touches].tolist()):
            self._join(self._ends[end], foot)
        lake, to_lake = self._nearest_lakes(reach)
        self._on_lakes += [(self._ends[end], lake[end]) for end in np.flatnonzero(to_lake <= JOINED)]
        # Lines that only end together, or only start together, may still have a gap to bridge.
        other = _nearest(self._ends, feet)
        is_mouth = np.array([self._is_mouth(end) for end in range(len(reach))])
        together = touches & (abs(self._ends[other] - feet) <= JOINED) & (is_mouth[other] == is_mouth[near.point])
        for end, mate in zip(near.point[together].tolist(), other[together].tolist()):
            self._mates[end].append(mate)
        loose = (np.bincount(near.point[touches & ~together], minlength=len(reach)) == 0) & (to_lake > JOINED)
        options = [(to_lake[end], end, np.nan) for end in np.flatnonzero(loose & (lake >= 0)).tolist()]
        apart = ~own & ~touches & loose[near.point]
        options += zip(near.gap[apart].tolist(), near.point[apart].tolist(), feet[apart].tolist())
        self._close_gaps(options, loose, lake)

    def _close_gaps(self, options: list[tuple[float, int, float]], loose: BoolArray, lake: IntArray) -> None:
        """Each option is a gap, an end, and the place that this would join, which is NaN for its `lake`."""
        tips = self._ends[loose]
        left_open: dict[int, Gap] = {}
        for gap, end, foot in sorted(options, key=lambda one: (not self._is_mouth(one[1]), one[0])):
            line, at = self._lines[end // 2], self._ends[end]
            if not loose[end]:
                continue
            if not np.isnan(foot) and (self._is_within(at, foot, _DETOUR * line.snap) or self._flows_to(foot, end)):
                continue
            if np.isnan(foot):
                self._on_lakes.append((at, lake[end]))
            elif self._is_mouth(end) or line.takes or abs(tips - foot).min() <= JOINED:
                self._join(at, foot)
            else:  # A ditch that starts beside a river must not take half of its water.
                left_open.setdefault(end, Gap(line.row, gap, self._end_points[end]))
                continue
            loose[[end, *self._mates[end]]] = False
            self.closed.append(Gap(line.row, gap, self._end_points[end]))
        self.open = [gap for end, gap in left_open.items() if loose[end]]

    def _is_mouth(self, end: int) -> bool:
        first, last = self._lines[end // 2].vertices[[0, -1], 2]
        return bool(first < last) != bool(end % 2)

    def _is_within(self, start: float, goal: float, farthest: float) -> bool:
        """Along the lines, as they have been joined so far."""
        waiting, seen = [(0.0, start)], set()
        while waiting and waiting[0][0] <= farthest:
            covered, at = heapq.heappop(waiting)
            if at in seen:
                continue
            seen.add(at)
            if (line := self._line_at(at)) == self._line_at(goal) and covered + abs(goal - at) <= farthest:
                return True
            for here, there in self._joins[line]:
                heapq.heappush(waiting, (covered + abs(here - at), there))
        return False

    def _flows_to(self, start: float, end: int) -> bool:
        """Going by each line's own fall. A mouth that bends back beside its own stream must not close a loop."""
        floor, waiting, seen = self._lines[end // 2].vertices[-(end % 2), 2], [start], {start}
        while waiting and self._is_mouth(end):
            line = self._line_at(at := waiting.pop())
            sign = 1 if self._is_mouth(2 * line + 1) else -1
            if line == end // 2:
                return True
            if not self._lines[line].vertices[:, 2].max() < floor:
                onward = {there for here, there in self._joins[line] if sign * (here - at) >= -JOINED} - seen
                seen |= onward
                waiting += onward
        return False

    def _nearest_lakes(self, reach: FloatArray) -> tuple[IntArray, FloatArray]:
        """For each end, the lake within its reach or -1, and how far that is."""
        lake, gap = np.full(len(reach), -1), np.full(len(reach), np.inf)
        for number, shore in enumerate(self._shores):
            own, near = np.full(len(reach), np.inf), _near(self._end_points, *segments_of(shore), reach)
            np.minimum.at(own, near.point, near.gap)
            own[inside_rings(self._end_points, shore)] = 0.0
            lake[own < gap], gap = number, np.minimum(own, gap)
        return lake, gap

    def _shore_crossings(self) -> FloatArray:
        start, stop, found = self._points[self._first], self._points[self._first + 1], [np.zeros(0)]
        least, most = np.minimum(start, stop), np.maximum(start, stop)
        for shore in self._shores:
            low, high = np.concatenate(shore).min(axis=0), np.concatenate(shore).max(axis=0)
            near = np.flatnonzero((least <= high).all(axis=1) & (most >= low).all(axis=1))
            if len(near):
                size = (high - low).max() / _BINS
                edges = Edges([(ring - low) / size for ring in shore], (_BINS, _BINS))
                segment, _, share = edges.crossed((start[near] - low) / size, (stop[near] - low) / size)
                vertex = self._first[near[segment]]
                found.append(self._along[vertex] + share * (self._along[vertex + 1] - self._along[vertex]))
        return np.concatenate(found)

    def _cuts(self, joins: FloatArray) -> FloatArray:
        inner = np.sort(np.concatenate([joins.ravel(), self._shore_crossings()]))
        inner = inner[
            (np.diff(inner, prepend=-1.0) > JOINED) & (abs(self._ends[_nearest(self._ends, inner)] - inner) > JOINED)
        ]
        return np.sort(np.concatenate([self._ends, inner]))

    def stretches(self) -> tuple[list[Stretch], list[Stretch]]:
        """Those on land, and those in lakes. Each line's come together, as it was drawn."""
        joins = np.array([pair for own in self._joins.values() for pair in own]).reshape(-1, 2)
        cuts, lakes = self._cuts(joins), len(self._shores)
        line = self._shifts.searchsorted(cuts + 0.5) - 1
        first = np.flatnonzero(line[:-1] == line[1:])
        middles = np.column_stack(
            [np.interp((cuts[first] + cuts[first + 1]) / 2, self._along, x) for x in self._points.T]
        )
        under = np.full(len(first), -1)
        for number, shore in enumerate(self._shores):
            under[inside_rings(middles, shore)] = number
        place = _places(len(cuts), _nearest(cuts, joins))
        junction, wet = lakes + np.arange(len(cuts)), under >= 0
        for at, lake in self._on_lakes:
            junction[place[_nearest(cuts, np.array(at))]] = lake
        junction[place[first[wet]]] = junction[place[first[wet] + 1]] = under[wet]
        junction = junction[place]
        on_land, in_lakes = [], []
        for cut, lake in zip(first.tolist(), under.tolist()):
            own, (begin, end) = self._lines[line[cut]], cuts[cut : cut + 2] - self._shifts[line[cut]]
            vertices = part_between(own.vertices, self._own[line[cut]], begin, end)
            stretch = Stretch(own.row, vertices, float(end - begin), int(junction[cut]), int(junction[cut + 1]))
            if lake < 0:
                on_land.append(stretch)
                continue
            in_lakes.append(stretch)
            # Where a line passes straight from one lake into another, a stretch of no length links the two.
            for link in (stretch._replace(end=lake), stretch._replace(start=lake)):
                if link.start != link.end:
                    on_land.append(link._replace(length=0.0))
        return on_land, in_lakes


def _nearest(marks: FloatArray, values: FloatArray) -> IntArray:
    """`marks` are sorted."""
    return np.asarray(np.searchsorted((marks[:-1] + marks[1:]) / 2, values))


def _places(count: int, pairs: IntArray) -> IntArray:
    """Gives all that the pairs join the same number."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(csr_matrix((np.ones(len(pairs)), tuple(pairs.T)), (count, count)), False)[1])
