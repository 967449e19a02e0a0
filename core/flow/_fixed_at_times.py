"""An imported head that is fixed for only a part of the run is a general head of very high conductance.

While it holds, its cell is treated as MODFLOW treats a fixed one: the other boundaries there stop, and the budget has
the flow through its faces under the fixed heads, and nothing of its storage.
"""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ._budget import FixedHeadFaces
from ._network import Network
from ._stresses import HeadDependentFlow, PlacedBoundary, SpecifiedFlow, Stresses

TERM = "general_heads"


class FixedAtTimes:
    """`is_fixing` marks those among the entries of the general heads."""

    def __init__(self, placed: dict[str, PlacedBoundary], is_fixing: BoolArray, size: int) -> None:
        self._placed, self.is_fixing, self._size = placed, is_fixing, size
        self._is_fixed: BoolArray = np.zeros(0, bool)
        self._given: Stresses = {}
        self._changed: Stresses = {}
        self._faces: FixedHeadFaces | None = None

    def holding(self, stresses: Stresses) -> tuple[IntArray, IntArray]:
        """The cells that are fixed now, and the entry that holds each."""
        heads = stresses[TERM]
        entries = np.flatnonzero(self.is_fixing & (isinstance(heads, HeadDependentFlow) and heads.conductance > 0))
        cells, first = np.unique(heads.cells[entries], return_index=True)
        return cells, entries[first]

    def without_stopped(self, stresses: Stresses) -> Stresses:
        """A stress stays one object until it changes. What was drawn, or has a level of its own, goes on."""
        is_fixed = np.zeros(self._size, bool)
        is_fixed[self.holding(stresses)[0]] = True
        if not np.array_equal(is_fixed, self._is_fixed):
            self._is_fixed, self._given = is_fixed, {}
        for term, stress in stresses.items():
            if self._given.get(term) is stress:
                continue
            self._given[term] = self._changed[term] = stress
            stops = is_fixed[stress.cells] & self._is_other(term)
            if (placed := self._placed.get(term)) is not None:
                stops &= (placed.layering.group < 0) & np.isnan(placed.layering.radius)
            if isinstance(stress, SpecifiedFlow) and stops.any():
                self._changed[term] = stress._replace(rate=np.where(stops, 0.0, stress.rate))
            elif isinstance(stress, HeadDependentFlow) and stops.any():
                self._changed[term] = stress._replace(conductance=np.where(stops, 0.0, stress.conductance))
        return {term: self._changed[term] for term in stresses}

    def counted(
        self, term: str, network: Network, faces: tuple[FloatArray, ...], stresses: Stresses,
        flows: dict[str, FloatArray],
    ) -> tuple[IntArray, FloatArray]:  # fmt: skip
        """Each separate flow of a term into the aquifer, with its entry."""
        (cells, holders), own = self.holding(stresses), np.arange(len(flows[term]))
        if term == "storage":
            return own, np.where(np.isin(own, cells), 0.0, flows[term])
        if term not in ("fixed_heads", TERM):
            return own, flows[term]
        always = stresses["fixed_heads"].cells if "fixed_heads" in stresses else cells[:0]
        if self._faces is None or not np.array_equal(self._faces.cells, np.append(always, cells)):
            self._faces = FixedHeadFaces(network, np.append(always, cells))
        entries, inflows = self._faces.inflows(faces, stresses, flows)
        is_always = entries < len(always)
        if term == "fixed_heads":
            return entries[is_always], inflows[is_always]
        parts: list[tuple[IntArray, FloatArray]] = [(own[~self.is_fixing], flows[term][~self.is_fixing])]
        parts.append((holders[entries[~is_always] - len(always)], inflows[~is_always]))
        for other in (one for one in stresses if one != "wells"):
            goes_on = np.isin(stresses[other].cells, cells) & self._is_other(other)
            parts.append((holders[np.searchsorted(cells, stresses[other].cells[goes_on])], -flows[other][goes_on]))
        return np.concatenate([one for one, _ in parts]), np.concatenate([one for _, one in parts])

    def by_term(self, counted: dict[str, FloatArray], entries: IntArray | slice) -> dict[str, FloatArray]:
        """Moves these heads' flows to the fixed heads. `entries` are those of the general heads' flows."""
        is_fixing, flows = self.is_fixing[entries], counted[TERM]
        found = {"fixed_heads": np.zeros(0), **counted, TERM: flows[~is_fixing]}
        found["fixed_heads"] = np.append(found["fixed_heads"], flows[is_fixing])
        return {term: own for term, own in found.items() if term != TERM or not self.is_fixing.all()}

    def _is_other(self, term: str) -> BoolArray | bool:
        return ~self.is_fixing if term == TERM else True
