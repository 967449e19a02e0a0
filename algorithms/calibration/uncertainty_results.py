"""An ensemble's results in the user's units, whether it was large enough, and its output layers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Model
from ...core.arrays import Array, divide
from ...core.ensemble.tally import LEVELS
from ...core.language import tr
from ...core.model.grid import on_map
from ...core.words import listing, round_step
from ...core.zones import polygons
from ...core.zones.masks import unpacked
from ...core.zones.zone import Zone, ZoneRule
from ..flow.flow_results import band_names, in_length_unit
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.crs import crs_of
from ..outputs.run_outputs import make_fields
from ..wells.zone_layers import shown_area, shown_days, zone_colours

_AREA_SLACK = 0.2  # about a tenth in an outline's reach
_FOR_THE_SPREAD = 194  # realisations that give a standard deviation to 10 %, 95 times in 100


class EnsembleResults:
    def __init__(self, run: Run, model: Model, rules: list[ZoneRule], found: dict[str, Any]) -> None:
        self._run, self._model, self.rules, self._found = run, model, rules, found
        scale = model.grid.map_unit**2
        self.zones: dict[int, list[Zone]] = {level: [] for level in LEVELS}
        for zone in found["zones"]:
            for level, mask in zip(LEVELS, zone["masks"]):
                run.check_cancel()
                shape = polygons.outline(zone["grid"], unpacked(zone["grid"], mask))
                self.zones[level].append(Zone(zone["well"], rules[zone["ring"]], polygons.area(shape) * scale, shape))
        last = found["history"][-1]
        bands = [*last["zones"], *([] if last["plume"] is None else [last["plume"]])]
        self.slack = max(map(_slack, bands), default=0.0)
        # Sampling errors fall with the square root of the count.
        wanted = found["done"] * (self.slack / _AREA_SLACK) ** 2 if self.slack < math.inf else 0.0
        self.needed = max(wanted, _FOR_THE_SPREAD)

    def verdict(self) -> str:
        done = self._found["done"]
        spread = 100 * 1.96 / math.sqrt(2 * done - 2)
        if self.slack == math.inf:
            known = tr(
                "Another seed could change the heads' spread by {spread:.0f} %, and the 5 % outlines by any amount.",
                spread=spread,
            )
        elif self.slack:
            known = tr(
                "Another seed could change the heads' spread by {spread:.0f} %, and an outline's area by up to "
                "{area:.0f} %.",
                spread=spread,
                area=100 * self.slack,
            )
        else:
            known = tr("Another seed could change the heads' spread by {spread:.0f} %.", spread=spread)
        if self.needed <= done:
            return tr("The ensemble was large enough. {known}", known=known)
        return tr(
            "The ensemble was too small. {known} Use about {count:,.0f} realisations.",
            known=known,
            count=round_step(self.needed),
        )

    def write(self) -> None:
        outputs, model, found = self._run.outputs, self._model, self._found
        mean, spread = (in_length_unit(model, found[name]) for name in ("mean", "spread"))
        rasters = {
            "HEAD_MEAN": (mean, styles.ramp(mean, styles.HEADS)),
            "HEAD_SPREAD": (spread, styles.ramp(spread, styles.SPEED)),
        }
        for name, values in zip(("EXCEEDANCE", "EVER_EXCEEDED"), found.get("exceedance", ())):
            bands = on_map(model.grid, values)
            rasters[name] = bands, styles.probability(int(np.nansum(bands, axis=(1, 2)).argmax()))
        for name in filter(outputs.wanted, rasters):
            outputs.raster(name, model.grid, rasters[name][0], band_names(model), rasters[name][1])
        if self.rules and outputs.wanted("PROBABILITY"):
            names = [rule.name for rule in self.rules]
            style = styles.probability(len(names) - 1)
            outputs.raster("PROBABILITY", found["grid"], found["probability"], names, style)
        if self.rules and outputs.wanted("ZONES"):
            self._write_zones()
        outputs.results.update(SUCCEEDED=found["done"], FAILED=found["failed"])

    def _write_zones(self) -> None:
        every = [(level, zone) for level, zones in self.zones.items() for zone in zones]
        if empty := [f"'{zone.well}' ({zone.rule.name}, {level} %)" for level, zone in every if not zone.area]:
            self._run.note(
                tr("No place lies in these zones that often, so they have no row: {names}.", names=listing(empty))
            )
        rows = (
            (
                geometries.multipolygon(zone.shape),
                (zone.well, zone.name, shown_days(zone), level, shown_area(zone, self._model.units)),
            )
            for level, zone in every
            if zone.area
        )
        fields = make_fields({"well": str, "zone": str, "days": float, "probability": int, "area": float})
        style = styles.probable_zones(zone_colours([zone for _, zone in every]), LEVELS)
        self._run.outputs.features(
            "ZONES", fields, rows, QgsWkbTypes.Type.MultiPolygon, crs_of(self._model.grid), style
        )


def _slack(bands: Array) -> float:
    """The most that sampling could move an area, as a share of it or, if that is larger, of the median's."""
    area, least, most = bands.T
    if np.isinf(most).any():
        return math.inf
    return float(divide((most - least) / 2, np.maximum(area, area[1] or area[0])).max())
