"""MODFLOW's standard formulation takes a dry cell out, with its wells and boundaries, until it is wetted again."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..model.boundaries import ROUTED
from ..model.flow_model import Model
from ..model.geometry import Geometry
from ._stress_builder import StressBuilder
from ._stresses import HeadDependentFlow, SpecifiedFlow, Stresses
from ._waterways import RoutedFlow

_ABOVE_ALL = 1e30
_TRACE = 1e-12  # of a screen's conductance, so that a well with none but dry ones still has a level


class DrySpellBuilder(StressBuilder):
    """`spells` has a row for each: the flat index of the cell, and the times after which and until which it is out."""

    def __init__(self, model: Model, geometry: Geometry) -> None:
        super().__init__(model, geometry)
        self._fixed_cell_terms = model._formulation.fixed_cell_terms if model._formulation else ()
        self._active, self.is_gap = geometry.active, geometry.pinched.copy()
        self.is_gap[list(model._confining_beds)] |= geometry.active[list(model._confining_beds)]
        self.spells: FloatArray = np.zeros((0, 3))
        self._out: BoolArray = np.zeros(0, bool)
        self._given: Stresses = {}
        self._changed: Stresses = {}

    def averaged(self, duration: float) -> Stresses:
        return self._without_stopped(super().averaged(duration), 0.0)

    def during(self, start: float, end: float, fraction: float = 1.0) -> Stresses:
        return self._without_stopped(super().during(start, end, fraction), (start + end) / 2)

    def out_at(self, time: float) -> BoolArray:
        cells, since, until = self.spells.T
        is_out = np.zeros(self._active.size, bool)
        is_out[cells[(since < time) & (time <= until)].astype(np.int64)] = True
        return is_out

    def set_out(self, is_out: BoolArray, since: float) -> None:
        """From then on these cells are out, and no others."""
        spells, added = self.spells.copy(), np.flatnonzero(is_out & ~self.out_at(np.inf))
        spells[(spells[:, 2] == np.inf) & ~is_out[spells[:, 0].astype(np.int64)], 2] = since
        self.spells = np.vstack(
            [spells[spells[:, 1] < spells[:, 2]], np.column_stack(np.broadcast_arrays(added, since, np.inf))]
        )

    def stops(self, term: str, stress: SpecifiedFlow | HeadDependentFlow, is_out: BoolArray) -> BoolArray:
        """Which entries do if these cells are out. The features that were drawn follow the water instead."""
        if (placed := self.placed.get(term)) is not None:
            return is_out[stress.cells] & (placed.layering.group < 0) & np.isnan(placed.layering.radius)
        if term in self._fixed_cell_terms:
            return is_out[stress.cells]
        passes, is_cut_off = self.is_gap | is_out.reshape(self._active.shape), ~self._active
        if (fixed := self.placed.get("fixed_heads")) is not None:
            is_cut_off.flat[fixed.cells] = True
        is_cut_off[-1] |= passes[-1]
        for layer in range(len(passes) - 2, -1, -1):
            is_cut_off[layer] = np.where(passes[layer], is_cut_off[layer + 1], is_cut_off[layer])
        return is_cut_off.ravel()[stress.cells]

    def names_in(self, is_out: BoolArray) -> list[str]:
        """Of the boundaries that stop there."""
        return [
            placed.boundary.names[feature]
            for kind, placed in self.placed.items()
            if kind != "fixed_heads" and kind not in ROUTED
            for feature in np.unique(
                placed.boundary.feature[placed.entries[is_out[placed.cells] & (placed.layering.group < 0)]]
            )
        ]

    def _without_stopped(self, stresses: Stresses, time: float) -> Stresses:
        """A stress stays one object until it changes."""
        if not len(self.spells) or not (is_out := self.out_at(time)).any():
            return stresses
        if not np.array_equal(is_out, self._out):
            self._out, self._given = is_out, {}
        for term, stress in stresses.items():
            if self._given.get(term) is stress:
                continue
            self._given[term] = self._changed[term] = stress
            if isinstance(stress, SpecifiedFlow) and (stops := self.stops(term, stress, is_out)).any():
                self._changed[term] = stress._replace(rate=np.where(stops, 0.0, stress.rate))
            elif isinstance(stress, HeadDependentFlow) and (stops := self.stops(term, stress, is_out)).any():
                self._changed[term] = stress._replace(conductance=np.where(stops, 0.0, stress.conductance))
            elif isinstance(stress, RoutedFlow):
                self._changed[term] = _without_dry_banks(stress, is_out)
            if isinstance(own := self._changed[term], SpecifiedFlow):
                self._changed[term] = _without_dry_screens(own, is_out)
            elif term == "evapotranspiration" and isinstance(own, HeadDependentFlow):
                self._changed[term] = self._from_the_cell_below(own, is_out)
        return {term: self._changed[term] for term in stresses}

    def _from_the_cell_below(self, plants: HeadDependentFlow, is_out: BoolArray) -> HeadDependentFlow:
        """Drawn up through a cell that is out, it would meet a lower head. A lake keeps track of what it covers."""
        cells, plane, passes = plants.cells.copy(), self._active[0].size, is_out | self.is_gap.ravel()
        moves = is_out[cells] & (plants.conductance > 0)
        if (lakes := self.placed.get("lakes")) is not None:
            moves &= ~np.isin(cells % plane, lakes.cells % plane)
        while (sinks := moves & passes[cells]).any():
            cells[sinks] += plane
        return plants._replace(cells=cells) if moves.any() else plants


def _without_dry_banks(routed: RoutedFlow, is_out: BoolArray) -> RoutedFlow:
    """A cell that is out has the head of the one below it, which may rise over its bottom. Floors leak on."""
    if (lakes := routed.supply.lakes) is None:
        return routed
    is_shut = is_out[routed.waterways.beds.cells[routed.waterways.reaches :]] & np.isfinite(lakes.dry_at)
    if not is_shut.any():
        return routed
    lakes = lakes._replace(dry_at=np.where(is_shut, _ABOVE_ALL, lakes.dry_at))
    return routed._replace(supply=routed.supply._replace(lakes=lakes))


def _without_dry_screens(wells: SpecifiedFlow, is_out: BoolArray) -> SpecifiedFlow:
    """Of the wells with a level. One that injects, and has no other screens, keeps them."""
    if (screens := wells.screens) is None or not (is_shut := is_out[screens.cells]).any():
        return wells
    first = screens.first[:-1]
    needs_them = np.logical_and.reduceat(is_shut, first) & (np.add.reduceat(wells.rate[screens.entries], first) > 0)
    is_shut &= np.repeat(screens.has_level & ~needs_them, np.diff(screens.first))
    return wells._replace(screens=screens._replace(per_metre=np.where(is_shut, _TRACE, 1.0) * screens.per_metre))
