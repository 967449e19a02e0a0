"""Semi-analytical particle tracking, after Pollock (1988).

Each component of the velocity varies linearly between a cell's two faces, so the time to each face has a closed form.
The tracker knows a cell only by its record: the flow through each face over the cell's pore volume. That rate is the
speed of a coordinate that runs from 0 to 1 across the cell, so the tracker serves any geometry, rings included.

            on the map                        in section
            north, y = 0                      top, z = 0
           +-----|-----+                    +-----|-----+   base + water
    west   |     v     |   east             |     v     |
    x = 0  ->          ->  x = 1            ->          ->
           |     |     |                    |     |     |
           +-----v-----+                    +-----v-----+   base
            south, y = 1                      bottom, z = 1

The arrows are positive rates. A place is (layer, depth, row, column): the depth is z, and the row and column are
fractional. A nest is a block of columns cut finer, with records of its own: one wide nest round the well in
question, which can split layers too, and one of a single column for each other well that would be a weak sink.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._compile import inlined_kernel, kernel
from ..arrays import BoolArray, FloatArray, IntArray
from ._plane import Plane

# A record starts with the rates at the top, bottom, north, south, west and east faces, positive along the axis.
SINK, SOURCE = 6, 7  # taken or added within the cell, over its pore volume; infinite for a fixed head
TOP_OUT, TOP_IN = 8, 9  # nonzero if what leaves, or enters, through the top is a boundary's
LEVEL, WATER = 10, 11  # the elevation of the base of the water, and its thickness
RECORD = 12

# Fates.
TIME_UP, MODEL_END, STAGNANT, AT_TOP, IN_CELL, OVERFLOW = range(6)

# A particle: its place, its cell and period, the time it has travelled, and what it has met.
LAYER, DEPTH, ROW, COLUMN, CELL, PERIOD, ELAPSED, FATE, ELEVATION, PASSED = range(10)
NEST_CELL = 10  # its cell in the wide nest, or -1
PARTICLE = 11
VERTEX = 5  # column, row, elevation, time travelled, and the cell that the way here lay in

_MOST_MOVES = 2_000_000
_LAP = 60  # sideways crossings: a whole number of turns round a corner of three to six cells
ALL_TIME = np.array([-np.inf, np.inf])

# What ends a move.
_VERTEX_DUE, _TIME_LIMIT, _AT_REST, _PERIOD_END, _Z_FACE, _Y_FACE, _X_FACE = range(7)


class Nest(NamedTuple):
    """Records on a finer grid, whose edges are in fractional layers, rows and columns. By default there is none."""

    records: FloatArray = np.zeros((0, 0, RECORD), np.float32)
    layer_edges: FloatArray = np.array([-1.0])
    row_edges: FloatArray = np.array([-1.0])
    column_edges: FloatArray = np.array([-1.0])


class WeakWellNests(NamedTuple):
    """Nests of one column each, end to end. `of_column` numbers them on the map, with -1 for none.

    A row of `table` is where a nest starts in `records`, and where its row and column edges start and end in `edges`.
    """

    records: FloatArray = np.zeros((0, 0, RECORD), np.float32)
    of_column: IntArray = np.zeros(0, np.int32)
    table: IntArray = np.zeros((0, 4), np.int64)
    edges: FloatArray = np.zeros(0)


class Field(NamedTuple):
    """The flow, with a record for each period and cell. Period `p` lasts from `times[p]` to `times[p + 1]`."""

    records: FloatArray
    shape: tuple[int, int, int]
    times: FloatArray = ALL_TIME
    plane: Plane = Plane(np.zeros(0), np.zeros(0))  # Without one, a path has a vertex only where a move ends.
    nest: Nest = Nest()
    weak_wells: WeakWellNests = WeakWellNests()

    def steady_at(self, period: int) -> Field:
        """One period's flow, for all time."""
        one = slice(period, period + 1)
        nest = self.nest._replace(records=self.nest.records[one])
        weak_wells = self.weak_wells._replace(records=self.weak_wells.records[one])
        return Field(self.records[one], self.shape, ALL_TIME, self.plane, nest, weak_wells)


