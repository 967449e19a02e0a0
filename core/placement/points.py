"""Finds the cells that observation points lie in."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import FloatArray, IntArray
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model._given import numbers
from ..model.feature_table import ALL_LAYERS, NO_LAYER, layer_code
from ..model.flow_model import Model
from ..model.grid import in_cells
from ..model.observations import ObservationPoint, PlacedPoints
from ..model.shapes import POINT, Shape, Shapes
from ..ranks import serious
from ..words import quoted
from .layers import Placement
from .overlay import snapped


def place_points(
    model: Model, points: Sequence[ObservationPoint], log: Log, label: str = "`observations`"
) -> tuple[PlacedPoints, IntArray]:
    """The points that lie in the model, and their indices in `points`."""
    placement = Placement(model)
    if others := [one for one in points if not isinstance(one, ObservationPoint)]:
        raise InputError(f"{label} holds {others[0]!r}, but it needs an ObservationPoint.")  # english
    chosen = np.array([layer_code(one.name, one.layer) for one in points], np.int64)
    for one, layer in zip(points, chosen):
        if not isinstance(one.shape, Shape) or one.shape.dimension != POINT:
            raise InputError(f"The shape of the observation point '{one.name}' must be a point.")  # english
        if layer >= placement.layers:
            raise InputError(f"'{one.name}' is in layer {layer}, but the last is {placement.layers - 1}.")  # english
    given = np.array([_screen_of(one) for one in points]).reshape(-1, 2)
    if several := [one.name for one in points if len(one.shape.parts) > 1]:
        log.warn(tr("{layer}: only the first point of {names} is used.", layer=label, names=quoted(several)))
    shapes = Shapes.pack([Shape(POINT, one.shape.parts[:1]) for one in points])
    places = snapped(in_cells(model.grid, shapes.vertices))
    homes = placement.sides.home(places, np.full(len(points), NO_LAYER))
    in_layers, stranded = placement.sides.own_side(places, homes)
    if len(outside := np.flatnonzero(homes < 0)):
        names = quoted(points[row].name for row in outside.tolist())
        log.warn(tr("{layer}: outside the model, and left out: {names}.", layer=label, names=names))
    if model.grid.section and np.isfinite(given).any():
        log.warn(tr("{layer}: in a section a point is read where it is drawn, so its screen is not used.", layer=label))
        given[:] = np.inf, -np.inf
    rows = np.flatnonzero(homes >= 0)
    chosen, given, in_layers = chosen[rows], given[rows], in_layers[:, rows]
    # One cell serves all of a point's layers: where a wall moves it in one, the others are still interpolated rightly.
    is_read = placement.by_transmissivity(homes[rows], chosen, *given.T) > 0
    moved = is_read & (in_layers != homes[rows])
    cells = np.where(moved.any(axis=0), in_layers[moved.argmax(axis=0), np.arange(len(rows))], homes[rows])
    if len(beyond := rows[(stranded[:, rows] & is_read).any(axis=0)]):
        text = tr(
            "{layer}: no cell's centre lies on the same side of a wall as {names}, so what is read there is from "
            "beyond the wall. Use smaller cells.",
            layer=label,
            names=quoted(points[row].name for row in beyond.tolist()),
        )
        log.warn(serious(text))
    has_screen, shares = np.isfinite(given).any(axis=1), placement.by_transmissivity(cells, chosen, *given.T)
    if (missed := has_screen & ~shares.any(axis=0)).any():
        log.warn(
            tr(
                "{layer}: with a screen that meets no active cell, or none in its 'layer', and left out: {names}. A "
                "screen is given as elevations, not depths.",
                layer=label,
                names=quoted(points[row].name for row in rows[missed]),
            )
        )
    first, after = np.searchsorted(placement.parent, chosen), np.searchsorted(placement.parent, chosen, "right")
    after -= np.isin(after - 1, model._confining_beds)
    several_cells = (after - first > 1) | ((chosen == ALL_LAYERS) & (len(placement.parent) > 1))
    is_mean = (has_screen | several_cells) & shares.any(axis=0)
    layers = np.where(is_mean, shares.argmax(axis=0), np.where(chosen >= 0, (first + after) // 2, -1))
    highest, lowest = (shares > 0).argmax(axis=0), len(shares) - 1 - (shares[::-1] > 0).argmax(axis=0)
    ends = placement.screens(cells, highest, *given.T)[0], placement.screens(cells, lowest, *given.T)[1]
    screens = np.where(is_mean, ends, np.nan).T[~missed] if is_mean.any() else None
    rows = rows[~missed]
    return PlacedPoints(shapes.vertices[rows, :2], cells[~missed], layers[~missed], screens), rows


def screened_layers(placement: Placement, cells: IntArray, screens: FloatArray) -> FloatArray:
    """Each layer's share of each screen's transmissivity when all is wet, as (layer, point). 0 without a screen."""
    return placement.by_transmissivity(
        cells, np.full(len(cells), NO_LAYER), *np.where(np.isnan(screens), -np.inf, screens).T
    )


def _screen_of(point: ObservationPoint) -> tuple[float, float]:
    """An end that is not given is infinite."""
    ends = []
    for field, given, missing in (
        ("screen_top", point.screen_top, np.inf),
        ("screen_bottom", point.screen_bottom, -np.inf),
    ):
        value = numbers(f"{field} of {point.name}", np.nan if given is None else given)
        if value.ndim or np.isinf(value):
            raise InputError(f"The {field} of '{point.name}' is {given}. It must be one elevation.")  # english
        ends.append(missing if np.isnan(value) else float(value))
    if ends[0] < ends[1]:
        raise InputError(
            f"The screen_top of '{point.name}' is {ends[0]:g}, which is below its screen_bottom. Both are elevations, "
            "not depths."
        )  # english
    return ends[0], ends[1]
