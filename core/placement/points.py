"""Finds the cells that observation points lie in."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import IntArray
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model.feature_table import layer_code
from ..model.flow_model import Model
from ..model.observations import ObservationPoint, PlacedPoints
from ..model.shapes import POINT, Shape, Shapes
from ..words import quoted
from .layers import Placement
from .pieces import cut_into_cells


def place_points(
    model: Model, points: Sequence[ObservationPoint], log: Log, label: str = "`observations`"
) -> tuple[PlacedPoints, IntArray]:
    """The points that lie in the model, and their indices in `points`."""
    placement = Placement(model)
    chosen = np.array([layer_code(one.name, one.layer) for one in points], np.int64)
    for one, layer in zip(points, chosen):
        if not isinstance(one.shape, Shape) or one.shape.dimension != POINT:
            raise InputError(f"The shape of the observation point '{one.name}' must be a point.")  # english
        if layer >= placement.layers:
            raise InputError(f"'{one.name}' is in layer {layer}, but the last is {placement.layers - 1}.")  # english
    if several := [one.name for one in points if len(one.shape.parts) > 1]:
        log.warn(tr("{layer}: only the first point of {names} is used.", layer=label, names=quoted(several)))
    shapes = Shapes.pack([Shape(POINT, one.shape.parts[:1]) for one in points])
    pieces = cut_into_cells(model.grid, shapes, placement.usable)
    if len(outside := np.setdiff1d(np.arange(len(points)), pieces.feature)):
        names = quoted(points[row].name for row in outside)
        log.warn(tr("{layer}: outside the model, and left out: {names}.", layer=label, names=names))
    chosen = chosen[pieces.feature]
    first, after = np.searchsorted(placement.parent, chosen), np.searchsorted(placement.parent, chosen, "right")
    if (after - first > 1).any():
        log.note(tr("{layer}: in a layer with sublayers, the middle one is read.", layer=label))
    layers = np.where(chosen >= 0, (first + after) // 2, -1)
    return PlacedPoints(shapes.vertices[pieces.feature, :2], pieces.cell, layers), pieces.feature
