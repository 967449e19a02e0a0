"""The flow field as the tracker reads it: a record for each cell and period."""

from __future__ import annotations

import math
import tempfile

import numpy as np

from .._threads import map_in_threads
from ..arrays import BoolArray, FloatArray, neighbours, sum_by
from ..flow._network import Network
from ..flow._simulation import State
from ..flow._stresses import SURFACE_TERMS
from ..log import Progress, no_progress
from . import _pollock as pollock
from ._pollock import LEVEL, RECORD, SINK, SOURCE, TOP_IN, TOP_OUT, WATER, Field, TrackingOptions, Tracks
from .release import Direction, WeakSinks

_STOPPING_SHARES = {"pass": 1 - 1e-9, "half": 0.5, "stop": 0.0}
"""For each rule on weak sinks, the share of a cell's outflow at which its sink stops a particle."""

_FILM = 1e-9  # m: a dry or pinched-out cell holds this much, so that water crosses it in no time
_LARGEST_IN_MEMORY = 2**28
_BATCH = 2000


def by_period(shape: tuple[int, ...], kind: type = np.float64) -> FloatArray:
    """Zeros with the periods first. On disk if large, so that memory does not grow with a run's steps."""
    if shape[0] == 1 or np.dtype(kind).itemsize * math.prod(shape) <= _LARGEST_IN_MEMORY:
        return np.zeros(shape, kind)
    with tempfile.TemporaryFile() as file:
        return np.asarray(np.memmap(file, kind, "w+", shape=shape))


def new_records(periods: int, cells: int) -> FloatArray:
    return by_period((periods, cells, RECORD), np.float32)


def pore_volumes(water: FloatArray, pore_area: FloatArray) -> FloatArray:
    return np.maximum(water, _FILM) * pore_area


def fill_rates(records: FloatArray, volume: FloatArray, faces: list[FloatArray], at_top: FloatArray) -> None:
    """`faces` have one more along their axis than `volume`, and `at_top` is the boundaries' inflow through the top."""
    per_volume = 1 / volume
    for axis, flow in enumerate(faces):
        low, high = neighbours(flow, axis)
        records[:, 2 * axis] = ((low if axis else low + at_top) * per_volume).ravel()
        records[:, 2 * axis + 1] = (high * per_volume).ravel()
    from_above = faces[0][:-1]
    records[:, TOP_OUT] = ((at_top < 0) & (at_top < from_above)).ravel()
    records[:, TOP_IN] = ((at_top > 0) & (at_top > from_above)).ravel()


def water_thickness(network: Network, head: FloatArray) -> FloatArray:
    return np.clip(head - network.bottom, 0.0, network.thickness) if network.unconfined else network.thickness


def open_to_the_top(water: FloatArray) -> BoolArray:
    """Which cells have no water right above them. In the others a river or drain acts within the cell."""
    covered = np.zeros(water.shape, bool)
    covered[1:] = np.logical_or.accumulate(water[:-1] > 0, axis=0)
    return ~covered


def fill_records(
    records: FloatArray, network: Network, state: State, pore_area: FloatArray, bottom: FloatArray
) -> None:
    """`pore_area` and `bottom` are (layer, row, column), and hold values for pinched-out cells too."""
    shape, water = network.shape, water_thickness(network, state.head)
    volume = pore_volumes(water.reshape(shape), pore_area)
    is_open = open_to_the_top(water.reshape(shape)).ravel()
    at_top, within = np.zeros(len(water)), np.zeros((2, len(water)))
    for term, stress in state.stresses.items():
        flow, cells = state.flows[term], stress.cells
        if term in SURFACE_TERMS:
            on_top = is_open[cells]
            at_top += sum_by(cells[on_top], flow[on_top], len(water))
            flow, cells = flow[~on_top], cells[~on_top]
        if term == "fixed_heads":
            flow = np.where(abs(flow) > 1e-9 * abs(flow).max(initial=0), np.copysign(np.inf, flow), 0.0)
        np.add.at(within, ((flow > 0).astype(int), cells), abs(flow))
    faces = [np.insert(flow.reshape(shape), 0, 0.0, axis) for axis, flow in enumerate(state.faces)]
    fill_rates(records, volume, faces, at_top.reshape(shape))
    records[:, SINK], records[:, SOURCE] = within / volume.ravel()
    # A particle in a dry cell is shown at the water table below it.
    records[:, LEVEL] = bottom.ravel()
    if network.unconfined:
        np.minimum(records[:, LEVEL], state.head, out=records[:, LEVEL], where=water == 0)
    records[:, WATER] = water


def tracking_options(
    direction: Direction, retardation: float = 1.0, weak_sinks: WeakSinks = "pass", longest: float = math.inf,
    shortest: float = 0.0,
) -> TrackingOptions:  # fmt: skip
    """`longest` and `shortest` bound the way between a path's vertices, on the field's plane."""
    factor = (1.0 if direction == "forward" else -1.0) / retardation
    return TrackingOptions(factor, _STOPPING_SHARES[weak_sinks], float(longest), float(shortest))


FORWARD, BACKWARD = tracking_options("forward"), tracking_options("backward")


def track(
    flow: Field, options: TrackingOptions, places: FloatArray, start: float = 0.0, limit: float = math.inf, *,
    paths: bool = False, origins: FloatArray | None = None, progress: Progress = no_progress,
) -> Tracks:  # fmt: skip
    """Follows particles from `places`, which are (layer, depth, row, column), and the model time `start`."""
    particles, counts = np.zeros((len(places), pollock.PARTICLE)), np.zeros(len(places), np.int64)
    # Neighbours follow each other through the same records, which are then in the cache.
    order = (
        np.lexsort((places[:, 3].astype(int), places[:, 2].astype(int)))
        if limit == math.inf and not paths
        else slice(None)
    )
    particles[:, :4] = places[order]
    tally = np.zeros((2, 0)) if origins is None else origins
    # Threads pay only on long paths.
    size = max(len(places), 1) if origins is not None else _BATCH if paths or limit == math.inf else 10 * _BATCH

    def run_batch(first: int) -> list[FloatArray]:
        last, room, parts = min(first + size, len(places)), 100_000 if paths else 0, []
        while first < last:
            batch = Tracks(particles[first:last], np.empty((room, pollock.VERTEX)), counts[first:])
            done = pollock.advance_all(flow, options, batch, float(start), float(limit), tally)
            parts.append(batch.vertices[: counts[first : first + done].sum()].copy())
            first, room = first + done, room if done else 4 * room
        return parts

    batches = map_in_threads(run_batch, range(0, len(places), size), progress)
    particles[order] = particles.copy()
    vertices = np.concatenate([np.zeros((0, pollock.VERTEX)), *(part for parts in batches for part in parts)])
    return Tracks(particles, vertices, counts)
