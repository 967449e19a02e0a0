"""The level of a lake's bed within each of its cells: from a number, a surface, a depth, or a table of areas."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import FloatArray, IntArray, ranges, sum_by
from ...errors import InputError
from ...language import tr
from ...log import Log
from ...model._given import numbers
from ...model.feature_table import FeatureTable, stage_area_of, surface_numbers
from ...model.features import Lake
from ...model.flow_model import Model
from ...model.grid import from_cells, heights, widths
from ...model.sampling import box_round, kept_surface, lattice_of, levels_at
from ...model.shapes import Shape, ring_area
from ...model.surface import Surface, bands_of
from ...model.units import AREA
from ...ranks import by_share, serious
from ...words import quoted
from .._edges import inside_rings, segments_of
from ..pieces import Pieces
from ..terrain import Terrain

_FEWEST_STEPS, _MOST_STEPS = 20, 100  # of a bed's range of levels. The parts of a cell in one step are one entry.
_SAMPLES = 10_000  # of a lake with a table, at the least
_MOST_SAMPLES = 256  # along each side of a cell
_FINER_AT_THE_SHORE = 4
_SHORE_POINTS = 500
_DOUBTFUL = 0.05  # of a lake's area


class BedParts(NamedTuple):
    piece: IntArray
    area: FloatArray
    level: FloatArray


def rings_of(shape: Shape) -> list[FloatArray]:
    return [ring[:, :2] for ring in shape.parts]


def levels_within(surface: Surface, shape: Shape) -> FloatArray:
    """The values of the pixels in a polygon, or at its vertices if it holds the centre of none."""
    inside = inside_rings(surface.grid.centres.reshape(-1, 2), rings_of(shape))
    return surface.levels[0].ravel()[inside] if inside.any() else levels_at(bands_of(surface)[0], shape.parts[0])


def depths_as_elevations(lakes: Sequence[Lake], top: Terrain, log: Log) -> list[Lake]:
    """The lakes with no `depth`, which has become the `bed_top` of those that had no other bed."""
    found = []
    for lake in lakes:
        uses_depth = lake.depth is not None and lake.bed_top is None and lake.stage_area is None
        found.append(dataclasses.replace(lake, depth=None, bed_top=_below(lake, top) if uses_depth else lake.bed_top))
    changed = [old for old, new in zip(lakes, found) if new.bed_top is not old.bed_top]
    if names := [lake.name for lake in changed if lake.stage is not None]:
        log.note(tr("`lakes`: the depths of {names} count from its `Lake.stage`.", names=quoted(names)))
    if names := [lake.name for lake in changed if lake.stage is None]:
        log.note(tr("`lakes`: the depths of {names} count from the model's top.", names=quoted(names)))
    return found


def _below(lake: Lake, top: Terrain) -> float | Surface:
    depth, grid = lake.depth, top.model.grid
    depths = levels_within(depth, lake.shape) if isinstance(depth, Surface) else numbers("depth", depth).ravel()
    if (depths < 0).sum() > (depths > 0).sum():
        raise InputError(tr(
            "`lakes`: the depth of '{name}' is below zero. Depths count downwards, and are positive.", name=lake.name
        ))  # fmt: skip
    stage = None if lake.stage is None else float(numbers("stage", lake.stage))
    if isinstance(depth, Surface):
        water = top.at(depth.grid.centres.reshape(-1, 2)).reshape(depth.levels.shape[1:]) if stage is None else stage
        return Surface(depth.grid, water - depth.levels)
    if stage is not None:
        return stage - float(depths[0])
    pixels = lattice_of(top.raster, box_round(grid, 0.0)).grid
    return kept_surface([lambda points: top.at(points) - depths[0]], pixels, [lake.shape], grid)


class LakeBed:
    """`pieces` are those of the lake in `row`."""

    def __init__(self, table: FeatureTable, row: int, pieces: Pieces, model: Model, log: Log) -> None:
        self._table, self._row, self._pieces, self._model, self._log = table, row, pieces, model, log
        self._rings, self._name = rings_of(table.shapes[row]), table.names[row]

    def parts(self) -> BedParts:
        table, row, pieces = self._table, self._row, self._pieces
        if not np.isnan(level := table.numbers["bed_top"][row]):
            return BedParts(np.arange(len(pieces.size)), pieces.size, np.full(len(pieces.size), level))
        if (surface := surface_numbers(table)[row]) >= 0:
            return _in_steps(self._from_surface(table.surfaces[surface]))
        return _in_steps(self._from_table(stage_area_of(table, row)))

    def _samples(self, spacing: float) -> tuple[IntArray, FloatArray, FloatArray]:
        """Points no farther apart on the map: the piece of each, the area that it stands for, and where it is."""
        grid = self._model.grid
        row, column = np.divmod(self._pieces.cell, grid.columns)
        sides = np.column_stack([widths(grid)[column], heights(grid)[row]])
        counts = np.maximum(np.ceil(sides / spacing - 1e-6), 1).astype(np.int64)
        counts[(self._pieces.extent < 0.999) & (counts > 1).any(axis=1)] *= _FINER_AT_THE_SHORE
        counts = np.minimum(counts, _MOST_SAMPLES)
        piece, place = ranges(counts.prod(axis=1))
        within = (np.column_stack(np.divmod(place, counts[piece, 1])) + 0.5) / counts[piece]
        points = from_cells(grid, np.column_stack([column, row])[piece] + within)
        inside = inside_rings(points, self._rings)
        if len(missed := np.flatnonzero(sum_by(piece, inside) == 0)):
            # Such a sliver lies on the shore, and takes the sample that is nearest to that.
            others = np.flatnonzero(np.isin(piece, missed))
            others = others[np.lexsort((self._from_shore(points[others]), piece[others]))]
            inside[others[np.diff(piece[others], prepend=-1) != 0]] = True
        piece = piece[inside]
        return piece, (self._pieces.size / np.bincount(piece))[piece], points[inside]

    def _from_shore(self, points: FloatArray) -> FloatArray:
        from scipy.spatial import cKDTree

        start, stop = segments_of(self._rings)
        lengths = np.hypot(*(stop - start).T)
        counts = np.ceil(lengths / lengths.sum() * _SHORE_POINTS).astype(np.int64)
        edge, place = ranges(counts)
        shore = start[edge] + ((place + 0.5) / counts[edge])[:, None] * (stop - start)[edge]
        return np.asarray(cKDTree(shore, leafsize=64, compact_nodes=False).query(points)[0])

    def _from_surface(self, surface: Surface) -> BedParts:
        from scipy.spatial import cKDTree

        if len(surface.levels) > 1:
            raise InputError(f"The Surface of '{self._name}' has several maps. It needs one.")  # english
        piece, area, points = self._samples(min(widths(surface.grid).min(), heights(surface.grid).min()))
        levels = levels_at(bands_of(surface)[0], points)
        if (missing := np.isnan(levels)).all():
            raise InputError(tr(
                "{layer}: the raster of the bed has no value under '{name}'. Check its extent and CRS, or give the "
                "lake a `Lake.bed_top`.", layer=self._table.label, name=self._name,
            ))  # fmt: skip
        if missing.any():
            levels[missing] = levels[~missing][cKDTree(points[~missing]).query(points[missing])[1]]
            share = area[missing].sum() / area.sum()
            (self._log.warn if share > _DOUBTFUL else self._log.note)(by_share(tr(
                "{layer}: the raster of the bed has no value under {percent:.2g} % of '{name}', which takes the "
                "nearest.", layer=self._table.label, name=self._name, percent=100 * share,
            ), share, serious_from=0.5))  # fmt: skip
        self._warn_of_dome(points, levels)
        return BedParts(piece, area, levels)

    def _warn_of_dome(self, points: FloatArray, levels: FloatArray) -> None:
        some = np.linspace(0, len(levels) - 1, min(len(levels), 500)).astype(np.int64)
        inward, levels = self._from_shore(points[some]), levels[some]
        if len(some) > 5 and min(np.ptp(inward), np.ptp(levels)) > 0.1 and np.corrcoef(inward, levels)[0, 1] > 0.6:
            self._log.warn(serious(tr(
                "{layer}: the bed of '{name}' rises away from the shore. If its raster holds depths, give it as "
                "the lake's depth, not as its bed.", layer=self._table.label, name=self._name,
            )))  # fmt: skip

    def _from_table(self, pairs: FloatArray) -> BedParts:
        stages, areas = pairs.T
        on_map = abs(sum(map(ring_area, self._rings)))
        whole = on_map * self._model.grid.map_unit**2
        self._check_table(stages, areas, whole)
        piece, area, points = self._samples(math.sqrt(on_map / _SAMPLES))
        order = np.argsort(-self._from_shore(points).round(6), kind="stable")
        piece, area = piece[order], area[order]
        deeper = (np.cumsum(area) - area / 2) * whole / area.sum()
        return BedParts(piece, area, np.interp(deeper, areas, stages))

    def _check_table(self, stages: FloatArray, areas: FloatArray, whole: float) -> None:
        units = self._model.units
        if (np.diff(areas) < 0).any() or areas[0] < 0 or not areas[-1]:
            raise InputError(tr(
                "`Lake.stage_area`: the area of '{name}' must grow from 0 or more as its stage rises. Give stages as "
                "elevations, not as depths.", name=self._name,
            ))  # fmt: skip
        most, drawn = AREA.show(areas[-1], units), AREA.show(whole, units)
        if areas[-1] > (1 + _DOUBTFUL) * whole:
            self._log.warn(tr(
                "`Lake.stage_area`: '{name}' has up to {area}, but cannot grow beyond its polygon of {drawn}. Check "
                "the unit, or draw the highest shore.", name=self._name, area=most, drawn=drawn,
            ))  # fmt: skip
        elif areas[-1] < (1 - _DOUBTFUL) * whole:
            self._log.warn(tr(
                "`Lake.stage_area`: '{name}' has only up to {area}, so the rest of its polygon of {drawn} lies at the "
                "highest stage. Check the unit, or add a row.", name=self._name, area=most, drawn=drawn,
            ))  # fmt: skip


def _in_steps(samples: BedParts) -> BedParts:
    """Each part takes its mean level, which keeps the volume of the water that covers it."""
    above = samples.level - samples.level.min()
    steps = int(np.clip(_SAMPLES / (samples.piece.max() + 1), _FEWEST_STEPS, _MOST_STEPS))
    step = np.round(above / (above.max() or 1.0) * steps).astype(np.int64)
    keys, part = np.unique(samples.piece * (steps + 1) + step, return_inverse=True)
    area = sum_by(part, samples.area)
    return BedParts(keys // (steps + 1), area, samples.level.min() + sum_by(part, samples.area * above) / area)
