"""Turns walls into resistances on the faces between cells.

The faces that a wall crosses form steps, which are longer than it. So each face stands for its own length as seen
square to the wall, and these lengths are scaled to add up to the wall's.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..language import tr
from ..log import Log, Progress
from ..model.boundaries import Barriers
from ..model.feature_table import FeatureTable
from ..model.grid import map_spacing
from ._edges import Edges, inside_rings
from .layers import Placement
from .overlay import cells_at, face_crossings, nudged
from .pieces import on_grid
from .sides import ON_OUTLINE, Sides

_SHORT_BEND = 3.0  # cells. A wall that comes back through a face within this length does not part its two cells.
_LEAST_COSINE = 0.01


def place_walls(walls: FeatureTable, placement: Placement, log: Log, progress: Progress) -> Barriers:
    grid, sides = placement.model.grid, placement.sides
    height, width = map_spacing(grid)
    parts = [(row, part) for row in range(len(walls)) for part in on_grid(grid, walls.shapes[row])]
    rows, lines = np.array([row for row, _ in parts]), [part for _, part in parts]
    chosen = np.full(len(rows), -1) if grid.section else np.maximum(walls.layers[rows], -1)
    found = []
    for number, line in enumerate(lines):
        progress(number / len(lines))
        line = nudged(_past_the_outline(line, sides))
        for axis, step in enumerate((grid.columns, 1)):
            before, cosine = _parted_faces(line, axis, placement.usable.shape, (width, height))
            layer, face = np.nonzero(
                placement.allowed(before, chosen[number]) & placement.allowed(before + step, chosen[number])
            )
            found.append((np.full(len(face), number), np.full(len(face), axis), layer, before[face], cosine[face]))
    part, axis_of, layer, before, cosine = (np.concatenate(values) for values in zip(*found))
    wall, edges = _joined(lines, chosen), Edges(lines, placement.usable.shape)
    for band in np.unique(layer).tolist():
        own = layer == band
        true = _lengths_beside(
            edges, sides.outline, wall, wall[part[own]], before[own], sides.active[band], (width, height)
        )
        stepped = sum_by(wall[part[own]], cosine[own] * np.where(axis_of[own], height, width), len(lines))
        cosine[own] *= np.where(true > 0, divide(true, stepped), 1.0)[wall[part[own]]]
    if (idle := np.bincount(rows[part], minlength=len(walls)) == 0).any():
        log.warn(
            tr(
                "{layer}: {count:,} outside the model, or separating no active cells: {names}.",
                layer=walls.label,
                count=idle.sum(),
                names=walls.quoted(idle),
            )
        )
    axes = np.where(axis_of, 2, 0 if grid.section else 1)
    return Barriers(placement.cells(layer, before), axes, walls.numbers["resistance"][rows[part]] / cosine.round(7))


def _past_the_outline(line: FloatArray, sides: Sides) -> FloatArray:
    """An end on the outline is carried on outwards, as two cells can be neighbours across a bend in the outline."""
    if not sides.rings or (line[0] == line[-1]).all():
        return line
    for _ in range(2):
        line = line[::-1]
        if len(sides.outline.touching(line[-1:], ON_OUTLINE)[0]):
            step = line[-1] - line[(line != line[-1]).any(axis=1)][-1]
            ahead = line[-1] + np.arange(0.1, 1.5, 0.1)[:, None] * step / np.hypot(*step)
            line = np.concatenate([line, ahead[np.cumsum(inside_rings(ahead, sides.rings)) == 0][-1:]])
    return line


def _parted_faces(
    line: FloatArray, axis: int, shape: tuple[int, ...], spacing: tuple[float, float]
) -> tuple[IntArray, FloatArray]:
    """The cells before the south (0) or east (1) faces that a line parts, and the cosine of its angle to each."""
    cell, segment, fraction = face_crossings(line[:-1], line[1:], axis, shape)
    step = np.diff(line, axis=0)
    length, metres = np.hypot(*step.T), step[segment] * spacing
    along = (np.cumsum(length) - length)[segment] + fraction * length[segment]
    if (line[0] == line[-1]).all():
        at_start = np.isin(cell, cell[along < _SHORT_BEND])
        along = np.where(at_start & (along > max(length.sum() - _SHORT_BEND, _SHORT_BEND)), along - length.sum(), along)
    order = np.lexsort((along, cell))
    cell, cosine = cell[order], (abs(metres[:, axis]) / np.hypot(*metres.T))[order]
    new = (np.diff(cell, prepend=-1) != 0) | (np.diff(along[order], prepend=0) > _SHORT_BEND)
    passage = np.cumsum(new) - 1
    times = np.bincount(passage)
    return cell[new][times % 2 == 1], np.maximum(sum_by(passage, cosine) / times, _LEAST_COSINE)[times % 2 == 1]


def _joined(lines: Sequence[FloatArray], layers: IntArray) -> IntArray:
    """A number for each line, which lines that meet end to end in the same layers share."""
    wall, owners = np.arange(len(lines)), dict[tuple[float, ...], int]()
    for number, line in enumerate(lines):
        for end in line[[0, -1]].round(4):
            wall[wall == wall[number]] = wall[owners.setdefault((layers[number], *end), number)]
    return wall


def _lengths_beside(
    edges: Edges, outline: Edges, wall: IntArray, wall_of_face: IntArray, before: IntArray, active: BoolArray,
    spacing: tuple[float, float],
) -> FloatArray:  # fmt: skip
    """Each wall's length in active cells, without the stretches on the outline or far from its faces."""
    face, edge = edges.near(np.stack(np.divmod(before, active.shape[1])[::-1], axis=1) + 0.5, 2)
    edge = np.unique(edge[wall[edges.line[edge]] == wall_of_face[face]])
    middle, step = (edges.start + edges.stop)[edge] / 2, edges.direction[edge]
    aside = ON_OUTLINE * step[:, ::-1] * (-1, 1) / np.hypot(*step.T)[:, None]
    has_two_sides = (cells_at(middle + aside, active) >= 0) & (cells_at(middle - aside, active) >= 0)
    has_two_sides[outline.touching(middle, ON_OUTLINE)[0]] = False
    edge = edge[has_two_sides]
    return sum_by(wall[edges.line[edge]], np.hypot(*((edges.stop - edges.start)[edge] * spacing).T), len(wall))
