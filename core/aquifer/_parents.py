"""For each cell of a new grid, the cell of an old one that it takes its values from, as flat indices on the map."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, neighbours
from ..model.grid import Grid, in_cells, unturned


class Parents:
    """`holding` has the old cell round each new centre. `cells` has the same, or the nearest that is `inside`."""

    def __init__(self, old: Grid, new: Grid, inside: BoolArray, wanted: BoolArray) -> None:
        """`wanted` marks the new cells that need a parent inside."""
        self._old, self._inside = old, inside
        centres = new.centres.reshape(-1, 2)
        column, row = np.clip(np.floor(in_cells(old, centres)), 0, (old.columns - 1, old.rows - 1)).astype(np.int64).T
        self._centres = unturned(old, centres)
        self.holding: IntArray = row * old.columns + column
        self.cells = self.holding.copy()
        strays = np.flatnonzero(wanted.ravel() & ~inside.ravel()[self.holding])
        self.cells[strays] = self._nearest(strays, np.flatnonzero(inside & _beside_a_change(inside)))

    def _old_centres(self, cells: IntArray) -> FloatArray:
        row, column = np.divmod(cells, self._old.columns)
        return np.stack([self._old.x[column], self._old.y[row]], axis=-1)

    def _nearest(self, cells: IntArray, among: IntArray) -> IntArray:
        from scipy.spatial import cKDTree

        return among[cKDTree(self._old_centres(among)).query(self._centres[cells])[1]] if len(cells) else cells

    def in_same_zone(self, old: IntArray, new: IntArray, wanted: BoolArray) -> IntArray:
        """From maps of the cells' zones: the nearest old cell in each new one's zone, or -1 if that had none."""
        found, edge = self.cells.copy(), np.flatnonzero(_beside_a_change(old))
        strays = np.flatnonzero(wanted.ravel() & (old.ravel()[found] != new.ravel()))
        zones, edge_zones = new.ravel()[strays], old.ravel()[edge]
        for zone in np.unique(zones):
            cells, among = strays[zones == zone], edge[edge_zones == zone]
            found[cells] = self._nearest(cells, among) if len(among) else -1
        return found

    def surface(self, values: FloatArray) -> FloatArray:
        """Carries a map's slope through each old cell. A plane stays a plane, and a step stays a step."""
        known = np.where(self._inside, values, np.nan)
        offsets = self._centres - self._old_centres(self.cells)
        found = values.ravel()[self.cells]
        for axis, centres in ((1, self._old.x[None, :]), (0, self._old.y[:, None])):
            slopes = _gentler_slopes(np.diff(known, axis=axis) / np.diff(centres, axis=axis), axis)
            found = found + slopes.ravel()[self.cells] * offsets[:, 1 - axis]
        return found


def _beside_a_change(labels: IntArray | BoolArray) -> BoolArray:
    marked = np.zeros(labels.shape, bool)
    for axis in (0, 1):
        differs = np.not_equal(*neighbours(labels, axis))
        for side in neighbours(marked, axis):
            side |= differs
    return marked


def _gentler_slopes(between: FloatArray, axis: int) -> FloatArray:
    """Of those on a cell's two sides, or none at a peak. A cell at an edge takes the next two."""
    padded = np.moveaxis(
        np.pad(between, [(2, 2) if at == axis else (0, 0) for at in (0, 1)], constant_values=np.nan), axis, 0
    )
    further_back, back, ahead, further_ahead = padded[:-3], padded[1:-2], padded[2:-1], padded[3:]
    back, ahead = np.where(np.isnan(back), further_ahead, back), np.where(np.isnan(ahead), further_back, ahead)
    gentler = np.where(back * ahead > 0, np.where(abs(back) < abs(ahead), back, ahead), 0.0)
    return np.moveaxis(gentler, 0, axis)
