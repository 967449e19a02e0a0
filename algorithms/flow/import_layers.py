"""The LAYERS_OUT output: an imported model's boundaries as a GeoPackage."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from osgeo import ogr
from qgis.core import QgsGeometry

from ...core import InputError, Model
from ...core.arrays import IntArray
from ...core.language import tr
from ...core.model.bands import layer_numbers
from ...core.model.boundaries import KINDS
from ...core.modflow.importing.boundary_tables import BoundaryTable, BoundaryValues, Columns, wall_table
from ...core.ranks import minor
from ...core.words import quoted, term_name
from ..files import geopackage
from ..framework.run import Run
from ..gis.geometries import cell_polygons, line, point
from ..gis.input_layers import LAYERS, Field, InputRow, Layer
from ..outputs.writers import write_input_layers

_SERIES = "series"
_MOST_CHANGES = 200_000  # of each kind: more would take longer to write than the model to solve
_MOST_LABELS = 100
_PLACE = "name layer row column"  # english
_OWN_FIELDS = {
    "term": Field(tr("Kind of boundary"), ogr.OFTString),
    "row": Field(tr("Row"), ogr.OFTInteger),
    "column": Field(tr("Column"), ogr.OFTInteger),
    "time": Field(tr("From this time on [T]")),
    "inflow": Field(tr("Inflow [L³/T]")),
    "cell_cond": Field(tr("Conductance as in MODFLOW [L²/T]")),
    "length": Field(tr("Length of the reach [L]")),
}


def check_layers_file(run: Run) -> None:
    """The file is replaced as a whole, so it must hold nothing else."""
    run.outputs.path("LAYERS_OUT")
    if (file := Path(run.outputs.results["LAYERS_OUT"])).suffix.lower() != ".gpkg":
        raise InputError(tr("LAYERS_OUT is '{file}'. Use a name that ends in .gpkg.", file=file.name))
    if others := sorted(set(geopackage.contents(file) or ()) - {*KINDS, "barriers", _SERIES, "layer_styles"}):
        raise InputError(tr(
            "LAYERS_OUT would replace '{file}', which also holds {tables}. Choose another file.",
            file=file.name, tables=quoted(others, 5),
        ))  # fmt: skip


def write_layers(run: Run, model: Model) -> None:
    tables, changes = [], []
    for boundary in (one for one in model.boundaries if len(one.cells)):
        values = BoundaryValues(model, boundary)
        tables.append(values.table())
        changes += _changes(run, model, tables[-1], values)
    if model.barriers is not None:
        tables.append(wall_table(model, model.barriers))
        if (model.barriers.axis == 0).any():
            run.note(tr("LAYERS_OUT leaves out the barriers between layers, which are no lines on a map."))
    contents = {one.kind: list(_features(run, model, one)) for one in tables if one.names}
    designs = {one.kind: _design(one) for one in tables}
    if changes or not contents:
        contents[_SERIES], designs[_SERIES] = changes, Layer(ogr.wkbNone, "", f"term {_PLACE} time", own=_OWN_FIELDS)
    write_input_layers(run.outputs.path("LAYERS_OUT"), model.grid.crs, contents, designs)
    project = run.context.project()
    shown = {layer.source() for layer in project.mapLayers().values()} if project else set()
    for name in sorted(contents, key=lambda name: designs[name].geometry):
        if (source := f"{run.outputs.results['LAYERS_OUT']}|layername={name}") not in shown:
            run.outputs.load(source, name, "Vector", lambda layer: layer.loadDefaultStyle())


def _design(table: BoundaryTable) -> Layer:
    geometry = ogr.wkbPoint if table.points is not None else ogr.wkbLineString if table.lines else ogr.wkbPolygon
    is_labelled = table.kind == "wells" and len(table.names) <= _MOST_LABELS
    fields = " ".join([_PLACE, *table.columns])
    return Layer(geometry, LAYERS[table.kind].colour, fields, own=_OWN_FIELDS, is_labelled=is_labelled, fill="dense4")


def _features(run: Run, model: Model, table: BoundaryTable) -> Iterator[InputRow]:
    shapes: Iterator[QgsGeometry] = cell_polygons(model.grid, table.cells[:, 1], table.cells[:, 2])
    if table.points is not None or table.lines:
        shapes = map(line, table.lines) if table.lines else map(point, np.asarray(table.points))
    for shape, row in zip(shapes, _rows(model, table, np.arange(len(table.names)), table.columns)):
        run.check_cancel()
        # A well with a screen draws on every layer that this crosses.
        yield {**row, "wkt": shape.asWkt(), **({"layer": 0} if "screen_top" in row else {})}


def _changes(run: Run, model: Model, table: BoundaryTable, values: BoundaryValues) -> list[InputRow]:
    changes, count = [], 0
    for change in values.changes():
        run.check_cancel()
        changes.append(change)
        if (count := count + len(change.rows)) > _MOST_CHANGES:
            run.warn(minor(tr(
                "The {kind} change over {most:,} times, so LAYERS_OUT has only their means. The model has every value.",
                kind=term_name(table.kind), most=_MOST_CHANGES,
            )))  # fmt: skip
            return []
    return [
        {"term": table.kind, "time": float(f"{change.time:.13g}"), **row}
        for change in sorted(changes, key=lambda one: one.time)
        for row in _rows(model, table, change.rows, change.columns)
    ]


def _rows(model: Model, table: BoundaryTable, rows: IntArray, columns: Columns) -> Iterator[InputRow]:
    """What is NaN stays empty."""
    cells = table.cells[rows]
    places = np.column_stack([layer_numbers(model, cells[:, 0]), cells[:, 1:] + 1]).tolist()
    for row, place, values in zip(rows.tolist(), places, np.column_stack([*columns.values()]).tolist()):
        known = {name: float(f"{value:.13g}") for name, value in zip(columns, values) if value == value}
        yield {**dict(zip(_PLACE.split(), [table.names[row], *place])), **known}
