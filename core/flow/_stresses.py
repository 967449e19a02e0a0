"""What acts on the cells during one step, in the three classic forms of boundary (Anderson and others, 2015)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import FloatArray, IntArray
from ..model.boundaries import Boundary, Layering
from ._controlled_wells import Controls
from ._waterways import RoutedFlow
from ._wells import Screens

TERMS = (
    "fixed_heads", "wells", "rivers", "drains", "general_heads", "inflows", "streams", "lakes",
    "recharge", "evapotranspiration", "seepage", "storage",
)  # fmt: skip
SURFACE_TERMS = ("recharge", "evapotranspiration", "seepage", "rivers", "drains", "streams", "lakes")
"""The terms that act on a cell's top face."""


class SpecifiedHead(NamedTuple):
    """Cells whose head is fixed."""

    cells: IntArray
    head: FloatArray


class SpecifiedFlow(NamedTuple):
    """A set inflow. Where `floor` is given, an outflow fades over the `ramp` above it.

    The entries that are among the wells' `screens` get other flows than their `rate`, which each well only sums.
    """

    cells: IntArray
    rate: FloatArray
    floor: FloatArray | None = None
    ramp: FloatArray | None = None
    screens: Screens | None = None
    controls: Controls | None = None


class HeadDependentFlow(NamedTuple):
    """An inflow of `conductance * (level - clip(head, low, high))`."""

    cells: IntArray
    conductance: FloatArray
    level: FloatArray
    low: FloatArray
    high: FloatArray


Stresses = dict[str, "SpecifiedHead | SpecifiedFlow | HeadDependentFlow | RoutedFlow"]


@dataclass(frozen=True, eq=False)
class PlacedBoundary:
    """The entries of a boundary that take effect."""

    boundary: Boundary
    entries: IntArray
    cells: IntArray
    layering: Layering
