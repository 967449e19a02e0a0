"""Reads the features that particles start from."""

from __future__ import annotations

from qgis.core import QgsField

from ...core import Model
from ...core.model.shapes import Shapes
from ...core.model.units import LENGTH
from ...core.tracking.starts import Starts, spread_particles
from ..framework.run import Run
from ..gis.layer_field import read_layers
from ..gis.sources import Features


def read_starts(run: Run, model: Model, features: Features) -> Starts:
    shapes, spacing = Shapes.pack(features.shapes), run.number("SPACING", above=0)
    shapes.vertices[:, 2] *= LENGTH.factor(model.units)
    layers = read_layers(features.table, model.layer_groups[-1] + 1, model.grid)
    return spread_particles(model, shapes, layers, spacing, run, lambda share: run.check_cancel())


def start_fields(features: Features, taken: list[str]) -> list[QgsField]:
    """The starts' own fields, renamed where they would clash."""
    fields, used = [QgsField(field) for field in features.fields], {"fid", *taken}
    for field in fields:
        while field.name().casefold() in used:
            field.setName("start_" + field.name())
        used.add(field.name().casefold())
    return fields
