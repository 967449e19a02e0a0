"""The other wells through whose boreholes water passes on its way to a pumping well.

A borehole mixes all that enters it. So if its water can reach the well in `delay` days, the well's zone for `days`
includes the borehole's own zone for `days - delay`.

        ---> |   |                | ^ |
        =====| v |================|===|====
             |   | -------------> |   |
            feeder                pumping well
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, sum_by
from ..tracking import _pollock as pollock
from ..tracking._field import BACKWARD, FORWARD, track
from ..tracking._model_field import ModelField
from ._capture import GOLDEN, Capture, Feeder

_LEAST_SHARE = 1e-3  # of a well's pumping: a borehole's outlet that passes less is not followed
_EARLY = 0.97  # on the time between two wells, which the cells can make a little too long
_PARTICLES, _FEWEST, _IN_ALL = 1000, 100, 12_000  # at each time of arrival, and at all of them


class Borehole(NamedTuple):
    """A point of a well: its `entries` among the wells' cells, and the water that enters it."""

    entries: IntArray
    capture: Capture


class _Ends(NamedTuple):
    """The cells in which particles were taken, and after how many days."""

    cells: IntArray
    days: FloatArray


def passed_on(flow: ModelField) -> tuple[FloatArray, FloatArray]:
    """For each period and entry of the wells: what enters there to leave in another layer, and what so leaves."""
    taken = [sum_by(one.taken_at, one.flow, len(one.net)) for one in flow.passages]
    return np.array(taken), np.array([sum_by(one.fed_at, one.flow, len(one.net)) for one in flow.passages])


class Feeders:
    """`boreholes` are those that pass water between layers, and `cells` those of all the wells' entries.

    An entry has two cells, the model's and the one that it truly lies in, which can differ beside a wall.
    """

    def __init__(self, flow: ModelField, cells: IntArray, boreholes: Sequence[Borehole]) -> None:
        self._flow, self._cells, self._boreholes = flow, cells, boreholes
        self._fed = passed_on(flow)[1]
        self._downstream = functools.lru_cache(maxsize=None)(self._track_from_outlet)

    def of(self, well: Borehole, days: float) -> list[Feeder]:
        """Each with its shortest delay, which may be by way of others."""
        least = _LEAST_SHARE * max(-one.net[well.entries].sum() for one in self._flow.passages)
        outlets: BoolArray = self._fed.max(axis=0) > least
        waiting = {
            number: math.inf
            for number, one in enumerate(self._boreholes)
            if outlets[one.entries].any() and one.entries[0] != well.entries[0]
        }
        found: list[Feeder] = []
        receiver, delay = well, 0.0
        while waiting:
            upstream = _track_from_screen(receiver.capture, days)
            for number in waiting:
                waiting[number] = min(waiting[number], delay + self._delay(number, outlets, receiver, upstream, days))
            nearest = min(waiting, key=waiting.__getitem__)
            receiver, delay = self._boreholes[nearest], waiting.pop(nearest)
            if delay >= days:
                break
            found.append(Feeder(receiver.capture, delay))
        return found

    def _delay(self, number: int, outlets: BoolArray, receiver: Borehole, upstream: _Ends, days: float) -> float:
        """Tracked both ways, as the water may be a small share of either well's."""
        entries = self._boreholes[number].entries
        entries = entries[outlets[entries]]
        times = [upstream.days[np.isin(upstream.cells, self._cells[entries])]]
        for entry in entries.tolist():
            ends = self._downstream(number, entry, days)
            times.append(ends.days[np.isin(ends.cells, self._cells[receiver.entries])])
        return _EARLY * float(np.concatenate(times).min(initial=math.inf))

    def _track_from_outlet(self, number: int, entry: int, days: float) -> _Ends:
        capture, particles = self._boreholes[number].capture, []
        arrivals, layer = capture.pumping.arrivals(days), int(self._cells[entry, 0]) // self._flow.model.top.size
        count = _numbers(len(arrivals))
        starts = capture.beside(layer, count * GOLDEN % 1, count / len(count))
        for field, period, time, _ in arrivals:
            start = max(field.times[period], time - days) if days < math.inf else 0.0
            particles.append(track(field, FORWARD, starts, start, days).particles)
        return _taken(np.concatenate(particles))


def _numbers(times: int) -> FloatArray:
    return np.arange(min(max(_IN_ALL // times, _FEWEST), _PARTICLES)) + 0.5


def _track_from_screen(capture: Capture, days: float) -> _Ends:
    arrivals, particles = capture.pumping.arrivals(days), []
    count = _numbers(len(arrivals))
    for arrival in arrivals:
        starts = capture.starts(arrival, count / len(count), count * GOLDEN % 1)
        particles.append(track(arrival.field, BACKWARD, starts, arrival.time, days).particles)
    return _taken(np.concatenate(particles))


def _taken(particles: FloatArray) -> _Ends:
    taken = particles[particles[:, pollock.FATE] == pollock.IN_CELL]
    return _Ends(taken[:, pollock.CELL].astype(np.int64), taken[:, pollock.ELAPSED])
