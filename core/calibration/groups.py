"""Which cells or boundary entries a group holds, and the groups that a model falls into."""

from __future__ import annotations

import dataclasses
from typing import Literal

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide
from ..language import tr
from ..model.boundaries import Boundary, changing_entries
from ..model.calibrated import ANY_ZONE, NO_ZONE, Group
from ..model.flow_model import Model, flat_cells, layer_spans
from ..model.geometry import Geometry, geometry_of, has_specific_yield
from ..model.grid import Grid, has_equal_cells, heights, widths
from ..model.time import Schedule, periods_of

Parameter = Literal["k", "kv", "recharge", "river_cond", "ss", "sy", "porosity", "pumping", "stream_cond", "lake_cond"]
Division = Literal["zones", "layers", "model"]

CONDUCTANCES = {"river_cond": "rivers", "stream_cond": "streams", "lake_cond": "lakes"}
OF_BOUNDARY = {**CONDUCTANCES, "pumping": "wells"}
FRACTIONS = ("sy", "porosity")
_MOST_NAMED_RIVERS = 20


def why_idle(parameter: str, model: Model) -> str:
    """Why a parameter plays no part in a model, or nothing if it does."""
    if parameter in ("ss", "sy") and (model.schedule is None or _is_always_steady(model.schedule)):
        return tr("`model` is steady, so storage plays no part")
    if parameter == "sy" and not has_specific_yield(model, geometry_of(model)).any():
        return tr("`model` is confined, so only ss stores water")
    if parameter == "kv" and model.shape[0] == 1:
        return tr("`model` has one layer, so no water flows vertically")
    kinds = {one.kind for one in model.boundaries}
    if parameter == "river_cond" and "streams" in kinds and "rivers" not in kinds:
        return tr("`model` has streams and no rivers, and their bed is stream_cond")
    return ""


def _is_always_steady(schedule: Schedule) -> bool:
    return all(one.is_steady for one in periods_of(schedule))


def name_of(group: Group) -> str:
    return tr("{parameter} of '{zone}'", parameter=group.parameter, zone=group.name)


def weights_by_area(grid: Grid, cells: IntArray) -> FloatArray | None:
    """For a mean over cells given by flat index: their areas as drawn on the map, or None if all are equal."""
    return None if has_equal_cells(grid) else np.outer(heights(grid), widths(grid)).take(cells, mode="wrap")


