"""The recharge and evapotranspiration of an imported model, in the columns where its maps cannot hold them.

They are boundaries. Recharge has the form of inflows. Evapotranspiration has that of rivers: it takes `conductance`
times the head's height above `bed`, up to the level in `value`. A column may have several entries, in any of its cells.
The model's own map has their mean, and what scales that map scales them.
"""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, sum_by
from .boundaries import Boundary
from .grid import Grid, plan_shape, sizes_at


def mean_rates(entries: Boundary, grid: Grid) -> FloatArray:
    """A map in m/d."""
    shape = plan_shape(grid)
    columns = np.ravel_multi_index((entries.cells[:, 1], entries.cells[:, 2]), shape)
    flows = entries.value if entries.kind == "inflows" else abs(entries.conductance) * (entries.value - entries.bed)
    return sum_by(columns, flows / np.multiply(*sizes_at(grid, columns)), shape[0] * shape[1]).reshape(shape)
