"""Zones as the tracking leaves them: pixels, before they are outlined and nested."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..model.grid import Grid
from ..model.shapes import Shape
from .zone import ZoneCheck

Doubt = Literal["at_edge", "extended", "stopped", "unfinished", "through_borehole", "fixed_head", "graded", "crowded"]
"""Why a zone may be wrong: it meets the model's edge, the run ends too soon for the well's last rate or for one that it
had before, the flow was too intricate to follow everywhere, water comes through another well, the well lies in a
fixed head, the zone leaves its nest over graded cells in oblique anisotropy, or that is too coarse for several
stronger wells."""


@dataclass(frozen=True, eq=False)
class ZoneMask:
    """The ground from beneath which water reaches a well within `days`, on a `grid` of square pixels.

    That grid has the angle of the model's.
    """

    days: float
    grid: Grid
    packed: IntArray  # eight pixels of a row to a byte
    packed_surface: IntArray | None  # likewise, for the water that enters at the water table
    doubts: tuple[Doubt, ...]
    check: ZoneCheck


@dataclass(frozen=True, eq=False)
class Supply:
    """Where a well's water entered the aquifer, in m³/d: by `terms` of the budget, and by each of the `waters`.

    Those are the streams and lakes, each as its term, its name and its part.
    """

    period: int
    terms: dict[str, float]
    waters: tuple[tuple[str, str, float], ...]


@dataclass(frozen=True, eq=False)
class WellMasks:
    """A well, or a stretch of some cells of one that is drawn as a line or an area."""

    feature: int  # which of the model's wells
    name: str
    points: FloatArray  # x and y on the map: its own, or the centre of each of its cells
    shape: Shape  # of the whole well as it was drawn, or else those points
    zones: tuple[ZoneMask, ...]
    pathlines: tuple[FloatArray, ...] = ()  # rows of x, y, elevation and days
    supplies: tuple[Supply, ...] = ()  # in order of time
    unresolved: tuple[str, ...] = ()  # the stronger wells that its nest is too small for
    pathline_sources: tuple[str, ...] = ()  # the stream or the lake that each comes from, if any

    @property
    def supply(self) -> dict[str, float]:
        """By term, in the last period of pumping."""
        return self.supplies[-1].terms if self.supplies else {}


def unpacked(grid: Grid, packed: IntArray) -> BoolArray:
    return np.unpackbits(packed.astype(np.uint8, copy=False), axis=1, count=grid.columns).astype(bool)
