"""Sums each step's flows by feature."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, sum_by
from ._budget import gains_and_losses
from ._simulation import Simulation, State
from ._wells import owners
from .by_feature import FeatureBudget, WellLevels


class BudgetByFeature:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._keys: dict[tuple[str, str], int] = {}
        self._columns: dict[str, IntArray] = {}
        for kind, placed in simulation.builder.placed.items():
            terms = np.full(len(placed.boundary.names), kind, object)
            if kind == "general_heads" and (at_times := simulation.builder.fixed_at_times):
                terms[placed.boundary.feature[placed.entries[at_times.is_fixing]]] = "fixed_heads"
            columns = [self._keys.setdefault(key, len(self._keys)) for key in zip(terms, placed.boundary.names)]
            self._columns[kind] = np.array(columns, np.int64)[placed.boundary.feature[placed.entries]]
        self._times: list[float] = []
        self._rates: list[FloatArray] = []

    def add(self, state: State) -> None:
        rates = np.zeros((2, len(self._keys)))
        for kind, columns in self._columns.items():
            entries, flows = self._simulation.counted_flows(state, kind)
            rates += gains_and_losses(columns[entries], flows, len(self._keys))
        self._times.append(state.time)
        self._rates.append(rates)

    def result(self) -> FeatureBudget:
        terms, names = tuple(kind for kind, _ in self._keys), tuple(name for _, name in self._keys)
        inflow, outflow = np.array(self._rates).swapaxes(0, 1)
        return FeatureBudget(np.array(self._times), terms, names, inflow, outflow)


class LevelsOfWells:
    def __init__(self, simulation: Simulation) -> None:
        self._equations, placed = simulation.equations, simulation.builder.placed.get("wells")
        self._wells = simulation.builder.wells
        self._names = placed.boundary.names if placed else ()
        self._feature = placed.boundary.feature[placed.entries] if placed else np.zeros(0, np.int64)
        self._times: list[float] = []
        self._rows: list[FloatArray] = []

    def add(self, state: State) -> None:
        """The equations must be as they were evaluated for the state."""
        pumping = -sum_by(self._feature, state.flows.get("wells", np.zeros(0)), len(self._names))
        level = np.full(len(self._names), np.nan)
        if self._wells is not None and (screens := self._equations.screens) is not None:
            flows, entry = self._equations.screen_flows, screens.entries[screens.first[:-1]]
            # A well that is wider than Peaceman's radius stands above its cell's head as it pumps.
            around = sum_by(owners(screens), flows.response * state.head[screens.cells])
            is_level_free = sum_by(owners(screens), flows.response) > 0.5
            correction = np.where(is_level_free, (flows.level - around) * (self._wells.loss_ratio[entry] - 1), 0.0)
            np.fmin.at(level, self._feature[entry], flows.level + correction)
        self._times.append(state.time)
        # What runs through an idle well cancels, but for rounding.
        self._rows.append(np.array([pumping.round(9) + 0.0, level]))

    def result(self) -> WellLevels:
        pumping, level = np.array(self._rows).swapaxes(0, 1)
        return WellLevels(np.array(self._times), self._names, pumping, level)
