"""The depth of a reach, and what it loses to the aquifer, for a given head and for what enters it.

The depth is that of the flow at the middle, which is the mean of what enters and what leaves.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .._compile import kernel
from ..arrays import FloatArray
from ..model.surface_water import CLOSED, CROSS_SECTION, GIVEN_DEPTH, GIVEN_WHILE_FED, RECTANGLE
from ._routing import Channels

_FED = 1e-6  # of what a bed passes under its given depth: with less water, the depth falls to nothing
_DRY = 1e-10  # metres


class Bed(NamedTuple):
    conductance: float
    top: float
    base: float
    head: float  # or the base, if that is higher


class Passed(NamedTuple):
    """A flow, and its derivatives by what enters the reach, by the head and by the conductance's logarithm."""

    flow: float
    by_entering: float
    by_head: float
    by_conductance: float


class Wetted(NamedTuple):
    """At one depth, each with its derivative by that. The perimeter and the width are shares of the reach's width."""

    flow: float
    flow_slope: float
    perimeter: float
    perimeter_slope: float
    width: float
    width_slope: float


@kernel
def rectangular_reach(entering: float, bed: Bed, depth_factor: float) -> tuple[float, Passed, Passed]:
    """The depth, the loss and the outflow."""
    conductance, top, base, head = bed
    if conductance == 0.0:
        return depth_factor * entering**0.6, Passed(0.0, 0.0, 0.0, 0.0), Passed(entering, 1.0, 0.0, 0.0)
    least = depth_factor * (0.5 * entering) ** 0.6
    if conductance * (max(top + least, base) - head) >= entering:
        return least, Passed(entering, 1.0, 0.0, 0.0), Passed(0.0, 0.0, 0.0, 0.0)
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
    by_entering, by_head = 2 * response / stiffness, conductance * growth / stiffness
    by_conductance = loss * growth / stiffness
    return (
        depth,
        Passed(loss, by_entering, -by_head, by_conductance),
        Passed(entering - loss, 1.0 - by_entering, by_head, -by_conductance),
    )


@kernel
def imported_reach(entering: float, bed: Bed, channels: Channels, reach: int) -> tuple[float, Passed, Passed]:
    """The depth, the loss and the outflow, by any of the rules of `Hydraulics`."""
    rule, lateral = channels.rule[reach], channels.lateral[reach]
    if rule == CLOSED:
        return 0.0, Passed(0.0, 0.0, 0.0, 0.0), Passed(0.0, 0.0, 0.0, 0.0)
    if rule in (GIVEN_DEPTH, GIVEN_WHILE_FED):
        return _given_depth(entering, bed, channels, reach)
    if rule == RECTANGLE and lateral == 0.0:
        return rectangular_reach(entering, bed, channels.conveyance[reach] ** -0.6)
    if entering == 0.0 and lateral <= 0.0 and (bed.head <= max(bed.top, bed.base) or bed.conductance == 0.0):
        kept = 1.0 if lateral == 0.0 else 0.0
        lost = kept if bed.conductance > 0.0 else 0.0
        return 0.0, Passed(0.0, lost, 0.0, 0.0), Passed(0.0, kept - lost, 0.0, 0.0)
    # Newton's method, kept within a bracket. It comes from above, as a dry channel with no perimeter is a root too.
    depth, low, high = 1.0, 0.0, math.inf
    for _ in range(200):
        excess, stiffness, loss, outflow = _at_depth(entering, bed, channels, reach, depth)
        low, high = (low, depth) if excess > 0.0 else (depth, high)
        new = depth - excess / stiffness if stiffness > 0.0 else -1.0
        if abs(new - depth) <= 1e-13 * depth or high - low <= 1e-15 * depth or high < _DRY:
            break
        if not max(low, 0.1 * depth) < new < min(high, 10 * depth):
            new = 10 * depth if high == math.inf else 0.1 * depth if low == 0.0 else 0.5 * (low + high)
        depth = new
    return depth if high >= _DRY else 0.0, loss, outflow


@kernel
def _given_depth(entering: float, bed: Bed, channels: Channels, reach: int) -> tuple[float, Passed, Passed]:
    conductance, top, base, head = bed
    source = entering + channels.lateral[reach]
    source, kept = max(source, 0.0), 1.0 if source >= 0.0 else 0.0
    depth, deepening = channels.depth[reach], 0.0
    if channels.rule[reach] == GIVEN_WHILE_FED and source < _FED * conductance * depth:
        depth, deepening = source / (_FED * conductance), kept / _FED
    loss = conductance * (max(top + depth, base) - head)
    if loss > source or loss == source == 0.0 < conductance:
        return depth, Passed(source, kept, 0.0, 0.0), Passed(0.0, 0.0, 0.0, 0.0)
    return (
        depth,
        Passed(loss, deepening, -conductance, loss),
        Passed(source - loss, kept - deepening, conductance, -loss),
    )


