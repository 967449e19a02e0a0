"""Chooses the model's grid from the parameters."""

from __future__ import annotations

import math

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsRectangle

from ...core import Grid, InputError, Units
from ...core.language import tr
from ...core.model.units import LENGTH
from ...core.words import round_step
from ..context.run_context import RunContext
from .band import Band
from .crs import (
    NO_CRS,
    credible_crs,
    crs_name,
    distortion,
    horizontal,
    metres_per_unit,
    reproject_box,
    utm_zone,
    wkt_of,
)
from .sources import open_source

_CELLS_ACROSS = 200
_MOST_DISTORTION = 0.02


def choose_grid(run: RunContext, units: Units, bands: dict[str, list[Band]], vectors: list[str]) -> Grid:
    """`bands` are the properties' rasters, and `vectors` the parameters whose CRS may stand in for a missing one."""
    section = run.choice("ORIENTATION") == "section"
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
    width, height = _cell_size(run, box, raster, target, section=section)
    if width > 1.5 * box.width() and height > 1.5 * box.height():
        raise InputError(
            tr(
                "A cell of {size:g} is larger than the whole extent, {width:g} by {height:g}. "
                "Check CELL_SIZE, and give the extent its CRS if it is in degrees.",
                size=width,
                width=box.width(),
                height=box.height(),
            )
        )
    columns, rows = (max(math.ceil(min(span, 1e15) - 1e-4), 1) for span in (box.width() / width, box.height() / height))
    length = LENGTH.factor(units)
    grid = Grid(
        rows, columns, width, height, box.xMinimum(), box.yMaximum(), wkt_of(target),
        metres_per_unit(target) if target.isValid() else length, section, length if section else 1.0,
    )  # fmt: skip
    system = crs_name(target) if target.isValid() else tr("plain coordinates, taken as {unit}", unit=units.length)
    run.note(
        tr(
            "The grid comes from {origin}: {columns:,} columns and {rows:,} rows of {width:g} by {height:g}, "
            "in {system}.",
            origin=origin,
            columns=columns,
            rows=rows,
            width=width,
            height=height,
            system=system,
        )
    )
    if grid.east - box.xMaximum() > 1e-3 * width or box.yMinimum() - grid.south > 1e-3 * height:
        run.note(
            tr(
                "To hold whole cells, the grid reaches to x {east:.10g} and y {south:.10g}.",
                east=grid.east,
                south=grid.south,
            )
        )
    return grid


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
    for name in filter(run.given, vectors):
        source = open_source(run, name)
        found.append((name, credible_crs(source.sourceCrs(), source.sourceExtent)))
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
        run.warn(
            tr("The input is in degrees, so the model moves to its UTM zone, {zone}, in metres.", zone=crs_name(zone))
        )
        return zone
    error = distortion(run, box if target == crs else reproject_box(run, box, crs, target), target)
    if error <= _MOST_DISTORTION:
        return target
    fault = tr(
        "Distances in {crs} are {percent:.0f} % off those on the ground here", crs=crs_name(target), percent=100 * error
    )
    if chosen.isValid():
        run.warn(tr("{fault}, and so are the results. Choose a local CRS.", fault=fault))
        return target
    zone = utm_zone(run, box, crs)
    run.warn(tr("{fault}, so the model moves to its UTM zone, {zone}.", fault=fault, zone=crs_name(zone)))
    return zone


def _cell_size(
    run: RunContext, box: QgsRectangle, raster: Band | None, crs: QgsCoordinateReferenceSystem, *, section: bool
) -> tuple[float, float]:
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
        width = round_step(max(box.width(), box.height()) / _CELLS_ACROSS)
        height = height or (round_step(4 * box.height() / _CELLS_ACROSS) if section else width)
        run.warn(tr("No CELL_SIZE was given, so {size:g} is used.", size=width))
    return width, height or width


def plane_of(run: RunContext, name: str, units: Units) -> Grid:
    """A grid that stands for the map that a layer is on, for work that needs true distances but no cells."""
    crs = NO_CRS
    if run.given(name):
        source = open_source(run, name)
        crs = modelling_crs(run, source.sourceExtent(), credible_crs(source.sourceCrs(), source.sourceExtent), NO_CRS)
    map_unit = metres_per_unit(crs) if crs.isValid() else LENGTH.factor(units)
    return Grid(1, 1, 1.0, 1.0, crs=wkt_of(crs), map_unit=map_unit)
