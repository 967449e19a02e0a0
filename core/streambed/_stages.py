"""The water's level along a network of lines, from the terrain and from the lines that have their own.

The terrain is read where a line crosses the middle of a row or column of pixels, and at forks and loose ends. A
place where two lines merely meet takes its level from its neighbours, so it does not matter where lines were split.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..log import no_progress
from ..model.grid import in_cells
from ..model.sampling import Lattice, bilinear, largest_cell, without_smearing
from ..model.shapes import chainage
from ..placement._edges import inside_rings, segments_of
from ..placement.overlay import cut_segments
from ..placement.terrain import Terrain
from ._channel import JOINED, Reach, linear_between, nearest_on_lines
from ._drainage import KnownLevels, downstream, lowered
from ._links import SMALL_GAP, Branch, Links, mouths_on_lines
from ._pits import DIP, LOOK_AHEAD, PIT, pits

_BRIDGED = 100.0  # m from the nearest value, or a cell and a pixel, that a level is carried into nodata


class Lake(NamedTuple):
    """A polygon with a level of its own. Its rings are in metres."""

    rings: list[FloatArray]
    level: float


class Stages:
    """The lines are in metres, and their z is their own level, or NaN. The arrays have an element for each node.

    `land` is the terrain less the depth `below` it. `gap` is how far that is from where it is known. The `levels` are
    NaN where that is too far. Where a line `turns`, its water runs both ways from a divide, or to a hollow.
    """

    def __init__(self, lines: Sequence[FloatArray], terrain: Terrain, lattice: Lattice, below: float) -> None:
        grid = terrain.model.grid
        self.pixel = lattice.pixel * grid.map_unit
        crossings = [_crossings(line, lattice, grid.map_unit) for line in lines]
        self.reaches = [_cut(*own) for own in zip(lines, crossings, mouths_on_lines(lines))]
        self.links = links = Links(self.reaches)
        self.points = np.zeros((links.node_count, 2))
        self.points[links.nodes] = links.points
        self._own_at_cuts = np.concatenate([reach.at(reach.cuts)[:, 2] for reach in self.reaches])
        on_crossing = np.concatenate([_near(one.cuts, own) for one, own in zip(self.reaches, crossings)])
        is_read = (links.ways() != 2) | (np.bincount(links.nodes, on_crossing) > 0)
        places = in_cells(lattice.grid, self.points / grid.map_unit)
        is_read &= ((places >= 0) & (places <= (lattice.grid.columns, lattice.grid.rows))).all(axis=1)
        is_coarse = lattice.pixel > 1.001 * max(grid.cell_width, grid.cell_height)
        self.land = np.full(links.node_count, np.nan)
        self.land[is_read] = terrain.at(
            self.points[is_read] / grid.map_unit, bilinear if is_coarse else without_smearing
        )
        self.land -= below
        self.in_nodata, self.gap = is_read & np.isnan(self.land), self._gaps()
        self._too_far = self.gap > max(_BRIDGED, largest_cell(grid) * grid.map_unit + self.pixel)
        self.levels = self._filled(self.land)
        self.in_pit, self.in_dip, self.held_up, self.turns = np.zeros((4, links.node_count), bool)

    def _gaps(self) -> FloatArray:
        from scipy.sparse.csgraph import dijkstra

        if not len(known := np.flatnonzero(~np.isnan(self.land))):
            return np.full(len(self.land), np.inf)
        return np.asarray(dijkstra(self.links.lengths(), directed=False, indices=known, min_only=True))

    def _filled(self, levels: FloatArray) -> FloatArray:
        lengths = self.links.lengths()
        return np.where(self._too_far, np.nan, linear_between((lengths + lengths.T).tocsr().power(-1), levels))

    def make_fall(self, lakes: Sequence[Lake], trends: type[KnownLevels] = KnownLevels) -> None:
        """No level is above one upstream of it, nor below that of a river or lake with its own that it runs into."""
        links, own = self.links, self._with_lakes(lakes)
        known = np.full(links.node_count, np.nan)
        np.fmin.at(known, links.nodes, own)
        links.cut_off(self._too_far)
        guide = np.where(np.isnan(known), self.land, known)
        land = trends(links, guide)
        branches, anchors = self._between_anchors(downstream(links, guide, land), own, known)
        for nodes in ([one.start for one in branches], [one.end for one in branches]):
            twice = np.bincount(np.array(nodes, np.int64), minlength=links.node_count) == 2
            self.turns |= twice & (links.ways() == 2) & np.isnan(known)
        self.turns[list(land.shared_mouths())] = False
        self.in_pit, self.in_dip = self._pits(branches) & np.isnan(known)
        floor = -lowered([branch.reversed() for branch in branches], -anchors)
        stage = np.where(np.isnan(anchors), np.fmin(np.where(self.in_pit, np.nan, self.land), known), anchors)
        is_known, self.held_up = ~np.isnan(stage), (floor > self.land) & ~self.in_pit
        stage = lowered(branches, np.where(is_known, np.fmax(stage, floor), np.nan))
        # A fork in a pit or in nodata is settled first, so that the lines run straight to it.
        stage = lowered(branches, self._filled(np.where(is_known, stage, np.nan)))
        self.levels = self._filled(np.where(is_known | (links.ways() != 2), stage, np.nan))

    def _with_lakes(self, lakes: Sequence[Lake]) -> FloatArray:
        """At each cut, its line's own level, or that of a lake that it lies in or ends at."""
        own, (x, y) = self._own_at_cuts.copy(), self.links.points.T.copy()
        is_loose = self.links.ways()[self.links.nodes] == 1
        for rings, level in lakes:
            low, high = np.concatenate(rings).min(axis=0) - SMALL_GAP, np.concatenate(rings).max(axis=0) + SMALL_GAP
            near = np.flatnonzero((x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1]))
            points, loose = self.links.points[near], is_loose[near]
            inside = inside_rings(points, rings)
            inside[loose] |= nearest_on_lines(rings, points[loose], SMALL_GAP, no_progress)[0] >= 0
            own[near[inside & np.isnan(self._own_at_cuts[near])]] = level
        return own

    def _between_anchors(
        self, branches: Sequence[Branch], own: FloatArray, known: FloatArray
    ) -> tuple[list[Branch], FloatArray]:
        """The runs that have no level of their own, and the levels at which water goes on into one that has."""
        anchors, runs, ways = np.full(len(known), np.nan), [], self.links.ways()
        for branch in branches:
            has_own = ~np.isnan(own[branch.cuts]).any(axis=1)
            np.fmin.at(anchors, branch.nodes[:-1][has_own], own[branch.cuts[has_own, 0]])
            if ways[branch.end] == 1:
                anchors[branch.end] = known[branch.end]
            for first, after in np.flatnonzero(np.diff(~has_own, prepend=False, append=False)).reshape(-1, 2):
                runs.append(Branch(branch.nodes[first : after + 1], branch.cuts[first:after]))
        return runs, anchors

    def _pits(self, branches: Sequence[Branch]) -> BoolArray:
        """The pits, and the lesser dips. Each branch is followed on for a little, as one may lie at a confluence."""
        found = np.zeros((2, len(self.land)), bool)
        onward = {one.start: one for one in sorted(branches, key=lambda one: tuple(self.points[one.nodes[1]]))}
        for branch in branches:
            path, ahead = [branch], 0.0
            while ahead < LOOK_AHEAD + 3 * self.pixel and (following := onward.get(path[-1].end)):
                path.append(following)
                ahead += self.links.length(following)
            nodes = np.concatenate([[branch.start], *(one.nodes[1:] for one in path)])
            distances = np.append(0.0, np.concatenate([self.links.steps(one) for one in path]).cumsum())
            used = ~np.isnan(self.land[nodes]) & (distances <= self.links.length(branch) + LOOK_AHEAD + 3 * self.pixel)
            for marks, kind in zip(found, (PIT, DIP)):
                hollow = pits(distances[used], self.land[nodes[used]], self.pixel, kind)
                marks[nodes[used][hollow]] = True
                used[used] = ~hollow
        return found

    def nodes_of_lines(self) -> list[IntArray]:
        return np.split(self.links.nodes, np.cumsum([len(reach.cuts) for reach in self.reaches])[:-1])


