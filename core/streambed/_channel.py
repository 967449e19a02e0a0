"""A network of channels, cut into segments, and values carried along it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, IntArray, divide, sum_by
from ..log import Progress
from ..model.shapes import chainage

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

JOINED = 0.01  # m: ends this close are one place
_PAIRS_AT_ONCE = 1_000_000  # of a point and an edge


@dataclass(frozen=True, eq=False)
class Reach:
    """A line of (x, y, z) vertices in metres, and the distances along it at which it is cut."""

    vertices: FloatArray
    cuts: FloatArray

    def at(self, distances: FloatArray) -> FloatArray:
        return np.stack([np.interp(distances, chainage(self.vertices), axis) for axis in self.vertices.T], axis=-1)

    def segments(self) -> list[FloatArray]:
        ends = self.at(self.cuts)
        inner = np.searchsorted(chainage(self.vertices), self.cuts, "right")
        return [
            np.concatenate([ends[[at]], self.vertices[inner[at] : inner[at + 1]], ends[[at + 1]]])
            for at in range(len(self.cuts) - 1)
        ]


def nearest_on_lines(
    lines: Sequence[FloatArray], points: FloatArray, farthest: float, progress: Progress
) -> tuple[IntArray, FloatArray]:
    """Each point's nearest line (the first of equals, or -1 if beyond `farthest`), and the distance along it."""
    starts = np.concatenate([line[:-1, :2] for line in lines])
    ends = np.concatenate([line[1:, :2] for line in lines])
    line_of_edge = np.repeat(np.arange(len(lines)), [len(line) - 1 for line in lines])
    before = np.concatenate([chainage(line)[:-1] for line in lines])
    gap, nearest, along = np.full(len(points), np.inf), np.full(len(points), -1), np.zeros(len(points))
    x, y = points.T.copy()
    count = int(np.clip(_PAIRS_AT_ONCE // max(len(points), 1), 1, 64))
    for first in range(0, len(starts), count):
        progress(first / len(starts))
        start, end = starts[first : first + count], ends[first : first + count]
        low, high = np.minimum(start, end).min(axis=0) - farthest, np.maximum(start, end).max(axis=0) + farthest
        near = np.flatnonzero((x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1]))
        if not len(near):
            continue
        step, offset = end - start, points[near, None] - start
        share = np.clip(divide((offset * step).sum(axis=-1), (step * step).sum(axis=-1)), 0, 1)[..., None]
        # From the vertex itself, so that lines which meet there tie exactly.
        gaps = np.linalg.norm(np.where(share == 1, points[near, None] - end, offset - share * step), axis=-1)
        closer = np.flatnonzero(gaps.min(axis=1) < gap[near])
        point, edge = near[closer], gaps[closer].argmin(axis=1)
        gap[point], nearest[point] = gaps[closer, edge], line_of_edge[first + edge]
        along[point] = before[first + edge] + share[closer, edge, 0] * np.hypot(*step[edge].T)
    return np.where(gap <= farthest, nearest, -1), along


def cut_reach(vertices: FloatArray, spacing: float, sites: FloatArray) -> Reach:
    """At the sites' distances, and evenly between them."""
    length = chainage(vertices)[-1]
    fixed = np.unique(np.round(sites[(sites > JOINED) & (sites < length - JOINED)], 2))
    fixed = np.concatenate([[0.0], fixed, [length]])
    parts = [
        np.linspace(a, b, max(int(np.ceil((b - a) / spacing - 1e-9)), 1) + 1)[1:] for a, b in zip(fixed, fixed[1:])
    ]
    return Reach(vertices, np.concatenate([[0.0], *parts]))


def _ends(reach: Reach) -> list[tuple[float, ...]]:
    return [tuple(end) for end in np.round(reach.vertices[[0, -1], :2] / JOINED)]


def interpolate_logarithm(
    reaches: Sequence[Reach], reach_of: IntArray, distance: FloatArray, values: FloatArray
) -> list[FloatArray]:
    """At every cut: linear in the logarithm between sites, through confluences, and constant beyond the last.

    It is NaN on channels that join none with a site.
    """
    from scipy.sparse import csr_matrix

    numbers: dict[object, int] = {}
    nodes = []
    for index, reach in enumerate(reaches):
        first, last = _ends(reach)
        keys = [first, *((index, "cut", at) for at in range(len(reach.cuts) - 2)), last]
        nodes.append(np.array([numbers.setdefault(key, len(numbers)) for key in keys]))
    size = len(numbers)
    weight = np.concatenate([1 / np.diff(reach.cuts) for reach in reaches])
    before = np.concatenate([one[:-1] for one in nodes])
    after = np.concatenate([one[1:] for one in nodes])
    weights = csr_matrix((weight, (before, after)), (size, size))
    at = np.array([nodes[index][abs(reaches[index].cuts - along).argmin()] for index, along in zip(reach_of, distance)])
    count = np.bincount(at, minlength=size)
    logs = np.where(count > 0, sum_by(at, np.log(values), size) / np.maximum(count, 1), np.nan)
    logs = linear_between(weights + weights.T, logs)
    return [np.exp(logs[one]) for one in nodes]


def linear_between(weights: csr_matrix, values: FloatArray) -> FloatArray:
    """Fills the NaNs among a network's nodes. The `weights` are one over the distances between neighbours."""
    from scipy.sparse import diags
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import spsolve

    part, found = connected_components(weights, directed=False)[1], values.copy()
    free = np.isin(part, part[~np.isnan(values)]) & np.isnan(values)
    if free.any():
        matrix = (diags(np.asarray(weights.sum(axis=1)).ravel()) - weights).tocsr()[free][:, free]
        found[free] = spsolve(matrix.tocsc(), (weights @ np.nan_to_num(values))[free])
    return found


def segment_means(values: FloatArray) -> FloatArray:
    """Of a value whose logarithm is linear between the cuts, so that each segment leaks as the whole curve would."""
    rise = np.diff(np.log(values))
    return values[:-1] * np.where(abs(rise) > 1e-9, np.expm1(rise) / np.where(abs(rise) > 1e-9, rise, 1.0), 1.0)
