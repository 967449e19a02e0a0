"""Reads the pilot points of a calibration."""

from __future__ import annotations

import numpy as np

from ...core import InputError, Model, PilotPoints
from ...core.language import tr
from ...core.model.feature_table import ALL_LAYERS, NO_LAYER, layer_choice
from ...core.model.flow_model import band_layers
from ...core.model.shapes import POINT
from ...core.words import counted
from ..framework.run import Run
from ..gis.layer_field import read_layers
from ..gis.sources import read_features


def read_pilot_points(run: Run, model: Model) -> PilotPoints | None:
    spacing, length = run.number("PILOT_SPACING", above=0), run.number("CORRELATION_LENGTH", above=0)
    layer, count = run.count("PILOT_LAYER", 0) - 1, int(band_layers(model)[-1]) + 1
    if layer >= count:
        raise InputError(
            tr("PILOT_LAYER is {number}, but the model has {layers}.", number=layer + 1, layers=counted(count, "layer"))
        )
    layer = layer if count > 1 else ALL_LAYERS
    if (features := read_features(run, "PILOT_POINTS", model.grid)) is None:
        return PilotPoints(spacing, None, layer_choice(layer), length) if spacing else None
    features.demand([POINT], tr("points"))
    chosen = read_layers(features.table, count, model.grid)
    chosen[chosen == NO_LAYER] = layer
    points = np.reshape([part[0, :2] for shape in features.shapes for part in shape.parts], (-1, 2))
    layers = [layer_choice(own) for shape, own in zip(features.shapes, chosen.tolist()) for _ in shape.parts]
    return PilotPoints(spacing, points, layers, length)
