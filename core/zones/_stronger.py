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
_WANTED, _TOLERATED = 0.004, 0.02  # of a zone's width


class StrongerWells(NamedTuple):
    """For every entry of the wells: how far it is, f d or 0 if it is not stronger, and its cell's longer side.

    `length` is the zone's.
    """

    distance: FloatArray
    moment: FloatArray
    cell_size: FloatArray
    length: float

    @classmethod
    def among(
        cls, plane: Plane, places: FloatArray, distance: FloatArray, ratio: FloatArray, length: float
    ) -> StrongerWells:
        aside = np.hypot(*(plane.points(places) - plane.centres(places)).T)
        return cls(
            distance, np.where(ratio > _LEAST_RATIO, ratio * aside, 0.0), plane.sizes(places).max(axis=1), length
        )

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
