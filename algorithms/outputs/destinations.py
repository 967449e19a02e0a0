"""Where each output is to go: a file, a folder, a table in a file or on a server, or memory."""

from __future__ import annotations

import dataclasses
import enum
import os
import re
from pathlib import Path
from typing import Callable

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingDestinationParameter,
    QgsProcessingOutputLayerDefinition,
    QgsRasterFileWriter,
    QgsVectorFileWriter,
)

from ...core import InputError
from ...core.language import tr
from ...core.ranks import minor
from ..context.run_context import RunContext
from ..files import geopackage, names, workbooks


class Kind(enum.Enum):
    FILE, FOLDER, GEOPACKAGE, SQLITE, SHEET, SERVER, MEMORY = range(7)


_HOLDERS = {
    ".gpkg": Kind.GEOPACKAGE,
    ".sqlite": Kind.SQLITE,
    ".db": Kind.SQLITE,
    ".xlsx": Kind.SHEET,
    ".ods": Kind.SHEET,
}
_PROVIDER = re.compile(r"(ogr|spatialite|postgres|postgis|oracle|mssql|hana):(?://)?(.*)", re.IGNORECASE | re.DOTALL)
_RESERVED = re.compile(r"(gpkg_|rtree_|sqlite_|geometry_columns|spatial_ref_sys).*|layer_styles", re.IGNORECASE)
_RASTER_TABLE = re.compile(r'GPKG:"?(.+\.gpkg)"?:(.+)', re.IGNORECASE)


@dataclasses.dataclass(frozen=True, eq=False)
class Destination:
    name: str
    kind: Kind
    source: str = ""
    """What the run returns, and QGIS loads. For a server, the connection."""
    path: Path = Path()
    table: str = ""
    shapes: str = ""
    """The name of the geometry column, if one was given."""
    is_raster: bool = False
    held: tuple[str, ...] | None = None
    """The tables that the file has already. None if it is new, or of a format that has none."""
    is_shared: bool = False
    """Whether the file will hold other tables too."""

    @property
    def folder(self) -> Path:
        return self.path if self.kind is Kind.FOLDER else self.path.parent

    @property
    def is_in_place(self) -> bool:
        """Whether it is written into its file, which is not replaced."""
        return self.held is not None and self.kind is not Kind.SHEET


def read_destinations(run: RunContext, make_room: Callable[[str, Path], None]) -> dict[str, Destination]:
    """`make_room` is given each output's name and folder, before anything in that folder is looked at."""
    found = []
    for definition in run.algorithm.destinationParameterDefinitions():
        if run.wants(definition.name()):
            found.append(destination := _parse(run, definition))
            if destination.kind not in (Kind.MEMORY, Kind.SERVER):
                _check_format(definition, destination)
                make_room(destination.name, destination.folder)
    registered = [one.source for one in found]
    found = [_with_table(run, one) if one.kind in _HOLDERS.values() else one for one in found]
    found = [_with_source(one, found) if one.kind not in (Kind.MEMORY, Kind.SERVER) else one for one in found]
    to_load = run.context.layersToLoadOnCompletion()
    renamed = {old: new.source for old, new in zip(registered, found) if old in to_load and old != new.source}
    if renamed:
        run.context.setLayersToLoadOnCompletion({renamed.get(key, key): one for key, one in to_load.items()})
    return {one.name: one for one in found}


def check_holds_table(destination: Destination) -> None:
    if destination.path.suffix.lower() == ".shp":
        raise InputError(
            tr(
                "{name} is a table, which a shapefile cannot hold. Use a name that ends in .csv or .gpkg.",
                name=destination.name,
            )
        )


def _parse(run: RunContext, definition: QgsProcessingDestinationParameter) -> Destination:
    name, kind = definition.name(), definition.type()
    value = text = run.raw(name) or "TEMPORARY_OUTPUT"
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        if value.useRemapping():
            raise InputError(tr("{name} cannot be appended to a layer. Give it a file or table of its own.", name=name))
        text = value.sink.valueAsString(run.context.expressionContext())[0]
    text, file, table, shapes = str(text), "", "", ""
    if kind == "sink" and text.startswith(("TEMPORARY_OUTPUT", "memory:")):
        return Destination(name, Kind.MEMORY)
    if not kind.startswith("f") and (provider := _PROVIDER.fullmatch(text)):
        uri = QgsDataSourceUri(provider[2])
        file, table, shapes = uri.database() or provider[2], uri.table(), uri.geometryColumn()
        is_local = provider[1].lower() in ("ogr", "spatialite") and not re.match(r"\w{2,}:", file)
        if kind == "sink" and (not is_local or (table and file.lower().rstrip("/\\").endswith(".gdb"))):
            return Destination(name, Kind.SERVER, provider[2], Path(file).absolute() if is_local else Path(), table)
    elif kind == "rasterDestination" and (parts := _RASTER_TABLE.fullmatch(text)):
        file, table = parts.groups()
    resolve = run.algorithm.parameterAsFileOutput if kind.startswith("f") else run.algorithm.parameterAsOutputLayer
    source = resolve({name: value}, name, run.context)
    path = Path(file or source).absolute()
    if kind.startswith("f"):
        return Destination(name, Kind.FOLDER if kind == "folderDestination" else Kind.FILE, source, path)
    is_known = path.suffix.lower() in _HOLDERS or QgsVectorFileWriter.driverForExtension(path.suffix)
    if kind == "sink" and not is_known and not path.is_dir():
        path = path.with_name(path.name + ".gpkg")
    if kind == "sink" and path.suffix.lower() == ".shp":
        path = path.with_suffix(".shp")  # GDAL writes it so, whatever the letter case.
    holder = _HOLDERS.get(path.suffix.lower(), Kind.FILE)
    if holder is Kind.SQLITE and _is_table(definition):
        table = table or path.stem  # GDAL finds it only by its name.
    if holder is Kind.FILE or (kind != "sink" and holder is not Kind.GEOPACKAGE):
        return Destination(name, Kind.FILE, source, path, is_raster=kind != "sink")
    return Destination(name, holder, source, path, table, shapes, is_raster=kind != "sink")


