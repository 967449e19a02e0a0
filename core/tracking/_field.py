"""The flow field as the tracker reads it: a record for each cell and period."""

from __future__ import annotations

import math
import tempfile
from dataclasses import dataclass, field, replace
from typing import Callable

import numpy as np

from .._threads import map_in_threads
from ..arrays import Array, neighbours
from ..flow._network import Network
from ..flow._simulation import State
from ..flow._stresses import SURFACE_TERMS
from . import _pollock as pollock
from ._pollock import LEVEL, RECORD, SINK, SOURCE, TOP_IN, TOP_OUT, WATER

ALL_TIME = np.array([-np.inf, np.inf])
STOPPING = {"pass": 1 - 1e-9, "half": 0.5, "stop": 0.0}
"""For each rule on weak sinks, the share of a cell's outflow at which its sink stops a particle."""

_FILM = 1e-9  # m: a dry or pinched-out cell holds this much, so that water crosses it in no time
_LARGEST_IN_MEMORY = 2**28
_BATCH = 2000


def new_records(periods: int, cells: int) -> Array:
    """On disk if large, so that memory does not grow with a run's steps."""
    shape = periods, cells, RECORD
    if periods == 1 or 4 * math.prod(shape) <= _LARGEST_IN_MEMORY:
        return np.zeros(shape, np.float32)
    with tempfile.TemporaryFile() as file:
        return np.asarray(np.memmap(file, np.float32, "w+", shape=shape))


def pore_volumes(water: Array, pore_area: Array) -> Array:
    return np.maximum(water, _FILM) * pore_area


def fill_rates(records: Array, volume: Array, faces: list[Array], at_top: Array) -> None:
    """`faces` have one more along their axis than `volume`, and `at_top` is the boundaries' inflow through the top."""
    per_volume = 1 / volume
    for axis, flow in enumerate(faces):
        low, high = neighbours(flow, axis)
        records[:, 2 * axis] = ((low if axis else low + at_top) * per_volume).ravel()
        records[:, 2 * axis + 1] = (high * per_volume).ravel()
    from_above = faces[0][:-1]
    records[:, TOP_OUT] = ((at_top < 0) & (at_top < from_above)).ravel()
    records[:, TOP_IN] = ((at_top > 0) & (at_top > from_above)).ravel()


def water_thickness(network: Network, head: Array) -> Array:
    return np.clip(head - network.bottom, 0.0, network.thickness) if network.unconfined else network.thickness


def open_to_the_top(water: Array) -> Array:
    """Which cells have no water right above them. In the others a river or drain acts within the cell."""
    covered = np.zeros(water.shape, bool)
    covered[1:] = np.logical_or.accumulate(water[:-1] > 0, axis=0)
    return ~covered


def fill_records(records: Array, network: Network, state: State, pore_area: Array, bottom: Array) -> None:
    """`pore_area` and `bottom` are (layer, row, column), and hold values for pinched-out cells too."""
    shape, water = network.shape, water_thickness(network, state.head)
    volume = pore_volumes(water.reshape(shape), pore_area)
    is_open = open_to_the_top(water.reshape(shape)).ravel()
    at_top, within = np.zeros(len(water)), np.zeros((2, len(water)))
    for term, stress in state.stresses.items():
        flow, cells = state.flows[term], stress.cells
        if term in SURFACE_TERMS:
            on_top = is_open[cells]
            at_top += np.bincount(cells, flow * on_top, len(water))
            flow, cells = flow[~on_top], cells[~on_top]
        if term == "fixed_heads":
            flow = np.where(abs(flow) > 1e-9 * abs(flow).max(initial=0), np.copysign(np.inf, flow), 0.0)
        np.add.at(within, ((flow > 0).astype(int), cells), abs(flow))
    faces = [np.insert(flow.reshape(shape), 0, 0.0, axis) for axis, flow in enumerate(state.faces)]
    fill_rates(records, volume, faces, at_top.reshape(shape))
    records[:, SINK], records[:, SOURCE] = within / volume.ravel()
    # A particle in a dry cell is shown at the water table below it.
    records[:, LEVEL] = np.minimum(bottom.ravel(), state.head) if network.unconfined else bottom.ravel()
    records[:, WATER] = water


