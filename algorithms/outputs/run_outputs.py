"""A run's results: checked before the work, written to staging folders, and put in place when all are whole."""

from __future__ import annotations

import contextlib
import functools
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsField,
    QgsFields,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from ...core import Grid, InputError
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.grid import is_raster, on_map
from ...core.ranks import minor
from ..context.run_context import RunContext
from ..context.shared import LATEST_MODEL
from ..files import disk, geopackage, names, style_files, workbooks
from ..files.staging import Staging
from ..gdal_calls import gdal_errors
from ..gis.crs import NO_CRS
from ..gis.north_up import describe_pixels
from ..gis.styles import Style
from . import conflicts
from .destinations import Destination, Kind, check_holds_table, read_destinations
from .loading import MESH, RASTER, TABLE, Loader, apply_style
from .open_layers import OpenLayers
from .writers import Contents, fill, put_sqlite_tables, write_features, write_raster
from .writers import Row as Row

_FIELD_TYPES = {str: QVariant.String, int: QVariant.Int, float: QVariant.Double, datetime: QVariant.DateTime}
if Qgis.QGIS_VERSION_INT >= 33800:
    _FIELD_TYPES = {kind: QMetaType.Type(code) for kind, code in _FIELD_TYPES.items()}
_SHAPES = QgsWkbTypes.GeometryType
_DEPTHS = {_SHAPES.PointGeometry: 0, _SHAPES.LineGeometry: 1, _SHAPES.PolygonGeometry: 2}  # in the stack of layers


def make_fields(kinds: Mapping[str, type], first: Iterable[QgsField] = ()) -> QgsFields:
    fields = QgsFields()
    for field in (*first, *(QgsField(name, _FIELD_TYPES[kind]) for name, kind in kinds.items())):
        fields.append(field)
    return fields


