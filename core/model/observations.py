"""Points at which heads and concentrations are read."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import FloatArray, IntArray
from .features import Feature, LayerChoice


@dataclass(frozen=True, eq=False)
class ObservationPoint(Feature):
    """A piezometer, whose `shape` is a point in map coordinates. See also `Feature`.

    `screen_top` and `screen_bottom` are elevations in metres. A value is the mean over the wet part of the screen that
    lies in the `layer`, weighted by transmissivity (Sokol, 1963). Without a screen it is that over the whole layer, and
    with neither it is read in the uppermost wet cell. Values are interpolated between the cells' centres as in
    MODFLOW's HOB (Hill and others, 2000), but never across a wall.

    >>> from phreatic.core import Shape
    >>> piezometer = ObservationPoint("P1", Shape.point(420, -310), layer=1)
    """

    layer: LayerChoice = None
    screen_top: float | None = None
    screen_bottom: float | None = None


@dataclass(frozen=True, eq=False)
class PlacedPoints:
    """Observation points on a grid."""

    points: FloatArray  # (x, y) on the map
    cells: IntArray  # of the map
    layers: IntArray  # counting sublayers, from 0; or -1 for the uppermost wet one
    screens: FloatArray | None = None  # (top, bottom), which count instead of the layer unless they are NaN
