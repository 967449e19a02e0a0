"""Gives rivers and drains their levels from a terrain."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..language import tr
from ..log import Log, Messages
from ..model.feature_table import tabulate
from ..model.features import Drain, Feature, River, Stream
from ..model.flow_model import Model
from ..model.rules import FINITE
from ..model.sampling import box_round, kept_surface, lattice_of
from ..model.shapes import LINE, POINT, POLYGON, Shape, without_z
from ..model.surface import Surface, bands_of
from ..model.units import LENGTH
from ..placement._edges import inside_rings
from ..placement.line_levels import as_river, has_flat_z, lacks_level, tell_of_thinning
from ..placement.terrain import ModelTop, Terrain
from ..words import quoted
from ._given import checked
from ._lines import Channel, LineLevels

_MARGIN = 500.0  # m round the model, in which the terrain shows which way a river runs
_LEVEL_WATER = 0.1  # m: over most of a lake, the terrain is this near to its median
_LAKE_SAMPLES = 64  # each way


@dataclass(frozen=True, eq=False)
class TerrainLevels:
    features: tuple[Feature, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def levels_from_terrain(
    model: Model, features: Iterable[Feature], terrain: Surface | None = None, below: float = 0.0
) -> TerrainLevels:
    """Gives each `River`, `Drain` and `Stream` with no level that of `terrain`, or the top, less `below` metres.

    A line is read at the terrain's own resolution, and keeps its levels as its z, so that they hold on any grid. Lines
    of rivers that join are one network, whose stage is made to fall by cutting through what rises (Soille, Vogt and
    Colombo, 2003). Deep pits are bridged, and rivers with a stage of their own anchor their neighbours. A river's
    polygon is a lake with one stage if the terrain is level there. Other polygons follow the terrain cell by cell.
    The level of a stream is the top of its bed.

    The result has all the `features` for `add_features`, `notes` and `warnings`. Raises `InputError`.

    >>> valley = Model(Grid(1, 5, 20.0, 20.0), k=15.0, top=[[20.0, 19.0, 23.0, 17.0, 16.0]], bottom=0.0)
    >>> brook = River("Brook", Shape.line([(90, -10), (10, -10)]), conductance=2.0, depth=0.3)
    >>> found = levels_from_terrain(valley, [brook], below=1.0)
    >>> found.features[0].shape.parts[0][:, 2].round(6).tolist()
    [15.0, 16.0, 18.0, 18.0, 19.0]
    """
    if not isinstance(model, Model) or model.grid.section:
        raise InputError("Levels from a terrain need a Model in plan.")  # english
    if terrain is not None and not (isinstance(terrain, Surface) and len(terrain.levels) == 1):
        raise InputError("`terrain` must be a Surface with one map.")  # english
    land, log = ModelTop(model) if terrain is None else Terrain(model, bands_of(terrain)[0]), Messages()
    given = [features] if isinstance(features, Feature) else list(features)
    found = on_terrain(given, land, checked("below", below, FINITE), log)
    return TerrainLevels(tuple(found), tuple(log.notes), tuple(log.warnings))


def needs_terrain(feature: Feature) -> bool:
    return isinstance(feature, (River, Drain, Stream)) and lacks_level(feature)


def on_terrain(features: Sequence[Feature], terrain: Terrain, below: float, log: Log) -> list[Feature]:
    """The features in their order, with a level for each river, drain and stream that lacked one."""
    found = list(features)
    for kind, name in ((River, "rivers"), (Drain, "drains")):
        own = {at: one for at, one in enumerate(found) if isinstance(one, (River, Drain)) and isinstance(one, kind)}
        tabulate(name, list(own.values()), [])  # It refuses what is no feature.
        if any(map(lacks_level, own.values())):
            for at, one in zip(own, _OneKind(f"`{name}`", terrain, below, log).levelled(list(own.values()))):
                found[at] = one
    streams = {at: one for at, one in enumerate(found) if isinstance(one, Stream)}
    tabulate("streams", list(streams.values()), [])
    streams = {at: one for at, one in streams.items() if one.shape.dimension == LINE}
    if any(map(lacks_level, streams.values())):
        rivers = _OneKind("`streams`", terrain, below, log).levelled([as_river(one) for one in streams.values()])
        for (at, stream), river in zip(streams.items(), rivers):
            found[at] = dataclasses.replace(stream, shape=river.shape, _on_terrain=river._on_terrain)
    return found


class _OneKind:
    def __init__(self, label: str, terrain: Terrain, below: float, log: Log) -> None:
        self._label, self._terrain, self._below, self._log = label, terrain, below, log
        self._grid = terrain.model.grid
        self._box = box_round(self._grid, _MARGIN)
        self._lattice = lattice_of(terrain.raster, self._box)

    def levelled(self, features: list[Channel]) -> list[Channel]:
        lacking = {at: one for at, one in enumerate(features) if lacks_level(one)}
        self._tell(list(lacking.values()))
        lines = LineLevels(self._label, self._terrain, self._lattice, self._below, self._log)
        shapes = lines.shapes(features, self._box)
        shapes |= self._points({at: one for at, one in lacking.items() if one.shape.dimension == POINT})
        levels = self._areas({at: one for at, one in lacking.items() if one.shape.dimension == POLYGON})
        found = list(features)
        for at, one in lacking.items():
            shape = shapes.get(at) or without_z(one.shape)
            if isinstance(one, River):
                found[at] = dataclasses.replace(one, shape=shape, stage=levels.get(at), _on_terrain=True)
            else:
                found[at] = dataclasses.replace(one, shape=shape, level=levels.get(at), _on_terrain=True)
        return found

    def _tell(self, lacking: Sequence[Channel]) -> None:
        label, names, below = self._label, quoted(one.name for one in lacking), self._shown(self._below)
        if isinstance(self._terrain, ModelTop):
            text = tr(
                "{layer}: no level is given for {names}, so it is the model's top less {depth}.",
                layer=label, names=names, depth=below,
            )  # fmt: skip
            # A field that was not found must not pass in silence.
            (self._log.note if self._below else self._log.warn)(text)
        else:
            self._log.note(tr(
                "{layer}: no level is given for {names}, so it is that of `terrain` less {depth}.",
                layer=label, names=names, depth=below,
            ))  # fmt: skip
        if flat := [one.name for one in lacking if has_flat_z(one.shape)]:
            self._log.note(
                tr("{layer}: the Z of {names} is zero everywhere, and is not used.", layer=label, names=quoted(flat))
            )

    def _shown(self, metres: float) -> str:
        return LENGTH.show(round(metres, 4), self._terrain.model.units)

    def _read(self, points: FloatArray) -> FloatArray:
        """NaN far from the model."""
        levels = np.full(len(points), np.nan)
        near = ((points[:, :2] >= self._box[0]) & (points[:, :2] <= self._box[1])).all(axis=1)
        levels[near] = self._terrain.at(points[near]) - self._below
        return levels

    def _points(self, features: dict[int, Channel]) -> dict[int, Shape]:
        points = np.concatenate([np.zeros((0, 3)), *(part for one in features.values() for part in one.shape.parts)])
        points[:, 2] = self._read(points)
        parts = iter(points[:, None])
        return {at: Shape(POINT, tuple(next(parts) for _ in one.shape.parts)) for at, one in features.items()}

    def _areas(self, features: dict[int, Channel]) -> dict[int, float | Surface]:
        levels: dict[int, float | Surface] = {}
        for at, one in features.items():
            if isinstance(one, River) and (stage := self._lake_level(one)) is not None:
                levels[at] = stage
        if sloping := [at for at in features if at not in levels]:
            surface = kept_surface([self._read], self._lattice.grid, [features[at].shape for at in sloping], self._grid)
            tell_of_thinning(self._log, "`terrain`", surface, self._lattice)
            levels |= dict.fromkeys(sloping, surface)
        return levels

    def _lake_level(self, lake: River) -> float | None:
        rings = [ring[:, :2] for ring in lake.shape.parts]
        low, high = np.clip([pick(np.concatenate(rings), axis=0) for pick in (np.min, np.max)], *self._box)
        steps = (np.arange(_LAKE_SAMPLES) + 0.5) / _LAKE_SAMPLES
        points = low + (high - low) * np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        levels = self._read(points[inside_rings(points, rings)])
        if not len(levels := levels[~np.isnan(levels)]):
            return None
        stage = float(np.median(levels))
        if np.median(abs(levels - stage)) <= _LEVEL_WATER:
            self._log.note(tr(
                "{layer}: '{name}' is a polygon on level ground, and has one stage, {level}.",
                layer=self._label, name=lake.name, level=self._shown(stage),
            ))  # fmt: skip
            return stage
        self._log.warn(tr(
            "{layer}: '{name}' is a polygon on ground that is not level, so its stage follows that cell by cell, from "
            "{low} to {high}. If it is a lake, give it a stage.",
            layer=self._label, name=lake.name, low=self._shown(levels.min()), high=self._shown(levels.max()),
        ))  # fmt: skip
        return None
