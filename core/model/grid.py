"""The grid: where the cells lie on the map."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import numpy as np

from ..arrays import FloatArray, IntArray, Values
from ..errors import InputError
from ..language import tr


@dataclass(frozen=True)
class Grid:
    """Equal cells with row 0 in the north, placed in map coordinates.

    `cell_width`, `cell_height` and the corner (`west`, `north`) are in the map's units, each of which is `map_unit`
    metres. `crs` is WKT, or empty for plain coordinates. Heads are computed at the cells' centres, `x` and `y`: the
    grid is block-centred (McDonald and Harbaugh, 1988).

    In a `section` the map's y is elevation, in units of `elevation_unit` metres, and each row is a layer, so that the
    model's arrays have the shape (rows, 1, columns). It is one elevation unit wide.

    >>> grid = Grid(rows=2, columns=3, cell_width=10.0, cell_height=5.0, west=1000.0, north=500.0)
    >>> grid.x.tolist(), grid.south
    ([1005.0, 1015.0, 1025.0], 490.0)
    """

    rows: int
    columns: int
    cell_width: float
    cell_height: float
    west: float = 0.0
    north: float = 0.0
    crs: str = ""
    map_unit: float = 1.0
    section: bool = False
    elevation_unit: float = 1.0

    def __post_init__(self) -> None:
        if min(self.rows, self.columns) < 1 or not (self.cell_width > 0 and self.cell_height > 0):
            raise InputError(tr("A grid needs at least one row and one column, and cells larger than zero."))

    @property
    def east(self) -> float:
        return self.west + self.columns * self.cell_width

    @property
    def south(self) -> float:
        return self.north - self.rows * self.cell_height

    @property
    def x(self) -> FloatArray:
        """The columns' centres on the map."""
        return self.west + (np.arange(self.columns) + 0.5) * self.cell_width

    @property
    def y(self) -> FloatArray:
        """The rows' centres on the map."""
        return self.north - (np.arange(self.rows) + 0.5) * self.cell_height


def plan_shape(grid: Grid) -> tuple[int, int]:
    """Rows and columns of one layer."""
    return (1 if grid.section else grid.rows), grid.columns


def spacing(grid: Grid) -> tuple[float, float]:
    """Metres from one row of a layer to the next, and from one column to the next."""
    return grid.elevation_unit if grid.section else grid.cell_height * grid.map_unit, grid.cell_width * grid.map_unit


def cell_area(grid: Grid) -> float:
    across, along = spacing(grid)
    return across * along


def map_spacing(grid: Grid) -> tuple[float, float]:
    """A cell's height and width as drawn on the map, in metres."""
    return grid.cell_height * (grid.elevation_unit if grid.section else grid.map_unit), spacing(grid)[1]


def row_edges(grid: Grid) -> FloatArray:
    """The elevations in metres between a section's rows, from its top to its bottom."""
    return (grid.north - np.arange(grid.rows + 1) * grid.cell_height) * grid.elevation_unit


def on_map(grid: Grid, values: Values) -> Values:
    """A model array as raster bands."""
    return cast(Values, values.reshape(-1, grid.rows, grid.columns))


def in_cells(grid: Grid, points: FloatArray) -> FloatArray:
    """Map coordinates (x, y) as fractional (column, row), counted from the north-west corner."""
    return (points[..., :2] - (grid.west, grid.north)) / (grid.cell_width, -grid.cell_height)


def centres(grid: Grid, cells: IntArray | int) -> FloatArray:
    """The map coordinates of cells given by flat index."""
    row, column = np.divmod(np.asarray(cells) % (grid.rows * grid.columns), grid.columns)
    return np.stack([grid.x[column], grid.y[row]], axis=-1)


def describe_cell(grid: Grid, cell: int, layers: int) -> str:
    x, y = centres(grid, cell)
    place = f"x {x:.10g}, y {y:.10g}"
    if layers > 1 and not grid.section:
        return tr("{place} in layer {layer}", place=place, layer=cell // (grid.rows * grid.columns) + 1)
    return place
