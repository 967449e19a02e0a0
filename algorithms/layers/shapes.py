"""Geometries as arrays of (x, y, z), and the pieces into which a grid cuts them."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ...core import Grid
from ...core._arrays import Array
from ...core._grid import in_cells, map_spacing
from ...core._overlay import Window, cells_at, covered_centres, covered_shares, cut_segments, ring_area, snapped

POINT, LINE, POLYGON = 0, 1, 2


class Shape(NamedTuple):
    """Points, lines, or rings whose holes run the other way round from their outlines. A missing z is NaN."""

    dimension: int
    parts: list[Array]


@dataclass(frozen=True, eq=False)
class Pieces:
    """What features have in cells of the map. `size` is 1 for a point, else metres or square metres."""

    feature: Array
    cell: Array
    size: Array
    along: Array  # the share of its line that lies before a piece's middle
    z: Array

    def __getitem__(self, chosen: Array) -> Pieces:
        return Pieces(*(values[chosen] for values in vars(self).values()))


def shapes_from_wkb(wkb: bytes) -> list[Shape]:
    """The parts of a geometry without curves, by dimension, the highest first."""
    parts: dict[int, list[Array]] = {POLYGON: [], LINE: [], POINT: []}

    def read(at: int) -> int:
        order = "<" if wkb[at] else ">"
        (code,) = struct.unpack_from(order + "I", wkb, at + 1)
        extras, kind = divmod(code & 0xFFFF, 1000)
        has_z = bool(extras & 1 or code >> 31)
        width, at = 2 + has_z + (extras >> 1), at + 5

        def count() -> int:
            nonlocal at
            at += 4
            return int(struct.unpack_from(order + "I", wkb, at - 4)[0])

        def vertices(length: int) -> Array:
            nonlocal at
            values = np.frombuffer(wkb, order + "f8", length * width, at).reshape(length, width)
            at += values.nbytes
            points = np.full((length, 3), np.nan)
            points[:, : 2 + has_z] = values[:, : 2 + has_z]
            return points

        if kind in (1, 2):
            parts[kind - 1].append(vertices(1 if kind == 1 else count()))
        elif kind in (3, 17):
            for number in range(count()):
                if len(ring := vertices(count())):
                    parts[POLYGON].append(ring if (ring_area(ring) > 0) == (number == 0) else ring[::-1])
        else:
            for _ in range(count()):
                at = read(at)
        return at

    read(0)
    usable = {kind: [part for part in found if len(part) > kind] for kind, found in parts.items()}
    usable[LINE] = _chained(usable[LINE])
    return [Shape(kind, found) for kind, found in usable.items() if found]


def _chained(lines: list[Array]) -> list[Array]:
    """The parts in the order in which they join end to start, if there is such an order."""
    if len(lines) < 2:
        return lines
    following, ends = {tuple(line[0, :2]): line for line in lines}, {tuple(line[-1, :2]) for line in lines}
    chain, at = [], next((start for start in following if start not in ends), None)
    while at in following:
        chain.append(following.pop(at))
        at = tuple(chain[-1][-1, :2])
    return chain if len(chain) == len(lines) else lines


def is_one_line(shape: Shape) -> bool:
    joints = zip(shape.parts, shape.parts[1:]) if shape.dimension == LINE else ()
    return all(np.allclose(one[-1, :2], other[0, :2], rtol=0, atol=1e-3) for one, other in joints)


def on_grid(grid: Grid, shape: Shape) -> list[Array]:
    return [snapped(in_cells(grid, part)) for part in shape.parts]


def centres_inside(grid: Grid, shape: Shape) -> tuple[Window, Array]:
    return covered_centres(on_grid(grid, shape), (grid.rows, grid.columns))


def whole_sizes(grid: Grid, shapes: Sequence[Shape]) -> Array:
    """What each feature's pieces add up to if all of it is in the model."""
    height, width = map_spacing(grid)
    sizes = np.zeros(len(shapes))
    for number, shape in enumerate(shapes):
        if shape.dimension == POINT:
            sizes[number] = len(shape.parts)
            continue
        parts = [part * (width, height) for part in on_grid(grid, shape)]
        measure = ring_area if shape.dimension == POLYGON else lambda line: np.hypot(*np.diff(line, axis=0).T).sum()
        sizes[number] = abs(sum(map(measure, parts)))
    return sizes


