"""Unions of polygons that cannot fail by rounding.

The vertices are moved to a fine lattice, so that every test of sides is exact in integers. Edges that cross are cut
by snap rounding (Hobby, 1999; Guibas and Marimont, 1998), which leaves a planar graph. Each face of that graph is in
or out by its winding number, and the union's outline is the edges with a face of each kind beside them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import AnyArray, BoolArray, FloatArray, IntArray, ranges, sum_by

_BITS = 29  # of a coordinate on the lattice, so that products of two fit in 64 bits

Rings = Sequence[FloatArray]
"""One polygon's closed rings, with its inside on their left."""


class _Edges(NamedTuple):
    """Directed, between lattice points, each of one polygon."""

    start: IntArray
    end: IntArray
    polygon: IntArray


def nested_unions(polygons: Sequence[Rings], ranks: Sequence[int], count: int) -> list[list[FloatArray]]:
    """For each rank below `count`, the rings of the union of all polygons up to that rank.

    Polygons with ranks from `count` to twice that form a second series of unions, which follows the first. Each of
    those is cut off at the one of the first series that has its place.

    The unions are cut from one graph, so each contains the one before it exactly. A vertex moves by less than four
    billionths of the extent of them all.
    """
    rings = [ring[:, :2] for polygon in polygons for ring in polygon]
    if not rings:
        return [[] for _ in range(2 * count)]
    origin, step = _lattice(np.concatenate(rings))
    points = [np.rint((ring - origin) / step).astype(np.int64) for ring in rings]
    owners = np.repeat(np.arange(len(polygons)), [sum(len(ring) - 1 for ring in polygon) for polygon in polygons])
    start, end = np.concatenate([ring[:-1] for ring in points]), np.concatenate([ring[1:] for ring in points])
    long = (start != end).any(axis=1)
    if not long.any():
        return [[] for _ in range(2 * count)]
    edges = _snap_rounded(_Edges(start[long], end[long], owners[long]))
    graph = _Graph(edges)
    first, second = _ranks_on_the_left(graph, edges, np.asarray(ranks), count)
    return [
        [origin + step * ring for ring in _polygons(graph, (left <= rank) & (left[graph.twin] > rank))]
        for left in (first, np.maximum(first, second))
        for rank in range(count)
    ]


def _lattice(vertices: FloatArray) -> tuple[FloatArray, float]:
    """The step is a power of two and the origin a multiple of it, so lattice points are exact on the map too."""
    low = vertices.min(axis=0)
    least = max(float((vertices - low).max()) * 2.0**-_BITS, float(abs(vertices).max()) * 2.0**-50, 1e-30)
    step = 2.0 ** math.ceil(math.log2(least))
    return np.floor(low / step) * step, step


def _cross(a: AnyArray, b: AnyArray) -> AnyArray:
    """Positive where `b` points to the left of `a`."""
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _key(points: IntArray) -> IntArray:
    """One number for each pair of numbers, in their order."""
    return points[:, 0] << 31 | points[:, 1]


def _from_key(keys: IntArray) -> IntArray:
    return np.stack(np.divmod(keys, 1 << 31), axis=1)


def _overlapping(low: IntArray, high: IntArray) -> tuple[IntArray, IntArray]:
    """Each pair of boxes that meet, once. They are sorted into bands of y, and swept along x within each."""
    cuts = np.unique(np.sort(low[:, 1])[:: 4 * math.isqrt(len(low))])
    first, last = (np.searchsorted(cuts, corner[:, 1], "right") for corner in (low, high))
    box, above = ranges(last - first + 1)
    band = first[box].astype(np.int64) + above
    order = np.lexsort((low[box, 0], band))
    box, band = box[order], band[order]
    reach = np.searchsorted(band << 31 | low[box, 0], band << 31 | high[box, 0], "right")
    entry, later = ranges(reach - np.arange(len(box)) - 1)
    one, other = box[entry], box[entry + later + 1]
    meet = (low[one, 1] <= high[other, 1]) & (low[other, 1] <= high[one, 1])
    meet &= band[entry] == np.maximum(first[one], first[other])
    return one[meet], other[meet]


