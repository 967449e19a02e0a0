"""The files and database tables that a layer, or a run's parameter, reads."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal
from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from ...core import InputError
from ..context.run_context import RunContext
from ..files import geopackage, names
from ..files.names import Source
from ..gdal_calls import gdal_errors

_READ = ("source", "vector", "raster", "multilayer", "layer", "mesh", "file", "extent", "crs")
_DATABASES = (".gpkg", ".sqlite", ".db")
_QUERY = re.compile(r"\bselect\b", re.IGNORECASE)  # in a filter, which can then read other tables


class Connection(NamedTuple):
    provider: str
    uri: str


def connections_of_run(run: RunContext) -> list[Connection]:
    return [
        one for definition in run.algorithm.parameterDefinitions() for one in connections_of(run, definition.name())
    ]


def connections_of(run: RunContext, parameter: str) -> list[Connection]:
    kind = run.algorithm.parameterDefinition(parameter).type()
    if kind not in _READ or (value := run.raw(parameter)) is None:
        return []
    provider = "gdal" if kind in ("raster", "multilayer") else "ogr"
    items = value if isinstance(value, (list, tuple)) else [value]
    return [one for item in items for one in _connections(item, provider, run.context)]


def _connections(value: object, provider: str, context: QgsProcessingContext, depth: int = 0) -> Iterator[Connection]:
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.valueAsString(context.expressionContext())[0]
    if isinstance(value, (str, Path)):
        value = QgsProcessingUtils.mapLayerFromString(str(value), context, allowLoadingNewLayers=False) or str(value)
    if isinstance(value, QgsMapLayer):
        own = Connection(value.providerType(), value.source())
    elif isinstance(value, str):
        named = re.fullmatch(r"(\w+)://(.*)", value, re.DOTALL)
        is_provider = named and named[1] in QgsProviderRegistry.instance().providerList()
        own = Connection(named[1], named[2]) if named and is_provider else Connection(provider, value)
    else:
        return
    yield own
    behind = [join.joinLayerId() for join in value.vectorJoins()] if isinstance(value, QgsVectorLayer) else []
    if own.provider == "virtual":
        definition = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(own.uri.encode()))
        behind += [one.reference() or f"{one.provider()}://{one.source()}" for one in definition.sourceLayers()]
        layers = context.project().mapLayers().values() if context.project() else ()
        behind += [layer for layer in layers if layer.name().casefold() in definition.query().casefold()]
    for other in behind if depth < 4 else ():
        yield from _connections(other, "ogr", context, depth + 1)


def sources_of(connection: Connection) -> list[Source]:
    provider, uri = connection
    if provider not in ("ogr", "gdal"):
        parts = QgsProviderRegistry.instance().decodeUri(provider, uri)
        table = parts.get("layerName") or ""
        is_name = bool(table) and not table.startswith("(") and not _QUERY.search(uri)
        return [
            one._replace(is_name=is_name and one.tables == table)
            for one in names.sources_behind(parts.get("path") or "", table)
        ]
    name, *rest = uri.split("|")
    options = {key.lower(): value for key, _, value in (one.partition("=") for one in rest)}
    found = list(names.sources_behind(name, options.get("layername", "")))
    if found and found[0].file.suffix.lower() in _DATABASES and "/vsi" not in name:
        file, tables, _ = found[0]
        is_name = bool(tables) or provider == "ogr"
        if not tables and provider == "ogr":
            number = int(options["layerid"]) if options.get("layerid", "").isdigit() else 0
            tables = " ".join(_layer_names(file)[number : number + 1])
        elif not tables:
            tables = " ".join(set(geopackage.contents(file) or ()) - set(_layer_names(file)))
        if tables and _QUERY.search(subset := options.get("subset", "")):
            found[0] = Source(file, f"{tables} {subset}")
        else:
            found[0] = Source(file, tables, is_name=is_name and bool(tables))
    elif found and options.get("layername") and not _QUERY.search(options.get("subset", "")):
        found[0] = found[0]._replace(is_name=True)
    return found


def _layer_names(path: Path) -> list[str]:
    """Of the vector layers, in GDAL's order."""
    with contextlib.suppress(InputError), gdal_errors("") as checked:
        dataset = checked(gdal.OpenEx(str(path), gdal.OF_VECTOR))
        return [dataset.GetLayer(number).GetName() for number in range(dataset.GetLayerCount())]
    return []


def sidecars_of(connection: Connection) -> list[Source]:
    """Headers, world files and the like, as a raster's own driver lists them."""
    if connection.provider == "gdal":
        with contextlib.suppress(InputError), gdal_errors("") as checked:
            listed = checked(gdal.OpenEx(connection.uri, gdal.OF_RASTER)).GetFileList() or ()
            return [Source(Path(name)) for name in listed if not name.lower().endswith(_DATABASES)]
    return []
