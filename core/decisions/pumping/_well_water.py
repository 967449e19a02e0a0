"""The water in the wells: its level, and how far it stands above the level at which pumping is cut back."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import FloatArray, IntArray, divide, sum_by
from ...flow._simulation import Simulation, State
from ...flow._wells import Screens, owners


class WellWater:
    """Has a level for each of the `names`, and then a margin for each. Of a well with several parts the least counts.

    Either is infinite for a well that has none. Call `read` at each state, before `derivative`.
    """

    def __init__(self, simulation: Simulation, names: Sequence[str]) -> None:
        self._simulation, self._placed = simulation, simulation.builder.placed["wells"]
        wells, numbers = self._placed.boundary, {name: number for number, name in enumerate(names)}
        features = wells.feature[self._placed.entries]
        self._owner = np.array([numbers.get(name, -1) for name in wells.names], np.int64)[features]
        self._entries = [np.flatnonzero(self._owner == number) for number in range(len(names))]
        if (screens := simulation.builder.wells) is None:
            raise RuntimeError("The model has no wells.")  # english
        self._loss_ratio, self._intake = screens.loss_ratio, screens.floor + screens.ramp
        if (shared := screens.screens) is not None:
            lowest = shared.first[1:] - 1
            can_dry = shared.has_level | shared.convertible[lowest]
            self._intake[shared.entries] = -np.inf
            self._intake[shared.entries[lowest]] = np.where(can_dry, shared.bottom[lowest] + shared.ramp, -np.inf)
        controls = simulation.model._well_controls
        self._controlled = None if controls is None else controls.numbers_of(wells.names)[features]
        self._least: IntArray = np.zeros(0, np.int64)
        self._stiffness: FloatArray = np.zeros(0)
        self._rate: FloatArray = np.zeros(0)

    def read(self, step: int, state: State) -> FloatArray:
        equations = self._simulation.equations
        self._rate = self._simulation.builder.asked["wells"]
        level, water = np.full(len(self._owner), np.inf), state.head[self._placed.cells]
        if (screens := equations.screens) is not None:
            lowest = screens.first[1:] - 1
            solved = np.where(
                np.isnan(equations.screen_flows.level), screens.bottom[lowest], equations.screen_flows.level
            )
            self._stiffness = _stiffness(screens, state.head, solved)
            self._set_levels(screens, solved, state.head, level, water)
        values = np.concatenate([level, water - self._intakes(step)])
        places = (own + first for first in (0, len(level)) for own in self._entries)
        self._least = np.array([own[values[own].argmin()] for own in places], np.int64)
        return np.asarray(values[self._least])

    def derivative(self, of_heads: FloatArray, of_log_rates: FloatArray) -> FloatArray:
        equations = self._simulation.equations
        level, water = np.zeros(len(self._owner)), of_heads[self._placed.cells]
        if (screens := equations.screens) is not None:
            pumped = (self._rate * of_log_rates)[screens.entries]
            gained = sum_by(owners(screens), equations.screen_flows.slope * of_heads[screens.cells] - pumped)
            self._set_levels(screens, divide(gained, self._stiffness), of_heads, level, water)
        return np.asarray(np.concatenate([level, water])[self._least])

    def _set_levels(
        self, screens: Screens, solved: FloatArray, head: FloatArray, level: FloatArray, water: FloatArray
    ) -> None:
        """It is linear, so it serves the derivatives too. A wide well stands higher than was solved for."""
        response, well, has = self._simulation.equations.screen_flows.response, owners(screens), screens.has_level
        entry, around = screens.entries[screens.first[1:] - 1], sum_by(well, response * head[screens.cells])
        correction = np.where(sum_by(well, response) > 0.5, (solved - around) * (self._loss_ratio[entry] - 1), 0.0)
        level[entry[has]], water[entry[has]] = (solved + correction)[has], solved[has]

    def _intakes(self, step: int) -> FloatArray:
        """The pump of an imported well may slow down at a level of its own."""
        if (controls := self._simulation.model._well_controls) is None or self._controlled is None:
            return self._intake
        row = controls.row_at(float(self._simulation.times[max(step - 1, 0) : step + 1].mean()))
        slows = np.append(np.fmax(controls.limit[row], controls.fade_level[row] + controls.fade_length[row]), np.nan)
        return np.where(np.isfinite(self._intake), np.fmax(self._intake, slows[self._controlled]), -np.inf)


def _stiffness(screens: Screens, head: FloatArray, level: FloatArray) -> FloatArray:
    """How fast each well's flow into the aquifer rises with its level."""
    well, length = owners(screens), screens.top - screens.bottom
    inside, outside = np.maximum(level[well] - screens.bottom, 0.0), np.maximum(head[screens.cells] - screens.bottom, 0)
    wet = np.maximum(inside, outside)
    wet = np.where(screens.convertible & (wet < length), wet + np.maximum(inside - outside, 0.0), length)
    return sum_by(well, screens.per_metre * wet * (level[well] >= screens.bottom))
