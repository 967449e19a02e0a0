"""The parts of the lakes' beds as LAK's connections, and what those pass in MODFLOW."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, divide
from ..flow._face_laws import is_standard
from ..flow._simulation import Simulation
from ..flow._surface_water import SurfaceWaterState
from ..flow._waterways import Waterways
from ..model.grid import sizes_at
from ..model.lake_details import ALWAYS, INACTIVE
from ..model.units import LENGTH, Quantity
from ._packages import CLEARANCE, cell_ids, in_units

_LEAKANCE = Quantity(0, -1)
_NO_LENGTH = 1e-20


class LakeConnections:
    """Each lies in one of `cells`, from `base` up. `summit` is the top of the model's highest cell.

    An imported bank keeps its height. Without Newton's formulation a thin connection passes nothing once the head is
    below it, so an imported floor is then vertical, if its resistance is more than the half cell's.
    """

    def __init__(self, flow: Simulation, waterways: Waterways) -> None:
        self._model, self._own = flow.model, np.s_[waterways.reaches :]
        beds, geometry, self._lake = waterways.beds, flow.geometry, waterways.node_of[self._own] - waterways.reaches
        cells, self._conductance, self._area = beds.cells[self._own], beds.conductance[self._own], beds.area[self._own]
        # LAK wants an active cell even for a part of a bed that passes nothing.
        active = geometry.active.ravel()
        self._highest = int(np.where(active, geometry.top.ravel(), -np.inf).argmax())
        self.summit, self.cells = float(geometry.top.flat[self._highest]), np.where(active[cells], cells, self._highest)
        self._floor, ceiling = geometry.bottom.ravel()[self.cells], geometry.top.ravel()[self.cells]
        self._height, self._converts = (
            np.minimum(CLEARANCE, (ceiling - self._floor) / 4),
            geometry.convertible_at(self.cells),
        )
        self.base = np.clip(beds.base[self._own], self._floor + self._height, ceiling - 2 * self._height)
        self._leakance = divide(self._conductance, self._area)
        self._is_vertical: BoolArray = np.zeros(len(cells), bool)
        if (rules := waterways.lake_rules) is None:
            return
        wetted = np.clip(rules.high - self.base, self._height, ceiling - self._height - self.base)
        self._height = np.where((rules.wetted != ALWAYS) & self._converts, wetted, self._height)
        if is_standard(self._model):
            self._make_vertical(rules.floor & self._converts & active[cells], ceiling)

    def _make_vertical(self, floors: BoolArray, ceiling: FloatArray) -> None:
        model = self._model
        kv = np.broadcast_to(model.k if model.kv is None else model.kv, model.shape).flat[self.cells]
        of_bed = divide(self._area, self._conductance) - divide(ceiling - self._floor, 2 * kv)
        self._is_vertical = (
            floors & (of_bed > 0) & np.isclose(self._area, np.multiply(*sizes_at(model.grid, self.cells)))
        )
        self._leakance[self._is_vertical] = 1 / of_bed[self._is_vertical]
        self.base = np.where(self._is_vertical, ceiling, self.base)

    def missing(self, water: SurfaceWaterState, head: FloatArray) -> FloatArray:
        """What each passes into the aquifer in our run, beyond what it does in MODFLOW."""
        stage, below, top = water.nodes.stage[self._own][self._lake], head[self.cells], self.base + self._height
        level = np.maximum(stage, below)
        if is_standard(self._model):
            level = np.where(below > self._floor, (np.minimum(stage, top) + np.minimum(below, top)) / 2, -np.inf)
        wetted = np.where(self._converts & ~self._is_vertical, np.clip((level - self.base) / self._height, 0, 1), 1.0)
        if (rules := water.supply.lakes) is not None:
            wetted *= rules.status[self._lake] != INACTIVE
        fall = np.maximum(stage, self.base) - np.maximum(below, self.base)
        missing = water.beds.exchange[self._own] - self._conductance * wetted * fall
        return np.where(abs(missing) > 3 * CLEARANCE * self._conductance, missing, 0.0)

    def lines(self) -> list[str]:
        model, numbers = self._model, np.arange(len(self._lake)) - np.searchsorted(self._lake, self._lake)
        length, kinds = np.full(len(numbers), _NO_LENGTH), np.where(self._is_vertical, "VERTICAL", "HORIZONTAL")
        sizes: list[FloatArray] = [self.base, self.base + self._height, length, self._area / self._height]
        leakance = in_units(model, self._leakance, _LEAKANCE)
        rows = np.column_stack([leakance, *(in_units(model, values, LENGTH) for values in sizes)]).tolist()
        low, high = in_units(model, self.summit - CLEARANCE * np.array([2, 1]), LENGTH)
        last = f"{cell_ids(model, np.array([self._highest]))[0]} HORIZONTAL 0 {low:.15g} {high:.15g} 1 0"
        lines = [
            " ".join([f"{lake + 1} {number + 1} {place} {kind}", *(f"{value:.15g}" for value in row)])
            for lake, number, place, kind, row in zip(self._lake, numbers, cell_ids(model, self.cells), kinds, rows)
        ]
        return lines + [f"{lake} {count + 1} {last}" for lake, count in enumerate(np.bincount(self._lake), 1)]
