"""Gives an imported model's wells their controls in each step, and follows the water that stands in them."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray
from ..model.boundaries import Boundary
from ..model.flow_model import Model, model_times
from ..model.time import steady_steps
from ..model.well_controls import BY_TIME, WellControls
from ._controlled_wells import Controls
from ._wells import Screens


class WellController:
    def __init__(self, model: Model, given: WellControls) -> None:
        self._given, self._times = given, model_times(model)
        self._starts_steady = model.initial_head is None
        self._per_time = np.zeros(len(self._times))
        if model.schedule is not None and given.area.any():
            self._per_time[1:] = ~steady_steps(model.schedule, self._times) / np.diff(self._times)
        self._screens: Screens | None = None
        self._own: IntArray = np.zeros(0, np.int64)
        self._last: tuple[int, Controls] | None = None
        self.levels: list[FloatArray] = []
        """Of the water in each well's casing, at time zero and after each step so far."""

    def at(self, time: float, screens: Screens, boundary: Boundary, entries: IntArray) -> Controls:
        """`time` is within a step, and `entries` are those of the boundary that take effect."""
        given, step = self._given, int(np.searchsorted(self._times, time))
        if screens is not self._screens:
            features = boundary.feature[entries[screens.entries[screens.first[:-1]]]]
            own = given.numbers_of(boundary.names[one] for one in features)
            self._screens, self._own, self._last = screens, np.where(screens.has_level, own, -1), None
        stores = 0 < step <= len(self.levels) and step < len(self._times) and self._per_time[step] > 0
        key = -step if stores else given.row_at(time)
        if stores or self._last is None or self._last[0] != key:
            wells = np.flatnonzero(self._own >= 0)
            own, released = self._own[wells], np.zeros(len(wells))
            storing = given.area[own] * (self._per_time[step] if stores else 0.0)
            before = (self.levels[step - 1] if stores else given.start)[own]
            tables = (getattr(given, name)[given.row_at(time), own] for name in BY_TIME)
            self._last = (
                key,
                Controls(wells, given.by_mean_level[own], given.seeps[own], storing, before, released, *tables),
            )
        return self._last[1]

    def keep(self, step: int, found: FloatArray) -> None:
        """`found` has the level of each of the screens' wells in the step that has just been solved."""
        given, levels = self._given, (self.levels[step - 1] if step else self._given.start).copy()
        if step or self._starts_steady:
            is_known = (self._own >= 0) & ~np.isnan(found)
            levels[self._own[is_known]] = found[is_known]
        row = given.row_at(float(self._times[max(step - 1, 0) : step + 1].mean()))
        self.levels[step:] = [
            np.minimum(levels, np.where(given.overflow_conductance[row] > 0, given.overflow_level[row], np.inf))
        ]
