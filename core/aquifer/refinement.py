"""Rows and columns that narrow towards chosen shapes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import ArrayLike, BoolArray, FloatArray, divide
from ..errors import InputError
from ..language import tr
from ..model.grid import Grid, heights, unturned, widths, with_sizes
from ..model.limits import MOST_CELLS
from ..model.shapes import LINE, POINT, Shape, ring_area

_GROWTH = 1.5
_SLOPE = math.log(_GROWTH)  # Sizes that grow with distance at this slope grow by `_GROWTH` from cell to cell.
_MARGIN = 1.5  # fine cells on either side of a shape


def refine_grid(grid: Grid, shapes: Sequence[Shape], cell_size: ArrayLike) -> Grid:
    """The grid with rows and columns that narrow to `cell_size`, in map units, over points, lines or polygons.

    There is one size, or one for each shape, and the finer wins. From there the cells widen to the grid's own by at
    most 1.5 times from one to the next (Anderson, Woessner and Hunt, 2015). The grid's outer edges stay, so cells may
    be a little smaller than was asked. A point lies at its cell's centre unless another is within two cells of it.
    What lies outside the grid counts for nothing.

    >>> grid = refine_grid(Grid(20, 20, 100.0, 100.0), [Shape.point(730, -1210)], 2.0)
    >>> grid.columns, round(min(grid.column_widths), 1), 730.0 in grid.x.round(6)
    (38, 1.9, True)
    """
    columns, rows = _axes(grid, shapes, cell_size)
    if columns.count * rows.count > MOST_CELLS:
        raise InputError(
            tr(
                "The refined grid would have {columns:,} columns and {rows:,} rows. Raise `cell_size`.",
                columns=columns.count,
                rows=rows.count,
            )
        )
    return with_sizes(grid, columns.sizes(), rows.sizes())


def refined_shape(grid: Grid, shapes: Sequence[Shape], cell_size: ArrayLike) -> tuple[int, int]:
    """The rows and columns that `refine_grid` would give, however many."""
    columns, rows = _axes(grid, shapes, cell_size)
    return rows.count, columns.count


def touch_grid(grid: Grid, shapes: Sequence[Shape]) -> BoolArray:
    return np.array([bool(_boxes(grid, shape)) for shape in shapes], bool)


class _Spans(NamedTuple):
    """The stretches of one axis that want fine cells, measured from its first edge."""

    start: FloatArray
    stop: FloatArray
    size: FloatArray
    is_point: BoolArray


def _axes(grid: Grid, shapes: Sequence[Shape], cell_size: ArrayLike) -> tuple[_Axis, _Axis]:
    sizes = np.asarray(cell_size, float).ravel()
    if len(sizes) not in (1, len(shapes)) or not (sizes > 0).all():
        raise InputError("`cell_size` needs a size above zero, or one for each shape.")  # english
    found = [
        (*box, size, shape.dimension == POINT)
        for shape, size in zip(shapes, np.broadcast_to(sizes, len(shapes)))
        for box in _boxes(grid, shape)
    ]
    left, top, right, bottom, size, is_point = np.array(found, float).reshape(-1, 6).T
    return (
        _Axis(widths(grid), _Spans(left, right, size, is_point > 0)),
        _Axis(heights(grid), _Spans(top, bottom, size, is_point > 0)),
    )


def _boxes(grid: Grid, shape: Shape) -> list[tuple[float, ...]]:
    """The least and greatest distances along and across the rows of each piece of the shape that is in the grid."""
    extent = np.array([grid.east - grid.west, grid.north - grid.south])
    parts = [(unturned(grid, part) - (grid.west, grid.north)) * (1, -1) for part in shape.parts]
    if shape.dimension == POINT:
        points = np.concatenate(parts)
        return [(*point, *point) for point in points[((points >= 0) & (points <= extent)).all(axis=1)]]
    boxes = []
    for part, given in zip(parts, shape.parts):
        ends = _clipped(part[:-1], part[1:], extent)
        if shape.dimension == LINE:
            breaks = np.flatnonzero(abs(ends[1:, 0] - ends[:-1, 1]).max(axis=1) > 1e-9 * extent.max()) + 1
            pieces = [piece.reshape(-1, 2) for piece in np.split(ends, breaks)]
        else:
            corners = extent * [(0, 0), (0, 1), (1, 0), (1, 1)]
            is_outline = ring_area(given) > 0
            pieces = [np.concatenate([ends.reshape(-1, 2), corners[_encloses(part, corners)]])] if is_outline else []
        boxes += [(*piece.min(axis=0), *piece.max(axis=0)) for piece in pieces if len(piece)]
    return boxes


def _clipped(start: FloatArray, stop: FloatArray, extent: FloatArray) -> FloatArray:
    """The parts of segments within the grid, as (segment, end, axis)."""
    step = stop - start
    crossings = np.stack([divide(-start, step), divide(extent - start, step)])
    enters = np.where(step == 0, 0.0, crossings.min(axis=0)).max(axis=1).clip(0, None)
    beside = np.where((start >= 0) & (start <= extent), 1.0, -1.0)
    leaves = np.where(step == 0, beside, crossings.max(axis=0)).min(axis=1).clip(None, 1)
    return np.stack([start + share[:, None] * step for share in (enters, leaves)], axis=1)[enters <= leaves]


def _encloses(ring: FloatArray, points: FloatArray) -> BoolArray:
    (x, y), (x0, y0), (x1, y1) = points.T[:, :, None], ring[:-1].T, ring[1:].T
    crossed = ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * divide(x1 - x0, y1 - y0))
    return np.asarray(crossed.sum(axis=1) % 2 == 1)


class _Axis:
    """The wanted size along an axis is linear between knots. A cell takes an even share of the integral of 1/size."""

    def __init__(self, own: FloatArray, spans: _Spans) -> None:
        spans = _Spans(*(values[spans.size < own.max() * (1 - 1e-9)] for values in spans))
        self._own, self._is_refined = own, len(spans.size) > 0
        self._knots, self._sizes = _wanted_sizes(own, spans)
        lengths, rises = np.diff(self._knots), np.diff(self._sizes) / self._sizes[:-1]
        flat = abs(rises) < 1e-12
        cells = lengths / self._sizes[:-1] * np.where(flat, 1.0, divide(np.log1p(rises), rises))
        self._slopes = np.where(flat, 0.0, divide(np.diff(self._sizes), lengths))
        self._cells = np.append(0.0, cells.cumsum())
        self._stretches = np.array(self._breaks(np.unique(spans.start[spans.is_point])))
        self._counts = np.ceil(np.diff(self._stretches) - 1e-6)
        self.count = int(self._counts.sum()) if self._is_refined else len(own)

    def sizes(self) -> FloatArray:
        if not self._is_refined:
            return self._own
        counts = np.append(0.0, self._counts.cumsum())
        edges = self._distance(np.interp(np.arange(self.count + 1.0), counts, self._stretches))
        edges[0], edges[-1] = 0.0, self._knots[-1]
        return np.diff(edges)

    def _breaks(self, points: FloatArray) -> list[float]:
        """In cells: the ends, and the edges of each cell that can be centred on a point without too sudden a change."""
        sizes, total = np.interp(points, self._knots, self._sizes), float(self._cells[-1])
        before, at, after = (self._in_cells(points + side * _MARGIN * sizes) for side in (-1, 0, 1))
        is_even = np.isclose(at - before, _MARGIN, rtol=1e-6) & np.isclose(after - at, _MARGIN, rtol=1e-6)
        breaks = [0.0]
        for centre in at[is_even].tolist():
            if _can_be_filled(centre - 0.5 - breaks[-1]) and _can_be_filled(total - centre - 0.5):
                breaks += [centre - 0.5, centre + 0.5]
        return [*breaks, total]

    def _in_cells(self, distance: FloatArray) -> FloatArray:
        knot = np.searchsorted(self._knots[1:-1], distance, "right")
        even, slope = (distance - self._knots[knot]) / self._sizes[knot], self._slopes[knot]
        graded = divide(np.log1p(np.maximum(slope * even, -0.999)), slope)
        return np.asarray(self._cells[knot] + np.where(slope == 0, even, graded))

    def _distance(self, cells: FloatArray) -> FloatArray:
        knot = np.searchsorted(self._cells[1:-1], cells, "right")
        beyond, slope = cells - self._cells[knot], self._slopes[knot]
        in_sizes = np.where(slope == 0, beyond, divide(np.expm1(slope * beyond), slope))
        return np.asarray(self._knots[knot] + self._sizes[knot] * in_sizes)


def _can_be_filled(cells: float) -> bool:
    """Whether whole cells fit this length without shrinking by more than one step of growth."""
    return abs(cells) < 1e-6 or (cells > 0 and cells * _GROWTH >= math.ceil(cells - 1e-6))


def _wanted_sizes(own: FloatArray, spans: _Spans) -> tuple[FloatArray, FloatArray]:
    """The largest sizes that keep to every span, to the cells that are there and to the slope: knots and values."""
    edges = np.append(0.0, own.cumsum())
    start, stop = np.clip([spans.start - _MARGIN * spans.size, spans.stop + _MARGIN * spans.size], 0, edges[-1])
    knots = np.unique(np.concatenate([edges, start, stop]))
    most = own[np.searchsorted(edges[1:-1], knots[:-1], "right")]
    for (first, last), size in zip(np.searchsorted(knots, [start, stop]).T, spans.size):
        np.minimum(most[first:last], size, out=most[first:last])
    sizes = np.minimum(np.append(most[0], most), np.append(most, most[-1]))
    for order in (1, -1):
        run, steps = sizes[::order], _SLOPE * np.diff(knots)[::order]
        for knot, step in enumerate(steps.tolist()):
            run[knot + 1] = min(run[knot + 1], run[knot] + step)
    # Between two knots the size rises, stays level and falls.
    left, right, lengths = sizes[:-1], sizes[1:], np.diff(knots)
    peak = np.minimum(most, (left + right + _SLOPE * lengths) / 2)
    places = np.stack([knots[:-1], knots[:-1] + (peak - left) / _SLOPE, knots[1:] - (peak - right) / _SLOPE], axis=1)
    places, values = np.append(places, knots[-1]), np.append(np.stack([left, peak, peak], axis=1), sizes[-1])
    places = np.minimum(np.maximum.accumulate(places), knots[-1])
    is_new = np.append(True, np.diff(places) > 0)
    return places[is_new], values[is_new]
