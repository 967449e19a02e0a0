"""How particles are released, and what becomes of them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Callable, Literal, get_args

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model.flow_model import Model
from ..model.units import TIME
from ..ranks import minor
from ..words import counted, quoted
from .starts import Starts

Direction = Literal["forward", "backward"]
WeakSinks = Literal["pass", "stop", "half"]
TravelTimeOf = Literal["cells", "pathlines"]


@dataclass(frozen=True)
class Release:
    """The arguments of `track_particles` that say how particles move, and which travel times are wanted."""

    direction: Direction = "forward"
    max_time: float | None = None
    retardation: float = 1.0
    weak_sinks: WeakSinks = "pass"
    start_time: float | None = None
    travel_time_of: TravelTimeOf | None = None

    def start_in(self, model: Model) -> float:
        """The model's time at which the particles start."""
        if model.schedule is None:
            return 0.0
        if self.start_time is not None:
            return self.start_time
        return 0.0 if self.direction == "forward" else model.schedule.duration

    def check(self, model: Model, log: Log) -> None:
        for name, choices in (
            ("direction", get_args(Direction)),
            ("weak_sinks", get_args(WeakSinks)),
            ("travel_time_of", (*get_args(TravelTimeOf), None)),
        ):
            if (choice := getattr(self, name)) not in choices:
                raise InputError(f"`{name}` is {choice!r}. It must be one of {choices}.")  # english
        check_above_zero("retardation", self.retardation)
        if self.max_time not in (None, math.inf):
            check_above_zero("max_time", self.max_time)
        if self.start_time is None:
            return
        if model.schedule is None:
            log.warn(minor(tr("The model is steady, so `start_time` makes no difference.")))
        elif not (isinstance(self.start_time, Real) and 0 <= self.start_time <= model.schedule.duration * (1 + 1e-9)):
            end = TIME.show(model.schedule.duration, model.units)
            raise InputError(tr("`start_time` must lie within the model's run, from 0 to {end}.", end=end))


def check_above_zero(name: str, value: object) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"`{name}` is {value!r}. It must be a number above zero.")  # english


@dataclass(frozen=True, eq=False)
class Batch:
    """Some of the particles that moved. Ends and vertices are (x, y, elevation, time travelled)."""

    particles: IntArray
    ends: FloatArray
    fates: tuple[str, ...]
    boundaries: tuple[str, ...]
    moved_to_water: BoolArray
    passed_weak_sink: BoolArray
    in_borehole: BoolArray  # ended in a well whose water goes on to, or came from, another layer
    vertices: FloatArray
    vertex_counts: IntArray

    def paths(self) -> Iterator[tuple[int, FloatArray]]:
        """Each particle's number and its vertices."""
        stops = np.cumsum(self.vertex_counts).tolist()
        for particle, first, stop in zip(self.particles.tolist(), [0, *stops], stops):
            yield particle, self.vertices[first:stop]


class EndPoints:
    """Gathers the ends of all particles. One that no batch brings stays at its start, as "outside" or "dry"."""

    def __init__(self, starts: Starts) -> None:
        count, self._start_numbers = len(starts.points), starts.numbers
        self.places, self.times = starts.points.copy(), np.full(count, np.nan)
        self.fates, self.boundaries = np.full(count, "outside", object), np.full(count, "", object)
        self.fates[starts.cells >= 0] = "dry"
        self._moved_to_water, self._passed_weak_sink, self._in_borehole = np.zeros((3, count), bool)

    def add(self, batch: Batch) -> None:
        own = batch.particles
        self.places[own], self.times[own] = batch.ends[:, :3], batch.ends[:, 3]
        self.fates[own], self.boundaries[own] = batch.fates, batch.boundaries
        self._moved_to_water[own], self._passed_weak_sink[own] = batch.moved_to_water, batch.passed_weak_sink
        self._in_borehole[own] = batch.in_borehole

    def tell(self, log: Log, release: Release, name_of_start: Callable[[int], str]) -> None:
        if not len(self.fates):
            return
        log.note(
            tr(
                "Weak sinks follow the rule '{rule}'. "
                "A particle always stops on entering a fixed head that takes water.",
                rule=release.weak_sinks,
            )
        )
        for chosen, event in (
            (self.fates == "outside", tr("started outside the model, and did not move")),
            (self.fates == "dry", tr("started where there is no water, and did not move")),
            (self._moved_to_water, tr("started above or below the water, and began at its nearest point")),
            (self.fates == "model_end", tr("reached the end of the model's run before a boundary")),
            (
                self._passed_weak_sink,
                tr("passed through a weak sink, which takes some of that water (see `weak_sinks`)"),
            ),
        ):
            if chosen.any():
                names = quoted(map(name_of_start, np.unique(self._start_numbers[chosen]).tolist()))
                particles = counted(int(chosen.sum()), "particle")
                log.warn(tr("{particles} {event}: {names}.", particles=particles, event=event, names=names))
        if self._in_borehole.any():
            log.warn(
                tr(
                    "{particles} ended in wells that pass water between layers: {names}. That water's path goes on in "
                    "another layer. To follow it, start particles beside the well in that layer.",
                    particles=counted(int(self._in_borehole.sum()), "particle"),
                    names=quoted(sorted(set(self.boundaries[self._in_borehole]))),
                )
            )
