"""What a run was given, with checksums, for its report and for the reports that are made from its model file."""

from __future__ import annotations

import configparser
import contextlib
import json
import os
import re
import weakref
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple
from urllib.parse import unquote

from qgis.core import (
    Qgis,
    QgsMapLayer,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsRectangle,
    QgsVectorLayer,
)

from ...core import InputError
from ...core.io.run_inputs import add_inputs, inputs_in
from ...core.language import tr
from ..context.run_context import RunContext
from ..context.shared import RESOURCES
from .checksums import feature_checksum, file_checksums
from .layer_sources import connections_of, sidecars_of, sources_of

_LAYERS = ("source", "vector", "raster", "multilayer", "layer", "mesh", "file")
_SECRETS = re.compile(
    r"""[\w-]*(?:password|passwd|pwd|secret|token|key)\s*=\s*(?:'(?:\\.|[^'])*'|"[^"]*"|\{.*\}|\S)*"""
    r"|(?<=://)[^/\s]*@|(?:(?<=\bOCI:)|(?<=\bODBC:))\S*",
    re.IGNORECASE,
)
_QUERY = re.compile(r"(\b(?:https?|ftp)://[^?\s]*)\?\S*|(?<=/vsicurl)\?\S*", re.IGNORECASE)


class Checksum(NamedTuple):
    file: str  # empty for the features of a layer, as they were used
    size: int  # in bytes, or the count of features
    changed: str
    sha256: str  # empty if there is none


class Input(NamedTuple):
    parameter: str
    value: str
    checksums: list[Checksum]


class Record(NamedTuple):
    algorithm: str
    versions: str
    made: str
    inputs: list[Input]


_RECORDS: weakref.WeakKeyDictionary[RunContext, Record] = weakref.WeakKeyDictionary()


def without_secrets(text: str) -> str:
    """Reports and models are passed round, and the address of a database or a service may hold its password."""
    return _QUERY.sub(lambda found: found[1] or "", _SECRETS.sub("", text))


def record_of(run: RunContext) -> Record:
    if run not in _RECORDS:
        metadata = configparser.ConfigParser(interpolation=None)
        metadata.read(RESOURCES.parent / "metadata.txt", encoding="utf-8")
        versions = f"Phreatic {metadata.get('general', 'version')}, QGIS {Qgis.version().split('-')[0]}"  # english
        _RECORDS[run] = Record(run.algorithm.name(), versions, _clock(datetime.now()), list(_inputs(run)))
    return _RECORDS[run]


def earlier_records(run: RunContext) -> list[Record]:
    """Of the runs that made the model which this one reads, from the last. A model file need not have any."""
    if run.given("MODEL") and not run.algorithm.parameterDefinition("MODEL").isDestination():
        with contextlib.suppress(InputError, ValueError, TypeError, OverflowError, RecursionError):
            return [
                Record(str(algorithm), str(versions), str(made), [_read_input(*one) for one in inputs])
                for algorithm, versions, made, inputs in json.loads(inputs_in(run.text("MODEL"), "record.json"))
            ]
    return []


def keep_record(run: RunContext, model: str | os.PathLike[str]) -> None:
    """In a model file that has just been written."""
    add_inputs(model, json.dumps([record_of(run), *earlier_records(run)]), "record.json")


def _read_input(parameter: str, value: str, checksums: list[Checksum]) -> Input:
    read = [Checksum(str(file), int(size), str(changed), str(sha256)) for file, size, changed, sha256 in checksums]
    return Input(str(parameter), str(value), read)


def _clock(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M}"


def _inputs(run: RunContext) -> Iterator[Input]:
    kinds = {one.name(): one.type() for one in run.algorithm.parameterDefinitions() if not one.isDestination()}
    files = {name: _files(run, name) if kind in _LAYERS else [] for name, kind in kinds.items() if run.given(name)}
    known = file_checksums(run, (file for own in files.values() for file in own))
    for name, own in files.items():
        checksums = [
            Checksum(file, status.st_size, _clock(datetime.fromtimestamp(status.st_mtime)), known.get(file, ""))
            for file, status in zip(own, map(os.stat, own))
        ]
        if kinds[name] == "source" and not (own and _is_as_saved(run, run.raw(name))):
            checksums.append(_of_features(run, name))
        elif kinds[name] in _LAYERS and not own:
            checksums.append(Checksum("", 0, "", ""))
        yield Input(name, _shown(run, run.raw(name), kinds[name]), checksums)


def _files(run: RunContext, name: str) -> list[str]:
    """A GeoPackage's latest changes may still be in its log. Statistics and pyramids are no part of a raster."""
    found = [str(file) for one in connections_of(run, name) for file, *_ in (*sources_of(one), *sidecars_of(one))]
    logs = [log for file in found if os.path.isfile(log := f"{file}-wal") and os.path.getsize(log)]
    every = (*found, *logs, *run.files_behind.get(name, ()))
    kept = (file for file in every if os.path.isfile(file) and not file.endswith((".ovr", ".qix", ".sbn", ".sbx")))
    return list(dict.fromkeys(map(os.path.abspath, kept)))


def _as_layer(run: RunContext, value: object) -> object:
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.valueAsString(run.context.expressionContext())[0]
    if isinstance(value, str):
        return QgsProcessingUtils.mapLayerFromString(value, run.context, allowLoadingNewLayers=False) or value
    return value


def _is_part(value: object) -> bool:
    return isinstance(value, QgsProcessingFeatureSourceDefinition) and bool(
        value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
    )


def _is_as_saved(run: RunContext, value: object) -> bool:
    layer = _as_layer(run, value)
    return not (_is_part(value) or (isinstance(layer, QgsVectorLayer) and layer.isModified()))


def _of_features(run: RunContext, name: str) -> Checksum:
    with contextlib.suppress(QgsProcessingException):
        if (source := run.algorithm.parameterAsSource(run.parameters, name, run.context)) is not None:
            return Checksum("", source.featureCount(), "", feature_checksum(run, source))
    return Checksum("", 0, "", "")


def _shown(run: RunContext, value: object, kind: str) -> str:
    if isinstance(value, (list, tuple)):
        return "; ".join(_shown(run, one, kind) for one in value)
    found = _as_layer(run, value) if kind in (*_LAYERS, "extent", "crs") else value
    if isinstance(found, QgsMapLayer):
        has_no_place = found.providerType() in ("memory", "virtual")
        text = found.name() if has_no_place else found.publicSource()
    elif isinstance(found, QgsRectangle):
        text = found.toString(3)
    else:
        naming = next((name for name in ("authid", "toString") if hasattr(found, name)), None)
        text = str(getattr(found, naming)() if naming else found)
    if not os.path.exists(text):
        text = without_secrets(unquote(without_secrets(text)))
    return f"{text} {tr('(selected features)')}" if _is_part(value) else text
