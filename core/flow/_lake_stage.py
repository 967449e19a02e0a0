"""The stage at which a lake's balance is met, for given heads and for what it receives from above."""

from __future__ import annotations

import math

import numpy as np

from .._compile import kernel
from ..arrays import FloatArray
from ..model.surface_water import WETTING_DEPTH
from ._imported_lake import given_stage, imported_balance, wetted
from ._routing import Beds, LakeRules, LakeStep, Nodes, Routed, Supply

_HIGHEST_RISE = 1e4  # metres: a lake that is deeper, and still loses no more as it rises, has no level


@kernel
def find_stage(
    nodes: Nodes, beds: Beds, supply: Supply, rules: LakeRules | None, step: LakeStep, head: FloatArray, found: Routed,
    node: int,
) -> None:  # fmt: skip
    """Newton's method, kept within a bracket. Where `rules` is None, numba compiles nothing for imported lakes."""
    lake = node - len(nodes.depth_factor)
    lowest, flows = nodes.lowest[lake], found.nodes
    flows.unbalanced[node], found.slopes.by_received[node] = 0.0, 1.0
    held = step.held[lake] if rules is None else given_stage(rules, step, lake)
    if not math.isnan(held):
        _balance(nodes, beds, supply, rules, step, head, found, node, max(held, lowest))
        found.slopes.by_received[node] = 0.0
        return
    # Where rain alone could fill a lake, the dry bed is a steady state too, but not one that lasts.
    stage = flows.stage[node] if flows.stage[node] > lowest else lowest + (0.0 if step.per_time else 1.0)
    low, high, tried_dry = lowest, np.inf, False
    for _ in range(200):
        excess = _balance(nodes, beds, supply, rules, step, head, found, node, stage)
        stiffness, tried_dry = found.slopes.loss[node], tried_dry or stage == lowest
        if (stage == lowest and excess <= 0) or (excess > 0 >= stiffness and stage > lowest + _HIGHEST_RISE):
            flows.unbalanced[node] = excess
            return
        if excess == 0 and stiffness == 0 and not tried_dry:  # Any stage would last, but nothing has filled it.
            stage = lowest
            continue
        low, high = (stage, high) if excess > 0 else (low, stage)
        rounding = 4e-16 * (abs(stage) + 1.0)
        if abs(excess) <= rounding * stiffness or high - low <= 2 * rounding:
            return
        new = stage + excess / stiffness if stiffness > 0 else np.nan
        if high == np.inf:
            stage = new if low < new < low + 2 * (low - lowest) + 1.0 else low + 2 * (low - lowest) + 1.0
        elif low < new < high:
            stage = new
        else:
            stage = lowest if low == lowest and not tried_dry and high < lowest + WETTING_DEPTH else 0.5 * (low + high)


@kernel
def _balance(
    nodes: Nodes, beds: Beds, supply: Supply, rules: LakeRules | None, step: LakeStep, head: FloatArray, found: Routed,
    node: int, stage: float,
) -> float:  # fmt: skip
    if rules is None:
        return _lake_balance(nodes, beds, supply, step, head, found, node, stage)
    return imported_balance(nodes, beds, supply, rules, step, head, found, node, stage)


@kernel
def _lake_balance(
    nodes: Nodes, beds: Beds, supply: Supply, step: LakeStep, head: FloatArray, found: Routed, node: int, stage: float
) -> float:
    """Fills `found` for this stage, and returns what the lake gains beyond what it stores."""
    lake, flows, slopes = node - len(nodes.depth_factor), found.nodes, found.slopes
    cells, conductance, top, base, area = beds
    exchange, wet = found.beds.exchange, found.beds.wet
    lost, leaking, wet_area, wetting, volume, covered = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for bed in range(nodes.first_bed[node], nodes.first_bed[node + 1]):
        below = head[cells[bed]]
        exchange[bed] = conductance[bed] * (max(stage, base[bed]) - max(below, base[bed]))
        slopes.exchange_by_conductance[bed] = exchange[bed]
        slopes.exchange[bed] = conductance[bed] if stage >= base[bed] else 0.0
        slopes.exchange_by_head[bed] = conductance[bed] if below >= base[bed] else 0.0
        wet[bed], slopes.wet[bed] = wetted(stage - top[bed])
        lost, leaking = lost + exchange[bed], leaking + slopes.exchange[bed]
        wet_area, wetting = wet_area + area[bed] * wet[bed], wetting + area[bed] * slopes.wet[bed]
        if stage >= top[bed]:
            volume, covered = volume + area[bed] * (stage - top[bed]), covered + area[bed]
    asked, rain = supply.inflow[node], supply.precipitation[lake] - supply.evaporation[lake]
    has_water, filling = wetted(stage - nodes.lowest[lake]) if asked < 0 else (1.0, 0.0)
    overflow = max(stage - nodes.crest[lake], 0.0)
    flows.supplied[node], flows.outflow[node] = asked * has_water, nodes.weir[lake] * overflow**1.5
    flows.stage[node], flows.area[node], flows.volume[node] = stage, wet_area, volume
    flows.gain[node] = flows.received[node] + flows.supplied[node] + rain * wet_area - lost - flows.outflow[node]
    slopes.outflow[node], slopes.area[node] = 1.5 * nodes.weir[lake] * math.sqrt(overflow), wetting
    slopes.loss[node] = leaking + slopes.outflow[node] + step.per_time * covered - rain * wetting - asked * filling
    return float(flows.gain[node] + step.earlier_gain[lake] - step.per_time * (volume - step.volume[lake]))
