"""The loops of the flow equations. Flows are positive into a cell, and across a face towards the next cell.

The face of cell c lies between it and the next cell along an axis, so arrays for the next cell are shifted views:

        |        c        |      c + stride      |
        |    head[c]    --+-->   next_head[c]    |
                       flow[c]
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import FloatArray, IntArray
from ._network import Drainage
from ._stresses import HeadDependentFlow


class Balance(NamedTuple):
    """Each cell's net inflow, and how fast that falls as its head rises, by boundaries and storage alone.

    `head_coefficient` is MODFLOW's HCOF with the sign turned.
    """

    residual: FloatArray
    head_coefficient: FloatArray


class Saturation(NamedTuple):
    """Each cell's saturated share of its thickness, and the derivative of that by its head."""

    fraction: FloatArray
    slope: FloatArray


class Withdrawal(NamedTuple):
    """A set inflow. Where it is negative, it fades to nothing over the `ramp` above its `floor`."""

    cells: IntArray
    rate: FloatArray
    floor: FloatArray
    ramp: FloatArray


class Storage(NamedTuple):
    """One step's storage. The capacities are SS and SY times the cell's area, and `per_time` is 1 over the step."""

    elastic: FloatArray
    drainable: FloatArray
    before: FloatArray  # the heads as the step begins
    per_time: float


@kernel
def saturate(head: FloatArray, bottom: FloatArray, thickness: FloatArray, saturation: Saturation) -> None:
    """At the bottom itself the slope is that of the wet side."""
    fraction, slope = saturation
    for c in range(len(head)):
        depth, inverse = head[c] - bottom[c], 1.0 / max(thickness[c], 1e-300)
        fraction[c] = min(max(depth, 0.0), thickness[c]) * inverse
        slope[c] = inverse if 0.0 <= depth < thickness[c] else 0.0


@kernel
def darcy_flows(head: FloatArray, next_head: FloatArray, conductance: FloatArray, flow: FloatArray) -> None:
    for c in range(len(next_head)):
        flow[c] = (head[c] - next_head[c]) * conductance[c]


@kernel
def limit_drainage(drainage: Drainage, head: FloatArray, flow: FloatArray, slope: FloatArray) -> None:
    """`slope` becomes how fast a limited flow rises with the head above it, and -1 where the flow is not limited."""
    base, conductance, by_gravity = drainage
    for c in range(len(flow)):
        slope[c] = -1.0
        if flow[c] > by_gravity[c]:
            ponded = conductance[c] * (head[c] - base[c])
            if flow[c] > ponded:
                flow[c] = max(ponded, by_gravity[c])
                slope[c] = conductance[c] if ponded > by_gravity[c] else 0.0


@kernel
def balance_faces(flow: FloatArray, next_flow: FloatArray, next_residual: FloatArray) -> None:
    for c in range(len(next_flow)):
        next_residual[c] += flow[c] - next_flow[c]


@kernel
def weigh_upstream(
    saturated_flow: FloatArray, fraction: FloatArray, next_fraction: FloatArray, flow: FloatArray
) -> None:
    for c in range(len(next_fraction)):
        flow[c] = saturated_flow[c] * (fraction[c] if saturated_flow[c] > 0 else next_fraction[c])


@kernel
def differentiate_faces(
    conductance: FloatArray,
    saturated_flow: FloatArray,
    saturation: Saturation,
    stride: int,
    by_own: FloatArray,
    by_next: FloatArray,
) -> None:
    """How fast each face's flow rises with the cell's own head, and falls with the next cell's."""
    fraction, slope = saturation
    next_fraction, next_slope = fraction[stride:], slope[stride:]
    for c in range(len(next_fraction)):
        flow = saturated_flow[c]
        wetted = fraction[c] if flow > 0 else next_fraction[c] if flow < 0 else max(fraction[c], next_fraction[c])
        by_own[c] = conductance[c] * wetted + max(flow, 0.0) * slope[c]
        by_next[c] = conductance[c] * wetted + max(-flow, 0.0) * next_slope[c]


@kernel
def exchange(stress: HeadDependentFlow, head: FloatArray, flow: FloatArray, balance: Balance) -> None:
    cells, conductance, level, low, high = stress
    residual, head_coefficient = balance
    for e in range(len(cells)):
        c = cells[e]
        flow[e] = conductance[e] * (level[e] - min(max(head[c], low[e]), high[e]))
        residual[c] += flow[e]
        if low[e] <= head[c] <= high[e]:
            head_coefficient[c] += conductance[e]


@kernel
def withdraw(stress: Withdrawal, head: FloatArray, flow: FloatArray, balance: Balance) -> None:
    """The rate fades by a cubic, as in MODFLOW-NWT (Niswonger and others, 2011)."""
    cells, rate, floor, ramp = stress
    residual, head_coefficient = balance
    for e in range(len(cells)):
        c, share = cells[e], 1.0
        if rate[e] < 0 and head[c] < floor[e] + ramp[e]:
            s = max(head[c] - floor[e], 0.0) / ramp[e]
            share = s * s * (3 - 2 * s)
            head_coefficient[c] -= rate[e] * 6 * s * (1 - s) / ramp[e]
        flow[e] = share * rate[e]
        residual[c] += flow[e]


@kernel
def store(
    storage: Storage, bottom: FloatArray, thickness: FloatArray, head: FloatArray, flow: FloatArray, balance: Balance
) -> None:
    """Release from an unconfined cell: `drainable` per metre at the water table, `elastic` per square metre below."""
    elastic, drainable, before, per_time = storage
    residual, head_coefficient = balance
    for c in range(len(head)):
        if bottom[c] == -np.inf:
            capacity = per_time * elastic[c] * thickness[c]
            flow[c] = capacity * (before[c] - head[c])
            residual[c] += flow[c]
            head_coefficient[c] += capacity
            continue
        depth, old_depth, full = max(head[c] - bottom[c], 0.0), max(before[c] - bottom[c], 0.0), thickness[c]
        wet, old_wet = min(depth, full), min(old_depth, full)
        squeezed = 0.5 * (old_wet + wet) * (old_wet - wet) + full * ((old_depth - old_wet) - (depth - wet))
        flow[c] = per_time * (drainable[c] * (old_wet - wet) + elastic[c] * squeezed)
        residual[c] += flow[c]
        at_water_table = drainable[c] if bottom[c] <= head[c] and depth <= full else 0.0
        head_coefficient[c] += per_time * (elastic[c] * wet + at_water_table)


@kernel
def store_confined(
    head: FloatArray, before: FloatArray, capacity: FloatArray, flow: FloatArray, balance: Balance
) -> None:
    residual, head_coefficient = balance
    for c in range(len(head)):
        flow[c] = capacity[c] * (before[c] - head[c])
        residual[c] += flow[c]
        head_coefficient[c] += capacity[c]
