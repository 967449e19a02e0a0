"""Writes an ensemble's output layers, in the user's units."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Model
from ...core.ensemble.plan import Plan
from ...core.ensemble.results import PERCENTS, Ensemble, ProbableZone
from ...core.model.bands import as_bands
from ..flow.flow_results import band_names, in_length_unit
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.crs import crs_of
from ..outputs.run_outputs import make_fields
from ..wells.zone_layers import shown_area, shown_days, zone_colours


def write_ensemble(run: Run, plan: Plan, found: Ensemble) -> None:
    outputs, model = run.outputs, plan.model
    for name, metres, colours in (
        ("HEAD_MEAN", found.head_mean, styles.HEADS),
        ("HEAD_SPREAD", found.head_spread, styles.SPEED),
    ):
        if outputs.wanted(name):
            bands = in_length_unit(model, metres)
            outputs.raster(name, model.grid, bands, band_names(model), styles.ramp(bands, colours))
    for name, shares in (("EXCEEDANCE", found.exceedance), ("EVER_EXCEEDED", found.ever_exceeded)):
        if shares is not None and outputs.wanted(name):
            bands = as_bands(model, shares)
            style = styles.probability(int(np.nansum(bands, axis=(1, 2)).argmax()))
            outputs.raster(name, model.grid, bands, band_names(model), style)
    if found.zone_probability is not None and found.zone_grid is not None and outputs.wanted("PROBABILITY"):
        names = [rule.name for rule in plan.rules]
        style = styles.probability(len(names) - 1)
        outputs.raster("PROBABILITY", found.zone_grid, found.zone_probability, names, style)
    if found.zones and outputs.wanted("ZONES"):
        _write_zones(run, model, found.zones)
    outputs.results.update(SUCCEEDED=found.succeeded, FAILED=found.failed)


def _write_zones(run: Run, model: Model, zones: Sequence[ProbableZone]) -> None:
    rows = (
        (
            geometries.multipolygon(zone.shape),
            (zone.well, zone.name, shown_days(zone), zone.percent, shown_area(zone, model.units)),
        )
        for zone in zones
        if zone.area
    )
    fields = make_fields({"well": str, "zone": str, "days": float, "probability": int, "area": float})
    style = styles.probable_zones(zone_colours(zones), PERCENTS)
    run.outputs.features("ZONES", fields, rows, QgsWkbTypes.Type.MultiPolygon, crs_of(model.grid), style)
