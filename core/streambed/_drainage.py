"""Which way a network of channels drains, going by the land, and the levels that fall that way.

How the lines were split, ordered and drawn does not count. They are joined into branches, which run from fork to fork.
Each branch takes the land's trend, and is turned round only where water would otherwise find no outlet.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import ArrayLike, FloatArray, IntArray
from ._links import Branch, Links

Land = Callable[[FloatArray], FloatArray]
"""From points of (x, y) in metres to the land's level, with NaN where it is not known."""

_EMBANKMENT = 100.0  # m: this much of the highest land along a branch may be one,
_MOST_EMBANKED = 0.4  # but no more than this share of it
LONG = _EMBANKMENT / _MOST_EMBANKED
"""Metres of channel that no embankment can account for."""
DEEP_CUT = 2.0
"""Metres by which a stage is lowered only at an embankment, or in error."""
_RIDGE_LENGTH, _RIDGE_HEIGHT = 500.0, 5.0  # m: a line that strays from its valley may climb so far, and so high
_CLEAR, _UNCLEAR = 0.7, 0.5  # of Kendall's tau
_SAMPLE_SPACING, _FEWEST_SAMPLES, _MOST_SAMPLES = 5.0, 5, 24


class _Trend(NamedTuple):
    """`fall` is 1 where the land falls all along a branch, and -1 where it rises."""

    fall: float
    length: float
    lowest: float

    @property
    def is_sure(self) -> bool:
        return self.length > LONG and abs(self.fall) >= _CLEAR

    @property
    def weight(self) -> float:
        return abs(self.fall) * self.length


def _sample_counts(lengths: ArrayLike) -> IntArray:
    return np.asarray(np.clip(np.round(np.divide(lengths, _SAMPLE_SPACING)), _FEWEST_SAMPLES, _MOST_SAMPLES), int)


class LandLevels:
    """The trends of a land that can be read anywhere. The flow can turn only where lines end."""

    def __init__(self, links: Links, land: Land) -> None:
        self._links, self._land, self.may_turn = links, land, links.is_end

    def trends(self, branches: Sequence[Branch]) -> list[_Trend]:
        if not branches:
            return []
        lengths = [self._links.length(branch) for branch in branches]
        counts = _sample_counts(lengths)
        samples = np.split(self._land(self._links.spread_along(branches, counts)), np.cumsum(counts)[:-1])
        return [_trend(levels[~np.isnan(levels)], length) for levels, length in zip(samples, lengths)]


class KnownLevels:
    """The trends of the levels at closely spaced nodes, with NaN where there is none. The flow can turn anywhere."""

    def __init__(self, links: Links, levels: FloatArray) -> None:
        self._links, self._levels, self.may_turn = links, levels, ~np.isnan(levels)

    def trends(self, branches: Sequence[Branch]) -> list[_Trend]:
        return [self._trend(branch) for branch in branches]

    def shared_mouths(self) -> set[int]:
        """Only lines that are drawn downstream show any."""
        return set()

    def _trend(self, branch: Branch) -> _Trend:
        known = self.may_turn[branch.nodes]
        along, levels = np.append(0.0, self._links.steps(branch).cumsum())[known], self._levels[branch.nodes[known]]
        if len(along) < 2:
            return _Trend(0.0, self._links.length(branch), levels.min(initial=np.inf))
        count = int(_sample_counts(length := float(along[-1] - along[0])))
        # Rounding must not give level ground a trend.
        return _trend(np.interp(along[0] + (np.arange(count) + 0.5) / count * length, along, levels).round(7), length)


class DrawnWhereUnclear(KnownLevels):
    """For streams, whose lines are meant to run downstream: only a trend that shows can turn them."""

    def _trend(self, branch: Branch) -> _Trend:
        trend = super()._trend(branch)
        as_drawn = np.sign(self._links.steps(branch) @ np.sign(branch.cuts[:, 1] - branch.cuts[:, 0]))
        return trend if abs(trend.fall) >= _UNCLEAR or not as_drawn else trend._replace(fall=as_drawn * _UNCLEAR)

    def shared_mouths(self) -> set[int]:
        """Where several lines end and none starts, and the land clearly falls along each, as at a lake or a gap."""
        links = self._links
        found = set(np.flatnonzero((links.ways() > 1) & (np.diff(links.lengths().indptr) == 0)).tolist())
        branches = [one for one in links.branches(found) if {one.start, one.end} & found] if found else []
        for branch, trend in zip(branches, self.trends(branches)):
            found -= {node for node, sign in ((branch.start, -1), (branch.end, 1)) if sign * trend.fall < _CLEAR}
        return found


def made_to_fall(links: Links, levels: FloatArray, land: Land) -> FloatArray:
    """The `levels` at the cuts, each lowered to the lowest upstream of it."""
    stage = np.full(links.node_count, np.inf)
    np.minimum.at(stage, links.nodes, levels)
    return lowered(downstream(links, stage, LandLevels(links, land)), stage)[links.nodes]


def downstream(links: Links, levels: FloatArray, land: LandLevels | KnownLevels) -> list[Branch]:
    """The network's branches, each in the direction of its flow. The `levels` are those of the nodes."""
    mouths = land.shared_mouths() if isinstance(land, KnownLevels) else set()
    branches = links.branches([*_turning_points(links, levels, land), *mouths])
    trends = land.trends(branches)
    falling = [one if trend.fall >= 0 else one.reversed() for one, trend in zip(branches, trends)]
    return _drained(falling, trends, mouths)


