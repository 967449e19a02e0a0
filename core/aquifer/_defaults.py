"""Fills what nothing gave with the default, and says so. `active` is (layer, row, column) on the map."""

from __future__ import annotations

import inspect

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..language import tr
from ..log import Log
from ..model.flow_model import Model
from ..model.units import PROPERTY_QUANTITIES, Units
from ..words import counted
from .values import LayerValues

_DEFAULTS = {name: one.default for name, one in inspect.signature(Model).parameters.items()}
_ANNOUNCED = ("porosity", "ss", "sy")


def cell_property(values: LayerValues, name: str, active: BoolArray, units: Units, log: Log) -> FloatArray:
    return _with_default(name, values.stacked(name), active, units, log)


def surface_property(values: LayerValues, name: str, active: BoolArray, units: Units, log: Log) -> FloatArray:
    """The value of each column's highest active cell. A layer without one takes that of the layer above."""
    given = values.stacked(name)
    for layer in range(1, len(given)):
        np.copyto(given[layer], given[layer - 1], where=np.isnan(given[layer]))
    if len(given) > 1 and not np.array_equal(given[0], given[-1], equal_nan=True):
        log.warn(
            tr(
                "{name} differs between layers. In each place only the highest active layer's is used.",
                name=f"`{name}`",
            )
        )
    if values.grid.section:
        given, active = np.broadcast_to(given, active.shape).swapaxes(0, 1), active.swapaxes(0, 1)
    if len(given) > 1:
        given = np.take_along_axis(np.broadcast_to(given, active.shape), active.argmax(axis=0)[None], axis=0)
    return _with_default(name, given[0], np.asarray(active.any(axis=0)), units, log)


def vertical_k(values: LayerValues, active: BoolArray, log: Log) -> FloatArray | None:
    given = values.stacked("kv")
    if (missing := np.isnan(given)).all():
        if len(active) > 1 or values.grid.section:
            log.note(tr("`kv` is not given, so it equals `k`."))
        return None
    if not missing.any():
        return given
    _warn_of_gaps("kv", missing & active, "`k`", log)
    return np.where(missing, values.stacked("k"), given)


def initial_head(values: LayerValues, active: BoolArray, confined: BoolArray, log: Log) -> FloatArray | None:
    """`confined` marks the layers, or a section's rows, that cannot start dry."""
    given = values.stacked("initial_head")
    if (missing := np.isnan(given)).all():
        return None
    if missing.any():
        cells = active & ~(confined[:, None] if values.grid.section else confined[:, None, None])
        if count := int((missing & (cells[values.parent] if values.is_by_sublayer("initial_head") else cells)).sum()):
            log.warn(tr("`initial_head` is missing in {cells}, which start dry.", cells=counted(count, "active cell")))
    return given


def _with_default(name: str, given: FloatArray, active: BoolArray, units: Units, log: Log) -> FloatArray:
    if not (missing := np.isnan(given)).any():
        return given
    default = "`top`" if name == "et_surface" else PROPERTY_QUANTITIES[name].show(_DEFAULTS[name], units)
    if not missing.all():
        _warn_of_gaps(name, missing & active, default, log)
    elif name in _ANNOUNCED:
        log.note(tr("{name} is not given, so it is {default}.", name=f"`{name}`", default=default))
    elif name == "recharge":
        log.note(tr("There is no recharge."))
    return np.where(missing, _DEFAULTS[name], given)


def _warn_of_gaps(name: str, gaps: BoolArray, default: str, log: Log) -> None:
    if count := int(gaps.sum()):
        log.warn(
            tr(
                "{name} is not given in {cells}, where it is {default}.",
                name=f"`{name}`",
                cells=counted(count, "active cell"),
                default=default,
            )
        )
