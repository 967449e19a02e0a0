"""Observation points: where they are, and the series read at them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import Model, ObservationPoint
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.feature_table import NO_LAYER, layer_choice
from ...core.model.flow_model import band_layers
from ...core.model.geometry import geometry_of
from ...core.model.observations import PlacedPoints
from ...core.model.rules import NOT_NEGATIVE
from ...core.model.shapes import POINT
from ...core.model.units import LENGTH
from ...core.placement.layers import Placement
from ...core.placement.points import place_points
from ...core.words import quoted
from ..framework.run import Run
from ..gis.layer_field import read_layers
from ..gis.sources import Features, read_features


@dataclass(frozen=True, eq=False)
class Observations:
    names: list[str]
    placed: PlacedPoints


def read_observations(run: Run, placement: Placement) -> Observations | None:
    features = read_features(run, "OBSERVATIONS", placement.model.grid)
    return None if features is None else place_observations(run, features, placement)


def observation_points(features: Features, model: Model) -> list[ObservationPoint]:
    features.demand([POINT], tr("points"))
    layers = read_layers(features.table, int(band_layers(model)[-1]) + 1, model.grid).tolist()
    top, bottom = _screens(features, model)
    rows = zip(features.table.names, features.shapes, layers, top.tolist(), bottom.tolist())
    return [ObservationPoint(name, shape, layer_choice(layer), *screen) for name, shape, layer, *screen in rows]


def _screens(features: Features, model: Model) -> tuple[FloatArray, FloatArray]:
    """As elevations. A depth serves where there is none."""
    table = features.table
    top, bottom = (table.numbers(name, LENGTH, model.units) for name in ("screen_top", "screen_bot"))
    problem = tr(", which is below {field}. Both are elevations, not depths", field="screen_bot")
    table.refuse(top < bottom, "screen_top", problem)
    upper, lower = (table.numbers(name, LENGTH, model.units, NOT_NEGATIVE) for name in ("top_depth", "bot_depth"))
    if np.isnan([upper, lower]).all():
        return top, bottom
    ground = _model_top(model, np.array([shape.parts[0][0, :2] for shape in features.shapes]))
    by_depth = np.isnan(top)
    top, bottom = np.where(by_depth, ground - upper, top), np.where(np.isnan(bottom), ground - lower, bottom)
    problem = tr(", which puts the screen's top below its bottom. Depths count down from the model's top")
    table.refuse((top < bottom) & by_depth, "top_depth", problem)
    table.refuse(top < bottom, "bot_depth", problem)
    return top, bottom


def _model_top(model: Model, points: FloatArray) -> FloatArray:
    """That of each point's cell; NaN outside the model."""
    cells = Placement(model).cells_of_points(points, np.full(len(points), NO_LAYER))
    return np.where(cells >= 0, geometry_of(model).top.reshape(len(band_layers(model)), -1)[0, cells], np.nan)


def place_observations(run: Run, features: Features, placement: Placement) -> Observations:
    points = observation_points(features, placement.model)
    placed, rows = place_points(placement.model, points, run, features.table.label)
    return Observations([points[row].name for row in rows], placed)


def warn_of_dry_screens(run: Run, points: Observations, heads: FloatArray) -> None:
    """`heads` is (time, point)."""
    if (screens := points.placed.screens) is not None and (
        dry := np.flatnonzero(np.isnan(heads).any(axis=0) & ~np.isnan(screens[:, 0])).tolist()
    ):
        names = quoted(points.names[at] for at in dry)
        run.warn(tr("OBSERVED has no head for these while their screens are dry: {names}.", names=names))
