"""What the routing of streams and lakes reads, and what it finds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray


class Nodes(NamedTuple):
    """The reaches, then the lakes. Node `n` has the beds from `first_bed[n]` and the links from `first_link[n]`."""

    order: IntArray  # downstream
    first_bed: IntArray
    first_link: IntArray
    link_target: IntArray
    link_share: FloatArray
    link_rule: IntArray
    link_outlet: IntArray  # the links of one come together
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


class Channels(NamedTuple):
    """The reaches' `Hydraulics` in one step."""

    rule: FloatArray
    profile: FloatArray
    conveyance: FloatArray
    depth: FloatArray
    width: FloatArray
    lateral: FloatArray
    on_surface: FloatArray
    conductance: FloatArray
    rise: FloatArray
    base_rise: FloatArray
    first_row: IntArray
    profile_rows: FloatArray


class LakeRules(NamedTuple):
    """The `LakeDetails` in one step. Those of connections are for the lakes' beds, which follow the reaches'."""

    wetted: IntArray
    table: IntArray
    table_starts: IntArray
    outlets: IntArray  # lake by lake
    first_outlet: IntArray  # among those
    rating_starts: IntArray
    low: FloatArray
    high: FloatArray
    ceiling: FloatArray
    dry_at: FloatArray
    start: FloatArray
    table_rows: FloatArray
    power: FloatArray
    fade: FloatArray
    rating_rows: FloatArray
    floor: BoolArray
    theta: float
    covers_as_before: bool
    status: FloatArray
    held: FloatArray
    invert: FloatArray
    factor: FloatArray
    rate: FloatArray
    rating: FloatArray


class Supply(NamedTuple):
    """What is given for one step."""

    inflow: FloatArray  # for each node
    link_rate: FloatArray  # NaN where the link takes a share
    precipitation: FloatArray  # for each lake, in m/d
    evaporation: FloatArray
    channels: Channels | None = None
    lakes: LakeRules | None = None
    return_rate: FloatArray = np.zeros(0)  # for each link of the `Returns`


class LakeStep(NamedTuple):
    """A lake's stage is `held`, or if that is NaN found so that its net gain is `per_time` times its gain in volume."""

    held: FloatArray
    volume: FloatArray  # as the step begins
    earlier_gain: FloatArray  # in a Crank-Nicolson step, the net gain as it begins
    per_time: float
    before: FloatArray  # the stage as the step begins, or NaN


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
    outlet_flow: FloatArray  # for each outlet of the lakes that `Links.outlet` can name


class Slopes(NamedTuple):
    """Derivatives by a node's unknown, except where the name says otherwise."""

    exchange: FloatArray  # for each bed
    exchange_by_head: FloatArray  # with the sign turned
    exchange_by_conductance: FloatArray  # by its logarithm
    exchange_by_before: FloatArray  # by the lake's stage as the step begins
    wet: FloatArray
    outflow: FloatArray  # for each node
    outflow_by_head: FloatArray  # of a reach
    outflow_by_conductance: FloatArray
    area: FloatArray  # of a lake
    loss: FloatArray  # a lake's net loss, storage included; 1 for a reach
    by_received: FloatArray  # 1, or 0 where the unknown does not depend on what the node receives
    link_by_outflow: FloatArray
    outlet: FloatArray  # for each of `outlet_flow`


class Routed(NamedTuple):
    nodes: NodeFlows
    beds: BedFlows
    slopes: Slopes
