"""Reads a vector or table parameter, whatever kind of layer or file is behind it."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core import Grid, InputError
from ...core.arrays import FloatArray, IntArray
from ...core.language import tr
from ...core.model.limits import MOST_FEATURES
from ...core.model.shapes import Shape
from ...core.words import quoted
from ..context.field_settings import FieldSetting, Origin, field_settings
from ..context.run_context import RunContext, plain
from ..tables.coordinates import COORDINATE_HEADINGS
from ..tables.fields import Naming
from ..tables.table import Table
from ..tables.table_files import SHEET_SUFFIXES, TEXT_SUFFIXES, read_table_file
from ..tables.workbooks import correct_dates
from .crs import NO_CRS, credible_crs, transform_to_grid
from .expressions import Rows
from .feature_shapes import shape_of
from .own_fields import tell_of_settings, with_own_fields
from .table_points import as_features, points_on_grid, points_on_their_own


@dataclass(frozen=True, eq=False)
class Features:
    """The features that have a geometry, in the grid's coordinates."""

    table: Table
    shapes: list[Shape]
    fields: QgsFields
    attributes: list[list[object]]

    @property
    def dimensions(self) -> IntArray:
        return np.array([shape.dimension for shape in self.shapes], int)

    def demand(self, dimensions: Collection[int], wanted: str) -> None:
        for name, shape in zip(self.table.names, self.shapes):
            if shape.dimension not in dimensions:
                found = (tr("a point"), tr("a line"), tr("a polygon"))[shape.dimension]
                raise InputError(
                    tr(
                        "{layer}: '{name}' is {found}. Use a layer of {wanted}.",
                        layer=self.table.label,
                        name=name,
                        found=found,
                        wanted=wanted,
                    )
                )


class _Found(NamedTuple):
    number: int
    attributes: list[object]
    feature: QgsFeature | None  # kept only for expressions


def open_source(run: RunContext, name: str) -> QgsProcessingFeatureSource:
    try:
        source = run.algorithm.parameterAsSource(run.parameters, name, run.context)
    except QgsProcessingException:
        source = None
    if source is None:
        if (value := run.raw(name)) is None:
            raise InputError(tr("{name} is needed.", name=name))
        raise InputError(
            tr("{name} cannot be opened as a vector layer: '{value}'. Check the name.", name=name, value=value)
        )
    run.reads(_file_behind(run, name)[0])
    return source


def read_table(run: RunContext, name: str, expected: Collection[str]) -> Table | None:
    return read_placed_table(run, name, expected)[0] if run.given(name) else None


def read_placed_table(
    run: RunContext, name: str, expected: Collection[str]
) -> tuple[Table, FloatArray, QgsCoordinateReferenceSystem]:
    """A table, each row's point or NaN, and their CRS.

    QGIS misreads text tables and spreadsheets that are not tidy, so those are read from their files.
    """
    path, sheet, _ = _file_behind(run, name) if run.given(name) else ("", "", False)
    places, crs = [], NO_CRS
    if _is_table_file(run, name):
        run.reads(path)
        table = read_table_file(run, f"{name} ('{Path(path).name}')", Path(path), expected, sheet)
        table = table.named_as(_naming(run, name))
    else:
        source, rows = open_source(run, name), []
        for feature in _features(run, name, source):
            values = _values(feature.attributes())
            if any(cell not in (None, "") for cell in values):
                rows.append((feature.id(), values))
                centre = None if feature.geometry().isEmpty() else feature.geometry().centroid().asPoint()
                places.append((centre.x(), centre.y()) if centre else (np.nan, np.nan))
        if Path(path).suffix.lower() in SHEET_SUFFIXES:
            correct_dates(run, _label(run, name, source), Path(path), (values for _, values in rows))
        table, crs = _table(run, name, source, rows), credible_crs(source.sourceCrs(), source.sourceExtent)
    run.labels[name] = table.label
    if not len(table) and run.optional(name):
        raise InputError(tr("{layer} has no rows. Fill it in, or leave {name} empty.", layer=table.label, name=name))
    if not len(table):
        raise InputError(tr("{layer} has no rows. Fill it in.", layer=table.label))
    return table, np.array(places) if places else np.full((len(table), 2), np.nan), crs


