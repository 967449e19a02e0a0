"""The pieces into which a grid cuts points, lines and polygons."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, sum_by
from ..log import Progress, no_progress
from ..model.grid import Grid, in_cells, map_spacing
from ..model.shapes import LINE, POINT, POLYGON, Shape, Shapes, ring_area
from .overlay import Window, cells_at, covered_centres, covered_shares, cut_segments, snapped


@dataclass(frozen=True, eq=False)
class Pieces:
    """What features have in cells of the map. `size` is 1 for a point, else metres or square metres."""

    feature: IntArray
    cell: IntArray
    size: FloatArray
    along: FloatArray  # the share of its line that lies before a piece's middle
    z: FloatArray

    def __getitem__(self, chosen: IntArray | BoolArray) -> Pieces:
        return Pieces(self.feature[chosen], self.cell[chosen], self.size[chosen], self.along[chosen], self.z[chosen])


def on_grid(grid: Grid, shape: Shape) -> list[FloatArray]:
    return [snapped(in_cells(grid, part)) for part in shape.parts]


def centres_inside(grid: Grid, shape: Shape) -> tuple[Window, BoolArray]:
    return covered_centres(on_grid(grid, shape), (grid.rows, grid.columns))


def whole_sizes(grid: Grid, shapes: Shapes) -> FloatArray:
    """What each feature's pieces add up to if all of it is in the model."""
    height, width = map_spacing(grid)
    sizes = shapes.part_counts.astype(float)
    for number in np.flatnonzero(shapes.dimensions != POINT).tolist():
        parts = [part * (width, height) for part in on_grid(grid, shapes[number])]
        if shapes.dimensions[number] == POLYGON:
            sizes[number] = abs(sum(map(ring_area, parts)))
        else:
            sizes[number] = sum(np.hypot(*np.diff(part, axis=0).T).sum() for part in parts)
    return sizes


def cut_into_cells(
    grid: Grid, shapes: Shapes, usable: BoolArray, progress: Progress = no_progress, *, by_centres: bool = False
) -> Pieces:
    """The pieces in `usable` cells, by feature. With `by_centres` a polygon takes whole cells."""
    found = [_point_pieces(grid, shapes, usable), _line_pieces(grid, shapes, usable)]
    cover = covered_centres if by_centres else covered_shares
    for number in np.flatnonzero(shapes.dimensions == POLYGON).tolist():
        progress(number / len(shapes))
        shape = shapes[number]
        found.append(polygon_pieces(grid, number, shape, usable, *cover(on_grid(grid, shape), usable.shape)))
    pieces = Pieces(**{name: np.concatenate([getattr(one, name) for one in found]) for name in vars(found[0])})
    pieces = pieces[pieces.cell >= 0]
    return pieces[np.argsort(pieces.feature, kind="stable")]


def _point_pieces(grid: Grid, shapes: Shapes, usable: BoolArray) -> Pieces:
    points, feature, _ = shapes.of_dimension(POINT)
    cell = cells_at(snapped(in_cells(grid, points)), usable)
    return Pieces(feature, cell, np.ones(len(cell)), np.zeros(len(cell)), points[:, 2])


def _line_pieces(grid: Grid, shapes: Shapes, usable: BoolArray) -> Pieces:
    points, feature, part = shapes.of_dimension(LINE)
    first = np.flatnonzero(part[:-1] == part[1:])
    place, feature = snapped(in_cells(grid, points)), feature[first]
    start, stop = place[first], place[first + 1]
    length = np.hypot(*((stop - start) * map_spacing(grid)[::-1]).T)
    total = np.bincount(feature, length, len(shapes))
    before = np.cumsum(length) - length - (np.cumsum(total) - total)[feature]
    cuts = cut_segments(start, stop, usable.shape)
    # A line through a corner only touches the cells beside it.
    real = (cuts.end - cuts.begin) * np.hypot(*(stop - start).T)[cuts.segment] > 1e-7
    segment, begin, end, middle = cuts.segment[real], cuts.begin[real], cuts.end[real], cuts.middle[real]
    halfway, cell, feature = (begin + end) / 2, cells_at(middle, usable), feature[segment]
    size, along = length[segment] * (end - begin), (before[segment] + halfway * length[segment]) / total[feature]
    z = points[first[segment], 2] * (1 - halfway) + points[first[segment] + 1, 2] * halfway
    # Segments that follow each other within a cell are one piece.
    new = (np.diff(cell, prepend=-2) != 0) | (np.diff(feature, prepend=-1) != 0)
    piece = np.cumsum(new) - 1
    whole = sum_by(piece, size)
    return Pieces(feature[new], cell[new], whole, sum_by(piece, size * along) / whole, sum_by(piece, size * z) / whole)


def polygon_pieces(
    grid: Grid, number: int, shape: Shape, usable: BoolArray, window: Window, share: FloatArray | BoolArray
) -> Pieces:
    row, column = np.nonzero((share > 0) & usable[window])
    height, width = map_spacing(grid)
    size = share[row, column] * height * width
    row, column = row + window[0].start, column + window[1].start
    z = surface_of(np.concatenate(shape.parts), np.stack([grid.x[column], grid.y[row]], axis=1))
    return Pieces(np.full(len(row), number), row * grid.columns + column, size, np.zeros(len(row)), z)


def surface_of(vertices: FloatArray, points: FloatArray) -> FloatArray:
    """A polygon's z at points: linear between its vertices, and that of the nearest beyond them."""
    z = vertices[:, 2]
    if not np.ptp(z) > 0 or not len(points):
        return np.full(len(points), z[0])
    from scipy.interpolate import griddata

    corners, points = vertices[:, :2] - vertices[0, :2], points - vertices[0, :2]
    linear = griddata(corners, z, points)
    return np.where(np.isnan(linear), griddata(corners, z, points, "nearest"), linear)