class TrackingOptions(NamedTuple):
    velocity_factor: float  # one over the retardation, and negative for backward tracking
    stopping_share: float  # of a cell's outflow, at which its sink stops a particle
    longest: float  # way between a path's vertices, on the field's plane
    shortest: float


class Tracks(NamedTuple):
    """The particles at their ends, and their paths: `counts` vertices each, one path after the other."""

    particles: FloatArray
    vertices: FloatArray
    counts: IntArray


class _Rates(NamedTuple):
    top: float
    bottom: float
    north: float
    south: float
    west: float
    east: float


class _Cell(NamedTuple):
    """A record as the particle meets it: tracked backward, the flow is reversed and sources are sinks."""

    rates: _Rates
    sink: float
    leaves_at_top: bool
    base: float
    water: float


class _Move(NamedTuple):
    """A move within a cell: its time, where it ends, and what ends it."""

    time: float
    z: float
    y: float
    x: float
    event: int


@kernel
def _exit_time(low: float, high: float, place: float) -> float:
    speed = low * (1.0 - place) + high * place
    if speed > 0.0 and high > 0.0:
        straight = (1.0 - place) / speed
    elif speed < 0.0 and low < 0.0:
        straight = -place / speed
    else:
        return math.inf
    gain = (high - low) * straight
    if abs(gain) < 0.25:
        # The logarithm's series, good to 1e-11 here, and several times faster.
        inverse = 1.0 / (2.0 + gain)
        u = (gain * inverse) ** 2
        return 2.0 * straight * inverse * (1.0 + u * (1 / 3 + u * (1 / 5 + u * (1 / 7 + u * (1 / 9 + u * (1 / 11))))))
    return math.log((high if speed > 0.0 else low) / speed) / (high - low)


@kernel
def _moved(low: float, high: float, place: float, time: float) -> float:
    speed = low * (1.0 - place) + high * place
    if speed == 0.0:
        return place
    gain = (high - low) * time
    if abs(gain) < 0.25:
        tail = 1 / 120 + gain * (1 / 720 + gain * (1 / 5040 + gain * (1 / 40320)))
        way = speed * time * (1.0 + gain * (0.5 + gain * (1 / 6 + gain * (1 / 24 + gain * tail))))
    else:
        way = speed * (math.exp(min(gain, 700.0)) - 1.0) / (high - low)
    return min(max(place + way, 0.0), 1.0)


@kernel
def _find(edges: FloatArray, value: float) -> int:
    """The interval that holds a value, or the nearest."""
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if edges[middle] <= value else (low, middle)
    return low


@kernel
def _read(records: FloatArray, p: int, c: int, factor: float) -> _Cell:
    """A record as plain numbers: a view of it would be counted by a lock that the threads share."""
    r, real = records, np.float64
    rates = _Rates(
        factor * real(r[p, c, 0]), factor * real(r[p, c, 1]), factor * real(r[p, c, 2]),
        factor * real(r[p, c, 3]), factor * real(r[p, c, 4]), factor * real(r[p, c, 5]),
    )  # fmt: skip
    sink, at_top = (SINK, TOP_OUT) if factor > 0.0 else (SOURCE, TOP_IN)
    return _Cell(
        rates, abs(factor) * real(r[p, c, sink]), r[p, c, at_top] != 0, real(r[p, c, LEVEL]), real(r[p, c, WATER])
    )


@kernel
def _outflow(r: _Rates) -> float:
    return (
        max(r.bottom, 0.0)
        + max(r.south, 0.0)
        + max(r.east, 0.0)
        - min(r.top, 0.0)
        - min(r.north, 0.0)
        - min(r.west, 0.0)
    )


@kernel
def _time_to_rest(r: _Rates) -> float:
    """A particle that creeps towards a point of no flow is as good as there after thirty time constants."""
    time = 0.0
    for convergence in (r.top - r.bottom, r.north - r.south, r.west - r.east):
        time = max(time, 30.0 / convergence if convergence > 0.0 else 0.0)
    return time


