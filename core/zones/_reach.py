"""How far a nest reaches from its well. Points and distances are those of the tracker's plane.

The model's flow is a guide only where its cells are small beside their distance from the well. So reaches are
multiples of the longest side of any cell that is not: on equal cells that is a cell's longer side, and on graded ones
it is about the largest cell that the grading leads to.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import FloatArray
from ..tracking._plane import Plane

LEAST_REACH, MOST_REACH = 6, 40
GROWTH = 0.2  # of the fine cells' size with their distance from the well
NARROWEST = 8  # times the longer side of the well's own cell
_PARTS = 6  # to each of the model's cells in the narrowest nest, which has about as many on square cells


def coarsest(plane: Plane, low: FloatArray, high: FloatArray) -> float:
    """That longest side, for a well between two corners."""
    longest = 0.0
    for edges, start, stop in zip(plane, low, high):
        sizes, away = np.diff(edges), np.maximum(edges[:-1] - stop, start - edges[1:])
        longest = max(longest, float(sizes[LEAST_REACH * sizes > away].max()))
    return longest


def block_round(plane: Plane, places: FloatArray, reach: FloatArray) -> FloatArray:
    """The first and the last place of the cells within reach of those that hold `places`.

    `reach` is as (west and north or east and south, x or y). There are `LEAST_REACH` cells on each side at least.
    """
    own, outwards = np.floor([places.min(axis=0), places.max(axis=0) + 1]), np.array([[-1], [1]])
    far = outwards * plane.places(plane.points(own) + outwards * reach)
    found = outwards * np.maximum(np.ceil(far - 1e-6), outwards * own + LEAST_REACH)
    return np.asarray(np.clip(found, 0, [len(edges) - 1 for edges in plane]))


def least_room(plane: Plane, place: FloatArray) -> int:
    """The cells that a layer of a nest may always have. Where cells are long and narrow, the model's own are many."""
    first, last = block_round(plane, place[None], np.full((2, 2), NARROWEST * plane.sizes(place).max()))
    return _PARTS * int((last - first).prod())


def cheaper(coarse: float, own: float) -> Iterator[tuple[float, float]]:
    """Ever cheaper reaches and growths, by the `coarsest` side and the longer side of the well's `own` cell."""
    yield from ((reach * coarse, GROWTH) for reach in (MOST_REACH, 28, 20, 14))
    yield from ((reach * coarse, growth) for reach, growth in ((14, 0.25), (10, 0.25), (NARROWEST, 0.3)))
    while coarse > own * (1 + 1e-9):
        coarse = max(0.6 * coarse, own)
        yield from ((NARROWEST * coarse, growth) for growth in (GROWTH, 0.3))
