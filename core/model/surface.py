"""Levels that vary over the map, on pixels of their own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import ArrayLike, FloatArray, IntArray
from ..errors import InputError
from ._given import filling, numbers
from .grid import Grid, unturned, x_edges, y_edges


@dataclass(frozen=True, eq=False, init=False)
class Surface:
    """Heads or a terrain in metres, at the centres of a `grid` of its own that lies on the same map as the model's.

    `levels` is a map, or a map for each layer, with NaN where there is no value. It is interpolated bilinearly, and
    keeps its slope out to the edge of its values. As the `head` of a `FixedHead` or `GeneralHead` it gives each cell
    its own, which is how a local model takes its boundary from a regional one (Leake and Claar, 1999).

    >>> regional = Surface(Grid(2, 2, 100.0, 100.0), [[14.0, 12.0], [14.0, 12.0]])
    >>> outline = FixedHead("Outline", Shape.line([(60, -60), (140, -60)]), head=regional)
    >>> site = Model(Grid(4, 4, 20.0, 20.0, west=60.0, north=-60.0), k=15.0, top=20.0, bottom=0.0)
    >>> add_features(site, [outline]).boundaries[0].value.round(6).tolist()
    [13.6, 13.2, 12.8, 12.4]
    """

    grid: Grid
    levels: FloatArray

    def __init__(self, grid: Grid, levels: ArrayLike) -> None:
        values = numbers("levels", levels)
        if not isinstance(grid, Grid) or np.isinf(values).any():
            raise InputError("A Surface needs a Grid, and then levels that are finite or NaN.")  # english
        bands = len(values) if values.ndim in (1, 3) else 1
        vars(self).update(grid=grid, levels=filling("levels", values, (bands, grid.rows, grid.columns)))


@dataclass(frozen=True, eq=False)
class GridRaster:
    """One map on a grid, to be read as a `Raster`."""

    grid: Grid
    values: FloatArray

    def in_pixels(self, points: FloatArray) -> FloatArray:
        x, y = unturned(self.grid, points).T
        return np.stack([_between_centres(x, x_edges(self.grid)), _between_centres(-y, -y_edges(self.grid))], axis=1)

    def pixels(self, columns: IntArray, rows: IntArray) -> FloatArray:
        height, width = self.values.shape
        inside = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
        return np.where(inside, self.values[np.where(inside, rows, 0), np.where(inside, columns, 0)], np.nan)


def _between_centres(distance: FloatArray, edges: FloatArray) -> FloatArray:
    """Counts in cells, evenly from each centre to the next, so that a plane stays one where the cells differ."""
    centres = (edges[:-1] + edges[1:]) / 2
    if len(centres) == 1:
        return np.asarray((distance - edges[0]) / (edges[1] - edges[0]))
    before = np.searchsorted(centres[1:-1], distance)
    return np.asarray(before + 0.5 + (distance - centres[before]) / np.diff(centres)[before])


def bands_of(surface: Surface) -> list[GridRaster]:
    return [GridRaster(surface.grid, values) for values in surface.levels]
