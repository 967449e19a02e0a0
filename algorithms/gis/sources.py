"""Reads a vector or table parameter, whatever kind of layer or file is behind it."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core import Grid, InputError
from ...core.arrays import FloatArray, IntArray
from ...core.language import tr
from ...core.model.limits import MOST_FEATURES
from ...core.model.shapes import POINT, Shape
from ...core.words import quoted
from ..context.run_context import RunContext, plain
from ..tables.fields import Naming
from ..tables.table import Table
from ..tables.table_files import SHEET_SUFFIXES, TEXT_SUFFIXES, read_table_file
from ..tables.workbooks import correct_dates
from .crs import NO_CRS, credible_crs, transform_to_grid
from .wkb import shapes_from_wkb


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
    path, sheet, whole = _file_behind(run, name) if run.given(name) else ("", "", False)
    places, crs = [], NO_CRS
    if whole and os.path.isfile(path) and Path(path).suffix.lower() in (*TEXT_SUFFIXES, *SHEET_SUFFIXES):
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
    if not run.given(name):
        return None
    source = open_source(run, name)
    label = run.labels[name] = _label(run, name, source)
    if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
        raise InputError(
            tr("{layer} is a table with no geometry. Make a layer of it, as with 'Create points layer'.", layer=label)
        )
    transform = transform_to_grid(run, label, credible_crs(source.sourceCrs(), source.sourceExtent), grid)
    rows, shapes, attributes = [], [], []
    repairs: dict[str, list[tuple[int, list[object]]]] = {}
    for feature in _features(run, name, source):
        own = feature.attributes()
        row = feature.id(), _values(own)
        shape, repair = _shape(feature.geometry(), transform)
        if repair:
            repairs.setdefault(repair, []).append(row)
        if shape is not None:
            rows.append(row)
            shapes.append(shape)
            attributes.append(own)
    for repair, affected in repairs.items():
        names = quoted(_table(run, name, source, affected).names)
        run.warn(
            tr("{layer}: {count:,} {repair}: {names}.", layer=label, count=len(affected), repair=repair, names=names)
        )
    if not shapes:
        run.warn(tr("{layer} has no features, so it has no effect.", layer=label))
    return Features(_table(run, name, source, rows), shapes, source.fields(), attributes)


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


def _shape(geometry: QgsGeometry, transform: QgsCoordinateTransform | None) -> tuple[Shape | None, str]:
    """The geometry as arrays, and what had to be done to it."""
    if geometry.isEmpty():
        return None, tr("with no geometry, left out")
    # Plain points come in their hundred thousands, and need none of what follows.
    if transform is None and type(place := geometry.constGet()) is QgsPoint:
        x, y = place.x(), place.y()
        if math.isfinite(x + y):
            return Shape(POINT, (np.array([[x, y, place.z()]]),)), ""
    repair, geometry = "", QgsGeometry(geometry)
    if geometry.constGet().hasCurvedSegments() or QgsWkbTypes.isCurvedType(geometry.wkbType()):
        geometry = QgsGeometry(geometry.constGet().segmentize(np.radians(0.25)))
    try:
        if transform is not None:
            geometry.transform(transform)
    except QgsCsException:
        return None, tr("outside the area of the model's CRS, left out")
    if geometry.constGet().dimension() == 2 and not geometry.isGeosValid():
        geometry, repair = geometry.makeValid(), tr("with an invalid polygon, repaired")
        geometry.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
        if geometry.isEmpty() or geometry.constGet().dimension() < 2:
            return None, tr("with a polygon of no area, left out")
    shapes = shapes_from_wkb(bytes(geometry.asWkb()))
    if not shapes or not all(np.isfinite(part[:, :2]).all() for part in shapes[0].parts):
        return None, tr("with no usable coordinates, left out")
    return shapes[0], tr("of mixed kinds of geometry, of which the highest kind is used") if shapes[1:] else repair