def crossing_pairs(start: IntArray, end: IntArray) -> tuple[IntArray, IntArray]:
    """The pairs of segments that cross at a point inside both."""
    one, other = _overlapping(np.minimum(start, end), np.maximum(start, end))
    along = end - start

    def parts(line: IntArray, ends: IntArray) -> BoolArray:
        before, after = (np.sign(_cross(along[line], point[ends] - start[line])) for point in (start, end))
        return before * after < 0

    crossing = parts(one, other) & parts(other, one)
    return one[crossing], other[crossing]


def _snap_rounded(edges: _Edges) -> _Edges:
    """Leads each edge through every vertex and crossing whose unit square it meets. Then no two pieces cross."""
    start, end = edges.start, edges.end
    along = end - start
    one, other = crossing_pairs(start, end)
    # A crossing is rounded in Python's integers, as it needs 90 bits.
    above = _cross(start[other] - start[one], along[other]).astype(object)[:, None]
    below = _cross(along[one], along[other]).astype(object)[:, None]
    crossings = start[one] + ((2 * above * along[one].astype(object) + below) // (2 * below)).astype(np.int64)
    nodes = _from_key(np.unique(_key(np.concatenate([start, crossings]))))

    pairs = _overlapping(*(np.concatenate([corner(start, end), nodes]) for corner in (np.minimum, np.maximum)))
    edge, node = np.minimum(*pairs), np.maximum(*pairs) - len(start)
    mixed = (edge < len(start)) & (node >= 0)
    edge, at = edge[mixed], nodes[node[mixed]]
    aside, (dx, dy) = 2 * _cross(along[edge], at - start[edge]), along[edge].T
    # Of its corners a square has only the south-west one, as halves are rounded up.
    meets = (abs(aside) < abs(dx) + abs(dy)) | (aside == dx - dy)
    edge, at = edge[meets], at[meets]
    order = np.lexsort((abs(at - start[edge]).sum(axis=1), edge))
    edge, at = edge[order], at[order]
    piece = edge[:-1] == edge[1:]
    return _Edges(at[:-1][piece], at[1:][piece], edges.polygon[edge[1:][piece]])


class _Graph:
    """Every edge once in each direction, sorted by the node that it leaves and then anticlockwise round that."""

    def __init__(self, edges: _Edges) -> None:
        keys, number = np.unique(_key(np.concatenate([edges.start, edges.end])), return_inverse=True)
        self.nodes = _from_key(keys)
        ends = number.astype(np.int64).reshape(2, -1).T
        links = np.unique(_key(np.concatenate([ends, ends[:, ::-1]])))
        tail, head = _from_key(links).T
        dx, dy = (self.nodes[head] - self.nodes[tail]).T
        # The angle is ordered by dy / (|dx| + |dy|) in each half of the compass, divided out to 62 bits.
        length = abs(dx) + abs(dy)
        whole, rest = np.divmod(np.where(dx < 0, -dy, dy) << 31, length)
        order = np.lexsort(((rest << 31) // length, whole, dx < 0, tail))
        self.tail, self.head = tail[order], head[order]
        self.twin = np.argsort(order)[np.searchsorted(links, self.head << 31 | self.tail)]

    def circuits(self, chosen: BoolArray) -> list[list[int]]:
        """The chosen edges as walks that take the sharpest left turn at each node, and so go round one face each."""
        edges = np.flatnonzero(chosen)
        tails, heads = self.tail[edges], self.head[edges]
        clockwise = np.searchsorted(edges, self.twin[edges]) - 1
        first, stop = np.searchsorted(tails, heads), np.searchsorted(tails, heads, "right")
        return [edges[walk].tolist() for walk in cycles(np.where(clockwise < first, stop - 1, clockwise))]


def cycles(following: IntArray) -> list[list[int]]:
    """The cycles of a permutation."""
    after, found = following.tolist(), []
    for at in range(len(after)):
        cycle = []
        while after[at] >= 0:
            cycle.append(at)
            after[at], at = -1, after[at]
        if cycle:
            found.append(cycle)
    return found


def _winding(edges: _Edges, start: IntArray, end: IntArray) -> tuple[IntArray, IntArray]:
    """Which polygons wind anticlockwise round the place just left of the middle of each segment, as pairs of both.

    The edges are counted that a ray meets from there to the south. No segment may run north or south.
    """
    middle = start + end  # twice over, to stay whole
    order = np.argsort(middle[:, 0])
    west, east = np.sort([edges.start[:, 0], edges.end[:, 0]], axis=0)
    first, stop = (np.searchsorted(middle[order, 0], 2 * side) for side in (west, east))
    edge, later = ranges(stop - first)
    segment = order[first[edge] + later]
    along = (edges.end - edges.start)[edge]
    eastward = np.sign(along[:, 0])
    height = eastward * _cross(along, middle[segment] - 2 * edges.start[edge])
    met = (height > 0) | ((height == 0) & (end[segment, 0] > start[segment, 0]))
    pairs, pair = np.unique(segment[met].astype(np.int64) << 31 | edges.polygon[edge[met]], return_inverse=True)
    segment, polygon = _from_key(pairs[sum_by(pair, eastward[met]) > 0]).T
    return segment, polygon


def _ranks_on_the_left(graph: _Graph, edges: _Edges, ranks: IntArray, count: int) -> IntArray:
    """For both series and each of the graph's edges, the lowest rank of the polygons on the face to its left."""
    faces = graph.circuits(np.ones(len(graph.tail), bool))
    face = np.empty(len(graph.tail), np.int64)
    face[np.concatenate(faces)] = np.repeat(np.arange(len(faces)), [len(walk) for walk in faces])
    start, end = graph.nodes[graph.tail], graph.nodes[graph.head]
    slanting = np.flatnonzero(start[:, 0] != end[:, 0])
    probes = slanting[np.unique(face[slanting], return_index=True)[1]]
    probe, polygon = _winding(edges, start[probes], end[probes])
    lowest, (series, rank) = np.full((2, len(faces)), count), np.divmod(ranks[polygon], count)
    np.minimum.at(lowest, (series, face[probes[probe]]), rank)
    return lowest[:, face]


def _simple_loops(walk: list[int]) -> list[list[int]]:
    """Cuts a closed walk at the nodes that it passes twice, as a valid ring may not touch itself."""
    if len(set(walk)) == len(walk):
        return [walk]
    loops = []
    path: dict[int, None] = {}
    for node in walk:
        if node in path:
            loop = [path.popitem()[0]]
            while loop[-1] != node:
                loop.append(path.popitem()[0])
            loops.append(loop[::-1])
        path[node] = None
    return [*loops, list(path)]


def _polygons(graph: _Graph, outline: BoolArray) -> list[IntArray]:
    """The closed rings of these edges: each outer ring, from the largest, and then its holes."""
    loops = [loop for walk in graph.circuits(outline) for loop in _simple_loops(graph.tail[walk].tolist())]
    rings = [graph.nodes[[*loop, loop[0]]] for loop in loops]
    areas = [sum(_cross(ring[:-1], ring[1:]).tolist()) for ring in rings]
    by_size = sorted(range(len(rings)), key=lambda number: -areas[number])
    shells = [rings[number] for number in by_size if areas[number] > 0]
    holes = [rings[number] for number in reversed(by_size) if areas[number] < 0]
    owner = np.zeros(len(holes), np.int64)
    if holes and len(shells) > 1:
        edges = _Edges(
            np.concatenate([ring[:-1] for ring in shells]),
            np.concatenate([ring[1:] for ring in shells]),
            np.repeat(np.arange(len(shells)), [len(ring) - 1 for ring in shells]),
        )
        probes = np.array([ring[np.flatnonzero(np.diff(ring[:, 0]))[0] :][:2] for ring in holes])
        # A hole belongs to the smallest outer ring round it.
        np.maximum.at(owner, *_winding(edges, probes[:, 0], probes[:, 1]))
    return [
        ring
        for number, shell in enumerate(shells)
        for ring in (shell, *(holes[hole] for hole in np.flatnonzero(owner == number)))
    ]
