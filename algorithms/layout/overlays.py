"""A model's site as layers of a layout, in the colours that it has in reports."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import (
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsSimpleLineSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ...core import Shape
from ...core.model.shapes import LINE, POINT, POLYGON, Shapes
from ..gis import styles
from ..report.site_shapes import LOOKS, SiteShapes
from .sheet import Overlay, Window, geojson
from .text import POINT_SIZE

_NAMED = ("wells", "rivers", "streams", "lakes")


def site_overlays(site: SiteShapes, window: Window, crs: str) -> Iterator[Overlay]:
    """One for each dimension. What lies far off the page is left out."""
    look = LOOKS[site.kind]
    rows: dict[int, list[tuple[Shape, dict[str, str]]]] = {POINT: [], LINE: [], POLYGON: []}
    for number in _near(site.shapes, window):
        shape = site.shapes[number]
        shape = Shape(LINE, shape.parts) if shape.dimension == POLYGON and not look.opacity else shape
        rows[shape.dimension].append((shape, {"name": site.names[number] if site.names else ""}))
    for dimension, own in rows.items():

        def style(layer: QgsVectorLayer, dimension: int = dimension) -> None:
            layer.setRenderer(QgsSingleSymbolRenderer(_symbol(site, dimension)))
            layer.renderer().setUsingSymbolLevels(True)
            if site.kind in _NAMED:
                styles.label_with(layer, "name", on_line=dimension == LINE)

        if own:
            yield Overlay(look.title[:1].upper() + look.title[1:], geojson(own, crs), style)


def _near(shapes: Shapes, window: Window) -> list[int]:
    starts = (np.cumsum(shapes.vertex_counts) - shapes.vertex_counts)[
        np.cumsum(shapes.part_counts) - shapes.part_counts
    ]
    low, high = (extreme.reduceat(shapes.vertices[:, :2], starts) for extreme in (np.minimum, np.maximum))
    room = window.high - window.low
    return [*np.flatnonzero(((high >= window.low - room) & (low <= window.high + room)).all(axis=1)).tolist()]


def _symbol(site: SiteShapes, dimension: int) -> QgsSymbol:
    look = LOOKS[site.kind]
    if dimension == POINT:
        shape, colour, size = ("circle", "black", "2") if site.kind == "wells" else ("square", look.colour, "1.6")
        marker = {"name": shape, "color": colour, "size": size, "outline_color": "white", "outline_width": "0.25"}
        return QgsMarkerSymbol.createSimple(marker)
    if dimension == POLYGON:
        fill = {"color": f"#{round(255 * look.opacity):02x}{look.colour[1:]}", "outline_color": look.colour}
        return QgsFillSymbol.createSimple({**fill, "outline_style": "solid" if site.rim is None else "no"})
    line = {"color": look.colour, "width": f"{look.width * POINT_SIZE:.2f}", "capstyle": "round", "joinstyle": "round"}
    symbol = QgsLineSymbol.createSimple(line)
    symbol.insertSymbolLayer(0, QgsSimpleLineSymbolLayer(QColor(255, 255, 255, 200), (look.width + 1) * POINT_SIZE))
    symbol.symbolLayer(1).setRenderingPass(1)
    return symbol