class Outputs(contextlib.ExitStack):
    def __init__(self, run: RunContext) -> None:
        super().__init__()
        self._run = run
        self.results: dict[str, Any] = {}
        self._staging = self.enter_context(Staging())
        self._destinations: dict[str, Destination] = {}
        self._folders: dict[str, Path] = {}
        self._styles: dict[str, Style | None] = {}
        self._style_files: list[Path] = []
        self._last: list[Callable[[], None]] = []
        self._is_reserved = False

    def wanted(self, name: str) -> bool:
        return self._run.wants(name)

    def reserve(self) -> None:
        """Finds out, before the work is done, whether the outputs can be written, and without harm."""
        if self._is_reserved:
            return
        self._is_reserved = True
        with _explained():
            self._destinations = read_destinations(self._run, self._make_room)
            conflicts.check_outputs(list(self._destinations.values()))
            self.protect_inputs()
            self._probe()
        for folder in self._staging.restored:
            text = tr(
                "A run was killed as it replaced the results in '{folder}'. The earlier results are back.",
                folder=folder,
            )
            self._run.warn(minor(text))

    def _make_room(self, name: str, folder: Path) -> None:
        try:
            self._folders[name] = self._staging.folder_for(folder)
        except OSError as error:
            raise InputError(
                tr(
                    "{name} cannot be written in '{folder}': {reason}. Choose another.",
                    name=name,
                    folder=folder,
                    reason=error.strerror,
                )
            ) from None

    def protect_inputs(self) -> None:
        conflicts.protect_inputs(self._run, [(one, self._replaced(one)) for one in self._destinations.values()])

    def _replaced(self, destination: Destination) -> list[Path]:
        """The files that go, as far as is known yet."""
        if destination.name not in self._folders or destination.is_in_place:
            return []
        staged = [destination.folder / file.name for file in self._folders[destination.name].iterdir()]
        files = staged if destination.kind is Kind.FOLDER else [destination.path, *staged]
        return list(dict.fromkeys(one for file in files for one in (file, *names.companions(file))))

    def _probe(self) -> OpenLayers:
        layers = OpenLayers(self._run, list(self._destinations.values()))
        for destination in self._destinations.values():
            if destination.is_in_place:
                geopackage.probe(destination.path)
            elif not layers.hold(destination.path):
                for file in self._replaced(destination):
                    disk.probe(file)
        return layers

    def path(self, name: str) -> Path:
        """Where to write an output for now. A folder output gets a folder, whose contents are moved."""
        self.reserve()
        destination = self._destinations[name]
        self.results[name] = destination.source
        return self._folders[name] if destination.kind is Kind.FOLDER else self._folders[name] / destination.path.name

    def scratch(self) -> Path:
        """An empty folder that goes when the run ends. It lies beside the outputs, as the system's may be in memory."""
        self.reserve()
        name = "MODEL" if "MODEL" in self._folders else next(iter(self._folders), None)
        if name is None:
            return Path(self.enter_context(tempfile.TemporaryDirectory(prefix="phreatic-")))
        with _explained():
            return self._staging.folder_for(self._destinations[name].folder)

    def raster(
        self, name: str, grid: Grid, values: FloatArray, bands: Sequence[str], style: Style | None = None
    ) -> None:
        path, destination = self.path(name), self._destinations[name]
        failure = tr("{name} cannot be written as '{file}'", name=name, file=path.name)
        if not is_raster(grid):
            self._run.note(describe_pixels(grid, len(on_map(grid, values))))
        with _explained(destination.path), disk.blaming_a_full_disk(path):
            write_raster(path, grid, values, bands, failure, self._run.gdal_callback, destination.table)
            self._run.check_cancel()
            self._style(
                name, RASTER, style, lambda: QgsRasterLayer(str(path), name, "gdal", _plain_options(QgsRasterLayer))
            )

    def features(
        self, name: str, fields: QgsFields, rows: Iterable[Row], kind: QgsWkbTypes.Type = QgsWkbTypes.Type.NoGeometry,
        crs: QgsCoordinateReferenceSystem = NO_CRS, style: Style | None = None, depth: int = 0,
    ) -> None:  # fmt: skip
        """`depth` puts it lower in the stack of layers than its kind of geometry would."""
        self.reserve()
        destination, depth = self._destinations[name], depth or _DEPTHS.get(QgsWkbTypes.geometryType(kind), TABLE)
        contents = Contents(fields, self._until_cancelled(rows), kind, crs)
        if destination.kind is Kind.MEMORY:
            return self._to_sink(name, contents, depth, style)
        if destination.kind is Kind.SERVER:
            # It cannot be undone, so it waits until all else is in place.
            contents = contents._replace(rows=list(contents.rows))
            return self._last.append(lambda: self._to_sink(name, contents, depth, style))
        if kind == QgsWkbTypes.Type.NoGeometry:
            check_holds_table(destination)
        path = self.path(name)
        failure = tr("{name} cannot be written as '{file}'", name=name, file=path.name)
        with _explained(destination.path), disk.blaming_a_full_disk(path):
            write_features(path, contents, self._run.context, failure, destination.table, destination.shapes)
            is_plain = path.suffix.lower() in (".csv", ".xlsx", ".ods")
            return self._style(
                name, depth, None if is_plain else style,
                lambda: QgsVectorLayer(str(path), name, "ogr", _plain_options(QgsVectorLayer)),
            )  # fmt: skip

    def _until_cancelled(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            self._run.check_cancel()
            yield row

    def _to_sink(self, name: str, contents: Contents, depth: int, style: Style | None) -> None:
        run, (fields, _, kind, crs) = self._run, contents
        parameters = {name: run.raw(name) or "TEMPORARY_OUTPUT"}
        try:
            sink, self.results[name] = run.algorithm.parameterAsSink(parameters, name, run.context, fields, kind, crs)
            fill(sink, contents)
        except (RuntimeError, QgsProcessingException) as error:
            raise InputError(tr("{name} could not be written: {error}", name=name, error=error)) from None
        # QGIS 3 takes a layer in memory that has no CRS to be in degrees.
        if not crs.isValid() and (layer := run.context.temporaryLayerStore().mapLayer(self.results[name])):
            layer.setCrs(NO_CRS)
        self._style(name, depth, style)

    def load(self, source: str, title: str, kind: str, style: Style) -> None:
        """Adds a `Vector` or `Mesh` layer to the project when the run is over, if there is a project."""
        context = self._run.context
        self._styles.update({name: style for name, result in self.results.items() if result == source})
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
        folder = self._destinations[name].folder
        for file in self._folders[name].iterdir():
            if (folder / file.name).exists():
                raise InputError(
                    tr(
                        "'{file}' exists, and may hold your work. Remove it, or choose another {name}.",
                        file=folder / file.name,
                        name=name,
                    )
                )

    def _style(
        self, name: str, depth: int, style: Style | None, open_layer: Callable[[], QgsMapLayer] | None = None
    ) -> None:
        """Styles the layer as it is loaded now, and through a .qml file whenever it is opened later."""
        context = self._run.context
        if style is not None and open_layer is not None:
            file = self._destinations[name].path.with_suffix(".qml")
            if style_files.is_users(file):
                self._run.note(tr("'{file}' may hold your own style, so it is kept.", file=file))
                style = style if self._destinations[name].is_shared else None
            elif self._may_style(self._destinations[name], file):
                self._write_style(name, style, open_layer)
                self._style_files.append(file)
        self._styles[name] = style
        if context.willLoadLayerOnCompletion(self.results[name]):
            order = [one.name() for one in self._run.algorithm.destinationParameterDefinitions()]
            Loader(style, (depth, order.index(name))).serve(context, self.results[name])

    def _may_style(self, destination: Destination, file: Path) -> bool:
        """QGIS applies a .qml to every layer of every file with its stem, but it can serve only one."""
        if destination.is_shared and not (file.exists() and destination.table == file.stem):
            return False
        inputs = [Path(path).with_suffix(".qml") for path in self._run.input_files if os.path.isfile(path)]
        return not any(names.same_place(file, other) for other in (*self._style_files, *inputs))

    def _write_style(self, name: str, style: Style, open_layer: Callable[[], QgsMapLayer]) -> None:
        file = self.path(name).with_suffix(".qml")
        with gdal_errors(tr("{name} cannot be styled", name=name)):
            if (layer := open_layer()).isValid():
                apply_style(layer, style)
                layer.saveNamedStyle(str(file))
                style_files.sign(file)

    def commit(self) -> dict[str, Any]:
        self._run.check_cancel()
        written = [one for one in self._destinations.values() if one.name in self.results and one.name in self._folders]
        with _explained():
            self.protect_inputs()
            layers = self._probe()
            for destination in written:
                conflicts.protect_neighbours(destination, written, self.path(destination.name))
                with disk.naming(destination.path):
                    self._stage_files(destination)
            tables = [one for one in written if one.table]
            while tables:
                together = [one for one in tables if names.same_place(one.path, tables[0].path)]
                tables = [one for one in tables if one not in together]
                with disk.naming(together[0].path):
                    self._stage_tables(together)
            with layers.released(self._styles):
                self._staging.commit(self._last)
        context = self._run.context
        for one in written:
            # Processing loads a raster only by its file's name, unless it has the layer already.
            if one.is_raster and one.is_shared and context.willLoadLayerOnCompletion(one.source):
                context.temporaryLayerStore().addMapLayer(QgsRasterLayer(one.source, one.table, "gdal"))
        self._run.feedback.setProgress(100)
        LATEST_MODEL[:] = [
            self.results[name] for name in ("MODEL", "CALIBRATED") if name in self.results
        ] or LATEST_MODEL
        return self.results

    def _stage_files(self, destination: Destination) -> None:
        """All but the file that holds a table."""
        files = {file.name: file for file in sorted(self._folders[destination.name].iterdir())}
        for name, file in files.items():
            # These are written as a file is closed, when no error is passed on.
            if name.endswith(".aux.xml"):
                disk.check_xml(file)
            if name.endswith(("-wal", "-journal")) and file.stat().st_size:
                raise disk.cut_off(file)
            if name.endswith(("-wal", "-shm", "-journal")) or (destination.is_shared and file.suffix != ".qml"):
                continue
            if not (destination.table and name == destination.path.name):
                self._staging.put(file, destination.folder / name)
        for file in self._replaced(destination):
            if file.name not in files and file != destination.path:
                self._staging.remove(file)
        if self._has_stale_style(destination):
            self._staging.remove(destination.path.with_suffix(".qml"))
        if destination.is_in_place and destination.is_raster:  # It would keep the earlier result's statistics.
            self._staging.remove(destination.path.with_name(destination.path.name + ".aux.xml"))

    def _has_stale_style(self, destination: Destination) -> bool:
        """Whether our style for an earlier result would be applied to one that has none."""
        path, style = destination.path, destination.path.with_suffix(".qml")
        if destination.is_shared or not (path.is_file() and style.is_file()) or style in self._style_files:
            return False
        namesakes = {file for file in path.parent.iterdir() if file.stem == path.stem}
        return namesakes <= {path, style, *names.companions(path)} and not style_files.is_users(style)

    def _stage_tables(self, destinations: list[Destination]) -> None:
        """Of the outputs that go into one file. What that holds is looked up anew, as the run may have been long."""
        target, kind = destinations[0].path, destinations[0].kind
        tables = {one.table: self.path(one.name) for one in destinations}
        first = next(iter(tables.values()))
        if kind is Kind.SHEET:
            others = {name.casefold() for name in workbooks.sheets(target) or ()} - {one.casefold() for one in tables}
            book, singles = (target, list(tables.values())) if others else (first, list(tables.values())[1:])
            for single in singles:
                workbooks.put_sheet(book, single, single)
                book = single
            self._staging.put(book, target)
        elif geopackage.contents(target) is None or geopackage.can_be_replaced(target, tables):
            if others_staged := dict(list(tables.items())[1:]):
                (geopackage.put_tables if kind is Kind.GEOPACKAGE else put_sqlite_tables)(first, others_staged)
            self._staging.put(first, target)
        elif kind is Kind.GEOPACKAGE:
            for table, staged in tables.items():
                self._staging.put_table(staged, target, table)
        else:
            self._last.insert(0, functools.partial(put_sqlite_tables, target, tables))


@contextlib.contextmanager
def _explained(file: Path | None = None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(_write_failure(error, file)) from None


def _write_failure(error: OSError, file: Path | None = None) -> str:
    text = tr(
        "'{file}' cannot be written: {reason}.",
        file=file or error.filename,
        reason=str(error.strerror or error).rstrip("."),
    )
    if isinstance(error, PermissionError) or "locked" in str(error):
        return text + " " + tr("If it is open in another program, close it. Otherwise choose another name.")
    return text + " " + tr("Check that its disk has room, or choose another place.")


def _plain_options(
    kind: type[QgsRasterLayer | QgsVectorLayer],
) -> QgsRasterLayer.LayerOptions | QgsVectorLayer.LayerOptions:
    options = kind.LayerOptions()
    options.loadDefaultStyle, options.skipCrsValidation = False, True
    return options
