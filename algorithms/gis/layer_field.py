"""Reads the field that says which of the model's layers a feature is in."""

from __future__ import annotations

import numpy as np

from ...core import Grid
from ...core.arrays import IntArray
from ...core.language import tr
from ...core.model.feature_table import NO_LAYER
from ...core.words import counted
from ..tables.table import Table


def read_layers(table: Table, layers: int, grid: Grid) -> IntArray:
    """The field counts from 1, with 0 for all. The result counts from 0, with `ALL_LAYERS` and `NO_LAYER`."""
    if grid.section:
        if any(table.texts("layer")):
            table.log.warn(
                tr(
                    "{layer}: in a section the geometry alone picks the cells, so 'layer' is not used.",
                    layer=table.label,
                )
            )
        return np.full(len(table), NO_LAYER)
    numbers = table.numbers("layer")
    bad = ~np.isnan(numbers) & ((numbers < 0) | (numbers > layers) | (numbers != np.round(numbers)))
    table.refuse(
        bad,
        "layer",
        tr(". The model has {layers}: use 1 to {last}, or 0 for all", layers=counted(layers, "layer"), last=layers),
    )
    return np.nan_to_num(numbers - 1, nan=NO_LAYER).astype(np.int64)
