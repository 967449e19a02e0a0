"""Chooses the model's grid from the parameters."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsRectangle

from ...core import Grid, InputError, Shape, Units
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.grid import turned, unturned
from ...core.model.shapes import Shapes
from ...core.model.units import LENGTH
from ...core.ranks import minor, serious
from ...core.words import round_step
from ..context.run_context import RunContext
from .band import Band
from .crs import (
    NO_CRS,
    credible_crs,
    crs_name,
    crs_of,
    distortion,
    horizontal,
    metres_per_unit,
    reproject_box,
    utm_zone,
    wkt_of,
)
from .domain import read_domain
from .sources import crs_and_extent, is_table, open_source

_CELLS_ACROSS = 200
_MOST_DISTORTION = 0.02


class ChosenGrid(NamedTuple):
    grid: Grid
    outline: Shape | None  # of the extent or the raster, where the grid is turned and so reaches past that


def choose_grid(run: RunContext, units: Units, bands: dict[str, list[Band]], vectors: list[str]) -> ChosenGrid:
    """`bands` are the properties' rasters, and `vectors` the parameters whose CRS may stand in for a missing one."""
    section, angle = run.choice("ORIENTATION") == "section", math.fmod(run.number("GRID_ANGLE") or 0.0, 360)
    if section and angle:
        raise InputError(tr("GRID_ANGLE is {angle:g}, but a section cannot be turned. Leave it empty.", angle=angle))
    raster = next((bands[name][0] for name in ("bottom", "top", "k") if bands[name]), None)
    origin, box, crs = _outline(run, raster)
    chosen = chosen_crs(run)
    if section:
        crs = next((one for one in (chosen, crs) if one.isValid() and not one.isGeographic()), NO_CRS)
    elif not crs.isValid():
        crs = chosen if chosen.isValid() else _projected_input(run, origin, bands, vectors)
    target = crs if section else modelling_crs(run, box, crs, chosen)
    if crs.isValid() and target != crs:
        box = reproject_box(run, box, crs, target)
    length = LENGTH.factor(units)
    plane = Grid(
        1, 1, 1.0, 1.0, box.xMinimum(), box.yMaximum(), wkt_of(target),
        metres_per_unit(target) if target.isValid() else length, section, length if section else 1.0, angle,
    )  # fmt: skip
    spans, outline = (box.width(), box.height()), None
    if angle:
        origin, points, outline = _to_cover(run, plane, origin, box, raster)
        plane, spans = _turned_box(plane, points)
    grid = _with_cells(plane, spans, *_cell_size(run, spans, raster, target, section=section))
    system = crs_name(target) if target.isValid() else tr("plain coordinates, taken as {unit}", unit=units.length)
    _describe(run, grid, spans, origin, system)
    return ChosenGrid(grid, outline)


def _to_cover(
    run: RunContext, plane: Grid, origin: str, box: QgsRectangle, raster: Band | None
) -> tuple[str, FloatArray, Shape | None]:
    """What a turned grid must cover: its name and its vertices, and its outline unless that is DOMAIN."""
    if domain := read_domain(run, plane):
        points = Shapes.pack(domain).vertices[:, :2]
        slack = 1e-6 * max(box.width(), box.height())
        if origin == "EXTENT" and not box.buffered(slack).contains(QgsRectangle(*points.min(0), *points.max(0))):
            run.warn(tr("A turned grid covers all of DOMAIN, also where that lies outside EXTENT."))
        return "DOMAIN", points, None
    west, south, east, north = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
    points = np.array([(west, north), (west, south), (east, south), (east, north)])
    if origin != "EXTENT" and raster is not None and (raster.crs == crs_of(plane) or not raster.crs.isValid()):
        columns, rows = raster.dataset.RasterXSize, raster.dataset.RasterYSize
        corners = (0, 0), (0, rows), (columns, rows), (columns, 0)
        points = np.array([gdal.ApplyGeoTransform(raster.place, *corner) for corner in corners])
    run.note(tr("With no DOMAIN, the outline of {origin} serves as one for the turned grid.", origin=origin))
    return origin, points, Shape.polygon(points)


