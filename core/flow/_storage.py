"""The storage of an imported model, where it is not that of MODFLOW 6 in cells of the same type."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import BoolArray, FloatArray
from ..model.flow_model import Model
from ..model.geometry import Geometry, has_specific_yield

BELOW_THE_TABLE, WHEN_CONFINED, BY_WET_THICKNESS = range(3)


class StorageRules(NamedTuple):
    """Elastic storage acts as in MODFLOW 6, or only when confined as in MODFLOW-2005, or as in UPW."""

    elastic_acts: int
    converts: BoolArray
    bottom: FloatArray
    thickness: FloatArray
    empty_at: FloatArray  # the head below which a cell gives no more


def storage_rules(model: Model, geometry: Geometry) -> StorageRules | None:
    formulation, convertible = model._formulation, geometry.active & geometry.convertible
    if formulation is None or model.schedule is None:
        return None
    converts = geometry.active & has_specific_yield(model, geometry)
    acts = BY_WET_THICKNESS if formulation.wet_thickness == "nwt" else BELOW_THE_TABLE
    acts = WHEN_CONFINED if formulation.ss_when_confined else acts
    if (acts == BELOW_THE_TABLE or not converts.any()) and np.array_equal(converts, convertible):
        return None
    bottom = np.where(geometry.active, geometry.bottom, 0.0)
    empty_at = np.where(convertible | (converts & (acts != WHEN_CONFINED)), bottom, -np.inf)
    if formulation.wet_thickness != "standard":
        # A dry cell stays in the equations, and so goes on storing as if confined.
        lowest = np.where(geometry.active, geometry.drying_levels(), np.inf).min(axis=0)
        empty_at = np.where(convertible & ~converts, lowest, empty_at)
    return StorageRules(acts, converts.ravel(), bottom.ravel(), geometry.thickness.ravel(), empty_at.ravel())


def stored_water(rules: StorageRules, elastic: FloatArray, drainable: FloatArray, head: FloatArray) -> FloatArray:
    """Up to a constant. UPW's release is not quite the change in any such volume."""
    depth, full = np.maximum(head, rules.empty_at) - rules.bottom, rules.thickness
    wet = np.minimum(depth, full)
    squeezed = full * (depth - wet) + (0.0 if rules.elastic_acts == WHEN_CONFINED else wet * wet / 2)
    return np.where(rules.converts, drainable * wet + elastic * squeezed, elastic * full * depth)


@kernel
def store_by_rules(
    storage: tuple[FloatArray, FloatArray, FloatArray, float],
    rules: StorageRules,
    head: FloatArray,
    flow: FloatArray,
    balance: tuple[FloatArray, FloatArray],
) -> None:
    elastic, drainable, before, per_time = storage
    acts, converts, bottom, thickness, empty_at = rules
    residual, head_coefficient = balance
    for c in range(len(head)):
        full, has_water = thickness[c], head[c] >= empty_at[c]
        depth, old_depth = max(head[c], empty_at[c]) - bottom[c], max(before[c], empty_at[c]) - bottom[c]
        squeezed, squeezing, drained, draining = full * (old_depth - depth), full, 0.0, 0.0
        if converts[c]:
            wet, old_wet = min(depth, full), min(old_depth, full)
            drained, draining = old_wet - wet, 1.0 if depth <= full else 0.0
            squeezed, squeezing = full * ((old_depth - old_wet) - (depth - wet)), full * (1 - draining)
            if acts == BELOW_THE_TABLE:
                squeezed, squeezing = squeezed + 0.5 * (old_wet + wet) * drained, wet
            elif acts == BY_WET_THICKNESS:
                squeezed, squeezing = wet * (before[c] - head[c]), wet - draining * (before[c] - head[c])
        flow[c] = per_time * (drainable[c] * drained + elastic[c] * squeezed)
        residual[c] += flow[c]
        if has_water:
            head_coefficient[c] += per_time * max(drainable[c] * draining + elastic[c] * squeezing, 0.0)
