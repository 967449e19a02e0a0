r"""Paints the ground that a ring of particles sweeps as it is tracked back from a well.

The strip between two neighbouring paths is painted only where they run close together. Where they part, a
path is added between them, so the outline follows dividing streamlines and can be concave or holed.

           .---+---+---+---+  path a       Two paths are laced together with triangles.
    well  o  \ | \ | \ | \ |               A triangle is painted if its rungs, from
           '---+---+---+---+  path b       path to path, are no longer than the raster's gap.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import FloatArray, IntArray
from ..tracking._pollock import FATE, OVERFLOW, PARTICLE, VERTEX, Field, TrackingOptions, advance

_DEEPEST = 30
_DEEPEST_WITHIN = 8  # halvings of a ring, between two paths that lie wholly in what is painted

# A ring is where particles start: the sides of the well's own fine cell, at one depth in one layer. It is an array of
# that layer and depth, the cell's edges in fractional rows and columns, and the inflow through each side.
_LAYER, RING_DEPTH, _NORTH, _SOUTH, _WEST, _EAST, _FROM_NORTH, _FROM_SOUTH, _FROM_WEST, _FROM_EAST = range(10)
PATHS_TOO_LONG = -1
_SHORTEST_RUNGS, _EQUAL_LENGTHS = range(2)
_Point = tuple[float, float]


class Raster(NamedTuple):
    """Square pixels, placed on the field's plane."""

    mask: IntArray
    traces: IntArray  # the pixels that paths pass through
    west: float
    north: float
    pixel: float
    gap: float  # the widest strip that is painted, in pixels
    most_paths: int  # that are added within one sector of a ring


class Release(NamedTuple):
    """Particles leave a ring at the model time `start`, and are tracked back for `limit` days.

    At first one starts between each two of the ring's `sectors`.
    """

    ring: FloatArray
    start: float
    limit: float
    sectors: int


@kernel
def on_ring(ring: FloatArray, turn: float, particle: FloatArray) -> None:
    """Places a particle where the share `turn` of the inflow has entered, clockwise from the north-west corner."""
    left, side = turn * (ring[_FROM_NORTH] + ring[_FROM_SOUTH] + ring[_FROM_WEST] + ring[_FROM_EAST]), _FROM_NORTH
    # What rounding leaves over stays with the last side.
    for face in (_FROM_EAST, _FROM_SOUTH, _FROM_WEST):
        if ring[face] > 0.0:
            if ring[side] > 0.0 and left <= ring[side]:
                break
            left, side = left - ring[side], face
    along = min(max(left / ring[side], 1e-9), 1.0 - 1e-9)
    if side == _FROM_NORTH:
        y, x = 1e-6, along
    elif side == _FROM_EAST:
        y, x = along, 1 - 1e-6
    elif side == _FROM_SOUTH:
        y, x = 1 - 1e-6, 1 - along
    else:
        y, x = 1 - along, 1e-6
    particle[0], particle[1] = ring[_LAYER], ring[RING_DEPTH]
    particle[2] = ring[_NORTH] + y * (ring[_SOUTH] - ring[_NORTH])
    particle[3] = ring[_WEST] + x * (ring[_EAST] - ring[_WEST])


@kernel
def on_rings(rings: FloatArray, turns: FloatArray, places: FloatArray) -> None:
    for number in range(len(rings)):
        on_ring(rings[number], turns[number], places[number])


@kernel
def _paint_triangle(mask: IntArray, a: _Point, b: _Point, c: _Point) -> None:
    """Paints the pixels whose centres it covers."""
    a, b = (a, b) if a[1] <= b[1] else (b, a)
    b, c = (b, c) if b[1] <= c[1] else (c, b)
    a, b = (a, b) if a[1] <= b[1] else (b, a)
    (ax, ay), (bx, by), (cx, cy) = a, b, c
    long = (cx - ax) / max(cy - ay, 1e-12)
    upper, lower = (bx - ax) / max(by - ay, 1e-12), (cx - bx) / max(cy - by, 1e-12)
    for row in range(max(math.ceil(ay - 0.5), 0), min(math.floor(cy + 0.5), len(mask))):
        y = row + 0.5
        one, other = ax + (y - ay) * long, bx + (y - by) * (upper if y < by else lower)
        # Truncation is the quicker way to round, and the same from 0 up.
        first, stop = max(int(min(one, other) + (0.5 - 1e-9)), 0), min(int(max(one, other) + 0.5), mask.shape[1])
        for column in range(first, stop):
            mask[np.uint64(row), np.uint64(column)] = 1


@kernel
def _next_step(path: FloatArray, at: int) -> float:
    if at + 1 == len(path):
        return math.inf
    return math.sqrt((path[at + 1, 0] - path[at, 0]) ** 2 + (path[at + 1, 1] - path[at, 1]) ** 2)


