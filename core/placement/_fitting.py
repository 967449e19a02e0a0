"""Cuts features at walls and at the outline as well as at the cells' edges, and gives each piece its cells."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, sum_by
from ..language import tr
from ..log import Log, Progress
from ..model.grid import from_cells, in_cells
from ..model.shapes import LINE, POINT, POLYGON, Shapes
from ..ranks import serious
from ._edges import cross, inside_rings, segments_of, trapezoids
from .overlay import cells_at, covered_centres, covered_shares, cut_segments, snapped
from .pieces import Pieces, on_grid, polygon_pieces, surface_of
from .places import cell_sides, in_metres, places_along
from .sides import Sides, touches

_SLIVER = 0.5  # cells: a line that stays on a wall for less than this only meets it


class Fitted(NamedTuple):
    """`cells` are those of the map, as (layer, piece). `stranded` marks where none lies on a piece's side of a wall."""

    pieces: Pieces
    cells: IntArray
    stranded: BoolArray
    moved: BoolArray  # for each piece, whether some of it acts in another cell than it is drawn in

    def only(self, chosen: IntArray | BoolArray) -> Fitted:
        return Fitted(self.pieces[chosen], self.cells[:, chosen], self.stranded[:, chosen], self.moved[chosen])


def fit(sides: Sides, shapes: Shapes, chosen: IntArray, progress: Progress, by_centres: BoolArray) -> Fitted:
    """The pieces in the model, by feature. Each feature has its `chosen` layer, and may take whole cells by centre."""
    found = [_points(sides, shapes, chosen), _lines(sides, shapes, chosen)]
    usable = sides.usable(-1)
    for number in np.flatnonzero(shapes.dimensions == POLYGON).tolist():
        progress(number / len(shapes))
        shape, cover = shapes[number], covered_centres if by_centres[number] else covered_shares
        has_edges = not by_centres[number] and len(sides.walls.line) + len(sides.rings) > 0
        taken = np.broadcast_to(True, usable.shape) if has_edges else usable
        pieces = polygon_pieces(sides.grid, number, shape, taken, *cover(on_grid(sides.grid, shape), usable.shape))
        if has_edges:
            cut = _is_cut(sides, pieces.cell)
            if cut.any():
                found.append(_cut_polygon(sides, shapes, number, chosen[number], pieces.cell[cut], pieces.cell[~cut]))
            pieces = pieces[~cut & usable.ravel()[pieces.cell]]
        cells = np.tile(pieces.cell, (len(sides.active), 1))
        found.append(Fitted(pieces, cells, np.zeros(cells.shape, bool), np.zeros(len(pieces.cell), bool)))
    pieces = Pieces(*(np.concatenate([getattr(one.pieces, name) for one in found]) for name in vars(found[0].pieces)))
    fitted = Fitted(pieces, *(np.hstack([getattr(one, name) for one in found]) for name in Fitted._fields[1:]))
    order = np.argsort(pieces.feature, kind="stable")
    return fitted.only(order[pieces.cell[order] >= 0])


def warn_of_stranded(log: Log, label: str, names: str) -> None:
    text = tr(
        "{layer}: part of {names} acts on the wrong side of a wall, as no cell's centre lies on its own side. Use "
        "smaller cells.",
        layer=label,
        names=names,
    )
    log.warn(serious(text))


def note_moved(log: Log, label: str, names: str) -> None:
    log.note(
        tr(
            "{layer}: beside a wall or the model's edge, {names} acts in the nearest active cell on its own side.",
            layer=label,
            names=names,
        )
    )


def _on_own_side(sides: Sides, pieces: Pieces, places: FloatArray) -> Fitted:
    cells, stranded = sides.own_side(places, pieces.cell)
    return Fitted(pieces, cells, stranded, (cells != cells_at(places, sides.usable(-1))).any(axis=0))


