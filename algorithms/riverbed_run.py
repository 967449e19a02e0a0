"""The steps of a 'River boundary from field tests' run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import QgsSpatialIndex, QgsWkbTypes

from ..core import Grid, InputError, Units
from ..core._arrays import Array
from ..core._checks import POSITIVE
from ..core._limits import MOST_FEATURES
from ..core._streambed.channel import Reach, chainage, cut_reach, interpolate_logarithm, made_to_fall, segment_means
from ..core._units import CONDUCTIVITY, LENGTH
from ..core._words import quoted
from .layers import geometries, styles
from .layers.crs import crs_of
from .layers.grids import plane_of
from .layers.outputs import Row, make_fields
from .layers.rasters import Band, open_bands, sample_band
from .layers.shapes import LINE, POINT
from .layers.sites import SECONDS
from .layers.sources import Features, read_features
from .run import Run

# The unit in the name holds whatever K_UNIT the flow model has, and the name still fits a shapefile.
_BED_K = "bed_k(m/s)"
_LEVELS = ("stage", "stage_end", "bed", "bed_end", "level", "level_end")


def run_riverbed(run: Run) -> None:
    run.outputs.reserve()
    units = Units(run.choice("LENGTH_UNIT"))
    plane, unit = plane_of(run, "RIVERS", units), LENGTH.factor(units)
    rivers, sites = read_features(run, "RIVERS", plane), read_features(run, "SITES", plane)
    if not (rivers and rivers.shapes and sites and sites.shapes):
        raise InputError("RIVERS needs at least one line, and SITES at least one point.")
    rivers.demand([LINE], "lines")
    sites.demand([POINT], "points")
    table, metres = rivers.table, np.array([plane.map_unit, plane.map_unit, unit])
    parts = [
        (row, part * metres)
        for row, shape in enumerate(rivers.shapes)
        for part in shape.parts
        if chainage(part)[-1] > 0
    ]
    owner, lines = np.array([row for row, _ in parts]), [part for _, part in parts]
    spacing = run.number("SPACING", above=0)
    if not 0 < sum(chainage(line)[-1] for line in lines) / spacing <= MOST_FEATURES:
        raise InputError(f"RIVERS has no length, or would be cut into over {MOST_FEATURES:,} segments. Raise SPACING.")
    names, reach_of, distance, measured = _locate(run, sites, lines, plane)
    reaches = [cut_reach(line, spacing, distance[reach_of == index]) for index, line in enumerate(lines)]
    if run.choice("METHOD") == "mean":
        logs = [np.log(measured[owner[reach_of] == row]) for row in owner]
        values = [
            np.full(len(reach.cuts), np.exp(own.mean()) if len(own) else np.nan) for reach, own in zip(reaches, logs)
        ]
    else:
        values = interpolate_logarithm(reaches, reach_of, distance, measured)
    overall = float(np.exp(np.log(measured).mean()))
    if bare := [table.names[row] for row, one in zip(owner, values) if np.isnan(one[0])]:
        run.warn(f"{quoted(bare)} has no site, and takes the geometric mean of all of them, {overall:.3g} m/s.")
    values = [np.nan_to_num(one, nan=overall) for one in values]
    width, thickness = (
        _size(run, rivers, *names, units) for names in (("WIDTH", "width"), ("BED_THICKNESS", "bed_thick"))
    )
    stages, beds = _levels(run, rivers, reaches, owner, thickness, plane, units)
    if any(table.texts("series")):
        run.warn(f"{table.label}: a series cannot follow a line that is cut up, so 'series' is left out.")
    layer, conc = table.numbers("layer"), table.numbers("conc", None)

    def rows() -> Iterator[Row]:
        for row, reach, k, stage, bed in zip(owner, reaches, values, stages, beds):
            for at, (segment, mean) in enumerate(zip(reach.segments(), segment_means(k))):
                sizes = np.array(
                    [thickness[row], width[row], *stage[at : at + 2], *bed[at : at + 2], *stage[at : at + 2]]
                )
                chosen = None if np.isnan(layer[row]) else int(layer[row])
                yield (
                    geometries.line(segment[:, :2] / plane.map_unit),
                    (table.names[row], mean, *(sizes / unit), chosen, conc[row]),
                )

    kinds = {"name": str, **dict.fromkeys((_BED_K, "bed_thick", "width", *_LEVELS), float), "layer": int, "conc": float}
    style = styles.by_decade(_BED_K, np.concatenate(values))
    run.outputs.features("OUTPUT", make_fields(kinds), rows(), QgsWkbTypes.Type.LineString, crs_of(plane), style)
    run.note(
        f"Lengths are in {units.length}: give 'Groundwater flow' the same LENGTH_UNIT. "
        "As drains, the level is the stage."
    )
    if run.outputs.wanted("REPORT"):
        from .reports.streambed import write_riverbed_report

        profiles = [
            (
                table.names[row],
                reach.cuts,
                k,
                stage / unit,
                bed / unit,
                distance[reach_of == index],
                measured[reach_of == index],
            )
            for index, (row, reach, k, stage, bed) in enumerate(zip(owner, reaches, values, stages, beds))
        ]
        write_riverbed_report(run, profiles, len(names), units.length)


def _locate(run: Run, sites: Features, lines: list[Array], plane: Grid) -> tuple[list[str], Array, Array, Array]:
    """The usable sites' names, their nearest lines, the distances along those, and their K in m/s."""
    table, field, farthest = sites.table, run.text("FIELD"), run.number("MAX_DISTANCE", above=0)
    table.require(field)
    k = table.numbers(field, CONDUCTIVITY, SECONDS) / CONDUCTIVITY.factor(SECONDS)
    names = [site or name for site, name in zip(table.texts("site"), table.names)]
    shapes, index = [geometries.line(line[:, :2]) for line in lines], QgsSpatialIndex()
    for number, shape in enumerate(shapes):
        index.addFeature(number, shape.boundingBox())
    found, far = [], []
    for row in np.flatnonzero(k > 0):
        run.check_cancel()
        place = geometries.point(sites.shapes[row].parts[0][0, :2] * plane.map_unit)
        near = [
            (shapes[number].distance(place), number)
            for number in index.intersects(place.boundingBox().buffered(farthest))
        ]
        gap, nearest = min(near, default=(np.inf, 0))
        if gap <= farthest:
            found.append((row, nearest, shapes[nearest].lineLocatePoint(place)))
        else:
            far.append(names[row])
    for left, why in (
        ([names[row] for row in np.flatnonzero(~(k > 0))], f"has no {field} above zero"),
        (far, "is farther than MAX_DISTANCE from every line"),
    ):
        if left:
            run.warn(f"{table.label}: {quoted(left)} {why}, and is left out.")
    if not found:
        raise InputError(
            f"{table.label}: no site with a {field} lies within {farthest:g} m of a line. Check the layers' CRS."
        )
    rows, reach_of, distance = map(np.array, zip(*found))
    if k[rows].max() > 1:
        run.warn(
            f"{table.label}: {field} reaches {k[rows].max():g} m/s. If it is in m/d, name the field '{field} (m/d)'."
        )
    return [names[row] for row in rows], reach_of, distance, k[rows]


