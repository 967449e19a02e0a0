"""Observation points: where they are, and the series read at them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import Model, ObservationPoint
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.feature_table import layer_choice
from ...core.model.flow_model import band_layers
from ...core.model.observations import PlacedPoints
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
    top, bottom = (features.table.numbers(name, LENGTH, model.units) for name in ("screen_top", "screen_bot"))
    problem = tr(", which is below {field}. Both are elevations, not depths", field="screen_bot")
    features.table.refuse(top < bottom, "screen_top", problem)
    rows = zip(features.table.names, features.shapes, layers, top.tolist(), bottom.tolist())
    return [ObservationPoint(name, shape, layer_choice(layer), *screen) for name, shape, layer, *screen in rows]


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
