"""Tracks water forward to a well: to check its zone from outside, and to find its part at the water table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, grown, shrunk
from ..tracking import _pollock as pollock
from ..tracking._field import BACKWARD, FORWARD, track
from ._arrivals import Arrival
from ._canvas import Canvas
from ._painting import Painter
from ._pixels import just_outside
from .zone import ZoneCheck

_MOST_PARTICLES, _MOST_TIMES = 8000, 24
_MOST_ROUNDS = 24  # enough to cross a fixed head's cell, where paths back stop but those forward set out
_MOST_SWEEPS = 6  # in a round, from the depths and times at which particles arrived
_COARSEST_STEP = 8  # pixels


def _some(arrivals: Sequence[Arrival], most: int) -> list[Arrival]:
    """Stepping by the golden ratio, which no season can fall in with."""
    if len(arrivals) <= most:
        return list(arrivals)
    shares = np.arange(most) * (math.sqrt(5) - 1) / 2 % 1
    return [arrivals[-1 - number] for number in np.unique((shares * len(arrivals)).astype(int))]


def _times(painter: Painter) -> list[Arrival]:
    """Those that have shaped the zone, some of the others, and some between them all."""
    arrivals = painter.arrivals
    found = _some(painter.swept, _MOST_TIMES) + _some(arrivals, _MOST_TIMES)
    if arrivals[0].time < arrivals[-1].time:
        times = np.array([one.time for one in arrivals])
        found += _some(painter.capture.pumping.at((times[:-1] + times[1:]) / 2), _MOST_TIMES // 2)
    return list({(one.step, one.time): one for one in found}.values())


def _period_of_departure(painter: Painter, arrival: Arrival) -> int:
    return max(int(np.searchsorted(arrival.field.times, arrival.departure(painter.days)[0], "right")) - 1, 0)


def _records_at(painter: Painter, arrival: Arrival, points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The points as rows and columns, and the model's records there as the water sets out. Off the grid those are 0."""
    field, places = arrival.field, arrival.field.plane.places(points)[:, ::-1]
    period = _period_of_departure(painter, arrival)
    row, column = np.clip(places, 0, np.subtract(field.shape[1:], 1)).astype(np.int64).T
    on_grid = np.asarray(((places >= 0) & (places < field.shape[1:])).all(axis=1))
    return places, np.where(on_grid[:, None], field.records[period].reshape(*field.shape, -1)[:, row, column], 0.0)


class _Check:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self._random = canvas, np.random.default_rng(0)
        self.tried = self.arrived = 0

    def round(self, painter: Painter, points: FloatArray, radius: int) -> None:
        """Widens the zone by `radius` pixels round each point from which a particle arrives, and by its whole path."""
        canvas, sweeps = self._canvas, 0
        for arrival, starts in self._releases(painter, points):
            ends = track(arrival.field, FORWARD, starts, *arrival.departure(painter.days)).particles
            taken = painter.capture.has_taken(ends)
            self.tried, self.arrived = self.tried + len(starts), self.arrived + int(taken.sum())
            sources = canvas.plane.points(starts[taken][:, [3, 2]])
            for source, end in zip(sources, ends[taken]):
                if sweeps == _MOST_SWEEPS:
                    break
                if not canvas.covers(source):
                    self._sweep_back(painter, arrival, end)
                    sweeps += 1
            is_missed = ~canvas.covers(sources)
            if len(missed := starts[taken][is_missed]):
                options = canvas.options("forward")
                canvas.paint_paths(track(arrival.field, options, missed, *arrival.departure(painter.days), paths=True))
                canvas.paint_points(np.unique(sources[is_missed], axis=0), radius)

    def _releases(self, painter: Painter, points: FloatArray) -> Iterator[tuple[Arrival, FloatArray]]:
        """From each point at several depths of every sublayer; if those are too many, a share at each time."""
        edges, times = painter.capture.grid.edges[0], _times(painter)
        parts = 3 if len(edges) < 6 else 1
        sublayer, part = np.divmod(np.arange((len(edges) - 1) * parts), parts)
        share = max(_MOST_PARTICLES / (len(times) * len(points) * len(part)), 1 / len(times))
        for arrival in times:
            point, level = np.nonzero(self._random.random((len(points), len(part))) < share)
            down = (part[level] + self._random.random(len(level))) / parts
            layer, depth = np.divmod(edges[sublayer[level]] + down * np.diff(edges)[sublayer[level]], 1.0)
            places, records = _records_at(painter, arrival, points)
            is_wet = records[layer.astype(np.int64), point, pollock.WATER] > 0
            yield arrival, np.column_stack([layer, depth, places[point]])[is_wet]

    def _sweep_back(self, painter: Painter, arrival: Arrival, end: FloatArray) -> None:
        if arrival.field is painter.capture.pumping.field:
            period, time = int(end[pollock.PERIOD]), arrival.departure(painter.days)[0] + end[pollock.ELAPSED]
            arrival = Arrival(arrival.field, period, float(time), period)
        elif painter.capture.grid.shape[0] == 1 and any(one is arrival for one in painter.swept):
            return
        for ring in painter.capture.screen(arrival).rings_through(end):
            painter.sweep_from(self._canvas, arrival, ring)


