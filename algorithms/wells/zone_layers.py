"""Writes zone polygons."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from qgis.core import QgsWkbTypes

from ..gis import styles
from ..outputs.run_outputs import make_fields
from .rules import Rule

if TYPE_CHECKING:
    from ..framework.run import Run


class Zone(NamedTuple):
    well: str
    rule: Rule
    geometry: Any
    area: float  # in the square of the length unit


def zone_colours(zones: list[Zone]) -> dict[str, str]:
    return styles.palette([rule.name for rule in sorted({zone.rule for zone in zones}, key=lambda rule: rule[1:])])


def write_zones(run: Run, name: str, zones: list[Zone], crs: Any) -> None:
    if run.outputs.wanted(name):
        fields = make_fields({"well": str, "zone": str, "days": float, "area": float})
        rows = (
            (zone.geometry, (zone.well, zone.rule.name, zone.rule.shown_days, zone.area)) for zone in zones if zone.area
        )
        run.outputs.features(
            name, fields, rows, QgsWkbTypes.Type.MultiPolygon, crs, styles.by_text("zone", zone_colours(zones))
        )
