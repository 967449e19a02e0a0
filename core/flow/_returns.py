"""The water that an imported model moves from its wells, drains, rivers and general heads to streams and lakes."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray, sum_by
from ..model.surface_water import EXCESS, FRACTION, MOVED, RETURNING, THRESHOLD, Returns
from ._stresses import HeadDependentFlow, Stresses

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class _Giving(NamedTuple):
    """The `entries` of a term that lie at the places, and each one's `place`."""

    cells: IntArray  # of the whole term
    entries: IntArray
    place: IntArray


class ReturnedFlow:
    """Its derivatives are those of the last `inflows`."""

    def __init__(self, returns: Returns, cells: IntArray, nodes: int) -> None:
        """`cells` are those of the `returns`, by flat index."""
        self._returns, self._links, self._cells, self._nodes = returns, returns.links, cells, nodes
        self._places, self._giving = int(returns.place.max()) + 1, dict[str, _Giving]()
        source = self._links.source
        turn = np.arange(len(source)) - np.searchsorted(source, source)
        self._turns = [np.flatnonzero(turn == number) for number in range(turn.max(initial=-1) + 1)]
        self._given: dict[str, FloatArray] = {}
        self._by_head: list[tuple[FloatArray, IntArray, IntArray]] = []
        self._by_given = np.zeros(len(source))

    def inflows(
        self, stresses: Stresses, flows: dict[str, FloatArray], rates: FloatArray, head: FloatArray
    ) -> FloatArray:
        """For each node."""
        offered, self._given = np.zeros(self._places), {}
        self._by_head = [(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64))]
        for term in filter(stresses.__contains__, RETURNING):
            _, entries, place = self._giving_of(term, (stress := stresses[term]).cells)
            self._given[term] = given = np.maximum(-flows[term][entries], 0.0)
            offered += sum_by(place, given, self._places)
            if isinstance(stress, HeadDependentFlow):
                cells = stress.cells[entries]
                responds = (given > 0) & (stress.low[entries] <= head[cells]) & (head[cells] <= stress.high[entries])
                self._by_head.append((stress.conductance[entries] * responds, place, cells))
        return sum_by(self._links.target, self._divided(offered, rates), self._nodes)

    def by_head(self, cells: int) -> csr_matrix:
        """How fast the inflows grow with the heads, as (node, cell)."""
        from scipy.sparse import csr_matrix

        links, (slope, place, cell) = self._links, map(np.concatenate, zip(*self._by_head))
        passed_on = csr_matrix((self._by_given, (links.target, links.source)), (self._nodes, self._places))
        return passed_on @ csr_matrix((slope, (place, cell)), (self._places, cells))

    def by_factors(self, entries: dict[str, FloatArray]) -> FloatArray:
        """The change in the inflows, for these changes in the logarithms of the terms' rates or conductances."""
        offered = np.zeros(self._places)
        for term in filter(entries.__contains__, self._given):
            giving = self._giving[term]
            offered += sum_by(giving.place, self._given[term] * entries[term][giving.entries], len(offered))
        return sum_by(self._links.target, self._by_given * offered[self._links.source], self._nodes)

    def _giving_of(self, term: str, cells: IntArray) -> _Giving:
        if (giving := self._giving.get(term)) is None or giving.cells is not cells:
            own = np.flatnonzero(self._returns.kinds == RETURNING.index(term))
            own = own[np.argsort(self._cells[own])]
            entries = np.flatnonzero(np.isin(cells, self._cells[own]))
            place = self._returns.place[own[np.searchsorted(self._cells[own], cells[entries])]]
            giving = self._giving[term] = _Giving(cells, entries, place)
        return giving

    def _divided(self, offered: FloatArray, rates: FloatArray) -> FloatArray:
        """Each link's flow, by the rules of `Links`."""
        rest, moves, flow = offered.copy(), np.ones(len(offered)), np.zeros(len(rates))
        rules = np.broadcast_to(0 if self._links.rule is None else self._links.rule % MOVED, len(rates))
        for links in self._turns:
            place, rate, rule = self._links.source[links], rates[links], rules[links]
            kinds = [rule == FRACTION, rule == EXCESS]
            asked = np.select(kinds, [rate * offered[place], rest[place] - rate], rate)
            limits = [(asked < 0) | ((rule == THRESHOLD) & (asked > rest[place])), asked > rest[place]]
            flow[links] = np.select(limits, [0.0, rest[place]], asked)
            self._by_given[links] = np.select([*limits, *kinds], [0.0, moves[place], rate, moves[place]], 0.0)
            rest[place] -= flow[links]
            moves[place] -= self._by_given[links]
        return flow
