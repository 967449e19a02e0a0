"""What the streams and lakes give to the aquifer in a nest, where they can lose though their cells as a whole gain.

A place is a cell's index for water that enters within it, or that plus the number of cells at its top.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..tracking import _pollock as pollock
from ..tracking._field import by_period
from ._entries import NestEntries
from ._nest_grid import NestGrid


class NestLeakage:
    """`entries` are by kind."""

    def __init__(self, grid: NestGrid, entries: dict[str, NestEntries], periods: int) -> None:
        self._grid, self._size, self.entries = grid, math.prod(grid.shape), entries
        self._kept = {kind: by_period((periods, 3, len(one.cell)), np.float32) for kind, one in entries.items()}

    def keep(self, period: int, kind: str, flow: FloatArray, total: FloatArray, on_top: BoolArray) -> None:
        """Each entry's inflow, and the `total` that enters at its place."""
        self._kept[kind][period] = np.maximum(flow, 0.0), total, on_top

    def _during(self, period: int, kind: str) -> tuple[IntArray, FloatArray, FloatArray]:
        """The entries' places in the nest, their inflows, and the totals there."""
        flow, total, on_top = self._kept[kind][period].astype(float)
        return self.entries[kind].cell + self._size * (on_top > 0), flow, total

    def at(self, period: int, kind: str, end: FloatArray) -> tuple[IntArray, FloatArray]:
        """The model's entries that give water where a particle has ended, and their shares of all that enters there."""
        places, flow, total = self._during(period, kind)
        here = places == end[pollock.NEST_CELL] + self._size * (end[pollock.FATE] == pollock.AT_TOP)
        return self.entries[kind].entry[here], divide(flow[here], total[here])

    def drawn_from(self, period: int, drawn: FloatArray, ends: FloatArray) -> dict[str, tuple[IntArray, FloatArray]]:
        """By kind, each entry's place in the model, and its part of what is `drawn` there by particles.

        Their `ends` tell which fine cell's top the water came through. What enters within cells goes by the flows.
        """
        if not self.entries:
            return {}
        size, during = self._size, {kind: self._during(period, kind) for kind in self.entries}
        cells = ends[(ends[:, pollock.FATE] == pollock.AT_TOP), pollock.NEST_CELL].astype(np.int64)
        weight = np.bincount(cells[cells >= 0] + size, minlength=2 * size).astype(float)
        for place, _, total in during.values():
            weight[place[place < size]] = total[place < size]
        in_model = self._grid.cells_of_model(np.arange(size))
        in_model = np.concatenate([in_model, in_model + len(drawn) // 2])
        part = drawn[in_model] * divide(weight, sum_by(in_model, weight)[in_model])
        return {kind: (in_model[at], part[at] * divide(flow, total)) for kind, (at, flow, total) in during.items()}
