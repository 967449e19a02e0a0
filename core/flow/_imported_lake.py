"""The balance of an imported model's lake at a given stage. `LakeDetails` says what its rules mean."""

from __future__ import annotations

import math

import numpy as np

from .._compile import kernel
from ..arrays import FloatArray, IntArray
from ..model.lake_details import ALWAYS, BY_THE_HEAD, BY_THE_MEAN, CONSTANT, INACTIVE
from ..model.surface_water import WETTING_DEPTH
from ._routing import Beds, LakeRules, LakeStep, Nodes, Routed, Supply


@kernel
def wetted(depth: float) -> tuple[float, float]:
    """A smooth step from dry to wet, and its slope."""
    x = min(max(depth / WETTING_DEPTH, 0.0), 1.0)
    return x * x * (3 - 2 * x), 6 * x * (1 - x) / WETTING_DEPTH


@kernel
def given_stage(rules: LakeRules, step: LakeStep, lake: int) -> float:
    """NaN unless the step or the lake's status sets it."""
    if not math.isnan(step.held[lake]):
        return float(step.held[lake])
    if rules.status[lake] == INACTIVE:
        return float(rules.start[lake] if math.isnan(step.before[lake]) else step.before[lake])
    return float(rules.held[lake]) if rules.status[lake] == CONSTANT else np.nan


@kernel
def imported_balance(
    nodes: Nodes, beds: Beds, supply: Supply, rules: LakeRules, step: LakeStep, head: FloatArray, found: Routed,
    node: int, stage: float,
) -> float:  # fmt: skip
    """Fills `found` for this stage, and returns what the lake gains beyond what it stores."""
    lake, flows, slopes = node - len(nodes.depth_factor), found.nodes, found.slopes
    is_on = 0.0 if rules.status[lake] == INACTIVE else 1.0
    has_water, filling = wetted(stage - nodes.lowest[lake])
    lost, leaking = _exchange(nodes, beds, rules, step, head, found, node, stage)
    outflow, spilling = _outflow(rules, found, lake, stage, (has_water, filling))
    volume, capacity, area, widening = size_at(nodes, beds, rules, lake, stage)
    asked, rain = is_on * supply.inflow[node], supply.precipitation[lake] - supply.evaporation[lake]
    if rain < 0:
        area, widening = area * has_water, widening * has_water + area * filling
    flows.supplied[node], flows.outflow[node] = asked * has_water if asked < 0 else asked, outflow
    flows.stage[node], flows.area[node], flows.volume[node] = stage, is_on * area, volume
    flows.gain[node] = flows.received[node] + flows.supplied[node] + rain * flows.area[node] - lost - outflow
    slopes.outflow[node], slopes.area[node] = spilling, is_on * widening
    slopes.loss[node] = leaking + spilling + step.per_time * capacity - rain * slopes.area[node]
    slopes.loss[node] -= min(asked, 0.0) * filling
    excess = flows.gain[node] + step.earlier_gain[lake] - step.per_time * (volume - step.volume[lake])
    if rules.status[lake] == CONSTANT or not is_on:  # What it takes to hold the stage counts as the lake's inflow.
        flows.supplied[node] -= excess
        flows.gain[node] -= excess
    return float(excess)


@kernel
def size_at(nodes: Nodes, beds: Beds, rules: LakeRules, lake: int, stage: float) -> tuple[float, float, float, float]:
    """The volume and its slope, then the area and its slope."""
    if rules.table[lake] >= 0:
        volume, capacity = _looked_up(rules.table_starts, rules.table_rows, rules.table[lake], 1, stage)
        area, widening = _looked_up(rules.table_starts, rules.table_rows, rules.table[lake], 2, stage)
        return volume, capacity, area, widening
    reaches, volume, capacity, area, widening = len(nodes.depth_factor), 0.0, 0.0, 0.0, 0.0
    for bed in range(nodes.first_bed[reaches + lake], nodes.first_bed[reaches + lake + 1]):
        low, high, whole = rules.low[bed - reaches], rules.high[bed - reaches], beds.area[bed]
        if not rules.floor[bed - reaches] or stage < low:
            continue
        share, slope = _ramp(stage, low, high)
        volume, capacity = volume + whole * share * (stage - low), capacity + whole * (share + slope * (stage - low))
        if high <= low and low > nodes.lowest[lake]:
            share, slope = wetted(stage - low)
        area, widening = area + whole * share, widening + whole * slope
    return volume, capacity, area, widening


