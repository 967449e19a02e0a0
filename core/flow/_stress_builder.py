"""Turns a model's boundaries into the stresses of each step."""

from __future__ import annotations

import functools
from typing import Callable

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, sum_by
from ..model.boundaries import HEAD_DEPENDENT, ROUTED, layering_of
from ..model.flow_model import Model, flat_cells, surface_water_of
from ..model.formulation import Formulation
from ..model.geometry import Geometry
from ..model.period_values import AS_THE_MEAN
from ..model.time import mean_over, start_time, value_in_step
from ._fixed_at_times import FixedAtTimes
from ._following import CUTBACK_FRACTION, Stacks, WellScreens, well_screens
from ._stresses import TERMS, HeadDependentFlow, PlacedBoundary, SpecifiedFlow, SpecifiedHead, Stresses
from ._surface_stresses import SurfaceStresses
from ._waterways import RoutedFlow, Waterways
from ._well_controller import WellController


class StressBuilder:
    def __init__(self, model: Model, geometry: Geometry) -> None:
        self._model = model
        self._dry_at = (geometry.drying_levels() if model.unconfined else geometry.bottom).ravel()
        lowest = _lowest_cells(geometry).ravel() if model.unconfined else None
        self._rate = functools.partial(_set_flow, geometry, self._dry_at, lowest)
        self.placed: dict[str, PlacedBoundary] = {}
        free = geometry.active.ravel().copy()
        for boundary in sorted(model.boundaries, key=lambda boundary: TERMS.index(boundary.kind)):
            cells, layering = flat_cells(model, boundary.cells), layering_of(boundary)
            # A well with a level of its own draws on a fixed head as on any other.
            entries = np.flatnonzero(np.where(np.isnan(layering.radius), free[cells], geometry.active.ravel()[cells]))
            if boundary.kind == "fixed_heads":
                _, last = np.unique(cells[entries][::-1], return_index=True)
                entries = np.sort(entries[::-1][last])
                free[cells[entries]] = False
            self.placed[boundary.kind] = PlacedBoundary(boundary, entries, cells[entries], layering.of(entries))
        self._stacks = {
            kind: Stacks(placed.layering, placed.cells, geometry)
            for kind, placed in self.placed.items()
            if kind in HEAD_DEPENDENT and kind not in ROUTED and (placed.layering.group >= 0).any()
        }
        self.as_given = {kind: _as_given(model, placed) for kind, placed in self.placed.items()}
        """By kind, the entries whose levels are not raised to their bed or their cell's bottom."""
        self.fixed_at_times = _fixed_at_times(model, self.placed, len(free))
        self.wells: WellScreens | None = None
        if wells := self.placed.get("wells"):
            self.place_wells(wells, geometry)
        water, dry_at = surface_water_of(model), self._dry_at if model.unconfined else None
        self.waterways = None if water is None else Waterways(model, water, free, dry_at)
        self.surface = SurfaceStresses(model, geometry, free, self._rate)
        self._kept: Stresses = {}
        self.controller = None if model._well_controls is None else WellController(model, model._well_controls)
        self._controlled: SpecifiedFlow | None = None
        self._kept_rows: dict[str, int | None] = {}
        self.asked: dict[str, FloatArray] = {}
        """By kind, the entries' values in the last step, before any repair."""
        self.acting: dict[str, BoolArray] = {}
        """By kind, the entries that a level has reached in the last step. A kind that is missing has them all."""

    def place_wells(self, wells: PlacedBoundary, geometry: Geometry) -> None:
        """Call it before any stresses are built."""
        model, self.placed["wells"] = self._model, wells
        self.wells = well_screens(model, geometry, wells.layering, wells.cells)
        if model._formulation and model.unconfined:
            self.wells = _cut_back_as_imported(self.wells, wells, model._formulation, self._rate)

    def at_start(self) -> Stresses:
        """Those of the steady state, or of time zero."""
        model, schedule = self._model, self._model.schedule
        if schedule is not None and schedule.start == "mean" and model.initial_head is None:
            return self.averaged(schedule.duration)
        return self.during(start_time(schedule), start_time(schedule))

    def averaged(self, duration: float) -> Stresses:
        means = np.array([*(mean_over(series, duration) for series in self._model.series), 0.0])
        return self._stresses(means, means, self.surface.averaged(duration), None)

    def during(self, start: float, end: float, fraction: float = 1.0) -> Stresses:
        """Rates are the step's mean, which keeps volumes right; levels are those at `fraction` of the step."""
        at_fraction, mean = np.zeros((2, len(self._model.series) + 1))
        for index, series in enumerate(self._model.series):
            at_fraction[index], mean[index] = (value_in_step(series, start, end, part) for part in (fraction, 0.5))
        middle = (start + end) / 2
        return self._stresses(mean, at_fraction, self.surface.at(middle, mean[self._model.recharge_series]), middle)

    def _stresses(
        self, for_rates: FloatArray, for_levels: FloatArray, at_surface: Stresses, time: float | None
    ) -> Stresses:
        """From the series' values, followed by a zero for the entries that have none.

        With no `time`, what differs between stress periods has its mean. A stress stays one object until it changes.
        """
        stresses = {**at_surface, **self._routed(for_rates, time)}
        for kind, placed in self.placed.items():
            if kind in stresses:
                continue
            by_period = placed.boundary._by_period
            row = None if by_period is None or time is None else by_period.row_at(time)
            if kind in self._kept and self._kept_rows[kind] == row:
                stresses[kind] = self._kept[kind]
                continue
            series_values = for_rates if kind in ("wells", "inflows") else for_levels
            stresses[kind] = self._boundary_stress(placed, series_values, row)
            if (placed.boundary.series < 0).all():
                self._kept[kind], self._kept_rows[kind] = stresses[kind], row
        if isinstance(wells := stresses.get("wells"), SpecifiedFlow):
            stresses["wells"] = self._with_controls(wells, time or 0.0)
        stresses = {term: stresses[term] for term in TERMS if term in stresses}
        return self.fixed_at_times.without_stopped(stresses) if self.fixed_at_times else stresses

    def _with_controls(self, wells: SpecifiedFlow, time: float) -> SpecifiedFlow:
        if self.controller is None or wells.screens is None:
            return wells
        placed, last = self.placed["wells"], self._controlled
        controls = self.controller.at(time, wells.screens, placed.boundary, placed.entries)
        if last is None or last.controls is not controls or last.rate is not wells.rate:
            last = self._controlled = wells._replace(controls=controls)
        return last

    def _routed(self, series_values: FloatArray, time: float | None) -> Stresses:
        if (waterways := self.waterways) is None:
            return {}
        found: Stresses = {}
        supply = waterways.supply(series_values, time)
        for kind in filter(self.placed.__contains__, ROUTED):
            cells, beds = self.placed[kind].cells, waterways.bed_of[kind][self.placed[kind].entries]
            self.asked[kind] = top = waterways.beds.top[beds]
            found[kind] = RoutedFlow(cells, top, waterways.beds.base[beds], beds, waterways, supply)
        return found

    def _boundary_stress(
        self, placed: PlacedBoundary, series_values: FloatArray, row: int | None
    ) -> SpecifiedHead | SpecifiedFlow | HeadDependentFlow:
        boundary, entries, cells = placed.boundary, placed.entries, placed.cells
        now = AS_THE_MEAN if boundary._by_period is None or row is None else boundary._by_period.of(row, entries)
        added = series_values[boundary.series[entries]] + now.value
        value = boundary.value[entries] + boundary.weight[entries] * added
        self.asked[boundary.kind] = value
        if boundary.kind == "fixed_heads":
            return SpecifiedHead(cells, value)
        if boundary.kind == "inflows":
            return self._rate(cells, value)
        if boundary.kind == "wells" and self.wells is not None:
            return _pumping(self.wells, cells, value)
        conductance = boundary.conductance[entries] * now.conductance
        if stacks := self._stacks.get(boundary.kind):
            conductance, self.acting[boundary.kind] = stacks.conductances(conductance, value)
        low = value if boundary.kind == "drains" else boundary.bed[entries] + now.bed
        as_given = self.as_given[boundary.kind]
        if self._model.unconfined:
            # Water cannot be drawn from below a cell's bottom: a lower level leaves a drain at the bottom.
            bottom = np.where(as_given, -np.inf, self._dry_at[cells])
            low = np.where((boundary.kind == "general_heads") & (value >= bottom), low, np.maximum(low, bottom))
        level = np.where(as_given, value, np.maximum(value, low))
        return HeadDependentFlow(cells, conductance, level, low, np.full(len(cells), np.inf))