@inlined_kernel
def _move(
    r: _Rates,
    at: tuple[float, float, float],
    size: tuple[float, float],
    longest: float,
    to_period: float,
    to_limit: float,
) -> _Move:
    """From (z, y, x) to the first face or time that is reached, but no farther than `longest` in a cell of `size`."""
    z, y, x = at
    to_z, to_y, to_x = _exit_time(r.top, r.bottom, z), _exit_time(r.north, r.south, y), _exit_time(r.west, r.east, x)
    time = min(to_z, to_y, to_x, to_period, to_limit)
    if time == math.inf:
        time, event = _time_to_rest(r), _AT_REST
    elif time >= to_limit:
        event = _TIME_LIMIT
    elif time == to_period:
        event = _PERIOD_END
    else:
        event = _Z_FACE if time == to_z else _X_FACE if time == to_x else _Y_FACE
    new_y, new_x = _moved(r.north, r.south, y, time), _moved(r.west, r.east, x, time)
    while max(abs(new_y - y) * size[0], abs(new_x - x) * size[1]) > longest:
        time, event = 0.5 * time, _VERTEX_DUE
        new_y, new_x = _moved(r.north, r.south, y, time), _moved(r.west, r.east, x, time)
    return _Move(time, _moved(r.top, r.bottom, z, time), new_y, new_x, event)


@kernel
def _weak_well_nest(nests: WeakWellNests, column: int) -> tuple[FloatArray, FloatArray, int]:
    """The row edges, the column edges and the first record of a column's nest."""
    number, table, edges = nests.of_column[column], nests.table, nests.edges
    return edges[table[number, 1] : table[number, 2]], edges[table[number, 2] : table[number, 3]], table[number, 0]


@kernel
def _into_nest(edges: FloatArray, index: int, place: float) -> tuple[int, float]:
    """From a place across one of the model's layers, rows or columns to the nest's, and the place across that."""
    fine = _find(edges, index + min(place, 1.0 - 1e-9))
    return fine, min(max((index + place - edges[fine]) / (edges[fine + 1] - edges[fine]), 0.0), 1.0)


@kernel
def _out_of_nest(edges: FloatArray, fine: int, place: float) -> float:
    return min(edges[fine] % 1.0 + place * (edges[fine + 1] - edges[fine]), 1.0)


@kernel
def _put_vertex(path: FloatArray, at: int, vertex: tuple[float, float, float, float], cell: int) -> None:
    path[at, 0], path[at, 1], path[at, 2], path[at, 3] = vertex
    path[at, 4] = cell