@kernel
def _lace_by(rule: int, mask: IntArray, a: FloatArray, b: FloatArray, gap: float, paint: bool) -> bool:
    p = q = 0
    close, lead = True, 0.0
    while p + 1 < len(a) or q + 1 < len(b):
        via_a = (a[p + 1, 0] - b[q, 0]) ** 2 + (a[p + 1, 1] - b[q, 1]) ** 2 if p + 1 < len(a) else math.inf
        via_b = (a[p, 0] - b[q + 1, 0]) ** 2 + (a[p, 1] - b[q + 1, 1]) ** 2 if q + 1 < len(b) else math.inf
        along_a = via_a < via_b
        if rule == _EQUAL_LENGTHS:
            step_a, step_b = _next_step(a, p), _next_step(b, q)
            along_a = lead + step_a < step_b
            lead += step_a if along_a else -step_b
        x, y = (a[p + 1, 0], a[p + 1, 1]) if along_a else (b[q + 1, 0], b[q + 1, 1])
        if (via_a if along_a else via_b) > gap * gap:
            if not paint:
                return False
            close = False
        elif paint and (a[p, 0] - b[q, 0]) ** 2 + (a[p, 1] - b[q, 1]) ** 2 <= gap * gap:
            _paint_triangle(mask, (a[p, 0], a[p, 1]), (b[q, 0], b[q, 1]), (x, y))
        p, q = (p + 1, q) if along_a else (p, q + 1)
    return close


@kernel
def _lace(mask: IntArray, a: FloatArray, b: FloatArray, gap: float, paint: bool) -> bool:
    """Joins two paths with rungs. Returns whether all of those are short.

    The shortest rungs lose their way where paths turn back over their own ground, in another layer or season.
    """
    for rule in (_SHORTEST_RUNGS, _EQUAL_LENGTHS):  # noqa: SIM110
        if _lace_by(rule, mask, a, b, gap, paint):
            return True
    return False


@kernel
def _paint_path(mask: IntArray, path: FloatArray) -> None:
    for vertex in range(1, len(path)):
        across, down = path[vertex - 1, 0] - path[vertex, 0], path[vertex - 1, 1] - path[vertex, 1]
        parts = int(max(abs(across), abs(down))) + 1
        across, down = across / parts, down / parts
        for part in range(parts):
            x, y = path[vertex, 0] + part * across, path[vertex, 1] + part * down
            if 0 <= y < len(mask) and 0 <= x < mask.shape[1]:
                mask[np.uint64(y), np.uint64(x)] = 1


@kernel
def paint_paths(mask: IntArray, vertices: FloatArray, counts: IntArray) -> None:
    """`counts` vertices each, in pixels."""
    first = 0
    for count in counts:
        _paint_path(mask, vertices[first : first + count])
        first += count


@kernel
def _is_covered(mask: IntArray, path: FloatArray) -> bool:
    for vertex in range(len(path) - 1, -1, -1):
        x, y = path[vertex, 0], path[vertex, 1]
        if not (0 <= y < len(mask) and 0 <= x < mask.shape[1] and mask[np.uint64(y), np.uint64(x)]):
            return False
    return True


@kernel
def sweep(
    field: Field, options: TrackingOptions, release: Release, raster: Raster, paths: FloatArray, box: FloatArray
) -> tuple[int, int]:
    """Returns how many sectors of the ring ran out of paths, or `PATHS_TOO_LONG`; and how many vertices were tracked.

    `paths` is working space. `box` is the least and the greatest x and y in pixels, and grows to hold what was swept.
    """
    ring, start, limit, sectors = release
    mask, traces, west, north, pixel, gap, most_paths = raster
    xs, ys = field.plane
    particle = np.zeros(PARTICLE)
    no_origins = np.zeros((2, 0))
    # Slot 0 holds the left path, and the slots above it a stack of paths to its right.
    turns, counts = np.zeros(len(paths)), np.zeros(len(paths), np.int64)
    is_new = np.zeros(len(paths), np.bool_)
    unfinished, top, sector, budget, work = 0, -1, -1, 0, 0
    while True:
        turn = -1.0
        if top < 1:
            sector += 1
            if sector > sectors:
                return unfinished, work
            turn, budget = sector / sectors, most_paths
        elif turns[top] - turns[0] > 2.0 ** -(_DEEPEST if is_new[0] or is_new[top] else _DEEPEST_WITHIN) and not _lace(
            mask, paths[0, : counts[0]], paths[top, : counts[top]], gap, paint=False
        ):
            budget -= 1
            unfinished += budget == 0
            if budget > 0:
                turn = 0.5 * (turns[0] + turns[top])
        if turn < 0.0:
            _lace(mask, paths[0, : counts[0]], paths[top, : counts[top]], gap, paint=True)
            turns[0], counts[0], is_new[0] = turns[top], counts[top], is_new[top]
            for vertex in range(counts[top]):
                paths[0, vertex, 0], paths[0, vertex, 1] = paths[top, vertex, 0], paths[top, vertex, 1]
            top -= 1
            continue
        top += 1
        on_ring(ring, turn, particle)
        path = paths[top]
        turns[top] = turn
        counts[top] = advance(field, options, particle, start, limit, path, no_origins)
        work += counts[top]
        if particle[FATE] == OVERFLOW:
            return PATHS_TOO_LONG, work
        for vertex in range(counts[top]):
            column, row = path[vertex, 0], path[vertex, 1]
            j, i = min(int(column), len(xs) - 2), min(int(row), len(ys) - 2)
            x = (xs[j] + (column - j) * (xs[j + 1] - xs[j]) - west) / pixel
            y = (ys[i] + (row - i) * (ys[i + 1] - ys[i]) - north) / pixel
            path[vertex, 0], path[vertex, 1] = x, y
            box[0], box[1], box[2], box[3] = min(box[0], x), min(box[1], y), max(box[2], x), max(box[3], y)
        is_new[top] = not _is_covered(mask, path[: counts[top]])
        if is_new[top]:
            _paint_path(traces, path[: counts[top]])


def path_stack(vertices: int) -> FloatArray:
    return np.empty((_DEEPEST + 2, vertices, VERTEX))