def _crossings(line: FloatArray, lattice: Lattice, map_unit: float) -> FloatArray:
    """The distances along a line at which it meets the middle of a row or a column."""
    places, along = in_cells(lattice.grid, line / map_unit) - 0.5, chainage(line)
    cuts = cut_segments(*segments_of([places]), (lattice.grid.rows - 1, lattice.grid.columns - 1))
    within = cuts.begin > 0
    between = along[cuts.segment[within]] + cuts.begin[within] * np.diff(along)[cuts.segment[within]]
    # A line that runs along the middle of a row does not meet it anew at each vertex.
    on_middle, moves = abs(places - np.round(places)) < 1e-6, abs(np.diff(places, axis=0)) > 1e-6
    still = np.zeros((1, 2), bool)
    at_vertex = (on_middle & (np.vstack([moves, still]) | np.vstack([still, moves]))).any(axis=1)
    moving = moves[cuts.segment[within]]
    start = places[cuts.segment[within]]
    met = start + cuts.begin[within, None] * (places[cuts.segment[within] + 1] - start)
    is_real = (moving & (abs(met - np.round(met)) < 1e-6)).any(axis=1)
    return np.sort(np.concatenate([between[is_real], along[at_vertex]]))


def _cut(line: FloatArray, crossings: FloatArray, mouths: FloatArray) -> Reach:
    length, cuts = chainage(line)[-1], np.sort(np.concatenate([crossings, mouths]))
    cuts = cuts[(cuts > JOINED) & (cuts < length - JOINED) & (np.diff(cuts, prepend=0.0) > JOINED / 10)]
    return Reach(line, np.concatenate([[0.0], cuts, [length]]))


def _near(cuts: FloatArray, marks: FloatArray) -> BoolArray:
    return np.searchsorted(marks, cuts - JOINED) < np.searchsorted(marks, cuts + JOINED)