@kernel
def _at_depth(
    entering: float, bed: Bed, channels: Channels, reach: int, depth: float
) -> tuple[float, float, Passed, Passed]:
    """How much more this depth carries than flows at the middle, and how fast that grows. Then the loss and the
    outflow, whose derivatives hold once the excess is none."""
    wet, on_surface = wetted(channels, reach, depth), channels.on_surface[reach]
    source = entering + channels.lateral[reach] + on_surface * wet.width
    source, kept = max(source, 0.0), 1.0 if source >= 0.0 else 0.0
    widening, conductance = kept * on_surface * wet.width_slope, bed.conductance * wet.perimeter
    drop = max(bed.top + depth, bed.base) - bed.head
    loss = conductance * drop
    if loss >= source:
        stiffness = wet.flow_slope
        lost = Passed(source, kept + (0.5 * widening / stiffness if stiffness > 0.0 else 0.0), 0.0, 0.0)
        return wet.flow - 0.5 * entering, stiffness, lost, Passed(0.0, 0.0, 0.0, 0.0)
    leaking = bed.conductance * wet.perimeter_slope * drop + (conductance if bed.top + depth > bed.base else 0.0)
    passing = widening - leaking
    stiffness = wet.flow_slope - 0.5 * passing
    rise = 0.5 / stiffness if stiffness > 0.0 else 0.0
    by_entering, by_head, by_conductance = (1.0 + kept) * rise, conductance * rise, -loss * rise
    return (
        wet.flow - 0.5 * (entering + source - loss),
        stiffness,
        Passed(loss, leaking * by_entering, leaking * by_head - conductance, leaking * by_conductance + loss),
        Passed(
            source - loss,
            kept + passing * by_entering,
            conductance + passing * by_head,
            passing * by_conductance - loss,
        ),
    )


@kernel
def wetted(channels: Channels, reach: int, depth: float) -> Wetted:
    """Of a reach whose depth follows from its flow, and is above zero."""
    conveyance, rule = channels.conveyance[reach], channels.rule[reach]
    if rule == RECTANGLE:
        flow = conveyance * depth ** (5 / 3)
        return Wetted(flow, 5 / 3 * flow / depth, 1.0, 0.0, 1.0, 0.0)
    profile = int(channels.profile[reach])
    rows = channels.profile_rows[channels.first_row[profile] : channels.first_row[profile + 1]]
    if rule == CROSS_SECTION:
        return _cross_section(rows, conveyance, channels.width[reach], depth)
    return _rating(rows, channels.width[reach], depth)


@kernel
def _cross_section(pieces: FloatArray, conveyance: float, usual_width: float, depth: float) -> Wetted:
    """Manning's equation for each part of the section, which is some of its straight pieces."""
    flow, flow_slope, perimeter, perimeter_slope, width, width_slope = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    area, surface, wall, wall_slope = 0.0, 0.0, 0.0, 0.0
    for piece in range(len(pieces)):
        across, low, high, roughness = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2], pieces[piece, 3]
        if depth > low:
            share, growth = (1.0, 0.0) if depth >= high else ((depth - low) / (high - low), 1 / (high - low))
            length = math.hypot(across, high - low)
            area += share * across * (depth - 0.5 * (low + min(depth, high)))
            surface, width_slope = surface + share * across, width_slope + growth * across
            wall, wall_slope = wall + share * length, wall_slope + growth * length
        if roughness > 0.0:
            if area > 0.0:
                own = conveyance / roughness * area * (area / wall) ** (2 / 3)
                flow, flow_slope = flow + own, flow_slope + own * (5 * surface / area - 2 * wall_slope / wall) / 3
            perimeter, perimeter_slope, width = perimeter + wall, perimeter_slope + wall_slope, width + surface
            area, surface, wall, wall_slope = 0.0, 0.0, 0.0, 0.0
    scale = 1 / usual_width
    return Wetted(flow, flow_slope, perimeter * scale, perimeter_slope * scale, width * scale, width_slope * scale)


@kernel
def _rating(points: FloatArray, usual_width: float, depth: float) -> Wetted:
    """Straight between the logarithms, and on beyond the first and the last."""
    level, at = math.log(depth), 1
    while at < len(points) - 1 and points[at, 0] < level:
        at += 1
    span, beyond = points[at, 0] - points[at - 1, 0], level - points[at, 0]
    flow_power, width_power = (points[at, 1] - points[at - 1, 1]) / span, (points[at, 2] - points[at - 1, 2]) / span
    flow = math.exp(points[at, 1] + flow_power * beyond)
    width = math.exp(points[at, 2] + width_power * beyond) / usual_width
    widening = width_power * width / depth
    return Wetted(flow, flow_power * flow / depth, width, widening, width, widening)
