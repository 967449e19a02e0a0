"""Places the rows of a table by its columns of coordinates, which come with no CRS."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsPointXY,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from ...core import Grid, InputError
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.grid import in_cells
from ...core.ranks import serious
from ...core.words import listing
from ..context.run_context import RunContext
from ..tables.coordinates import Axes, find_axes, metres_in_unit, read_coordinates
from ..tables.table import Table
from .crs import NO_CRS, crs_name, crs_of

DEGREES = QgsCoordinateReferenceSystem("EPSG:4326")
_TEXT = QMetaType.Type(QVariant.String) if Qgis.QGIS_VERSION_INT >= 33800 else QVariant.String
_SAME_PLACE = 250.0  # metres; old datums lie up to about this far from WGS 84


class TablePoints(NamedTuple):
    """`places` are in `crs`, and NaN for the rows that have none."""

    places: FloatArray
    crs: QgsCoordinateReferenceSystem
    columns: str


def points_on_grid(run: RunContext, table: Table, grid: Grid) -> TablePoints:
    """In the grid's CRS or in degrees, whichever puts them in the model."""
    readings = [one for axes in _filled_axes(table) for one in _readings(table, axes, grid)]
    if not readings:
        raise InputError(
            tr("{layer} is in degrees, but the model has no CRS. Give it one, or give x and y.", layer=table.label)
        )
    placed = [(one, _on_map(run, one, grid)) for one in readings]
    # A grid of one cell stands for a whole map, on which x and y can be anywhere.
    if grid.rows * grid.columns == 1:
        fitting = [pair for pair in placed if pair[0].crs == DEGREES and _in_area_of_use(pair[0], grid)]
        fitting = fitting or [pair for pair in placed if pair[0].crs != DEGREES]
    else:
        fitting = [pair for pair in placed if _any_inside(pair[1], grid)]
    if not fitting:
        raise _all_outside(run, table, readings[0], grid)
    (chosen, places), *others = fitting
    for other, other_places in others:
        if (np.hypot(*(places - other_places).T) * grid.map_unit > _SAME_PLACE).any():
            raise InputError(
                tr(
                    "{layer} could be placed by {readings}, which disagree. Remove the columns that are wrong, or "
                    "load it as a layer of points.",
                    layer=table.label,
                    readings=listing(map(_described, (chosen, other))),
                )
            )
    run.note(
        tr("{layer} is a table, whose rows are placed by {reading}.", layer=table.label, reading=_described(chosen))
    )
    return chosen


def points_on_their_own(run: RunContext, table: Table) -> TablePoints:
    """Where there is no model, only headings such as lon and lat give a CRS."""
    found = _filled_axes(table)
    axes = next((one for one in found if one.degrees and _could_be_degrees(read_coordinates(table, one))), found[0])
    places = read_coordinates(table, axes)
    if axes.degrees and _could_be_degrees(places):
        return TablePoints(places, DEGREES, _headings(table, axes))
    span = np.nanmax(np.nanmax(places, axis=0) - np.nanmin(places, axis=0))
    if _could_be_degrees(places) and span < 1 and (places % 1 > 0).any():
        text = tr(
            "{layer}: {columns} look like degrees, but are taken as lengths. If they are degrees, name them "
            "'lon' and 'lat'.",
            layer=table.label,
            columns=_headings(table, axes),
        )
        run.warn(serious(text))
    return TablePoints(places, NO_CRS, _headings(table, axes))


def as_features(table: Table, places: FloatArray) -> tuple[QgsFields, Iterator[QgsFeature]]:
    """They are numbered by their rows, from 1."""
    fields = QgsFields()
    for index, heading in enumerate(table.headings):
        own = heading if heading and fields.lookupField(heading) < 0 else f"{heading or 'field'}_{index + 1}"
        fields.append(QgsField(own, _TEXT))

    def feature(row: int) -> QgsFeature:
        made = QgsFeature(fields, row + 1)
        made.setAttributes([None if cell in (None, "") else str(cell) for cell in table.rows[row]])
        if np.isfinite(places[row]).all():
            made.setGeometry(QgsGeometry(QgsPoint(*places[row].tolist())))
        return made

    return fields, map(feature, range(len(table)))


