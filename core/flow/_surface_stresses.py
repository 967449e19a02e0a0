"""Recharge, evapotranspiration and seepage in each step."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide
from ..model.flow_model import Model
from ..model.geometry import Geometry, land_surface
from ..model.grid import sizes_at
from ..model.time import mean_over
from ._stresses import HeadDependentFlow, SpecifiedFlow, Stresses
from ._surface import ArealCells, ArealFlow, EntryValues


class SurfaceStresses:
    """Those on the highest cell of each column, if that is `free`. A stress stays the same object until it changes.

    An imported model's recharge and evapotranspiration may have further entries, in any cells.
    """

    def __init__(
        self,
        model: Model,
        geometry: Geometry,
        free: BoolArray,
        as_flow: Callable[[IntArray, FloatArray], SpecifiedFlow],
    ) -> None:
        uppermost = geometry.uppermost()
        cells, self._as_flow = uppermost[free[uppermost]], as_flow
        self._factors = model.series[model.recharge_series] if model.recharge_series >= 0 else None
        self.recharge: ArealFlow | None = None
        self.evapotranspiration: ArealFlow | None = None
        self._last: Stresses = {}
        self._given: dict[str, tuple[FloatArray, EntryValues | None]] = {}
        self._more_recharge = model._recharge_cells and ArealCells(model, model._recharge_cells, model.recharge, free)
        self._more_et = model._et_cells and ArealCells(model, model._et_cells, model.et_rate, free)
        if (more := self._more_recharge) or model.recharge_stack is not None or np.any(model.recharge):
            rate = more.rest if more else model.recharge
            self.recharge = ArealFlow(model, rate, model.recharge_stack, cells)
            self._recharge_cells = np.append(cells, more.cells) if more else cells
        if (more := self._more_et) or np.any(model.et_rate):
            rate = more.rest if more else model.et_rate
            own = cells[rate.ravel()[cells % model.top.size] > 0]
            self.evapotranspiration = ArealFlow(model, rate, model.et_stack, own)
            surface, self._et_depth = (one.ravel()[own % one.size] for one in (model.et_surface, model.et_depth))
            self._et_surface = np.where(np.isnan(surface), land_surface(model, geometry, own), surface)
            self._et_cells = np.append(own, more.cells) if more else own
        if model.surface_leakance:
            top, endless = land_surface(model, geometry, cells), np.full(len(cells), np.inf)
            conductance = model.surface_leakance * np.multiply(*sizes_at(model.grid, cells))
            self._last["seepage"] = HeadDependentFlow(cells, conductance, top, top, endless)

    def at(self, time: float, factor: float) -> Stresses:
        """`factor` is that of the recharge's series, if it has one."""
        if self.recharge:
            flows = self.recharge.at(time)
            self._set_recharge(*((flows, time, 1.0) if self._factors is None else (flows * factor, time, factor)))
        if self.evapotranspiration:
            self._set_evapotranspiration(self.evapotranspiration.at(time), time)
        return self._last

    def averaged(self, duration: float) -> Stresses:
        if self.recharge:
            factor = 1.0 if self._factors is None else mean_over(self._factors, duration)
            self._set_recharge(self.recharge.mean(duration, self._factors), None, factor)
        if self.evapotranspiration:
            self._set_evapotranspiration(self.evapotranspiration.mean(duration), None)
        return self._last

    def _is_new(self, term: str, flows: FloatArray, more: EntryValues | None) -> bool:
        before, self._given[term] = self._given.get(term), (flows, more)
        return before is None or before[0] is not flows or before[1] is not more

    def _set_recharge(self, flows: FloatArray, time: float | None, factor: float) -> None:
        more = self._more_recharge.at(time) if self._more_recharge else None
        if self._is_new("recharge", flows, more):
            flows = np.append(flows, more.value * factor) if more else flows
            self._last["recharge"] = self._as_flow(self._recharge_cells, flows)

    def _set_evapotranspiration(self, flows: FloatArray, time: float | None) -> None:
        more = self._more_et.at(time) if self._more_et else None
        if self._is_new("evapotranspiration", flows, more):
            values = (self._et_surface, divide(flows, self._et_depth), self._et_surface - self._et_depth)
            high, conductance, low = map(np.append, values, more) if more else values
            self._last["evapotranspiration"] = HeadDependentFlow(self._et_cells, conductance, low, low, high)
