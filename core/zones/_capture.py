"""Where one well's water comes from.

Particles start on rings round the screen and are tracked back (Pollock, 1988). A place on the screen is given by two
shares of the well's water: its `level`, the share that enters above it, and its `turn`, that before it on its ring.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide
from ..tracking import _pollock as pollock
from ..tracking._field import BACKWARD, pore_volumes, track, tracking_options
from ..tracking._model_field import ModelField
from ..tracking._pollock import Tracks, WeakWellNests
from ._arrivals import Arrival, Pumping
from ._nest import WellNest
from ._supply import Origins, origins_of
from ._sweep import RING_DEPTH, on_rings

GOLDEN = (math.sqrt(5) - 1) / 2
"""Steps of this share spread evenly, however many are taken."""
_JUST_INSIDE = 1e-6  # of a sublayer's thickness
_LEAST_THROUGH_END = 1e-4  # of a well's water
_BOX = slice(2, 6)  # of a ring
_PARTICLES, _EARLIER_PARTICLES = 2000, 400  # for a well's supply in its last period, and in each of the others


class Feeder(NamedTuple):
    """Another well, whose borehole passes water that can reach this one `delay` days later."""

    capture: Capture
    delay: float


class Screen(NamedTuple):
    """A ring for each of the nest's `cells` that feeds the well, from the top.

    `spans` are the depths of their tops and bottoms within their layers, and `shares` are of the well's water. A cell
    has another ring for its top or its bottom if water enters there, as when it is nearly dry. That `is_end`.
    """

    cells: IntArray
    rings: FloatArray
    spans: FloatArray
    shares: FloatArray
    is_end: BoolArray

    def rings_at(self, numbers: IntArray, depths: FloatArray) -> FloatArray:
        """`depths` run from 0 to 1 down each ring's own cell; or, at an end, from its middle to its rim."""
        rings, (top, bottom) = self.rings[numbers], self.spans[numbers].T
        rings[:, RING_DEPTH] = top + depths * (bottom - top)
        ends = self.is_end[numbers]
        boxes = rings[ends, _BOX].reshape(-1, 2, 2)
        middles = boxes.mean(axis=2, keepdims=True)
        rings[ends, _BOX] = (middles + (boxes - middles) * np.sqrt(depths[ends])[:, None, None]).reshape(-1, 4)
        return rings

    def rings_through(self, particle: FloatArray) -> FloatArray:
        """The ring on which a particle has entered the well, if any."""
        numbers = np.flatnonzero(self.cells == particle[pollock.NEST_CELL])
        boxes, (top, bottom) = self.rings[numbers, _BOX].reshape(-1, 2, 2), self.spans[numbers].T
        aside = abs(particle[[pollock.ROW, pollock.COLUMN]] - boxes.mean(axis=2)) / np.diff(boxes)[..., 0]
        inside, is_end = np.minimum(4 * aside.max(axis=1) ** 2, 1.0), self.is_end[numbers]
        down = np.clip(divide(particle[pollock.DEPTH] - top, bottom - top), 0.0, 1.0)
        met = np.where(is_end, abs(particle[pollock.DEPTH] - top) < 2 * _JUST_INSIDE, inside > 1 - 1e-6)
        return self.rings_at(numbers[met], np.where(is_end, inside, down)[met])


def places_on(rings: FloatArray, turns: FloatArray) -> FloatArray:
    places = np.zeros((len(rings), 4))
    on_rings(rings, turns, places)
    return places


