"""Observation points: where they are, and the series read at them."""

from __future__ import annotations

from dataclasses import dataclass

from ...core import Model, ObservationPoint
from ...core.arrays import FloatArray, IntArray
from ...core.language import tr
from ...core.model.feature_table import layer_choice
from ...core.model.flow_model import band_layers
from ...core.model.observations import PlacedPoints
from ...core.model.shapes import POINT
from ...core.placement.layers import Placement
from ...core.placement.points import place_points
from ..framework.run import Run
from ..gis.layer_field import read_layers
from ..gis.sources import Features, read_features


@dataclass(frozen=True, eq=False)
class Observations:
    names: list[str]
    points: FloatArray
    cells: IntArray
    layers: IntArray  # from 0, or -1 for the uppermost wet layer
    rows: IntArray  # in their table

    @property
    def placed(self) -> PlacedPoints:
        return PlacedPoints(self.points, self.cells, self.layers)


def read_observations(run: Run, placement: Placement) -> Observations | None:
    features = read_features(run, "OBSERVATIONS", placement.model.grid)
    return None if features is None else place_observations(run, features, placement)


def observation_points(features: Features, model: Model) -> list[ObservationPoint]:
    features.demand([POINT], tr("points"))
    layers = read_layers(features.table, int(band_layers(model)[-1]) + 1, model.grid).tolist()
    rows = zip(features.table.names, features.shapes, layers)
    return [ObservationPoint(name, shape, layer_choice(layer)) for name, shape, layer in rows]


def place_observations(run: Run, features: Features, placement: Placement) -> Observations:
    points = observation_points(features, placement.model)
    placed, rows = place_points(placement.model, points, run, features.table.label)
    return Observations([points[row].name for row in rows], placed.points, placed.cells, placed.layers, rows)
