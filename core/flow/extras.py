"""What can be read from a flow run as it goes, so that a long run need not be saved and read again."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ..arrays import FloatArray, IntArray
from ..model.observations import PlacedPoints
from .by_feature import FeatureBudget, WellLevels

DrawdownFrom = Literal["start", "no_wells"]


@dataclass(frozen=True, eq=False)
class WantedExtras:
    points: PlacedPoints | None = None
    every: int = 0  # how many steps apart a `FlowStep` is handed over, or 0 for never; the last always is
    velocity: bool = False
    drawdown_from: DrawdownFrom | None = None
    feature_budget: bool = False
    well_levels: bool = False


@dataclass(frozen=True, eq=False)
class FlowStep:
    time: float
    head: FloatArray
    velocity: FloatArray


@dataclass(frozen=True, eq=False)
class Extras:
    """`observed` has the heads as (time, point), and `observed_layers` the layers in which they were read."""

    observed: FloatArray
    observed_layers: IntArray
    velocity: FloatArray | None
    drawdown: FloatArray | None
    feature_budget: FeatureBudget | None
    well_levels: WellLevels | None
    warnings: tuple[str, ...]
