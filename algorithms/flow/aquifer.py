"""Reads the aquifer, without its boundaries, from the parameters of 'Groundwater flow'."""

from __future__ import annotations

import math

import numpy as np

from ...core import Grid, InputError, Model, PropertyZone, Shape, Units
from ...core.aquifer.builder import AquiferBuilder
from ...core.aquifer.flat_layers import LevelsNeeded, fill_rows
from ...core.aquifer.values import PROPERTIES, LayerError, LayerValues, MissingProperty, sublayer_counts
from ...core.language import tr
from ...core.model.boundaries import KINDS
from ...core.model.feature_table import layer_choice
from ...core.model.shapes import POLYGON
from ...core.model.units import LENGTH
from ...core.words import quoted
from ..framework.run import Run
from ..gis.domain import read_domain
from ..gis.grids import choose_grid
from ..gis.layer_field import read_layers
from ..gis.rasters import open_bands
from ..gis.refinement import refined
from ..gis.sources import Features, read_features, read_table
from ..tables.answers import read_answers
from ..tables.table import Table
from .properties import LAYER_COLUMNS, PropertyReader, property_columns


def read_aquifer(run: Run, units: Units) -> Model:
    """Numbers, the layer table, rasters and zones give the properties, the later winning."""
    bands = {name: open_bands(run, f"{name.upper()}_RASTER") for name in PROPERTIES}
    table = read_table(run, "LAYERS", LAYER_COLUMNS)
    grid, outline = choose_grid(run, units, bands, ["DOMAIN", "ZONES", *(kind.upper() for kind in KINDS)])
    if table is not None:
        _check_columns(run, table)
    values = _empty_layers(grid, table, max(1, *(len(bands[name]) for name in ("bottom", "top", "k"))))
    grid = refined(run, grid, len(values.parent))
    values = LayerValues(grid, values.names, values.sublayers)
    reader, builder = PropertyReader(run, values, units), AquiferBuilder(values, units, run, run.heed_cancel)
    reader.add_numbers()
    if table is not None and grid.section:
        try:
            columns = {**property_columns(table, units), "confined": read_answers(table, "confined")}
            fill_rows(values, columns, table.label, builder.about("kv"))
        except LevelsNeeded as error:
            raise table.lacks(error.wanted) from None
        except LayerError as error:
            raise table.fault(error.row, error.field, error.problem) from None
    elif table is not None:
        reader.add_table(table)
    for name, some in bands.items():
        if some:
            reader.add_bands(name, some)
    reader.keep_pinch_outs()
    if zones := read_features(run, "ZONES", grid):
        builder.paint(read_zones(run, zones, values.layers, grid, units))
    domain = read_domain(run, grid)
    try:
        stacked = builder.stack([outline] if outline else domain)
    except MissingProperty as error:
        raise _not_given(error.name) from None
    reader.check_rasters(stacked.active)
    return builder.model(stacked, unconfined=run.choice("AQUIFER_TYPE") == "unconfined")


def _check_columns(run: Run, table: Table) -> None:
    if len(unused := table.unused(LAYER_COLUMNS)) == sum(map(bool, table.headings)):
        raise table.lacks(tr("'thickness', 'bottom' or 'k'"))
    if unused:
        run.warn(
            tr("{layer}: {names} is not a property's name, so it is not used.", layer=table.label, names=quoted(unused))
        )


def _empty_layers(grid: Grid, table: Table | None, bands: int) -> LayerValues:
    """A layer for each row of the table, or else for each band of the rasters."""
    if grid.section or not table:
        count = 1 if grid.section else bands
        return LayerValues(grid, [""] * count, np.ones(count, int))
    try:
        return LayerValues(grid, table.texts("name"), sublayer_counts(table.numbers("sublayers")))
    except LayerError as error:
        raise table.fault(error.row, error.field, error.problem) from None


def _polygons(features: Features, units: Units) -> list[Shape]:
    features.demand([POLYGON], tr("polygons"))
    if (factor := LENGTH.factor(units)) == 1:
        return features.shapes
    return [Shape(POLYGON, tuple(ring * (1, 1, factor) for ring in shape.parts)) for shape in features.shapes]


def read_zones(run: Run, zones: Features, layer_count: int, grid: Grid, units: Units) -> list[PropertyZone]:
    table, shapes = zones.table, _polygons(zones, units)
    columns = {name: column.tolist() for name, column in property_columns(table, units).items()}
    if not any(map(table.has, columns)):
        run.warn(
            tr("{layer} has no field named for a property (such as k), so it only names zones.", layer=table.label)
        )
    layers = read_layers(table, layer_count, grid).tolist()
    return [
        PropertyZone(
            name,
            shape,
            layer=layer_choice(layers[row]),
            **{field: column[row] for field, column in columns.items() if not math.isnan(column[row])},
        )
        for row, (name, shape) in enumerate(zip(table.names, shapes))
    ]


def _not_given(name: str) -> InputError:
    if name == "k":
        return InputError(
            tr("No cell has a K, so the model has no active cell. Give K, K_RASTER, or a k in LAYERS or ZONES.")
        )
    return InputError(
        tr(
            "No cell has a {field}, so the model has no active cell. "
            "Give {parameter}, {parameter}_RASTER, or a field in LAYERS or ZONES.",
            field=name,
            parameter=name.upper(),
        )
    )