def _turned_box(plane: Grid, points: FloatArray) -> tuple[Grid, tuple[float, float]]:
    """The grid moved to the corner of the points' box along its own axes, and that box's width and height."""
    own = unturned(plane, points)
    (left, bottom), (right, top) = own.min(axis=0).tolist(), own.max(axis=0).tolist()
    west, north = turned(plane, np.array([left, top])).tolist()
    return dataclasses.replace(plane, west=west, north=north), (right - left, top - bottom)


def _with_cells(plane: Grid, spans: tuple[float, float], width: float, height: float) -> Grid:
    if width > 1.5 * spans[0] and height > 1.5 * spans[1]:
        raise InputError(
            tr(
                "A cell of {size:g} is larger than the whole extent, {width:g} by {height:g}. "
                "Check CELL_SIZE, and give the extent its CRS if it is in degrees.",
                size=width,
                width=spans[0],
                height=spans[1],
            )
        )
    columns, rows = (max(math.ceil(min(span / size, 1e15) - 1e-4), 1) for span, size in zip(spans, (width, height)))
    return dataclasses.replace(plane, rows=rows, columns=columns, cell_width=width, cell_height=height)


def _describe(run: RunContext, grid: Grid, spans: tuple[float, float], origin: str, system: str) -> None:
    run.note(
        tr(
            "The grid comes from {origin}: {columns:,} columns and {rows:,} rows of {width:g} by {height:g}, "
            "in {system}.",
            origin=origin,
            columns=grid.columns,
            rows=grid.rows,
            width=grid.cell_width,
            height=grid.cell_height,
            system=system,
        )
    )
    if grid.angle:
        run.note(
            tr(
                "It is turned {angle:g} degrees anticlockwise. Its first row and column start at x {x:.10g}, "
                "y {y:.10g}.",
                angle=grid.angle,
                x=grid.west,
                y=grid.north,
            )
        )
    elif max(grid.columns - spans[0] / grid.cell_width, grid.rows - spans[1] / grid.cell_height) > 1e-3:
        run.note(
            tr(
                "To hold whole cells, the grid reaches to x {east:.10g} and y {south:.10g}.",
                east=grid.east,
                south=grid.south,
            )
        )


def _outline(run: RunContext, raster: Band | None) -> tuple[str, QgsRectangle, QgsCoordinateReferenceSystem]:
    if run.given("EXTENT"):
        try:
            box = run.algorithm.parameterAsExtent(run.parameters, "EXTENT", run.context)
            crs = run.algorithm.parameterAsExtentCrs(run.parameters, "EXTENT", run.context)
        except QgsProcessingException:
            box, crs = QgsRectangle(), NO_CRS
        text = run.text("EXTENT")
        if box.isEmpty() or not box.isFinite() or (text.endswith("]") and text[-2] != "[" and not crs.isValid()):
            raise InputError(
                tr("EXTENT is '{text}'. Write it as xmin,xmax,ymin,ymax, with a CRS as in [EPSG:25832].", text=text)
            )
        return "EXTENT", box, credible_crs(crs, lambda: box)
    if raster is not None:
        return raster.label, raster.box, raster.crs
    if run.given("DOMAIN"):
        source = open_source(run, "DOMAIN")
        box = source.sourceExtent()
        if box.isEmpty() or not box.isFinite():
            raise InputError(
                tr("DOMAIN ('{name}') has no polygon, so the model has no active cell.", name=source.sourceName())
            )
        return "DOMAIN", box, credible_crs(source.sourceCrs(), lambda: box)
    raise InputError(
        tr("Nothing sets the grid. Give EXTENT and CELL_SIZE, a raster of the bottom, top or K, or a DOMAIN.")
    )


