"""Adds up a step's flows as a budget shows them."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, strides, sum_by
from ._network import Network
from ._stresses import Stresses


class FixedHeadFaces:
    """The faces through which fixed heads meet the rest of the aquifer.

    What passes from one fixed cell to another never enters the aquifer. As in MODFLOW, the budget leaves it out, and
    counts each of the other faces as inflow or outflow by itself.
    """

    def __init__(self, network: Network, cells: IntArray) -> None:
        self.cells, size = cells, len(network.bottom)
        is_free = np.ones(size + 1, bool)
        is_free[cells] = is_free[-1] = False
        self._faces: list[tuple[int, IntArray, float]] = []
        entries = []
        for axis, stride in enumerate(strides(network.shape)):
            for face, other, sign in ((cells, cells + stride, 1.0), (cells - stride, cells - stride, -1.0)):
                beyond = other if axis else _past_gaps(network, other, int(sign) * stride)
                is_open = is_free[np.clip(beyond, -1, size)] & (network.conductance[axis][np.maximum(face, 0)] > 0)
                self._faces.append((axis, face[is_open], sign))
                entries.append(np.flatnonzero(is_open))
        self._entries, self.is_free = np.concatenate(entries), is_free[:-1]

    def flows(self, faces: tuple[FloatArray, ...]) -> FloatArray:
        return np.concatenate([sign * faces[axis][face] for axis, face, sign in self._faces])

    def inflows(
        self, faces: tuple[FloatArray, ...], stresses: Stresses, flows: dict[str, FloatArray]
    ) -> tuple[IntArray, FloatArray]:
        """Each separate flow into the aquifer, with the entry of the fixed head that gives it."""
        entries, inflows = [self._entries], [self.flows(faces)]
        if "wells" in stresses and len(within := np.flatnonzero(~self.is_free[stresses["wells"].cells])):
            # A well with a radius draws on a fixed head directly.
            order = np.argsort(self.cells)
            entries.append(order[np.searchsorted(self.cells, stresses["wells"].cells[within], sorter=order)])
            inflows.append(-flows["wells"][within])
        return np.concatenate(entries), np.concatenate(inflows)


def _past_gaps(network: Network, cells: IntArray, step: int) -> IntArray:
    """Each cell, or if it has no thickness the next in its column that has, or an index beyond the model."""
    cells, size = cells.copy(), len(network.thickness)
    while (gap := (cells >= 0) & (cells < size) & (network.thickness[cells % size] == 0)).any():
        cells[gap] += step
    return cells


def gain_and_loss(flow: FloatArray) -> tuple[float, float]:
    if flow.min(initial=0.0) >= 0:
        return float(flow.sum()), 0.0
    gain = float(np.maximum(flow, 0.0).sum())
    return gain, max(gain - float(flow.sum()), 0.0)


def gains_and_losses(group: IntArray, flow: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    return sum_by(group, np.maximum(flow, 0.0), count), sum_by(group, np.maximum(-flow, 0.0), count)
