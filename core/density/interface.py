"""The interface between fresh and salt water."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, divide, neighbours
from ..model.geometry import Geometry
from ..model.grid import Grid, turned


def ghyben_herzberg(geometry: Geometry, head: FloatArray, excess: float, sea_level: float) -> FloatArray:
    """The share of each cell that lies below the interface that the uppermost heads hold down.

    It is `1 / excess` times as far below the sea as they are above it (Herzberg, 1901).
    """
    table = np.take_along_axis(head, np.isfinite(head).argmax(axis=0)[None], axis=0)[0]
    interface = sea_level - np.maximum(np.nan_to_num(table, nan=sea_level) - sea_level, 0.0) / excess
    return np.clip(divide(np.nan_to_num(interface - geometry.bottom), geometry.thickness), 0.0, 1.0)


def interface_elevation(geometry: Geometry, conc: FloatArray, level: float) -> FloatArray:
    """In each column, where a concentration is first reached from above; NaN if it is not."""
    middle = (geometry.top + geometry.bottom) / 2
    found, above, above_z = np.full((3, *conc.shape[1:]), np.nan)
    for values, z, top in zip(conc, middle, geometry.top):
        first = np.isnan(found) & (values >= level)
        between = above_z + (z - above_z) * divide(level - above, values - above)
        found[first] = np.where(np.isnan(above), top, between)[first]
        above = np.where(np.isnan(values), above, values)
        above_z = np.where(np.isnan(values), above_z, z)
    return found


def at_base(conc: FloatArray) -> FloatArray:
    """The value of each column's lowest wet cell."""
    return np.take_along_axis(conc[::-1], np.isfinite(conc[::-1]).argmax(axis=0)[None], axis=0)[0]


def interface_depth(geometry: Geometry, elevation: FloatArray) -> FloatArray:
    """Below the top of each column's uppermost active cell."""
    top: FloatArray = np.fmax.reduce(np.where(geometry.active, geometry.top, np.nan))
    return top - elevation


def toe_points(grid: Grid, conc: FloatArray, level: float) -> FloatArray:
    """Rows of (x, y), where the lowest wet cells' concentration passes a level between two neighbours' centres.

    In a section, y is the grid's lower edge.
    """
    above = at_base(conc) - level
    x, y = np.meshgrid(grid.x, [grid.south] if grid.section else grid.y)
    found = []
    for axis in (1, 0):
        first, second = neighbours(above, axis)
        crossed = ((first < 0) != (second < 0)) & np.isfinite(first + second)
        share = first[crossed] / (first[crossed] - second[crossed])
        ends = (neighbours(values, axis) for values in (x, y))
        found.append(np.column_stack([start[crossed] + share * (end - start)[crossed] for start, end in ends]))
    return turned(grid, np.concatenate(found))
