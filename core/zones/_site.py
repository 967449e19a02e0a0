"""The model's features as they were drawn, ready to be placed in nests.

Points are those of the tracker's plane, on which straight lines stay straight.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..flow._stresses import PlacedBoundary
from ..model.boundaries import ROUTED, Barriers, origin_of
from ..model.feature_table import FeatureTable, surface_numbers
from ..model.flow_model import Model, aquifer_origin, is_imported, surface_water_of
from ..model.geometry import Geometry
from ..model.grid import Grid, in_cells
from ..model.shapes import LINE, POINT, POLYGON, Shape, Shapes
from ..model.surface_water import LEAST_SLOPE, Reaches
from ..placement._checks import LEVEL_FIELDS
from ..placement._edges import segments_of
from ..placement._wall_lines import wall_lines
from ..placement._walls import _past_the_outline
from ..placement.overlay import covered_shares, nudged, snapped
from ..placement.sides import Sides
from ..tracking._plane import Plane, plane_of
from ._nest_grid import NestGrid

ZONE_PROPERTIES = ("k", "kv", "anisotropy", "anisotropy_angle", "porosity")
_INWARDS = 1e-7  # of the way to its cell's centre, so that a reach along an edge lies in its own cell


class NestPieces(NamedTuple):
    """What features have in cells of a nest's map. `level` is as a boundary's value, or NaN if it does not vary."""

    feature: IntArray
    cell: IntArray
    size: FloatArray
    level: FloatArray

    def only(self, chosen: BoolArray) -> NestPieces:
        return NestPieces(self.feature[chosen], self.cell[chosen], self.size[chosen], self.level[chosen])


class Outline(NamedTuple):
    number: int
    rings: list[FloatArray]
    low: FloatArray
    high: FloatArray

    def meets(self, grid: NestGrid) -> bool:
        return bool((self.low <= grid.high).all() and (self.high >= grid.low).all())


def _outline(number: int, shape: Shape, grid: Grid, plane: Plane) -> Outline:
    rings = [plane.points(snapped(in_cells(grid, part))) for part in shape.parts]
    vertices = np.concatenate(rings)
    return Outline(number, rings, vertices.min(axis=0), vertices.max(axis=0))


class DrawnBoundary:
    """The features of one kind, numbered as in its boundary.

    A fixed head that is a point, or a line within one cell, marks that cell and has no truer position. Nor has one
    from a surface, as its heads are those of the cells' centres.
    """

    def __init__(self, model: Model, placed: PlacedBoundary, table: FeatureTable) -> None:
        boundary, shapes, grid = placed.boundary, table.shapes, model.grid
        first = len(boundary.names) - len(table)
        self.table = table
        self.dimensions = np.concatenate([np.full(first, -1), shapes.dimensions])
        plane = plane_of(grid)
        vertices, row, part = shapes.of_dimension(LINE)
        begins = np.flatnonzero(part[:-1] == part[1:])
        places = snapped(in_cells(grid, vertices))
        start, stop = places[begins], places[begins + 1]
        self.start, self.stop, self._feature = plane.points(start), plane.points(stop), row[begins] + first
        self._levels = self._levels_along(table, row[begins], vertices[np.array([begins, begins + 1]), 2])
        points, row, _ = shapes.of_dimension(POINT)
        self._points, self._feature_of_point = plane.points(snapped(in_cells(grid, points))), row + first
        polygons = np.flatnonzero(shapes.dimensions == POLYGON).tolist()
        self.polygons = [_outline(row + first, shapes[row], grid, plane) for row in polygons]
        if table.kind == "fixed_heads":
            cell = np.unique(np.floor(start) @ (1, grid.columns + 1), return_inverse=True)[1]
            kept = sum_by(cell, np.hypot(*(stop - start).T))[cell] > 0.5
            kept |= (np.floor(start) != np.floor(stop)).any(axis=1)
            is_drawn = np.pad(surface_numbers(table) < 0, (first, 0))
            kept = np.isin(self._feature, self._feature[kept]) & is_drawn[self._feature]
            self.polygons = [one for one in self.polygons if is_drawn[one.number]]
            self.start, self.stop, self._feature = self.start[kept], self.stop[kept], self._feature[kept]
            self._levels, self._points, self._feature_of_point = self._levels[:, kept], points[:0, :2], row[:0]

    def _levels_along(self, table: FeatureTable, row: IntArray, z: FloatArray) -> FloatArray:
        """At both ends of each segment, as (2, segment)."""
        if table.kind not in LEVEL_FIELDS:
            return np.full(z.shape, np.nan)
        length = np.hypot(*(self.stop - self.start).T)
        total = sum_by(row, length, len(table))
        after = np.cumsum(length) - (np.cumsum(total) - total)[row]
        first, last = (table.numbers[LEVEL_FIELDS[table.kind] + end][row] for end in ("", "_end"))
        fall = (last - first) * divide(np.array([after - length, after]), total[row])
        return np.where(table.series[row] >= 0, fall, np.where(np.isnan(first), z, first + fall))

    def pieces(self, grid: NestGrid) -> NestPieces:
        count = len(self._points)
        points = NestPieces(self._feature_of_point, grid.cells_at(self._points), np.ones(count), np.full(count, np.nan))
        found = [points, self._pieces_of_lines(grid)]
        for polygon in self.polygons:
            if polygon.meets(grid):
                window, shares = covered_shares([grid.straightened(ring) for ring in polygon.rings], grid.shape[1:])
                row, column = np.nonzero(shares)
                cell = (row + window[0].start) * grid.shape[2] + column + window[1].start
                size, same = shares[row, column] * grid.area.ravel()[cell], np.ones(len(cell), np.int64)
                found.append(NestPieces(polygon.number * same, cell, size, np.nan * same))
        pieces = NestPieces(*map(np.concatenate, zip(*found)))
        return pieces.only((pieces.cell >= 0) & (pieces.size > 0))

    def _pieces_of_lines(self, grid: NestGrid) -> NestPieces:
        near = np.flatnonzero(in_box(self.start, self.stop, grid.low, grid.high))
        segment, begin, end = grid.cut(self.start[near], self.stop[near])
        segment, halfway = near[segment], (begin + end) / 2
        step = self.stop[segment] - self.start[segment]
        cell = grid.cells_at(self.start[segment] + step * halfway[:, None])
        # A line through a corner only touches the cells beside it.
        cell[np.hypot(*step.T) * (end - begin) < 1e-7] = -1
        level = self._levels[0, segment] * (1 - halfway) + self._levels[1, segment] * halfway
        return NestPieces(self._feature[segment], cell, np.hypot(*step.T) * (end - begin), level)


class DrawnReaches:
    """The segments of the streams' reaches, in order downstream."""

    def __init__(self, model: Model, placed: PlacedBoundary, reaches: Reaches, lines: Shapes) -> None:
        plane, (vertices, reach, part) = plane_of(model.grid), lines.of_dimension(LINE)
        points, begins = plane.points(snapped(in_cells(model.grid, vertices))), np.flatnonzero(part[:-1] == part[1:])
        self.start, self.stop, self._reach = points[begins], points[begins + 1], reach[begins]
        self._centres = plane.centres(placed.boundary.cells[self._reach, :0:-1].astype(float))
        length = np.hypot(*(self.stop - self.start).T)
        total = sum_by(self._reach, length, len(lines))
        after = np.cumsum(length) - (np.cumsum(total) - total)[self._reach]
        fall = divide(reaches.slope * reaches.length * (reaches.slope > LEAST_SLOPE), total)[self._reach]
        self._levels = -fall * np.array([after - length, after])

    def pieces(self, grid: NestGrid) -> NestPieces:
        """In order downstream. A piece's `feature` is its reach, and its `level` is above the reach's start."""
        near = np.flatnonzero(in_box(self.start, self.stop, grid.low, grid.high))
        segment, begin, end = grid.cut(self.start[near], self.stop[near])
        segment, halfway = near[segment], (begin + end) / 2
        step = self.stop[segment] - self.start[segment]
        middle, length = self.start[segment] + step * halfway[:, None], np.hypot(*step.T) * (end - begin)
        cell = grid.cells_at(middle + _INWARDS * (self._centres[segment] - middle))
        level = self._levels[0, segment] * (1 - halfway) + self._levels[1, segment] * halfway
        return NestPieces(self._reach[segment], cell, length, level).only((cell >= 0) & (length > 1e-7))


