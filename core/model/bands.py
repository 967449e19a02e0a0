"""A model's layers as users see them. The confining beds of an imported model are left out, as in its original."""

from __future__ import annotations

from typing import cast

import numpy as np

from ..arrays import FloatArray, IntArray, Values
from .flow_model import Model
from .grid import describe_cell, on_map


def shown_layers(model: Model) -> IntArray:
    """The model's layer for each band of its maps."""
    return np.delete(np.arange(1 if model.grid.section else model.shape[0]), list(model._confining_beds))


def as_bands(model: Model, values: Values) -> Values:
    """An array with a value for each cell, as (band, row, column)."""
    bands = on_map(model.grid, values)
    return cast(Values, bands[shown_layers(model)]) if model._confining_beds else bands


def layer_numbers(model: Model, layers: IntArray) -> IntArray:
    """The numbers, from 1, of the layers with these indices. A confining bed has that of the layer above it."""
    return np.asarray(layers + 1 - np.searchsorted(np.array(model._confining_beds, np.int64), layers, "right"))


def from_bands(model: Model, bands: FloatArray) -> FloatArray:
    """The inverse of `as_bands` for a model in plan, with NaN in the confining beds."""
    values = np.full(model.shape, np.nan)
    values[shown_layers(model)] = bands
    return values


def describe_place(model: Model, cell: int) -> str:
    """Of a cell given by flat index."""
    layer, column = divmod(cell, model.top.size)
    if model._confining_beds:
        cell = (int(layer_numbers(model, np.array(layer))) - 1) * model.top.size + column
    return describe_cell(model.grid, cell, model.shape[0])
