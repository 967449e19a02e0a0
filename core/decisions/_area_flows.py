"""Sums a step's flows by area: those of each term, and those across the areas' limits."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, neighbours, strides
from ..flow._budget import gains_and_losses
from ..flow._simulation import Simulation, State
from ._area_cells import AreaCells

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_BESIDE, _ABOVE, _BELOW = range(3)


class Limit(NamedTuple):
    """A part of an area's limits: the side that it is on, and the areas that begin beyond it."""

    area: int
    side: int
    beyond: tuple[int, ...]


class _Entries(NamedTuple):
    """Those of a term's `cells` that lie in an area, and the piece of each."""

    cells: IntArray | None
    within: IntArray
    piece: IntArray


class AreaFlows:
    """`is_out` has the cells that an imported model has taken out as dry. `limits` numbers those that are found.

    Such cells, and pinched-out ones, only pass water up and down. They go with the cell beneath, so that what passes
    through them is counted once, and recharge is counted where it arrives.
    """

    def __init__(self, simulation: Simulation, cells: AreaCells, is_out: BoolArray, limits: dict[Limit, int]) -> None:
        self._simulation, self._members, geometry = simulation, cells.members, simulation.geometry
        shape = geometry.active.shape
        piece = _from_beneath(cells.piece.reshape(shape), geometry.pinched | is_out.reshape(shape))
        is_fixed = _from_beneath(~simulation.equations.fixed_faces.is_free.reshape(shape), geometry.pinched) > 0
        self._piece = piece.ravel()
        self._entries: dict[str, _Entries] = {}
        pairs = [(area, number) for number, members in enumerate(cells.members) for area in members]
        self._by_area = _summing(pairs, len(cells.names), len(cells.members))
        self._faces = [self._limit_faces(piece, is_fixed, axis) for axis in range(3)]
        self._find_limits(limits)

    def _limit_faces(self, piece: IntArray, is_fixed: BoolArray, axis: int) -> IntArray:
        """As in the flow run's budget, what passes between two fixed heads is left out."""
        geometry, crosses = self._simulation.geometry, np.zeros(piece.shape, bool)
        passes = geometry.active if axis else geometry.active | geometry.pinched
        neighbours(crosses, axis)[0][...] = (
            np.not_equal(*neighbours(piece, axis))
            & np.logical_and(*neighbours(passes, axis))
            & ~np.logical_and(*neighbours(is_fixed, axis))
        )
        return np.flatnonzero(crosses)

    def _find_limits(self, limits: dict[Limit, int]) -> None:
        """Faces between the same two pieces are a group. Flow is positive from the first piece to the second."""
        count, steps = len(self._members), strides(self._simulation.model.shape)
        keys = [
            (self._piece[faces] * count + self._piece[faces + step]) * 2 + (axis == 0)
            for axis, (faces, step) in enumerate(zip(self._faces, steps))
        ]
        groups, self._group = np.unique(np.concatenate(keys), return_inverse=True)
        entering: list[tuple[int, int]] = []
        leaving: list[tuple[int, int]] = []
        for group, key in enumerate(groups.tolist()):
            first, second = (self._members[piece] for piece in divmod(key // 2, count))
            for pairs, own, other, side in ((entering, second, first, _ABOVE), (leaving, first, second, _BELOW)):
                for area in own - other:
                    limit = Limit(area, side if key % 2 else _BESIDE, tuple(sorted(other - own)))
                    pairs.append((limits.setdefault(limit, len(limits)), group))
        self._entering, self._leaving = (_summing(pairs, len(limits), len(groups)) for pairs in (entering, leaving))

    def across_limits(self, state: State) -> FloatArray:
        """(inflow and outflow, limit)."""
        flows = np.concatenate([values[faces] for values, faces in zip(state.faces, self._faces)])
        forth, back = gains_and_losses(self._group, flows, self._entering.shape[1])
        return np.array([self._entering @ forth + self._leaving @ back, self._entering @ back + self._leaving @ forth])

    def of_term(self, state: State, term: str) -> FloatArray:
        """(inflow and outflow, area)."""
        if term not in state.flows:
            return np.zeros((2, self._by_area.shape[0]))
        entries, flows = self._simulation.counted_flows(state, term)
        cells = None if term == "storage" else state.stresses[term].cells
        if cells is not None and not isinstance(entries, slice):
            cells = cells[entries]
        if (kept := self._entries.get(term)) is None or kept.cells is not cells:
            piece = self._piece if cells is None else self._piece[cells]
            kept = self._entries[term] = _Entries(cells, within := np.flatnonzero(piece), piece[within])
        by_piece = gains_and_losses(kept.piece, flows[kept.within], len(self._members))
        return np.array([self._by_area @ values for values in by_piece])

    def areas_of(self, cells: IntArray) -> set[int]:
        return {area for piece in np.unique(self._piece[cells]) for area in self._members[piece]}


def _from_beneath(values: IntArray | BoolArray, is_gap: BoolArray) -> IntArray:
    found = values.astype(np.int64)
    for layer in range(len(found) - 2, -1, -1):
        np.copyto(found[layer], found[layer + 1], where=is_gap[layer])
    return found


def _summing(pairs: list[tuple[int, int]], rows: int, columns: int) -> csr_matrix:
    """A matrix with a one at each (row, column)."""
    from scipy.sparse import csr_matrix

    places = np.array(pairs, np.int64).reshape(-1, 2)
    return csr_matrix((np.ones(len(places)), (places[:, 0], places[:, 1])), (rows, columns))
