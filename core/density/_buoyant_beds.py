"""Streams and lakes over ground whose heads are freshwater heads.

As with a river, their own water stands on the bed, and between there and the cell's middle is a mix of the two. So
each bed meets the head that its own water would show in a piezometer that ends just under it.
"""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from ..flow._downstream import route
from ..flow._surface_water import SurfaceWaterBalance

_DENSEST = 0.5  # no brine is denser, however much salt a drying lake has left


class BuoyantBeds(SurfaceWaterBalance):
    def weigh(self, own_excess: FloatArray, excess: FloatArray, middle: FloatArray) -> None:
        """`own_excess` is that of the water over each bed, and the others are by cell."""
        beds, own = self.waterways.beds, np.minimum(own_excess, _DENSEST)
        self._ratio = 1 + own
        self._at_base = beds.base + (own + excess[beds.cells]) / 2 * (beds.base - middle[beds.cells])
        self._weighed = beds._replace(cells=np.arange(len(own)), conductance=beds.conductance * self._ratio)

    def _under_beds(self, head: FloatArray) -> FloatArray:
        beds = self.waterways.beds
        return beds.base + (head[beds.cells] - self._at_base) / self._ratio

    def _route(self, head: FloatArray) -> None:
        route(self.waterways.nodes, self._weighed, self.supply, self.step, self._under_beds(head), self.found)
        self.found.slopes.exchange_by_head[:] /= self._ratio
        self.found.slopes.outflow_by_head[: self.waterways.reaches] /= self._ratio[: self.waterways.reaches]

    def limit(self, head: FloatArray, change: FloatArray) -> None:
        met, cells = head.copy(), self.waterways.beds.cells
        met[cells] = np.inf
        np.minimum.at(met, cells, self._under_beds(head))
        super().limit(met, change)