@kernel
def advance(
    field: Field, options: TrackingOptions, particle: FloatArray, start: float, limit: float, path: FloatArray,
    origins: FloatArray,
) -> int:  # fmt: skip
    """Moves a particle from the model time `start` until it stops. Returns the number of vertices put in `path`.

    Unless `origins` is empty, it gains the share of the particle's water that each cell takes within it (row 0) or at
    its top (row 1). The particle is in layer k, row i and column j, and within a nest also in its fine_i and fine_j.
    Within the wide nest it is in the sublayer fine_k, and z runs across that.
    """
    records, (layers, rows, columns), times, (xs, ys), (nest, sublayers, nest_rows, nest_columns), weak_wells = field
    factor, stopping_share, longest, shortest = options
    forward, weak_records, weak_of_column = factor > 0.0, weak_wells.records, weak_wells.of_column
    row_edges, column_edges, first = nest_rows, nest_columns, -1
    k, z, row, column = int(particle[LAYER]), particle[DEPTH], particle[ROW], particle[COLUMN]
    i, j = min(int(row), rows - 1), min(int(column), columns - 1)
    y, x, fine_k, fine_i, fine_j, fine = row - i, column - j, -1, -1, -1, -1
    period = _find(times, start)
    if period > 0 and start == times[period] and not forward:
        period -= 1
    elapsed, water, count, fate, level, passed = 0.0, 1.0, 0, STAGNANT, 0.0, 0.0
    north, height, west, width, cell = 0.0, 1.0, 0.0, 1.0, 0
    crossings, last_row, last_column, circling = 0, -1.0, -1.0, False
    vertex_y, vertex_x, cell_y, cell_x, tall, wide = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for move in range(_MOST_MOVES):
        # Find the cell, in the model or in a nest.
        in_nest = nest_rows[0] <= i < nest_rows[-1] and nest_columns[0] <= j < nest_columns[-1]
        if fine_i < 0 and (in_nest or (len(weak_of_column) and weak_of_column[i * columns + j] >= 0)):
            row_edges, column_edges, first = (
                (nest_rows, nest_columns, -1) if in_nest else _weak_well_nest(weak_wells, i * columns + j)
            )
            (fine_i, y), (fine_j, x) = _into_nest(row_edges, i, y), _into_nest(column_edges, j, x)
            if in_nest:
                fine_k, z = _into_nest(sublayers, k, z)
        fine_rows, fine_columns = len(row_edges) - 1, len(column_edges) - 1
        if fine_i < 0:
            north, height, west, width = float(i), 1.0, float(j), 1.0
            here = _read(records, period, (k * rows + i) * columns + j, factor)
        else:
            north, height = row_edges[fine_i], row_edges[fine_i + 1] - row_edges[fine_i]
            west, width = column_edges[fine_j], column_edges[fine_j + 1] - column_edges[fine_j]
            i, j, fine = int(north), int(west), (max(k, fine_k) * fine_rows + fine_i) * fine_columns + fine_j
            here = _read(nest, period, fine, factor) if first < 0 else _read(weak_records, period, first + fine, factor)
        cell, level = (k * rows + i) * columns + j, here.base + (1.0 - z) * here.water
        if len(path) and len(xs):
            cell_y, cell_x = ys[np.uint64(i)], xs[np.uint64(j)]
            tall, wide = ys[np.uint64(i + 1)] - cell_y, xs[np.uint64(j + 1)] - cell_x
        if move == 0 and len(path):
            _put_vertex(path, 0, (column, row, level, 0.0), cell)
            count, vertex_y, vertex_x = 1, cell_y + (row - i) * tall, cell_x + (column - j) * wide
        if here.sink > 0.0:
            outflow = here.sink + _outflow(here.rates)
            if here.sink == math.inf or here.sink >= stopping_share * outflow:
                fate = IN_CELL
                break
            passed = max(passed, here.sink / outflow)

        # Move within it.
        rates = _Rates(here.rates.top, here.rates.bottom, 0.0, 0.0, 0.0, 0.0) if circling else here.rates
        to_period = max((times[period + 1] - start if forward else start - times[period]) - elapsed, 0.0)
        size = height * tall, width * wide
        time, z, y, x, event = _move(rates, (z, y, x), size, longest, to_period, limit - elapsed)
        level, circling = here.base + (1.0 - z) * here.water, False
        elapsed = limit if event == _TIME_LIMIT else elapsed + time
        if here.sink > 0.0 and origins.shape[1]:
            lost = water * (1.0 - math.exp(-here.sink * time))
            origins[0, cell] += lost
            water -= lost
        if count:
            column, row = west + x * width, north + y * height
            new_y, new_x = cell_y + (row - i) * tall, cell_x + (column - j) * wide
            if time > 0.0 and max(abs(new_x - vertex_x), abs(new_y - vertex_y)) >= shortest:
                if count + 1 >= len(path):
                    fate = OVERFLOW
                    break
                _put_vertex(path, count, (column, row, level, elapsed), cell)
                count, vertex_y, vertex_x = count + 1, new_y, new_x

        # Stop, or go on to the next period or cell.
        if event == _TIME_LIMIT or event == _AT_REST:  # noqa: SIM109
            fate = TIME_UP if event == _TIME_LIMIT else STAGNANT
            break
        if event == _PERIOD_END:
            if period == (len(times) - 2 if forward else 0):
                fate = MODEL_END
                break
            period, crossings, last_row = period + (1 if forward else -1), 0, -1.0
        elif event == _Z_FACE:
            if z < 0.5 and (max(k, fine_k) == 0 or here.leaves_at_top):
                fate = AT_TOP
                break
            if fine_k < 0:
                k, z = (k - 1, 1.0) if z < 0.5 else (min(k + 1, layers - 1), 0.0)
            else:
                fine_k, z = (fine_k - 1, 1.0) if z < 0.5 else (min(fine_k + 1, len(sublayers) - 2), 0.0)
                k = int(sublayers[fine_k])
        elif event != _VERTEX_DUE:
            crossings += 1
            if crossings % _LAP == 0:
                # Where a nest meets the model at a divide, the flow can curl round a corner in ever shorter turns.
                # The particle is then at rest on the map, until it leaves its layer or the flow changes.
                row, column = north + y * height, west + x * width
                circling = abs(row - last_row) < 0.05 * height and abs(column - last_column) < 0.05 * width
                last_row, last_column = row, column
            down, across = (0, 1 if x > 0.5 else -1) if event == _X_FACE else (1 if y > 0.5 else -1, 0)
            if fine_i >= 0 and 0 <= fine_i + down < fine_rows and 0 <= fine_j + across < fine_columns:
                fine_i, fine_j = fine_i + down, fine_j + across
            elif 0 <= i + down < rows and 0 <= j + across < columns:
                y, x = north + y * height - i, west + x * width - j
                z = z if fine_k < 0 else _out_of_nest(sublayers, fine_k, z)
                i, j, fine_k, fine_i, fine_j = i + down, j + across, -1, -1, -1
            else:
                break
            y, x = (y if down == 0 else 0.5 - 0.5 * down), (x if across == 0 else 0.5 - 0.5 * across)
    column, row = west + x * width, north + y * height
    if count and (count == 1 or path[count - 1, 3] < elapsed):
        _put_vertex(path, count, (column, row, level, elapsed), cell)
        count += 1
    if origins.shape[1] and (fate == AT_TOP or fate == IN_CELL):  # noqa: SIM109
        origins[1 if fate == AT_TOP else 0, cell] += water
    z, particle[NEST_CELL] = (z, -1) if fine_k < 0 else (_out_of_nest(sublayers, fine_k, z), fine)
    particle[LAYER], particle[DEPTH], particle[ROW], particle[COLUMN] = k, z, row, column
    particle[CELL], particle[PERIOD], particle[ELAPSED], particle[FATE] = cell, period, elapsed, fate
    particle[ELEVATION], particle[PASSED] = level, passed
    return count