@kernel
def _exchange(
    nodes: Nodes, beds: Beds, rules: LakeRules, step: LakeStep, head: FloatArray, found: Routed, node: int, stage: float
) -> tuple[float, float]:
    """What the lake loses to the aquifer, and its slope."""
    reaches, slopes = len(nodes.depth_factor), found.slopes
    lake, lost, leaking = node - reaches, 0.0, 0.0
    before, is_off, lowest = step.before[lake], rules.status[lake] == INACTIVE, nodes.lowest[lake]
    theta = rules.theta if step.per_time else 1.0
    has_water, filling = wetted(stage - lowest)
    for bed in range(nodes.first_bed[node], nodes.first_bed[node + 1]):
        below, conductance = head[beds.cells[bed]], 0.0 if is_off else beds.conductance[bed]
        flow, by_stage, by_head = _passed(rules, bed - reaches, beds.base[bed], stage, below)
        by_before = 0.0
        if theta < 1:
            old, old_by_stage, old_by_head = _passed(rules, bed - reaches, beds.base[bed], before, below)
            flow, by_head = theta * flow + (1 - theta) * old, theta * by_head + (1 - theta) * old_by_head
            by_stage, by_before = theta * by_stage, (1 - theta) * old_by_stage
        if flow > 0 and (theta < 1 or beds.base[bed] < lowest):  # Or else an empty lake would still leak.
            by_stage, by_head = by_stage * has_water + flow * filling, by_head * has_water
            flow, by_before = flow * has_water, by_before * has_water
        found.beds.exchange[bed] = slopes.exchange_by_conductance[bed] = conductance * flow
        slopes.exchange[bed], slopes.exchange_by_head[bed] = conductance * by_stage, -conductance * by_head
        slopes.exchange_by_before[bed] = conductance * by_before
        lost, leaking = lost + conductance * flow, leaking + conductance * by_stage
        if is_off or (rules.covers_as_before and step.per_time):
            found.beds.wet[bed], slopes.wet[bed] = 1.0 if is_off or before > beds.top[bed] else 0.0, 0.0
        else:
            found.beds.wet[bed], slopes.wet[bed] = wetted(stage - beds.top[bed])
    return lost, leaking


@kernel
def _passed(rules: LakeRules, entry: int, base: float, stage: float, head: float) -> tuple[float, float, float]:
    """The flow into the aquifer for each unit of conductance, and its slopes by the stage and by the head."""
    fall = max(stage, base) - max(head, base)
    by_stage, by_head = 1.0 if stage >= base else 0.0, -1.0 if head >= base else 0.0
    rule, ceiling = rules.wetted[entry], rules.ceiling[entry]
    if rule == ALWAYS:
        return fall, by_stage, by_head
    weight = 0.5 if rule == BY_THE_MEAN else 0.0 if rule == BY_THE_HEAD or head > stage else 1.0
    level = weight * min(stage, ceiling) + (1 - weight) * min(head, ceiling)
    share, slope = _ramp(level, rules.low[entry], rules.high[entry])
    by_stage = share * by_stage + (fall * slope * weight if stage < ceiling else 0.0)
    by_head = share * by_head + (fall * slope * (1 - weight) if head < ceiling else 0.0)
    is_wet, wetting = wetted(head - rules.dry_at[entry])
    return share * fall * is_wet, by_stage * is_wet, by_head * is_wet + share * fall * wetting


@kernel
def _outflow(
    rules: LakeRules, found: Routed, lake: int, stage: float, water: tuple[float, float]
) -> tuple[float, float]:
    """Through all of the lake's outlets, and its slope. `water` is the step from an empty lake, and its slope."""
    total, spilling = 0.0, 0.0
    for outlet in rules.outlets[rules.first_outlet[lake] : rules.first_outlet[lake + 1]]:
        depth, flow, slope = stage - rules.invert[outlet], 0.0, 0.0
        if depth > 0 and rules.status[lake] != INACTIVE:
            if rules.rating[outlet] >= 0:
                flow, slope = _looked_up(rules.rating_starts, rules.rating_rows, int(rules.rating[outlet]), 1, depth)
            spilled = rules.factor[outlet] * depth ** rules.power[outlet]
            flow, slope = flow + spilled + rules.rate[outlet], slope + rules.power[outlet] * spilled / depth
            if depth < rules.fade[outlet]:
                short = 1 - depth / rules.fade[outlet]
                flow -= rules.rate[outlet] * short**2
                slope += 2 * rules.rate[outlet] * short / rules.fade[outlet]
            flow, slope = flow * water[0], slope * water[0] + flow * water[1]
        found.beds.outlet_flow[outlet], found.slopes.outlet[outlet] = flow, slope
        total, spilling = total + flow, spilling + slope
    return total, spilling


@kernel
def _ramp(level: float, low: float, high: float) -> tuple[float, float]:
    if level >= high:
        return 1.0, 0.0
    return (0.0, 0.0) if level < low else ((level - low) / (high - low), 1 / (high - low))


@kernel
def _looked_up(starts: IntArray, rows: FloatArray, table: int, column: int, level: float) -> tuple[float, float]:
    """A value in one of the `Tables`, and its slope."""
    low, high = starts[table], starts[table + 1] - 1
    if level < rows[low, 0]:
        return rows[low, column], 0.0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if rows[middle, 0] <= level else (low, middle)
    slope = (rows[high, column] - rows[low, column]) / (rows[high, 0] - rows[low, 0])
    return rows[low, column] + slope * (level - rows[low, 0]), slope
