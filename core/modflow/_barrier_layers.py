"""MODFLOW 6 has no barriers between layers, so each goes out as a cell in a very thin layer of its own."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..arrays import AnyArray, ArrayLike, IntArray, divide
from ..model.boundaries import Barriers
from ..model.flow_model import CELL_PROPERTIES, Model
from ..model.geometry import THINNEST, Geometry

_THICKNESS = 5 * THINNEST  # taken from the top of the cell below
_NO_K = 1e-12


def layers_over_barriers(model: Model) -> IntArray:
    if (barriers := model.barriers) is None:
        return np.zeros(0, np.int64)
    layers = np.unique(barriers.cells[barriers.axis == 0, 0])
    return np.asarray(layers[layers < model.shape[0] - 1])


def exported_layers(model: Model, layers: IntArray) -> IntArray:
    """From 0, counting the thin layers too."""
    return np.asarray(layers + np.searchsorted(layers_over_barriers(model), layers))


def in_exported_layers(model: Model, values: AnyArray, in_thin: ArrayLike | None = None) -> AnyArray:
    """By default the thin layers have the values of those above them."""
    if not len(over := layers_over_barriers(model)):
        return values
    values = np.broadcast_to(values, model.shape)
    return np.insert(values, over + 1, values[over] if in_thin is None else in_thin, axis=0)


def with_barrier_layers(model: Model, geometry: Geometry) -> Model:
    """Its aquifer and walls are those to write. Its boundaries still count the layers of `model`."""
    if model.barriers is None or not len(over := layers_over_barriers(model)):
        return model
    old, days = model.barriers, np.zeros(model.shape)
    np.add.at(days, tuple(old.cells[old.axis == 0].T), old.resistance[old.axis == 0])
    passes = geometry.active | geometry.pinched
    days = days[over] * (passes[over] & passes[over + 1])
    bottom = geometry.bottom[over] - _THICKNESS * (days > 0)
    thin: dict[str, ArrayLike] = {"k": _NO_K, "ss": 0.0, "sy": 0.0, "bottom": bottom}
    arrays = {name: getattr(model, name) for name in (*CELL_PROPERTIES, "bottom")}
    arrays["kv"], thin["kv"] = model.k if model.kv is None else model.kv, divide(np.full(days.shape, _THICKNESS), days)
    arrays = {name: in_exported_layers(model, one, thin.get(name)) for name, one in arrays.items() if one is not None}
    cells, is_wall = np.column_stack([exported_layers(model, old.cells[:, 0]), old.cells[:, 1:]]), old.axis > 0
    added = exported_layers(model, over) + 1
    if formulation := model._formulation:
        of_cells = {
            name: in_exported_layers(model, one, False if one.dtype == bool else None)
            for name, one in vars(formulation).items()
            if np.ndim(one) == 3
        }
        means = (
            tuple(np.insert(formulation.averaging, over + 1, formulation.averaging[0])) if formulation.averaging else ()
        )
        formulation = dataclasses.replace(formulation, averaging=means, **of_cells)  # type: ignore[arg-type]
    return dataclasses.replace(
        model, **arrays, barriers=Barriers(cells[is_wall], old.axis[is_wall], old.resistance[is_wall]), zones=None,
        confined_layers=(*exported_layers(model, np.array(model.confined_layers, np.int64)), *added), layer_names=(),
        layer_groups=(), _formulation=formulation,
        _confining_beds=(*exported_layers(model, np.array(model._confining_beds, np.int64)).tolist(), *added.tolist()),
    )  # fmt: skip
