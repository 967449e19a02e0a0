"""Paints the ground that a ring of particles sweeps as it is tracked back from a well.

The strip between two neighbouring paths is painted only where they run close together. Where they part, a
path is added between them, so the outline follows dividing streamlines and can be concave or holed.
Canvas coordinates are (column, row times the aspect), less an origin, over the pixel's size.
"""

from __future__ import annotations

import math

import numpy as np

from .._compile import kernel
from ..arrays import Array
from ..tracking._pollock import FATE, OVERFLOW, PARTICLE, VERTEX, Field, TrackingOptions, advance

GAP = 8.0
"""The widest strip that is painted, in pixels."""
_SECTORS, _DEEPEST, _PATHS_PER_SECTOR = 48, 30, 3000


@kernel
def on_ring(ring: Array, turn: float, particle: Array) -> None:
    """`ring` is the layer, the depth, the well cell's north, south, west and east, and the inflow through each."""
    left, side = turn * (ring[6] + ring[7] + ring[8] + ring[9]), 6
    for face in (6, 9, 7, 8):
        if ring[face] > 0.0:
            side = face
            if left <= ring[face]:
                break
            left -= ring[face]
    along = min(max(left / ring[side], 1e-9), 1.0 - 1e-9)
    if side == 6:
        y, x = 1e-6, along
    elif side == 9:
        y, x = along, 1 - 1e-6
    elif side == 7:
        y, x = 1 - 1e-6, 1 - along
    else:
        y, x = 1 - along, 1e-6
    particle[0], particle[1] = ring[0], ring[1]
    particle[2] = ring[2] + y * (ring[3] - ring[2])
    particle[3] = ring[4] + x * (ring[5] - ring[4])


@kernel
def _triangle(canvas: Array, ax: float, ay: float, bx: float, by: float, cx: float, cy: float) -> None:
    for row in range(max(math.ceil(min(ay, by, cy) - 0.5), 0), min(math.floor(max(ay, by, cy) + 0.5), len(canvas))):
        y, low, high = row + 0.5, math.inf, -math.inf
        for x0, y0, x1, y1 in ((ax, ay, bx, by), (bx, by, cx, cy), (cx, cy, ax, ay)):
            if (y0 <= y) != (y1 <= y):
                x = x0 + (y - y0) * (x1 - x0) / (y1 - y0)
                low, high = min(low, x), max(high, x)
        if low <= high:
            first = max(math.ceil(low - 0.5 - 1e-9), 0)
            stop = min(math.floor(high + 0.5 + 1e-9), canvas.shape[1])
            for column in range(first, stop):
                canvas[row, column] = 1


@kernel
def _zip(canvas: Array, a: Array, b: Array, paint: bool) -> bool:
    """Laces two paths together by their shortest rungs. Returns whether all of those are short."""
    p = q = 0
    close = True
    while p + 1 < len(a) or q + 1 < len(b):
        via_a = (a[p + 1, 0] - b[q, 0]) ** 2 + (a[p + 1, 1] - b[q, 1]) ** 2 if p + 1 < len(a) else math.inf
        via_b = (a[p, 0] - b[q + 1, 0]) ** 2 + (a[p, 1] - b[q + 1, 1]) ** 2 if q + 1 < len(b) else math.inf
        x, y = (a[p + 1, 0], a[p + 1, 1]) if via_a < via_b else (b[q + 1, 0], b[q + 1, 1])
        if min(via_a, via_b) > GAP * GAP:
            if not paint:
                return False
            close = False
        elif paint and (a[p, 0] - b[q, 0]) ** 2 + (a[p, 1] - b[q, 1]) ** 2 <= GAP * GAP:
            _triangle(canvas, a[p, 0], a[p, 1], b[q, 0], b[q, 1], x, y)
        p, q = (p + 1, q) if via_a < via_b else (p, q + 1)
    return close


@kernel
def _trace(canvas: Array, path: Array) -> None:
    for vertex in range(1, len(path)):
        for part in range(8):
            x = path[vertex, 0] + part / 8 * (path[vertex - 1, 0] - path[vertex, 0])
            y = path[vertex, 1] + part / 8 * (path[vertex - 1, 1] - path[vertex, 1])
            if 0 <= y < len(canvas) and 0 <= x < canvas.shape[1]:
                canvas[int(y), int(x)] = 1


@kernel
def sweep(
    field: Field, options: TrackingOptions, ring: Array, start: float, limit: float, frame: tuple, canvas: Array,
    thin: bool, paths: Array, box: Array,
) -> int:  # fmt: skip
    """Returns how many sectors ran out of paths, or -1 if `paths` is too short. `box` grows to hold all that was swept.

    `frame` is the canvas's origin and the pixel's size. A `thin` zone has its paths painted too.
    """
    west, north, pixel = frame
    aspect = field.aspect
    particle = np.zeros(PARTICLE)
    no_origins = np.zeros((2, 0))
    # Slot 0 holds the left path, and the slots above it a stack of paths to its right.
    turns, counts = np.zeros(len(paths)), np.zeros(len(paths), np.int64)
    unfinished, top, sector, budget = 0, -1, -1, 0
    while True:
        turn = -1.0
        if top < 1:
            sector += 1
            if sector > _SECTORS:
                return unfinished
            turn, budget = sector / _SECTORS, _PATHS_PER_SECTOR
        elif turns[top] - turns[0] > 2.0**-_DEEPEST and not _zip(
            canvas, paths[0, : counts[0]], paths[top, : counts[top]], False
        ):
            budget -= 1
            unfinished += budget == 0
            if budget > 0:
                turn = 0.5 * (turns[0] + turns[top])
        if turn < 0.0:
            _zip(canvas, paths[0, : counts[0]], paths[top, : counts[top]], True)
            turns[0], counts[0] = turns[top], counts[top]
            for vertex in range(counts[top]):
                paths[0, vertex, 0], paths[0, vertex, 1] = paths[top, vertex, 0], paths[top, vertex, 1]
            top -= 1
            continue
        top += 1
        on_ring(ring, turn, particle)
        path = paths[top]
        turns[top] = turn
        counts[top] = advance(field, options, particle, start, limit, path, no_origins)
        if particle[FATE] == OVERFLOW:
            return -1
        # Every path begins at the well itself, which fills the well's own cell.
        path[0, 0], path[0, 1] = 0.5 * (ring[4] + ring[5]), 0.5 * (ring[2] + ring[3])
        for vertex in range(counts[top]):
            x, y = (path[vertex, 0] - west) / pixel, (path[vertex, 1] * aspect - north) / pixel
            path[vertex, 0], path[vertex, 1] = x, y
            box[0], box[1], box[2], box[3] = min(box[0], x), min(box[1], y), max(box[2], x), max(box[3], y)
        if thin:
            _trace(canvas, path[: counts[top]])


def path_stack(vertices: int) -> Array:
    return np.empty((_DEEPEST + 2, vertices, VERTEX))