def lowered(branches: Sequence[Branch], levels: FloatArray) -> FloatArray:
    """For each node, the lowest of the levels at it and upstream of it; NaN if there is none."""
    stage, leaving = np.where(np.isnan(levels), np.inf, levels), defaultdict(list)
    for branch in branches:
        leaving[branch.start].append(branch)
    waiting = sorted(branches, key=lambda branch: stage[branch.start])
    while waiting:
        branch = waiting.pop()
        before = stage[branch.end]
        stage[branch.nodes] = np.minimum.accumulate(stage[branch.nodes])
        if stage[branch.end] < before:
            waiting += leaving[branch.end]
    return np.where(np.isinf(stage), np.nan, stage)


def _turning_points(links: Links, levels: FloatArray, land: LandLevels | KnownLevels) -> list[int]:
    """The top and the foot of each loop, and where two parts of a branch clearly run opposite ways."""
    found, doubtful, halves = [], [], []
    for branch in links.branches([]):
        own = levels[branch.nodes]
        if not len(known := own[~np.isnan(own)]):
            continue
        if branch.start == branch.end:
            found += [branch.nodes[pick(own)] for pick in (np.nanargmin, np.nanargmax)]
        elif len(joints := 1 + np.flatnonzero(land.may_turn[branch.nodes[1:-1]])):
            for sign in (1, -1):
                at = joints[(sign * own[joints]).argmax()]
                if sign * own[at] > max(sign * known[0], sign * known[-1]):
                    if sign > 0 and isinstance(land, KnownLevels) and _is_slight(links, branch, at, own):
                        continue
                    doubtful.append(branch.nodes[at])
                    halves += branch.split(at)
    trends = land.trends(halves)
    for node, first, second in zip(doubtful, trends[::2], trends[1::2]):
        if first.is_sure and second.is_sure and first.fall * second.fall < 0:
            found.append(node)
    return found


def _is_slight(links: Links, branch: Branch, at: int, levels: FloatArray) -> bool:
    """Whether a summit is too near to the branch's higher end, and too little above it, to be a divide."""
    first, last = levels[~np.isnan(levels)][[0, -1]]
    approach = links.length(branch.split(at)[int(last > first)])
    return bool(approach < _RIDGE_LENGTH and levels[at] - max(first, last) < _RIDGE_HEIGHT)


def _trend(levels: FloatArray, length: float) -> _Trend:
    if not len(levels):
        return _Trend(0.0, length, np.inf)
    embanked = round(len(levels) * min(_EMBANKMENT / length, _MOST_EMBANKED))
    fall = _concordance(levels[levels <= np.sort(levels)[-1 - embanked]])
    # On level ground the water runs towards what stands on it, so that this is cut through.
    return _Trend(fall or -1e-3 * _concordance(levels), length, levels.min())


def _concordance(levels: FloatArray) -> float:
    """Kendall's tau: the share of pairs that fall, less that of those that rise."""
    pairs = max(len(levels) * (len(levels) - 1) // 2, 1)
    return float(np.triu(np.sign(levels[:, None] - levels)).sum() / pairs)


def _drained(branches: Sequence[Branch], trends: Sequence[_Trend], mouths: set[int]) -> list[Branch]:
    """Works up from the outlets, and turns the least certain branch where no other leads on."""
    meeting: dict[int, list[int]] = defaultdict(list)
    for number, branch in enumerate(branches):
        meeting[branch.start].append(number)
        meeting[branch.end].append(number)
    outlets = {node for node in meeting if node in mouths or _is_outlet(node, meeting, branches, trends)}
    outlets.update(_main_outlets(meeting, branches, trends))
    result, reached = list(branches), set()
    waiting = [(-1.0, node, -1) for node in sorted(outlets)]
    while waiting:
        _, node, way_out = heapq.heappop(waiting)
        if node in reached:
            continue
        reached.add(node)
        if way_out >= 0 and branches[way_out].end == node:
            result[way_out] = branches[way_out].reversed()
        for number in meeting[node]:
            branch = branches[number]
            cost = -1.0 if branch.end == node else trends[number].weight
            heapq.heappush(waiting, (cost, branch.other_end(node), number))
    return result


def _is_outlet(node: int, meeting: dict[int, list[int]], branches: Sequence[Branch], trends: Sequence[_Trend]) -> bool:
    """Where all branches clearly end, or a loose one that reaches lower than all that feed it."""
    own = meeting[node]
    if any(branches[number].end != node for number in own):
        return False
    if all(trends[number].is_sure for number in own):
        return True
    fork = branches[own[0]].start
    feeding = [trends[number].lowest for number in meeting[fork] if branches[number].end == fork]
    return len(own) == 1 and trends[own[0]].lowest < min(feeding, default=np.inf)


def _main_outlets(meeting: dict[int, list[int]], branches: Sequence[Branch], trends: Sequence[_Trend]) -> list[int]:
    """Of each network, the end towards which the most of it falls."""
    descent: dict[int, float] = {}
    outlets = []
    for first in meeting:
        if first in descent:
            continue
        descent[first], network = 0.0, [first]
        for node in network:
            for number in meeting[node]:
                if (other := branches[number].other_end(node)) not in descent:
                    descent[other] = descent[node] + trends[number].weight * (
                        1 if other == branches[number].end else -1
                    )
                    network.append(other)
        outlets.append(max([node for node in network if len(meeting[node]) < 3] or network, key=descent.__getitem__))
    return outlets
