"""Turns walls into resistances on the faces between cells.

The faces that a wall crosses form steps, which are longer than it. So each face stands for its own length as seen
square to the wall, and these lengths are scaled to add up to the wall's.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..language import tr
from ..log import Log, Progress
from ..model.boundaries import Barriers
from ..model.feature_table import FeatureTable
from ..model.grid import from_cells, has_equal_cells, in_cells
from ._edges import Edges, inside_rings
from ._wall_lines import WallLine, wall_lines
from .layers import Placement
from .overlay import cells_at, face_crossings, nudged
from .places import cell_sides, in_metres, places_along
from .sides import ON_OUTLINE, Sides

_SHORT_BEND = 3.0  # cells. A wall that comes back through a face within this length does not part its two cells.
_ROUND_A_BEND = np.array([(column, row) for row in range(-2, 3) for column in range(-2, 3)])
_LEAST_COSINE = 0.01


def place_walls(walls: FeatureTable, placement: Placement, log: Log, progress: Progress) -> Barriers:
    grid, sides = placement.model.grid, placement.sides
    lines, found = wall_lines(walls, grid), []
    edges = Edges([one.vertices for one in lines], placement.usable.shape)
    for number, wall in enumerate(lines):
        progress(number / len(lines))
        line, rows = _past_the_outline(wall, sides)
        is_free = functools.partial(_has_room, edges, sides.active, number, line)
        for axis, step in enumerate((grid.columns, 1)):
            before, segment, cosine = _parted_faces(nudged(line), axis, sides, is_free)
            chosen = np.full(len(before), wall.layer)
            layer, face = np.nonzero(placement.allowed(before, chosen) & placement.allowed(before + step, chosen))
            each = np.full(len(face), number), np.full(len(face), axis), layer
            found.append((*each, before[face], rows[segment[face]], cosine[face]))
    part, axis_of, layer, before, row, cosine = (np.concatenate(values) for values in zip(*found))
    for band in np.unique(layer).tolist():
        own = layer == band
        true = _lengths_beside(edges, sides, part[own], before[own], band)
        width, height = cell_sides(grid, sides.centres(before[own])).T
        stepped = cosine[own] * np.where(axis_of[own], height, width)
        cosine[own] *= _scales(true, part[own], stepped, width * height)
    idle = np.ones(len(walls), bool)
    for number in np.unique(part).tolist():
        idle[lines[number].rows] = False
    if idle.any():
        log.warn(
            tr(
                "{layer}: {count:,} outside the model, or separating no active cells, and so holding back no water: "
                "{names}.",
                layer=walls.label,
                count=idle.sum(),
                names=walls.quoted(idle),
            )
        )
    axes = np.where(axis_of, 2, 0 if grid.section else 1)
    return Barriers(placement.cells(layer, before), axes, walls.numbers["resistance"][row] / cosine.round(7))


def _scales(true: FloatArray, wall: IntArray, stepped: FloatArray, area: FloatArray) -> FloatArray:
    """The factors on the faces' lengths with which they add up to each wall's `true` one.

    Steps miss a wall's ends and corners by part of a cell, so the larger cells take the larger correction.
    """
    largest = np.zeros(len(true))
    np.maximum.at(largest, wall, area)
    weight, scale = area / largest[wall], np.ones(len(wall))
    for _ in range(50):  # Newton's method on the logarithms. On equal cells its first step is exact.
        total = sum_by(wall, stepped * scale, len(true))
        misfit = np.log(np.where(true * total > 0, divide(true, total), 1.0))
        if abs(misfit).max() < 1e-12:
            break
        slope = divide(sum_by(wall, stepped * scale * weight, len(true)), total)
        step = divide(misfit, slope)
        scale *= np.exp(np.minimum(step, np.maximum(misfit, 1.0))[wall] * weight)
    return np.maximum(scale, np.minimum(divide(true, sum_by(wall, stepped, len(true))), _LEAST_COSINE)[wall])


def _past_the_outline(wall: WallLine, sides: Sides) -> tuple[FloatArray, IntArray]:
    """An end on the outline is carried on outwards, as two cells can be neighbours across a bend in the outline."""
    line, rows = wall.vertices, wall.rows[:-1]
    if not sides.rings or (line[0] == line[-1]).all():
        return line, rows
    for _ in range(2):
        line, rows = line[::-1], rows[::-1]
        if sides.on_outline(line[-1:])[0]:
            line = np.concatenate([line, _carried_on(line, sides)])
            rows = np.pad(rows, (0, len(line) - 1 - len(rows)), "edge")
    return line, rows


def _carried_on(line: FloatArray, sides: Sides) -> FloatArray:
    """Further vertices, straight on for nearly one and a half of the largest cells, or until the model comes again."""
    grid, end = sides.grid, line[-1]
    before = line[(line != end).any(axis=1)][-1]
    if has_equal_cells(grid):
        ahead = end + np.arange(0.1, 1.5, 0.1)[:, None] * (end - before) / np.hypot(*(end - before))
        return ahead[np.cumsum(inside_rings(ahead, sides.rings)) == 0][-1:]
    start, behind = from_cells(grid, np.array([end, before]))
    reach = 1.4 * max(grid.cell_width, grid.cell_height) * np.geomspace(1e-4, 1, 100)
    points = start + reach[:, None] * (start - behind) / np.hypot(*(start - behind))
    ahead = in_cells(grid, points)
    outside = np.cumsum(inside_rings(ahead, sides.rings) & ~sides.on_outline(ahead)) == 0
    return places_along(grid, np.vstack([start, points[outside][-1:]]))[0][1:]


def _has_room(edges: Edges, active: BoolArray, number: int, line: FloatArray, cells: IntArray) -> BoolArray:
    """Whether water can go round a bend of a line at each cell: no other wall, nor the model's edge, is near."""
    row, column = np.divmod(cells, active.shape[2])
    centres = np.stack([column, row], axis=1) + 0.5
    cell, edge = edges.near(centres, 2)
    free = np.bincount(cell, edges.line[edge] != number, len(cells)) == 0
    if (line[0] != line[-1]).any():
        free &= (abs(centres[:, None] - line[[0, -1]]).max(axis=2) > 2.5).all(axis=1)
    around = (centres[:, None] + _ROUND_A_BEND).reshape(-1, 2)
    for band in active:
        free &= ~band[row, column] | (cells_at(around, band) >= 0).reshape(len(cells), -1).all(axis=1)
    return free


