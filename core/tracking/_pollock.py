"""Pollock's semi-analytical tracking.

The tracker knows a cell only by its record: the flow through each face over the cell's pore volume, which is
the speed of a coordinate that runs from 0 to 1 across it. So it serves any geometry, rings included.

A place is (layer, depth, row, column): the depth is a fraction of the cell's water, and the row and column
are fractional. A nest is a block of columns cut finer, with records of its own: one wide nest round the well
in question, and one of a single column for each other well that would otherwise be a weak sink.
"""

from __future__ import annotations

import math

import numpy as np

from .._compile import kernel
from ..arrays import Array

# A record starts with the rates at the top, bottom, north, south, west and east faces, positive along the axis.
SINK, SOURCE = 6, 7  # taken or added within the cell, over its pore volume; infinite for a fixed head
TOP_OUT, TOP_IN = 8, 9  # nonzero if what leaves, or enters, through the top is a boundary's
LEVEL, WATER = 10, 11  # the elevation of the base of the water, and its thickness
RECORD = 12

# Fates.
TIME_UP, MODEL_END, STAGNANT, AT_TOP, IN_CELL, OVERFLOW = range(6)

# A particle: its place, its cell and period, the time it has travelled, and what it has met.
LAYER, DEPTH, ROW, COLUMN, CELL, PERIOD, ELAPSED, FATE, ELEVATION, PASSED = range(10)
PARTICLE = 10
VERTEX = 5  # column, row, elevation, time travelled, and the cell that the way here lay in

_MOST_MOVES = 2_000_000
_LAP = 60  # sideways crossings: a whole number of turns round a corner of three to six cells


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
def _find(edges: Array, value: float) -> int:
    """The interval that holds a value, or the nearest."""
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if edges[middle] <= value else (low, middle)
    return low


@kernel
def _read(records: Array, p: int, c: int) -> tuple:
    """A record as plain numbers: a view of it would be counted by a lock that the threads share."""
    r, real = records, np.float64
    return (
        real(r[p, c, 0]), real(r[p, c, 1]), real(r[p, c, 2]), real(r[p, c, 3]), real(r[p, c, 4]), real(r[p, c, 5]),
        real(r[p, c, 6]), real(r[p, c, 7]), real(r[p, c, 8]), real(r[p, c, 9]), real(r[p, c, 10]), real(r[p, c, 11]),
    )  # fmt: skip


@kernel
def _put_vertex(path: Array, at: int, column: float, row: float, level: float, time: float, cell: int) -> None:
    path[at, 0], path[at, 1], path[at, 2], path[at, 3], path[at, 4] = column, row, level, time, cell


