"""The outlets and tables of imported lakes, as LAK can have them."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..flow._imported_lake import size_at
from ..flow._routing import LakeRules
from ..flow._surface_water import SurfaceWaterState
from ..flow._waterways import SECONDS, WEIR, Waterways
from ..model.flow_model import Model
from ..model.lake_details import Outlets
from ..model.surface_water import WETTING_DEPTH
from ..model.units import FLOW, LENGTH
from ._packages import in_units

_ROWS_OVER_A_ROUGH_FLOOR = 33


def _follows_stage(outlets: Outlets) -> BoolArray:
    """Manning's channels and the weirs. The others are given each step's flow."""
    return np.asarray(outlets.power > 1)


def has_ratings(outlets: Outlets) -> bool:
    return bool(len(outlets.ratings.rows))


def outlet_lines(outlets: Outlets, below: dict[int, int]) -> list[str]:
    """Their levels and widths follow in the periods."""
    kinds = np.select([outlets.power > 1.6, _follows_stage(outlets)], ["MANNING", "WEIR"], "SPECIFIED")
    return [
        f"{number + 1} {lake + 1} {below.get(number, -1) + 1} {kind} 0 0 1 1"
        for number, (lake, kind) in enumerate(zip(outlets.lake.tolist(), kinds))
    ]


def outlet_settings(model: Model, outlets: Outlets, rules: LakeRules, water: SurfaceWaterState) -> list[str]:
    width = rules.factor / np.where(outlets.power > 1.6, SECONDS, WEIR)
    follows = _follows_stage(outlets)
    settings = (
        ("INVERT", in_units(model, rules.invert, LENGTH), follows),
        ("WIDTH", in_units(model, width, LENGTH), follows),
        ("RATE", in_units(model, -water.beds.outlet_flow, FLOW), ~follows),
    )
    return [f"{at + 1} {name} {values[at]:.15g}" for name, values, own in settings for at in np.flatnonzero(own)]


def table_rows(waterways: Waterways, rules: LakeRules, lake: int) -> FloatArray:
    """Of (stage, volume, area). LAK wants volumes that always grow, and areas that never shrink."""
    if (table := rules.table[lake]) >= 0:
        levels = rules.table_rows[rules.table_starts[table] : rules.table_starts[table + 1], 0]
        levels = np.append(levels, 2 * levels[-1] - levels[0])
    else:
        own = rules.floor & (waterways.node_of[waterways.reaches :] == waterways.reaches + lake)
        low, high = rules.low[own], np.maximum(rules.high[own], rules.low[own] + WETTING_DEPTH)
        parts = _ROWS_OVER_A_ROUGH_FLOOR if (rules.high[own] > low).any() else 2
        levels = np.unique(np.round(np.append(np.linspace(low, high, parts), waterways.nodes.lowest[lake]), 6))
    volume, _, area, _ = np.transpose([size_at(waterways.nodes, waterways.beds, rules, lake, one) for one in levels])
    growing = volume + 1e-12 * max(volume[-1], 1.0) * np.arange(len(levels))
    return np.column_stack([levels, growing, np.maximum.accumulate(np.round(area, 6))])
