"""MODFLOW's rule for wetting a dry cell (McDonald and others, 1992), and the cells that it leaves undecided."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import BoolArray, FloatArray, neighbours
from ..language import tr
from ..model.bands import describe_place
from ..model.flow_model import Model
from ..model.formulation import Formulation
from ..model.geometry import Geometry
from ..words import counted


class Rewetting:
    """The methods take flat arrays."""

    def __init__(self, model: Model, geometry: Geometry, is_gap: BoolArray, can_dry: BoolArray) -> None:
        self._model, self._rules, self._is_gap = model, model._formulation or Formulation(), is_gap
        self._bottom, self._is_cell = np.nan_to_num(geometry.bottom), geometry.active & ~is_gap
        given = self._rules.wetting_threshold
        self._threshold = np.broadcast_to(0.0 if given is None else given, model.shape)
        has_one_below = np.roll(geometry.active | is_gap, -1, axis=0)
        has_one_below[-1] = False
        self._rewets = can_dry.reshape(model.shape) & np.where(has_one_below, self._threshold != 0, self._threshold > 0)
        self._undecided: BoolArray = np.zeros(model.shape, bool)

    def wetted(self, head: FloatArray, is_out: BoolArray) -> FloatArray:
        """The head that a cell which is out starts from if a neighbour now wets it, or else NaN."""
        rules, threshold = self._rules, self._threshold
        if rules.wetting_threshold is None or not is_out.any():
            return np.full(len(head), np.nan)
        below, beside = self._rises(head, is_out)
        rise = np.where((below >= abs(threshold)) | (threshold < 0), below, beside)
        wets = is_out.reshape(threshold.shape) & (threshold != 0) & (rise >= abs(threshold))
        depth = rules.wetting_factor * (abs(threshold) if rules.wets_by_threshold else np.where(wets, rise, 0.0))
        return np.where(wets, self._bottom + depth, np.nan).ravel()

    def watch(self, head: FloatArray, is_out: BoolArray) -> None:
        """Call after each step. A solver that had once wetted a cell could keep it so, if water reaches above its
        bottom. One that had once dried a cell would keep it so, unless the rule leads back to it from firm water."""
        if not self._rewets.any() or self._undecided.any():
            return
        from scipy.ndimage import binary_propagation, generate_binary_structure

        shape, threshold = self._model.shape, self._threshold
        (below, beside), out = self._rises(head, is_out), is_out.reshape(shape)
        could_hold = np.maximum(np.maximum(below, beside), head.reshape(shape) - self._bottom) > 0
        is_in, in_layer = self._is_cell & ~out, generate_binary_structure(2, 1)[None]
        is_firm = is_in & (~self._rewets | (below >= abs(threshold)))
        is_firm = binary_propagation(is_firm, in_layer, is_in & (threshold > 0) & (beside >= threshold))
        self._undecided = self._rewets & np.where(out, could_hold, ~is_firm)

    def texts(self) -> Iterator[str]:
        if self._undecided.any():
            yield tr(
                "With rewetting, it can depend on the solver whether some cells are wet or dry (first {cells}, as at "
                "{place}), so heads may differ from MODFLOW's. Compare them with its own.",
                cells=counted(int(self._undecided.sum()), "cell"),
                place=describe_place(self._model, int(self._undecided.argmax())),
            )

    def _rises(self, head: FloatArray, is_out: BoolArray) -> tuple[FloatArray, FloatArray]:
        """How far above each cell's bottom the head below it stands, and the highest beside it."""
        shape = self._model.shape
        wet = np.where(self._is_cell & ~is_out.reshape(shape), head.reshape(shape), -np.inf)
        below, beside = np.full((2, *shape), -np.inf)
        for layer in range(shape[0] - 2, -1, -1):
            below[layer] = np.where(self._is_gap[layer + 1], below[layer + 1], wet[layer + 1])
        for axis in (1, 2):
            for own, other in zip(neighbours(beside, axis), neighbours(wet, axis)[::-1]):
                np.maximum(own, other, out=own)
        return below - self._bottom, beside - self._bottom
