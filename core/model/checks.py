"""Refuses models whose values make no sense, before any work is done on them."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, IntArray, compact
from ..errors import InputError
from ..language import tr
from ..words import counted
from .bands import describe_place
from .boundaries import HEAD_DEPENDENT, ROUTED, Boundary
from .flow_model import Model, surface_water_of
from .geometry import Geometry
from .rules import NOT_NEGATIVE, RULES
from .surface_water import downstream_order
from .units import PROPERTY_QUANTITIES


def check_active_cells(active: BoolArray) -> None:
    if not active.any():
        raise InputError(
            tr(
                "The model has no active cell. A cell needs a top, a bottom below that top, and a K. Check that the "
                "rasters, `zones` and `domain` overlap the grid, and that `top` is above `bottom`."
            )
        )


def check_kinds(model: Model) -> None:
    kinds = [boundary.kind for boundary in model.boundaries]
    if len(set(kinds)) < len(kinds):
        raise InputError("A model takes one Boundary of each kind. Join those of the same kind.")  # english


def check_model(model: Model, geometry: Geometry) -> None:
    check_active_cells(geometry.active)
    for name, (allowed, wanted) in RULES.items():
        values = getattr(model, name)
        if values is not None and name != "initial_head" and not (good := allowed(compact(values))).all():
            top_unused = name in ("top", "et_surface") and np.isnan(values)
            _refuse(model, name, geometry.active & ~(good | top_unused), tr("It must be {wanted}.", wanted=wanted))
    if np.any(compact(model.et_rate)):
        where = geometry.active & (model.et_rate > 0) & (model.et_depth == 0)
        _refuse(model, "et_depth", where, tr("Where there is an `et_rate`, give the depth at which it stops."))
    if model.et_stack is not None and model.et_stack.least < 0:
        raise InputError(
            "The stack of `et_rate` has a value below zero. Give evapotranspiration as positive."
        )  # english
    if not 0 <= model.surface_leakance < np.inf:
        raise InputError(tr("`surface_leakance` must be zero or more."))
    check_kinds(model)
    if model.recharge_series >= len(model.series):
        raise InputError("`recharge_series` is not an index into the model's series.")  # english
    for boundary in model.boundaries:
        _check_boundary(model, boundary)
    _check_surface_water(model)
    if (barriers := model.barriers) is not None:
        known = np.isin(barriers.axis, (0, 1, 2)).all() and NOT_NEGATIVE.allows(barriers.resistance).all()
        if not (known and _inside(model, barriers.cells).all()):
            raise InputError(
                "Barriers need cells of the grid, an axis of 0, 1 or 2, and a resistance of zero or more."
            )  # english


def _refuse(model: Model, name: str, where: BoolArray, cure: str) -> None:
    if not where.any():
        return
    cell = int(where.argmax())
    value = np.broadcast_to(getattr(model, name), model.shape).flat[cell]
    place, cells = describe_place(model, cell), counted(int(where.sum()), "cell")
    if np.isnan(value):
        fault = tr("{name} is missing at {place} ({cells} in all).", name=f"`{name}`", place=place, cells=cells)
    else:
        shown = PROPERTY_QUANTITIES[name].show(value, model.units)
        fault = tr(
            "{name} is {value} at {place} ({cells} in all).", name=f"`{name}`", value=shown, place=place, cells=cells
        )
    raise InputError(f"{fault} {cure}")


def _inside(model: Model, cells: IntArray) -> BoolArray:
    return np.asarray(((cells >= 0) & (cells < model.shape)).all(axis=1))


def _check_boundary(model: Model, boundary: Boundary) -> None:
    if boundary.feature.min(initial=0) < 0 or boundary.feature.max(initial=-1) >= len(boundary.names):
        raise InputError(f"`{boundary.kind}`: `feature` must index `names`.")  # english
    not_finite = ~np.isfinite(boundary.value + boundary.weight) | np.isnan(boundary.bed)
    no_series = (boundary.series >= len(model.series)) | (boundary.series < -1)
    faults = {
        tr("a cell outside the grid"): ~_inside(model, boundary.cells),
        tr("a value that is not a finite number"): not_finite,
        tr("a series that the model does not have"): no_series,
        tr("a conductance below zero"): ~NOT_NEGATIVE.allows(boundary.conductance) & (boundary.kind in HEAD_DEPENDENT),
    }
    for fault, where in faults.items():
        if where.any():
            name = boundary.names[boundary.feature[where.argmax()]]
            raise InputError(
                tr("{kind}: feature '{name}' has {fault}.", kind=f"`{boundary.kind}`", name=name, fault=fault)
            )


def _check_surface_water(model: Model) -> None:
    found = {one.kind: one for one in model.boundaries if one.kind in ROUTED}
    if not found:
        return
    water, lakes = surface_water_of(model), found.get("lakes")
    counts = [len(found[kind].cells) if kind in found else 0 for kind in ROUTED]
    if water is None or counts != [len(water.reaches.length), len(water.lakes.area)]:
        raise InputError(
            "Streams and lakes cannot be given or changed as cells. Add each as a Stream or a Lake with `add_features`."
        )  # english
    if lakes is not None and not np.bincount(lakes.feature, minlength=len(water.lakes.stage)).all():
        raise InputError("Every lake needs a cell.")  # english
    if len(downstream_order(water.nodes, water.links.source, water.links.target)) < water.nodes:
        raise InputError("The streams and lakes form a loop.")  # english
