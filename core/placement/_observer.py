"""Reads values at points between the cells' centres, and over their screens."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..model.flow_model import Model, flat_cells
from ..model.grid import in_cells
from ..model.observations import PlacedPoints
from .layers import Placement
from .places import in_metres
from .points import screened_layers


class Stencil(NamedTuple):
    """For each interval: its four cells, its own first, and their weights. One in a dry cell has that cell alone."""

    corners: IntArray
    weights: FloatArray
    share: FloatArray  # of its point's wet transmissivity. The lowest interval of a dry point has it all.
    wetting: FloatArray  # how fast that transmissivity's share grows with the head in the interval's cell
    dry: BoolArray  # for each point

    def between(self, values: FloatArray) -> FloatArray:
        return (self.weights * np.nan_to_num(values.ravel()[self.corners])).sum(axis=0)


class Observer:
    """Bilinear between the wet cells round each point, but never across a barrier.

    A point has one interval in each layer that its screen meets, or else just one. `owner` is each interval's point.
    """

    def __init__(self, model: Model, placed: PlacedPoints) -> None:
        grid, self._count = model.grid, len(placed.cells)
        self._plane, self._confining_beds = grid.rows * grid.columns, list(model._confining_beds)
        self._divide_screens(model, placed)
        self.points, cells = placed.points[self.owner], placed.cells[self.owner]
        row, column = np.divmod(cells, grid.columns)
        places, own = in_cells(grid, self.points), np.stack([column, row], axis=1) + 0.5
        at, centre, next_centre = in_metres(grid, np.stack([places, own, own + np.sign(places - own)]))
        offset = divide(at - centre, abs(next_centre - centre))
        beside = np.clip(column + np.sign(offset[:, 0]).astype(int), 0, grid.columns - 1)
        beyond = np.clip(row + np.sign(offset[:, 1]).astype(int), 0, grid.rows - 1)
        x, y = np.minimum(abs(offset), 0.999).T  # Beside a wall or the outline, a point may lie outside its cell.
        self.corners = np.stack([r * grid.columns + c for r in (row, beyond) for c in (column, beside)])
        self._weights = np.stack([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y])
        barriers = model.barriers
        self.walls = [
            np.zeros(0, int) if barriers is None else flat_cells(model, barriers.cells[barriers.axis == axis])
            for axis in (2, 0 if grid.section else 1)
        ]
        """The cells with a wall on their east side, and those with one on their south side."""

    def _divide_screens(self, model: Model, placed: PlacedPoints) -> None:
        self.owner: IntArray = np.arange(self._count)
        self._layers, self._screened = placed.layers, np.zeros(0, int)
        self._top: FloatArray = np.zeros(0)
        self._bottom: FloatArray = np.zeros(0)
        self._k: FloatArray = np.zeros(0)
        self._convertible: BoolArray = np.zeros(0, bool)
        if placed.screens is None:
            return
        placement, has_screen = Placement(model), ~np.isnan(placed.screens[:, 0])
        met = screened_layers(placement, placed.cells, placed.screens) > 0
        met[0] |= ~has_screen
        self.owner, layers = np.nonzero(met.T)
        self._layers = np.where(has_screen[self.owner], layers, placed.layers[self.owner])
        self._screened = np.flatnonzero(has_screen[self.owner])
        point, layers = self.owner[self._screened], layers[self._screened]
        cells = placed.cells[point]
        self._top, self._bottom = placement.screens(cells, layers, *placed.screens[point].T)
        at = np.unravel_index(layers * self._plane + cells, model.shape)
        self._k = model.k[at] * np.sqrt(model.anisotropy[at])
        self._convertible = placement.geometry.convertible_at(layers * self._plane + cells)

    def stencil(self, head: FloatArray) -> Stencil:
        """`head` is NaN where a cell is inactive or dry."""
        wet = ~np.isnan(head.reshape(-1, self._plane)[:, self.corners[0]])
        wet[self._confining_beds] = False
        corners = self.corners + np.where(self._layers < 0, wet.argmax(axis=0), self._layers) * self._plane

        def walled(first: int, second: int) -> BoolArray:
            return np.isin(np.minimum(corners[first], corners[second]), self.walls[abs(first - second) - 1])

        usable = ~np.isnan(head.ravel()[corners])
        transmissivity, wetting = usable[0].astype(float), np.zeros(len(self.owner))
        usable[1] &= ~walled(0, 1)
        usable[2] &= ~walled(0, 2)
        usable[3] &= (usable[1] & ~walled(1, 3)) | (usable[2] & ~walled(2, 3))
        usable[1:] &= usable[0]
        usable[0] = True
        weights = self._weights * usable

        length, own = self._top - self._bottom, head.ravel()[corners[0, self._screened]]
        depth = np.where(self._convertible, np.nan_to_num(own - self._bottom), length)
        transmissivity[self._screened] = self._k * np.clip(depth, 0.0, length)
        wetting[self._screened] = np.where((depth > 0) & (depth < length), self._k, 0.0)
        total = self.total(transmissivity)
        dry, is_lowest = total == 0, np.diff(self.owner, append=-1) != 0
        share = np.where(dry[self.owner], is_lowest, divide(transmissivity, total[self.owner]))
        return Stencil(corners, divide(weights, weights.sum(axis=0)), share, divide(wetting, total[self.owner]), dry)

    def total(self, of_intervals: FloatArray) -> FloatArray:
        return sum_by(self.owner, of_intervals, self._count)

    def mean(self, stencil: Stencil, of_intervals: FloatArray) -> FloatArray:
        """Over each point's wet screen, weighted by transmissivity. NaN where it is dry."""
        return np.where(stencil.dry, np.nan, self.total(stencil.share * np.nan_to_num(of_intervals)))

    def layers(self, stencil: Stencil) -> IntArray:
        """The layer that each point is mostly read in."""
        order = np.lexsort((stencil.share, self.owner))
        return stencil.corners[0, order[np.diff(self.owner, append=-1) != 0]] // self._plane