def _parted_faces(
    line: FloatArray, axis: int, sides: Sides, is_free: Callable[[IntArray], BoolArray]
) -> tuple[IntArray, IntArray, FloatArray]:
    """The cells before the south (0) or east (1) faces that a line parts, its segment there, and their cosine."""
    cell, segment, fraction = face_crossings(line[:-1], line[1:], axis, sides.active.shape[1:])
    step = np.diff(line, axis=0)
    length, metres = np.hypot(*step.T), np.diff(in_metres(sides.grid, line), axis=0)[segment]
    along = (np.cumsum(length) - length)[segment] + fraction * length[segment]
    if (line[0] == line[-1]).all():
        at_start = np.isin(cell, cell[along < _SHORT_BEND])
        along = np.where(at_start & (along > max(length.sum() - _SHORT_BEND, _SHORT_BEND)), along - length.sum(), along)
    order = np.lexsort((along, cell))
    cell, cosine = cell[order], (abs(metres[:, axis]) / np.hypot(*metres.T))[order]
    new = (np.diff(cell, prepend=-1) != 0) | (np.diff(along[order], prepend=0) > _SHORT_BEND)
    passage = np.cumsum(new) - 1
    if len(bends := np.flatnonzero(np.bincount(passage)[passage] % 2 == 0)):
        new[bends] |= ~is_free(cell[bends]) | ~is_free(cell[bends] + (sides.grid.columns, 1)[axis])
        passage = np.cumsum(new) - 1
    times = np.bincount(passage)
    parts = np.flatnonzero(new)[times % 2 == 1]
    cosine = np.maximum(sum_by(passage, cosine) / times, _LEAST_COSINE)[times % 2 == 1]
    return cell[parts], segment[order[parts]], cosine


def _lengths_beside(edges: Edges, sides: Sides, wall_of_face: IntArray, before: IntArray, band: int) -> FloatArray:
    """Each wall's length in a layer's active cells, without the stretches on the outline or far from its faces."""
    active = sides.active[band]
    face, edge = edges.near(np.stack(np.divmod(before, active.shape[1])[::-1], axis=1) + 0.5, 2)
    edge = np.unique(edge[edges.line[edge] == wall_of_face[face]])
    middle, step = (edges.start + edges.stop)[edge] / 2, edges.direction[edge]
    aside = ON_OUTLINE * step[:, ::-1] * (-1, 1) / np.hypot(*step.T)[:, None]
    has_two_sides = (cells_at(middle + aside, active) >= 0) & (cells_at(middle - aside, active) >= 0)
    edge = edge[has_two_sides & ~sides.on_outline(middle)]
    lengths = np.hypot(*(in_metres(sides.grid, edges.stop[edge]) - in_metres(sides.grid, edges.start[edge])).T)
    return sum_by(edges.line[edge], lengths, int(wall_of_face.max()) + 1)
