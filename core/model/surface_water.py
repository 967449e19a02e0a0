"""Streams and lakes as the solver reads them. Their beds are the entries of the boundaries "streams" and "lakes".

Reaches and lakes are the nodes of one network: first a node for each entry of the streams, then one for each lake.

      inflow --> reach 0 --> reach 1 --> lake (node 4) --weir--> reach 2 --> reach 3 --> out of the model
                    |           |          |   |   |                |           |
                  cell        cell       its entries' cells       cell        cell
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, IntArray
from .lake_details import LakeDetails
from .rates import Changes as Changes
from .rates import Rates as Rates
from .shapes import Shapes

LEAST_SLOPE = 1e-5
WETTING_DEPTH = 0.01
"""The metres of water over which a part of a lake's bed becomes wet."""


RECTANGLE, GIVEN_DEPTH, GIVEN_WHILE_FED, CROSS_SECTION, RATING, CLOSED = range(6)
"""The rules of `Hydraulics`."""
UP_TO, THRESHOLD, EXCESS, FRACTION, MOVED = range(5)
"""The rules of `Links`."""
RETURNING = ("wells", "rivers", "drains", "general_heads")


@dataclass(frozen=True, eq=False)
class Hydraulics:
    """How each of an imported model's reaches finds its depth, in metres and days. By its `rule`:

    - RECTANGLE: the flow is `conveyance` times the depth to the power of 5/3.
    - GIVEN_DEPTH: it is `depth`. With GIVEN_WHILE_FED it is none while no water enters, as in SFR2.
    - CROSS_SECTION: the rows of its `profile` are straight pieces, as (width, lowest height, highest height, factor on
      the roughness). A factor of 0 joins a piece to the next in one part. Each part carries `conveyance` times its area
      times its hydraulic radius to the power of 2/3, over its factor.
    - RATING: the rows are the logarithms of (depth, flow, width, 1).
    - CLOSED: what enters it leaves the model.

    Profile `n` has the `profile_rows` from `first_row[n]`. With a profile, the conductance and the flow `on_surface`
    are for a wetted perimeter and a water surface of `width`, and change with those. `lateral` enters along the reach;
    a negative one takes at most what is there. `conductance` is a factor on the bed's, and its top and base `rise`.
    """

    rule: Rates
    profile: Rates
    conveyance: Rates
    depth: Rates
    width: Rates
    lateral: Rates
    on_surface: Rates
    conductance: Rates
    rise: Rates
    base_rise: Rates
    first_row: IntArray
    profile_rows: FloatArray

    def rates(self) -> list[Rates]:
        return [one for one in vars(self).values() if isinstance(one, Rates)]


@dataclass(frozen=True, eq=False)
class Reaches:
    """One for each entry of the streams, whose `value` is the top of the bed at its middle and `bed` its base.

    A line's reaches come together, in order downstream. Lengths are in metres, and `roughness` is Manning's n in SI
    units. `inflow` enters at a reach's start; a negative one takes at most what flows there.
    """

    length: FloatArray
    width: FloatArray
    slope: FloatArray
    roughness: FloatArray
    inflow: Rates
    lines: Shapes | None = None  # each reach as it lies on the map
    hydraulics: Hydraulics | None = None  # in place of a rectangle of this width, slope and roughness


@dataclass(frozen=True, eq=False)
class Lakes:
    """`area` is that of each entry of the lakes, whose `value` and `bed` are the top of the bed. The rest is by lake.

    `precipitation` and `evaporation` are in m/d. `stage` is that to start from, and NaN for the steady one. A lake
    with no weir has an `outlet_width` of 0.
    """

    area: FloatArray
    precipitation: Rates
    evaporation: Rates
    inflow: Rates
    stage: FloatArray
    outlet_level: FloatArray
    outlet_width: FloatArray
    details: LakeDetails | None = None  # of an imported model, whose lakes have no such weir


@dataclass(frozen=True, eq=False)
class Links:
    """Each takes water that leaves the node `source` to the node `target`.

    The links of a source that have a `rate`, in m³/d, take that first, in their order, as far as there is water. The
    others, whose rate is NaN, take their `share` of the rest. What no link takes leaves the model.

    By its `rule`, a link takes UP_TO its rate; with THRESHOLD all of it or nothing; with EXCESS all but the rate; or
    with FRACTION that part of what is left. MOVED is added to the rule of MODFLOW's movers, which come after
    the diversions. A mover's fraction is of all that those have left.

    Where a lake has several outlets, each passes on its own water in this way, and `outlet` says which a link draws on.
    """

    source: IntArray
    target: IntArray
    share: FloatArray
    rate: Rates
    outlet: IntArray | None = None  # among those of all lakes, or -1 for all that leaves the source
    rule: IntArray | None = None


@dataclass(frozen=True, eq=False)
class Returns:
    """What an imported model moves from its boundaries to streams and lakes, where it adds to their inflow.

    The sources of the `links`, in rising order, are places. All that a kind of boundary takes from a place's cells is
    offered to them. Each of `cells`, as (layer, row, column), has its `place` and its index in RETURNING as `kinds`.
    """

    kinds: IntArray
    cells: IntArray
    place: IntArray
    links: Links


@dataclass(frozen=True, eq=False)
class SurfaceWater:
    reaches: Reaches
    lakes: Lakes
    links: Links
    returns: Returns | None = None

    @property
    def nodes(self) -> int:
        return len(self.reaches.length) + len(self.lakes.stage)

    def change_times(self) -> FloatArray:
        """At which the reaches, the lakes or the links of an imported model change."""
        hydraulics = self.reaches.hydraulics
        rates = [self.reaches.inflow, self.links.rate, *(hydraulics.rates() if hydraulics else ())]
        lakes = self.lakes
        rates += [
            lakes.precipitation,
            lakes.evaporation,
            lakes.inflow,
            *(lakes.details.rates() if lakes.details else ()),
        ]
        rates += [self.returns.links.rate] if self.returns else []
        return np.unique(np.concatenate([np.zeros(0), *(one.changes.times for one in rates if one.changes)]))


def downstream_order(nodes: int, source: IntArray, target: IntArray) -> IntArray:
    """Each node after all that flow into it. Those in a loop or below one are missing."""
    by_source = np.argsort(source, kind="stable")
    first, targets = np.searchsorted(source[by_source], np.arange(nodes + 1)).tolist(), target[by_source].tolist()
    waiting = np.bincount(target, minlength=nodes).tolist()
    order = [node for node in range(nodes) if not waiting[node]]
    for node in order:
        for below in targets[first[node] : first[node + 1]]:
            waiting[below] -= 1
            if not waiting[below]:
                order.append(below)
    return np.array(order, np.int64)
