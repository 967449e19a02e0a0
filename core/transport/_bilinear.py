"""Moves the particles of `moc` in a velocity that is interpolated both ways (Konikow and Bredehoeft, 1978)."""

from __future__ import annotations

import math

import numpy as np

from .._compile import kernel
from ..arrays import FloatArray, IntArray
from ..tracking._pollock import SINK, WATER
from ._connections import CellLayout


@kernel
def move_bilinearly(
    records: FloatArray, layout: CellLayout, map_axis: int, places: FloatArray, cells: IntArray, days: float
) -> None:
    """Midpoint steps in a velocity that is also interpolated across its own direction, with reflection at walls."""
    shape, lengths = layout.shape, layout.lengths
    steps = shape[1] * shape[2], shape[2], 1
    index, inside, trial, speed = np.zeros(3, np.int64), np.zeros(3), np.zeros(3), np.zeros(3)
    for number in range(len(cells)):
        cell, left = cells[number], days
        index[0], index[1], index[2] = cell // steps[0], cell // steps[1] % shape[1], cell % shape[2]
        inside[0], inside[1], inside[2] = places[number, 1], places[number, 2] - index[1], places[number, 3] - index[2]
        for _ in range(200):
            if left <= 0.0 or records[cell, WATER] <= 0.0 or records[cell, SINK] == math.inf:
                break
            fastest = 1e-300
            for face in range(6):
                fastest = max(fastest, abs(records[cell, face]))
            time = min(left, 0.5 / fastest)
            for half in range(2):
                for axis in range(3):
                    trial[axis] = inside[axis] + (0.5 * time * speed[axis] if half else 0.0)
                for axis in range(3):
                    part = min(max(trial[axis], 0.0), 1.0)
                    speed[axis] = records[cell, 2 * axis] * (1.0 - part) + records[cell, 2 * axis + 1] * part
                    if axis == 2 or axis == map_axis:
                        other = map_axis if axis == 2 else 2
                        way = 1 if trial[other] > 0.5 else -1
                        beside = cell + way * steps[other]
                        if (
                            0 <= index[other] + way < shape[other]
                            and records[beside, WATER] > 0.02 * records[cell, WATER]
                        ):
                            theirs = records[beside, 2 * axis] * (1.0 - part) + records[beside, 2 * axis + 1] * part
                            nearness = 2.0 * lengths[other, cell] / (lengths[other, cell] + lengths[other, beside])
                            speed[axis] += nearness * min(abs(trial[other] - 0.5), 0.5) * (theirs - speed[axis])
            for axis in range(3):  # A speed is in its own cell's lengths, so a step ends where those change.
                way = 1 if speed[axis] > 0.0 else -1
                if speed[axis] == 0.0 or not 0 <= index[axis] + way < shape[axis]:
                    continue
                if lengths[axis, cell + way * steps[axis]] != lengths[axis, cell]:
                    time = min(time, ((1.0 - inside[axis] if way > 0 else inside[axis]) + 1e-9) / abs(speed[axis]))
            left -= time
            for axis in range(3):
                inside[axis] += min(max(time * speed[axis], -1.0), 1.0)
                way = 1 if inside[axis] > 1.0 else -1 if inside[axis] < 0.0 else 0
                if way and 0 <= index[axis] + way < shape[axis] and records[cell, 2 * axis + (way > 0)] != 0.0:
                    index[axis], inside[axis], cell = index[axis] + way, inside[axis] - way, cell + way * steps[axis]
                elif way:
                    inside[axis] = 2.0 - inside[axis] if way > 0 else -inside[axis]
        cells[number] = cell
        places[number, 0], places[number, 1] = index[0], inside[0]
        places[number, 2], places[number, 3] = index[1] + min(inside[1], 1 - 1e-9), index[2] + min(inside[2], 1 - 1e-9)
