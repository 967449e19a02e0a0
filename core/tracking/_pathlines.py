"""Pathlines and travel times in a saved model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ..arrays import Array, divide
from ..errors import InputError
from ..language import tr
from ..model.grid import Grid, in_cells
from ..model.units import TIME
from . import _pollock as pollock
from ._field import track, tracking_options
from ._model_field import ModelField
from ._pollock import Tracks

FATES = {pollock.TIME_UP: "max_time", pollock.MODEL_END: "model_end", pollock.STAGNANT: "stagnant"}


@dataclass(frozen=True, eq=False)
class Starts:
    """Map points in their `cells`. `z` in metres picks the depth; else `first` and `last` layers; else neither (-1)."""

    points: Array
    cells: Array
    z: Array
    first: Array
    last: Array


class Release:
    """One way of letting particles go: a direction, a time, and the rules that they move by."""

    def __init__(
        self, flow: ModelField, forward: bool, start: float | None, limit: float, retardation: float, weak_sinks: Any
    ) -> None:
        self._flow, self._forward, self._limit = flow, forward, limit
        model, times = flow.model, flow.field.times
        duration = model.schedule.duration if model.schedule else 0.0
        self.start = 0.0 if not model.schedule else start if start is not None else 0.0 if forward else duration
        if not 0 <= self.start <= duration * (1 + 1e-9):
            raise InputError(
                tr("START_TIME must lie within the model's run, from 0 to {end}.", end=TIME.show(duration, model.units))
            )
        self._period = int(
            np.clip(np.searchsorted(times, self.start, "right" if forward else "left") - 1, 0, len(times) - 2)
        )
        self._options = tracking_options("forward" if forward else "backward", retardation, weak_sinks)

    def place(self, starts: Starts) -> tuple[Array, Array]:
        """The starts as the tracker's places, in layer -1 where there is no water; and how far each was moved."""
        model, water = self._flow.model, self._flow.water(self._period)
        column, row = in_cells(model.grid, starts.points).T
        map_row, map_column = np.divmod(starts.cells, model.grid.columns)
        column, row = np.clip(column, map_column, map_column + 1 - 1e-9), np.clip(row, map_row, map_row + 1 - 1e-9)
        plan, z = starts.cells, starts.z
        if model.grid.section:
            plan, z, row = map_column, starts.points[:, 1] * model.grid.elevation_unit, np.full(len(row), 0.5)
        water = water.reshape(len(water), -1)[:, plan].astype(float)
        bottom = np.nan_to_num(self._flow.replay.geometry.bottom.reshape(len(water), -1)[:, plan])
        number, each = np.arange(len(water))[:, None], np.arange(len(plan))
        # Without an elevation, a start lies halfway up the water of its layers.
        first = np.where(starts.first < 0, (water > 0).argmax(axis=0), starts.first)
        chosen = (number >= first) & (number <= np.maximum(starts.last, first)) & (water > 0)
        highest = np.max(bottom + water, axis=0, where=chosen, initial=-1e30)
        middle = (highest + np.min(bottom, axis=0, where=chosen, initial=1e30)) / 2
        level = np.where(np.isnan(z), middle, z)
        away = np.where(water > 0, np.maximum(np.maximum(bottom - level, level - bottom - water), 0.0), np.inf)
        layer = away.argmin(axis=0)
        depth = np.clip(1 - divide(level - bottom[layer, each], water[layer, each]), 0.0, 1.0)
        wet = np.where(np.isnan(z), chosen.any(axis=0), (water > 0).any(axis=0))
        return np.stack([np.where(wet, layer, -1), depth, row, column], axis=1), np.where(wet, away[layer, each], 0.0)

    def track(self, places: Array, paths: bool, progress: Callable[[float], None]) -> Tracks:
        field = self._flow.field
        options = self._options._replace(longest=0.5 if paths else math.inf)
        return track(field, options, places, self.start, self._limit, paths=paths, progress=progress)

    def fates(self, particles: Array) -> tuple[Array, Array]:
        """How each particle ended, and the name of the feature that it ended in."""
        code, period = particles[:, pollock.FATE].astype(int), particles[:, pollock.PERIOD].astype(int)
        fates = np.array([FATES.get(number, "") for number in range(pollock.OVERFLOW)], object)[code]
        names, absorbed = np.full(len(code), "", object), fates == ""
        for one in np.unique(period[absorbed]):
            chosen = absorbed & (period == one)
            cells, on_top = particles[chosen, pollock.CELL].astype(int), code[chosen] == pollock.AT_TOP
            fates[chosen], names[chosen] = self._flow.boundaries_at(one, cells, on_top, forward=self._forward)
        return fates, names

    def times_of_cells(self, progress: Callable[[float], None]) -> Array:
        """From the middle of each wet cell to a boundary; NaN if the particle does not get to one."""
        water = self._flow.water(self._period)
        layer, row, column = np.nonzero(water > 0)
        ends = self.track(
            np.stack([layer, np.full(len(row), 0.5), row + 0.5, column + 0.5], axis=1), False, progress
        ).particles
        times = np.full(water.shape, np.nan)
        times[water > 0] = np.where(np.isin(ends[:, pollock.FATE], [*FATES]), np.nan, ends[:, pollock.ELAPSED])
        return times

    def describe(self, tracks: Tracks, paths: bool) -> dict[str, Any]:
        """Ends and vertices are (x, y, elevation, time travelled). `passed` marks those that crossed a weak sink."""
        ends, (fates, names) = tracks.particles, self.fates(tracks.particles)
        grid, last = self._flow.model.grid, ends[:, [pollock.COLUMN, pollock.ROW, pollock.ELEVATION, pollock.ELAPSED]]
        found = {"ends": on_the_map(grid, last), "fates": fates.tolist(), "names": names.tolist()}
        found["passed"] = ends[:, pollock.PASSED] > 1e-3
        return {**found, "vertices": on_the_map(grid, tracks.vertices), "counts": tracks.counts} if paths else found


def on_the_map(grid: Grid, vertices: Array) -> Array:
    """The tracker's vertices as (x, y, elevation, time travelled)."""
    column, row, elevation, time = vertices.T[:4]
    y = elevation / grid.elevation_unit if grid.section else grid.north - row * grid.cell_height
    return np.stack([grid.west + column * grid.cell_width, y, elevation, time], axis=1)


def first_arrivals(tracks: Tracks, shape: tuple[int, int, int]) -> Array:
    """When the first particle enters each cell."""
    times, cells = tracks.vertices[:, 3], tracks.vertices[:, 4].astype(int)
    entered = np.roll(times, 1)
    entered[np.cumsum(tracks.counts) - tracks.counts] = 0.0
    earliest = np.full(math.prod(shape), np.nan)
    order = np.argsort(-entered)
    earliest[cells[order]] = entered[order]
    return earliest.reshape(shape)
