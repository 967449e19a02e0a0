"""Points at which heads and concentrations are read."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import FloatArray, IntArray
from .features import Feature, LayerChoice


@dataclass(frozen=True, eq=False)
class ObservationPoint(Feature):
    """A piezometer, whose `shape` is a point in map coordinates. See also `Feature`.

    With no `layer` it reads the uppermost wet cell; in a layer with sublayers, the middle one. Values, such as heads in
    metres, are interpolated between the cells' centres as in MODFLOW's HOB (Hill and others, 2000), but never across a
    wall.

    >>> from phreatic.core import Shape
    >>> piezometer = ObservationPoint("P1", Shape.point(420, -310), layer=1)
    """

    layer: LayerChoice = None


@dataclass(frozen=True, eq=False)
class PlacedPoints:
    """Observation points on a grid."""

    points: FloatArray  # (x, y) on the map
    cells: IntArray  # of the map
    layers: IntArray  # counting sublayers, from 0; or -1 for the uppermost wet one
