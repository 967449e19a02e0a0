"""SFR, LAK and the MVR between them, and what lakes leave of the flows at the land's surface."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import FloatArray, sum_by
from ..flow._simulation import Simulation
from ..flow._stresses import HeadDependentFlow, SpecifiedFlow
from ..flow._surface_water import SurfaceWaterState
from ..flow._waterways import Waterways
from ._channels import Channels
from ._lakes import LakePackage
from ._packages import Package
from ._streams import StreamPackage
from ._syntax import block


class SurfaceWaterPackages:
    def __init__(self, flow: Simulation, waterways: Waterways) -> None:
        self._waterways, self._plane, self._channels = waterways, flow.model.top.size, Channels(flow.model, waterways)
        self.streams = StreamPackage(flow, waterways, self._channels) if self._channels.shares else None
        self.lakes = LakePackage(flow, waterways, self._channels) if len(waterways.nodes.weir) else None
        self.added_reaches = len(self._channels.shares) - waterways.reaches
        self.has_returns = waterways.water.returns is not None
        self._on_land: FloatArray | None = None
        self._wet: FloatArray = np.zeros(len(waterways.node_of))

    def shore_has_moved(self, water: SurfaceWaterState) -> bool:
        """Since the last call. `on_land` then follows these lakes."""
        waterways, before = self._waterways, self._on_land
        wet = sum_by(waterways.columns, waterways.share_of_column * water.beds.wet, self._plane)
        self._on_land, self._wet = np.maximum(np.round(1 - wet, 12), 0.0), water.beds.wet
        return before is None or not np.array_equal(before, self._on_land)

    def on_land(self, term: str, stress: SpecifiedFlow | HeadDependentFlow) -> SpecifiedFlow | HeadDependentFlow:
        share = 1.0 if self._on_land is None else self._on_land[stress.cells % self._plane]
        if self._waterways.lake_rules is not None:
            share = 1 - np.append(self._wet, 0.0)[self._waterways.floors_over(term, stress.cells)]
        if isinstance(stress, SpecifiedFlow):
            return stress._replace(rate=stress.rate * share)
        return stress._replace(conductance=stress.conductance * share)

    def packages(self) -> Iterator[Package]:
        if self.streams:
            yield self.streams.package()
        if self.lakes:
            yield from self.lakes.packages()
            moves = [
                f"{a.package} {self.lakes.outlets[a.number] if a.package == 'lakes' else a.number + 1} "
                f"{b.package} {b.number + 1} FACTOR 1"
                for a, b in self._channels.moves
            ]
            if moves:
                text = block("DIMENSIONS", [f"MAXMVR {len(moves)}", "MAXPACKAGES 2"])
                text += block("PACKAGES", ["streams", "lakes"]) + block("PERIOD", moves, 1)
                yield Package("MVR", "mover", block("OPTIONS", []) + text)
