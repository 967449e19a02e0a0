"""A grid whose layers, rows and columns each have their own size, laid over a block of the model's cells.

Its edges are in the model's fractional layers, rows and columns, and include all of the model's. A layer's fractions
are of its water. Points, and the sizes of rows and columns, are those of the tracker's plane.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import AnyArray, FloatArray, IntArray, ranges
from ..tracking._plane import Plane


class Parts(NamedTuple):
    """Parts of segments that cross no edge. `begin` and `end` are fractions of the segment."""

    segment: IntArray
    begin: FloatArray
    end: FloatArray


class NestGrid:
    """Its corners are the places `first` and `last`, and the points `low` and `high`."""

    def __init__(self, plane: Plane, layer_edges: FloatArray, row_edges: FloatArray, column_edges: FloatArray) -> None:
        self.plane, self.edges = plane, (layer_edges, row_edges, column_edges)
        self._x, self._y = x, y = [np.interp(at, np.arange(len(own)), own) for at, own in zip(self.edges[:0:-1], plane)]
        self.shape = len(layer_edges) - 1, len(row_edges) - 1, len(column_edges) - 1
        self.first, self.last = np.array([column_edges[0], row_edges[0]]), np.array([column_edges[-1], row_edges[-1]])
        self.low, self.high = np.array([x[0], y[0]]), np.array([x[-1], y[-1]])
        self.window = np.s_[:, int(row_edges[0]) : int(row_edges[-1]), int(column_edges[0]) : int(column_edges[-1])]
        self.parents = tuple(edges[:-1].astype(np.int64) for edges in self.edges)
        """Along each axis, the model's layer, row or column that each of the nest's lies in."""
        self.sizes = np.diff(layer_edges)[:, None, None], np.diff(y)[:, None], np.diff(x)
        self.fractions = self.sizes[0], np.diff(row_edges)[:, None], np.diff(column_edges)
        """Of the model's layers, rows and columns."""
        self.area: FloatArray = self.sizes[1] * self.sizes[2]
        middles = ((edges[:-1] + edges[1:]) / 2 for edges in (x, y))
        self.centres: FloatArray = np.stack(np.meshgrid(*middles), axis=-1).reshape(-1, 2)

    def undivided(self) -> NestGrid:
        """The model's own cells in the window."""
        return NestGrid(self.plane, *(np.arange(edges[0], edges[-1] + 1) for edges in self.edges))

    def cells_at(self, points: FloatArray) -> IntArray:
        """The cell of the nest's map that holds each point, or -1."""
        row, column = (
            np.minimum(np.searchsorted(edges, at, "right"), len(edges) - 1) - 1
            for edges, at in zip((self._y, self._x), points.T[::-1])
        )
        return np.where(((points >= self.low) & (points <= self.high)).all(axis=1), row * self.shape[2] + column, -1)

    def cells_of_model(self, cells: IntArray) -> IntArray:
        """The model's cell that each of the nest's lies in."""
        layer, row, column = (own[at] for own, at in zip(self.parents, np.unravel_index(cells, self.shape)))
        return np.asarray((layer * (len(self.plane.y) - 1) + row) * (len(self.plane.x) - 1) + column)

    def holds(self, points: FloatArray) -> bool:
        return bool(((points >= self.low) & (points <= self.high)).all())

    def cut(self, start: FloatArray, stop: FloatArray) -> Parts:
        segments: list[AnyArray] = [np.arange(len(start))] * 2
        fractions: list[AnyArray] = [np.zeros(len(start)), np.ones(len(start))]
        for edges, one, other in zip((self._x, self._y), start.T, stop.T):
            first = np.searchsorted(edges, np.minimum(one, other), "right")
            segment, place = ranges(np.maximum(np.searchsorted(edges, np.maximum(one, other)) - first, 0))
            segments.append(segment)
            fractions.append((edges[first[segment] + place] - one[segment]) / (other - one)[segment])
        segment, fraction = np.concatenate(segments), np.concatenate(fractions)
        order = np.lexsort((fraction, segment))
        segment, fraction = segment[order], fraction[order]
        real = (np.diff(segment) == 0) & (np.diff(fraction) > 0)
        return Parts(segment[1:][real], fraction[:-1][real], fraction[1:][real])

    def counted(self, points: FloatArray) -> FloatArray:
        """In the nest's own fractional columns and rows. A point beyond the nest goes to its side."""
        axes = zip((self._x, self._y), points.T)
        return np.stack([np.interp(at, edges, np.arange(len(edges))) for edges, at in axes], axis=1)

    def straightened(self, line: FloatArray) -> FloatArray:
        """A line as `counted`, with a vertex on every edge, so that it passes through the same cells."""
        segment, begin, _ = self.cut(line[:-1], line[1:])
        vertices = line[segment] + np.diff(line, axis=0)[segment] * begin[:, None]
        return self.counted(np.concatenate([vertices, line[-1:]]))
