"""The flow in streams and the stage of lakes for given heads, found node by node down the network.

A reach is that of MODFLOW 6's SFR with a wide rectangular channel, and a lake that of its LAK with vertical
connections (Langevin and others, 2017). Each part of a bed passes

    conductance * (max(stage, base) - max(head, base))

into the aquifer, and a reach never more than enters it. Every node has one unknown, which is solved for here: what
enters a reach, or a lake's stage. The derivatives by that unknown and by the heads go into Newton's matrix.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import FloatArray, IntArray
from ..model.surface_water import WETTING_DEPTH

_HIGHEST_RISE = 1e4  # metres: a lake that is deeper, and still loses no more as it rises, has no level


class Nodes(NamedTuple):
    """The reaches, then the lakes. Node `n` has the beds from `first_bed[n]` and the links from `first_link[n]`."""

    order: IntArray  # downstream
    first_bed: IntArray
    first_link: IntArray
    link_target: IntArray
    link_share: FloatArray
    depth_factor: FloatArray  # for each reach: its depth over its flow to the power of 0.6
    lowest: FloatArray  # for each lake: the deepest point of its bed
    crest: FloatArray
    weir: FloatArray  # the outflow over the depth on the crest to the power of 1.5


class Beds(NamedTuple):
    """A reach's, or the part of a lake's in one cell."""

    cells: IntArray
    conductance: FloatArray
    top: FloatArray
    base: FloatArray
    area: FloatArray


class Supply(NamedTuple):
    """What is given for one step."""

    inflow: FloatArray  # for each node
    link_rate: FloatArray  # NaN where the link takes a share
    precipitation: FloatArray  # for each lake, in m/d
    evaporation: FloatArray


class LakeStep(NamedTuple):
    """A lake's stage is `held`, or if that is NaN found so that its net gain is `per_time` times its gain in volume."""

    held: FloatArray
    volume: FloatArray  # as the step begins
    earlier_gain: FloatArray  # in a Crank-Nicolson step, the net gain as it begins
    per_time: float


class NodeFlows(NamedTuple):
    """Flows are in m³/d. `outflow` is a reach's at its end, and a lake's over its weir."""

    received: FloatArray  # from the nodes above
    supplied: FloatArray  # of the node's own inflow, which is less than was asked where a withdrawal runs dry
    outflow: FloatArray
    stage: FloatArray
    area: FloatArray  # that is wet, of a lake
    volume: FloatArray
    gain: FloatArray  # a lake's net inflow
    unbalanced: FloatArray  # what is left of a lake's balance if no stage meets it


class BedFlows(NamedTuple):
    exchange: FloatArray  # into the aquifer
    wet: FloatArray  # the share of a lake's bed that is under water
    link_flow: FloatArray


class Slopes(NamedTuple):
    """Derivatives by a node's unknown, except where the name says otherwise."""

    exchange: FloatArray  # for each bed
    exchange_by_head: FloatArray  # with the sign turned
    exchange_by_conductance: FloatArray  # by its logarithm
    wet: FloatArray
    outflow: FloatArray  # for each node
    loss: FloatArray  # a lake's net loss, storage included; 1 for a reach
    by_received: FloatArray  # 1, or 0 where the unknown does not depend on what the node receives
    link_by_outflow: FloatArray


class Routed(NamedTuple):
    nodes: NodeFlows
    beds: BedFlows
    slopes: Slopes


@kernel
def route(nodes: Nodes, beds: Beds, supply: Supply, step: LakeStep, head: FloatArray, found: Routed) -> None:
    """`found` holds the last stages, which the search starts from."""
    flows, slopes = found.nodes, found.slopes
    reaches = len(nodes.depth_factor)
    flows.received[:] = 0.0
    for node in nodes.order:
        if node < reaches:
            asked, received = supply.inflow[node], flows.received[node]
            entering, base = max(received + asked, 0.0), beds.base[node]
            below = head[beds.cells[node]]
            loss, depth, by_entering, by_head, by_conductance = _reach(
                entering, beds.conductance[node], beds.top[node], base, nodes.depth_factor[node], max(below, base)
            )
            flows.supplied[node], flows.outflow[node] = max(asked, -received), max(entering - loss, 0.0)
            flows.stage[node], found.beds.exchange[node] = beds.top[node] + depth, loss
            slopes.exchange[node], slopes.outflow[node] = by_entering, 1.0 - by_entering
            slopes.exchange_by_head[node] = by_head if below >= base else 0.0
            slopes.exchange_by_conductance[node] = by_conductance
            slopes.loss[node], slopes.by_received[node] = 1.0, 1.0 if received + asked >= 0 else 0.0
        else:
            _find_stage(nodes, beds, supply, step, head, found, node)
        _share_out(nodes, supply, found, node)


