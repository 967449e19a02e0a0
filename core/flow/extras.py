"""What can be read from a flow run as it goes, so that a long run need not be saved and read again."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ..arrays import FloatArray, IntArray
from ..model.observations import PlacedPoints
from ..placement.gauges import PlacedGauges
from .by_feature import FeatureBudget, WellLevels
from .streams_and_lakes import GaugedFlows, LakeLevels, StreamFlow

DrawdownFrom = Literal["start", "no_wells"]


@dataclass(frozen=True, eq=False)
class WantedExtras:
    points: PlacedPoints | None = None
    every: int = 0  # how many steps apart a `FlowStep` is handed over, or 0 for never; the last always is
    velocity: bool = False
    drawdown_from: DrawdownFrom | None = None
    feature_budget: bool = False
    well_levels: bool = False
    gauges: PlacedGauges | None = None


@dataclass(frozen=True, eq=False)
class FlowStep:
    time: float
    head: FloatArray
    velocity: FloatArray


@dataclass(frozen=True, eq=False)
class Extras:
    """`observed` has the heads as (time, point), and `observed_layers` the layers in which they were read.

    `stream_flow`, at the end, and `lake_levels` cost little, so a model with streams or lakes always has them.
    """

    observed: FloatArray
    observed_layers: IntArray
    velocity: FloatArray | None
    drawdown: FloatArray | None
    feature_budget: FeatureBudget | None
    well_levels: WellLevels | None
    gauged: GaugedFlows | None
    stream_flow: StreamFlow | None
    lake_levels: LakeLevels | None
    warnings: tuple[str, ...]
