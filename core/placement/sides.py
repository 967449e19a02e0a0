"""Finds the cell for a place: on its own side of every wall, and within the model if it is within the outline."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..model.boundaries import origin_of
from ..model.flow_model import Model, band_layers
from ..model.grid import Grid, has_equal_cells, in_cells, is_raster, turned_vectors
from ..model.shapes import ring_area
from ._edges import Edges, inside_rings
from ._wall_lines import wall_lines
from .overlay import cells_at, nudged, snapped
from .pieces import on_grid
from .places import cell_sides, in_metres

# What is this near is on the line, whatever rounding has made of its coordinates.
ON_OUTLINE = 0.02  # of a cell
_ROUNDING = 0.015  # m
_ON_WALL_CELLS = 0.01
_AROUND, _FAR_AROUND = (np.argwhere(np.ones((2 * cells + 1,) * 2))[:, ::-1] - cells for cells in (2, 20))


class Sides:
    """Places are fractional (column, row), and cells are those of the map. Walls given as faces need none of this."""

    def __init__(self, model: Model, active: BoolArray) -> None:
        """`active` is (layer, row, column) on the map."""
        self.grid = grid = model.grid
        self.active, self._parent = active, band_layers(model)
        self.rings = on_grid(grid, domain) if (domain := model.domain) else []
        self.outline = Edges(self.rings, active.shape[1:])
        origin = origin_of(model.barriers, grid) if model.barriers else None
        lines = wall_lines(origin.table, grid) if origin else []
        lines = [one for one in lines if origin and origin.table.numbers["resistance"][one.rows[0]] > 0]
        self.walls = Edges([nudged(_facing(grid, one.vertices)) for one in lines], active.shape[1:])
        self._layer_of_edge = np.array([one.layer for one in lines], np.int64)[self.walls.line]

    def in_outline(self, places: FloatArray, tolerance: float | None = None) -> BoolArray:
        return inside_rings(places, self.rings) | self.on_outline(places, tolerance)

    def on_outline(self, places: FloatArray, tolerance: float | None = None) -> BoolArray:
        """`tolerance` is in cells. By default it covers a centimetre's rounding also where cells have been narrowed."""
        reach: FloatArray | float = tolerance or ON_OUTLINE
        if tolerance is None and not has_equal_cells(self.grid):
            reach = np.clip(_ROUNDING / cell_sides(self.grid, places), ON_OUTLINE, 0.5)
        return np.bincount(self.outline.touching(places, reach)[0], minlength=len(places)) > 0

    def usable(self, chosen: int) -> BoolArray:
        """The cells that are active in a layer of the user's, or in any if that is negative."""
        return np.asarray(self.active[(self._parent == chosen) | (chosen < 0)].any(axis=0))

    def home(self, places: FloatArray, chosen: IntArray, belongs: BoolArray | None = None) -> IntArray:
        """The active cell that holds each place; the nearest for one on or in the outline, or that `belongs`; or -1."""
        anywhere = self.usable(-1)
        found = cells_at(places, anywhere)
        for layer in np.unique(chosen).tolist():
            rows, usable = np.flatnonzero(chosen == layer), self.usable(layer)
            cells = cells_at(places[rows], usable)
            found[rows[cells >= 0]] = cells[cells >= 0]
            rows = rows[cells < 0]
            at = places[rows]
            cut_off = self.in_outline(at) & ~inside_rings(nudged(np.floor(at) + 0.5, -1), self.rings)
            cut_off |= touches(at, usable, ON_OUTLINE) | (belongs is not None and belongs[rows])
            rows = rows[cut_off]
            cells = self._nearest(places[rows], usable, np.zeros(len(self.walls.line), bool))
            found[rows[cells >= 0]] = cells[cells >= 0]
        return found

    def own_side(self, places: FloatArray, cells: IntArray) -> tuple[IntArray, BoolArray]:
        """As (layer, place): the cells that stand in for `cells`, and where there is none, so that it stays.

        A place on a closed wall is inside it. On an open wall it is on the south or east side.
        """
        found = np.tile(cells, (len(self.active), 1))
        stranded = np.zeros(found.shape, bool)
        near = np.flatnonzero(self.walls.any_near(places, 3) & (cells >= 0))
        if not len(near):
            return found, stranded
        centres = self.centres(cells[near])
        before = None
        for layer, active in enumerate(self.active):
            acting = self._acting(layer)
            if before is not None and (acting == before).all() and (active == self.active[layer - 1]).all():
                found[layer], stranded[layer] = found[layer - 1], stranded[layer - 1]
                continue
            at, before = self._off_the_walls(places[near], acting), acting
            wrong = self._parted(at, centres, acting) & active.ravel()[cells[near]]
            other = self._nearest(at[wrong], active, acting)
            found[layer, near[wrong]] = np.where(other < 0, cells[near[wrong]], other)
            stranded[layer, near[wrong]] = other < 0
        return found, stranded

    def cells_of_points(self, points: FloatArray, chosen: IntArray) -> tuple[IntArray, BoolArray]:
        """As `own_side`, for points in map coordinates that ask for a layer. The cell is -1 outside the model."""
        places = snapped(in_cells(self.grid, points))
        return self.own_side(places, self.home(places, np.full(len(places), -1) if self.grid.section else chosen))

    def centres(self, cells: IntArray) -> FloatArray:
        return np.stack(np.divmod(cells, self.grid.columns)[::-1], axis=1) + 0.5

    def parted_in(self, layer: int, start: FloatArray, stop: FloatArray) -> BoolArray:
        return self._parted(start, stop, self._acting(layer))

    def _acting(self, layer: int) -> BoolArray:
        """Which of the walls' edges are in a layer of the model."""
        return np.asarray((self._layer_of_edge < 0) | (self._layer_of_edge == self._parent[layer]))

    def on_walls(self, places: FloatArray) -> BoolArray:
        return np.bincount(self.walls.touching(places, self._on_wall(places))[0], minlength=len(places)) > 0

    def _on_wall(self, places: FloatArray) -> FloatArray:
        """How near a wall each place must be to lie on it, in columns and in rows."""
        metres = cell_sides(self.grid, places)
        if has_equal_cells(self.grid):
            metres = np.maximum(metres, metres[:, ::-1])
        return np.minimum(_ROUNDING / metres, _ON_WALL_CELLS)

    def _off_the_walls(self, places: FloatArray, acting: BoolArray) -> FloatArray:
        reach = self._on_wall(places)
        place, edge = self.walls.touching(places, reach)
        place, step = place[acting[edge]], self.walls.direction[edge[acting[edge]]]
        step, push = step / reach[place], np.zeros(places.shape)
        np.add.at(push, place, step[:, ::-1] * (-1, 1) / np.hypot(*step.T)[:, None])
        return places + 3 * reach * push / np.maximum(np.hypot(*push.T), 1e-9)[:, None]

    def _parted(self, start: FloatArray, stop: FloatArray, acting: BoolArray) -> BoolArray:
        segment, edge, _ = self.walls.crossed(start, stop)
        return np.bincount(segment[acting[edge]], minlength=len(start)) > 0

    def _nearest(self, places: FloatArray, usable: BoolArray, acting: BoolArray) -> IntArray:
        """The nearest usable cell whose centre no wall hides, up to two cells away; or -1."""
        centres = np.floor(places)[:, None] + _AROUND + 0.5
        distance = np.hypot(*(in_metres(self.grid, centres) - in_metres(self.grid, places)[:, None]).T).T
        found = np.full(len(places), -1)
        for rank in np.argsort(distance.round(9), axis=1, kind="stable").T:
            if not len(rows := np.flatnonzero(found < 0)):
                break
            centre = centres[rows, rank[rows]]
            found[rows] = np.where(self._parted(places[rows], centre, acting), -1, cells_at(centre, usable))
        if not has_equal_cells(self.grid):
            for row in np.flatnonzero(found < 0).tolist():
                found[row] = self._beyond_narrow_cells(places[row], usable, acting)
        return found

    def _beyond_narrow_cells(self, place: FloatArray, usable: BoolArray, acting: BoolArray) -> int:
        """As `_nearest`, as far in every direction as two cells reach in any: a corner may hold no nearer centre."""
        at, centres = in_metres(self.grid, place), np.floor(place) + _FAR_AROUND + 0.5
        reach = abs(in_metres(self.grid, np.floor(place) + _AROUND + 0.5) - at).max()
        distance, cells = np.hypot(*(in_metres(self.grid, centres) - at).T), cells_at(centres, usable)
        near = np.flatnonzero((distance <= reach) & (cells >= 0))
        near = near[~self._parted(np.tile(place, (len(near), 1)), centres[near], acting)]
        return int(cells[near[distance[near].argmin()]]) if len(near) else -1


def touches(places: FloatArray, usable: BoolArray, distance: float) -> BoolArray:
    """Which places are within this share of a cell of a usable one."""
    shifts = [(x, y) for x in (-distance, distance) for y in (-distance, distance)]
    return np.asarray(np.any([cells_at(places + shift, usable) >= 0 for shift in shifts], axis=0))


def _facing(grid: Grid, line: FloatArray) -> FloatArray:
    """Turned so that its inside, or else its south or east side, is the side to which `_off_the_walls` pushes."""
    x, y = line[-1] - line[0]
    if x == y == 0:
        return line if ring_area(line) > 0 else line[::-1]
    if not is_raster(grid):  # The side is that of the map, whatever the grid.
        chord = np.diff(in_metres(grid, line[[0, -1]]), axis=0)[0]
        x, y = turned_vectors(chord, -grid.angle).round(6)
    return line if x > y else line[::-1]
