"""The same model on another grid."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ..arrays import AnyArray, BoolArray, FloatArray, IntArray, compact, divide
from ..language import tr
from ..log import Progress, no_progress
from ..model.aquifer_origin import LEVELS, AquiferOrigin, ModelArrays, PaintedZones, Polygons, Remark, last_painted
from ..model.boundaries import ROUTED, kept_features
from ..model.flow_model import (
    CELL_PROPERTIES,
    SURFACE_PROPERTIES,
    Model,
    aquifer_origin,
    band_layers,
    is_imported,
    model_arrays,
    surface_water_of,
)
from ..model.geometry import geometry_of
from ..model.grid import Grid, on_map, plan_shape
from ..model.limits import check_size
from ..model.stacks import moved_stack
from ..placement.add import add_features
from ..placement.zones import footprints
from ._moved_cells import CellMover
from ._moved_water import NO_PARTS, moved_returns, moved_water
from ._parents import Parents

_SLOPING = ("initial_head", "et_surface")
_STACKS = {"recharge": "recharge_stack", "et_rate": "et_stack"}
_THINNEST = 0.1  # of the old cell's thickness, where the slopes of its top and its bottom would cross


def regridded(model: Model, grid: Grid, progress: Progress = no_progress) -> Model:
    """On a grid at the same angle, and no coarser.

    The features, the outline and the zones' properties are placed anew as they were drawn. The surfaces keep their
    slopes, and all else the value of the old cell: what a raster held within that is not known. An imported model's
    surfaces keep their steps, as its transmissivities and leakances go with them.
    """
    check_size(grid, len(band_layers(model)))
    mover = _AquiferMover(model, grid, progress)
    cells = CellMover(model, grid, mover.parents.holding)
    given = [moved for boundary in model.boundaries if (moved := cells.boundary(boundary))]
    barriers = model.barriers and cells.barriers(model.barriers)
    spread = [one for one in given if not (one.kind == "wells" and is_imported(model))]
    kinds = [f"`{boundary.kind}`" for boundary in spread] + ["`barriers`"] * (barriers is not None)
    remark = tr(
        "{kinds} are given as cells, so they cover the same ground on the new grid. Its smaller cells do not place "
        "them more exactly.",
        kinds=", ".join(kinds),
    )
    aquifer = mover.aquifer([Remark(remark, is_warning=True, about="", checksum=0)] if kinds else [])
    areal = CellMover(model, grid, mover.parents.holding)
    recharge, et = (one and areal.boundary(one) for one in (model._recharge_cells, model._et_cells))
    aquifer = dataclasses.replace(aquifer, _recharge_cells=recharge, _et_cells=et)
    if (water := surface_water_of(model)) and any(kind in cells.parts for kind in ROUTED):
        reach = cells.parts.get("streams", NO_PARTS).entry
        returns = water.returns and moved_returns(water, reach, *cells.cells_within(water.returns.cells))
        water = moved_water(water, *(cells.parts.get(kind, NO_PARTS) for kind in ROUTED))
        aquifer = dataclasses.replace(aquifer, _surface_water=dataclasses.replace(water, returns=returns))
    features = [one for entries in model._entries() for one in kept_features(entries, model.grid, model.series)]
    return add_features(dataclasses.replace(aquifer, boundaries=tuple(given), barriers=barriers), features, progress)


class _AquiferMover:
    def __init__(self, model: Model, grid: Grid, progress: Progress) -> None:
        self._model, self._grid, self._geometry = model, grid, geometry_of(model)
        self._shape = (grid.rows if grid.section else model.shape[0], *plan_shape(grid))
        self._old = aquifer_origin(model) or AquiferOrigin(model.grid, None, None, ())
        was_inside, self._inside = (np.ones((one.rows, one.columns), bool) for one in (model.grid, grid))
        self._domain = self._zones = None
        if self._old.domain and model.domain:
            self._domain = Polygons(shapes := self._old.domain.shapes, footprints(grid, shapes, progress))
            was_inside, self._inside = (
                self._old.domain.footprints.covered(model.grid),
                self._domain.footprints.covered(grid),
            )
        if zones := self._old.zones:
            self._zones = PaintedZones(zones.table, footprints(grid, zones.table.shapes, progress), 0)
        self.parents = Parents(model.grid, grid, was_inside, self._inside)

    def aquifer(self, remarks: list[Remark]) -> Model:
        model, grid = self._model, self._grid
        changes: dict[str, Any] = {} if grid.section else dict(zip(("top", "bottom"), self._surfaces()))
        for name in (*CELL_PROPERTIES, *SURFACE_PROPERTIES[1:]):
            if (values := getattr(model, name)) is not None:
                changes[name] = self._vertical_k(values, changes["k"]) if name == "kv" else self._property(name, values)
        if not self._inside.all():
            changes["k"] = np.where(self._as_layers(self._inside[None]), changes["k"], np.nan)
        for name, field in _STACKS.items():
            if (stack := getattr(model, field)) is not None:
                changes[field] = moved_stack(stack, model.grid, grid)
                factor = np.where(stack.mean == 0, 1.0, divide(getattr(model, name), stack.mean))
                beside_it = np.where(stack.mean == 0, getattr(model, name), 0.0)
                changes[name] = self._taken(factor) * changes[field].mean + self._taken(beside_it)
        if (formulation := model._formulation) is not None:
            of_cells = {name: one for name, one in vars(formulation).items() if np.ndim(one) == 3}
            taken = {name: np.broadcast_to(self._taken(one), self._shape) for name, one in of_cells.items()}
            changes["_formulation"] = dataclasses.replace(formulation, **taken)  # type: ignore[arg-type]
        if grid.section:
            rows = self.parents.holding[:: grid.columns] // model.grid.columns
            confined = np.flatnonzero(np.isin(rows, model.confined_layers)).tolist()
            changes.update(layer_names=(), layer_groups=(), confined_layers=confined)
        moved = dataclasses.replace(
            model, grid=grid, boundaries=(), barriers=None, zones=self._zone_numbers(), _origin=None, **changes
        )
        zones = self._zones
        if zones and self._old.zones and self._old.zones.checksum == model_arrays(model).checksum(LEVELS[0]):
            zones = dataclasses.replace(zones, checksum=model_arrays(moved).checksum(LEVELS[0]))
        origin = AquiferOrigin(grid, zones, self._domain, tuple(remarks), self._old.assumed_porosity)
        return dataclasses.replace(moved, _origin=origin)

    def _as_layers(self, bands: AnyArray) -> AnyArray:
        bands = bands.reshape(-1, self._grid.rows, self._grid.columns)
        return bands.swapaxes(0, 1) if self._grid.section else bands

    def _surfaces(self) -> tuple[FloatArray, FloatArray]:
        if is_imported(self._model):
            return self._taken(self._model.top), np.broadcast_to(self._taken(self._model.bottom), self._shape)
        geometry, cells = self._geometry, self.parents.cells
        surfaces = [self.parents.surface(geometry.top[0])]
        above = surfaces[0]
        for top, bottom, is_pinched in zip(geometry.top, geometry.bottom, geometry.pinched):
            highest = above - _THINNEST * np.nan_to_num(top - bottom).ravel()[cells]
            own = self.parents.surface(bottom)
            surfaces.append(np.where(is_pinched.ravel()[cells], above, np.where(own > highest, highest, own)))
            above = np.where(np.isnan(surfaces[-1]), above, surfaces[-1])
        stacked = self._as_layers(np.array(surfaces))
        return stacked[0], stacked[1:]

    def _taken(self, values: AnyArray) -> AnyArray:
        """The parents' values, of cells or of the surface."""
        if compact(values).shape[-2:] == (1, 1) and not (self._grid.section and compact(values).size > 1):
            return compact(values)
        if values.ndim == 2 and self._grid.section:
            return values[:, self.parents.holding[: self._grid.columns] % values.size]
        bands = on_map(self._model.grid, values)
        found = self._as_layers(bands.reshape(len(bands), -1)[:, self.parents.cells])
        return found[0] if values.ndim == 2 else found

    def _property(self, name: str, values: FloatArray) -> FloatArray:
        is_on_map, given = values.ndim == 3 or not self._grid.section, self._zone_values(name)
        if is_on_map and not np.isnan(given).all():
            return self._repainted(values, ~np.isnan(given), given)
        if name in _SLOPING and is_on_map and compact(values).size > 1 and not is_imported(self._model):
            found = self._as_layers(np.array(list(map(self.parents.surface, on_map(self._model.grid, values)))))
            return found[0] if values.ndim == 2 else found
        return self._taken(values)

    def _zone_values(self, name: str) -> FloatArray:
        return self._zones.table.numbers[name] if self._zones else np.zeros(0)

    def _vertical_k(self, kv: FloatArray, new_k: FloatArray) -> FloatArray:
        """Where KV was not given it was taken from K, and so follows the zones of K."""
        own = self._zone_values("kv")
        if not (chosen := ~np.isnan(own) | ~np.isnan(self._zone_values("k"))).any():
            return self._taken(kv)
        follows = self._repainted((kv == self._model.k).astype(float), chosen, own * 0)
        return np.where(follows == 1, new_k, self._repainted(kv, chosen, own))

    def _painted_rows(self, chosen: BoolArray, dimensions: int) -> tuple[IntArray, IntArray, BoolArray]:
        """As bands on the old map and the new: each cell's zone, or -1. Then which new cells are active."""
        assert self._old.zones and self._zones  # nosec B101
        active = np.broadcast_to(self._taken(self._geometry.active), self._shape) & self._as_layers(self._inside[None])
        old = model_arrays(self._model)._replace(active=self._geometry.active)
        new = ModelArrays(self._grid, {}, old.band_layers, active, old.confining_beds)
        found = []
        for zones, arrays in ((self._old.zones, old), (self._zones, new)):
            rows = last_painted(zones.table, zones.footprints, chosen, arrays, at_surface=dimensions == 2)
            is_active = arrays.active.any(axis=0) if dimensions == 2 else arrays.active
            found.append(on_map(arrays.grid, np.where(is_active, rows, -2)))
        return found[0], found[1], found[1] != -2

    def _repainted(self, values: FloatArray, chosen: BoolArray, given: FloatArray) -> FloatArray:
        """A cell that changes zone takes the value of the nearest in its new zone, and so keeps a calibration."""
        bands = []
        for band, old, new, active in zip(on_map(self._model.grid, values), *self._painted_rows(chosen, values.ndim)):
            cells, own = self.parents.in_same_zone(old, new, active), np.append(given, [np.nan] * 2)[new.ravel()]
            unseen = np.where(np.isnan(own), band.ravel()[self.parents.cells], own)
            bands.append(np.where(cells >= 0, band.ravel()[cells], unseen))
        found = self._as_layers(np.array(bands))
        return found[0] if values.ndim == 2 else found

    def _zone_numbers(self) -> IntArray | None:
        model, zones = self._model, self._zones
        if model.zones is None or zones is None or not set(zones.table.names) >= set(model.zone_names):
            return None if model.zones is None else self._taken(model.zones)
        numbers = np.array(
            [*(model.zone_names.index(name) if name in model.zone_names else -1 for name in zones.table.names), -1, -1]
        )
        return self._as_layers(numbers[self._painted_rows(np.ones(len(zones.table), bool), 3)[1]])
