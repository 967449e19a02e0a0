"""The network of streams and lakes, as SFR and MVR can connect it.

SFR keeps a split's share with the reach that receives it, and cannot limit a withdrawal to what flows. So each branch
of a split, and each withdrawal, gets a reach of its own that lies in no cell. These follow the model's reaches.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..flow._waterways import Waterways
from ..model.flow_model import Model


class End(NamedTuple):
    """A reach or a lake, counted from 0 within its `package`."""

    package: str
    number: int


class Diversion(NamedTuple):
    """Takes the rate of a link, or else the withdrawal at a reach."""

    source: int
    target: int
    link: int | None
    withdrawal: int | None = None


class Channels:
    """`shares` has each reach's upstream fraction, `joins` the pairs of reaches, `below` the lake that a lake spills
    into, and `moves` what passes between a reach and a lake."""

    def __init__(self, model: Model, waterways: Waterways) -> None:
        count, inflow = waterways.reaches, waterways.water.reaches.inflow
        self.shares = [1.0] * count
        self.joins: list[tuple[int, int]] = []
        self.below: dict[int, int] = {}
        self.moves: list[tuple[End, End]] = []
        self.diversions: list[Diversion] = []
        self._nodes = waterways.nodes
        least = np.array([*(series.values.min() for series in model.series), 0.0])
        self._has_rate = ~np.isnan(waterways.supply(least).link_rate)
        reaches = [End("streams", reach) for reach in range(count)]
        lakes = [End("lakes", lake) for lake in range(len(waterways.nodes.weir))]
        self._inlets = reaches + lakes
        for reach in np.flatnonzero(inflow.least(least) < 0).tolist():
            intake = self._inlets[reach] = self._added(1.0)
            self._connect(intake, reaches[reach])
            self.diversions.append(Diversion(intake.number, self._branch(intake, 0.0).number, None, reach))
        for node, source in enumerate(reaches + lakes):
            if node < count or waterways.nodes.weir[source.number] > 0:
                self._share_out(source, range(*waterways.nodes.first_link[node : node + 2]))
        for outlet in range(waterways.outlets):  # Water leaves an imported lake by the number of its outlet.
            if len(own := np.flatnonzero(waterways.nodes.link_outlet == outlet)):
                self._share_out(End("lakes", outlet), range(own[0], own[-1] + 1))

    def _share_out(self, source: End, links: range) -> None:
        if not links:
            return
        targets, shares = [self._inlets[self._nodes.link_target[link]] for link in links], self._nodes.link_share
        if len(links) == 1 and not self._has_rate[links[0]] and shares[links[0]] >= 1:
            self._connect(source, targets[0])
            return
        if source.package == "lakes":
            source = self._branch(source, 1.0)
        rest = 1.0
        for link, target in zip(links, targets):
            share = 0.0 if self._has_rate[link] else float(shares[link])
            branch, rest = self._branch(source, share), rest - share
            self._connect(branch, target)
            if self._has_rate[link]:
                self.diversions.append(Diversion(source.number, branch.number, link))
        if rest > 1e-9:
            self._branch(source, rest)

    def _added(self, share: float) -> End:
        self.shares.append(share)
        return End("streams", len(self.shares) - 1)

    def _branch(self, source: End, share: float) -> End:
        branch = self._added(share)
        self._connect(source, branch)
        return branch

    def _connect(self, source: End, target: End) -> None:
        if source.package != target.package:
            self.moves.append((source, target))
        elif source.package == "lakes":
            self.below[source.number] = target.number
        else:
            self.joins.append((source.number, target.number))
