"""Joins the lines of walls that meet end to end, so that a wall acts the same whole or in parts.

Coordinates are fractional (column, row), as in `overlay`.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray
from ..model.feature_table import FeatureTable
from ..model.grid import Grid
from .pieces import on_grid

_TURNS_BACK = 0.999  # the cosine between two ends that lie on one another, as where a wall is drawn twice


class WallLine(NamedTuple):
    vertices: FloatArray
    rows: IntArray  # for each vertex, the feature of the segment that starts there
    layer: int  # or -1 for all


def wall_lines(walls: FeatureTable, grid: Grid) -> list[WallLine]:
    parts = [
        WallLine(part, np.full(len(part), row), -1 if grid.section else max(int(walls.layers[row]), -1))
        for row in range(len(walls))
        for part in on_grid(grid, walls.shapes[row])
    ]
    partners = _partners(parts, (walls.numbers["resistance"] > 0).tolist())
    found, taken = [], set[int]()
    # Open walls are followed from a free end. What is then left is closed.
    for end in sorted(range(2 * len(parts)), key=partners.__contains__):
        chain = []
        while end >= 0 and end // 2 not in taken:
            taken.add(end // 2)
            part = parts[end // 2]
            chain.append(part._replace(vertices=part.vertices[::-1]) if end % 2 else part)
            end = partners.get(end ^ 1, -1)
        if chain:
            last = chain[0].vertices[:1] if end >= 0 else chain[-1].vertices[-1:]
            vertices = np.concatenate([*(one.vertices[:-1] for one in chain), last])
            rows = np.concatenate([*(one.rows[:-1] for one in chain), chain[-1].rows[-1:]])
            found.append(WallLine(vertices, rows, chain[0].layer))
    return found


def _partners(parts: Sequence[WallLine], resists: Sequence[bool]) -> dict[int, int]:
    """Part n has the ends 2n and 2n + 1. Of several that meet, those in the straightest line are paired first."""
    meetings, inwards = dict[tuple[float, ...], list[int]](), {}
    for number, part in enumerate(parts):
        if (part.vertices[0] == part.vertices[-1]).all():
            continue
        for end, line in enumerate((part.vertices, part.vertices[::-1]), 2 * number):
            step = line[(line != line[0]).any(axis=1).argmax()] - line[0]
            inwards[end] = step / np.hypot(*step)
            meetings.setdefault((part.layer, resists[part.rows[0]], *line[0].round(4)), []).append(end)
    partners = dict[int, int]()
    for ends in meetings.values():
        for cosine, one, other in sorted((inwards[a] @ inwards[b], a, b) for a, b in itertools.combinations(ends, 2)):
            if cosine < _TURNS_BACK and one not in partners and other not in partners:
                partners[one], partners[other] = other, one
    return partners