def _set_flow(
    geometry: Geometry, dry_at: FloatArray, lowest: IntArray | None, cells: IntArray, rate: FloatArray
) -> SpecifiedFlow:
    """A withdrawal reaches down to the water table."""
    if lowest is None or rate.min(initial=0) >= 0:
        return SpecifiedFlow(cells, rate)
    base = lowest[cells]
    thickness = geometry.top.flat[base] - geometry.bottom.flat[base]
    return SpecifiedFlow(cells, rate, dry_at[base], CUTBACK_FRACTION * thickness)


def _as_given(model: Model, placed: PlacedBoundary) -> BoolArray:
    """Features that were drawn on an imported model are treated as on any other."""
    origin, kind = placed.boundary._origin, placed.boundary.kind
    keeps = bool(model._formulation and model._formulation.keeps_low_levels) and kind in HEAD_DEPENDENT
    return (keeps and kind not in ROUTED) & (placed.entries < (np.inf if origin is None else origin.first_entry))


def _fixed_at_times(model: Model, placed: dict[str, PlacedBoundary], size: int) -> FixedAtTimes | None:
    if not (model._formulation and model._formulation.fixed_at_times and (heads := placed.get("general_heads"))):
        return None
    is_named = np.isin(heads.boundary.names, model._formulation.fixed_at_times)
    is_fixing = is_named[heads.boundary.feature[heads.entries]] & _as_given(model, heads)
    return FixedAtTimes(placed, is_fixing, size) if is_fixing.any() else None


