"""The flows through the faces of an imported model, where they are not those of MODFLOW 6's Newton formulation.

A dry cell that is taken out has no flow sideways and no storage, but still passes water down. The head that drives that
may lie above its bottom. So that all other code sees a dry cell, such heads are squeezed into a range just under it.
"""

from __future__ import annotations

import contextlib
import enum
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, strides, sum_by
from ._kernels import Saturation
from ._network import Network
from ._wet_kernels import LAST_WATER, FaceSlopes, Wetness, flow_downwards, flow_sideways

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

    from ._face_laws import FaceLaws


class Easing(enum.IntEnum):
    """How far the faces depart from the model's own, where that has no solution. The numbers are in saved files."""

    NONE = 0
    FRINGE = 1  # a face to a cell that is all but dry stays a little open
    UPSTREAM = 2  # faces within a layer are weighted upstream
    NEWTON = 3  # and those between layers are constant


_LEAST_WET = {Easing.NONE: 1e-7, Easing.FRINGE: 0.05}
_UNDER, _SQUEEZE = 0.1, 1e-4  # the range in metres, and the scale of heads within it
_LEAST_DIAGONAL = 0.02  # of the safe one


class WetFaces:
    def __init__(self, network: Network, laws: FaceLaws) -> None:
        self._network, self.laws, self._strides = network, laws, strides(network.shape)
        self.easing, self._is_held = Easing.NONE, False
        self.take_out(np.zeros(len(network.bottom), bool))
        axes = [*laws.sideways, *([0] if laws.downwards else [])]
        self._slopes = {axis: FaceSlopes(*np.zeros((6, len(network.bottom)), np.float32)) for axis in axes}

    def take_out(self, is_out: BoolArray) -> None:
        self._is_out, self._out = is_out, np.flatnonzero(is_out)

    def as_shown(self, head: FloatArray) -> FloatArray:
        return self._stretched(head, _SQUEEZE)

    def as_solved(self, shown: FloatArray) -> FloatArray:
        return self._stretched(shown, 1 / _SQUEEZE)

    def _stretched(self, head: FloatArray, scale: float) -> FloatArray:
        if not len(self._out):
            return head
        found, own, level = head.copy(), head[self._out], self._network.bottom[self._out] - _UNDER
        found[self._out] = np.where(own > level, level + (own - level) * scale, own)
        return found

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Meanwhile the slopes are the conductances alone."""
        self._is_held = True
        try:
            yield
        finally:
            self._is_held = False

    @property
    def slopes(self) -> dict[int, FaceSlopes]:
        """As last evaluated, for the axes whose faces are ruled from here."""
        return {
            axis: slopes
            for axis, slopes in self._slopes.items()
            if self.easing < (Easing.UPSTREAM if axis else Easing.NEWTON)
        }

    def evaluate(
        self, axis: int, head: FloatArray, saturation: Saturation, saturated_flow: FloatArray, flow: FloatArray
    ) -> None:
        stride, slopes = self._strides[axis], self._slopes[axis]
        slope = 0 * saturation.slope if self._is_held else saturation.slope
        wetness = Wetness(saturation.fraction, slope, self._is_out, _LEAST_WET.get(self.easing, 0.0))
        if axis:
            flow_sideways(self.laws.sideways[axis], wetness, stride, saturated_flow, flow, slopes)
        else:
            flow_downwards(self.laws.downwards, wetness, stride, head, flow, slopes)

    def steep_ranges(self, fraction: FloatArray) -> tuple[IntArray, FloatArray, FloatArray]:
        """The cells under wet ones whose resistance goes as soon as they have a water table, and between what heads."""
        network, downwards, plane = self._network, self.laws.downwards, self._strides[0]
        is_steep = downwards is not None and downwards.lower_fades_over == LAST_WATER and 0 in self.slopes
        cells = plane + np.flatnonzero((fraction[:-plane] > LAST_WATER) if is_steep else [])
        top = network.bottom[cells] + network.thickness[cells]
        return cells, top - LAST_WATER * network.thickness[cells], top

    def rest_matrix(self, is_free: BoolArray, diagonal: FloatArray | None = None) -> csr_matrix | None:
        """What the exact Jacobian has beyond the safe one. Given that one's `diagonal`, it leaves some of it."""
        from scipy.sparse import csr_matrix

        parts: list[tuple[IntArray, IntArray, FloatArray]] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for axis, slopes in self.slopes.items():
            own, other, stride = np.flatnonzero(slopes.own_rest), np.flatnonzero(slopes.next_rest), self._strides[axis]
            parts += [(own, own + stride, slopes.own_rest[own]), (other + stride, other, slopes.next_rest[other])]
        cells, beyond, rest = map(np.concatenate, zip(*parts))
        if not (rest := rest * is_free[cells]).any():
            return None
        if diagonal is not None:
            taken = np.maximum(-sum_by(cells, rest)[cells], 1e-300)
            rest *= np.minimum((1 - _LEAST_DIAGONAL) * diagonal[cells], taken) / taken
        places = np.concatenate([cells, beyond]), np.tile(cells, 2)
        return csr_matrix((np.concatenate([rest, -rest * is_free[beyond]]), places), shape=(len(is_free),) * 2)
