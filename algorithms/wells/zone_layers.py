"""Writes zone polygons."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from qgis.core import QgsCoordinateReferenceSystem, QgsWkbTypes

from ...core import Units
from ...core.model.units import LENGTH
from ...core.zones.zone import Zone, outwards
from ..gis import geometries, styles
from ..outputs.run_outputs import make_fields

if TYPE_CHECKING:
    from ..framework.run import Run


def shown_days(zone: Zone) -> float:
    """No value for a fixed radius or a catchment."""
    return zone.days if 0 < zone.days < math.inf else math.nan


def shown_area(zone: Zone, units: Units) -> float:
    return zone.area / LENGTH.factor(units) ** 2


def zone_colours(zones: Sequence[Zone]) -> dict[str, str]:
    return styles.palette([rule.name for rule in outwards(dict.fromkeys(zone.rule for zone in zones))])


def write_zones(run: Run, name: str, zones: Sequence[Zone], crs: QgsCoordinateReferenceSystem, units: Units) -> None:
    if run.outputs.wanted(name):
        fields = make_fields({"well": str, "zone": str, "days": float, "area": float})
        rows = (
            (geometries.multipolygon(zone.shape), (zone.well, zone.name, shown_days(zone), shown_area(zone, units)))
            for zone in zones
            if zone.area
        )
        run.outputs.features(
            name, fields, rows, QgsWkbTypes.Type.MultiPolygon, crs, styles.by_text("zone", zone_colours(zones))
        )
