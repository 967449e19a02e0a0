"""Hands the table of stage and area, and the rasters of beds and depths, to the lakes that have no bed of their own."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from ...core import Feature, Lake, Model, Surface
from ...core.language import tr
from ...core.model.rules import NOT_NEGATIVE
from ...core.model.sampling import box_round, kept_surface, lattice_of, levels_at
from ...core.model.shapes import POLYGON
from ...core.model.units import AREA, LENGTH
from ...core.placement.line_levels import tell_of_thinning
from ...core.placement.surface_water.lake_beds import depths_as_elevations, levels_within
from ...core.ranks import serious
from ...core.words import quoted
from ..context.run_context import RunContext
from ..gis.raster_levels import RasterLevels
from ..gis.rasters import open_bands
from ..gis.sources import read_table
from .levels import model_top


def with_lake_beds(run: RunContext, aquifer: Model, features: list[Feature]) -> list[Feature]:
    if aquifer.grid.section:
        return features
    lakes = {at: one for at, one in enumerate(features) if isinstance(one, Lake) and one.shape.dimension == POLYGON}
    lakes |= _with_tables(run, aquifer, lakes)
    for at, surface in _surfaces(run, aquifer, "LAKE_BED_RASTER", _lacking(lakes)):
        lakes[at] = dataclasses.replace(lakes[at], bed_top=surface)
    for at, surface in _surfaces(run, aquifer, "LAKE_DEPTH_RASTER", _lacking(lakes)):
        lakes[at] = dataclasses.replace(lakes[at], depth=surface)
    if any(one.depth is not None for one in lakes.values()):
        lakes = dict(zip(lakes, depths_as_elevations(list(lakes.values()), model_top(run, aquifer), run)))
    return [lakes.get(at, one) for at, one in enumerate(features)]


def _lacking(lakes: dict[int, Lake]) -> dict[int, Lake]:
    return {at: one for at, one in lakes.items() if one.bed_top is None and one.stage_area is None}


def _with_tables(run: RunContext, aquifer: Model, lakes: dict[int, Lake]) -> dict[int, Lake]:
    if (table := read_table(run, "LAKE_TABLE", ("name", "stage", "area"))) is None or not len(table):
        return {}
    table.require("stage", "area", *(["name"] if len(lakes) > 1 else []))
    columns = {
        "stage": table.numbers("stage", LENGTH, aquifer.units),
        "area": table.numbers("area", AREA, aquifer.units, NOT_NEGATIVE),
    }
    for name, values in columns.items():
        table.refuse(np.isnan(values), name, tr(". Every row needs one"))
    pairs, found, used = np.column_stack(list(columns.values())), {}, np.zeros(len(table), bool)
    names = np.array([name.casefold() for name in table.texts("name")])
    for at, lake in lakes.items():
        if (own := (names == lake.name.casefold()) | ((names == "") & (len(lakes) == 1))).any():
            found[at], used = dataclasses.replace(lake, stage_area=pairs[own]), used | own
    if not used.all():
        run.warn(tr(
            "{layer}: no lake is named {names}, so those rows are not used.",
            layer=table.label, names=quoted(np.array(table.texts("name"))[~used]),
        ))  # fmt: skip
    return found


def _surfaces(run: RunContext, aquifer: Model, name: str, lakes: dict[int, Lake]) -> Iterator[tuple[int, Surface]]:
    """For each lake under which the raster has values, that part of it."""
    if not (bands := open_bands(run, name)):
        return
    label, grid = bands[0].raster_label, aquifer.grid
    if not lakes:
        run.warn(tr("{raster} is not used, as no lake lacks a bed.", raster=label))
        return
    rasters, found = [RasterLevels(run, band, grid, aquifer.units) for band in bands], set()
    for band, raster in zip(bands, rasters):
        lattice = lattice_of(raster, box_round(grid, 0.0))
        for at, lake in lakes.items():
            if at in found:
                continue
            surface = kept_surface([functools.partial(levels_at, raster)], lattice.grid, [lake.shape], grid)
            values = levels_within(surface, lake.shape)
            # A raster of depths often has 0 for all that was not sounded.
            known = ~np.isnan(values) & ((values != 0) | (name == "LAKE_BED_RASTER"))
            if known.any() and (lake.depth is None or known.mean() > 0.5):
                tell_of_thinning(run, band.raster_label, surface, lattice)
                found.add(at)
                yield at, surface
    if found:
        run.note(
            tr("{raster} gives the bed of {names}.", raster=label, names=quoted(lakes[at].name for at in sorted(found)))
        )
    else:
        run.warn(serious(tr("{raster} covers no lake that lacks a bed. Check its extent and its CRS.", raster=label)))
