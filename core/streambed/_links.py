"""How lines join: at their ends, and where one ends on another."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide
from ..language import tr
from ..log import Log
from ..model.shapes import chainage
from ..words import quoted
from ._channel import JOINED, Reach

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

SMALL_GAP, NEAR_MISS = 2.0, 25.0  # m: from a line's end to another line


class _NearEnds(NamedTuple):
    """The ends near one line. Line n has the ends 2n and 2n + 1."""

    end: IntArray
    gap: FloatArray
    along: FloatArray
    nearest: FloatArray


def _near_ends(lines: Sequence[FloatArray], reach: float) -> Iterator[_NearEnds]:
    from scipy.spatial import cKDTree

    ends = np.concatenate([line[[0, -1], :2] for line in lines])
    tree = cKDTree(ends)
    for line in lines:
        start, step, along = line[:-1, :2], np.diff(line[:, :2], axis=0), chainage(line)
        length = np.diff(along)
        near = tree.query_ball_point(start + step / 2, length / 2 + reach)
        edge, end = np.repeat(np.arange(len(start)), [len(some) for some in near]), np.concatenate(near).astype(int)
        share = np.clip(divide(((ends[end] - start[edge]) * step[edge]).sum(axis=1), length[edge] ** 2), 0, 1)
        nearest = start[edge] + share[:, None] * step[edge]
        gap = np.hypot(*(ends[end] - nearest).T)
        yield _NearEnds(*(one[gap <= reach] for one in (end, gap, along[edge] + share * length[edge], nearest)))


def mouths_on_lines(lines: Sequence[FloatArray]) -> list[FloatArray]:
    """For each line, the distances along it at which any line ends."""
    return [near.along for near in _near_ends(lines, JOINED)]


def without_gaps(lines: list[FloatArray], names: Sequence[str], log: Log, label: str = "`rivers`") -> list[FloatArray]:
    """Streams tell of their gaps as they are placed."""
    lines, carried_on, apart = _close_gaps(lines)
    if label == "`streams`":
        return lines
    if carried_on:
        log.note(tr(
            "{layer}: {names} ends within {gap:g} m of another line, and is carried on to it.",
            layer=label, names=quoted(names[at] for at in carried_on), gap=SMALL_GAP,
        ))  # fmt: skip
    if apart:
        log.warn(tr(
            "`rivers`: {names} ends near another line but does not join it, so the stage may rise across the gap. "
            "If water passes there, as through a culvert, join the lines.",
            names=quoted(names[at] for at in apart),
        ))  # fmt: skip
    return lines


def _close_gaps(lines: Sequence[FloatArray]) -> tuple[list[FloatArray], list[int], list[int]]:
    """The lines, carried on over small gaps to others; which were; and which end near another but stay apart."""
    gaps = [
        (gap, end, other, *place)
        for other, near in enumerate(_near_ends(lines, NEAR_MISS))
        for end, gap, place in zip(near.end.tolist(), near.gap.tolist(), near.nearest.tolist())
        if end // 2 != other
    ]
    closed, carried_on, apart, parent = list(lines), [], [], list(range(len(lines)))

    def network(line: int) -> int:
        while parent[line] != line:
            parent[line] = parent[parent[line]]
            line = parent[line]
        return line

    for gap, end, other, x, y in sorted(gaps):
        own, is_last = divmod(end, 2)
        if network(own) == network(other):
            continue
        parent[network(own)] = network(other)
        if gap > SMALL_GAP:
            apart.append(own)
        elif gap > JOINED:
            vertex = np.array([x, y, closed[own][-is_last, 2]])
            closed[own] = np.vstack([closed[own], vertex] if is_last else [vertex, closed[own]])
            carried_on.append(own)
    return closed, carried_on, apart


class Branch(NamedTuple):
    """A run of segments. `cuts` has the two cuts of each, and `nodes` the places that they pass."""

    nodes: IntArray
    cuts: IntArray

    @property
    def start(self) -> int:
        return int(self.nodes[0])

    @property
    def end(self) -> int:
        return int(self.nodes[-1])

    def other_end(self, node: int) -> int:
        return self.start if node == self.end else self.end

    def reversed(self) -> Branch:
        return Branch(self.nodes[::-1], self.cuts[::-1, ::-1])

    def split(self, at: int) -> list[Branch]:
        return [Branch(self.nodes[: at + 1], self.cuts[:at]), Branch(self.nodes[at:], self.cuts[at:])]


class Links:
    """The cuts of all reaches, numbered in one row. `nodes` gives those that lie at one place the same number."""

    def __init__(self, reaches: Sequence[Reach]) -> None:
        # The reaches are laid end to end, a metre apart, so that one distance finds any point.
        shifts = np.cumsum([0.0, *(reach.cuts[-1] + 1 for reach in reaches)])
        self._distances = np.concatenate([reach.cuts + shift for reach, shift in zip(reaches, shifts)])
        self._chainage = np.concatenate([chainage(reach.vertices) + shift for reach, shift in zip(reaches, shifts)])
        self._vertices = np.concatenate([reach.vertices[:, :2] for reach in reaches])
        self.points = np.concatenate([reach.at(reach.cuts)[:, :2] for reach in reaches])
        last = np.cumsum([len(reach.cuts) for reach in reaches]) - 1
        ends = np.concatenate([[0], last[:-1] + 1, last])
        self.nodes = _joined(self.points, ends)
        self.node_count = int(self.nodes.max()) + 1
        self.is_end = np.isin(np.arange(self.node_count), self.nodes[ends])
        starts = np.delete(np.arange(len(self.nodes)), last)
        self._starts = starts[self.nodes[starts] != self.nodes[starts + 1]]  # the first cut of each segment

    def cut_off(self, nodes: BoolArray) -> None:
        """Drops the segments that touch them."""
        self._starts = self._starts[~(nodes[self.nodes[self._starts]] | nodes[self.nodes[self._starts + 1]])]

    def ways(self) -> IntArray:
        """How many segments meet at each node."""
        return np.bincount(self.nodes[np.append(self._starts, self._starts + 1)], minlength=self.node_count)

    def lengths(self) -> csr_matrix:
        """Of the segments, from one node to the next as they were drawn."""
        from scipy.sparse import csr_matrix

        ends = self.nodes[self._starts], self.nodes[self._starts + 1]
        return csr_matrix((np.diff(self._distances)[self._starts], ends), (self.node_count, self.node_count))

    def branches(self, stops: Iterable[int]) -> list[Branch]:
        """They end at forks, at loose ends and at the nodes `stops`. A ring with none of these starts anywhere."""
        onward: list[list[tuple[int, int]]] = [[] for _ in range(self.node_count)]
        nodes = self.nodes.tolist()
        for cut in self._starts.tolist():
            onward[nodes[cut]].append((cut, cut + 1))
            onward[nodes[cut + 1]].append((cut + 1, cut))
        halts = {*stops, *(node for node, ways in enumerate(onward) if len(ways) != 2)}
        walked: set[int] = set()
        found = []
        for start in (*sorted(halts), *range(self.node_count)):
            for way in onward[start]:
                if min(way) in walked:
                    continue
                run = [way]
                while (node := nodes[run[-1][1]]) not in halts and node != start:
                    first, second = onward[node]
                    run.append(second if first == run[-1][::-1] else first)
                walked.update(map(min, run))
                cuts = np.array(run)
                found.append(Branch(np.append(start, self.nodes[cuts[:, 1]]), cuts))
        return found

    def steps(self, branch: Branch) -> FloatArray:
        return np.asarray(abs(self._distances[branch.cuts[:, 1]] - self._distances[branch.cuts[:, 0]]))

    def length(self, branch: Branch) -> float:
        return float(self.steps(branch).sum())

    def spread_along(self, branches: Sequence[Branch], counts: IntArray) -> FloatArray:
        """The middles of that many equal parts of each branch, as (x, y)."""
        distances = []
        for branch, count in zip(branches, counts):
            start, end = self._distances[branch.cuts].T
            covered = np.cumsum(abs(end - start))
            wanted = (np.arange(count) + 0.5) / count * covered[-1]
            at = np.searchsorted(covered, wanted)
            distances.append(end[at] - np.sign(end - start)[at] * (covered[at] - wanted))
        along = np.concatenate(distances)
        return np.stack([np.interp(along, self._chainage, axis) for axis in self._vertices.T], axis=1)


def _joined(points: FloatArray, ends: IntArray) -> IntArray:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import cKDTree

    # A cut may lie a little along the line from the end that it was made for.
    near = cKDTree(points).query_ball_point(points[ends], 2 * JOINED)
    pairs = np.repeat(ends, [len(some) for some in near]), np.concatenate(near)
    graph = csr_matrix((np.ones(len(pairs[0])), pairs), (len(points), len(points)))
    return np.asarray(connected_components(graph, directed=False)[1])
