"""What a well asks of its nest, and what it gets. Points and sizes are those of the tracker's plane."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..arrays import BoolArray, FloatArray, IntArray
from ._nest_grid import NestGrid
from ._reach import MOST_REACH, cheaper

_LEAST_BESIDE_STRONGER, _ENOUGH_BESIDE_STRONGER = 5_000, 15_000  # cells a layer


class Need(NamedTuple):
    """The corners of the well and of the ground that matters, and the smallest cells."""

    low: FloatArray
    high: FloatArray
    reach: FloatArray  # as (west and north or east and south, x or y)
    coarse: float  # the `coarsest` side of the model's cells round the well
    finest: float
    is_intricate: bool
    rivals: BoolArray  # among the entries of all wells
    pull: FloatArray  # likewise, their rates over this well's and over their distances
    stronger: BoolArray  # likewise, those that the nest is to hold however far they are

    def choices(self, own: float) -> Iterator[tuple[float, float]]:
        """The reach and the growth, from the best to the cheapest. `own` is the longer side of the well's cell."""
        yield from ((MOST_REACH * self.coarse, growth) for growth in (0.07, 0.1) if self.is_intricate)
        if self.is_intricate or self.rivals.any():
            yield MOST_REACH * self.coarse, 0.14
        yield from cheaper(self.coarse, own)


class Layout(NamedTuple):
    grid: NestGrid
    unresolved: IntArray  # the entries of stronger wells that it is too small for
    is_crowded: bool  # whether it is too coarse for the several stronger wells in it


def room_beside_stronger(layers: int, affordable: int) -> int:
    """The cells of a nest that would else be too small or too coarse for the stronger wells round it."""
    return max(layers * _LEAST_BESIDE_STRONGER, min(layers * _ENOUGH_BESIDE_STRONGER, affordable))
