"""Traces the rings round the true pixels of a mask, and thins their vertices."""

from __future__ import annotations

import numpy as np

from ..arrays import AnyArray, BoolArray, FloatArray, IntArray
from ._overlay import crossing_pairs, cycles

_NORTH, _WEST, _SOUTH, _EAST, _NONE = 0, 1, 2, 3, -1
_LATTICE = 2**28


def _exits() -> list[list[int]]:
    """For each pattern of high corners, the side by which a contour leaves a square for each side that it enters by.

    1 --N-- 0       Side n runs anticlockwise from corner n to the next. A contour has the high values on its left,
    W       E       so it enters where a side runs from high to low. Where high corners lie diagonally, it joins
    2 --S-- 3       north with east and west with south.
    """
    table = []
    for pattern in range(16):
        high = [pattern >> corner % 4 & 1 for corner in range(5)]
        leaving = [side for side in range(4) if high[side] < high[side + 1]]
        exits = leaving * 4 if len(leaving) == 1 else [_EAST, _SOUTH, _WEST, _NORTH]
        table.append([exits[side] if high[side] > high[side + 1] else _NONE for side in range(4)])
    return table


_EXITS = np.array(_exits())
_CORNERS = np.array([(0, 1), (0, 0), (1, 0), (1, 1), (0, 1)])  # row and column
_BEYOND = np.array([(-1, 0), (0, -1), (1, 0), (0, 1)])  # the square across each side


def contour_rings(mask: BoolArray) -> list[FloatArray]:
    """Closed rings of (column, row) with the true pixels on their left, when row 0 is drawn at the top.

    This is marching squares (Lorensen and Cline, 1987), halfway between the pixels' centres. The rim must be false.
    """
    high = mask.view(np.uint8)
    pattern = high[:-1, 1:] + 2 * high[:-1, :-1] + 4 * high[1:, :-1] + 8 * high[1:, 1:]
    squares = np.stack(np.divmod(np.flatnonzero((pattern > 0) & (pattern < 15)), pattern.shape[1]), axis=1)
    exits = _EXITS[pattern[tuple(squares.T)]]
    number, side = np.nonzero(exits != _NONE)
    square, leaves_by = squares[number], exits[number, side]
    weights = np.array([4 * pattern.shape[1], 4])
    following = np.searchsorted(square @ weights + side, (square + _BEYOND[leaves_by]) @ weights + (leaves_by + 2) % 4)
    inner, outer = square + _CORNERS[side], square + _CORNERS[side + 1]
    points = (inner + outer)[:, ::-1] / 2 + 0.5
    # A ring starts where a scan from the north-west closes it. That vertex is one that `simplified` keeps.
    rings = [np.roll(cycle, -1 - cycle.argmax()) for cycle in map(np.array, cycles(following))]
    return [points[np.append(ring, ring[0])] for ring in rings]


def simplified(rings: list[FloatArray], inwards: float, outwards: float) -> list[FloatArray]:
    """Leaves out vertices for a chord (Douglas and Peucker, 1973), unless chords would cross.

    A chord may pass so far `inwards` of a vertex, and so far `outwards`.
    """
    points, stops = np.concatenate(rings), np.cumsum([len(ring) for ring in rings])
    starts = np.concatenate([[0], stops[:-1]])
    kept, closing = np.zeros(len(points), bool), np.zeros(len(points), bool)
    kept[starts] = kept[stops - 1] = closing[stops - 1] = True
    lattice = np.rint(points * (_LATTICE / points.max())).astype(np.int64)
    places, away = points[:, 0] + 1j * points[:, 1], np.zeros(len(points))
    changed = np.flatnonzero(~kept)  # the points whose chords are new
    while True:
        ends = np.flatnonzero(kept)
        lengths = np.append(ends[1:], len(points)) - ends
        chord = np.repeat(np.arange(len(ends)), lengths)
        distance, is_cut_off = _distances(places[changed], places[ends], chord[changed])
        away[changed] = distance / np.where(is_cut_off, inwards, outwards)
        farthest = np.maximum.reduceat(away, ends)
        # A ring needs three corners, however small it is.
        corners = np.searchsorted(ends, stops) - np.searchsorted(ends, starts) - 1
        cut = (farthest > 1) | np.repeat(corners < 3, corners + 1)
        if not (cut & (farthest > 0)).any():
            real = np.flatnonzero(~closing[ends])
            cut[real[np.concatenate(crossing_pairs(lattice[ends[real]], lattice[ends[real + 1]]))]] = True
        changed = np.flatnonzero(np.repeat(cut & (farthest > 0), lengths))
        added = changed[away[changed] == farthest[chord[changed]]]
        if not len(added):
            return [points[start:stop][kept[start:stop]] for start, stop in zip(starts, stops)]
        kept[added[np.unique(chord[added], return_index=True)[1]]] = True


def _distances(places: AnyArray, ends: AnyArray, chord: IntArray) -> tuple[FloatArray, BoolArray]:
    """From each place to its chord, which runs from that one of `ends` to the next; and whether it lies outside that.

    Points are complex numbers.
    """
    start = ends[chord]
    offset, along = places - start, ends[chord + 1] - start
    share = (offset * along.conj()).real / np.maximum(along.real**2 + along.imag**2, 1e-300)
    is_outside = ((offset * along.conj()).imag > 0) | (abs(share - 0.5) > 0.5)
    return np.abs(offset - np.clip(share, 0, 1) * along), is_outside
