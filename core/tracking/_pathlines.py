"""Pathlines and travel times in a solved model, by Pollock's (1988) method."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import AnyArray, FloatArray, IntArray, divide
from ..io.model_file import SolvedModel
from ..log import Progress, no_progress, part_of
from ..model.feature_table import NO_LAYER
from ..model.grid import Grid, from_cells, in_cells
from ..model.time import ends_steady
from . import _pollock as pollock
from ._field import track, tracking_options
from ._model_field import ModelField
from ._pollock import Tracks
from .release import Batch, Release
from .starts import Starts, sublayer_spans

_FATES = {pollock.TIME_UP: "max_time", pollock.MODEL_END: "model_end", pollock.STAGNANT: "stagnant"}
"""Of the particles that reach no boundary."""
# Paths take much memory. Without them a large batch is quicker, as more neighbours cross the same cells in turn.
_PATHS_AT_ONCE, _ENDS_AT_ONCE = 8000, 100_000


def follow_particles(
    solved: SolvedModel, starts: Starts, release: Release, *, paths: bool, progress: Progress | None = None
) -> Iterator[Batch | FloatArray]:
    """The particles in batches, so that their paths need not all be in memory; then the travel times, if wanted."""
    tracker = Tracker(ModelField(solved, part_of(progress, 0.0, 0.1)), release)
    tracked = part_of(progress, 0.1, 0.5 if release.travel_time_of == "cells" else 1.0)
    inside, shape = np.flatnonzero(starts.cells >= 0), solved.model.shape
    places, distances = tracker.place(starts.points[inside], starts.cells[inside], starts.layers[inside])
    arrivals = np.full(shape, np.nan) if release.travel_time_of == "pathlines" else None
    traced = paths or arrivals is not None
    at_once = _PATHS_AT_ONCE if traced else _ENDS_AT_ONCE
    for first in range(0, len(places), at_once):
        stop = min(first + at_once, len(places))
        wet = first + np.flatnonzero(places[first:stop, 0] >= 0)
        tracks = tracker.track(
            places[wet], paths=traced, progress=part_of(tracked, first / len(places), stop / len(places))
        )
        yield tracker.batch(inside[wet], distances[wet], tracks, paths=paths)
        if arrivals is not None and len(wet):
            arrivals = np.fmin(arrivals, _first_arrivals(tracks, shape))
    if arrivals is not None:
        yield arrivals
    elif release.travel_time_of == "cells":
        yield tracker.times_of_cells(part_of(progress, 0.5, 1.0))


class Tracker:
    """Moves particles through a model's flow, as one release says."""

    def __init__(self, flow: ModelField, release: Release) -> None:
        self._flow, self._forward = flow, release.direction == "forward"
        self._start = release.start_in(flow.model)
        self._limit = math.inf if release.max_time is None else release.max_time
        self._options = tracking_options(release.direction, float(release.retardation), release.weak_sinks)
        times, self._field = flow.field.times, flow.field
        if ends_steady(flow.model.schedule):
            self._field = flow.field._replace(times=np.append(times[:-1], np.inf))
        period = np.searchsorted(times, self._start, "right" if self._forward else "left") - 1
        self._period = int(np.clip(period, 0, len(times) - 2))

    def place(self, points: FloatArray, cells: IntArray, layers: IntArray) -> tuple[FloatArray, FloatArray]:
        """Starts as the tracker's places, in layer -1 where there is no water; and how far each was moved to it."""
        model, water = self._flow.model, self._flow.water(self._period)
        column, row = in_cells(model.grid, points[:, :2]).T
        map_row, map_column = np.divmod(cells, model.grid.columns)
        column, row = np.clip(column, map_column, map_column + 1 - 1e-9), np.clip(row, map_row, map_row + 1 - 1e-9)
        plan, z = cells, np.where(layers == NO_LAYER, points[:, 2], np.nan)
        if model.grid.section:
            plan, z, row = map_column, points[:, 1] * model.grid.elevation_unit, np.full(len(row), 0.5)
        water = water.reshape(len(water), -1)[:, plan].astype(float)
        bottom = np.nan_to_num(self._flow.replay.geometry.bottom.reshape(len(water), -1)[:, plan])
        number, each = np.arange(len(water))[:, None], np.arange(len(plan))
        # Without an elevation, a start lies halfway up the water of its layers.
        first, last = sublayer_spans(model, layers)
        in_layers = (water > 0) & ~np.isin(number, model._confining_beds)
        first = np.where(first < 0, in_layers.argmax(axis=0), first)
        chosen = (number >= first) & (number <= np.maximum(last, first)) & in_layers
        highest = np.max(bottom + water, axis=0, where=chosen, initial=-1e30)
        middle = (highest + np.min(bottom, axis=0, where=chosen, initial=1e30)) / 2
        level = np.where(np.isnan(z), middle, z)
        away = np.where(water > 0, np.maximum(np.maximum(bottom - level, level - bottom - water), 0.0), np.inf)
        layer = away.argmin(axis=0)
        depth = np.clip(1 - divide(level - bottom[layer, each], water[layer, each]), 0.0, 1.0)
        wet = np.where(np.isnan(z), chosen.any(axis=0), (water > 0).any(axis=0))
        return np.stack([np.where(wet, layer, -1), depth, row, column], axis=1), np.where(wet, away[layer, each], 0.0)

    def track(self, places: FloatArray, *, paths: bool = False, progress: Progress = no_progress) -> Tracks:
        options = self._options._replace(longest=0.5 if paths else math.inf)
        return track(self._field, options, places, self._start, self._limit, paths=paths, progress=progress)

    def fates(self, particles: FloatArray) -> tuple[AnyArray, AnyArray]:
        """How each particle ended, and the name of the feature that it ended in."""
        code, period = particles[:, pollock.FATE].astype(int), particles[:, pollock.PERIOD].astype(int)
        fates = np.array([_FATES.get(number, "") for number in range(pollock.OVERFLOW)], object)[code]
        names, absorbed = np.full(len(code), "", object), fates == ""
        for one in np.unique(period[absorbed]):
            chosen = absorbed & (period == one)
            cells, on_top = particles[chosen, pollock.CELL].astype(int), code[chosen] == pollock.AT_TOP
            fates[chosen], names[chosen] = self._flow.boundaries_at(one, cells, on_top, forward=self._forward)
        return fates, names

    def times_of_cells(self, progress: Progress) -> FloatArray:
        """From the middle of each wet cell to a boundary; NaN if the particle does not get to one."""
        water = self._flow.water(self._period)
        layer, row, column = np.nonzero(water > 0)
        middles = np.stack([layer, np.full(len(row), 0.5), row + 0.5, column + 0.5], axis=1)
        ends = self.track(middles, progress=progress).particles
        times = np.full(water.shape, np.nan)
        times[water > 0] = np.where(np.isin(ends[:, pollock.FATE], [*_FATES]), np.nan, ends[:, pollock.ELAPSED])
        return times

    def batch(self, numbers: IntArray, distances: FloatArray, tracks: Tracks, *, paths: bool) -> Batch:
        """The tracks on the map. `distances` are those of `place`."""
        grid, ends = self._flow.model.grid, tracks.particles
        fates, names = self.fates(ends)
        in_borehole = fates == "wells"
        for period in np.unique(ends[in_borehole, pollock.PERIOD]):
            chosen = in_borehole & (ends[:, pollock.PERIOD] == period)
            cells = ends[chosen, pollock.CELL].astype(int)
            in_borehole[chosen] = self._flow.leads_on(int(period), cells, forward=self._forward)
        return Batch(
            numbers,
            on_the_map(grid, ends[:, [pollock.COLUMN, pollock.ROW, pollock.ELEVATION, pollock.ELAPSED]]),
            tuple(fates),
            tuple(names),
            moved_to_water=distances > 1e-3,
            passed_weak_sink=ends[:, pollock.PASSED] > 1e-3,
            in_borehole=in_borehole,
            vertices=on_the_map(grid, tracks.vertices if paths else tracks.vertices[:0]),
            vertex_counts=tracks.counts if paths else tracks.counts[:0],
        )


def on_the_map(grid: Grid, vertices: FloatArray) -> FloatArray:
    """The tracker's vertices as (x, y, elevation, time travelled)."""
    placed = vertices[:, :4].copy()
    placed[:, :2] = from_cells(grid, vertices)
    if grid.section:
        placed[:, 1] = vertices[:, 2] / grid.elevation_unit
    return placed


def _first_arrivals(tracks: Tracks, shape: tuple[int, int, int]) -> FloatArray:
    """When the first particle enters each cell."""
    times, cells = tracks.vertices[:, 3], tracks.vertices[:, 4].astype(int)
    entered = np.roll(times, 1)
    entered[np.cumsum(tracks.counts) - tracks.counts] = 0.0
    earliest = np.full(math.prod(shape), np.nan)
    order = np.argsort(-entered)
    earliest[cells[order]] = entered[order]
    return earliest.reshape(shape)
