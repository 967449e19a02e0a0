"""What a scenario changes, against the unchanged model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..model.flow_model import Model
from ..model.grid import cell_areas
from ..model.results import Flow
from ..words import round_step


@dataclass(frozen=True, eq=False)
class Paired:
    """Values in the two models, with a row for each time and a column for each of the `names`."""

    names: tuple[str, ...]
    unchanged: FloatArray
    changed: FloatArray

    @property
    def change(self) -> FloatArray:
        return self.changed - self.unchanged


@dataclass(frozen=True, eq=False)
class Spread:
    """The 5th and the 95th percentile, as two rows, among so many `realisations` of a calibration.

    `drawdown` is at the place of the largest, and `area` is where it passes the threshold; both are of the rise if that
    is larger. The others have the changes at the end, in the columns of the `Comparison`.
    """

    realisations: int
    drawdown: FloatArray
    area: FloatArray
    features: FloatArray
    streams: FloatArray
    lakes: FloatArray
    points: FloatArray


@dataclass(frozen=True, eq=False)
class Comparison:
    """In metres and days. `drawdown` is at the end, and lay between `least` and `peak` in every step.

    `extremes` has the largest drawdown and the largest rise at each of `times`, which are the rows of all but `points`.
    Those have the start too. `terms` and `features` are net inflows to the aquifer, and `kinds` has each feature's
    term. `streams` has the flow at each one's end, and `lakes` the stages, with NaN where a model lacks the lake.
    """

    times: FloatArray
    drawdown: FloatArray
    peak: FloatArray
    least: FloatArray
    extremes: FloatArray
    terms: Paired
    features: Paired
    kinds: tuple[str, ...]
    streams: Paired
    lakes: Paired
    points: Paired
    spread: Spread | None
    warnings: tuple[str, ...]

    @property
    def furthest(self) -> FloatArray:
        """The drawdown that was furthest from zero."""
        return np.where(np.nan_to_num(self.peak + self.least) < 0, self.least, self.peak)


@dataclass(frozen=True, eq=False)
class Scenario(Comparison):
    """With the changed `model` and its `flow`."""

    model: Model
    flow: Flow
    notes: tuple[str, ...]


def area_over(model: Model, drawdown: FloatArray, threshold: float) -> float:
    """The square metres in plan where it is reached in any layer."""
    return float(((np.nan_to_num(drawdown) >= threshold).any(axis=0) * cell_areas(model.grid)).sum())


def largest_cell(drawdown: FloatArray) -> int:
    """By flat index, where it is furthest from zero."""
    return int(np.nan_to_num(abs(drawdown)).argmax())


def drawdown_levels(largest: float, threshold: float) -> list[float]:
    """For contours, on both sides of zero. A cone is too steep for even steps, so they go as 1, 2, 5 and 10."""
    levels, level = {threshold}, round_step(min(threshold, max(largest / 20, threshold / 100)))
    while level < largest:
        levels.add(level)
        level = round_step(1.5 * level)
    return sorted({float(f"{sign * one:.10g}") for one in levels for sign in (1, -1)})
