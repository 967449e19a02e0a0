"""Where one well's water comes from.

Particles start on rings round the screen and are tracked back (Pollock, 1988). A place on the screen is given by two
shares of the well's water: its `level`, the share that enters above it, and its `turn`, that before it on its ring.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, grown, shrunk
from ..model.shapes import ring_area
from ..tracking import _pollock as pollock
from ..tracking._field import BACKWARD, FORWARD, pore_volumes, track, tracking_options
from ..tracking._model_field import ModelField
from ..tracking._pollock import Field, Tracks, WeakWellNests
from ._canvas import Canvas, CanvasTooSmall
from ._nest import NestBuilder
from ._sweep import RING_DEPTH, Release, on_ring

_ARRIVALS = 12  # the most times of arrival that a transient zone is the envelope of
_LEVELS, _MOST_LEVELS, _LEAST_GAIN = 12, 70, 5e-4
_TRIAL_PATHS = 24  # for a first look at a zone
_GOLDEN = (math.sqrt(5) - 1) / 2  # Steps of this share spread evenly, however many are taken.


class Arrival(NamedTuple):
    """Water that reaches the well at a time, in a period of a field."""

    field: Field
    period: int
    time: float


class Origins(NamedTuple):
    """Where a well's water enters the aquifer in a period, and how much there in m³/d.

    A place is a cell's index for water that enters within it, or that plus the number of cells at its top.
    """

    period: int
    pumping: float
    places: IntArray
    flows: FloatArray


class Feeder(NamedTuple):
    """Another well, whose borehole passes water that can reach this one `delay` days later."""

    capture: Capture
    delay: float


class _Screen(NamedTuple):
    """A ring for each layer that feeds the well, from the top; and the levels at which each begins and ends."""

    rings: FloatArray
    levels: FloatArray

    def ring_at(self, level: float) -> FloatArray:
        number = int(np.clip(np.searchsorted(self.levels, level) - 1, 0, len(self.rings) - 1))
        ring, (top, bottom) = self.rings[number].copy(), self.levels[number : number + 2]
        ring[RING_DEPTH] = min((level - top) / (bottom - top), 1.0)
        return ring


class Capture:
    """One point of a well, on its nest. `entries` index the wells' cells in its column.

    Only the periods that are marked `acting` count.
    """

    def __init__(
        self,
        flow: ModelField,
        nests: NestBuilder,
        weak_wells: WeakWellNests,
        entries: IntArray,
        shortest: float,
        acting: BoolArray,
    ) -> None:
        self._flow, self._cells = flow, nests.well_cells.cells[entries]
        self._rates = np.maximum(np.array(flow.pumping)[:, entries], 0.0) * acting[:, None]
        self._pumped = [-float(np.minimum(one.net[entries], 0.0).sum()) for one in flow.passages]
        self.periods = np.flatnonzero(self._rates.sum(axis=1) > 0)
        self._layers = self._cells // flow.model.top.size
        nest, (self._row, self._column) = nests.build(entries, self._finest(shortest))
        # The last flow is held beyond the run's end, for zones longer than the run.
        times = np.append(flow.field.times[:-1], np.inf)
        self.field = flow.field._replace(nest=nest, weak_wells=weak_wells, times=times)

    def _finest(self, shortest: float) -> float:
        """The size of the well's own cell, in columns: small beside the smallest zone."""
        period = self._rates.sum(axis=1).argmax()
        records = self._flow.field.records[period, self._cells].astype(float)
        rates = self._rates[period]
        volume = pore_volumes(records[:, pollock.WATER], self._flow.pore_area.ravel()[self._cells])
        radius = math.sqrt(rates.sum() * min(shortest, 1e9) / (math.pi * volume[rates > 0].sum()))
        return min(radius / 60, 0.02)

    def outlasts_the_run(self, days: float) -> bool:
        """Whether the well pumps to the end, but for less than `days`."""
        times = self._flow.field.times
        return bool(self.periods[-1] == len(times) - 2 and times[-1] - times[self.periods[0]] < days < math.inf)

    def stops_within(self, days: float) -> bool:
        """Whether the well stops before the run's end, less than `days` after it began."""
        times, last = self._flow.field.times, self.periods[-1]
        return bool(last < len(times) - 2 and times[last + 1] - times[self.periods[0]] < days < math.inf)

    def arrivals(self, days: float) -> list[Arrival]:
        """Spread over the periods of pumping, and at the ends of its highest peaks."""
        times, periods = self._flow.field.times, self.periods
        chosen = periods[np.linspace(0, len(periods) - 1, min(len(periods), _ARRIVALS)).round().astype(int)]
        rate = self._rates.sum(axis=1)
        ends_of_peaks = np.flatnonzero(rate > 1.001 * np.append(rate[1:], 0.0))
        chosen = np.union1d(chosen, ends_of_peaks[np.argsort(-rate[ends_of_peaks], kind="stable")[: _ARRIVALS // 2]])
        if math.inf in (days, times[-1]):
            return [Arrival(self.field.steady_at(period), 0, 0.0) for period in chosen]
        found = [Arrival(self.field, period, times[period + 1]) for period in chosen]
        if self.outlasts_the_run(days):
            found.append(Arrival(self.field, periods[-1], times[-1] + days))
        return found

    def _screen(self, arrival: Arrival) -> _Screen:
        nest, row, column = arrival.field.nest, self._row, self._column
        shape = -1, len(nest.row_edges) - 1, len(nest.column_edges) - 1, pollock.RECORD
        layers = np.unique(self._layers)
        records = nest.records[arrival.period].reshape(shape)[layers, row, column].astype(float)
        volume = pore_volumes(records[:, pollock.WATER], self._flow.pore_area.ravel()[np.unique(self._cells)])
        inflow = np.maximum(records[:, 2:6] * (1, -1, 1, -1), 0.0) * volume[:, None]
        box = np.tile([0.0, *nest.row_edges[row : row + 2], *nest.column_edges[column : column + 2]], (len(layers), 1))
        pumped = (records[:, pollock.SINK] > 0) & (inflow.sum(axis=1) > 0)
        shares = np.concatenate([[0.0], np.cumsum((records[:, pollock.SINK] * volume)[pumped])])
        return _Screen(np.column_stack([layers, box, inflow])[pumped], divide(shares, shares[-1]))

    def starts(self, arrival: Arrival, levels: FloatArray, turns: FloatArray) -> FloatArray:
        """The tracker's places on the screen, or none if the well is dry."""
        screen = self._screen(arrival)
        places = np.zeros((len(levels) if len(screen.rings) else 0, 4))
        for place, level, turn in zip(places, levels, turns):
            on_ring(screen.ring_at(level), turn, place)
        return places

    def beside(self, layer: int, depths: FloatArray, turns: FloatArray) -> FloatArray:
        """The tracker's places on a ring just outside the well's own cell."""
        nest, angle = self.field.nest, 2 * math.pi * turns
        rows, columns = nest.row_edges[self._row :][:2], nest.column_edges[self._column :][:2]
        row = np.clip(rows.mean() + np.ptp(rows) * np.sin(angle), nest.row_edges[0], nest.row_edges[-1] - 1e-9)
        column = columns.mean() + np.ptp(columns) * np.cos(angle)
        column = np.clip(column, nest.column_edges[0], nest.column_edges[-1] - 1e-9)
        return np.stack([np.full(len(turns), layer), depths, row, column], axis=1)

    def _first_levels(self, shares: FloatArray) -> FloatArray:
        # In one layer a path's course on the map is the same at any depth, and the deepest runs longest.
        if self._flow.model.shape[0] == 1:
            return np.ones(1)
        edges = np.concatenate([shares[:-1] + 1e-6, shares[1:] - 1e-9 * (shares[1:] < 1)])
        return np.union1d(np.linspace(0, 1, _LEVELS + 1)[1:], edges[:: len(edges) // 16 + 1])

    def paths(self, days: float, count: int, arrival: Arrival | None = None, level: float | None = None) -> Tracks:
        """Paths that each carry the same share of the well's water, unless all are to start at one `level`."""
        arrival = arrival or self.arrivals(days)[-1]
        turns = (np.arange(count) + 0.5) / count
        levels = (np.arange(count) + 0.5) * _GOLDEN % 1 if level is None else np.full(count, level)
        options = tracking_options("backward", longest=0.5)
        return track(arrival.field, options, self.starts(arrival, levels, turns), arrival.time, days, paths=True)

    def _first_look(self, days: float, arrivals: list[Arrival]) -> tuple[FloatArray, FloatArray, float]:
        """The zone's corners, and roughly its area."""
        nest, aspect = self.field.nest, self.field.aspect
        points = [np.stack([nest.column_edges[self._column :][:2], aspect * nest.row_edges[self._row :][:2]], axis=1)]
        area = 0.0
        for arrival in arrivals:
            for level in (1.0,) if self._flow.model.shape[0] == 1 else (0.05, 0.5, 1.0):
                tracks = self.paths(days, _TRIAL_PATHS, arrival, level)
                if len(tracks.counts):
                    points.append(tracks.vertices[:, :2] * (1, aspect))
                    paths = np.split(points[-1], np.cumsum(tracks.counts)[:-1])
                    strips = [_polygon_area(np.concatenate([a, b[::-1]])) for a, b in zip(paths, paths[1:])]
                    area = max(area, _TRIAL_PATHS * float(np.median(strips)))
        everything = np.concatenate(points)
        return everything.min(axis=0), everything.max(axis=0), area

    def zone(self, days: float, across: int, feeders: Sequence[Feeder] = ()) -> Canvas:
        parts = [(one, days - delay, one.arrivals(days - delay)) for one, delay in (Feeder(self, 0.0), *feeders)]
        lows, highs, areas = zip(*(one._first_look(left, arrivals) for one, left, arrivals in parts))
        low, high, area = np.min(lows, axis=0), np.max(highs, axis=0), max(areas)
        while True:
            canvas = Canvas(low, high, area, across)
            try:
                for one, left, arrivals in parts:
                    for arrival in arrivals[::-1]:
                        one._paint(canvas, arrival, left)
            except CanvasTooSmall as error:
                area = max(4 * area, (error.reach / 8) ** 2)
                continue
            canvas.mask |= shrunk(grown(canvas.mask))
            return canvas

    def _paint(self, canvas: Canvas, arrival: Arrival, days: float) -> None:
        """Adds rings between two levels of the screen for as long as they add to the zone."""
        screen = self._screen(arrival)
        if not len(screen.rings):
            return
        levels = self._first_levels(screen.levels)

        def gains(level: float) -> bool:
            added = canvas.paint(arrival.field, Release(screen.ring_at(level), float(arrival.time), float(days)))
            return bool(added > _LEAST_GAIN * np.count_nonzero(canvas.mask))

        gained = [gains(level) for level in levels[::-1]][::-1]
        gaps = [(low, high) for low, high, *either in zip(levels, levels[1:], gained, gained[1:]) if any(either)]
        for count, (low, high) in enumerate(gaps):
            if count + len(levels) < _MOST_LEVELS and gains(middle := (low + high) / 2):
                gaps += [(low, middle), (middle, high)]

    def surface(self, days: float, zone: Canvas, feeders: Sequence[Feeder] = ()) -> BoolArray:
        """The pixels of a zone where water that enters at the water table reaches the well in time.

        Every fourth pixel is tracked forward, and then all pixels near which those disagree.
        """
        step, inside = 4, grown(zone.mask)
        found, done = np.zeros(inside.shape, bool), np.zeros(inside.shape, bool)
        wanted = np.zeros(inside.shape, bool)
        wanted[::step, ::step] = True
        wanted |= zone.thin
        for _ in range(2):
            row, column = np.nonzero(wanted & inside & ~done)
            for one, delay in (Feeder(self, 0.0), *feeders):
                found[row, column] |= one._reaches(days - delay, *zone.places(row, column, self.field.aspect))
            done[row, column] = True
            coarse = found[::step, ::step]
            some, every = (
                test(coarse).repeat(step, 0).repeat(step, 1)[: len(found), : len(found[0])] for test in (grown, shrunk)
            )
            wanted = some & ~every
        return np.where(done, found, every) & inside

    def _reaches(self, days: float, row: FloatArray, column: FloatArray) -> BoolArray:
        """Whether water from the water table at these places arrives within `days`, at any time of arrival."""
        _, rows, columns = shape = self._flow.model.shape
        reached = np.zeros(len(row), bool)
        on_grid = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        i, j = np.clip(row, 0, rows - 1).astype(int), np.clip(column, 0, columns - 1).astype(int)
        nest = self.field.nest
        centre = nest.row_edges[self._row :][:2], nest.column_edges[self._column :][:2]
        for field, _, time in self.arrivals(days):
            start = max(time - days, field.times[0]) if days < math.inf else 0.0
            period = max(np.searchsorted(field.times, start, "right") - 1, 0)
            records = field.records[period].reshape(*shape, pollock.RECORD)
            layer = (records[:, i, j, pollock.WATER] > 0).argmax(axis=0)
            asked = np.flatnonzero(on_grid & ~reached & (records[layer, i, j, 0] > 0))
            places = np.stack([layer, np.zeros(len(row)), row, column], axis=1)[asked]
            ends = track(field, FORWARD, places, start, days).particles
            here = (ends[:, pollock.FATE] == pollock.IN_CELL) & np.isin(ends[:, pollock.CELL], self._cells)
            for edges, place in zip(centre, ends[:, pollock.ROW : pollock.COLUMN + 1].T):
                here &= abs(place - edges.mean()) < 0.51 * np.ptp(edges)
            reached[asked[here]] = True
        return reached

    def origins(self, count: int = 2000) -> Origins:
        """In the last period of pumping, held steady."""
        period = int(self.periods[-1])
        arrival = Arrival(self.field.steady_at(period), 0, 0.0)
        rate = self._pumped[period]
        number = np.arange(count) + 0.5
        starts = self.starts(arrival, number / count, number * _GOLDEN % 1)
        tally = np.zeros((2, self.field.records.shape[1]))
        track(arrival.field, BACKWARD, starts, origins=tally)
        places = np.flatnonzero(tally)
        return Origins(period, rate, places, tally.ravel()[places] * rate / count)


def _polygon_area(points: FloatArray) -> float:
    return abs(ring_area(np.concatenate([points, points[:1]])))
