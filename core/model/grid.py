"""The grid: where the cells lie on the map."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..arrays import ArrayLike, FloatArray, IntArray, Values
from ..errors import InputError
from ..language import tr


@dataclass(frozen=True)
class Grid:
    """Rows and columns of cells, with row 0 in the north, placed in map coordinates.

    `cell_width`, `cell_height` and the corner (`west`, `north`) are in the map's units, each of which is `map_unit`
    metres. `crs` is WKT, or empty for plain coordinates. Heads are computed at the cells' centres, `x` and `y`: the
    grid is block-centred (McDonald and Harbaugh, 1988).

    The cells are equal unless `column_widths` or `row_heights` gives a size for each; `cell_width` or `cell_height`
    then becomes the largest of them. `refine_grid` works such sizes out. `angle` turns the grid about its corner, in
    degrees anticlockwise. `x`, `y`, `east` and `south` are those before it is turned, and `centres` those on the map.

    In a `section` the map's y is elevation, in units of `elevation_unit` metres, and each row is a layer, so that the
    model's arrays have the shape (rows, 1, columns). It is one elevation unit wide, and cannot be turned.

    >>> grid = Grid(rows=2, columns=3, cell_width=10.0, cell_height=5.0, west=1000.0, north=500.0)
    >>> grid.x.tolist(), grid.south
    ([1005.0, 1015.0, 1025.0], 490.0)
    >>> Grid(1, 3, 10.0, 10.0, column_widths=(10.0, 4.0, 2.0), angle=90.0).centres.round(6).tolist()
    [[[5.0, 5.0], [5.0, 12.0], [5.0, 15.0]]]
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
    angle: float = 0.0
    column_widths: tuple[float, ...] = ()
    row_heights: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        self._keep_sizes("column_widths", "cell_width", self.columns)
        self._keep_sizes("row_heights", "cell_height", self.rows)
        if min(self.rows, self.columns) < 1 or not (self.cell_width > 0 and self.cell_height > 0):
            raise InputError(tr("A grid needs at least one row and one column, and cells larger than zero."))
        if not math.isfinite(self.angle) or (self.section and self.angle):
            raise InputError(tr("`angle` must be a number of degrees, and a section cannot be turned."))

    def _keep_sizes(self, name: str, largest: str, count: int) -> None:
        """Sizes that are all the same are dropped, so that equal cells have one form."""
        sizes = np.asarray(getattr(self, name), float).ravel()
        if len(sizes) and (len(sizes) != count or not (np.isfinite(sizes) & (sizes > 0)).all()):
            raise InputError(f"'{name}' needs {count} sizes, each larger than zero.")  # english
        if len(sizes):
            object.__setattr__(self, largest, float(sizes.max()))
        object.__setattr__(self, name, tuple(sizes.tolist()) if len(sizes) and np.ptp(sizes) else ())

    @property
    def east(self) -> float:
        return self.west + (math.fsum(self.column_widths) or self.columns * self.cell_width)

    @property
    def south(self) -> float:
        return self.north - (math.fsum(self.row_heights) or self.rows * self.cell_height)

    @property
    def x(self) -> FloatArray:
        """The columns' centres."""
        return self.west + _distance(np.arange(self.columns) + 0.5, self.column_widths, self.cell_width)

    @property
    def y(self) -> FloatArray:
        """The rows' centres."""
        return self.north - _distance(np.arange(self.rows) + 0.5, self.row_heights, self.cell_height)

    @property
    def centres(self) -> FloatArray:
        """The cells' centres on the map, as (row, column, x and y)."""
        return turned(self, np.stack(np.meshgrid(self.x, self.y), axis=-1))


def _distance(place: FloatArray, sizes: tuple[float, ...], equal: float) -> FloatArray:
    """From the first edge to places counted in cells. Beyond the grid, the outermost cells repeat."""
    if not sizes:
        return place * equal
    each = np.array(sizes)
    cell = np.clip(np.nan_to_num(place), 0, len(each) - 1).astype(np.int64)
    return np.asarray(np.append(0.0, each.cumsum())[cell] + (place - cell) * each[cell])


def _place(distance: FloatArray, sizes: tuple[float, ...], equal: float) -> FloatArray:
    """The inverse of `_distance`."""
    if not sizes:
        return distance / equal
    each = np.array(sizes)
    edges = np.append(0.0, each.cumsum())
    cell = np.searchsorted(edges[1:-1], distance, "right")
    return np.asarray(cell + (distance - edges[cell]) / each[cell])


def has_equal_cells(grid: Grid) -> bool:
    return not (grid.column_widths or grid.row_heights)


def is_raster(grid: Grid) -> bool:
    """Whether the cells are the pixels of a north-up raster."""
    return has_equal_cells(grid) and not grid.angle


def with_sizes(grid: Grid, widths: ArrayLike, heights: ArrayLike) -> Grid:
    """Other columns and rows from the same corner."""
    columns, rows = (tuple(np.asarray(sizes, float).tolist()) for sizes in (widths, heights))
    return dataclasses.replace(grid, rows=len(rows), columns=len(columns), column_widths=columns, row_heights=rows)


def halved_grid(grid: Grid) -> Grid:
    return with_sizes(grid, widths(grid).repeat(2) / 2, heights(grid).repeat(2) / 2)


def plan_shape(grid: Grid) -> tuple[int, int]:
    """Rows and columns of one layer."""
    return (1 if grid.section else grid.rows), grid.columns


def widths(grid: Grid) -> FloatArray:
    """Of each column, in map units."""
    return np.array(grid.column_widths) if grid.column_widths else np.full(grid.columns, float(grid.cell_width))


