"""Writes zone polygons."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from qgis.core import QgsCoordinateReferenceSystem, QgsWkbTypes

from ...core import Units
from ...core.model.units import LENGTH
from ...core.zones.zone import ProtectedWell, Zone, outwards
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


def _fed_by(wells: Sequence[ProtectedWell]) -> dict[str, tuple[str, float]]:
    """By the well's name, its streams and lakes and their per cent of its water. Namesakes share the highest."""
    names: dict[str, dict[str, None]] = {}
    shares: dict[str, float] = {}
    for well in wells:
        names.setdefault(well.name, {}).update(dict.fromkeys(one.name for one in well.fed_by))
        shares[well.name] = max(shares.get(well.name, 0.0), sum(one.share for one in well.fed_by))
    return {well: ("; ".join(own), 100 * shares[well]) for well, own in names.items()}


def write_zones(
    run: Run, name: str, zones: Sequence[Zone], crs: QgsCoordinateReferenceSystem, units: Units,
    wells: Sequence[ProtectedWell] = (),
) -> None:  # fmt: skip
    """With the `wells`, the fields also say which streams and lakes feed each."""
    if run.outputs.wanted(name):
        fed_by, more = _fed_by(wells), {"fed_by": str, "fed_share": float}
        fields = make_fields({"well": str, "zone": str, "days": float, "area": float, **(more if wells else {})})
        rows = (
            (
                geometries.multipolygon(zone.shape),
                (zone.well, zone.name, shown_days(zone), shown_area(zone, units), *fed_by.get(zone.well, ())),
            )
            for zone in zones
            if zone.area
        )
        run.outputs.features(
            name, fields, rows, QgsWkbTypes.Type.MultiPolygon, crs, styles.by_text("zone", zone_colours(zones))
        )