class Capture:
    """A well on its nest, or a stretch of one that is drawn as a line or an area. `entries` index the wells' cells.

    Only the periods that are marked `acting` count.
    """

    def __init__(
        self, flow: ModelField, nest: WellNest, weak_wells: WeakWellNests, entries: IntArray, acting: BoolArray
    ) -> None:
        self.flow, self.nest, self.grid = flow, nest, nest.grid
        self._pumped = [-float(np.minimum(one.net[entries], 0.0).sum()) for one in flow.passages]
        self._rates = nest.rates * acting[:, None]
        records = nest.nest.records
        sample = slice(None, None, records.shape[1] // 500 + 1)
        speeds = abs(records[:, sample, 2:6]).sum(axis=2) * records[:, sample, pollock.WATER]
        briskness = divide(speeds, speeds.mean(axis=0)).mean(axis=1)
        field = flow.field._replace(nest=nest.nest, weak_wells=weak_wells)
        self.pumping = Pumping(field, self._rates.sum(axis=1), briskness, flow.replay.is_steady[flow.steps])
        self.plane = field.plane
        sublayer, row, column = np.unravel_index(nest.cells, nest.grid.shape)
        layers, rows, columns = nest.grid.edges
        self._boxes = np.stack([rows[row], rows[row + 1], columns[column], columns[column + 1]], axis=1)
        self._layers = nest.grid.parents[0][sublayer]
        top, bottom = layers[sublayer] - self._layers, layers[sublayer + 1] - self._layers
        inside = _JUST_INSIDE * (bottom - top)
        self._spans = np.stack([top + inside, bottom - inside * (bottom < 1)], axis=1)

    def corners(self) -> FloatArray:
        """Of the well's own cells on the plane, as (cell, low or high, x or y)."""
        return self.plane.points(np.unique(self._boxes, axis=0)[:, [[2, 0], [3, 1]]])

    def screen(self, arrival: Arrival) -> Screen:
        records = arrival.field.nest.records[arrival.period, self.nest.cells].astype(float)
        rates = self._rates[arrival.step]
        volume = pore_volumes(records[:, pollock.WATER], self.nest.pore_area)
        inflow = np.maximum(records[:, 2:6] * (1, -1, 1, -1), 0.0) * volume[:, None]
        cells, pumps = self.nest.cells, rates > 0
        ends = records[:, :2] * (1, -1) * (volume * pumps)[:, None]
        beyond = cells[:, None] + np.array([-1, 1]) * self.grid.area.size
        ends *= (ends > _LEAST_THROUGH_END * rates.sum()) & (beyond >= 0) & ~np.isin(beyond, cells[pumps])
        sides = rates * (inflow.sum(axis=1) > 0)
        sides *= divide(max(rates.sum() - ends.sum(), 1e-6 * rates.sum()), sides.sum())
        flows = np.column_stack([ends[:, 0], sides, ends[:, 1]])
        cell, part = np.nonzero(flows)
        inflow = np.where(part[:, None] == 1, inflow[cell], 1.0)
        rings = np.column_stack([self._layers[cell], np.zeros(len(cell)), self._boxes[cell], inflow])
        spans = self._spans[cell[:, None], np.array([(0, 0), (0, 1), (1, 1)])[part]]
        return Screen(cells[cell], rings, spans, divide(flows[cell, part], flows.sum()), part != 1)

    def starts(self, arrival: Arrival, levels: FloatArray, turns: FloatArray) -> FloatArray:
        """The tracker's places on the screen, or none if the well is dry."""
        screen = self.screen(arrival)
        if not len(screen.rings):
            return np.zeros((0, 4))
        below = np.cumsum(screen.shares)
        number = np.minimum(np.searchsorted(below, levels), len(below) - 1)
        depths = np.clip(1 - (below[number] - levels) / screen.shares[number], 0.0, 1.0)
        return places_on(screen.rings_at(number, depths), turns)

    def beside(self, layer: int, depths: FloatArray, turns: FloatArray) -> FloatArray:
        """The tracker's places on a ring just outside the well's own cell."""
        (low, high), angle = self.corners()[0], 2 * math.pi * turns
        points = (low + high) / 2 + (high - low) * np.stack([np.cos(angle), np.sin(angle)], axis=1)
        column, row = np.clip(self.plane.places(points), self.grid.first, self.grid.last - 1e-9).T
        return np.stack([np.full(len(turns), layer), depths, row, column], axis=1)

    def has_taken(self, particles: FloatArray) -> BoolArray:
        """Which of the particles have ended in the well."""
        taken = particles[:, pollock.FATE] == pollock.IN_CELL
        return taken & np.isin(particles[:, pollock.NEST_CELL], self.nest.cells)

    def paths(self, days: float, count: int) -> Tracks:
        """Paths that each carry the same share of the well's water, at the last time of arrival."""
        arrival, number = self.pumping.arrivals(days)[-1], np.arange(count) + 0.5
        starts = self.starts(arrival, number * GOLDEN % 1, number / count)
        tracks = track(arrival.field, tracking_options("backward", longest=0.5), starts, arrival.time, days, paths=True)
        tracks.particles[:, pollock.PERIOD] += arrival.step - arrival.period
        return tracks

    def origins(self) -> list[Origins]:
        """In the last period of pumping, held steady. Where there are streams or lakes, in every one."""
        *earlier, last = self.pumping.arrivals(math.inf)
        earlier = earlier if self.flow.replay.builder.waterways else []
        return [*(self._origins(one, _EARLIER_PARTICLES) for one in earlier), self._origins(last, _PARTICLES)]

    def _origins(self, arrival: Arrival, count: int) -> Origins:
        rate, tally = self._pumped[arrival.step], np.zeros((2, arrival.field.records.shape[1]))
        number = np.arange(count) + 0.5
        starts = self.starts(arrival, number / count, number * GOLDEN % 1)
        ends = track(arrival.field, BACKWARD, starts, origins=tally).particles
        return origins_of(self.nest.leakage, arrival.step, rate, tally.ravel() * rate / count, ends)
