"""Which way each stretch flows.

It follows its bed's fall, or runs as it was drawn if that is flat. Working up from the outlets, a stretch is turned
against that only where water would otherwise find no way out, as at a hump in the bed.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...arrays import BoolArray
from ._junctions import Stretch

FLAT = 1e-6  # m
_CLEAR_FALL = 0.5  # m: with less, a side stream that was drawn as a tributary stays one


class Directions:
    """`takes` marks the features with a share or a diversion, and `fed` those with an inflow."""

    def __init__(self, stretches: Sequence[Stretch], lakes: int, takes: BoolArray, fed: BoolArray) -> None:
        self._drawn, self._lakes, self._takes, self._fed = stretches, lakes, takes, fed
        self._meeting: dict[int, list[int]] = defaultdict(list)
        self._level: dict[int, float] = defaultdict(lambda: np.nan)
        for number, one in enumerate(stretches):
            for junction, z in ((one.start, one.vertices[0, 2]), (one.end, one.vertices[-1, 2])):
                self._meeting[junction].append(number)
                self._level[junction] = float(np.fmin(self._level[junction], z))
        self._falls = [self._fall(one) for one in stretches]
        self._falling = [one.reversed() if fall < 0 else one for one, fall in zip(stretches, self._falls)]

    def _fall(self, stretch: Stretch) -> float:
        """Lines that each have one level show their direction by the steps between them."""
        falls = [stretch.vertices[0, 2] - stretch.vertices[-1, 2]]
        if min(stretch.start, stretch.end) >= self._lakes:
            falls.append(self._level[stretch.start] - self._level[stretch.end])
        return next((float(fall) for fall in falls if abs(fall) > FLAT), 0.0)

    def turned(self) -> BoolArray:
        """Which stretches flow against the way they were drawn."""
        turned, reached = np.array(self._falls) < 0, set()
        waiting = []
        for network in self._networks():
            outlets = self._outlets(network)
            waiting += [((-1.0, 0.0), junction, -1) for junction in outlets]
            if not outlets:  # No turning gives this loop a way out.
                turned[[number for junction in network for number in self._meeting[junction]]] = False
        heapq.heapify(waiting)
        while waiting:
            _, junction, way_out = heapq.heappop(waiting)
            if junction in reached:
                continue
            reached.add(junction)
            if way_out >= 0:
                turned[way_out] = self._drawn[way_out].start != junction
            for number in self._meeting[junction]:
                one = self._falling[number]
                cost = (0.0, 0.0) if one.end == junction else (abs(self._falls[number]), one.length + 1)
                heapq.heappush(waiting, (cost, one.start + one.end - junction, number))
        return np.asarray(turned)

    def _networks(self) -> list[list[int]]:
        seen, found = set(), []
        for first in self._meeting:
            if first not in seen:
                seen.add(first)
                found.append(network := [first])
                for junction in network:
                    ends = {end for number in self._meeting[junction] for end in self._drawn[number][-2:]}
                    network += sorted(ends - seen)
                    seen |= ends
        return found

    def _ends_all(self, junction: int, stretches: Sequence[Stretch]) -> bool:
        return all(stretches[number].start != junction for number in self._meeting[junction])

    def _outlets(self, network: list[int]) -> list[int]:
        """The sure ones, and the lowest of the others if that is lower than them all."""
        sure, possible = [], []
        for junction in network:
            by_levels, as_drawn = self._ends_all(junction, self._falling), self._ends_all(junction, self._drawn)
            own = self._meeting[junction]
            is_flat_end = len(own) == 1 and not self._falls[own[0]] and junction >= self._lakes
            if by_levels and (
                self._is_mouth(junction) if len(own) == 1 else as_drawn and all(self._falls[at] for at in own)
            ):
                sure.append(junction)
            elif as_drawn or is_flat_end or (by_levels and (len(own) == 1 or junction < self._lakes)):
                possible.append(junction)

        def height(junction: int) -> float:
            return round(float(np.nan_to_num(self._level[junction], nan=1e9)), 6)

        if not possible:
            return sure
        inland = {at for at in possible if at >= self._lakes and len(self._meeting[at]) > 1}
        lowest = min(possible, key=lambda at: (height(at), at in inland, -self._way_up(at)[1]))
        return sure if sure and min(map(height, sure)) <= height(lowest) else [*sure, lowest]

    def _is_mouth(self, end: int) -> bool:
        run, as_drawn, top = self._way_up(end)
        rows, fall = [self._drawn[number].row for number in run], self._level[top] - self._level[end]
        if self._takes[rows].any():
            return True
        if fall > FLAT:
            return as_drawn > 0 or (fall >= _CLEAR_FALL and not self._fed[rows].any())
        return as_drawn > 0 and (top < self._lakes or len(self._meeting[top]) > 2 or bool(np.isnan(fall)))

    def _way_up(self, end: int) -> tuple[list[int], float, int]:
        """The stretches up to a fork or a crest; how much more of them was drawn down than up; and where they begin."""
        run: list[int] = []
        as_drawn, at = 0.0, end
        while not run or (at != end and at >= self._lakes and len(self._meeting[at]) == 2):
            number = next(one for one in self._meeting[at] if one not in run[-1:])
            if self._falls[number] and self._falling[number].end != at:
                break
            one = self._drawn[number]
            run.append(number)
            as_drawn, at = as_drawn + (one.length if one.end == at else -one.length), one.start + one.end - at
        return run, as_drawn, at