@kernel
def _share_out(nodes: Nodes, supply: Supply, found: Routed, node: int) -> None:
    """Passes a node's outflow to those below. `moves` is 0 once a diversion has taken all that there is."""
    flow, slope, rates = found.beds.link_flow, found.slopes.link_by_outflow, supply.link_rate
    first, stop = nodes.first_link[node], nodes.first_link[node + 1]
    rest, moves = found.nodes.outflow[node], 1.0
    for link in range(first, stop):
        if rates[link] > rest:
            flow[link], slope[link] = rest, moves
            rest, moves = 0.0, 0.0
        elif not math.isnan(rates[link]):
            flow[link], slope[link] = max(rates[link], 0.0), 0.0
            rest -= flow[link]
    for link in range(first, stop):
        if math.isnan(rates[link]):
            flow[link], slope[link] = nodes.link_share[link] * rest, nodes.link_share[link] * moves
        found.nodes.received[nodes.link_target[link]] += flow[link]


@kernel
def _reach(
    entering: float, conductance: float, top: float, base: float, depth_factor: float, head: float
) -> tuple[float, float, float, float, float]:
    """The loss and the depth. Then how fast the loss grows with what enters, falls with the head, and grows with the
    conductance's logarithm. The depth is that of the flow at the middle: what enters, less half the loss."""
    if conductance == 0.0:
        return 0.0, depth_factor * entering**0.6, 0.0, 0.0, 0.0
    least = depth_factor * (0.5 * entering) ** 0.6
    if conductance * (max(top + least, base) - head) >= entering:
        return entering, least, 1.0, 0.0, 0.0
    # Newton's method on the depth, which from above cannot overshoot.
    depth = depth_factor * (entering + 0.5 * conductance * max(head - max(top + least, base), 0.0)) ** 0.6
    growth, response = 0.0, conductance
    for _ in range(60):
        middle = (depth / depth_factor) ** (5 / 3)
        growth, response = 10 / 3 * middle / depth, conductance if top + depth > base else 0.0
        change = (2 * (entering - middle) - conductance * (max(top + depth, base) - head)) / (growth + response)
        depth = max(depth + change, 0.1 * depth)
        if abs(change) <= 1e-8 * depth:
            break
    loss, stiffness = min(conductance * (max(top + depth, base) - head), entering), growth + response
    return loss, depth, 2 * response / stiffness, conductance * growth / stiffness, loss * growth / stiffness


@kernel
def _find_stage(
    nodes: Nodes, beds: Beds, supply: Supply, step: LakeStep, head: FloatArray, found: Routed, node: int
) -> None:
    """Newton's method, kept within a bracket."""
    lake = node - len(nodes.depth_factor)
    lowest, flows = nodes.lowest[lake], found.nodes
    flows.unbalanced[node], found.slopes.by_received[node] = 0.0, 1.0
    if not math.isnan(step.held[lake]):
        _lake_balance(nodes, beds, supply, step, head, found, node, max(step.held[lake], lowest))
        found.slopes.by_received[node] = 0.0
        return
    # Where rain alone could fill a lake, the dry bed is a steady state too, but not one that lasts.
    stage = flows.stage[node] if flows.stage[node] > lowest else lowest + (0.0 if step.per_time else 1.0)
    low, high, tried_dry = lowest, np.inf, False
    for _ in range(200):
        excess = _lake_balance(nodes, beds, supply, step, head, found, node, stage)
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
def _wetted(depth: float) -> tuple[float, float]:
    """A smooth step from dry to wet, and its slope."""
    x = min(max(depth / WETTING_DEPTH, 0.0), 1.0)
    return x * x * (3 - 2 * x), 6 * x * (1 - x) / WETTING_DEPTH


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
        wet[bed], slopes.wet[bed] = _wetted(stage - top[bed])
        lost, leaking = lost + exchange[bed], leaking + slopes.exchange[bed]
        wet_area, wetting = wet_area + area[bed] * wet[bed], wetting + area[bed] * slopes.wet[bed]
        if stage >= top[bed]:
            volume, covered = volume + area[bed] * (stage - top[bed]), covered + area[bed]
    asked, rain = supply.inflow[node], supply.precipitation[lake] - supply.evaporation[lake]
    has_water, filling = _wetted(stage - nodes.lowest[lake]) if asked < 0 else (1.0, 0.0)
    overflow = max(stage - nodes.crest[lake], 0.0)
    flows.supplied[node], flows.outflow[node] = asked * has_water, nodes.weir[lake] * overflow**1.5
    flows.stage[node], flows.area[node], flows.volume[node] = stage, wet_area, volume
    flows.gain[node] = flows.received[node] + flows.supplied[node] + rain * wet_area - lost - flows.outflow[node]
    slopes.outflow[node] = 1.5 * nodes.weir[lake] * math.sqrt(overflow)
    slopes.loss[node] = leaking + slopes.outflow[node] + step.per_time * covered - rain * wetting - asked * filling
    return float(flows.gain[node] + step.earlier_gain[lake] - step.per_time * (volume - step.volume[lake]))