def chosen_crs(run: RunContext) -> QgsCoordinateReferenceSystem:
    value = run.raw("CRS")
    if value is None or (hasattr(value, "isValid") and not value.isValid()):
        return NO_CRS
    crs = run.algorithm.parameterAsCrs(run.parameters, "CRS", run.context)
    if not crs.isValid():
        raise InputError(
            tr("CRS is '{value}', which is not a known coordinate system. Write it as in EPSG:25832.", value=value)
        )
    return horizontal(crs)


def _projected_input(
    run: RunContext, origin: str, bands: dict[str, list[Band]], vectors: list[str]
) -> QgsCoordinateReferenceSystem:
    found = [(band.label, band.crs) for some in bands.values() for band in some]
    found += [(name, crs_and_extent(run, name)[0]) for name in vectors if run.given(name) and not is_table(run, name)]
    for label, crs in found:
        if crs.isValid() and not crs.isGeographic():
            run.note(
                tr(
                    "{origin} has no CRS, and is taken to be in {crs} as {layer} is.",
                    origin=origin,
                    crs=crs_name(crs),
                    layer=label,
                )
            )
            return crs
    return NO_CRS


def modelling_crs(
    run: RunContext, box: QgsRectangle, crs: QgsCoordinateReferenceSystem, chosen: QgsCoordinateReferenceSystem
) -> QgsCoordinateReferenceSystem:
    target = chosen if chosen.isValid() else crs
    if not target.isValid():
        return target
    if target.isGeographic():
        zone = utm_zone(run, box, crs)
        text = tr(
            "The input is in degrees, so the model moves to its UTM zone, {zone}, in metres.", zone=crs_name(zone)
        )
        run.warn(minor(text))
        return zone
    error = distortion(run, box if target == crs else reproject_box(run, box, crs, target), target)
    if error <= _MOST_DISTORTION:
        return target
    fault = tr(
        "Distances in {crs} are {percent:.0f} % off those on the ground here", crs=crs_name(target), percent=100 * error
    )
    if chosen.isValid():
        run.warn(serious(tr("{fault}, and so are the results. Choose a local CRS.", fault=fault)))
        return target
    zone = utm_zone(run, box, crs)
    run.warn(minor(tr("{fault}, so the model moves to its UTM zone, {zone}.", fault=fault, zone=crs_name(zone))))
    return zone


def _cell_size(
    run: RunContext, spans: tuple[float, float], raster: Band | None, crs: QgsCoordinateReferenceSystem,
    *, section: bool,
) -> tuple[float, float]:  # fmt: skip
    width, height = run.number("CELL_SIZE", above=0), run.number("CELL_HEIGHT", above=0)
    if width is None and raster is not None:
        _, x_step, shear, _, twist, y_step = raster.place
        if not (section or raster.crs == crs or not raster.crs.isValid()):
            moved = reproject_box(run, raster.box, raster.crs, crs)
            area = abs(x_step * y_step - shear * twist) * moved.area() / raster.box.area()
            width = float(f"{math.sqrt(area):.2g}")
        else:
            return math.hypot(x_step, twist), height or math.hypot(shear, y_step)
    if width is None:
        width = round_step(max(spans) / _CELLS_ACROSS)
        height = height or (round_step(4 * spans[1] / _CELLS_ACROSS) if section else width)
        run.warn(tr("No CELL_SIZE was given, so {size:g} is used.", size=width))
    return width, height or width


def plane_of(run: RunContext, name: str, units: Units) -> Grid:
    """A grid that stands for the map that a layer is on, for work that needs true distances but no cells."""
    crs = NO_CRS
    if run.given(name):
        own, extent = crs_and_extent(run, name)
        crs = modelling_crs(run, extent(), own, NO_CRS)
    map_unit = metres_per_unit(crs) if crs.isValid() else LENGTH.factor(units)
    return Grid(1, 1, 1.0, 1.0, crs=wkt_of(crs), map_unit=map_unit)
