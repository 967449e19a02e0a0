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
from .shapes import Shapes

LEAST_SLOPE = 1e-5
WETTING_DEPTH = 0.01
"""The metres of water over which a part of a lake's bed becomes wet."""


@dataclass(frozen=True, eq=False)
class Rates:
    """Where `series` is an index into the model's series, that replaces the `value`."""

    value: FloatArray
    series: IntArray

    @staticmethod
    def constant(value: FloatArray) -> Rates:
        return Rates(np.asarray(value, float), np.full(len(value), -1))

    def given(self, series_values: FloatArray) -> FloatArray:
        return np.where(self.series < 0, self.value, series_values[self.series])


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


@dataclass(frozen=True, eq=False)
class Links:
    """Each takes water that leaves the node `source` to the node `target`.

    The links of a source that have a `rate`, in m³/d, take that first, in their order, as far as there is water. The
    others, whose rate is NaN, take their `share` of the rest. What no link takes leaves the model.

    Where a lake has several outlets, each passes on its own water in this way, and `outlet` says which a link draws on.
    """

    source: IntArray
    target: IntArray
    share: FloatArray
    rate: Rates
    outlet: IntArray | None = None  # among those of all lakes, or -1 for all that leaves the source


@dataclass(frozen=True, eq=False)
class SurfaceWater:
    reaches: Reaches
    lakes: Lakes
    links: Links

    @property
    def nodes(self) -> int:
        return len(self.reaches.length) + len(self.lakes.stage)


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
