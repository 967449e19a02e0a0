"""Gives the lines of rivers or drains their levels as z, and says what that took."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Union

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..language import tr
from ..log import Log
from ..model.features import Drain, River
from ..model.sampling import Lattice
from ..model.shapes import LINE, POLYGON, Shape, chainage, without_z
from ..model.surface import Surface
from ..model.time import value_in_step
from ..model.units import LENGTH
from ..placement.line_levels import describe_point, lacks_level
from ..placement.terrain import Terrain
from ..words import quoted
from ._channel import JOINED, Reach
from ._drainage import DEEP_CUT, LONG, DrawnWhereUnclear, KnownLevels
from ._given import given_number
from ._links import without_gaps
from ._stages import Lake, Stages

Channel = Union[River, Drain]
_NOTABLE = 1e-3  # m


class LineLevels:
    def __init__(self, label: str, terrain: Terrain, lattice: Lattice, below: float, log: Log) -> None:
        self._label, self._terrain, self._lattice, self._below, self._log = label, terrain, lattice, below, log
        self._metres = np.array([terrain.model.grid.map_unit] * 2 + [1.0])

    def shapes(self, features: Sequence[Channel], box: FloatArray) -> dict[int, Shape]:
        """By their place among the features, those of the lines that lack a level."""
        lacking, are_rivers = [lacks_level(one) for one in features], isinstance(features[0], River)
        parts = [
            (at, part * self._metres)
            for at, one in enumerate(features)
            if one.shape.dimension == LINE
            for part in _with_own_levels(one)
        ]
        near = [number for number, (_, part) in enumerate(parts) if _matters(part, box * self._metres[:2])]
        near = [number for number in near if lacking[parts[number][0]] or not np.isnan(parts[number][1]).any()]
        if not any(lacking[parts[number][0]] for number in near):
            return {}
        lines, names = [parts[number][1] for number in near], [features[parts[number][0]].name for number in near]
        lines = without_gaps(lines, names, self._log, self._label) if are_rivers else lines
        stages = Stages(lines, self._terrain, self._lattice, self._below)
        read = stages.levels
        if are_rivers:
            stages.make_fall(self._lakes(features), DrawnWhereUnclear if self._label == "`streams`" else KnownLevels)
        _Report(self._label, stages, names, self._terrain, self._log).tell(read)
        for number, reach, nodes in zip(near, stages.reaches, stages.nodes_of_lines()):
            (at, drawn), line = parts[number], _with_z(reach, stages.levels[nodes])
            parts[number] = at, _as_drawn(line, drawn) if self._label == "`streams`" else line
        found = defaultdict(list)
        for at, part in parts:
            found[at].append(part / self._metres)
        return {at: Shape(LINE, tuple(own)) for at, own in found.items() if lacking[at]}

    def _lakes(self, features: Sequence[Channel]) -> list[Lake]:
        return [
            Lake([(ring * self._metres)[:, :2] for ring in one.shape.parts], level)
            for one in features
            if isinstance(one, River) and one.shape.dimension == POLYGON and not np.isnan(level := _first_stage(one))
        ]


def _first_stage(river: River) -> float:
    """At time 0."""
    if river.series is not None:
        return float(value_in_step(river.series, 0.0, 0.0, 0.0))
    return given_number(river.stage)


def _with_own_levels(feature: Channel) -> list[FloatArray]:
    """The parts, with a river's own stage as z. Drains anchor nothing."""
    parts = feature.shape.parts
    if lacks_level(feature) or isinstance(feature, Drain):
        return list(without_z(feature.shape).parts)
    if np.isnan(first := _first_stage(feature)):
        return list(without_z(feature.shape).parts if isinstance(feature.stage, Surface) else parts)
    start = first if np.isnan(given_number(feature.stage)) else given_number(feature.stage)
    fall = np.nan_to_num(given_number(feature.stage_end) - start)
    along = [chainage(part) for part in parts]
    before = np.cumsum([0.0, *(one[-1] for one in along)])
    return [
        np.column_stack([part[:, :2], first + fall * (offset + own) / (before[-1] or 1.0)])
        for part, own, offset in zip(parts, along, before)
    ]


def _matters(line: FloatArray, box: FloatArray) -> bool:
    meets = (line[:, :2].min(axis=0) <= box[1]).all() and (line[:, :2].max(axis=0) >= box[0]).all()
    return bool(meets and chainage(line)[-1] > 0)


def _with_z(reach: Reach, levels: FloatArray) -> FloatArray:
    """The line's own vertices, and those of its cuts at which the level bends."""
    along = chainage(reach.vertices)
    slopes = np.diff(levels) / np.diff(reach.cuts)
    is_unknown = np.isnan(levels)
    bends = (
        (abs(np.diff(slopes)) > 1e-12) | (is_unknown[1:-1] != is_unknown[:-2]) | (is_unknown[1:-1] != is_unknown[2:])
    )
    cuts = reach.cuts[1:-1][bends]
    cuts = cuts[np.searchsorted(along, cuts - JOINED / 1e4) == np.searchsorted(along, cuts + JOINED / 1e4)]
    distances = np.concatenate([along, cuts])
    points = np.concatenate([reach.vertices, reach.at(cuts)])[:, :2]
    return np.column_stack([points, np.interp(distances, reach.cuts, levels)])[np.argsort(distances, kind="stable")]


def _as_drawn(line: FloatArray, drawn: FloatArray) -> FloatArray:
    """Without what carried it over gaps, which streams bridge by their own rules as they are placed."""
    to_start, to_end = (np.hypot(*(line[:, :2] - end[:2]).T) for end in drawn[[0, -1]])
    return line[int(to_start.argmin()) : len(line) - int(to_end[::-1].argmin())]


