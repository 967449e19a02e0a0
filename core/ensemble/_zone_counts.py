"""Counts how often each place lies in each well's zones, and outlines the probable zones."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import FloatArray
from ..model.grid import Grid
from ..zones import polygons
from ..zones.masks import WellMasks, unpacked
from ..zones.zone import travel_days
from ._coverage import Coverage, Patch, box_of, north_up, within
from ._sampling_error import areas_with_limits, least_count
from .plan import Plan
from .results import PERCENTS, ProbableZone

_ACROSS, _MOST_ACROSS = 300, 1200  # pixels


class ZoneCounts:
    """`base` holds the zones of the model as it stands, which set the wells and the size of the pixels."""

    def __init__(self, plan: Plan, base: Sequence[WellMasks]) -> None:
        self._plan, self._grid = plan, plan.model.grid
        self._names = {well.feature: well.name for well in base}
        patches = self._patches(base)
        self._of_well = {key: Coverage(_pixel(own, _ACROSS), own) for key, own in patches.items()}
        self.base_areas = tuple(_area(own) * self._grid.map_unit**2 for own in patches.values())
        self._of_any_well: list[Coverage] = []
        for rule in range(len(plan.rules) if patches else 0):
            own = [patch for feature in self._names for patch in patches[feature, rule]]
            pixel = max(min(self._of_well[feature, rule].pixel for feature in self._names), _pixel(own, math.inf))
            self._of_any_well.append(Coverage(pixel, own))

    def _patches(self, wells: Sequence[WellMasks]) -> dict[tuple[int, int], list[Patch]]:
        """By the numbers of the well and the rule. Each zone holds those inside it."""
        days = travel_days(self._plan.rules)
        patches: dict[tuple[int, int], list[Patch]] = {}
        for well in wells:
            radius = 0.0
            for number, rule in enumerate(self._plan.rules):
                own, radius = patches.setdefault((well.feature, number), []), max(radius, rule.radius)
                # A transient catchment is that of flows held steady, which a timed zone may reach beyond.
                if rule.days == math.inf and number and self._plan.model.schedule:
                    own += patches[well.feature, number - 1]
                if rule.days:
                    zone = well.zones[days.index(rule.days)]
                    own.append(Patch(zone.grid, unpacked(zone.grid, zone.packed)))
                if radius:
                    own.append(within(well.shape, radius / self._grid.map_unit))
        return patches

    def add(self, wells: Sequence[WellMasks]) -> None:
        patches = self._patches(wells)
        for key, coverage in self._of_well.items():
            coverage.add(patches.get(key, []))
        for rule, coverage in enumerate(self._of_any_well):
            coverage.add([patch for feature in self._names for patch in patches.get((feature, rule), [])])

    def areas(self, total: int) -> FloatArray:
        """As `Checkpoint.zone_areas`, after `total` realisations."""
        found = [areas_with_limits(one.areas(total) * self._grid.map_unit**2, total) for one in self._of_well.values()]
        return np.array(found).reshape(len(self._names), len(self._plan.rules), len(PERCENTS), 3)

    def probable_zones(self, total: int) -> tuple[ProbableZone, ...]:
        """By percent, then by well, then from the innermost."""
        zones = []
        for percent in PERCENTS:
            for (feature, rule), one in self._of_well.items():
                shape = polygons.outline(one.grid(self._grid), one.counts >= least_count(percent, total))
                area = polygons.area(shape) * self._grid.map_unit**2
                zones.append(ProbableZone(self._names[feature], self._plan.rules[rule], area, shape, percent))
        return tuple(zones)

    def probability(self, total: int) -> tuple[FloatArray, Grid] | tuple[None, None]:
        """For each rule, a map of the probability of lying in any well's zone, and the grid of these maps."""
        if not self._of_any_well:
            return None, None
        west, north, east, south = box_of([one.grid(self._grid) for one in self._of_any_well])
        finest = min(one.pixel for one in self._of_any_well)
        pixel = max(finest, max(east - west, south - north) / (2 * _MOST_ACROSS))
        shape = math.ceil((south - north) / pixel), math.ceil((east - west) / pixel)
        common = north_up(self._grid, shape, pixel, np.array([west, north]))
        return np.array([one.on(common) for one in self._of_any_well], np.float32) / np.float32(total), common


def _pixel(patches: Sequence[Patch], across: float) -> float:
    box = box_of([patch.grid for patch in patches])
    width = math.sqrt(max(patch.area for patch in patches))
    return float(max(width / across, (box[2:] - box[:2]).max() / _MOST_ACROSS))


def _area(patches: Sequence[Patch]) -> float:
    alone = Coverage(_pixel(patches, _ACROSS), patches)
    alone.add(patches)
    return float(alone.areas(1)[1])
