"""Writes a run's results. Files are made in a hidden folder and moved into place only when all are whole."""

from __future__ import annotations

import contextlib
import math
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

import numpy as np
from osgeo import gdal
from qgis.core import (
    Qgis,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDateTime, QMetaType, Qt, QVariant

from ...core import Grid, InputError
from ...core._arrays import Array
from ...core._grid import on_map
from ...core._language import tr
from ..base import LATEST_MODEL
from .crs import NO_CRS
from .gdal_calls import gdal_errors
from .loading import MESH, RASTER, TABLE, Loader
from .rasters import geotransform, memory_raster
from .styles import Style

if TYPE_CHECKING:
    from ..run import Run

NODATA = -9999.0
Row = tuple[Any, Sequence[Any]]
"""A geometry or None, and the attributes."""

_FIELD_TYPES = {str: QVariant.String, int: QVariant.Int, float: QVariant.Double, datetime: QVariant.DateTime}
if Qgis.QGIS_VERSION_INT >= 33800:
    _FIELD_TYPES = {kind: QMetaType.Type(code) for kind, code in _FIELD_TYPES.items()}
_SHAPES = QgsWkbTypes.GeometryType
_DEPTHS = {_SHAPES.PointGeometry: 0, _SHAPES.LineGeometry: 1, _SHAPES.PolygonGeometry: 2}  # in the stack of layers
_NOT_FILES = ("TEMPORARY_OUTPUT", "memory:", "ogr:", "postgres", "postgis", "oracle", "mssql", "spatialite")
_STALE_COMPANIONS = (".aux.xml", ".ovr", "-wal", "-shm")
_SHAPEFILE_COMPANIONS = (".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx")


def make_fields(kinds: Mapping[str, type], first: Iterable[Any] = ()) -> Any:
    fields = QgsFields()
    for field in (*first, *(QgsField(name, _FIELD_TYPES[kind]) for name, kind in kinds.items())):
        fields.append(field)
    return fields


class Outputs(contextlib.ExitStack):
    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run = run
        self.results: dict[str, Any] = {}
        self._folders: dict[str, tuple[Path, Path]] = {}
        self._later: list[Callable[[], None]] = []
        self._styled: set[str] = set()

    def wanted(self, name: str) -> bool:
        return self._run.has(name) and (self._run.given(name) or not self._run.optional(name))

    def _destination(self, name: str) -> str:
        value = self._run.raw(name) or "TEMPORARY_OUTPUT"
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink.valueAsString(self._run.context.expressionContext())[0]
        return str(value)

    def _is_file(self, name: str) -> bool:
        is_sink = self._run.algorithm.parameterDefinition(name).type() == "sink"
        return not (is_sink and self._destination(name).startswith(_NOT_FILES))

    def reserve(self) -> None:
        """Finds out, before the work is done, whether the outputs can be written."""
        for definition in self._run.algorithm.destinationParameterDefinitions():
            if self.wanted(definition.name()) and self._is_file(definition.name()):
                self._check_format(definition, self.path(definition.name()))

    def _check_format(self, definition: Any, path: Path) -> None:
        name = definition.name()
        if "|" in path.name:
            raise InputError(
                tr(
                    "{name} is '{file}'. For a layer of a GeoPackage write ogr:dbname='file' table=\"name\".",
                    name=name,
                    file=path.name,
                )
            )
        is_raster = definition.type() == "rasterDestination"
        if is_raster and QgsRasterFileWriter.driverForExtension(path.suffix) in ("", "VRT"):
            raise InputError(
                tr("{name} cannot be written as '{file}'. Use a name that ends in .tif.", name=name, file=path.name)
            )

    def path(self, name: str) -> Path:
        """Where to write an output for now. A folder output gets a folder, whose contents are moved."""
        run, kind = self._run, self._run.algorithm.parameterDefinition(name).type()
        if name not in self._folders:
            resolve = (
                run.algorithm.parameterAsFileOutput if kind.startswith("f") else run.algorithm.parameterAsOutputLayer
            )
            target = resolve({name: run.raw(name) or "TEMPORARY_OUTPUT"}, name, run.context)
            if other := next((key for key, value in self.results.items() if value == target), None):
                raise InputError(
                    tr(
                        "{other} and {name} are both '{file}'. Give each output a file of its own.",
                        other=other,
                        name=name,
                        file=target,
                    )
                )
            if kind != "folderDestination" and os.path.isdir(target):
                raise InputError(
                    tr("{name} is '{file}', which is a folder. Give a file's name.", name=name, file=target)
                )
            folder = Path(target).absolute() if kind == "folderDestination" else Path(target).absolute().parent
            try:
                staging = Path(
                    tempfile.mkdtemp(prefix=".phreatic-", dir=next(filter(Path.exists, (folder, *folder.parents))))
                )
            except OSError as error:
                raise InputError(
                    tr(
                        "{name} cannot be written in '{folder}': {reason}. Choose another.",
                        name=name,
                        folder=folder,
                        reason=error.strerror,
                    )
                ) from None
            self.callback(shutil.rmtree, staging, ignore_errors=True)
            self._folders[name], self.results[name] = (staging, folder), target
        staging = self._folders[name][0]
        return staging if kind == "folderDestination" else staging / Path(self.results[name]).name

    def raster(self, name: str, grid: Grid, values: Array, bands: Sequence[str], style: Style | None = None) -> None:
        path = self.path(name)
        failure = tr("{name} cannot be written as '{file}'", name=name, file=path.name)
        write_raster(path, grid, values, bands, failure, self._run.gdal_callback)
        self._run.check_cancel()
        self._style(
            name, RASTER, style, lambda: QgsRasterLayer(str(path), name, "gdal", _plain_options(QgsRasterLayer))
        )

    def features(
        self, name: str, fields: Any, rows: Iterable[Row], kind: Any = QgsWkbTypes.Type.NoGeometry, crs: Any = NO_CRS,
        style: Style | None = None,
    ) -> None:  # fmt: skip
        run, depth = self._run, _DEPTHS.get(QgsWkbTypes.geometryType(kind), TABLE)

        def to_sink() -> None:
            parameters = {name: run.raw(name) or "TEMPORARY_OUTPUT"}
            sink, self.results[name] = run.algorithm.parameterAsSink(parameters, name, run.context, fields, kind, crs)
            self._fill(name, sink, fields, rows, False)
            # QGIS 3 takes a layer in memory that has no CRS to be in degrees.
            if not crs.isValid() and (layer := run.context.temporaryLayerStore().mapLayer(self.results[name])):
                layer.setCrs(NO_CRS)
            self._style(name, depth, style)

        if not self._is_file(name):
            # A layer in memory leaves nothing behind if the run fails, but a database's would.
            if self._destination(name).startswith(_NOT_FILES[:2]):
                to_sink()
            else:
                rows = list(rows)
                self._later.append(to_sink)
            return
        if (path := self.path(name)).suffix.lower() == ".shp" and kind == QgsWkbTypes.Type.NoGeometry:
            raise InputError(
                tr(
                    "{name} is a table, which a shapefile cannot hold. Use a name that ends in .csv or .gpkg.",
                    name=name,
                )
            )
        try:
            sink, written = QgsProcessingUtils.createFeatureSink(str(path), run.context, fields, kind, crs)
        except QgsProcessingException as error:
            failure = tr("{name} cannot be written as '{file}'", name=name, file=path.name)
            raise InputError(f"{failure}: {error}") from None
        self._fill(name, sink, fields, rows, path.suffix.lower() == ".csv")
        del sink
        self.results[name] += written.removeprefix(str(path))
        if path.suffix.lower() not in (".csv", ".xlsx", ".ods"):
            self._style(
                name, depth, style, lambda: QgsVectorLayer(written, name, "ogr", _plain_options(QgsVectorLayer))
            )

    def _fill(self, name: str, sink: Any, fields: Any, rows: Iterable[Row], for_spreadsheets: bool) -> None:
        for geometry, values in rows:
            self._run.check_cancel()
            feature = QgsFeature(fields)
            feature.setAttributes([_attribute(value, for_spreadsheets) for value in values])
            if geometry is not None:
                feature.setGeometry(geometry)
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise InputError(tr("{name} could not be written: {error}", name=name, error=sink.lastError()))
        sink.flushBuffer()

    def load(self, source: str, title: str, kind: str, style: Style) -> None:
        """Adds a `Vector` or `Mesh` layer to the project when the run is over, if there is a project."""
        context = self._run.context
        if context.project() is not None:
            details = QgsProcessingContext.LayerDetails(
                title, context.project(), title, getattr(QgsProcessingUtils.LayerHint, kind)
            )
            details.forceName = True
            context.addLayerToLoadOnCompletion(source, details)
            rank = MESH if kind == "Mesh" else 0, len(context.layersToLoadOnCompletion())
            Loader(style, rank).serve(context, source)

    def keep_existing(self, name: str) -> None:
        """Refuses to replace any file, for outputs that users go on to edit."""
        staging, folder = self._folders[name]
        for file in staging.iterdir():
            if (folder / file.name).exists():
                raise InputError(
                    tr(
                        "'{file}' exists, and may hold your work. Remove it, or choose another {name}.",
                        file=folder / file.name,
                        name=name,
                    )
                )

    def _style(self, name: str, depth: int, style: Style | None, open_layer: Callable[[], Any] | None = None) -> None:
        """Styles the layer as it is loaded now, and through a .qml file whenever it is opened later."""
        context = self._run.context
        if context.willLoadLayerOnCompletion(self.results[name]):
            names = [one.name() for one in self._run.algorithm.destinationParameterDefinitions()]
            Loader(style, (depth, names.index(name))).serve(context, self.results[name])
        if style is not None and open_layer is not None:
            # Two outputs may differ only in their suffix, and a style's file can serve but one.
            stems = [Path(str(result)).with_suffix("") for key, result in self.results.items() if key in self._styled]
            with gdal_errors(tr("{name} cannot be styled", name=name)):
                if Path(self.results[name]).with_suffix("") not in stems and (layer := open_layer()).isValid():
                    style(layer)
                    layer.saveNamedStyle(str(self.path(name).with_suffix(".qml")))
                    self._styled.add(name)

    def commit(self) -> dict[str, Any]:
        self._run.check_cancel()
        self.protect_inputs()
        for write in self._later:
            write()
        for staging, folder in self._folders.values():
            folder.mkdir(parents=True, exist_ok=True)
            files = sorted(staging.iterdir())
            for file in files:
                stale = [file.name + ending for ending in _STALE_COMPANIONS]
                stale += [file.stem + suffix for suffix in _SHAPEFILE_COMPANIONS if file.suffix.lower() == ".shp"]
                for name in stale:
                    (folder / name).unlink(missing_ok=True)
            for file in files:
                os.replace(file, folder / file.name)
        self._run.feedback.setProgress(100)
        LATEST_MODEL[:] = [
            self.results[name] for name in ("MODEL", "CALIBRATED") if name in self.results
        ] or LATEST_MODEL
        return self.results

    def protect_inputs(self) -> None:
        for name, (staging, folder) in self._folders.items():
            for target in (self.results[name], *(folder / file.name for file in staging.iterdir())):
                if os.path.realpath(target) in self._run.input_files:
                    raise InputError(
                        tr("{name} would overwrite the input '{file}'. Choose another file.", name=name, file=target)
                    )


def write_raster(path: Path, grid: Grid, values: Array, bands: Sequence[str], what: str, callback: Any = None) -> None:
    driver = QgsRasterFileWriter.driverForExtension(path.suffix)
    values = values if driver == "GTiff" else values.astype("float32")
    with gdal_errors(tr("{failure} (a .tif can hold it)", failure=what)) as checked:
        source = memory_raster(on_map(grid, values), geotransform(grid), grid.crs, NODATA)
        for number, title in enumerate(bands[: source.RasterCount], 1):
            source.GetRasterBand(number).SetDescription(title)
        options = ["INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"] if driver == "GTiff" else []
        checked(
            gdal.GetDriverByName(driver).CreateCopy(str(path), source, options=options, callback=callback)
        ).FlushCache()


def _plain_options(kind: Any) -> Any:
    options = kind.LayerOptions()
    options.loadDefaultStyle, options.skipCrsValidation = False, True
    return options


def _attribute(value: Any, for_spreadsheets: bool) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return None if math.isnan(value) else value + 0.0
    if isinstance(value, datetime):
        return QDateTime(value.date(), value.time(), Qt.TimeSpec.UTC)
    # A spreadsheet would run such a text as a formula.
    if for_spreadsheets and isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value
