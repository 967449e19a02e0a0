"""The stress packages: CHD, WEL, RIV, GHB and DRN as lists, and RCH and EVT as arrays where those can hold them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Union

import numpy as np

from ..arrays import AnyArray, BoolArray, FloatArray, IntArray
from ..flow._replay import Replay
from ..flow._simulation import State
from ..flow._stresses import HeadDependentFlow, SpecifiedFlow, SpecifiedHead
from ..flow._surface_water import _UNDER_A_LAKE, SurfaceWaterState
from ..flow._waterways import RoutedFlow
from ..log import Progress
from ..model.grid import sizes_at
from ..model.units import FLOW, LENGTH, SPEED, Quantity
from ._barrier_layers import exported_layers
from ._formulation import cell_option
from ._packages import Package, PeriodBlocks, StressPeriod, cell_ids, in_units
from ._surface_water import SurfaceWaterPackages
from ._syntax import block, bound_name, grid_array
from ._wells import MultiAquiferWells, cutback_of, listed_rates

_Stress = Union[SpecifiedHead, SpecifiedFlow, HeadDependentFlow]


class _ListFormat(NamedTuple):
    kind: str
    columns: tuple[Quantity, ...]


_CONDUCTANCE = Quantity(2, -1)
_LISTS = {
    "fixed_heads": _ListFormat("CHD", (LENGTH,)),
    "wells": _ListFormat("WEL", (FLOW,)),
    "perching": _ListFormat("WEL", (FLOW,)),
    "lake_beds": _ListFormat("WEL", (FLOW,)),
    "low_levels": _ListFormat("WEL", (FLOW,)),
    "inflows": _ListFormat("WEL", (FLOW,)),
    "recharge": _ListFormat("RCH", (SPEED,)),
    "evapotranspiration": _ListFormat("EVT", (LENGTH, SPEED, LENGTH)),
    "rivers": _ListFormat("RIV", (LENGTH, _CONDUCTANCE, LENGTH)),
    "general_heads": _ListFormat("GHB", (LENGTH, _CONDUCTANCE)),
    "low_heads": _ListFormat("DRN", (LENGTH, _CONDUCTANCE)),
    "drains": _ListFormat("DRN", (LENGTH, _CONDUCTANCE)),
    "seepage": _ListFormat("DRN", (LENGTH, _CONDUCTANCE)),
}
_ARRAYS = {"recharge": "RCH", "evapotranspiration": "EVT"}


class StressPackages:
    """Reads the stresses of all periods, and finds on the way what MODFLOW cannot do as the model did.

    `fixed_below_bottom` marks the unconfined cells whose fixed head is ever at or below their bottom.
    """

    def __init__(self, replay: Replay, periods: Sequence[StressPeriod], progress: Progress) -> None:
        self._replay, self._model, self._geometry = replay, replay.model, replay.geometry
        self._builder, self._budget = replay.builder, replay.solved.flow.budget
        self._periods: dict[str, PeriodBlocks] = {}
        self.fixed_below_bottom: BoolArray = np.zeros(self._model.shape, bool)
        self.evaporates_below_bottom = self.was_cut_back = self.shares_follow_heads = self.perches = False
        self.boreholes: MultiAquiferWells | None = None
        if self._builder.wells and (screens := self._builder.wells.screens) and screens.has_level.any():
            self.boreholes = MultiAquiferWells(
                self._model, self._builder.placed["wells"], screens, replay.equations.fixed_cells
            )
        waterways = self._builder.waterways
        self.surface_water = None if waterways is None else SurfaceWaterPackages(replay, waterways)
        self.lakes_cover_land = self.has_beds_outside_cells = False
        self._made_up: dict[str, list[str]] = {}
        self.has_low_levels = False
        listed = {"recharge": self._model._recharge_cells, "evapotranspiration": self._model._et_cells}
        self._arrays = {term: kind for term, kind in _ARRAYS.items() if listed[term] is None}
        replay.state(0)
        self._first_levels = replay.equations.screen_flows.level.copy()
        self._seen: dict[str, _Stress] = {}
        for number, period in enumerate(periods, 1):
            progress(number / len(periods))
            state = replay.state(int(np.searchsorted(replay.solved.times, period.end)))
            for name, lines in self._period(number, period, state).items():
                if lines or name in self._periods:
                    self._periods.setdefault(name, PeriodBlocks()).add(number, lines)

    def packages(self) -> Iterator[Package]:
        for name, periods in self._periods.items():
            if name in self._arrays:
                kind, head = _ARRAYS[name], block("OPTIONS", ["READASARRAYS", cell_option(self._model, name)])
            else:
                kind, options = (
                    _LISTS[name].kind,
                    ["BOUNDNAMES", cell_option(self._model, name) if name in _ARRAYS else ""],
                )
                if name == "wells" and self._model.unconfined and (share := cutback_of(self._model)):
                    options.append(f"AUTO_FLOW_REDUCE {share:.15g}")
                sizes = [f"MAXBOUND {periods.most_entries}", "NSEG 1" if kind == "EVT" else ""]
                head = block("OPTIONS", options) + block("DIMENSIONS", sizes)
            yield Package(kind, name, head, periods)
        if self.boreholes:
            yield from self.boreholes.packages(self._first_levels)
        if self.surface_water:
            yield from self.surface_water.packages()

    def _period(self, number: int, period: StressPeriod, state: State) -> dict[str, list[str]]:
        """The lines of the packages that may have changed."""
        entries, routed = self._perching(state), self.surface_water
        if routed and state.surface_water:
            entries.update(self._routed(number, period.end - period.start, routed, state.surface_water, state.head))
        for term, given in state.stresses.items():
            if isinstance(given, RoutedFlow):
                continue
            stress = given
            if routed and routed.lakes and term in _UNDER_A_LAKE and not isinstance(given, SpecifiedHead):
                stress, self.lakes_cover_land = routed.on_land(term, given), True
            self.was_cut_back = self.was_cut_back or self._is_cut_back(term, stress, period.end)
            if term == "wells" and isinstance(stress, SpecifiedFlow):
                entries[term] = self._wells(number, state, stress)
            elif self._seen.get(term) is not given:
                self._seen[term] = given
                entries.update(self._entries(term, stress))
        return entries

    def _routed(
        self, period: int, days: float, routed: SurfaceWaterPackages, water: SurfaceWaterState, head: FloatArray
    ) -> dict[str, list[str]]:
        """Adds a period to SFR and LAK. The wells make up for the lakes' beds that LAK must move into their cells."""
        if routed.streams:
            routed.streams.add(period, water, head)
        if routed.lakes is None:
            return {}
        if routed.shore_has_moved(water):
            self._seen = {term: stress for term, stress in self._seen.items() if term not in _UNDER_A_LAKE}
        missing = routed.lakes.add(period, days, water, head)
        self.has_beds_outside_cells |= bool(missing.any())
        return {"lake_beds": self._lines("lake_beds", routed.lakes.cells[missing != 0], [missing[missing != 0]])}

    def _wells(self, period: int, state: State, wells: SpecifiedFlow) -> list[str]:
        """The lines of the wells that have no radius. The others go to `boreholes`."""
        if self.boreholes:
            self.boreholes.add(period, wells, state.head)
        rates, listed = (
            listed_rates(self._replay, state, wells),
            np.isnan(self._builder.placed["wells"].layering.radius),
        )
        self.shares_follow_heads |= bool((rates != wells.rate)[listed].any())
        return list(itertools.compress(self._lines("wells", wells.cells, [rates]), listed))

    def _perching(self, state: State) -> dict[str, list[str]]:
        """Pairs of wells, which lift back what MODFLOW's lower head sucks from a cell that drains freely."""
        if (drainage := self._replay.network.drainage) is None:
            return {}
        upper = np.flatnonzero(self._replay.equations.drainage_slope >= 0)
        lower = upper + self._model.top.size
        while (gap := self._geometry.pinched.ravel()[lower]).any():
            lower[gap] += self._model.top.size
        excess = drainage.conductance[upper] * (state.head[upper] - state.head[lower]) - state.faces[0][upper]
        self.perches |= bool(len(upper))
        return {
            "perching": self._lines("perching", np.concatenate([upper, lower]), [np.concatenate([excess, -excess])])
        }

    def _is_cut_back(self, term: str, stress: _Stress, end: float) -> bool:
        """Whether the step to `end` took out less than was asked, by a term that MODFLOW takes in full."""
        if term == "wells" or not isinstance(stress, SpecifiedFlow) or stress.floor is None:
            return False
        # A transient run's steady start has no row in the budget.
        taken = self._budget.outflow[self._budget.times == end, self._budget.terms.index(term)]
        asked = -np.minimum(stress.rate, 0.0).sum()
        return bool((asked - taken > 1e-9 * abs(stress.rate).sum()).any())

    def _entries(self, term: str, stress: _Stress) -> dict[str, list[str]]:
        """The lines of a period, by package."""
        if isinstance(stress, SpecifiedHead):
            if self._model.unconfined:
                dry_at = self._geometry.drying_levels().flat[stress.cells]
                self.fixed_below_bottom.flat[stress.cells] |= stress.head <= dry_at
            return {term: self._lines(term, stress.cells, [stress.head])}
        if isinstance(stress, SpecifiedFlow):
            return {term: self._recharge(stress) if term in _ARRAYS else self._lines(term, stress.cells, [stress.rate])}
        if term in _ARRAYS:
            return {term: self._evapotranspiration(stress)}
        return self._head_dependent(term, stress)

    def _head_dependent(self, term: str, stress: HeadDependentFlow) -> dict[str, list[str]]:
        """While a cell is wet, a level that lies too low acts as one that is raised, and a set outflow."""
        low = np.maximum(stress.low, self._geometry.drying_levels().flat[stress.cells])
        low = np.where(self._builder.as_given.get(term, False), low, stress.low)
        level = np.maximum(stress.level, low)
        lines = self._lines(term, stress.cells, (level, stress.conductance, low))
        acts = self._builder.acting.get(term, np.ones(len(lines), bool))
        taken = stress.conductance * (stress.level - level)
        self._made_up[term] = self._lines("low_levels", stress.cells[taken < 0], [taken[taken < 0]])
        self.has_low_levels |= bool(self._made_up[term])
        found = {"low_levels": [line for own in self._made_up.values() for line in own]}
        if term != "general_heads":
            return {**found, term: list(itertools.compress(lines, acts))}
        # A general head below its cell's bottom only drains, and a drain has the same columns.
        drains = np.isfinite(stress.low)
        return {
            **found,
            term: list(itertools.compress(lines, acts & ~drains)),
            "low_heads": list(itertools.compress(lines, acts & drains)),
        }

    def _lines(self, term: str, cells: IntArray, columns: Sequence[FloatArray]) -> list[str]:
        names = [term] * len(cells)
        if placed := self._builder.placed.get(term):
            safe = [*map(bound_name, placed.boundary.names)]
            names = [safe[feature] for feature in placed.boundary.feature[placed.entries]]
        # MODFLOW wants a finite bed for a river.
        values = [
            in_units(self._model, np.maximum(column, -1e20), quantity).tolist()
            for column, quantity in zip(columns, _LISTS[term].columns)
        ]
        rows = zip(cell_ids(self._model, cells), names, *values)
        return [" ".join([place, *(f"{value:.15g}" for value in row), name]) for place, name, *row in rows]

    def _recharge(self, stress: SpecifiedFlow) -> list[str]:
        model, cells = self._model, stress.cells
        rate = stress.rate / np.multiply(*sizes_at(model.grid, cells))
        if "recharge" not in self._arrays:
            return self._lines("recharge", cells, [rate])
        return [self._layer_map("IRCH", cells), self._map("RECHARGE", cells, in_units(model, rate, SPEED))]

    def _evapotranspiration(self, stress: HeadDependentFlow) -> list[str]:
        model, cells, depth = self._model, stress.cells, stress.high - stress.low
        lowest = np.fmin.reduce(self._geometry.bottom).flat[cells % model.top.size]
        self.evaporates_below_bottom = bool((stress.low < lowest).any())
        rate = stress.conductance * depth / np.multiply(*sizes_at(model.grid, cells))
        if "evapotranspiration" not in self._arrays:
            return self._lines("evapotranspiration", cells, [stress.high, rate, depth])
        return [
            self._layer_map("IEVT", cells),
            self._map("SURFACE", cells, in_units(model, stress.high, LENGTH)),
            self._map("RATE", cells, in_units(model, rate, SPEED)),
            self._map("DEPTH", cells, in_units(model, depth, LENGTH), elsewhere=1),
        ]

    def _layer_map(self, name: str, cells: IntArray) -> str:
        return self._map(name, cells, exported_layers(self._model, cells // self._model.top.size) + 1, elsewhere=1)

    def _map(self, name: str, cells: IntArray, values: AnyArray, elsewhere: int = 0) -> str:
        whole = np.full(self._model.top.shape, elsewhere, values.dtype)
        whole.flat[cells % whole.size] = values
        return grid_array(name, whole)
