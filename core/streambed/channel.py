"""A network of channels, cut into segments, and values carried along it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..model.shapes import chainage

_JOINED = 0.01  # m: ends this close are one place


@dataclass(frozen=True, eq=False)
class Reach:
    """A line of (x, y, z) vertices in metres, and the distances along it at which it is cut."""

    vertices: Array
    cuts: Array

    def at(self, distances: Array) -> Array:
        return np.stack([np.interp(distances, chainage(self.vertices), axis) for axis in self.vertices.T], axis=-1)

    def segments(self) -> list[Array]:
        ends = self.at(self.cuts)
        inner: Array = np.searchsorted(chainage(self.vertices), self.cuts, "right")
        return [
            np.concatenate([ends[[at]], self.vertices[inner[at] : inner[at + 1]], ends[[at + 1]]])
            for at in range(len(self.cuts) - 1)
        ]


def geometric_mean(values: Array) -> float:
    """NaN of no values."""
    return float(np.exp(np.log(values).mean())) if len(values) else np.nan


def cut_reach(vertices: Array, spacing: float, sites: Array) -> Reach:
    """At the sites' distances, and evenly between them."""
    length = chainage(vertices)[-1]
    fixed = np.unique(np.round(sites[(sites > _JOINED) & (sites < length - _JOINED)], 2))
    fixed = np.concatenate([[0.0], fixed, [length]])
    parts = [
        np.linspace(a, b, max(int(np.ceil((b - a) / spacing - 1e-9)), 1) + 1)[1:] for a, b in zip(fixed, fixed[1:])
    ]
    return Reach(vertices, np.concatenate([[0.0], *parts]))


def _ends(reach: Reach) -> list[tuple[float, ...]]:
    return [tuple(end) for end in np.round(reach.vertices[[0, -1], :2] / _JOINED)]


def interpolate_logarithm(reaches: Sequence[Reach], reach_of: Array, distance: Array, values: Array) -> list[Array]:
    """At every cut: linear in the logarithm between sites, through confluences, and constant beyond the last.

    It is NaN on channels that join none with a site.
    """
    from scipy.sparse import csr_matrix, diags
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import spsolve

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
    links = csr_matrix((weight, (before, after)), (size, size))
    links = links + links.T
    at = np.array([nodes[index][abs(reaches[index].cuts - along).argmin()] for index, along in zip(reach_of, distance)])
    count = np.bincount(at, minlength=size)
    logs = np.where(count > 0, np.bincount(at, np.log(values), size) / np.maximum(count, 1), np.nan)
    part = connected_components(links, directed=False)[1]
    free = np.isin(part, part[at]) & (count == 0)
    if free.any():
        matrix = (diags(np.asarray(links.sum(axis=1)).ravel()) - links).tocsr()[free][:, free]
        logs[free] = spsolve(matrix.tocsc(), (links @ np.nan_to_num(logs))[free])
    return [np.exp(logs[one]) for one in nodes]


def segment_means(values: Array) -> Array:
    """Of a value whose logarithm is linear between the cuts, so that each segment leaks as the whole curve would."""
    rise = np.diff(np.log(values))
    return values[:-1] * np.where(abs(rise) > 1e-9, np.expm1(rise) / np.where(abs(rise) > 1e-9, rise, 1.0), 1.0)


def made_to_fall(reaches: Sequence[Reach], levels: Sequence[Array]) -> list[Array]:
    """Each level lowered to the lowest upstream of it. A reach runs from its higher end, however it was drawn."""
    way = [1 if one[: len(one) // 3 + 1].mean() >= one[-(len(one) // 3 + 1) :].mean() else -1 for one in levels]
    ends = [_ends(reach)[::step] for reach, step in zip(reaches, way)]
    falling = [np.minimum.accumulate(one[::step]) for one, step in zip(levels, way)]
    leaving: dict[object, list[int]] = {}
    for index, (start, _) in enumerate(ends):
        leaving.setdefault(start, []).append(index)
    waiting = list(range(len(reaches)))
    while waiting:
        index = waiting.pop()
        for below in leaving.get(ends[index][1], ()):
            if falling[below][0] > falling[index][-1]:
                falling[below] = np.minimum(falling[below], falling[index][-1])
                waiting.append(below)
    return [one[::step] for one, step in zip(falling, way)]