def _is_table(definition: QgsProcessingDestinationParameter) -> bool:
    """RESULTS has the geometry of its input, if that has any."""
    is_layer = definition.type() == "sink" and definition.name() != "RESULTS"
    return is_layer and definition.dataType() == QgsProcessing.SourceType.TypeVector


def _check_format(definition: QgsProcessingDestinationParameter, destination: Destination) -> None:
    name, path, suffix = destination.name, destination.path, destination.path.suffix.lower()
    if destination.kind is not Kind.FOLDER and os.path.isdir(path):
        raise InputError(tr("{name} is '{file}', which is a folder. Give a file's name.", name=name, file=path))
    if "|" in path.name:
        raise InputError(
            tr(
                "{name} is '{file}'. For a layer of a GeoPackage write ogr:dbname='file' table=\"name\".",
                name=name,
                file=path.name,
            )
        )
    if destination.is_raster and QgsRasterFileWriter.driverForExtension(path.suffix) in ("", "VRT"):
        raise InputError(
            tr("{name} cannot be written as '{file}'. Use a name that ends in .tif.", name=name, file=path.name)
        )
    if _is_table(definition):
        check_holds_table(destination)
    if destination.kind is Kind.FILE and (owners := names.owners(path)):
        raise InputError(
            tr("{name} would overwrite a part of '{file}'. Choose another file.", name=name, file=owners[0])
        )
    if name == "SERIES" and definition.type() == "fileDestination" and suffix != ".nc":
        raise InputError(tr("SERIES is '{name}'. Use a name that ends in .nc.", name=path.name))
    if name == "PLOT" and suffix not in (".png", ".svg", ".pdf"):
        raise InputError(tr("PLOT is '{file}'. Use a name that ends in .png, .svg or .pdf.", file=path.name))


def _with_table(run: RunContext, destination: Destination) -> Destination:
    """With no name given, a table is called as its file is."""
    path, table = destination.path, destination.table or destination.path.stem
    held = workbooks.sheets(path) if destination.kind is Kind.SHEET else None
    if destination.kind is not Kind.SHEET and (described := geopackage.contents(path)) is not None:
        held = [one for one in described if not _RESERVED.fullmatch(one)]
        namesakes = [one for one in held if one.casefold() == table.casefold()]
        is_users = destination.kind is Kind.GEOPACKAGE and any(described[one] != geopackage.MARK for one in namesakes)
        if is_users and len(held) > 1 and not destination.table:
            table += "_" + destination.name.lower()
    views = geopackage.views(path) if held and destination.kind is not Kind.SHEET else {}
    is_reserved = destination.kind is not Kind.SHEET and _RESERVED.fullmatch(table)
    if is_reserved or table.casefold() in map(str.casefold, views):
        raise InputError(
            tr("{name}: the table name '{table}' is reserved. Choose another.", name=destination.name, table=table)
        )
    if any(one.casefold() != table.casefold() for one in held or ()):
        run.note(
            tr(
                "{name} is written to '{file}' as '{table}'. All else in that file is kept.",
                name=destination.name,
                file=path.name,
                table=table,
            )
        )
    rasters = geopackage.rasters(path) if held and destination.is_raster else []
    if len(rasters) == 1 and rasters[0].casefold() != table.casefold():
        text = tr(
            "With {name}, '{file}' holds two rasters, so the file's name alone no longer opens '{table}'. In "
            "projects and scripts, name it as {source}.",
            name=destination.name,
            file=path.name,
            table=rasters[0],
            source=f"GPKG:{path}:{rasters[0]}",
        )
        run.warn(minor(text))
    return dataclasses.replace(
        destination, table=table, held=None if held is None else tuple(held), is_shared=bool(destination.table)
    )


def _with_source(destination: Destination, others: list[Destination]) -> Destination:
    path, table, source = destination.path, destination.table, destination.source
    tables = [*(destination.held or ()), *(one.table for one in others if table and names.same_place(one.path, path))]
    is_shared = destination.is_shared or any(one.casefold() != table.casefold() for one in tables)
    if is_shared:
        source = f"GPKG:{path}:{table}" if destination.is_raster else f"{path}|layername={table}"
    elif Path(source).absolute() != path:
        source = str(path)
    return dataclasses.replace(destination, source=source, is_shared=is_shared)
