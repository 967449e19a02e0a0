"""Sums an ensemble up as its realisations arrive, and keeps none of them."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array, divide
from ..model.grid import Grid, cell_area
from ._coverage import Coverage, Patch, box_of, disc
from .plan import Plan

LEVELS = (5, 50, 95)
"""The probabilities, in per cent, whose outlines are drawn."""
_CHECKPOINTS, _LISTED_FAILURES = 40, 20
_ACROSS, _MOST_ACROSS = 150, 1200  # pixels

Ring = tuple[float, float]
"""A zone's days and its least radius in metres, either of which may be 0."""


def least_count(percent: float, total: int) -> int:
    return max(math.ceil(percent / 100 * total - 1e-9), 1)


def area_bands(areas: Array, total: int) -> Array:
    """For each level: the area, and its 95 % limits in an ensemble of this size, which may be 0 and infinite."""
    bands = []
    for percent in LEVELS:
        slack = 1.96 * math.sqrt(percent * (100 - percent) / total)
        least = areas[least_count(percent + slack, total)] if percent + slack < 100 else 0.0
        most = areas[least_count(percent - slack, total)] if percent > slack else math.inf
        bands.append((areas[least_count(percent, total)], least, most))
    return np.array(bands)


class Tally:
    """`base` is the result of the model as it stands, which sets the size of the pixels."""

    def __init__(self, plan: Plan, rings: Sequence[Ring], base: dict[str, Any], planned: int) -> None:
        self._plan, self._rings, shape = plan, rings, plan.model.shape
        self.done, self.failed = 0, 0
        self._failures: list[tuple[int, str]] = []
        self._flags: Counter[str] = Counter()
        self._wet, self._mean, self._squares = np.zeros(shape, np.uint32), np.zeros(shape), np.zeros(shape)
        self._exceeded = np.zeros((2, *shape), np.uint32) if plan.solute else None
        self._rmse = 0.0
        self._every = math.ceil(planned / _CHECKPOINTS)
        self._history: list[dict[str, Any]] = []
        self._names = {well.feature: well.name for well in base["wells"]}
        self._idle = base.get("idle", [])
        patches = self._patches(base)
        self._zones = {key: Coverage(_pixel(own, _ACROSS), own) for key, own in patches.items()}
        self._base_areas = {key: _area(own) for key, own in patches.items()}
        self._of_any: list[Coverage] = []
        for ring in range(len(rings) if patches else 0):
            own = [patch for feature in self._names for patch in patches[feature, ring]]
            pixel = max(min(self._zones[feature, ring].pixel for feature in self._names), _pixel(own, math.inf))
            self._of_any.append(Coverage(pixel, own))

    def _patches(self, found: dict[str, Any]) -> dict[tuple[int, int], list[Patch]]:
        """By well and ring. Each zone holds those inside it."""
        patches: dict[tuple[int, int], list[Patch]] = {}
        for well in found["wells"]:
            radius = 0.0
            for ring, (days, own_radius) in enumerate(self._rings):
                own, radius = patches.setdefault((well.feature, ring), []), max(radius, own_radius)
                # A transient catchment is that of flows held steady, which a timed zone may reach beyond.
                if days == math.inf and ring and self._plan.model.schedule:
                    own += patches[well.feature, ring - 1]
                if days:
                    zone = well.zones[self._plan.days.index(days)]
                    own.append(Patch(zone.grid, np.unpackbits(zone.packed, axis=1, count=zone.grid.columns)))
                if radius:
                    own.append(disc(well.point, radius / self._plan.model.grid.map_unit))
        return patches

    def add(self, number: int, found: dict[str, Any]) -> None:
        if "failure" in found:
            self.failed += 1
            if self.failed <= _LISTED_FAILURES:
                self._failures.append((number + 1, found["failure"]))
            return
        self.done += 1
        self._flags.update(found["flags"])
        self._rmse += found.get("rmse", math.nan)
        wet = ~np.isnan(found["head"])
        self._wet += wet
        offset = np.where(wet, found["head"] - self._mean, 0.0)
        self._mean += offset / np.maximum(self._wet, 1)
        self._squares += offset**2 * (1 - 1 / np.maximum(self._wet, 1))
        if self._exceeded is not None:
            self._exceeded += found["exceeded"]
        patches = self._patches(found)
        for key, coverage in self._zones.items():
            coverage.add(patches.get(key, []))
        for ring, coverage in enumerate(self._of_any):
            coverage.add([patch for feature in self._names for patch in patches.get((feature, ring), [])])
        if self.done % self._every == 0:
            self._history.append(self._checkpoint())

    def _spread(self) -> Array:
        """NaN where a cell is dry in most realisations."""
        spread = np.sqrt(divide(self._squares, np.maximum(self._wet, 1) - 1))
        return np.where(2 * self._wet >= self.done, spread, np.nan)

    def _checkpoint(self) -> dict[str, Any]:
        spread, plume = self._spread(), None
        if self._exceeded is not None:
            on_map = self._exceeded[0] if self._plan.model.grid.section else self._exceeded[0].max(axis=0)
            cells = np.cumsum(np.bincount(on_map.ravel(), minlength=self.done + 1)[::-1])[::-1]
            plume = area_bands(cells * cell_area(self._plan.model.grid), self.done)
        scale = self._plan.model.grid.map_unit**2
        return {
            "count": self.done,
            "spread": float(np.mean(spread[np.isfinite(spread)])) if np.isfinite(spread).any() else math.nan,
            "zones": np.array([area_bands(one.areas(self.done) * scale, self.done) for one in self._zones.values()]),
            "plume": plume,
        }

    def first_failure(self) -> str:
        return self._failures[0][1]

    def result(self) -> dict[str, Any]:
        """Areas are in square metres. The history's last entry is for the whole ensemble."""
        grid, spread = self._plan.model.grid, self._spread()
        history = [one for one in self._history if one["count"] < self.done] + [self._checkpoint()]
        zones = [
            {
                "well": self._names[feature], "ring": ring, "grid": one.grid(grid),
                "masks": [np.packbits(one.counts >= least_count(level, self.done), axis=1) for level in LEVELS],
                "base_area": self._base_areas[feature, ring] * grid.map_unit**2,
            }
            for (feature, ring), one in self._zones.items()
        ]  # fmt: skip
        found = {
            "done": self.done, "failed": self.failed, "failures": self._failures, "flags": dict(self._flags),
            "mean": np.where(np.isnan(spread), np.nan, self._mean), "spread": spread, "zones": zones,
            "sometimes_dry": int(np.count_nonzero((self._wet > 0) & (self._wet < self.done))),
            "history": history, "rmse": self._rmse / self.done, "idle": self._idle,
        }  # fmt: skip
        if self._exceeded is not None:
            found["exceedance"] = np.where(self._wet > 0, self._exceeded / self.done, np.nan).astype(np.float32)
        if self._of_any:
            found["grid"] = common = self._common_grid()
            counts = np.array([one.on(common) for one in self._of_any], np.float32)
            found["probability"] = counts / np.float32(self.done)
        return found

    def _common_grid(self) -> Grid:
        grid = self._plan.model.grid
        west, north, east, south = box_of([Patch(one.grid(grid), None) for one in self._of_any])
        pixel = max(min(one.pixel for one in self._of_any), max(east - west, south - north) / (2 * _MOST_ACROSS))
        return dataclasses.replace(
            grid, rows=math.ceil((south - north) / pixel), columns=math.ceil((east - west) / pixel), cell_width=pixel,
            cell_height=pixel, west=float(west), north=-float(north),
        )  # fmt: skip


def _pixel(patches: Sequence[Patch], across: float) -> float:
    box = box_of(patches)
    width = math.sqrt(max(patch.area for patch in patches))
    return float(max(width / across, (box[2:] - box[:2]).max() / _MOST_ACROSS))


def _area(patches: Sequence[Patch]) -> float:
    alone = Coverage(_pixel(patches, _ACROSS), patches)
    alone.add(patches)
    return float(alone.areas(1)[1])
