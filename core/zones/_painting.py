"""Paints a well's zone: the ground that its water passes beneath, from all depths of the screen and at all times."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, ranges
from ..model.shapes import ring_area
from ..tracking import _pollock as pollock
from ..tracking._field import BACKWARD, track, tracking_options
from ._arrivals import Arrival
from ._canvas import Canvas
from ._capture import GOLDEN, Capture, Screen, places_on
from ._site import in_box
from ._sweep import Release

_LEVELS, _MOST_ADDED, _LEAST_GAIN = 10, 60, 5e-4
_SECTORS, _FEWEST_SECTORS = 48, 8
_LEAST_END = 0.01  # of the water of a line or an area: a top or a bottom that passes less is left to the check
_SCATTERED, _MOST_SCATTERINGS = 3000, 8
_TRIAL_PATHS = 24  # for a first look at a ring


class _Rings(NamedTuple):
    """Where a screen is swept from: which of its cells, and how far down each."""

    numbers: IntArray
    depths: FloatArray


class Painter:
    """Of the water that reaches one well within `days`. `swept` gains the arrivals that have added to the zone."""

    def __init__(self, capture: Capture, days: float) -> None:
        self.capture, self.days, self._plane = capture, days, capture.plane
        self.arrivals = capture.pumping.arrivals(days)
        self.swept: list[Arrival] = []
        self._boxes = capture.corners()
        self._sectors = _SECTORS if len(self._boxes) == 1 else _FEWEST_SECTORS
        self._reaches: list[float] = []

    def first_look(self) -> tuple[FloatArray, float]:
        """The zone's corners, and roughly its area."""
        number, points = np.arange(_TRIAL_PATHS) + 0.5, [self._boxes.reshape(-1, 2)]
        levels = (1.0,) if self.capture.grid.shape[0] == 1 else (0.05, 0.5, 1.0)
        at = np.repeat(levels, _TRIAL_PATHS) if len(self._boxes) == 1 else np.tile(number * GOLDEN % 1, len(levels))
        turns, self._reaches = np.tile(number / _TRIAL_PATHS, len(levels)), []
        for arrival in self.arrivals:
            starts = self.capture.starts(arrival, at, turns)
            ends = track(arrival.field, BACKWARD, starts, arrival.time, self.days).particles
            points.append(self._plane.points(ends[:, [pollock.COLUMN, pollock.ROW]]))
            self._reaches.append(float(((points[-1] - self._boxes[0, 0]) ** 2).sum()))
        arrival, area = self.arrivals[int(np.argmax(self._reaches))], float(np.diff(self._boxes, axis=1).prod(2).sum())
        options, starts = tracking_options("backward", longest=0.5), self.capture.starts(arrival, at, turns)
        tracks = track(arrival.field, options, starts, arrival.time, self.days, paths=True)
        points.append(self._plane.points(tracks.vertices[:, :2]))
        paths = np.split(points[-1], np.cumsum(tracks.counts)[:-1])
        if len(self._boxes) > 1:
            area += float(np.ptp(self._boxes.reshape(-1, 2), axis=0).max()) * np.mean([_span(one) for one in paths])
        elif len(starts):
            strips = [abs(ring_area(np.concatenate([a, b[::-1], a[:1]]))) for a, b in zip(paths, paths[1:] + paths[:1])]
            # The largest strips may lie between paths that part round a divide.
            kept = np.sort(np.reshape(strips, (len(levels), -1)))[:, : -_TRIAL_PATHS // 6]
            area = max(area, _TRIAL_PATHS * float(kept.mean(axis=1).max()))
        everything = np.concatenate(points)
        return np.array([everything.min(axis=0), everything.max(axis=0)]), area

    def paint(self, canvas: Canvas) -> None:
        """The arrival that reaches farthest is swept in full, and the others where trial paths leave the zone."""
        self.swept = []
        for box in self._boxes:
            canvas.paint_box(*box)
        for number in np.argsort(self._reaches, kind="stable")[::-1].tolist():
            arrival = self.arrivals[number]
            screen = self.capture.screen(arrival)
            rings = self._rings(screen)
            wanted = np.ones(len(rings.depths), bool)
            if self.swept and len(wanted):
                wanted = self._leave(canvas, arrival, screen.rings_at(*rings), number * GOLDEN % 1)
            if wanted.any():
                self._sweep(canvas, arrival, screen, rings, wanted)
                self.swept.append(arrival)

    def sweep_from(self, canvas: Canvas, arrival: Arrival, ring: FloatArray) -> int:
        return canvas.paint(arrival.field, Release(ring, float(arrival.time), float(self.days), self._sectors))

    def _rings(self, screen: Screen) -> _Rings:
        """At the top and the bottom of every screened cell, however thin, and between them by its share."""
        grid, chosen = self.capture.grid, np.arange(len(screen.cells))
        if len(self._boxes) > 1:  # The cells within an area are painted as they are.
            steps = np.array([1, -1, grid.shape[2], -grid.shape[2]])
            is_within = np.isin(screen.cells[:, None] + steps, screen.cells).all(axis=1)
            chosen = chosen[np.where(screen.is_end, screen.shares > _LEAST_END, ~is_within)]
        # In one layer a path's course on the map is the same at any depth, and the deepest runs longest.
        if grid.shape[0] == 1:
            return _Rings(chosen, np.ones(len(chosen)))
        counts = np.ceil(_LEVELS * screen.shares[chosen] - 1e-6).clip(1).astype(np.int64)
        number, place = ranges(counts + 1)
        return _Rings(chosen[number], place / counts[number])

    def _leave(self, canvas: Canvas, arrival: Arrival, rings: FloatArray, turn: float) -> BoolArray:
        """Which rings have a trial path that leaves what has been painted by more than a pixel."""
        count = self._sectors // (1 if len(rings) == 1 else 4)
        turns = (np.arange(count) + turn + GOLDEN * np.arange(len(rings))[:, None]) / count % 1
        starts = places_on(rings.repeat(count, 0), turns.ravel())
        return np.asarray(self._stray(canvas, arrival, starts).reshape(-1, count).any(axis=1))

    def _stray(self, canvas: Canvas, arrival: Arrival, starts: FloatArray) -> BoolArray:
        options = tracking_options("backward", shortest=4 * canvas.detail.gap * canvas.pixel)
        tracks = track(arrival.field, options, starts, arrival.time, self.days, paths=True)
        points = self._plane.points(tracks.vertices[:, :2])
        outside = np.flatnonzero(~canvas.covers(points))
        around = points[outside, None] + canvas.pixel * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
        outside = outside[~canvas.covers(around).any(axis=1)]
        return np.bincount(ranges(tracks.counts)[0][outside], minlength=len(starts)) > 0

    def add_strays(self, canvas: Canvas) -> None:
        """Paints the paths from all over the screen that leave the zone, and tries more near them, until few do.

        Layers can fan the water from between two rings out into a sheet, too thin for the check to hit from outside.
        """
        if self.capture.grid.shape[0] == 1:
            return
        generator = np.random.default_rng(0)
        for arrival in self.swept:
            places = generator.random((max(_SCATTERED // len(self.swept), 100), 2))
            for _ in range(_MOST_SCATTERINGS):
                starts = self.capture.starts(arrival, *places.T)
                if not len(strays := np.flatnonzero(self._stray(canvas, arrival, starts))):
                    break
                options = canvas.options("backward")
                canvas.paint_paths(track(arrival.field, options, starts[strays], arrival.time, self.days, paths=True))
                canvas.join()
                near = generator.choice(places[strays], len(places))
                places = (near + generator.normal(size=near.shape) * 10 ** generator.uniform(-3, -1, near.shape)) % 1

    def _sweep(self, canvas: Canvas, arrival: Arrival, screen: Screen, rings: _Rings, wanted: BoolArray) -> None:
        """Adds rings between two depths of a cell for as long as they add to the zone."""

        def gains(number: int, depth: float) -> bool:
            (ring,) = screen.rings_at(np.array([number]), np.array([depth]))
            return self.sweep_from(canvas, arrival, ring) > _LEAST_GAIN * canvas.count

        gained = np.zeros(len(wanted), bool)
        for at in np.flatnonzero(wanted)[::-1]:
            gained[at] = gains(rings.numbers[at], rings.depths[at])
        beside = np.flatnonzero((np.diff(rings.numbers) == 0) & (gained[:-1] | gained[1:]))
        gaps, added = [(rings.numbers[at], *rings.depths[at : at + 2]) for at in beside], 0
        for number, low, high in gaps:
            if added < _MOST_ADDED and gains(number, middle := (low + high) / 2):
                gaps += [(number, low, middle), (number, middle, high)]
                added += 2

    def reach_lines(self, canvas: Canvas, lines: FloatArray) -> None:
        """Carries the zone on to each wall or fixed head that it stops short of within one cell."""
        grid, room = self.capture.grid, 0.3 * max(canvas.mask.shape) * canvas.pixel
        low, high = canvas.origin - room, canvas.origin + canvas.pixel * np.array(canvas.mask.shape[::-1]) + room
        start, stop = lines
        start, stop = (ends[in_box(start, stop, low, high) & (start != stop).any(axis=1)] for ends in (start, stop))
        points, normals = _along(start, stop, (low, high), 0.7 * canvas.pixel)
        places, cell = self._plane.places(points), grid.cells_at(points)
        sizes = np.stack([np.broadcast_to(size, grid.area.shape).ravel()[cell] for size in grid.sizes[:0:-1]], axis=1)
        to_centre = np.where(cell[:, None] < 0, self._plane.centres(places), grid.centres[cell]) - points
        half = (abs(normals) * np.where(cell[:, None] < 0, self._plane.sizes(places), sizes)).sum(axis=1) / 2
        for outwards in (normals, -normals):
            depth = np.minimum(half + (to_centre * outwards).sum(axis=1), room) + 1.5 * canvas.pixel
            meets = canvas.covers(points + outwards * depth[:, None]) & ~canvas.covers(points)
            ray, step = ranges(np.ceil(depth[meets] / (0.7 * canvas.pixel)).astype(np.int64))
            canvas.paint_points(points[meets][ray] + outwards[meets][ray] * (0.7 * canvas.pixel * step)[:, None])


def _span(path: FloatArray) -> float:
    return math.dist(path[0], path[-1]) if len(path) else 0.0


def _along(
    start: FloatArray, stop: FloatArray, box: tuple[FloatArray, FloatArray], spacing: float
) -> tuple[FloatArray, FloatArray]:
    """Points along the segments, as far as they can be within a box, and the segments' unit normals there."""
    step, length = stop - start, np.hypot(*(stop - start).T)
    sides = np.sort([divide(corner - start, step) for corner in box], axis=0)
    first = np.where(step != 0, sides[0], 0.0).max(axis=1, initial=0.0)
    last = np.where(step != 0, sides[1], 1.0).min(axis=1, initial=1.0)
    segment, place = ranges(np.ceil(np.maximum(last - first, 0.0) * length / spacing).astype(np.int64))
    unit = step[segment] / length[segment, None]
    return start[segment] + unit * ((first * length)[segment] + spacing * place)[:, None], unit[:, ::-1] * (1, -1)
