"""The steps of a 'River boundary from field tests' run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from qgis.core import QgsSpatialIndex, QgsWkbTypes

from ...core import Grid, InputError, Units
from ...core.arrays import Array
from ...core.language import tr
from ...core.model.limits import MOST_FEATURES
from ...core.model.rules import POSITIVE
from ...core.model.shapes import LINE, POINT, chainage, is_one_line
from ...core.model.units import CONDUCTIVITY, LENGTH
from ...core.placement.line_levels import tell_of_z, warn_of_broken_lines
from ...core.streambed.channel import (
    Reach,
    cut_reach,
    geometric_mean,
    interpolate_logarithm,
    made_to_fall,
    segment_means,
)
from ...core.words import quoted
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.band import Band
from ..gis.crs import crs_of
from ..gis.grids import plane_of
from ..gis.raster_contents import unit_factor
from ..gis.rasters import open_bands, sample_band
from ..gis.sources import Features, read_features
from ..outputs.run_outputs import Row, make_fields
from .sites import SECONDS

# The unit in the name holds whatever K_UNIT the flow model has, and the name still fits a shapefile.
_BED_K = "bed_k(m/s)"
_LEVELS = ("stage", "stage_end", "bed", "bed_end", "level", "level_end")


class _Sites(NamedTuple):
    """The usable sites: their nearest lines, the distances along those, and their K in m/s."""

    line: Array
    distance: Array
    k: Array


def run_riverbed(run: Run) -> None:
    units = Units(run.choice("LENGTH_UNIT"))
    unit = LENGTH.factor(units)
    plane = plane_of(run, "RIVERS", units)
    rivers = read_features(run, "RIVERS", plane)
    sites = read_features(run, "SITES", plane)
    if not (rivers and rivers.shapes and sites and sites.shapes):
        raise InputError(tr("RIVERS needs at least one line, and SITES at least one point."))
    rivers.demand([LINE], tr("lines"))
    sites.demand([POINT], tr("points"))
    table = rivers.table
    owner, lines = _lines(rivers, np.array([plane.map_unit, plane.map_unit, unit]))
    spacing = run.number("SPACING", above=0)
    if not 0 < sum(chainage(line)[-1] for line in lines) / spacing <= MOST_FEATURES:
        raise InputError(
            tr("RIVERS has no length, or would be cut into over {most:,} segments. Raise SPACING.", most=MOST_FEATURES)
        )
    tests = _locate(run, sites, lines, plane)
    reaches = [cut_reach(line, spacing, tests.distance[tests.line == index]) for index, line in enumerate(lines)]
    values = _conductivities(run, rivers, reaches, owner, tests)
    width = _size(run, rivers, "WIDTH", "width", units)
    thickness = _size(run, rivers, "BED_THICKNESS", "bed_thick", units)
    stages, beds = _levels(run, rivers, reaches, owner, thickness, plane, units)
    if any(table.texts("series")):
        run.warn(
            tr("{layer}: a series cannot follow a line that is cut up, so 'series' is left out.", layer=table.label)
        )
    layer = table.numbers("layer")
    table.refuse(layer % 1 > 0, "layer", tr(". It must be a whole number"))
    conc = table.numbers("conc", None)

    def rows() -> Iterator[Row]:
        for row, reach, k, stage, bed in zip(owner, reaches, values, stages, beds):
            chosen = None if np.isnan(layer[row]) else int(layer[row])
            for at, (segment, mean) in enumerate(zip(reach.segments(), segment_means(k))):
                ends = slice(at, at + 2)
                sizes = np.array([thickness[row], width[row], *stage[ends], *bed[ends], *stage[ends]]) / unit
                line = geometries.line(segment[:, :2] / plane.map_unit)
                yield line, (table.names[row], mean, *sizes, chosen, conc[row])

    kinds = {"name": str, **dict.fromkeys((_BED_K, "bed_thick", "width", *_LEVELS), float), "layer": int, "conc": float}
    style = styles.by_decade(_BED_K, np.concatenate(values))
    run.outputs.features("OUTPUT", make_fields(kinds), rows(), QgsWkbTypes.Type.LineString, crs_of(plane), style)
    run.note(tr(
        "Lengths are in {unit}: give 'Groundwater flow' the same LENGTH_UNIT. As drains, the level is the stage.",
        unit=units.length,
    ))  # fmt: skip
    if run.outputs.wanted("REPORT"):
        from .reports import Profile, write_riverbed_report

        profiles = []
        for index, (row, reach, k, stage, bed) in enumerate(zip(owner, reaches, values, stages, beds)):
            places, measured = tests.distance[tests.line == index], tests.k[tests.line == index]
            profiles.append(Profile(table.names[row], reach.cuts, k, stage / unit, bed / unit, places, measured))
        write_riverbed_report(run, profiles, len(tests.k), units.length)


def _lines(rivers: Features, metres: Array) -> tuple[Array, list[Array]]:
    """The parts that have a length: the row that each belongs to, and its vertices in metres."""
    owner, lines = [], []
    for row, shape in enumerate(rivers.shapes):
        for part in shape.parts:
            if chainage(part)[-1] > 0:
                owner.append(row)
                lines.append(part * metres)
    return np.array(owner), lines


def _conductivities(run: Run, rivers: Features, reaches: list[Reach], owner: Array, tests: _Sites) -> list[Array]:
    """K at every cut, in m/s."""
    if run.choice("METHOD") == "mean":
        means = [geometric_mean(tests.k[owner[tests.line] == row]) for row in owner]
        values = [np.full(len(reach.cuts), mean) for reach, mean in zip(reaches, means)]
    else:
        values = interpolate_logarithm(reaches, tests.line, tests.distance, tests.k)
    overall = geometric_mean(tests.k)
    if bare := [rivers.table.names[row] for row, one in zip(owner, values) if np.isnan(one[0])]:
        run.warn(tr(
            "{names} has no site, and takes the geometric mean of all of them, {mean:.3g} m/s.",
            names=quoted(bare), mean=overall,
        ))  # fmt: skip
    return [np.nan_to_num(one, nan=overall) for one in values]


def _locate(run: Run, sites: Features, lines: list[Array], plane: Grid) -> _Sites:
    table, field = sites.table, run.text("FIELD")
    farthest = run.number("MAX_DISTANCE", above=0)
    table.require(field)
    k = table.numbers(field, CONDUCTIVITY, SECONDS) / CONDUCTIVITY.factor(SECONDS)
    names = [site or name for site, name in zip(table.texts("site"), table.names)]
    if several := [name for name, shape in zip(names, sites.shapes) if len(shape.parts) > 1]:
        run.warn(tr(
            "{layer}: {names} has several points, of which the first is used.", layer=table.label, names=quoted(several)
        ))  # fmt: skip
    shapes = [geometries.line(line[:, :2]) for line in lines]
    index = QgsSpatialIndex()
    for number, shape in enumerate(shapes):
        index.addFeature(number, shape.boundingBox())
    found, far = [], []
    for row in np.flatnonzero(k > 0):
        run.check_cancel()
        place = geometries.point(sites.shapes[row].parts[0][0, :2] * plane.map_unit)
        near = index.intersects(place.boundingBox().buffered(farthest))
        gap, nearest = min(((shapes[number].distance(place), number) for number in near), default=(np.inf, 0))
        if gap <= farthest:
            found.append((row, nearest, shapes[nearest].lineLocatePoint(place)))
        else:
            far.append(names[row])
    if unmeasured := [names[row] for row in np.flatnonzero(~(k > 0))]:
        run.warn(tr(
            "{layer}: {names} has no {field} above zero, and is left out.",
            layer=table.label, names=quoted(unmeasured), field=field,
        ))  # fmt: skip
    if far:
        run.warn(tr(
            "{layer}: {names} is farther than MAX_DISTANCE from every line, and is left out.",
            layer=table.label, names=quoted(far),
        ))  # fmt: skip
    if not found:
        raise InputError(tr(
            "{layer}: no site with a {field} lies within {distance:g} m of a line. Check the layers' CRS.",
            layer=table.label, field=field, distance=farthest,
        ))  # fmt: skip
    rows, reach_of, distance = map(np.array, zip(*found))
    if k[rows].max() > 1:
        run.warn(tr(
            "{layer}: {field} reaches {value:g} m/s. If it is in m/d, name the field '{field} (m/d)'.",
            layer=table.label, field=field, value=k[rows].max(),
        ))  # fmt: skip
    return _Sites(reach_of, distance, k[rows])


def _size(run: Run, rivers: Features, parameter: str, field: str, units: Units) -> Array:
    own = rivers.table.numbers(field, LENGTH, units, POSITIVE)
    number = run.number(parameter, above=0)
    rivers.table.refuse(
        np.isnan(own) & (number is None), field, tr(". Give it, or give {parameter}", parameter=parameter)
    )
    return np.where(np.isnan(own), (number or 0.0) * LENGTH.factor(units), own)


def _levels(
    run: Run, rivers: Features, reaches: list[Reach], owner: Array, thickness: Array, plane: Grid, units: Units
) -> tuple[list[Array], list[Array]]:
    """The stage and the base of the bed at every cut, in metres."""
    table, unit = rivers.table, LENGTH.factor(units)
    lengths = np.array([reach.cuts[-1] for reach in reaches])
    totals = np.bincount(owner, lengths)
    before = np.cumsum(lengths) - lengths - (np.cumsum(totals) - totals)[owner]

    def along(name: str) -> list[Array]:
        start, end = (table.numbers(field, LENGTH, units) for field in (name, f"{name}_end"))
        broken = [row for row in np.flatnonzero(~np.isnan(end)) if not is_one_line(rivers.shapes[row])]
        warn_of_broken_lines(run, rivers.table.label, name, [rivers.table.names[row] for row in broken])
        fall = np.nan_to_num(end - start)
        return [
            start[row] + fall[row] * (offset + reach.cuts) / totals[row]
            for row, reach, offset in zip(owner, reaches, before)
        ]

    if bands := open_bands(run, "ELEVATION"):
        if len(bands) > 1:
            run.warn(tr("{raster} has several bands, of which the first is used.", raster=bands[0].raster_label))
        stages = _from_raster(run, bands[0], reaches, [table.names[row] for row in owner], plane, units)
        beds = [np.full(1, np.nan)] * len(reaches)
    else:
        given = along("stage" if table.has("stage") or not table.has("level") else "level")
        heights = [reach.at(reach.cuts)[:, 2] for reach in reaches]
        stages = [np.where(np.isnan(one), z, one) for one, z in zip(given, heights)]
        if from_z := [at for at, one in enumerate(given) if np.isnan(one[0]) and not np.isnan(heights[at][0])]:
            tell_of_z(
                run,
                rivers.table.label,
                "stage",
                [rivers.table.names[row] for row in owner[from_z]],
                np.concatenate([heights[at] for at in from_z]),
            )
        beds = along("bed")
    depth = run.number("WATER_DEPTH", least=0)
    for index, (row, stage) in enumerate(zip(owner, stages)):
        if np.isnan(stage).any():
            raise table.fault(row, "stage", tr(". Give it, or a Z in the line, or an ELEVATION raster"))
        if np.isnan(beds[index]).any():
            if depth is None:
                raise InputError(tr(
                    "Nothing gives the bed's level for '{name}'. Give WATER_DEPTH, or a field 'bed'.",
                    name=table.names[row],
                ))  # fmt: skip
            beds[index] = stage - depth * unit - thickness[row]
    return stages, beds


def _from_raster(
    run: Run, band: Band, reaches: list[Reach], names: list[str], plane: Grid, units: Units
) -> list[Array]:
    unit = LENGTH.factor(units)
    points = np.concatenate([reach.at(reach.cuts)[:, :2] for reach in reaches]) / plane.map_unit
    ends = np.cumsum([len(reach.cuts) for reach in reaches])
    levels = np.split(sample_band(run, band, plane, points) * unit_factor(run, band, LENGTH, units), ends[:-1])
    for name, reach, level in zip(names, reaches, levels):
        if (gaps := np.isnan(level)).all():
            raise InputError(tr("ELEVATION has no value along '{name}'. Check its extent and its CRS.", name=name))
        if gaps.any():
            run.warn(
                tr("ELEVATION has no value along part of '{name}', which takes its levels from the rest.", name=name)
            )
            level[gaps] = np.interp(reach.cuts[gaps], reach.cuts[~gaps], level[~gaps])
    falling = made_to_fall(reaches, levels)
    lowered = np.concatenate(levels) - np.concatenate(falling)
    run.note(tr(
        "Each line flows from its higher end. To make the stage fall, {count:,} of {total:,} levels were lowered, "
        "by up to {most:.3g}.",
        count=np.count_nonzero(lowered), total=len(lowered), most=lowered.max() / unit,
    ))  # fmt: skip
    return [one - run.number("STAGE_BELOW") * unit for one in falling]
