"""The particles of `moc`, and how they are split and merged to suit cells of different sizes.

A particle stands for a box of water, which at first is its share of its cell. Left alone, those from large cells would
leave most small cells empty, and those from small cells would crowd the large ones.

    |  o  :  o  :  o  |o:o:o|       one that reaches a much smaller cell is halved, as often as it takes
    |  o  :  o  : o:o |o:o:o|
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray, sum_by
from ._connections import CellLayout

_LONGEST = 1.51  # times the box of a cell's own particles
_CROWDED = 4  # times the particles that a cell starts with
_INSIDE = 1e-6  # of a cell's length


class Swarm(NamedTuple):
    """A place is the tracker's: (layer, depth, row, column)."""

    places: FloatArray
    cells: IntArray
    conc: FloatArray
    weight: FloatArray
    box: FloatArray  # its sides along the map's rows and columns, in the cells' lengths. Equal cells need none.

    def part(self, chosen: IntArray | slice) -> Swarm:
        return Swarm._make(np.asarray(values)[chosen] for values in self)

    def joined(self, other: Swarm) -> Swarm:
        return Swarm._make(np.concatenate(pair) for pair in zip(self, other))


class Resizer:
    def __init__(self, layout: CellLayout, axes: tuple[int, int], side: int) -> None:
        """`axes` are those of the map, and a cell starts with `side` particles along each."""
        self._axes, self._side = axes, side
        self.lengths: FloatArray = layout.lengths[list(axes)].T.copy()
        self._before, self._after = (
            np.column_stack([np.where(others[axis] < 0, np.inf, layout.lengths[axis][others[axis]]) for axis in axes])
            for others in (layout.preceding, layout.following)
        )
        self._safe = _LONGEST / side * np.minimum(self.lengths, np.minimum(self._before, self._after))

    def boxes(self, cells: IntArray) -> FloatArray:
        return self.lengths[cells] / self._side

    def filled(self, swarm: Swarm) -> IntArray:
        """How many of its own particles each cell's amount to."""
        covered = sum_by(swarm.cells, swarm.box[:, 0] * swarm.box[:, 1], len(self.lengths))
        return np.asarray(np.rint(covered * self._side**2 / self.lengths.prod(axis=1)), np.int64)

    def _inside(self, swarm: Swarm, way: int) -> FloatArray:
        """How far across its cell each particle is."""
        return swarm.places[:, self._axes[way] + 1] % 1 if self._axes[way] else swarm.places[:, 1]

    def _too_long(self, swarm: Swarm, way: int) -> IntArray:
        doubtful = np.flatnonzero(swarm.box[:, way] > self._safe[:, way][swarm.cells])
        some = swarm.part(doubtful)
        box, inside, length = some.box[:, way], self._inside(some, way), self.lengths[some.cells, way]
        reach = box / length / 2
        before = np.where(inside - reach < _INSIDE, self._before[some.cells, way], np.inf)
        after = np.where(inside + reach > 1 - _INSIDE, self._after[some.cells, way], np.inf)
        return doubtful[box > _LONGEST / self._side * np.minimum(length, np.minimum(before, after))]

    def split(self, swarm: Swarm) -> Swarm:
        """Both halves stay in the particle's cell."""
        for way, axis in enumerate(self._axes):
            while len(long := self._too_long(swarm, way)):
                swarm.box[long, way] /= 2
                swarm.weight[long] /= 2
                twins = swarm.part(long)
                inside, shift = self._inside(twins, way).copy(), twins.box[:, way] / self.lengths[twins.cells, way] / 2
                swarm.places[long, axis + 1] += np.maximum(inside - shift, _INSIDE) - inside
                twins.places[:, axis + 1] += np.minimum(inside + shift, 1 - _INSIDE) - inside
                swarm = swarm.joined(twins)
        return swarm

    def merge(self, swarm: Swarm, count: IntArray) -> Swarm:
        """In crowded cells, those that share a box become one. It keeps their solute, and their centre on the map."""
        is_crowded = count > _CROWDED * self._side**2
        if not is_crowded.any():
            return swarm
        chosen = is_crowded[swarm.cells]
        crowd, side = swarm.part(np.flatnonzero(chosen)), self._side
        row, column = (np.minimum(self._inside(crowd, way) * side, side - 1).astype(np.int64) for way in (0, 1))
        _, first, group = np.unique((crowd.cells * side + row) * side + column, return_index=True, return_inverse=True)
        merged, weight = crowd.part(first), sum_by(group, crowd.weight)
        share = crowd.weight / weight[group]
        for way, axis in enumerate(self._axes):
            offset = crowd.places[:, axis + 1] - merged.places[group, axis + 1]
            mean = sum_by(group, share * offset)
            merged.places[:, axis + 1] += mean
            # The box that has the same spread about that centre.
            squares = 12 * ((offset - mean[group]) * self.lengths[crowd.cells, way]) ** 2 + crowd.box[:, way] ** 2
            merged.box[:, way] = np.sqrt(sum_by(group, share * squares))
        merged = merged._replace(conc=sum_by(group, share * crowd.conc), weight=weight)
        return swarm.part(np.flatnonzero(~chosen)).joined(merged)