@dataclass(frozen=True, eq=False)
class Nest:
    """Records on a finer grid, whose edges are in the field's fractional rows and columns."""

    records: Array = field(default_factory=lambda: np.zeros((0, 0, RECORD), np.float32))
    row_edges: Array = field(default_factory=lambda: np.array([-1.0]))
    column_edges: Array = field(default_factory=lambda: np.array([-1.0]))


@dataclass(frozen=True, eq=False)
class Pockets:
    """Nests of one column each, end to end. `of_column` numbers them on the map, with -1 for none.

    A row of `table` is where a pocket starts in `records`, and where its row and column edges start and end in `edges`.
    """

    records: Array = field(default_factory=lambda: np.zeros((0, 0, RECORD), np.float32))
    of_column: Array = field(default_factory=lambda: np.zeros(0, np.int32))
    table: Array = field(default_factory=lambda: np.zeros((0, 4), np.int64))
    edges: Array = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class Field:
    """Period `p` lasts from `times[p]` to `times[p + 1]`. `aspect` is a row's height over a column's width."""

    records: Array
    shape: tuple[int, int, int]
    times: Array = field(default_factory=lambda: ALL_TIME)
    aspect: float = 1.0
    nest: Nest = field(default_factory=Nest)
    pockets: Pockets = field(default_factory=Pockets)

    def held(self, period: int) -> Field:
        """One period's flow, for all time."""
        one = slice(period, period + 1)
        nest = replace(self.nest, records=self.nest.records[one])
        pockets = replace(self.pockets, records=self.pockets.records[one])
        return Field(self.records[one], self.shape, ALL_TIME, self.aspect, nest, pockets)

    def packed(self) -> tuple:
        return self.records, *self.shape[1:], self.times, *vars(self.nest).values(), *vars(self.pockets).values()

    def rules(self, pace: float, weak_sinks: str = "pass", longest: float = math.inf, shortest: float = 0.0) -> tuple:
        return float(pace), STOPPING[weak_sinks], float(longest), float(shortest), float(self.aspect)


@dataclass(frozen=True, eq=False)
class Tracks:
    """The particles at their ends, and their paths: `counts` vertices each, one path after the other."""

    particles: Array
    vertices: Array
    counts: Array


def track(
    flow: Field, rules: tuple, places: Array, start: float = 0.0, limit: float = math.inf, paths: bool = False,
    origins: Array = None, progress: Callable[[float], None] = lambda share: None,
) -> Tracks:  # fmt: skip
    """`places` are (layer, depth, row, column)."""
    particles, counts = np.zeros((len(places), pollock.PARTICLE)), np.zeros(len(places), np.int64)
    # Neighbours follow each other through the same records, which are then in the cache.
    order = (
        np.lexsort((places[:, 3].astype(int), places[:, 2].astype(int)))
        if limit == math.inf and not paths
        else slice(None)
    )
    particles[:, :4] = places[order]
    packed, tally = flow.packed(), np.zeros((2, 0)) if origins is None else origins
    # Threads pay only on long paths.
    size = max(len(places), 1) if origins is not None else _BATCH if paths or limit == math.inf else 10 * _BATCH

    def run_batch(first: int) -> list[Array]:
        last, room, parts = min(first + size, len(places)), 100_000 * paths, []
        while first < last:
            vertices = np.empty((room, pollock.VERTEX))
            done = pollock.advance_all(
                packed, rules, particles[first:last], float(start), float(limit), vertices, counts[first:], tally
            )
            parts.append(vertices[: counts[first : first + done].sum()].copy())
            first, room = first + done, room if done else 4 * room
        return parts

    batches = map_in_threads(run_batch, range(0, len(places), size), progress)
    particles[order] = particles.copy()
    return Tracks(
        particles,
        np.concatenate([np.zeros((0, pollock.VERTEX)), *(part for parts in batches for part in parts)]),
        counts,
    )
