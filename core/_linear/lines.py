"""Line relaxation where cells are long and thin (Trottenberg et al. 2001, sections 5.1 and 5.2).

Such a cell is coupled far more strongly through its long sides than through its ends, so relaxing it alone hardly
smooths the error. Each line of them that lie side by side is therefore solved at once, through all the layers:

    +--------+--+-+--+--------+
    |        |a |a|a |        |      A graded grid has its lines in bands, along its narrow rows and columns.
    +--------+--+-+--+--------+
    |   c    |  | |  |   d    |      Every other line is solved first, and then the rest. Those of one turn do not
    +--------+--+-+--+--------+      touch, so their order changes nothing.
    |   c    |  | |  |   d    |
    +--------+--+-+--+--------+
    |        |b |b|b |        |
    +--------+--+-+--+--------+

Lines are worked on in batches, one in each lane, as the processor can then do several at a time.
"""

from __future__ import annotations

import numpy as np

from .._compile import kernel
from .._threads import Band, in_bands
from ..arrays import BoolArray, FloatArray, IntArray, ranges
from .stencil import ByAxis, Stencil

_LANES = 32
_Steps = tuple[int, int, int, int]
"""The number of layers, and how far the flat index moves to the next layer, along a line and across it."""
_Batches = tuple[IntArray, IntArray, IntArray, IntArray]
"""The lines' first cells and their lengths, as (batch, lane), where each batch starts among the places, and how
many lines reach each place."""
_Factors = tuple[FloatArray, FloatArray, FloatArray]
"""Flat arrays, with for each place on a batch's lines: the inverse of its block, as (layer, layer, lane), and its
couplings to the place ahead and to that behind, as (layer, lane)."""
_Rows = tuple[int, int, int]
"""Where three flat arrays are read, counted in rows of lanes."""


class Lines:
    """Lines along one axis, none of which touches another, the longest first."""

    def __init__(self, matrix: Stencil, axis: int, first: IntArray, lengths: IntArray) -> None:
        self._matrix, layers, other = matrix, matrix.shape[0], 3 - axis
        self._steps = layers, matrix.strides[0], matrix.strides[axis], matrix.strides[other]
        self._along = matrix.upper[axis], matrix.behind[axis]
        self._across = matrix.upper[other], matrix.behind[other]
        lanes = min(len(first), _LANES)
        first, lengths = (np.pad(one, (0, -len(one) % lanes)).reshape(-1, lanes) for one in (first, lengths))
        batch, place = ranges(lengths[:, 0])
        places, reaching = len(place), (lengths[batch] > place[:, None]).sum(axis=1)
        self._batches = first, lengths, np.flatnonzero(place == 0), reaching
        inverses, onward, backward = (np.zeros(places * size * layers * lanes, np.float32) for size in (layers, 1, 1))
        self._factors = inverses, onward, backward
        self._shape = layers, len(first), lanes * places // len(first)

    def update(self) -> None:
        matrix = self._matrix
        column = matrix.upper[0], matrix.behind[0]
        arguments = self._steps, self._batches, self._along, column, matrix.diagonal, self._factors
        in_bands(self._shape, lambda band: _factor(band, *arguments))

    def relax(self, b: FloatArray, x: FloatArray) -> None:
        arguments = self._steps, self._batches, self._across, self._factors, b, x
        in_bands(self._shape, lambda band: _solve(band, *arguments))


def lines_of(matrix: Stencil, axis: int, is_thin: BoolArray) -> list[Lines]:
    """Through the cells, as (row, column), that are thin along the axis."""
    ends = np.diff(is_thin if axis == 2 else is_thin.T, prepend=False, append=False)
    line, place = np.divmod(np.flatnonzero(ends), ends.shape[1])
    line, first, lengths = line[::2], place[::2], place[1::2] - place[::2]
    order = np.lexsort((first, -lengths))
    line, first, lengths = line[order], first[order], lengths[order]
    cell = line * matrix.strides[3 - axis] + first * matrix.strides[axis]
    turns = (line % 2 == turn for turn in (0, 1))
    return [Lines(matrix, axis, cell[chosen], lengths[chosen]) for chosen in turns if chosen.any()]


# The loops over the lanes are kernels of their own, as numba 0.56 does not vectorise them inside other loops.
@kernel
def _add_product(total: FloatArray, one: FloatArray, other: FloatArray, rows: _Rows, lanes: int, sign: float) -> None:
    i, j, k = rows[0] * lanes, rows[1] * lanes, rows[2] * lanes
    for lane in range(lanes):
        total[np.uint64(i + lane)] += sign * one[np.uint64(j + lane)] * other[np.uint64(k + lane)]


@kernel
def _scale(values: FloatArray, row: int, factors: FloatArray, other: int, lanes: int, sign: float) -> None:
    for lane in range(lanes):
        values[np.uint64(row * lanes + lane)] *= sign * factors[np.uint64(other * lanes + lane)]


@kernel
def _store(values: FloatArray, store: FloatArray, start: int) -> None:
    for i in range(len(values)):
        store[np.uint64(start + i)] = values[i]


