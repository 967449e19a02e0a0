"""Hands the rasters of heads and of the terrain to the features that have no level of their own."""

from __future__ import annotations

import dataclasses
import functools

from ...core import Feature, FixedHead, GeneralHead, Model
from ...core.language import tr
from ...core.model.sampling import box_round, kept_surface, lattice_of, levels_at
from ...core.model.units import LENGTH
from ...core.placement.line_levels import lacks_level, tell_of_thinning
from ...core.placement.terrain import ModelTop, Terrain, has_depths, screens_as_elevations
from ...core.streambed.terrain_levels import needs_terrain, on_terrain
from ...core.words import quoted
from ..context.run_context import RunContext
from ..gis.raster_levels import RasterLevels
from ..gis.rasters import open_bands


def with_levels(run: RunContext, aquifer: Model, features: list[Feature]) -> list[Feature]:
    features = _with_terrain(run, aquifer, _with_heads(run, aquifer, features))
    return screens_as_elevations(features, model_top(run, aquifer), run) if any(map(has_depths, features)) else features


def _with_heads(run: RunContext, aquifer: Model, features: list[Feature]) -> list[Feature]:
    if not (bands := open_bands(run, "HEAD_RASTER")):
        return features
    heads = {at: one for at, one in enumerate(features) if isinstance(one, (FixedHead, GeneralHead))}
    lacking = {at: one for at, one in heads.items() if lacks_level(one)}
    if following := [one.name for one in heads.values() if one.series is not None and one.head is None]:
        run.warn(
            tr("The head of {names} comes from the series alone, and not from HEAD_RASTER.", names=quoted(following))
        )
    if not lacking:
        run.warn(tr("HEAD_RASTER is not used, as no fixed or general head lacks a head, a series and a Z of its own."))
        return features
    grid = aquifer.grid
    if len({band.raster_label for band in bands}) == 1:
        run.labels["HEAD_RASTER"] = bands[0].raster_label
    rasters = [RasterLevels(run, band, grid, aquifer.units) for band in bands]
    lattice = min((lattice_of(one, box_round(grid, 0.0)) for one in rasters), key=lambda one: one.pixel)
    readers = [functools.partial(levels_at, one) for one in rasters]
    surface = kept_surface(readers, lattice.grid, [one.shape for one in lacking.values()], grid)
    tell_of_thinning(run, "`Surface`", surface, lattice)
    run.note(tr(
        "No head is given for {names}, so it is read from `Surface` at each cell's centre.",
        names=quoted(one.name for one in lacking.values()),
    ))  # fmt: skip
    return [dataclasses.replace(lacking[at], head=surface) if at in lacking else one for at, one in enumerate(features)]


def _with_terrain(run: RunContext, aquifer: Model, features: list[Feature]) -> list[Feature]:
    below = (run.number("LEVEL_BELOW") or 0.0) * LENGTH.factor(aquifer.units)
    if aquifer.grid.section or not any(map(needs_terrain, features)):
        if below or run.given("LEVEL_RASTER"):
            run.warn(tr(
                "LEVEL_RASTER and LEVEL_BELOW are not used. They are for rivers, drains and streams in plan that have "
                "no level, series or Z of their own."
            ))  # fmt: skip
        return features
    if below < 0:
        run.warn(tr("LEVEL_BELOW is negative, so the water stands above the terrain. A depth is positive."))
    if not (bands := open_bands(run, "LEVEL_RASTER")):
        return on_terrain(features, model_top(run, aquifer), below, run)
    if len(bands) > 1:
        run.warn(tr("{raster} has several bands, of which the first is used.", raster=bands[0].raster_label))
    run.labels["LEVEL_RASTER"] = bands[0].raster_label
    return on_terrain(features, Terrain(aquifer, RasterLevels(run, bands[0], aquifer.grid, aquifer.units)), below, run)


def model_top(run: RunContext, aquifer: Model) -> ModelTop:
    bands = open_bands(run, "TOP_RASTER")
    return ModelTop(aquifer, RasterLevels(run, bands[0], aquifer.grid, aquifer.units) if bands else None)
