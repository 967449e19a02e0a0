"""The fields that a file format or a QGIS tool adds by itself, some of which are named like ours.

They are known by the fields beside them, which still holds once the layer has been saved in another format.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .field_names import SHAPEFILE_LETTERS


class _Format(NamedTuple):
    name: str
    marks: str  # any two of these fields show the format
    others: str


_FORMATS = (
    _Format("DXF", "subclasses entityhandle linetype paperspace extendedentity rawcodevalues", "layer text"),
    _Format("CAD", "lyrcolor lyrlntype entlinetype linewt refname linetype", "layer level elevation thickness angle"),
    _Format("DWG", "etype olinetype ocolor lweight ltscale", "layer thickness width elevation angle"),
    _Format("DWG", "cadgeom_type extentity_data", "thickness"),
    _Format("DGN", "graphicgroup colorindex entitynum mslink", "level weight"),
    _Format("KML", "altitudemode tessellate extrude draworder", "timestamp begin end"),
    _Format("GPX", "magvar geoidheight ageofdgpsdata dgpsid", "time ele"),
)  # english
_SOURCE = re.compile(r"[/\\?=]|\.\w{2,7}$")


def built_in_fields(keys: Sequence[str], column: Callable[[int], Sequence[object]]) -> dict[int, str]:
    """By column, the format or the tool that made it."""
    found = {}
    for kind in _FORMATS:
        marks = {spelling for mark in kind.marks.split() for spelling in (mark, mark[:SHAPEFILE_LETTERS])}
        if len(marks.intersection(keys)) >= 2:
            own = {*marks, *kind.others.split()}
            found.update({index: kind.name for index, key in enumerate(keys) if key in own})
    if "layer" in keys and "path" in keys:
        layer, path = keys.index("layer"), keys.index("path")
        if _names_its_source(column(layer), column(path)):
            found.update({layer: "Merge", path: "Merge"})
    return found


def _names_its_source(layers: Sequence[object], paths: Sequence[object]) -> bool:
    """Merge leaves a `layer` that the inputs had. Its own is a text, the name of the layer at `path`."""
    pairs = {(layer, str(path)) for layer, path in zip(layers, paths) if path}
    if not pairs or len(pairs) > len({path for _, path in pairs}):
        return False
    if not all(isinstance(layer, str) and layer and _SOURCE.search(path) for layer, path in pairs):
        return False
    return any(not re.fullmatch(r"\d+([.,]0*)?", str(layer).strip()) for layer, _ in pairs) or all(
        re.search(rf"(^|[/\\]|layername=){re.escape(str(layer))}(\.\w+)?($|\|)", path) for layer, path in pairs
    )
