"""The flow in streams and the stage of lakes for given heads, found node by node down the network.

A reach is that of MODFLOW 6's SFR with a wide rectangular channel, and a lake that of its LAK with vertical
connections (Langevin and others, 2017). Each part of a bed passes

    conductance * (max(stage, base) - max(head, base))

into the aquifer, and a reach never more than enters it. Every node has one unknown, which is solved for here: what
enters a reach, or a lake's stage. The derivatives by that unknown and by the heads go into Newton's matrix.
"""

from __future__ import annotations

import math

from .._compile import kernel
from ..arrays import FloatArray
from ._lake_stage import find_stage
from ._routing import Beds, LakeStep, Nodes, Routed, Supply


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
            find_stage(nodes, beds, supply, step, head, found, node)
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
