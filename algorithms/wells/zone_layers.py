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


def _fed_by(well: ProtectedWell) -> tuple[str, float]:
    """The names of the streams and lakes, and their per cent of the well's water."""
    return "; ".join(one.name for one in well.fed_by), 100 * sum(one.share for one in well.fed_by)


def write_zones(
    run: Run, name: str, zones: Sequence[Zone], crs: QgsCoordinateReferenceSystem, units: Units,
    wells: Sequence[ProtectedWell] = (),
) -> None:  # fmt: skip
    """With the `wells`, the fields also say which streams and lakes feed each."""
    if run.outputs.wanted(name):
        fed_by, more = {well.name: _fed_by(well) for well in wells}, {"fed_by": str, "fed_share": float}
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