def _cut_back_as_imported(
    wells: WellScreens, placed: PlacedBoundary, formulation: Formulation,
    as_flow: Callable[[IntArray, FloatArray], SpecifiedFlow],
) -> WellScreens:  # fmt: skip
    """A well that the program does not cut back draws on its whole column, as any other set outflow does."""
    own = {name: share or None for name, share in zip(formulation.cutback_names, formulation.cutbacks)}
    shares = np.array([own.get(name, formulation.cutback) for name in placed.boundary.names], float)
    share, origin = shares[placed.boundary.feature[placed.entries]], placed.boundary._origin
    is_cell = (wells.group < 0) & (placed.entries < (np.inf if origin is None else origin.first_entry))
    column, pumps_on = as_flow(placed.cells, -np.ones(len(share))), is_cell & np.isnan(share) & (wells.floor > -np.inf)
    ramp = np.where(is_cell & ~np.isnan(share), wells.ramp * share / CUTBACK_FRACTION, wells.ramp)
    if column.floor is None or column.ramp is None:
        return wells
    return wells._replace(
        floor=np.where(pumps_on, column.floor, wells.floor), ramp=np.where(pumps_on, column.ramp, ramp)
    )


def _pumping(wells: WellScreens, cells: IntArray, pumping: FloatArray) -> SpecifiedFlow:
    rate, drawn = -pumping, wells.group >= 0
    rate[drawn] = sum_by(wells.group[drawn], rate[drawn])[wells.group[drawn]] * wells.share[drawn]
    if wells.screens is None and not ((rate < 0) & np.isfinite(wells.floor)).any():
        return SpecifiedFlow(cells, rate)
    return SpecifiedFlow(cells, rate, wells.floor, wells.ramp, wells.screens)


def _lowest_cells(geometry: Geometry) -> IntArray:
    """For each cell, the lowest active cell that water can sink to from it."""
    lowest = np.arange(geometry.active.size).reshape(geometry.active.shape)
    reaches = geometry.active[-1]
    for layer in range(len(lowest) - 2, -1, -1):
        np.copyto(lowest[layer], lowest[layer + 1], where=reaches)
        reaches = geometry.active[layer] | (geometry.pinched[layer] & reaches)
    return lowest