def _with_the_rest(places: FloatArray, feature: IntArray, slivers: BoolArray) -> FloatArray:
    """The slivers that rounding leaves on a wall take the nearest other place of their feature, and so its side."""
    if not slivers.any() or slivers.all():
        return places
    from scipy.spatial import KDTree

    apart = np.column_stack([places, 10.0 * feature])
    distance, nearest = KDTree(apart[~slivers]).query(apart[slivers], distance_upper_bound=2.0)
    found, close = places.copy(), np.isfinite(distance)
    found[np.flatnonzero(slivers)[close]] = places[~slivers][nearest[close]]
    return found


def _points(sides: Sides, shapes: Shapes, chosen: IntArray) -> Fitted:
    points, feature, _ = shapes.of_dimension(POINT)
    places = snapped(in_cells(sides.grid, points))
    cell = sides.home(places, chosen[feature])
    pieces = Pieces(feature, cell, np.ones(len(cell)), np.zeros(len(cell)), points[:, 2], np.ones(len(cell)))
    return _on_own_side(sides, pieces, places)


def _lines(sides: Sides, shapes: Shapes, chosen: IntArray) -> Fitted:
    points, feature, part = shapes.of_dimension(LINE)
    points, given = places_along(sides.grid, points, part)
    part = part[given]
    first = np.flatnonzero(part[:-1] == part[1:])
    place, feature = points[:, :2], feature[given[first]]
    start, step = place[first], place[first + 1] - place[first]
    length = np.hypot(*np.diff(in_metres(sides.grid, place), axis=0)[first].T)
    total = np.bincount(feature, length, len(shapes))
    before = np.cumsum(length) - length - (np.cumsum(total) - total)[feature]
    segment, begin, end = _cut_at_edges(sides, start, place[first + 1])
    halfway, feature = (begin + end) / 2, feature[segment]
    middle: FloatArray = start[segment] + step[segment] * halfway[:, None]
    in_cell = np.hypot(*step.T)[segment] * (end - begin)
    cell = sides.home(middle, chosen[feature], _skirting(sides, middle, in_cell, feature, chosen[feature]))
    size, along = length[segment] * (end - begin), (before[segment] + halfway * length[segment]) / total[feature]
    z = points[first[segment], 2] * (1 - halfway) + points[first[segment] + 1, 2] * halfway
    if (on_wall := sides.on_walls(middle)).any():
        run = np.cumsum(np.diff(2 * part[first[segment]] + on_wall, prepend=-1) != 0)
        middle = _with_the_rest(middle, feature, on_wall & (np.bincount(run, in_cell)[run] < _SLIVER))
    return _merged(_on_own_side(sides, Pieces(feature, cell, size, along, z, in_cell), middle))


def _cut_at_edges(sides: Sides, start: FloatArray, stop: FloatArray) -> tuple[IntArray, FloatArray, FloatArray]:
    """The parts between cells' edges, walls and the outline: the segment of each, and its fractions at both ends."""
    cuts, step = cut_segments(start, stop, (sides.grid.rows, sides.grid.columns)), stop - start
    ends = [start[cuts.segment] + step[cuts.segment] * share[:, None] for share in (cuts.begin, cuts.end)]
    segments, fractions = [cuts.segment] * 2, [cuts.begin, cuts.end]
    for edges in (sides.walls, sides.outline):
        cut, edge, share = edges.crossed(ends[0], ends[1])
        # A line that lies on an edge crosses it only by rounding.
        own, other = step[cuts.segment[cut]], edges.direction[edge]
        at_an_angle = abs(cross(own, other)) > 1e-8 * np.hypot(*own.T) * np.hypot(*other.T)
        cut, share = cut[at_an_angle], share[at_an_angle]
        segments.append(cuts.segment[cut])
        fractions.append(cuts.begin[cut] + share * (cuts.end - cuts.begin)[cut])
    segment, fraction = np.concatenate(segments), np.concatenate(fractions)
    order = np.lexsort((fraction, segment))
    segment, fraction = segment[order], fraction[order]
    # A line through a corner only touches the cells beside it.
    real = (np.diff(segment) == 0) & (np.diff(fraction) * np.hypot(*step.T)[segment[1:]] > 1e-7)
    return segment[1:][real], fraction[:-1][real], fraction[1:][real]