class _Stretch(NamedTuple):
    """As a message shows it. The `size` is the greatest, and is found at the `place`."""

    length: str
    names: str
    size: str
    place: str


class _Report:
    """It is about the nodes that lie in active cells, on lines with no level of their own."""

    def __init__(self, label: str, stages: Stages, names: Sequence[str], terrain: Terrain, log: Log) -> None:
        self._label, self._stages, self._names, self._model, self._log = label, stages, names, terrain.model, log
        reaches, self._nodes = stages.reaches, stages.links.nodes
        self._line = np.repeat(np.arange(len(reaches)), [len(reach.cuts) for reach in reaches])
        self._points = stages.links.points / terrain.model.grid.map_unit
        lacks = np.array([np.isnan(reach.vertices[0, 2]) for reach in reaches])
        self._counts = lacks[self._line] & terrain.is_active(self._points)
        steps = np.concatenate([np.diff(reach.cuts, prepend=0.0) for reach in reaches])
        self._lengths = (steps + np.roll(steps, -1)) / 2

    def tell(self, read: FloatArray) -> None:
        """`read` are the levels before they were made to fall."""
        stages, log = self._stages, self._log
        change, in_pit = np.nan_to_num(stages.levels - read), stages.in_pit
        if about := self._about(stages.in_nodata & ~np.isnan(read), stages.gap):
            log.warn(tr(
                "{layer}: `terrain` has no value along about {length} of {names}, as at {place}. The level there is "
                "taken from the rest of the line. Check the raster's extent, or fill its nodata.",
                layer=self._label, length=about.length, names=about.names, place=about.place,
            ))  # fmt: skip
        if about := self._about(in_pit, change):
            log.note(tr(
                "{layer}: pits in the terrain are bridged along {length} of {names}. The deepest is {size}, at "
                "{place}.",
                layer=self._label, length=about.length, names=about.names, size=about.size, place=about.place,
            ))  # fmt: skip
        if about := self._about(stages.in_dip, -np.nan_to_num(read)):
            log.warn(tr(
                "{layer}: short dips in the terrain along {names}, as at {place}, are taken for the true channel, and "
                "hold down the stage below them. If they are faults of the raster, fill them.",
                layer=self._label, names=about.names, place=about.place,
            ))  # fmt: skip
        if about := self._about(stages.turns, np.nan_to_num(read)):
            log.warn(tr(
                "{layer}: the land has a divide or a hollow at {place}, so the stage of {names} falls in opposite "
                "directions there. If the water runs through, give the line a stage of its own.",
                layer=self._label, names=about.names, place=about.place,
            ))  # fmt: skip
        if self._label == "`streams`":
            self._tell_of_beds(change, in_pit)
        else:
            self._tell_of_stages(change, in_pit)

    def _tell_of_beds(self, change: FloatArray, in_pit: BoolArray) -> None:
        if about := self._about((abs(change) > _NOTABLE) & ~in_pit, abs(change)):
            self._log.note(tr(
                "{layer}: to make it fall, the bed is moved along {length} of {names}, by up to {size} at {place}.",
                layer=self._label, length=about.length, names=about.names, size=about.size, place=about.place,
            ))  # fmt: skip
        if about := self._about((abs(change) > DEEP_CUT) & ~in_pit, abs(change), LONG):
            self._log.warn(tr(
                "{layer}: the bed is far from the terrain along {length} of {names}, by up to {size} at {place}. "
                "Check that the lines follow their valleys, and the beds that other streams are given.",
                layer=self._label, length=about.length, names=about.names, size=about.size, place=about.place,
            ))  # fmt: skip

    def _tell_of_stages(self, change: FloatArray, in_pit: BoolArray) -> None:
        stages, log = self._stages, self._log
        if about := self._about(change < -_NOTABLE, -change):
            log.note(tr(
                "{layer}: to make it fall, the stage is lowered along {length} of {names}, by up to {size} at {place}.",
                layer=self._label, length=about.length, names=about.names, size=about.size, place=about.place,
            ))  # fmt: skip
        if about := self._about((change > _NOTABLE) & stages.held_up, change):
            log.note(tr(
                "{layer}: to meet a river with its own, the stage is raised along {length} of {names}, by up to {size} "
                "at {place}.",
                layer=self._label, length=about.length, names=about.names, size=about.size, place=about.place,
            ))  # fmt: skip
        if about := self._about((abs(change) > DEEP_CUT) & ~in_pit, abs(change), LONG):
            log.warn(tr(
                "{layer}: the stage is far from the terrain along {length} of {names}, by up to {size} at {place}. "
                "Check that the lines follow their valleys, and the stages that other rivers are given.",
                layer=self._label, length=about.length, names=about.names, size=about.size, place=about.place,
            ))  # fmt: skip

    def _about(self, where: BoolArray, size: FloatArray, least_length: float = 0.0) -> _Stretch | None:
        """None if the nodes marked make up no more than that length."""
        cuts = np.flatnonzero(where[self._nodes] & self._counts)
        if (length := self._lengths[cuts].sum()) <= least_length:
            return None
        worst = cuts[size[self._nodes[cuts]].argmax()]
        return _Stretch(
            f"{length:,.0f} m",
            quoted(self._names[line] for line in np.unique(self._line[cuts])),
            LENGTH.show(round(size[self._nodes[worst]], 3), self._model.units),
            describe_point(self._points[worst]),
        )