def _size(run: Run, rivers: Features, parameter: str, field: str, units: Units) -> Array:
    own, number = rivers.table.numbers(field, LENGTH, units, POSITIVE), run.number(parameter, above=0)
    rivers.table.refuse(np.isnan(own) & (number is None), field, f". Give it, or give {parameter}")
    return np.where(np.isnan(own), (number or 0.0) * LENGTH.factor(units), own)


def _levels(
    run: Run, rivers: Features, reaches: list[Reach], owner: Array, thickness: Array, plane: Grid, units: Units
) -> tuple[list[Array], list[Array]]:
    """The stage and the base of the bed at every cut, in metres."""
    table, unit, lengths = rivers.table, LENGTH.factor(units), np.array([reach.cuts[-1] for reach in reaches])
    totals = np.bincount(owner, lengths)
    before = np.cumsum(lengths) - lengths - (np.cumsum(totals) - totals)[owner]

    def along(name: str) -> list[Array]:
        start, end = (table.numbers(field, LENGTH, units) for field in (name, f"{name}_end"))
        fall = np.nan_to_num(end - start)
        return [
            start[row] + fall[row] * (offset + reach.cuts) / totals[row]
            for row, reach, offset in zip(owner, reaches, before)
        ]

    if bands := open_bands(run, "ELEVATION"):
        stages = _from_raster(run, bands[0], reaches, [table.names[row] for row in owner], plane, unit)
        beds = [np.full(1, np.nan)] * len(reaches)
    else:
        given = along("stage" if table.has("stage") or not table.has("level") else "level")
        stages = [np.where(np.isnan(one), reach.at(reach.cuts)[:, 2], one) for one, reach in zip(given, reaches)]
        beds = along("bed")
    depth = run.number("WATER_DEPTH", least=0)
    for index, (row, stage) in enumerate(zip(owner, stages)):
        if np.isnan(stage).any():
            raise table.fault(row, "stage", ". Give it, or a Z in the line, or an ELEVATION raster")
        if np.isnan(beds[index]).any():
            if depth is None:
                raise InputError(
                    f"Nothing gives the bed's level for '{table.names[row]}'. Give WATER_DEPTH, or a field 'bed'."
                )
            beds[index] = stage - depth * unit - thickness[row]
    return stages, beds


def _from_raster(run: Run, band: Band, reaches: list[Reach], names: list[str], plane: Grid, unit: float) -> list[Array]:
    points = np.concatenate([reach.at(reach.cuts)[:, :2] for reach in reaches]) / plane.map_unit
    levels = np.split(
        sample_band(run, band, plane, points) * unit, np.cumsum([len(reach.cuts) for reach in reaches])[:-1]
    )
    for name, reach, level in zip(names, reaches, levels):
        if (gaps := np.isnan(level)).all():
            raise InputError(f"ELEVATION has no value along '{name}'. Check its extent and its CRS.")
        if gaps.any():
            run.warn(f"ELEVATION has no value along part of '{name}', which takes its levels from the rest.")
            level[gaps] = np.interp(reach.cuts[gaps], reach.cuts[~gaps], level[~gaps])
    falling = made_to_fall(reaches, levels)
    lowered = np.concatenate(levels) - np.concatenate(falling)
    run.note(
        f"Each line flows from its higher end. To make the stage fall, {np.count_nonzero(lowered):,} of "
        f"{len(lowered):,} levels were lowered, by up to {lowered.max() / unit:.3g}."
    )
    return [one - run.number("STAGE_BELOW") * unit for one in falling]