def in_box(start: FloatArray, stop: FloatArray, low: FloatArray, high: FloatArray) -> BoolArray:
    """Which segments may pass through a box."""
    return np.asarray(((np.minimum(start, stop) <= high) & (np.maximum(start, stop) >= low)).all(axis=1))


def nearest_on(start: FloatArray, stop: FloatArray) -> FloatArray:
    """The point of each segment that is nearest to the origin."""
    step = stop - start
    return start + step * np.clip(divide(-(start * step).sum(axis=1), (step * step).sum(axis=1)), 0, 1)[:, None]


class Walls(NamedTuple):
    """Segments, each with its resistance in days and its layer among the user's, which is negative for all."""

    start: FloatArray
    stop: FloatArray
    resistance: FloatArray
    layer: IntArray

    def near(self, grid: NestGrid) -> Walls:
        chosen = in_box(self.start, self.stop, grid.low, grid.high)
        return Walls(self.start[chosen], self.stop[chosen], self.resistance[chosen], self.layer[chosen])


class Site:
    """`barriers` are those that were given as faces. `lines` are all segments at which the flow changes abruptly."""

    def __init__(self, model: Model, geometry: Geometry, placed: dict[str, PlacedBoundary]) -> None:
        self.boundaries = {
            kind: DrawnBoundary(model, one, origin.table)
            for kind, one in placed.items()
            if kind != "streams" and (origin := origin_of(one.boundary, model.grid))
        }
        self.reaches: DrawnReaches | None = None
        # An imported reach is known only by its cell, over which its flow stays spread.
        has_drawn_streams = "streams" in placed and not (is_imported(model) and not placed["streams"].boundary._origin)
        if has_drawn_streams and (water := surface_water_of(model)) and water.reaches.lines is not None:
            self.reaches = DrawnReaches(model, placed["streams"], water.reaches, water.reaches.lines)
        self.barriers, self.sides, plane = model.barriers, None, plane_of(model.grid)
        self.walls = Walls(np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0), np.zeros(0, np.int64))
        if model.barriers is not None and (origin := origin_of(model.barriers, model.grid)):
            given, old = np.s_[: origin.first_entry], model.barriers
            self.barriers = Barriers(old.cells[given], old.axis[given], old.resistance[given])
            self.sides = Sides(model, geometry.active)
            self.walls = _walls(origin.table, self.sides, plane)
        built = aquifer_origin(model)
        self.zone_table = table = built.zones.table if built and built.zones else None
        self.zones: list[Outline] = []
        if table is not None:
            acting = np.flatnonzero(~np.isnan([table.numbers[name] for name in ZONE_PROPERTIES]).all(axis=0))
            self.zones = [_outline(row, table.shapes[row], model.grid, plane) for row in acting.tolist()]

        def lines_of(kinds: tuple[str, ...], more: list[Outline]) -> FloatArray:
            drawn = [one for kind, one in self.boundaries.items() if kind in kinds]
            rings = [ring for polygon in (*more, *(p for one in drawn for p in one.polygons)) for ring in polygon.rings]
            parts = [segments_of(rings), self.walls[:2], *((one.start, one.stop) for one in drawn)]
            parts += [(self.reaches.start, self.reaches.stop)] if self.reaches and "streams" in kinds else []
            return np.concatenate([np.array(part) for part in parts], axis=1)

        self.lines = lines_of((*LEVEL_FIELDS, *ROUTED), self.zones)
        """As (start or stop, segment, 2)."""
        self.limits = lines_of(("fixed_heads",), [])
        """Those of the lines at which paths stop short by part of a cell."""


def _walls(table: FeatureTable, sides: Sides, plane: Plane) -> Walls:
    lines = [_past_the_outline(wall, sides) for wall in wall_lines(table, sides.grid)]
    rows = np.concatenate([own for _, own in lines])
    start, stop = segments_of([plane.points(nudged(line)) for line, _ in lines])
    real = (table.numbers["resistance"][rows] > 0) & (start != stop).any(axis=1)
    return Walls(start[real], stop[real], table.numbers["resistance"][rows[real]], table.layers[rows[real]])