@kernel
def advance(
    field: tuple, rules: tuple, particle: Array, start: float, limit: float, path: Array, origins: Array
) -> int:
    """Moves a particle from the model time `start` until it stops. Returns the number of vertices put in `path`.

    `rules` are the direction over the retardation, the share of a cell's outflow at which its sink stops a particle,
    the longest and shortest way between vertices in columns, and a row's height in columns. Unless `origins` is
    empty, it gains the share of the particle's water that each cell takes within it (row 0) or at its top (row 1).
    """
    records, rows, columns, times, nest, nest_rows, nest_columns, pockets, pocket_of, pocket_table, pocket_edges = field
    pace, stopping, longest, shortest, aspect = rules
    forward = pace > 0.0
    layers = records.shape[1] // (rows * columns)
    row_edges, column_edges, fine_rows, fine_columns, first = nest_rows, nest_columns, 0, 0, -1
    k, z, row, column = int(particle[LAYER]), particle[DEPTH], particle[ROW], particle[COLUMN]
    i, j = min(int(row), rows - 1), min(int(column), columns - 1)
    y, x, fine_i, fine_j = row - i, column - j, -1, -1
    period = _find(times, start)
    if period > 0 and start == times[period] and not forward:
        period -= 1
    elapsed, water, count, fate, level, passed = 0.0, 1.0, 0, STAGNANT, 0.0, 0.0
    north, height, west, width, cell = 0.0, 1.0, 0.0, 1.0, 0
    crossings, last_row, last_column, circling = 0, -1.0, -1.0, False
    for move in range(_MOST_MOVES):
        in_nest = nest_rows[0] <= i < nest_rows[-1] and nest_columns[0] <= j < nest_columns[-1]
        if fine_i < 0 and (in_nest or (len(pocket_of) and pocket_of[i * columns + j] >= 0)):
            if in_nest:
                row_edges, column_edges, first = nest_rows, nest_columns, -1
            else:
                pocket = pocket_of[i * columns + j]
                row_edges = pocket_edges[pocket_table[pocket, 1] : pocket_table[pocket, 2]]
                column_edges = pocket_edges[pocket_table[pocket, 2] : pocket_table[pocket, 3]]
                first = pocket_table[pocket, 0]
            fine_rows, fine_columns = len(row_edges) - 1, len(column_edges) - 1
            fine_i = _find(row_edges, i + min(y, 1.0 - 1e-9))
            fine_j = _find(column_edges, j + min(x, 1.0 - 1e-9))
            y = (i + y - row_edges[fine_i]) / (row_edges[fine_i + 1] - row_edges[fine_i])
            x = (j + x - column_edges[fine_j]) / (column_edges[fine_j + 1] - column_edges[fine_j])
            y, x = min(max(y, 0.0), 1.0), min(max(x, 0.0), 1.0)
        if fine_i < 0:
            north, height, west, width = float(i), 1.0, float(j), 1.0
            record = _read(records, period, (k * rows + i) * columns + j)
        else:
            north, height = row_edges[fine_i], row_edges[fine_i + 1] - row_edges[fine_i]
            west, width = column_edges[fine_j], column_edges[fine_j + 1] - column_edges[fine_j]
            i, j = int(north), int(west)
            fine = (k * fine_rows + fine_i) * fine_columns + fine_j
            record = _read(nest, period, fine) if first < 0 else _read(pockets, period, first + fine)
        cell = (k * rows + i) * columns + j
        z0, z1, y0, y1 = pace * record[0], pace * record[1], pace * record[2], pace * record[3]
        x0, x1 = pace * record[4], pace * record[5]
        taken = abs(pace) * (record[SINK] if forward else record[SOURCE])
        base, thickness = record[LEVEL], record[WATER]
        level = base + (1.0 - z) * thickness
        if move == 0 and len(path):
            _put_vertex(path, 0, column, row, level, 0.0, cell)
            count = 1
        if taken > 0.0:
            through = max(z1, 0.0) + max(y1, 0.0) + max(x1, 0.0) - min(z0, 0.0) - min(y0, 0.0) - min(x0, 0.0)
            if taken == math.inf or taken >= stopping * (taken + through):
                fate = IN_CELL
                break
            passed = max(passed, taken / (taken + through))

        if circling:
            y0 = y1 = x0 = x1 = 0.0
            circling = False
        to_z, to_y, to_x = _exit_time(z0, z1, z), _exit_time(y0, y1, y), _exit_time(x0, x1, x)
        to_period = max((times[period + 1] - start if forward else start - times[period]) - elapsed, 0.0)
        time = min(to_z, to_y, to_x, to_period, limit - elapsed)
        resting = time == math.inf
        if resting:
            # It creeps towards a point of no flow, and is as good as there after thirty time constants.
            time = 0.0
            for squeeze in (z0 - z1, y0 - y1, x0 - x1):
                time = max(time, 30.0 / squeeze if squeeze > 0.0 else 0.0)
        whole = True
        new_y, new_x = _moved(y0, y1, y, time), _moved(x0, x1, x, time)
        while max(abs(new_y - y) * height * aspect, abs(new_x - x) * width) > longest:
            time, whole = 0.5 * time, False
            new_y, new_x = _moved(y0, y1, y, time), _moved(x0, x1, x, time)
        z, y, x = _moved(z0, z1, z, time), new_y, new_x
        level = base + (1.0 - z) * thickness
        ending = whole and time >= limit - elapsed
        elapsed = limit if ending else elapsed + time
        if taken > 0.0 and origins.shape[1]:
            lost = water * (1.0 - math.exp(-taken * time))
            origins[0, cell] += lost
            water -= lost
        if count:
            column, row = west + x * width, north + y * height
            if time > 0.0 and max(abs(column - path[count - 1, 0]), abs(row - path[count - 1, 1]) * aspect) >= shortest:
                if count + 1 >= len(path):
                    fate = OVERFLOW
                    break
                _put_vertex(path, count, column, row, level, elapsed, cell)
                count += 1
        if not whole:
            continue
        if ending or resting:
            fate = TIME_UP if ending else STAGNANT
            break
        if time == to_period:
            if period == (len(times) - 2 if forward else 0):
                fate = MODEL_END
                break
            period += 1 if forward else -1
            crossings, last_row = 0, -1.0
        elif time == to_z:
            rising = z < 0.5
            if rising and (k == 0 or (record[TOP_OUT] if forward else record[TOP_IN]) != 0):
                fate = AT_TOP
                break
            k, z = (k - 1, 1.0) if rising else (min(k + 1, layers - 1), 0.0)
        else:
            crossings += 1
            if crossings % _LAP == 0:
                # Where a nest meets the model at a divide, the flow can curl round a corner in ever shorter turns.
                # The particle is then at rest on the map, until it leaves its layer or the flow changes.
                row, column = north + y * height, west + x * width
                circling = abs(row - last_row) < 0.05 * height and abs(column - last_column) < 0.05 * width
                last_row, last_column = row, column
            down, across = (0, 1 if x > 0.5 else -1) if time == to_x else (1 if y > 0.5 else -1, 0)
            if fine_i >= 0 and 0 <= fine_i + down < fine_rows and 0 <= fine_j + across < fine_columns:
                fine_i, fine_j = fine_i + down, fine_j + across
            else:
                if not (0 <= i + down < rows and 0 <= j + across < columns):
                    break
                y, x = north + y * height - i, west + x * width - j
                i, j, fine_i, fine_j = i + down, j + across, -1, -1
            y, x = (y if down == 0 else 0.5 - 0.5 * down), (x if across == 0 else 0.5 - 0.5 * across)
    column, row = west + x * width, north + y * height
    if count and (count == 1 or path[count - 1, 3] < elapsed):
        _put_vertex(path, count, column, row, level, elapsed, cell)
        count += 1
    if origins.shape[1] and (fate == AT_TOP or fate == IN_CELL):  # noqa: SIM109
        origins[1 if fate == AT_TOP else 0, cell] += water
    particle[LAYER], particle[DEPTH], particle[ROW], particle[COLUMN] = k, z, row, column
    particle[CELL], particle[PERIOD], particle[ELAPSED], particle[FATE] = cell, period, elapsed, fate
    particle[ELEVATION], particle[PASSED] = level, passed
    return count


