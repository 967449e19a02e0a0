"""Moves maps between two grids that lie at the same angle."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, divide
from ..errors import InputError
from .grid import Grid, from_cells, unturned, x_edges, y_edges

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class Resampler:
    """Works on the last two axes, which are a layer's rows and columns. A section's layer has one row.

    Beyond the old grid, its outermost cells repeat.
    """

    def __init__(self, old: Grid, new: Grid) -> None:
        if (old.angle, old.section) != (new.angle, new.section):
            raise InputError("A model can only move to a grid with the same `angle` and orientation.")  # english
        east, north = unturned(old, from_cells(new, np.zeros(2))) - (new.west, new.north)
        self._across = _overlaps(x_edges(old), x_edges(new) + east)
        self._down = None if old.section else _overlaps(-y_edges(old), -(y_edges(new) + north))

    def mean(self, values: FloatArray) -> FloatArray:
        """By area, over the cells that have a value."""
        known = ~np.isnan(values)
        if known.all():
            return self._spread(values)
        area = self._spread(known.astype(float))
        return np.where(area > 0, divide(self._spread(np.where(known, values, 0.0)), area), np.nan)

    def _spread(self, values: FloatArray) -> FloatArray:
        maps = values.reshape(-1, *values.shape[-2:])
        found = np.array([(self._across @ (one if self._down is None else self._down @ one).T).T for one in maps])
        return found.reshape(*values.shape[:-2], *found.shape[1:])


def _overlaps(old: FloatArray, new: FloatArray) -> csr_matrix:
    """From rising edges: the share of each new cell that lies in each old one."""
    from scipy.sparse import csr_matrix

    cuts = np.union1d(np.clip(old, new[0], new[-1]), new)
    middle, length = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)
    target, source = (np.searchsorted(edges[1:-1], middle) for edges in (new, old))
    length[length < 1e-6 * np.diff(new)[target]] = 0.0  # Edges that are meant to be one differ by rounding.
    shares = csr_matrix((length / np.bincount(target, length)[target], (target, source)), (len(new) - 1, len(old) - 1))
    shares.eliminate_zeros()
    return shares