@kernel
def _factor(
    band: Band, steps: _Steps, batches: _Batches, along: ByAxis, column: ByAxis, diagonal: FloatArray, factors: _Factors
) -> None:
    """The forward elimination of the Thomas algorithm, with a block for each column of cells."""
    (layers, plane, step, _), (first, lengths, start, reaching), (inverses, onward, backward) = steps, batches, factors
    (ahead, back), (down, up), lanes, u = along, column, first.shape[1], np.uint64
    block, least = np.zeros(layers * layers * lanes), np.zeros(layers * lanes)
    for batch in range(band[0], band[1]):
        block.fill(0.0)
        for place in range(lengths[batch, 0]):
            at = start[batch] + place
            for k in range(layers):
                row = (at * layers + k) * lanes
                for lane in range(reaching[at]):
                    c = u(first[batch, lane] + place * step + k * plane)
                    onward[u(row + lane)], backward[u(row + lane)] = ahead[c], back[c]
                for m in range(layers if place else 0):
                    _scale(block, k * layers + m, backward, at * layers + k, lanes, -1.0)
                    _scale(block, k * layers + m, onward, (at - 1) * layers + m, lanes, 1.0)
                own, above, below = (k * layers + k) * lanes, lanes * (k > 0), lanes * (k + 1 < layers)
                for lane in range(reaching[at]):
                    c = u(first[batch, lane] + place * step + k * plane)
                    block[u(own + lane)] += diagonal[c]
                    block[u(own - above + lane)] -= up[c]
                    block[u(own + below + lane)] -= down[c]
                    least[u(k * lanes + lane)] = 1e-14 * diagonal[c]
                least[k * lanes + reaching[at] : (k + 1) * lanes] = 0.0
            _invert(block, least, layers, lanes)
            _store(block, inverses, at * len(block))


@kernel
def _invert(block: FloatArray, least: FloatArray, layers: int, lanes: int) -> None:
    """By Gauss-Jordan elimination, with no pivot under `least`. A cell that is not an unknown gets zeros."""
    inverse = least  # Each pivot's inverse takes the place of its limit.
    for k in range(layers):
        for lane in range(lanes):
            own, at = np.uint64((k * layers + k) * lanes + lane), np.uint64(k * lanes + lane)
            pivot = max(block[own], least[at])
            inverse[at], block[own] = 1.0 / pivot if pivot > 1e-36 else 0.0, 1.0
        for m in range(layers):
            _scale(block, k * layers + m, inverse, k, lanes, 1.0)
        for other in range(layers):
            if other == k:
                continue
            for m in range(layers):
                if m != k:
                    rows = other * layers + m, other * layers + k, k * layers + m
                    _add_product(block, block, block, rows, lanes, -1.0)
            _scale(block, other * layers + k, inverse, k, lanes, -1.0)


@kernel
def _solve(
    band: Band, steps: _Steps, batches: _Batches, across: ByAxis, factors: _Factors, b: FloatArray, x: FloatArray
) -> None:
    (layers, plane, step, side), (first, lengths, start, reaching) = steps, batches
    (inverses, onward, backward), (right, left) = factors, across
    u, last, lanes = np.uint64, len(x) - 1, first.shape[1]
    known, found = np.zeros(lengths[band[0], 0] * layers * lanes), np.zeros(layers * lanes)
    for batch in range(band[0], band[1]):
        longest, at = lengths[batch, 0], start[batch]
        for k in range(layers):
            for place in range(longest):
                row, offset = (place * layers + k) * lanes, place * step + k * plane
                for lane in range(reaching[at + place]):
                    c = first[u(batch), u(lane)] + offset
                    beside = left[u(c)] * x[u(max(c - side, 0))] + right[u(c)] * x[u(min(c + side, last))]
                    known[u(row + lane)] = b[u(c)] + beside
            for lane in range(reaching[at]):
                c, length = first[batch, lane] + k * plane, lengths[batch, lane]
                head, tail = k * lanes + lane, ((length - 1) * layers + k) * lanes + lane
                known[head] += backward[at * len(found) + head] * x[max(c - step, 0)]
                known[tail] += onward[at * len(found) + tail] * x[min(c + length * step, last)]
        for place in range(longest - 1):
            _by_inverse(inverses, at + place, known, place, found, layers)
            for k in range(layers):
                row = (place + 1) * layers + k
                _add_product(known, backward, found, (row, at * layers + row, k), lanes, 1.0)
        for place in range(longest - 1, -1, -1):
            for k in range(layers if place + 1 < longest else 0):
                row = place * layers + k
                _add_product(known, onward, found, (row, at * layers + row, k), lanes, 1.0)
            _by_inverse(inverses, at + place, known, place, found, layers)
            for k in range(layers):
                for lane in range(reaching[at + place]):
                    x[u(first[u(batch), u(lane)] + place * step + k * plane)] = found[u(k * lanes + lane)]


@kernel
def _by_inverse(inverses: FloatArray, at: int, known: FloatArray, place: int, found: FloatArray, layers: int) -> None:
    lanes = len(found) // layers
    found.fill(0.0)
    for k in range(layers):
        for m in range(layers):
            _add_product(found, inverses, known, (k, (at * layers + k) * layers + m, place * layers + m), lanes, 1.0)
