"""What is fitted, to what, and how well it is then known. A calibrated model's file holds these."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from .flow_model import Model
from .observations import PlacedPoints

ANY_ZONE, NO_ZONE = -2, -1
Measurable = Literal["head", "gain", "flow", "stage"]


@dataclass(frozen=True)
class Group:
    """The part of the model in which one factor scales a parameter: a zone, a layer, a feature, or what they share."""

    parameter: str
    name: str
    zone: int = ANY_ZONE
    layer: int = -1  # the user's layer, from 0
    feature: str = ""
    confining_bed: bool = False  # the one under that layer, in its place


@dataclass(frozen=True, eq=False)
class PlacedPilots:
    """Points between which a factor on K is kriged. Those of one layer make one field; -1 acts on every layer."""

    points: FloatArray
    layers: IntArray
    length: float  # of the correlation, in map units


@dataclass(frozen=True)
class GaugeSite:
    reach: int  # among the entries of the streams
    x: float
    y: float


@dataclass(frozen=True, eq=False)
class PlacedMeasurements:
    """Readings, each at one of the `sites`. Those count the `places`, the `reaches`, the `gauges` and the `lakes`.

    A reach is the names of its features. `errors` are standard deviations. Gains are positive out of the aquifer.
    """

    places: PlacedPoints
    reaches: tuple[tuple[str, ...], ...]
    sites: IntArray
    times: FloatArray
    values: FloatArray
    errors: FloatArray
    gauges: tuple[GaugeSite, ...] = ()
    lakes: tuple[int, ...] = ()

    @property
    def quantities(self) -> tuple[Measurable, ...]:
        """What each reading is of."""
        ends = np.cumsum([len(self.places.cells), len(self.reaches), len(self.gauges)])
        names = get_args(Measurable)
        return tuple(names[at] for at in np.searchsorted(ends, self.sites, "right").tolist())

    @property
    def of_heads(self) -> BoolArray:
        return self.sites < len(self.places.cells)

    def rmse(self, computed: FloatArray) -> float:
        """Of the heads, or NaN if none was measured."""
        residuals = (computed - self.values)[self.of_heads]
        return math.sqrt(residuals @ residuals / len(residuals)) if len(residuals) else math.nan


@dataclass(frozen=True, eq=False)
class Inheritance:
    """What a scenario needs to vary as the model that it was made from, to which the measurements belong.

    `stated` has what was given since and so was not fitted: features as "kind:name", and parameters by their name.
    A transient scenario takes its first heads from the state that `start` begins with.
    """

    calibrated: Model
    stated: tuple[str, ...] = ()
    start: Model | None = None
    stated_at_start: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Posterior:
    """The logarithms of factors on the calibrated model: the groups', then the pilot points'.

    Their covariance is `root @ root.T`, and they lie within `low` and `high`. `misfits` are the fit's residuals in
    measurement errors, `jacobian` is theirs, and `scatter` is the true errors over the stated ones.
    """

    groups: tuple[Group, ...]
    pilots: PlacedPilots | None
    root: FloatArray
    low: FloatArray
    high: FloatArray
    undetermined: BoolArray
    measurements: PlacedMeasurements
    misfits: FloatArray
    jacobian: FloatArray
    scatter: float
    inheritance: Inheritance | None = None  # of a scenario
