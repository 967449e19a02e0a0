"""Finds where the cells that are dry, and so the heads, depend on the path that a solver takes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import BoolArray, FloatArray, neighbours
from ..language import tr
from ..model.bands import describe_place
from ..model.flow_model import Model
from ..model.geometry import Geometry
from ..words import counted

THIN = 0.05  # of a cell's thickness
_ALL_BUT_DRY = 0.002  # likewise
_LITTLE_LEFT = 0.25  # of the water that a cell had as the step began


class DryingDoubts:
    """Arrays are flat. A `share` is that of each cell's thickness which is wet, and infinite where it cannot dry."""

    def __init__(self, model: Model, geometry: Geometry, is_gap: BoolArray, never_rewets: BoolArray) -> None:
        self._model, self._is_gap, self._never_rewets = model, is_gap, never_rewets
        self._either_way, self._nearly_dried, self._under_wet = np.zeros((3, len(never_rewets)), bool)
        self._far_above = 2 * np.nanmax(geometry.top[geometry.active]) - np.nanmin(geometry.bottom[geometry.active])
        self._is_active = geometry.active

    def is_dammed(self, head: FloatArray, is_dry: BoolArray) -> bool:
        """Whether water stands far above the land beside a dry cell. All that it escapes by is the trace of
        conductance that keeps the equations regular, so that is no solution of MODFLOW's."""
        if not (is_high := (head > self._far_above) & self._is_active.ravel()).any():
            return False
        high, dry = is_high.reshape(self._model.shape), is_dry.reshape(self._model.shape)
        sides = (zip(neighbours(high, axis), neighbours(dry, axis)[::-1]) for axis in (1, 2))
        return any((own & other).any() for pairs in sides for own, other in pairs)

    def compare(self, is_out: BoolArray, share: FloatArray) -> None:
        """One way to a step's solution takes these cells out, and another leaves them this wet."""
        self._either_way |= is_out & (share > THIN)

    def watch_fall(self, is_out: BoolArray, before: FloatArray, after: FloatArray) -> None:
        """MODFLOW's iteration lags a multi-aquifer well's level and limit, and may overshoot where ours does not."""
        self._either_way |= self._never_rewets & ~is_out & (after > 0) & (after < _LITTLE_LEFT * np.minimum(before, 1))

    def watch(self, is_out: BoolArray, share: FloatArray) -> None:
        """Call after each step."""
        self._nearly_dried |= self._never_rewets & ~is_out & (share < _ALL_BUT_DRY)
        self._either_way |= self._nearly_dried & ~is_out & (share > THIN)
        if is_out.any():
            shape, is_active = self._model.shape, self._is_active
            is_wet = is_active & ~(is_out | (share <= 0)).reshape(shape)
            for layer in range(1, shape[0] - 1):
                is_wet[layer] = np.where(self._is_gap[layer], is_wet[layer - 1], is_wet[layer])
            self._under_wet.reshape(shape)[1:-1] |= is_out.reshape(shape)[1:-1] & is_wet[:-2] & is_active[2:]

    def texts(self) -> Iterator[str]:
        if self._either_way.any():
            yield tr(
                "MODFLOW's standard formulation has more than one solution here. It depends on the solver's path "
                "whether some cells fall dry ({cells}, first at {place}), so heads near those may differ from "
                "MODFLOW's. Compare them with its own.",
                cells=counted(int(self._either_way.sum()), "cell"),
                place=describe_place(self._model, int(self._either_way.argmax())),
            )
        if self._under_wet.any():
            yield tr(
                "Water passes down through dry cells under wet ones ({cells}, first at {place}). MODFLOW cuts it off "
                "there, so heads near those may differ from its own.",
                cells=counted(int(self._under_wet.sum()), "cell"),
                place=describe_place(self._model, int(self._under_wet.argmax())),
            )
