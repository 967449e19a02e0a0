"""Solute in streams and lakes, mixed node by node down the network, as in MODFLOW 6's SFT and LKT.

A reach stores nothing, and passes on the mixture of what enters it. A lake is one mixed store, whose mass follows

    d mass / dt = entering - (leaving water / volume + decay) * mass

That is integrated exactly over a step, in which what enters is constant and the volume changes evenly. So a lake sets
no limit on the step as it dries, and what evaporation leaves on its bed waits there until it fills.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .._compile import kernel
from ..arrays import BoolArray, FloatArray, IntArray


class Exchange(NamedTuple):
    """The beds that pass water one way. Their `flow` is positive."""

    beds: IntArray
    nodes: IntArray
    cells: IntArray
    flow: FloatArray


class Mixing(NamedTuple):
    """The water of the reaches, then the lakes, during one flow. Node `n` has the links from `first_link[n]`."""

    order: IntArray
    first_link: IntArray
    link_target: IntArray
    link_flow: FloatArray  # less what is withdrawn at the target's start
    passing: FloatArray  # for each node: all the water that leaves with its solute
    gaining: Exchange
    losing: Exchange
    start: float
    volume: FloatArray  # for each lake, at the `start`
    filling: FloatArray
    least_volume: FloatArray
    decay: FloatArray


class Dissolved(NamedTuple):
    """By node, and the last two by lake. `entering` and `conc` are means over the last step."""

    given: FloatArray  # the mass that a node's own inflow brings in a day
    entering: FloatArray
    conc: FloatArray
    conc_days: FloatArray
    mass: FloatArray
    decayed: FloatArray


class Springs(NamedTuple):
    """The gaining beds in the explicit scheme, which mixes the streams as a step begins.

    An implicit cell gives up its solute at the concentration that it ends the step with. The difference is `owed`,
    and is passed on in the next step.
    """

    exchange: Exchange
    implicit: BoolArray
    step: FloatArray  # of each one's cell
    seen: FloatArray  # that cell's concentration when it was last read
    conc: FloatArray  # of the water that each gives
    owed: FloatArray  # a mass for every bed of the model


@kernel
def read_springs(springs: Springs, c: FloatArray, days: float, bounds: tuple[float, float]) -> None:
    """Finds their `conc` for the next `days`."""
    (beds, _, cells, flow), implicit, step, seen, conc, owed = springs
    for at in range(len(beds)):
        bed, now, water = beds[at], c[cells[at]], flow[at] * step[at]
        if implicit[at]:
            owed[bed] += water * (now - seen[at])
        seen[at] = conc[at] = now
        if owed[bed] != 0.0:
            conc[at] = min(max(now + owed[bed] / water, min(bounds[0], now)), max(bounds[1], now))
            owed[bed] -= days * flow[at] * (conc[at] - now)


@kernel
def lake_volume(mixing: Mixing, lake: int, time: float) -> float:
    return float(max(mixing.volume[lake] + (time - mixing.start) * mixing.filling[lake], mixing.least_volume[lake]))


@kernel
def lake_response(mixing: Mixing, lake: int, time: float, days: float) -> tuple[float, float, float, float]:
    """A step's mean concentration for each unit of mass at its start, and of mass that enters in a day. Then the mass
    at its end, for each of the two."""
    before, after = lake_volume(mixing, lake, time), lake_volume(mixing, lake, time + days)
    growth, mean = (after - before) / before, 0.5 * (before + after)
    leaving = mixing.passing[len(mixing.passing) - len(mixing.volume) + lake] + mixing.decay[lake] * mean
    days_per_volume = days / before
    if growth != 0.0:
        days_per_volume *= (math.log1p(growth) if growth > -0.5 else math.log(after / before)) / growth
    flushings = leaving * days_per_volume
    if flushings < 1e-7:
        lost = leaving * days / mean
        return 1 / mean, 0.5 * days / mean, 1 - lost, days * (1 - 0.5 * lost)
    renewals = flushings + (after - before) / days * days_per_volume
    gathered = min(after * days_per_volume * (-math.expm1(-renewals) / renewals if renewals != 0.0 else 1.0), days)
    water = leaving * days
    return -math.expm1(-flushings) / water, (days - gathered) / water, math.exp(-flushings), gathered


@kernel
def mix(mixing: Mixing, dissolved: Dissolved, c: FloatArray, time: float, days: float) -> None:
    """Finds `entering` and `conc` for a step, from the cells' `c`. With no `days` they are those at `time`."""
    entering, conc, reaches = dissolved.entering, dissolved.conc, len(mixing.passing) - len(mixing.volume)
    _, nodes, cells, flow = mixing.gaining
    for node in range(len(entering)):
        entering[node] = dissolved.given[node]
    for bed in range(len(nodes)):
        entering[nodes[bed]] += flow[bed] * c[cells[bed]]
    for node in mixing.order:
        if node < reaches:
            conc[node] = entering[node] / mixing.passing[node] if mixing.passing[node] > 0.0 else 0.0
        else:
            by_mass, by_entering, _, _ = lake_response(mixing, node - reaches, time, days)
            conc[node] = by_mass * dissolved.mass[node - reaches] + by_entering * entering[node]
        for link in range(mixing.first_link[node], mixing.first_link[node + 1]):
            entering[mixing.link_target[link]] += mixing.link_flow[link] * conc[node]


@kernel
def take_step(mixing: Mixing, dissolved: Dissolved, time: float, days: float) -> None:
    """The step that was last mixed."""
    reaches = len(mixing.passing) - len(mixing.volume)
    for node in range(len(dissolved.conc)):
        dissolved.conc_days[node] += days * dissolved.conc[node]
    for lake in range(len(mixing.volume)):
        _, _, kept, gathered = lake_response(mixing, lake, time, days)
        volume = 0.5 * (lake_volume(mixing, lake, time) + lake_volume(mixing, lake, time + days))
        dissolved.decayed[lake] += days * mixing.decay[lake] * volume * dissolved.conc[reaches + lake]
        dissolved.mass[lake] = kept * dissolved.mass[lake] + gathered * dissolved.entering[reaches + lake]


@kernel
def leak(mixing: Mixing, dissolved: Dissolved, days: float, gained: FloatArray) -> None:
    """Adds what the cells gain from the beds in `days`."""
    _, nodes, cells, flow = mixing.losing
    for bed in range(len(nodes)):
        gained[cells[bed]] += days * flow[bed] * dissolved.conc[nodes[bed]]
