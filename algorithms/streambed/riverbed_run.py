"""The steps of a 'River boundary from field tests' run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import get_args

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Grid, InputError, River, Shape, Units
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.rules import POSITIVE
from ...core.model.shapes import LINE, POINT
from ...core.model.units import CONDUCTIVITY, LENGTH
from ...core.streambed.profiles import BedTest, Elevation, Method, Profile, Settings, river_profiles, warn_of_series
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.crs import crs_of
from ..gis.grids import plane_of
from ..gis.raster_contents import unit_factor
from ..gis.rasters import open_bands, sample_band
from ..gis.sources import Features, read_features
from ..outputs.run_outputs import Row, make_fields
from ..tables.table import Table
from .sites import METRE_PER_SECOND, SECONDS
from .stream_fields import StreamFields

# The unit in the name holds whatever K_UNIT the flow model has, and the name still fits a shapefile.
_BED_K = "bed_k(m/s)"
_LEVELS = ("stage", "stage_end", "bed", "bed_end", "level", "level_end")
_BED_TOPS = ("bed_top", "bed_top_end")


def run_riverbed(run: Run) -> None:
    units = Units(run.choice("LENGTH_UNIT"))
    unit = LENGTH.factor(units)
    plane = plane_of(run, "RIVERS", units)
    lines = read_features(run, "RIVERS", plane)
    points = read_features(run, "SITES", plane)
    if not (lines and lines.shapes and points and points.shapes):
        raise InputError(tr("RIVERS needs at least one line, and SITES at least one point."))
    lines.demand([LINE], tr("lines"))
    points.demand([POINT], tr("points"))
    depth = run.number("WATER_DEPTH", least=0)
    settings = Settings(
        method=run.choice_of("METHOD", get_args(Method)),
        spacing=run.number("SPACING", above=0),
        max_distance=run.number("MAX_DISTANCE", above=0),
        water_depth=None if depth is None else depth * unit,
        elevation=_read_elevation(run, plane, units),
        stage_below=run.number("STAGE_BELOW") * unit,
        map_unit=plane.map_unit,
        k_field=run.text("FIELD"),
        length_unit=unit,
    )
    sites = _read_sites(points, run.text("FIELD"))
    rivers, streams = _read_rivers(run, lines, units, settings.water_depth), StreamFields(lines.table)
    profiles = river_profiles(rivers, sites, settings, run, run.heed_cancel)
    if any(lines.table.texts("series")) and not streams.has_inflows:
        warn_of_series(run)

    kinds = {"name": str, **dict.fromkeys((_BED_K, "bed_thick", "width", *_LEVELS), float), "layer": int, "conc": float}
    kinds |= dict.fromkeys(_BED_TOPS, float) | streams.kinds
    style = styles.by_decade(_BED_K, np.concatenate([profile.k for profile in profiles]) / METRE_PER_SECOND)
    rows = _rows(profiles, streams.of_segments(rivers, profiles), plane.map_unit, unit)
    run.outputs.features("OUTPUT", make_fields(kinds), rows, QgsWkbTypes.Type.LineString, crs_of(plane), style)
    run.note(tr(
        "Lengths are in {unit}: give 'Groundwater flow' the same LENGTH_UNIT. As drains, the level is the stage.",
        unit=units.length,
    ))  # fmt: skip
    if run.outputs.wanted("REPORT"):
        from .reports import write_riverbed_report

        write_riverbed_report(run, profiles, units)


def _read_sites(points: Features, field: str) -> list[BedTest]:
    table = points.table
    table.require(field)
    names = [site or name for site, name in zip(table.texts("site"), table.names)]
    return list(map(BedTest, names, points.shapes, table.numbers(field, CONDUCTIVITY, SECONDS).tolist()))


def _read_rivers(run: Run, lines: Features, units: Units, water_depth: float | None) -> list[River]:
    """A level or a `conc` that is not given is NaN."""
    table, z_in_metres = lines.table, np.array([1.0, 1.0, LENGTH.factor(units)])
    width = _read_size(run, table, "WIDTH", "width", units)
    thickness = _read_size(run, table, "BED_THICKNESS", "bed_thick", units)
    top = "stage" if table.has("stage") or not table.has("level") else "level"
    stage, stage_end, bed, bed_end = (
        np.full(len(table), np.nan) if run.given("ELEVATION") else table.numbers(field, LENGTH, units)
        for field in (top, f"{top}_end", "bed", "bed_end")
    )
    if not run.given("ELEVATION"):
        first, last = (table.numbers(field, LENGTH, units) for field in _BED_TOPS)
        bed, bed_end = np.where(np.isnan(bed), np.array([first, last]) - thickness, [bed, bed_end])
        dry = np.isnan(stage) & ~np.isnan(first)
        stage, stage_end = np.where(dry, np.array([first, last]) + (water_depth or 0.0), [stage, stage_end])
        if dry.any() and water_depth is None:
            run.note(tr("With no stage and no WATER_DEPTH, the stage is the top of the bed. That suits only STREAMS."))
    layer = table.numbers("layer")
    table.refuse(layer % 1 > 0, "layer", tr(". It must be a whole number"))
    conc = table.numbers("conc", None)
    return [
        River(
            name, Shape(LINE, tuple(part * z_in_metres for part in shape.parts)),
            stage=stage[row], stage_end=stage_end[row], bed=bed[row], bed_end=bed_end[row],
            width=width[row], bed_thickness=thickness[row],
            layer=None if np.isnan(layer[row]) else int(layer[row]) - 1, conc=conc[row],
        )
        for row, (name, shape) in enumerate(zip(table.names, lines.shapes))
    ]  # fmt: skip


def _read_size(run: Run, table: Table, parameter: str, field: str, units: Units) -> FloatArray:
    own = table.numbers(field, LENGTH, units, POSITIVE)
    number = run.number(parameter, above=0)
    if number is None:
        table.refuse(np.isnan(own), field, tr(". Give it, or give {parameter}", parameter=parameter))
        return own
    return np.where(np.isnan(own), number * LENGTH.factor(units), own)


def _read_elevation(run: Run, plane: Grid, units: Units) -> Elevation | None:
    if not (bands := open_bands(run, "ELEVATION")):
        return None
    band = bands[0]
    if len(bands) > 1:
        run.warn(tr("{raster} has several bands, of which the first is used.", raster=band.raster_label))
    return lambda x, y: sample_band(run, band, plane, np.stack([x, y], axis=1)) * unit_factor(run, band, LENGTH, units)


def _rows(profiles: list[Profile], of_streams: Iterator[list[object]], map_unit: float, unit: float) -> Iterator[Row]:
    for profile in profiles:
        for one in profile.segments(map_unit):
            stages = one.stage, one.stage_end
            values = np.array([one.bed_k, one.bed_thickness, one.width, *stages, one.bed, one.bed_end, *stages])
            k, *lengths = values.tolist()
            layer = one.layer + 1 if isinstance(one.layer, int) else None
            attributes = one.name, k / METRE_PER_SECOND, *(length / unit for length in lengths), layer, one.conc
            tops = ((values[5:7] + values[1]) / unit).tolist()
            yield geometries.line(one.shape.parts[0][:, :2]), (*attributes, *tops, *next(of_streams))
