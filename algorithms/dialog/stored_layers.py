"""A layer as it is kept with a run's inputs, and how it is found again."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt.QtCore import QUrl

_IN_A_FILE = re.compile(r'((?:NETCDF|HDF5|GPKG):"?)(.+?)("?:[^:"]+)')
_WHICH_LAYER = r"(\|(layername|layerid|geometrytype)=[^|]*)*"


class StoredLayer(NamedTuple):
    name: str
    id: str  # in the project, if it was in one
    source: str  # only of a local file: another may hold a password
    part: bool  # only its selected, first or filtered features were used


def stored_layer(value: object, context: QgsProcessingContext) -> StoredLayer:
    part = False
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        part = bool(value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", ""))
        value = value.source.valueAsString(context.expressionContext())[0]
    if not isinstance(value, QgsMapLayer):
        value = QgsProcessingUtils.mapLayerFromString(str(value), context, allowLoadingNewLayers=False) or str(value)
    if isinstance(value, QgsMapLayer):
        return StoredLayer(value.name(), value.id(), _local(value.source()), part)
    source = _local(str(value))
    return StoredLayer(os.path.basename("".join(_split(source)[1:])).replace('"', ""), "", source, part)


def found_again(layer: StoredLayer, was_in: str, is_in: str) -> str | None:
    """The id of a layer in the project, or else the source of a file.

    `was_in` is the folder of the model or project when it was written, and `is_in` its folder now.
    """
    project = QgsProject.instance()
    if (same := project.mapLayer(layer.id)) is not None and same.isValid():
        return layer.id
    before, file, after = _split(layer.source)
    if not os.path.isabs(file) or file.startswith("/vsi"):
        return None
    if not os.path.exists(file) and was_in and is_in and os.path.splitdrive(file)[0] == os.path.splitdrive(was_in)[0]:
        file = os.path.normpath(os.path.join(is_in, os.path.relpath(file, was_in)))
    source = before + file + after
    for other in project.mapLayers().values():
        if other.isValid() and _local(other.source()) in (source, layer.source):
            return str(other.id())
    # A filter is SQL, and so is never taken from what was stored.
    is_plain = _IN_A_FILE.fullmatch(source) or (not before and re.fullmatch(_WHICH_LAYER, after))
    return source if is_plain and os.path.exists(file) else None


def has_changed(layer: StoredLayer) -> bool:
    """Whether the project's layer now reads another file, or has another filter."""
    now = QgsProject.instance().mapLayer(layer.id)
    return now is not None and bool(layer.source) and _local(now.source()) != layer.source


def _split(source: str) -> tuple[str, str, str]:
    """What stands before the file's path, the path, and what follows it."""
    if found := _IN_A_FILE.fullmatch(source):
        return found[1], found[2], found[3]
    if source.startswith("file:"):  # a delimited text
        return "file://", QUrl(source).toLocalFile(), "?" + source.partition("?")[2]
    file, bar, options = source.partition("|")
    return "", file, bar + options


def _local(source: str) -> str:
    """With its whole path. Empty for all but a local file without options to open it."""
    before, file, after = _split(source)
    if not os.path.exists(file) or not (before or re.fullmatch(rf"{_WHICH_LAYER}(\|subset=[^|]*)?", after)):
        return ""
    return before + os.path.abspath(file) + after
