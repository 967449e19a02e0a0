"""Zones as the tracking leaves them: pixels, before they are outlined and nested."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..model.grid import Grid

Doubt = Literal["at_edge", "extended", "stopped", "unfinished", "through_borehole"]
"""Why a zone may be wrong: it meets the model's edge, it is longer than the well pumps up to the run's end or up to
its stop, or the flow was too intricate to follow everywhere."""


@dataclass(frozen=True, eq=False)
class ZoneMask:
    """The ground from beneath which water reaches one point of a well within `days`, on a `grid` of square pixels."""

    days: float
    grid: Grid
    packed: IntArray  # eight pixels of a row to a byte
    packed_surface: IntArray | None  # likewise, for the water that enters at the water table
    doubts: tuple[Doubt, ...]


@dataclass(frozen=True, eq=False)
class WellMasks:
    """One point of a well. A well drawn as a line or an area has a point in each of its columns of cells."""

    feature: int  # which of the model's wells
    name: str
    point: FloatArray  # x and y on the map
    zones: tuple[ZoneMask, ...]
    pathlines: tuple[FloatArray, ...] = ()  # rows of x, y, elevation and days
    supply: dict[str, float] | None = None  # m³/d by where the water entered the aquifer


def unpacked(grid: Grid, packed: IntArray) -> BoolArray:
    return np.unpackbits(packed.astype(np.uint8, copy=False), axis=1, count=grid.columns).astype(bool)
