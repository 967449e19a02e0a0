"""Sums an ensemble up as its realisations arrive, and keeps none of them."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from ..arrays import FloatArray, divide
from ..calibration.groups import weights_by_area
from ..model.grid import heights, map_metres, widths
from ._realisation import Outcome, Realisation
from ._sampling_error import areas_with_limits
from ._zone_counts import ZoneCounts
from .plan import Plan
from .results import Checkpoint, Failure

_CHECKPOINTS, _LISTED_FAILURES = 40, 20


class HeadMoments:
    """The running mean and variance (Welford, 1962) of each cell's head, over the realisations in which it is wet."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._total, self.times_wet = 0, np.zeros(shape, np.uint32)
        self._mean, self._squares = np.zeros(shape), np.zeros(shape)

    def add(self, head: FloatArray) -> None:
        wet = ~np.isnan(head)
        self._total += 1
        self.times_wet += wet
        offset = np.where(wet, head - self._mean, 0.0)
        self._mean += offset / np.maximum(self.times_wet, 1)
        self._squares += offset**2 * (1 - 1 / np.maximum(self.times_wet, 1))

    def mean(self) -> FloatArray:
        return self._unless_mostly_dry(self._mean)

    def spread(self) -> FloatArray:
        return self._unless_mostly_dry(np.sqrt(divide(self._squares, np.maximum(self.times_wet, 1) - 1)))

    def sometimes_dry(self) -> int:
        return int(np.count_nonzero((self.times_wet > 0) & (self.times_wet < self._total)))

    def _unless_mostly_dry(self, values: FloatArray) -> FloatArray:
        return np.where(2 * self.times_wet >= self._total, values, np.nan)


class Statistics:
    """`base` is the result of the model as it stands."""

    def __init__(self, plan: Plan, base: Realisation, planned: int) -> None:
        self._grid, shape = plan.model.grid, plan.model.shape
        self.succeeded, self.failed = 0, 0
        self.first_failures: list[Failure] = []
        self.doubts: Counter[str] = Counter()
        self.idle_wells = base.idle_wells
        self.heads, self.zones = HeadMoments(shape), ZoneCounts(plan, base.wells)
        self._exceeded = np.zeros((2, *shape), np.uint32) if plan.plume else None
        self._rmse_sum = 0.0
        self._every = math.ceil(planned / _CHECKPOINTS)
        self._history: list[Checkpoint] = []

    def add(self, outcome: Outcome) -> None:
        if isinstance(outcome, Failure):
            self.failed += 1
            if self.failed <= _LISTED_FAILURES:
                self.first_failures.append(outcome)
            return
        self.succeeded += 1
        self.doubts.update(outcome.doubts)
        self._rmse_sum += outcome.rmse
        self.heads.add(outcome.head)
        self.zones.add(outcome.wells)
        if self._exceeded is not None and outcome.exceeded is not None:
            self._exceeded += outcome.exceeded
        if self.succeeded % self._every == 0:
            self._history.append(self._checkpoint())

    def mean_rmse(self) -> float:
        return self._rmse_sum / self.succeeded

    def exceedance(self) -> tuple[FloatArray, FloatArray] | tuple[None, None]:
        """The probability of reaching the threshold at the end, and at any time."""
        if self._exceeded is None:
            return None, None
        shares = np.where(self.heads.times_wet > 0, self._exceeded / self.succeeded, np.nan).astype(np.float32)
        return shares[0], shares[1]

    def history(self) -> tuple[Checkpoint, ...]:
        return (*(one for one in self._history if one.realisations < self.succeeded), self._checkpoint())

    def _checkpoint(self) -> Checkpoint:
        spread, count, plume = self.heads.spread(), self.succeeded, None
        if self._exceeded is not None:
            on_map = self._exceeded[0] if self._grid.section else self._exceeded[0].max(axis=0)
            areas = np.outer(heights(self._grid), widths(self._grid)) * map_metres(self._grid).prod()
            plume = areas_with_limits(np.bincount(on_map.ravel(), areas.ravel(), count + 1)[::-1].cumsum()[::-1], count)
        known = np.flatnonzero(np.isfinite(spread))
        mean = np.average(spread.ravel()[known], weights=weights_by_area(self._grid, known)) if len(known) else math.nan
        return Checkpoint(count, float(mean), self.zones.areas(count), plume)