def _filled_axes(table: Table) -> list[Axes]:
    found = find_axes(table)
    if not found:
        raise InputError(
            tr(
                "{layer} has no geometry, and no columns such as 'x' and 'y', or 'lon' and 'lat'. Its fields are: "
                "{fields}. Add those, or use a layer.",
                layer=table.label,
                fields=listing((f"'{heading}'" for heading in table.headings if heading), 50) or tr("none"),
            )
        )
    # A pair that holds no numbers, such as degrees with minutes and seconds, matters only if it is the only one.
    filled = [axes for axes in found if np.isfinite(read_coordinates(table, axes, {})).all(axis=1).any()]
    if not filled:
        read_coordinates(table, found[0])
        raise InputError(
            tr(
                "{layer}: no row has both {columns}. Fill them in.",
                layer=table.label,
                columns=_headings(table, found[0]),
            )
        )
    return filled


def _headings(table: Table, axes: Axes) -> str:
    return tr("'{x}' and '{y}'", x=table.headings[axes.east], y=table.headings[axes.north])


def _described(points: TablePoints) -> str:
    if not points.crs.isValid():
        return points.columns
    return tr("{columns} in {crs}", columns=points.columns, crs=crs_name(points.crs))


def _readings(table: Table, axes: Axes, grid: Grid) -> list[TablePoints]:
    places, columns, crs = read_coordinates(table, axes), _headings(table, axes), crs_of(grid)
    scale = metres_in_unit(table, axes) / (grid.map_unit, grid.elevation_unit if grid.section else grid.map_unit)
    degrees = _could_be_degrees(places) and np.isnan(scale).all()
    # The survey foot passes for the foot.
    scale[np.isnan(scale) | (abs(scale - 1) < 1e-5)] = 1
    readings = [] if degrees and axes.degrees else [TablePoints(places * scale, crs, columns)]
    if degrees and crs.isValid() and not grid.section:
        readings.append(TablePoints(places, DEGREES, columns))
    return readings


def _could_be_degrees(places: FloatArray) -> bool:
    return not (abs(places) > 180).any()


def _on_map(run: RunContext, points: TablePoints, grid: Grid) -> FloatArray:
    if points.crs == crs_of(grid):
        return points.places
    transform = QgsCoordinateTransform(points.crs, crs_of(grid), run.context.transformContext())
    moved = np.full_like(points.places, np.nan)
    for row in np.flatnonzero(np.isfinite(points.places).all(axis=1)).tolist():
        try:
            point = transform.transform(QgsPointXY(*points.places[row].tolist()))
        except QgsCsException:
            continue
        moved[row] = point.x(), point.y()
    return moved


def _any_inside(places: FloatArray, grid: Grid) -> bool:
    cells = in_cells(grid, places[np.isfinite(places).all(axis=1)])
    return bool(((cells >= -1e-6) & (cells <= (grid.columns + 1e-6, grid.rows + 1e-6))).all(axis=1).any())


def _in_area_of_use(points: TablePoints, grid: Grid) -> bool:
    area = crs_of(grid).bounds().buffered(3)
    return area.isEmpty() or any(area.contains(QgsPointXY(x, y)) for x, y in points.places.tolist())


def _all_outside(run: RunContext, table: Table, first: TablePoints, grid: Grid) -> InputError:
    text = tr("{layer}: placed by {reading}, no row lies in the model.", layer=table.label, reading=_described(first))
    systems = [first.crs, DEGREES] if first.crs.isValid() and _could_be_degrees(first.places) else [first.crs]
    if any(_any_inside(_on_map(run, TablePoints(first.places[:, ::-1], crs, ""), grid), grid) for crs in systems):
        return InputError(text + " " + tr("They would if the two columns were swapped. Swap their headings."))
    return InputError(text + " " + tr("If they are in another CRS, load the table as a layer of points in that CRS."))