def cut_into_cells(
    grid: Grid, shapes: Sequence[Shape], usable: Array, tick: Callable[[], None], by_centres: bool = False
) -> Pieces:
    """The pieces in `usable` cells, by feature. With `by_centres` a polygon takes whole cells."""
    found = [_point_pieces(grid, shapes, usable), _line_pieces(grid, shapes, usable)]
    for number, shape in enumerate(shapes):
        if shape.dimension == POLYGON:
            tick()
            found.append(_polygon_pieces(grid, number, shape, usable, by_centres))
    pieces = Pieces(*(np.concatenate(values) for values in zip(*(vars(one).values() for one in found))))
    pieces = pieces[pieces.cell >= 0]
    return pieces[np.argsort(pieces.feature, kind="stable")]


def _parts(shapes: Sequence[Shape], dimension: int) -> tuple[Array, Array, Array]:
    """All vertices of one dimension, with the feature and the part that each belongs to."""
    chosen = [
        (number, part) for number, shape in enumerate(shapes) if shape.dimension == dimension for part in shape.parts
    ]
    part = np.repeat(np.arange(len(chosen)), [len(points) for _, points in chosen]).astype(np.int64)
    points = np.concatenate([np.zeros((0, 3)), *(points for _, points in chosen)])
    return points, np.array([number for number, _ in chosen], np.int64)[part], part


def _point_pieces(grid: Grid, shapes: Sequence[Shape], usable: Array) -> Pieces:
    points, feature, _ = _parts(shapes, POINT)
    cell = cells_at(snapped(in_cells(grid, points)), usable)
    return Pieces(feature, cell, np.ones(len(cell)), np.zeros(len(cell)), points[:, 2])


def _line_pieces(grid: Grid, shapes: Sequence[Shape], usable: Array) -> Pieces:
    points, feature, part = _parts(shapes, LINE)
    first = np.flatnonzero(part[:-1] == part[1:])
    place, feature = snapped(in_cells(grid, points)), feature[first]
    start, stop = place[first], place[first + 1]
    length = np.hypot(*((stop - start) * map_spacing(grid)[::-1]).T)
    total = np.bincount(feature, length, len(shapes))
    before = np.cumsum(length) - length - (np.cumsum(total) - total)[feature]
    cuts = cut_segments(start, stop, usable.shape)
    # A line through a corner only touches the cells beside it.
    real = (cuts.end - cuts.begin) * np.hypot(*(stop - start).T)[cuts.segment] > 1e-7
    segment, begin, end, middle = (values[real] for values in cuts)
    halfway, cell, feature = (begin + end) / 2, cells_at(middle, usable), feature[segment]
    size, along = length[segment] * (end - begin), (before[segment] + halfway * length[segment]) / total[feature]
    z = points[first[segment], 2] * (1 - halfway) + points[first[segment] + 1, 2] * halfway
    # Segments that follow each other within a cell are one piece.
    new = (np.diff(cell, prepend=-2) != 0) | (np.diff(feature, prepend=-1) != 0)
    piece = np.cumsum(new) - 1
    whole = np.bincount(piece, size)
    return Pieces(feature[new], cell[new], whole, *(np.bincount(piece, size * mean) / whole for mean in (along, z)))


def _polygon_pieces(grid: Grid, number: int, shape: Shape, usable: Array, by_centres: bool) -> Pieces:
    window, share = (covered_centres if by_centres else covered_shares)(on_grid(grid, shape), usable.shape)
    row, column = np.nonzero((share > 0) & usable[window])
    height, width = map_spacing(grid)
    size = share[row, column] * height * width
    row, column = row + window[0].start, column + window[1].start
    z = surface_of(np.concatenate(shape.parts), np.stack([grid.x[column], grid.y[row]], axis=1))
    return Pieces(np.full(len(row), number), row * grid.columns + column, size, np.zeros(len(row)), z)


def surface_of(vertices: Array, points: Array) -> Array:
    """A polygon's z at points: linear between its vertices, and that of the nearest beyond them."""
    z = vertices[:, 2]
    if not np.ptp(z) > 0 or not len(points):
        return np.full(len(points), z[0])
    from scipy.interpolate import griddata

    corners, points = vertices[:, :2] - vertices[0, :2], points - vertices[0, :2]
    linear = griddata(corners, z, points)
    return np.where(np.isnan(linear), griddata(corners, z, points, "nearest"), linear)