def check(canvas: Canvas, painters: Sequence[Painter], pixel_area: float) -> ZoneCheck:
    """Releases particles just outside the zone and widens it, until none arrives from what is new of its outline."""
    tally, before, origin = _Check(canvas), canvas.count, canvas.origin
    known: IntArray = np.zeros(0, np.int64)
    for number in range(_MOST_ROUNDS):
        points = canvas.points(*just_outside(canvas.mask != 0))
        pixels = np.floor((points - origin) / canvas.pixel).astype(np.int64)
        keys, spacing = pixels @ (1, 1 << 24), int(canvas.detail.gap) // (2 if number else 1)
        is_new, known = ~np.isin(keys, known), np.union1d(known, keys)
        points = points[is_new][np.unique(pixels[is_new] // spacing @ (1, 1 << 24), return_index=True)[1]]
        arrived = tally.arrived
        for painter in painters if len(points) else ():
            tally.round(painter, points, min(4 + 4 * number, 24))
        if tally.arrived == arrived:
            break
        canvas.join()
    else:
        canvas.unfinished += 1
    return ZoneCheck(painters[0].days, tally.tried, tally.arrived, (canvas.count - before) * pixel_area)


def at_surface(canvas: Canvas, painters: Sequence[Painter]) -> BoolArray:
    """The pixels of a zone where water that enters at the water table reaches the well in time.

    Every eighth pixel is tracked forward, and then ever more of those near which the answers differ.
    """
    inside, step = grown(canvas.mask), 2 if canvas.thin else _COARSEST_STEP
    found = np.zeros(inside[::step, ::step].shape, bool)
    wanted = np.ones(found.shape, bool)
    while True:
        row, column = np.nonzero(wanted & inside[::step, ::step])
        points = canvas.points(row * step, column * step)
        found[row, column] = np.any([_reaches(painter, points) for painter in painters], axis=0)
        if step == 1:
            return _with_sources(found, canvas, painters) & inside
        step, unsure = step // 2, grown(found) & ~shrunk(found)
        rows, columns = inside[::step, ::step].shape
        found, wanted = (one.repeat(2, 0).repeat(2, 1)[:rows, :columns] for one in (found, unsure))
        found &= inside[::step, ::step]
        wanted[::2, ::2] = False


def _with_sources(found: BoolArray, canvas: Canvas, painters: Sequence[Painter]) -> BoolArray:
    """Adds where paths back from the screen end at the water table, as strips can lie between the pixels tried."""
    near, generator = grown(found), np.random.default_rng(0)
    for painter in painters:
        for arrival in painter.swept if painter.capture.grid.shape[0] > 1 else ():
            starts = painter.capture.starts(arrival, *generator.random((2, _MOST_PARTICLES // len(painter.swept) + 1)))
            ends = track(arrival.field, BACKWARD, starts, arrival.time, painter.days).particles
            points = canvas.plane.points(
                ends[ends[:, pollock.FATE] == pollock.AT_TOP][:, [pollock.COLUMN, pollock.ROW]]
            )
            column, row = canvas.pixels(points).clip(0, np.subtract(found.shape[::-1], 1)).T
            found[row, column] |= ~near[row, column]
    return found


def _reaches(painter: Painter, points: FloatArray) -> BoolArray:
    """Whether water from the water table at these points arrives in time, at any time of arrival."""
    reached = np.zeros(len(points), bool)
    for arrival in _times(painter):
        waiting = np.flatnonzero(~reached)
        places, records = _records_at(painter, arrival, points[waiting])
        layer = (records[..., pollock.WATER] > 0).argmax(axis=0)
        enters = records[layer, np.arange(len(layer)), 0] > 0
        if painter.capture.nest.leakage.entries:
            enters = _enters_in_nest(painter, arrival, points[waiting], layer, enters)
        starts = np.column_stack([layer, np.zeros(len(layer)), places])[enters]
        ends = track(arrival.field, FORWARD, starts, *arrival.departure(painter.days)).particles
        reached[waiting[enters]] = painter.capture.has_taken(ends)
    return reached


def _enters_in_nest(
    painter: Painter, arrival: Arrival, points: FloatArray, layer: IntArray, in_model: BoolArray
) -> BoolArray:
    """A stream or a lake can take water from a cell that has recharge on its land, and a lake keeps recharge out."""
    grid, entries = painter.capture.grid, painter.capture.nest.leakage.entries
    cell, records = grid.cells_at(points), arrival.field.nest.records[_period_of_departure(painter, arrival)]
    in_nest = records[np.searchsorted(grid.parents[0], layer) * grid.area.size + cell, 0] > 0
    is_under_lake = np.isin(cell, entries["lakes"].cell % grid.area.size if "lakes" in entries else [])
    return np.asarray((in_nest & (cell >= 0)) | (in_model & ~is_under_lake))