def read_features(run: RunContext, name: str, grid: Grid) -> Features | None:
    """With their fields as the parameters set them. A table with coordinates serves as points."""
    if not run.given(name):
        return None
    settings = field_settings(run, name)
    if (source := _layer_with_geometry(run, name)) is None:
        table, source = _table_of_points(run, name), None
        points = points_on_grid(run, table, grid)
        crs, fields, features = points.crs, *as_features(table, points.places)
    else:
        table = _table(run, name, source, [])
        crs, fields = credible_crs(source.sourceCrs(), source.sourceExtent), source.fields()
        features = _features(run, name, source)
    run.labels[name] = table.label
    transform = transform_to_grid(run, table.label, crs, grid)
    has_expressions = any(setting.origin is Origin.EXPRESSION for setting in settings.values())

    def tabulated(some: list[_Found], wanted: dict[str, FieldSetting]) -> Table:
        if source is None:
            part = table.with_rows([one.number - 1 for one in some])
        else:
            part = _table(run, name, source, [(one.number, _values(one.attributes)) for one in some])
        return with_own_fields(run, name, part, wanted, Rows([one.feature for one in some], crs, source))

    kept, shapes = [], []
    repairs: dict[str, list[_Found]] = {}
    for feature in features:
        found = _Found(feature.id(), feature.attributes(), feature if has_expressions else None)
        shape, repair = shape_of(feature.geometry(), transform)
        if repair:
            repairs.setdefault(repair, []).append(found)
        if shape is not None:
            kept.append(found)
            shapes.append(shape)
    label = table.label
    for repair, affected in repairs.items():
        names = quoted(tabulated(affected, {key: one for key, one in settings.items() if key == "name"}).names)
        run.warn(
            tr("{layer}: {count:,} {repair}: {names}.", layer=label, count=len(affected), repair=repair, names=names)
        )
    if not shapes:
        run.warn(tr("{layer} has no features, so it has no effect.", layer=label))
    whole = tabulated(kept, settings)
    tell_of_settings(whole, settings)
    return Features(whole, shapes, fields, [one.attributes for one in kept])


def crs_and_extent(run: RunContext, name: str) -> tuple[QgsCoordinateReferenceSystem, Callable[[], QgsRectangle]]:
    """Of a layer, or of a table with coordinates."""
    if (source := _layer_with_geometry(run, name)) is not None:
        return credible_crs(source.sourceCrs(), source.sourceExtent), source.sourceExtent
    points = points_on_their_own(run, _table_of_points(run, name))
    box = QgsRectangle(*np.nanmin(points.places, axis=0).tolist(), *np.nanmax(points.places, axis=0).tolist())
    return points.crs, lambda: box


def is_table(run: RunContext, name: str) -> bool:
    return _layer_with_geometry(run, name) is None


def _layer_with_geometry(run: RunContext, name: str) -> QgsProcessingFeatureSource | None:
    """None for a table, where the parameter takes one."""
    takes_tables = QgsProcessing.SourceType.TypeVector in run.algorithm.parameterDefinition(name).dataTypes()
    try:
        source = open_source(run, name)
    except InputError:
        if takes_tables and _is_table_file(run, name):
            return None
        raise
    if source.wkbType() != QgsWkbTypes.Type.NoGeometry:
        return source
    if not takes_tables:
        raise InputError(
            tr(
                "{layer} is a table with no geometry. Use a layer of lines or polygons.",
                layer=_label(run, name, source),
            )
        )
    return None


def _is_table_file(run: RunContext, name: str) -> bool:
    path, _, whole = _file_behind(run, name) if run.given(name) else ("", "", False)
    return whole and os.path.isfile(path) and Path(path).suffix.lower() in (*TEXT_SUFFIXES, *SHEET_SUFFIXES)


def _table_of_points(run: RunContext, name: str) -> Table:
    return read_placed_table(run, name, (*COORDINATE_HEADINGS, "name"))[0]


def _file_behind(run: RunContext, name: str) -> tuple[str, str, bool]:
    """The file, the sheet or layer in it, and whether all of it is meant as it is saved."""
    value, whole = run.raw(name), True
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        whole = not (value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", ""))
        value = value.source.valueAsString(run.context.expressionContext())[0]
    if isinstance(value, str):
        value = QgsProcessingUtils.mapLayerFromString(value, run.context, allowLoadingNewLayers=False) or value
    provider = "ogr"
    if isinstance(value, QgsVectorLayer):
        own_fields = value.fields().count() == value.dataProvider().fields().count() if value.isValid() else True
        whole = whole and own_fields and not (value.subsetString() or value.isModified())
        provider, value = value.providerType(), value.source()
    parts = QgsProviderRegistry.instance().decodeUri(provider, str(value))
    return parts.get("path") or "", str(parts.get("layerName") or ""), whole and not parts.get("subset")


def _label(run: RunContext, name: str, source: QgsProcessingFeatureSource) -> str:
    return f"{name} ('{_file_behind(run, name)[1] or source.sourceName()}')"


def _features(run: RunContext, name: str, source: QgsProcessingFeatureSource) -> Iterator[QgsFeature]:
    if source.featureCount() > MOST_FEATURES:
        raise InputError(
            tr(
                "{layer} has {count:,} features; the limit is {most:,}. Clip it to the model, or dissolve it.",
                layer=_label(run, name, source),
                count=source.featureCount(),
                most=MOST_FEATURES,
            )
        )
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
        run.check_cancel()
        yield feature


def _table(
    run: RunContext, name: str, source: QgsProcessingFeatureSource, rows: list[tuple[int, list[object]]]
) -> Table:
    places = [f"feature {number}" for number, _ in rows]
    table = Table(run, _label(run, name, source), source.fields().names(), [values for _, values in rows], places)
    return table.named_as(_naming(run, name))


def _naming(run: RunContext, name: str) -> Naming:
    if name == "TIME_SERIES":
        return Naming.SERIES
    is_shapefile = Path(_file_behind(run, name)[0]).suffix.lower() in (".shp", ".dbf", ".shz", ".zip")
    return Naming.SHAPEFILE if is_shapefile else Naming.FIELDS


def _values(attributes: list[object]) -> list[object]:
    return [value if type(value) in (float, int, str) else plain(value) for value in attributes]
