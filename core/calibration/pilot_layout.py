"""Where the pilot points of a calibration lie."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import ArrayLike, FloatArray, IntArray
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model._given import numbers
from ..model.calibrated import PlacedPilots
from ..model.feature_table import ALL_LAYERS, layer_code
from ..model.features import LayerChoice
from ..model.flow_model import Model, band_layers
from ..model.geometry import geometry_of
from ..model.grid import Grid, in_cells, on_map, turned, unturned
from ..placement.overlay import snapped
from ..ranks import minor
from ..words import counted
from ._kriging import SECTION_FLATNESS, stretch
from ._options import positive

_MOST_PILOTS = 2000


@dataclass(frozen=True, eq=False)
class PilotPoints:
    """Points between which `calibrate` krigs a smooth field of factors on K (de Marsily and others, 1984).

    Give a `spacing` for a lattice over the active cells, or `points` as rows of (x, y), in map units. The field scales
    one `layer`, from 0, or all of them. `points` may each have a layer, and those of one layer then make one field.
    The `correlation_length`, in map units, is by default 1.5 times the spacing. In a section both are a tenth as
    long in the vertical.

    >>> lattice = PilotPoints(spacing=250, layer=0)
    """

    spacing: float | None = None
    points: ArrayLike | None = None
    layer: LayerChoice | Sequence[LayerChoice] = None
    correlation_length: float | None = None


def place_pilots(model: Model, given: PilotPoints, log: Log) -> PlacedPilots:
    grid = model.grid
    if not isinstance(given, PilotPoints) or (given.points is None and given.spacing is None):
        raise InputError("`pilot_points` must be PilotPoints, with a spacing or with points.")  # english
    if given.points is not None and given.spacing is not None:
        raise InputError(tr("Both `PilotPoints.points` and `PilotPoints.spacing` are given. Give one of them."))
    points, layers = _laid_out(model, given) if given.points is None else _as_given(model, given, log)
    _check_count(len(points))
    at = unturned(grid, points)
    if not ((at >= (grid.west, grid.south)) & (at <= (grid.east, grid.north))).all(axis=1).any():
        raise InputError(
            tr(
                "No pilot point lies in the model. Use a smaller `PilotPoints.spacing`, or check `PilotPoints.points`' "
                "CRS."
            )
        )
    length = given.correlation_length
    length = (
        usual_length(grid, points, layers) if length is None else positive("PilotPoints.correlation_length", length)
    )
    log.note(
        tr(
            "K is kriged between {points}, with a correlation length of {length:.4g}.",
            points=counted(len(points), "pilot point"),
            length=length,
        )
    )
    if grid.section:
        log.note(
            tr(
                "In a section the vertical spacing and correlation length are {ratio:g} times smaller.",
                ratio=SECTION_FLATNESS,
            )
        )
    elif model.layer_groups[-1] and (layers < 0).any():
        log.note(tr("One field of factors scales K in all layers. `PilotPoints.layer` picks one layer."))
    return PlacedPilots(points, layers, length)


def _layers(model: Model, given: PilotPoints, count: int) -> IntArray:
    """For so many points, with ALL_LAYERS where no layer is given."""
    if isinstance(given.layer, (Sequence, np.ndarray)) and not isinstance(given.layer, str):
        if given.points is None or len(given.layer) != count:
            raise InputError("`PilotPoints.layer` needs one layer, or one for each of `PilotPoints.points`.")  # english
        layers = np.array([layer_code("PilotPoints", one) for one in given.layer], int)
    else:
        layer = layer_code("PilotPoints", given.layer)
        only_layer = layer == 0 == band_layers(model)[-1]
        layers = np.full(count, ALL_LAYERS if only_layer else layer)
    if layers.max(initial=0) > (last := band_layers(model)[-1]):
        raise InputError(f"`PilotPoints.layer` is {layers.max()}, but the model's last is {last}.")  # english
    return np.maximum(layers, ALL_LAYERS)


def _as_given(model: Model, given: PilotPoints, log: Log) -> tuple[FloatArray, IntArray]:
    points = numbers("points", given.points)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError("`PilotPoints.points` needs a row of (x, y), as finite numbers, for each point.")  # english
    distinct = np.unique(np.column_stack([points, _layers(model, given, len(points))]), axis=0)
    if repeated := len(points) - len(distinct):
        text = tr(
            "{layer}: {points} left out.", layer="`PilotPoints.points`", points=counted(repeated, "repeated point")
        )
        log.warn(minor(text))
    return distinct[:, :2], distinct[:, 2].astype(int)


def _laid_out(model: Model, given: PilotPoints) -> tuple[FloatArray, IntArray]:
    grid, spacing = model.grid, positive("PilotPoints.spacing", given.spacing)
    area = (grid.east - grid.west) * (grid.north - grid.south) * stretch(grid)[1]
    if (rough := area / spacing / spacing) > 50 * _MOST_PILOTS:  # too many even to lay out
        _check_count(rough)
    layer = int(_layers(model, given, 1)[0])
    points = lattice(model, spacing, layer)
    return points, np.full(len(points), layer)


def _check_count(count: float) -> None:
    if count > _MOST_PILOTS:
        raise InputError(
            tr(
                "There are {count:,.0f} pilot points; the limit is {limit:,}. Space them more widely.",
                count=count,
                limit=_MOST_PILOTS,
            )
        )


def lattice(model: Model, spacing: float, layer: int) -> FloatArray:
    """Evenly spaced points, centred on the grid and turned with it, in active cells of a layer (-1 for any)."""
    grid = model.grid
    active = on_map(grid, geometry_of(model).active)
    active = active if layer < 0 else active[np.array(model.layer_groups) == layer]
    steps, axes = spacing / stretch(grid), []
    for size, step in zip((grid.east - grid.west, grid.north - grid.south), steps):
        count = max(round(size / step), 1)
        axes.append(size / 2 + (np.arange(count) - (count - 1) / 2) * step)
    east, south = (values.ravel() for values in np.meshgrid(*axes))
    points = turned(grid, np.stack([grid.west + east, grid.north - south], axis=1))
    column, row = snapped(in_cells(grid, points)).astype(int).T
    return points[active[:, row, column].any(axis=0)]


def usual_length(grid: Grid, points: FloatArray, layers: IntArray) -> float:
    """One and a half times the mean distance from each point to the nearest in its field."""
    scaled = points * stretch(grid)
    distance = np.hypot(scaled[:, :1] - scaled[:, 0], scaled[:, 1:] - scaled[:, 1])
    nearest = np.where((layers[:, None] == layers) & (distance > 0), distance, np.inf).min(axis=1)
    known = nearest[np.isfinite(nearest)]
    return 1.5 * float(known.mean()) if len(known) else (grid.east - grid.west) / 4