class ParameterValues:
    """A parameter's `values`: one for each cell, each column of cells, or each entry of a boundary."""

    values: FloatArray

    def __init__(self, model: Model, parameter: str) -> None:
        self._model, self.parameter, geometry = model, parameter, geometry_of(model)
        self._boundary: Boundary | None = None
        if parameter in OF_BOUNDARY:
            kind = OF_BOUNDARY[parameter]
            boundary = next((one for one in model.boundaries if one.kind == kind), Boundary(kind, [], 0.0))
            self._boundary, cells = boundary, flat_cells(model, boundary.cells)
            self.values = boundary.conductance if parameter in CONDUCTANCES else boundary.value
            matters = (self.values != 0) | (changing_entries(boundary) & (kind == "wells"))
        elif parameter == "recharge":
            plane = model.top.size
            cells = geometry.active.argmax(axis=0).ravel() * plane + np.arange(plane)
            self.values = model.recharge.ravel()
            matters = self.values != 0
        else:
            cells, own = np.arange(geometry.active.size), getattr(model, parameter)
            self.values = (model.k if own is None else own).ravel()
            matters = self.values > 0
            if parameter == "kv" and model._confining_beds:
                matters &= ~_open_gaps(model, geometry).ravel()
            if parameter == "sy":
                matters &= np.broadcast_to(has_specific_yield(model, geometry), model.shape).ravel()
        self._in_confining_bed = np.isin(cells // model.top.size, model._confining_beds)
        self._used = matters & geometry.active.ravel()[cells] & ~(self._in_confining_bed & (parameter == "k"))
        self._zones = np.full(len(cells), NO_ZONE) if model.zones is None else model.zones.ravel()[cells]
        self._layers = np.array(model.layer_groups)[cells // model.top.size]

    def members(self, group: Group) -> IntArray:
        """The indices of the group's values, but for those that are zero or in inactive cells."""
        chosen = self._used
        if group.zone != ANY_ZONE:
            chosen = chosen & (self._zones == group.zone)
        if group.layer >= 0:
            chosen = chosen & (self._layers == group.layer) & (self._in_confining_bed == group.confining_bed)
        if group.feature and self._boundary is not None:
            chosen = chosen & (np.array(self._boundary.names) == group.feature)[self._boundary.feature]
        return np.flatnonzero(chosen)

    def typical(self, group: Group) -> float:
        """The mean by area, geometric for K and KV; for a bed per length or area, and for wells their sum.

        It is 0 if one of the wells follows a series, as no one number then stands for them.
        """
        members = self.members(group)
        values = self.values[members]
        if self._boundary is not None:
            if self.parameter in CONDUCTANCES:
                return float(values.sum() / self._boundary.size[members].sum())
            return 0.0 if changing_entries(self._boundary)[members].any() else float(values.sum())
        if not len(members):
            return np.nan
        weights = weights_by_area(self._model.grid, members)
        if self.parameter in ("k", "kv"):
            return float(np.exp(np.average(np.log(values), weights=weights)))
        return float(np.average(values, weights=weights))

    def largest_log_factor(self, group: Group) -> float:
        """The logarithm of the largest factor that leaves a fraction at most 1."""
        return float(-np.log(self.values[self.members(group)].max())) if self.parameter in FRACTIONS else np.inf

    def is_uniform(self, group: Group) -> bool:
        members = self.members(group)
        values = self.values[members] / (1 if self._boundary is None else self._boundary.size[members])
        return bool(np.ptp(values) <= 1e-6 * abs(values).max())

    def by_zone(self) -> list[Group]:
        return [Group(self.parameter, name, zone) for zone, name in enumerate(self._model.zone_names)]

    def by_layer(self, zone: int = ANY_ZONE) -> list[Group]:
        """For a boundary, by the names of its features."""
        model, parameter = self._model, self.parameter
        if self._boundary is not None:
            return [Group(parameter, name, zone, feature=name) for name in dict.fromkeys(self._boundary.names)]
        if model.grid.section or parameter == "recharge":
            return []
        layers = [Group(parameter, name, zone, layer) for layer, name in enumerate(user_layer_names(model))]
        beds = [
            Group(parameter, model.layer_names[bed], zone, model.layer_groups[bed], confining_bed=True)
            for bed in model._confining_beds
        ]
        return sorted(layers + beds, key=lambda group: group.layer)

    def divided(self, by: Division) -> list[Group]:
        """Groups that between them hold every value once: by `zones`, by `layers`, or one for the `model`."""
        zones = self.by_zone() if by == "zones" else []
        rest = NO_ZONE if zones else ANY_ZONE
        parts = self.by_layer(rest) if by != "model" else []
        single = self._boundary is None and len(parts) < 2
        if single or not parts or (self._boundary is not None and len(parts) > _MOST_NAMED_RIVERS):
            parts = [Group(self.parameter, "rest" if zones else "all", rest)]
        taken = {group.name for group in zones}
        parts = [dataclasses.replace(one, name=f"{one.name} (rest)") if one.name in taken else one for one in parts]
        return [group for group in zones + parts if len(self.members(group))]


def _open_gaps(model: Model, geometry: Geometry) -> BoolArray:
    """What an import leaves in place of cells that pass water through. Their KV only stands for no resistance."""
    beds, found = np.array(model._confining_beds), np.zeros(model.shape, bool)
    resistance = divide(geometry.thickness, np.nan_to_num(model.k if model.kv is None else model.kv))
    found[beds] = resistance[beds] < 1e-8 * resistance[beds - 1]
    return found


def user_layer_names(model: Model) -> list[str]:
    """The layers as the user named them, before they were cut into sublayers."""
    spans = zip(*layer_spans(model, np.unique(model.layer_groups)))
    return [model.layer_names[at].rsplit(" (", 1)[0] if last > at else model.layer_names[at] for at, last in spans]
