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
from ..model.surface_water import CLOSED, EXCESS, FRACTION, MOVED, THRESHOLD
from ._lake_stage import find_stage
from ._reach import Bed, imported_reach, rectangular_reach
from ._routing import Beds, Channels, LakeStep, Nodes, Routed, Supply


@kernel
def route(nodes: Nodes, beds: Beds, supply: Supply, step: LakeStep, head: FloatArray, found: Routed) -> None:
    """`found` holds the last stages, which the search starts from."""
    _route(nodes, beds, supply, supply.channels, step, head, found)


@kernel
def _route(
    nodes: Nodes, beds: Beds, supply: Supply, channels: Channels | None, step: LakeStep, head: FloatArray, found: Routed
) -> None:
    """Where `channels` is an argument and None, numba compiles nothing for imported reaches."""
    flows, slopes = found.nodes, found.slopes
    reaches = len(nodes.depth_factor)
    flows.received[:] = 0.0
    for node in nodes.order:
        if node < reaches:
            asked, received, below = supply.inflow[node], flows.received[node], head[beds.cells[node]]
            entering, base = max(received + asked, 0.0), beds.base[node]
            if channels is None:
                bed = Bed(beds.conductance[node], beds.top[node], base, max(below, base))
                depth, loss, outflow = rectangular_reach(entering, bed, nodes.depth_factor[node])
                flows.supplied[node] = max(asked, -received)
            else:
                base, top = base + channels.base_rise[node], beds.top[node] + channels.rise[node]
                bed = Bed(beds.conductance[node] * channels.conductance[node], top, base, max(below, base))
                depth, loss, outflow = imported_reach(entering, bed, channels, node)
                is_plain = channels.lateral[node] == channels.on_surface[node] == 0.0 and channels.rule[node] != CLOSED
                flows.supplied[node] = max(asked, -received) if is_plain else outflow.flow + loss.flow - received
            flows.stage[node], flows.outflow[node], found.beds.exchange[node] = bed.top + depth, outflow.flow, loss.flow
            slopes.exchange[node], slopes.outflow[node] = loss.by_entering, outflow.by_entering
            slopes.exchange_by_head[node] = -loss.by_head if below >= base else 0.0
            slopes.outflow_by_head[node] = outflow.by_head if below >= base else 0.0
            slopes.exchange_by_conductance[node] = loss.by_conductance
            slopes.outflow_by_conductance[node] = outflow.by_conductance
            slopes.loss[node], slopes.by_received[node] = 1.0, 1.0 if received + asked >= 0 else 0.0
        else:
            find_stage(nodes, beds, supply, supply.lakes, step, head, found, node)
        _share_out(nodes, supply, found, node)


@kernel
def _share_out(nodes: Nodes, supply: Supply, found: Routed, node: int) -> None:
    """Passes a node's outflow to those below, outlet by outlet."""
    first, end = nodes.first_link[node], nodes.first_link[node + 1]
    while first < end:
        outlet, stop = nodes.link_outlet[first], first + 1
        while stop < end and nodes.link_outlet[stop] == outlet:
            stop += 1
        rest, moves = found.nodes.outflow[node], 1.0
        if outlet >= 0:
            whole = found.slopes.outflow[node]
            rest, moves = found.beds.outlet_flow[outlet], found.slopes.outlet[outlet] / whole if whole else 0.0
        _divide(nodes, supply.link_rate, found, (first, stop), rest, moves)
        first = stop


@kernel
def _divide(nodes: Nodes, rates: FloatArray, found: Routed, links: tuple[int, int], rest: float, moves: float) -> None:
    """`moves` is how fast the `rest` grows with the node's outflow: 0 once a diversion has taken all that there is."""
    flow, slope = found.beds.link_flow, found.slopes.link_by_outflow
    offered, offered_moves = rest, moves
    for link in range(links[0], links[1]):
        rate, rule = rates[link], nodes.link_rule[link] % MOVED
        if math.isnan(rate):
            continue
        taken, grows = rate, 0.0
        if rule == FRACTION:
            taken, grows = rate * offered, rate * offered_moves
        elif rule == EXCESS:
            taken, grows = rest - rate, moves
        if taken < 0.0 or (rule == THRESHOLD and taken > rest):
            taken, grows = 0.0, 0.0
        elif taken > rest:
            taken, grows = rest, moves
        flow[link], slope[link] = taken, grows
        rest, moves = rest - taken, moves - grows
        if nodes.link_rule[link] < MOVED:
            offered, offered_moves = rest, moves
    for link in range(links[0], links[1]):
        if math.isnan(rates[link]):
            flow[link], slope[link] = nodes.link_share[link] * rest, nodes.link_share[link] * moves
        found.nodes.received[nodes.link_target[link]] += flow[link]
