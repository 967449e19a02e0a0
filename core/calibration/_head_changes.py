"""How the heads that piezometers show change with a parameter, given how the cells' heads and the wells' flows do."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, divide, sum_by
from ..flow._near_wells import Columns, Gradient, NearWells, RunningMeans, leakances
from ..flow._piezometers import HeadsShown, Piezometers
from ..flow._simulation import State
from ._factors import Change
from ._forcing import Sides


class HeadChanges:
    """At one state. `vertical` has the parameter that the faces between the layers follow, and their sides."""

    def __init__(
        self, piezometers: Piezometers, shown: HeadsShown, state: State, vertical: tuple[str, Sides] | None
    ) -> None:
        self._piezometers, self._shown, self._vertical, self._size = piezometers, shown, vertical, len(state.head)
        self._gradient = None if shown.near_wells is None else shown.near_wells[0].gradient()
        self._leakances = {} if shown.near_wells is None else leakances(state)

    def of(
        self, change: Change, entries: dict[str, FloatArray], of_heads: FloatArray, of_flows: RunningMeans | None
    ) -> FloatArray:
        shown, observer, near = self._shown, self._piezometers.observer, self._piezometers.near_wells
        stencil = shown.stencil
        found, own = (stencil.weights * of_heads[stencil.corners]).sum(axis=0), stencil.corners[0]
        if near and of_flows and shown.near_wells and (gradient := self._gradient):
            cones, slopes = shown.near_wells
            of_pairs = self._by_aquifer(near, cones.columns, gradient, change, of_heads)
            of_pairs += self._by_leakance(near, cones.columns, gradient, entries)
            of_pairs += (gradient.flows * near.in_layers(of_flows)).sum(axis=(0, 2))
            difference = sum_by(near.pairs.interval, of_pairs, len(found))
            found = slopes.by_head * found + slopes.by_difference * difference + slopes.by_own * of_heads[own]
        of_shares = stencil.wetting * of_heads[own] + (stencil.share * change["k"][own] if "k" in change else 0.0)
        return observer.total(stencil.share * found + of_shares * (shown.of_intervals - shown.heads[observer.owner]))

    def _by_aquifer(
        self, near: NearWells, columns: Columns, gradient: Gradient, change: Change, of_heads: FloatArray
    ) -> FloatArray:
        cells = near.pairs.cells
        k, ss, sy = (change[name][cells] if name in change else 0.0 for name in ("k", "ss", "sy"))
        wetting = columns.wetting * of_heads[near.gauged]
        total = gradient.transmissivity * columns.transmissivity * (k + wetting)
        total += gradient.storage * (columns.elastic * (ss + wetting) + columns.drainable * sy)
        if self._vertical is not None and (values := change.get(self._vertical[0])) is not None:
            sides, faces = self._vertical[1], cells[..., :-1]
            for side, share in ((sides.before, sides.before_share), (sides.after, sides.after_share)):
                total[..., :-1] += gradient.downwards * columns.downwards[..., :-1] * share[faces] * values[side][faces]
        return np.asarray(total.mean(axis=0).sum(axis=1))

    def _by_leakance(
        self, near: NearWells, columns: Columns, gradient: Gradient, entries: dict[str, FloatArray]
    ) -> FloatArray:
        changed = np.zeros(columns.leakance.shape)
        for term in entries.keys() & self._leakances.keys():
            cells, conductance = self._leakances[term]
            changed += sum_by(cells, conductance * entries[term], self._size)[near.pairs.cells] * near.enlargement
        weights = 2 * divide(columns.leakance[::-1], columns.leakance.sum(axis=0)) ** 2
        return np.asarray((gradient.leakance * weights * changed).sum(axis=(0, 2)))