@kernel
def advance_all(
    field: tuple, rules: tuple, particles: Array, start: float, limit: float, vertices: Array, counts: Array,
    origins: Array,
) -> int:  # fmt: skip
    """Returns how many particles were done before `vertices` was full; the next one is left as it was."""
    used, saved = 0, np.empty(PARTICLE)
    for number in range(len(particles)):
        if len(vertices) and len(vertices) - used < 3:
            return number
        for part in range(PARTICLE):
            saved[part] = particles[number, part]
        counts[number] = advance(field, rules, saved, start, limit, vertices[used:], origins)
        if saved[FATE] == OVERFLOW:
            return number
        for part in range(PARTICLE):
            particles[number, part] = saved[part]
        used += counts[number]
    return len(particles)


@kernel
def drift(records: Array, places: Array, cells: Array, time: float, leaves: Array) -> None:
    """Moves the particles that stay within their cells, which in a short step is most, and marks the others."""
    for number in range(len(cells)):
        r = _read(records, 0, cells[number])
        row, column = math.floor(places[number, ROW]), math.floor(places[number, COLUMN])
        z, y, x = places[number, DEPTH], places[number, ROW] - row, places[number, COLUMN] - column
        z, y, x = _moved(r[0], r[1], z, time), _moved(r[2], r[3], y, time), _moved(r[4], r[5], x, time)
        leaves[number] = not (min(z, y, x) > 0.0 and max(z, y, x) < 1.0)
        if not leaves[number]:
            places[number, DEPTH], places[number, ROW], places[number, COLUMN] = z, row + y, column + x
