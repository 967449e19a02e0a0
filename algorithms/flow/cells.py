"""The CELLS output: the grid's true cells as polygons, with their heads."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Model
from ...core.arrays import FloatArray
from ...core.model.geometry import geometry_of
from ...core.model.grid import on_map
from ..framework.run import Run
from ..gis import styles
from ..gis.crs import crs_of
from ..gis.geometries import cell_polygons
from ..outputs.loading import MESH
from ..outputs.run_outputs import Row, make_fields

_CELLS_AT_ONCE = 10_000


def write_cells(run: Run, model: Model, heads: FloatArray) -> None:
    """Those that are active in any layer. `heads` are the bands of HEAD."""
    grid = model.grid
    used = np.argwhere(on_map(grid, geometry_of(model).active).any(axis=0))

    def rows() -> Iterator[Row]:
        for first in range(0, len(used), _CELLS_AT_ONCE):
            row, column = (cells := used[first : first + _CELLS_AT_ONCE]).T
            values = zip(*(cells + 1).T.tolist(), *heads[:, row, column].tolist())
            yield from zip(cell_polygons(grid, row, column), values)

    names, shown = [f"head_{number + 1}" for number in range(len(heads))], styles.fullest_band(heads)
    fields = make_fields({"row": int, "column": int, **dict.fromkeys(names, float)})
    style = styles.cells(names[shown], heads[shown])
    run.outputs.features("CELLS", fields, rows(), QgsWkbTypes.Type.Polygon, crs_of(grid), style, MESH)
