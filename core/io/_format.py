"""The classes that a model file may hold, and how a file of an earlier version is brought up to date."""

from __future__ import annotations

from typing import Callable

from ..model.aquifer_origin import AquiferOrigin, Footprints, PaintedZones, Polygons, Remark
from ..model.boundaries import Barriers, Boundary, Layering, Origin
from ..model.calibrated import GaugeSite, Group, Inheritance, PlacedMeasurements, PlacedPilots, Posterior
from ..model.feature_table import FeatureTable
from ..model.flow_model import Model
from ..model.formulation import Formulation
from ..model.grid import Grid
from ..model.lake_details import Connections, LakeDetails, Outlets, Tables
from ..model.observations import PlacedPoints
from ..model.period_values import PeriodValues
from ..model.results import Budget, Convergence, Flow
from ..model.shapes import Shape, Shapes
from ..model.sources import Source
from ..model.stacks import RasterStack
from ..model.stored_maps import StoredMaps
from ..model.surface import Surface
from ..model.surface_water import Changes, Hydraulics, Lakes, Links, Rates, Reaches, Returns, SurfaceWater
from ..model.time import Schedule, Series, StressPeriod
from ..model.units import Units
from ..model.well_controls import WellControls
from .codec import Tree

FORMAT_VERSION = 2

STORED_CLASSES = {
    kind.__name__: kind
    for kind in (
        Barriers, Boundary, Layering,
        RasterStack, StoredMaps, Inheritance,
        Changes, Hydraulics, Returns,
        Formulation, PeriodValues, StressPeriod, WellControls,
        Connections, LakeDetails, Outlets, Tables,
        GaugeSite, Lakes, Links, Rates, Reaches, SurfaceWater,
        Budget, Convergence, FeatureTable, Flow, Grid, Group, Model, Origin, PlacedMeasurements,
        PlacedPilots, PlacedPoints, Posterior, Schedule, Series, Shape, Shapes, Source, Units,
        AquiferOrigin, Footprints, PaintedZones, Polygons, Remark, Surface,
    )
}  # fmt: skip
"""Their names and the names of their fields are the file format."""


def migrated(content: Tree, version: int) -> Tree:
    """A header's content as the present version would have written it."""
    for step in _MIGRATIONS[version - 1 :]:
        step(content["fields"])
    return content


def _from_version_1(parts: Tree) -> None:
    """It kept no features, so its boundaries count as given in cells."""
    model = parts["model"]["fields"]
    model["_origin"], model["_sources"] = None, []
    for entries in filter(None, [*model["boundaries"], model["barriers"]]):
        entries["fields"]["_origin"] = None
    if posterior := parts.setdefault("posterior", None):
        measurements, pilots = posterior["fields"]["measurements"], posterior["fields"]["pilots"]
        measurements["class"] = "PlacedMeasurements"
        measurements["fields"]["places"]["class"] = "PlacedPoints"
        if pilots:
            pilots["class"] = "PlacedPilots"


_MIGRATIONS: list[Callable[[Tree], None]] = [_from_version_1]
