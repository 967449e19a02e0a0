"""Follows streams down their network: where each ends, and the longest courses from a source to a mouth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, IntArray
from ..model.boundaries import Boundary
from ..model.grid import Grid, map_metres
from ..model.surface_water import SurfaceWater, downstream_order
from .streams_and_lakes import StreamFlow


@dataclass(frozen=True, eq=False)
class Course:
    """Reaches in order downstream, and the metres to each one's middle. A lake is crossed in a straight line."""

    reaches: IntArray
    distance: FloatArray
    lakes: dict[int, int]  # by the place in `reaches` that comes after a lake, that lake


def last_reaches(streams: Boundary, water: SurfaceWater) -> IntArray:
    """Those from which no water goes on under the same name, at once or beyond a lake."""
    names = [streams.names[index] for index in streams.feature.tolist()]
    links = list(zip(water.links.source.tolist(), water.links.target.tolist()))
    leaving = {(source, names[target]) for source, target in links if source >= len(names) > target}
    goes_on = [
        source
        for source, target in links
        if source < len(names)
        and (names[target] == names[source] if target < len(names) else (target, names[source]) in leaving)
    ]
    return np.setdiff1d(np.arange(len(names)), goes_on)


def main_courses(grid: Grid, water: SurfaceWater, found: StreamFlow, most: int) -> list[Course]:
    """The longest first. At a junction a course keeps its name, or else follows the longer or larger stream."""
    count, names = len(found.names), [*found.names, *[None] * len(water.lakes.stage)]
    length, flow = (np.append(one, np.zeros(water.nodes - count)).tolist() for one in (found.length, found.flow))
    above: list[list[int]] = [[] for _ in names]
    below: list[list[int]] = [[] for _ in names]
    for source, target in zip(water.links.source.tolist(), water.links.target.tolist()):
        above[target].append(source)
        below[source].append(target)
    chains: list[list[int]] = []
    chain_of, from_source = [0] * len(names), [0.0] * len(names)
    for node in downstream_order(water.nodes, water.links.source, water.links.target).tolist():
        leading = [
            up for up in above[node] if max((names[at] == names[up], flow[at], at) for at in below[up])[2] == node
        ]
        if leading:
            _, before, upper = max((names[up] == names[node], from_source[up], up) for up in leading)
            chain_of[node], from_source[node] = chain_of[upper], before + length[node]
        else:
            chain_of[node], from_source[node] = len(chains), length[node]
            chains.append([])
        chains[chain_of[node]].append(node)
    chains = sorted((one for one in chains if sum(at < count for at in one) > 1), key=lambda one: -from_source[one[-1]])
    return [_course(grid, found, chain) for chain in chains[:most]]


def _course(grid: Grid, found: StreamFlow, nodes: list[int]) -> Course:
    reaches: list[int] = []
    lakes = {}
    for node in nodes:
        if node < len(found.names):
            reaches.append(node)
        elif reaches and node != nodes[-1]:
            lakes[len(reaches)] = node - len(found.names)
    lakes.pop(len(reaches), None)
    length, gaps = found.length[reaches], np.zeros(len(reaches))
    for place in lakes:
        across = found.lines[reaches[place]].parts[0][0] - found.lines[reaches[place - 1]].parts[-1][-1]
        gaps[place] = np.hypot(*across[:2] * map_metres(grid))
    return Course(np.array(reaches), np.cumsum(length + gaps) - length / 2, lakes)