def _skirting(sides: Sides, middle: FloatArray, length: FloatArray, feature: IntArray, chosen: IntArray) -> BoolArray:
    """The parts of lines that follow an outline known only by its cells, as one made by nodata is.

    Such a line stays within half a cell of the active cells, and leaves them repeatedly or for over two cells' length.
    """
    found = np.zeros(len(middle), bool)
    for layer in np.unique(chosen).tolist():
        rows, usable = np.flatnonzero(chosen == layer), sides.usable(layer)
        at, line = middle[rows], feature[rows]
        outside = cells_at(at, usable) < 0
        new = (np.diff(outside.astype(int), prepend=-1) != 0) | (np.diff(line, prepend=-1) != 0)
        run = np.cumsum(new) - 1
        near = touches(at, usable, 0.5) & (cells_at(at, np.broadcast_to(True, usable.shape)) >= 0)
        for across in ((0, 1), (1, 0)):  # A gap between active cells is no outline.
            near &= (cells_at(at + across, usable) < 0) | (cells_at(at - across, usable) < 0)
        close = outside & (np.bincount(run, ~near)[run] == 0)
        found[rows] = close & ((np.bincount(line, close & new)[line] > 1) | (np.bincount(run, length[rows])[run] > 2))
    if sides.rings:
        found &= sides.in_outline(middle)
    return found


def _is_cut(sides: Sides, cells: IntArray) -> BoolArray:
    centres = sides.centres(cells)
    return sides.walls.any_near(centres, 0) | sides.outline.any_near(centres, 0)


def _cut_polygon(sides: Sides, shapes: Shapes, number: int, chosen: int, cells: IntArray, uncut: IntArray) -> Fitted:
    """A polygon's pieces in cells that a wall or the outline passes through. `uncut` are its other cells."""
    grid, shape = sides.grid, shapes[number]
    rings, bits = on_grid(grid, shape), []
    own = segments_of(rings)
    for corner in sides.centres(cells) - 0.5:
        near = [(edges, edges.near(corner[None] + 0.5, 0)[1]) for edges in (sides.walls, sides.outline)]
        start, stop = np.vstack([one.start[at] for one, at in near]), np.vstack([one.stop[at] for one, at in near])
        bits.append(trapezoids(corner, own, (start, stop)))
    middle, share = np.concatenate([bit[0] for bit in bits]), np.concatenate([bit[1] for bit in bits])
    cell = sides.home(middle, np.full(len(share), chosen))
    # A lake that only borders the model keeps the active cells that it overlaps.
    if sides.rings and (inside_rings(middle, sides.rings) & ~sides.on_outline(middle, 1e-3)).any():
        cell[~sides.in_outline(middle, 1e-3)] = -1
    z = surface_of(np.concatenate(shape.parts), from_cells(grid, np.floor(middle) + 0.5))
    size = share * cell_sides(grid, middle).prod(axis=1)
    pieces = Pieces(np.full(len(cell), number), cell, size, np.zeros(len(cell)), z, share)
    if (slivers := sides.on_walls(middle)).any():
        places = np.concatenate([middle, sides.centres(uncut)])
        middle = _with_the_rest(places, np.zeros(len(places), int), np.pad(slivers, (0, len(uncut))))[: len(middle)]
    fitted = _on_own_side(sides, pieces, middle)
    return _merged(fitted.only(np.lexsort(fitted.cells)))


def _merged(fitted: Fitted) -> Fitted:
    """Pieces that follow each other in the same cells are one."""
    pieces = fitted.pieces
    new = (np.diff(np.vstack([fitted.cells, fitted.stranded, pieces.feature]), prepend=-2) != 0).any(axis=0)
    piece = np.cumsum(new) - 1
    size = sum_by(piece, pieces.size)
    along, z = (sum_by(piece, pieces.size * values) / size for values in (pieces.along, pieces.z))
    whole = Pieces(pieces.feature[new], pieces.cell[new], size, along, z, sum_by(piece, pieces.extent))
    return fitted.only(new)._replace(pieces=whole, moved=sum_by(piece, fitted.moved) > 0)
