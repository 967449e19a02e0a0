"""The stronger wells round a well. The model has each at its cell's centre, which turns the weaker well's zone aside.

A well that is f times as strong and lies d from its centre moves a zone of length L by about f d L / 2 π R² of its
width. R is the distance to the nest's sides if the nest holds that well, and else to the well. L counts up to R.
Distances are those of the tracker's plane.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..tracking._plane import Plane

_LEAST_RATIO = 1.5
_SMALL = 0.1  # of its distance: a cell that resolves a well without a nest
_WANTED, _TOLERATED = 0.004, 0.02  # of a zone's width


class StrongerWells(NamedTuple):
    """For every entry of the wells: how far it is, f d or 0 if it is not stronger, and its cell's longer side.

    `length` is the zone's.
    """

    distance: FloatArray
    moment: FloatArray
    cell_size: FloatArray
    length: float
    in_large_cells: IntArray  # for a stronger well whose cell is large beside its distance, its number; else -1

    @classmethod
    def among(
        cls, plane: Plane, places: FloatArray, distance: FloatArray, ratio: FloatArray, length: float
    ) -> StrongerWells:
        aside = np.hypot(*(plane.points(places) - plane.centres(places)).T)
        is_stronger, size = ratio > _LEAST_RATIO, plane.sizes(places).max(axis=1)
        number = np.unique(places @ (1, 1j), return_inverse=True)[1]
        in_large_cells = np.where(is_stronger & (size > _SMALL * distance), number, -1)
        return cls(distance, np.where(is_stronger, ratio * aside, 0.0), size, length, in_large_cells)

    def crowd(self, rivals: BoolArray) -> bool:
        """Whether several of them squeeze the zone, which a coarse nest then gets wrong by up to a few per cent."""
        return len(np.setdiff1d(self.in_large_cells[rivals], -1)) > 1

    def _felt_within(self, shift: float) -> FloatArray:
        far = self.moment / (2 * math.pi * shift)
        return np.minimum(far, np.sqrt(far * self.length))

    @property
    def matter(self) -> BoolArray:
        return self.distance < self._felt_within(_WANTED)

    @property
    def reach(self) -> float:
        """That a nest needs for them."""
        needed = np.maximum(self._felt_within(_WANTED), self.distance + 3 * self.cell_size)
        return float(needed[self.matter].max(initial=0.0))

    def unresolved(self, is_held: BoolArray, reach: float) -> IntArray:
        """The entries that still move the zone too far, in a nest of that reach which holds some of them."""
        return np.flatnonzero(np.where(is_held, reach, self.distance) < self._felt_within(_TOLERATED))
