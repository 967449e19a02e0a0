"""The loops of the flow equations. Flows are positive into a cell, and across a face towards the next cell."""

from __future__ import annotations

from .._compile import kernel
from ..arrays import Array


@kernel
def saturate(head: Array, bottom: Array, thickness: Array, fraction: Array, slope: Array) -> None:
    """The saturated fraction and its derivative, which at the bottom itself is that of the wet side."""
    for c in range(len(head)):
        depth, inverse = head[c] - bottom[c], 1.0 / max(thickness[c], 1e-300)
        fraction[c] = min(max(depth, 0.0), thickness[c]) * inverse
        slope[c] = inverse if 0.0 <= depth < thickness[c] else 0.0


@kernel
def drive_faces(head: Array, next_head: Array, conductance: Array, flow: Array) -> None:
    for c in range(len(next_head)):
        flow[c] = (head[c] - next_head[c]) * conductance[c]


@kernel
def balance_faces(flow: Array, next_flow: Array, next_residual: Array) -> None:
    for c in range(len(next_flow)):
        next_residual[c] += flow[c] - next_flow[c]


@kernel
def weigh_upstream(saturated_flow: Array, fraction: Array, next_fraction: Array, flow: Array) -> None:
    for c in range(len(next_fraction)):
        flow[c] = saturated_flow[c] * (fraction[c] if saturated_flow[c] > 0 else next_fraction[c])


@kernel
def differentiate_faces(
    conductance: Array, saturated_flow: Array, fraction: Array, next_fraction: Array, slope: Array, next_slope: Array,
    by_own: Array, by_next: Array,
) -> None:  # fmt: skip
    """How fast each face's flow rises with the cell's own head, and falls with the next cell's."""
    for c in range(len(next_fraction)):
        flow = saturated_flow[c]
        wetted = fraction[c] if flow > 0 else next_fraction[c] if flow < 0 else max(fraction[c], next_fraction[c])
        by_own[c] = conductance[c] * wetted + max(flow, 0.0) * slope[c]
        by_next[c] = conductance[c] * wetted + max(-flow, 0.0) * next_slope[c]


@kernel
def exchange(
    cells: Array, conductance: Array, level: Array, low: Array, high: Array,
    head: Array, flow: Array, residual: Array, leak: Array,
) -> None:  # fmt: skip
    for e in range(len(cells)):
        c = cells[e]
        flow[e] = conductance[e] * (level[e] - min(max(head[c], low[e]), high[e]))
        residual[c] += flow[e]
        if low[e] <= head[c] <= high[e]:
            leak[c] += conductance[e]


@kernel
def withdraw(
    cells: Array, rate: Array, floor: Array, ramp: Array, head: Array, flow: Array, residual: Array, leak: Array
) -> None:
    """A set rate. One that takes water out fades to nothing over the `ramp` above its `floor`."""
    for e in range(len(cells)):
        c, share = cells[e], 1.0
        if rate[e] < 0 and head[c] < floor[e] + ramp[e]:
            s = max(head[c] - floor[e], 0.0) / ramp[e]
            share = s * s * (3 - 2 * s)
            leak[c] -= rate[e] * 6 * s * (1 - s) / ramp[e]
        flow[e] = share * rate[e]
        residual[c] += flow[e]


@kernel
def store(
    head: Array, before: Array, bottom: Array, thickness: Array, elastic: Array, drainable: Array, per_time: float,
    flow: Array, residual: Array, leak: Array,
) -> None:  # fmt: skip
    """Release from an unconfined cell: `drainable` per metre at the water table, `elastic` per square metre below."""
    for c in range(len(head)):
        depth, old_depth, full = max(head[c] - bottom[c], 0.0), max(before[c] - bottom[c], 0.0), thickness[c]
        wet, old_wet = min(depth, full), min(old_depth, full)
        squeezed = 0.5 * (old_wet + wet) * (old_wet - wet) + full * ((old_depth - old_wet) - (depth - wet))
        flow[c] = per_time * (drainable[c] * (old_wet - wet) + elastic[c] * squeezed)
        residual[c] += flow[c]
        leak[c] += per_time * (elastic[c] * wet + (drainable[c] if bottom[c] <= head[c] and depth <= full else 0.0))


@kernel
def store_confined(head: Array, before: Array, capacity: Array, flow: Array, residual: Array, leak: Array) -> None:
    for c in range(len(head)):
        flow[c] = capacity[c] * (before[c] - head[c])
        residual[c] += flow[c]
        leak[c] += capacity[c]