def heights(grid: Grid) -> FloatArray:
    """Of each row as it is drawn on the map, in map units."""
    return np.array(grid.row_heights) if grid.row_heights else np.full(grid.rows, float(grid.cell_height))


def x_edges(grid: Grid) -> FloatArray:
    """The columns' edges from west to east, before the grid is turned."""
    return grid.west + _distance(np.arange(grid.columns + 1.0), grid.column_widths, grid.cell_width)


def y_edges(grid: Grid) -> FloatArray:
    """The rows' edges from north to south, before the grid is turned."""
    return grid.north - _distance(np.arange(grid.rows + 1.0), grid.row_heights, grid.cell_height)


def cell_sizes(grid: Grid) -> tuple[FloatArray, FloatArray]:
    """The metres across a layer's rows, as (row, 1), and along them, as (1, column). Equal ones are given once."""
    across = np.array(grid.row_heights or [grid.cell_height]) * grid.map_unit
    along = np.array(grid.column_widths or [grid.cell_width]) * grid.map_unit
    return np.full((1, 1), grid.elevation_unit) if grid.section else across[:, None], along[None, :]


def cell_areas(grid: Grid) -> FloatArray:
    """The square metres of the cells in plan, in a shape that broadcasts to (row, column)."""
    across, along = cell_sizes(grid)
    return across * along


def sizes_at(grid: Grid, cells: IntArray) -> tuple[FloatArray, FloatArray]:
    """`cell_sizes` of the cells given by flat index."""
    rows, columns = plan_shape(grid)
    row, column = np.divmod(np.asarray(cells) % (rows * columns), columns)
    across, along = cell_sizes(grid)
    return np.broadcast_to(across[:, 0], rows)[row], np.broadcast_to(along[0], columns)[column]


def map_metres(grid: Grid) -> FloatArray:
    """The metres in a unit of the map's x and of its y, which differ in a section."""
    return np.array([grid.map_unit, grid.elevation_unit if grid.section else grid.map_unit])


def row_edges(grid: Grid) -> FloatArray:
    """The elevations in metres between a section's rows, from its top to its bottom."""
    return y_edges(grid) * grid.elevation_unit


def on_map(grid: Grid, values: Values) -> Values:
    """A model array as bands of the grid's rows and columns."""
    return cast(Values, values.reshape(-1, grid.rows, grid.columns))


def turned_vectors(vectors: FloatArray, degrees: float) -> FloatArray:
    """Pairs of (x, y), turned anticlockwise. With the grid's angle, those along its axes become east and north."""
    if not degrees:
        return vectors
    quarters, rest = divmod(degrees, 90)  # A right angle is exact, so that what lies on a cell's edge stays on it.
    turn = 1j ** (int(quarters) % 4) * complex(math.cos(math.radians(rest)), math.sin(math.radians(rest)))
    x, y = vectors[..., 0], vectors[..., 1]
    return np.stack([turn.real * x - turn.imag * y, turn.imag * x + turn.real * y], axis=-1)


def turned(grid: Grid, points: FloatArray) -> FloatArray:
    """Where on the map the points (x, y) of the grid lie once it is turned."""
    corner, points = (grid.west, grid.north), points[..., :2]
    return turned_vectors(points - corner, grid.angle) + corner if grid.angle else points


def unturned(grid: Grid, points: FloatArray) -> FloatArray:
    """The inverse of `turned`: points of the map in the coordinates of `x_edges` and `y_edges`."""
    corner, points = (grid.west, grid.north), points[..., :2]
    return turned_vectors(points - corner, -grid.angle) + corner if grid.angle else points


def corners(grid: Grid) -> FloatArray:
    """Of the whole grid on the map, anticlockwise from that of its first row and column."""
    west, east, south, north = grid.west, grid.east, grid.south, grid.north
    return turned(grid, np.array([(west, north), (west, south), (east, south), (east, north)], float))


def in_cells(grid: Grid, points: FloatArray) -> FloatArray:
    """Map coordinates (x, y) as fractional (column, row), counted from the grid's corner.

    Where the cells differ, a straight line on the map bends at each edge that it crosses.
    """
    offset = turned_vectors(points[..., :2] - (grid.west, grid.north), -grid.angle)
    if has_equal_cells(grid):
        return offset / (grid.cell_width, -grid.cell_height)
    column = _place(offset[..., 0], grid.column_widths, grid.cell_width)
    return np.stack([column, _place(-offset[..., 1], grid.row_heights, grid.cell_height)], axis=-1)


def from_cells(grid: Grid, places: FloatArray) -> FloatArray:
    """The inverse of `in_cells`."""
    along = _distance(places[..., 0], grid.column_widths, grid.cell_width)
    down = _distance(places[..., 1], grid.row_heights, grid.cell_height)
    return turned_vectors(np.stack([along, -down], axis=-1), grid.angle) + np.array([grid.west, grid.north])


def centres(grid: Grid, cells: IntArray | int) -> FloatArray:
    """The map coordinates of cells given by flat index."""
    row, column = np.divmod(np.asarray(cells) % (grid.rows * grid.columns), grid.columns)
    return turned(grid, np.stack([grid.x[column], grid.y[row]], axis=-1))


def describe_cell(grid: Grid, cell: int, layers: int) -> str:
    x, y = centres(grid, cell)
    place = f"x {x:.10g}, y {y:.10g}"
    if layers > 1 and not grid.section:
        return tr("{place} in layer {layer}", place=place, layer=cell // (grid.rows * grid.columns) + 1)
    return place