@kernel
def advance_all(
    field: Field, options: TrackingOptions, tracks: Tracks, start: float, limit: float, origins: FloatArray
) -> int:
    """Returns how many particles were done before the vertices were full; the next one is left as it was."""
    particles, vertices, counts = tracks
    used, saved = 0, np.empty(PARTICLE)
    for number in range(len(particles)):
        if len(vertices) and len(vertices) - used < 3:
            return number
        for part in range(PARTICLE):
            saved[part] = particles[number, part]
        counts[number] = advance(field, options, saved, start, limit, vertices[used:], origins)
        if saved[FATE] == OVERFLOW:
            return number
        for part in range(PARTICLE):
            particles[number, part] = saved[part]
        used += counts[number]
    return len(particles)


@kernel
def drift(records: FloatArray, places: FloatArray, cells: IntArray, time: float, leaves: BoolArray) -> None:
    """Moves the particles that stay within their cells, which in a short step is most, and marks the others."""
    for number in range(len(cells)):
        r = _read(records, 0, cells[number], 1.0).rates
        row, column = math.floor(places[number, ROW]), math.floor(places[number, COLUMN])
        z, y, x = places[number, DEPTH], places[number, ROW] - row, places[number, COLUMN] - column
        z = _moved(r.top, r.bottom, z, time)
        y, x = _moved(r.north, r.south, y, time), _moved(r.west, r.east, x, time)
        leaves[number] = not (min(z, y, x) > 0.0 and max(z, y, x) < 1.0)
        if not leaves[number]:
            places[number, DEPTH], places[number, ROW], places[number, COLUMN] = z, row + y, column + x
