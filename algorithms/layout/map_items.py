"""A layout's map with its coordinate grid, and the scale bar, north arrow and legend that are linked to it."""

from __future__ import annotations

import base64
import math
from collections.abc import Sequence
from typing import NamedTuple

from qgis.core import (
    QgsLayout,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsRectangle,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ...core.language import tr
from ...core.model.units import LENGTHS
from ..gis.crs import crs_of
from ..gis.styles import INK
from ..report.map_frame import round_length
from .sheet import GRID_LABELS, MARGIN, Sheet
from .text import Type, as_legend_entry, place

MAP = "Map"
_ARROW = (
    f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 44" stroke="{INK}" stroke-width="0.8">'
    f'<path d="M6.5 10V1l7 9V1" fill="none" stroke-width="1.5" stroke-linejoin="bevel"/>'
    f'<path d="M10 14V36L2 43Z" fill="{INK}"/><path d="M10 14V36L18 43Z" fill="white"/></svg>'
)  # english
_ROW, _SYMBOL, _LEAST_ROWS = 4.7, 9.0, 3


class Key(NamedTuple):
    """A layer in the legend. With `has_classes` it is shown without its own name."""

    layer: QgsVectorLayer
    has_classes: bool


def add_map(layout: QgsLayout, sheet: Sheet, layers: Sequence[QgsMapLayer]) -> QgsLayoutItemMap:
    window, item = sheet.window, QgsLayoutItemMap(layout)
    place(item, MAP, MARGIN + GRID_LABELS, MARGIN + GRID_LABELS, window.size)
    item.setCrs(crs_of(sheet.grid))
    item.setLayers(list(layers))
    item.setKeepLayerSet(True)
    item.setExtent(QgsRectangle(*window.low.tolist(), *window.high.tolist()))
    item.setFrameEnabled(True)
    item.setFrameStrokeWidth(QgsLayoutMeasurement(0.3))
    layout.setReferenceMap(item)
    _add_grid(item, round_length(float((window.high - window.low).min()) / 2.5))
    return item


def _add_grid(item: QgsLayoutItemMap, interval: float) -> None:
    grid = item.grid()
    grid.setEnabled(True)
    grid.setIntervalX(interval)
    grid.setIntervalY(interval)
    grid.setLineSymbol(QgsLineSymbol.createSimple({"color": "#50" + INK[1:], "width": "0.1"}))
    grid.setAnnotationEnabled(True)
    grid.setAnnotationTextFormat(Type(7).format())
    grid.setAnnotationPrecision(max(-math.floor(math.log10(interval)), 0))
    for side in (QgsLayoutItemMapGrid.BorderSide.Left, QgsLayoutItemMapGrid.BorderSide.Right):
        grid.setAnnotationDirection(QgsLayoutItemMapGrid.AnnotationDirection.Vertical, side)
    item.updateBoundingRect()


def add_north_arrow(item: QgsLayoutItemMap, sheet: Sheet, x: float, y: float) -> None:
    arrow = QgsLayoutItemPicture(item.layout())
    arrow.setPicturePath("base64:" + base64.b64encode(_ARROW.encode()).decode(), QgsLayoutItemPicture.Format.FormatSVG)
    place(arrow, "North arrow", x, y, (7.0, 14.0))  # english
    arrow.setLinkedMap(item)
    if sheet.grid.crs:
        arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)


def add_scale_bar(item: QgsLayoutItemMap, sheet: Sheet, x: float, y: float, width: float) -> None:
    """It counts in the map's coordinates, as the model does, whatever the project's ellipsoid."""
    bar, metres = QgsLayoutItemScaleBar(item.layout()), LENGTHS[sheet.unit]
    bar.setLinkedMap(item)
    bar.setStyle("Single Box")  # english
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceUnknownUnit)
    bar.setMapUnitsPerScaleBarUnit(metres / sheet.grid.map_unit)
    bar.setUnitLabel(sheet.unit)
    most = width * sheet.window.scale / 1000 / metres
    segment = round_length(most / 2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(min(int(most / segment), 4))
    bar.setUnitsPerSegment(segment * metres / sheet.grid.map_unit)
    bar.setTextFormat(Type(7).format())
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1.0)
    bar.setBoxContentSpace(0.0)
    place(bar, "Scale bar", x, y)  # english
    bar.resizeToMinimumWidth()


def add_legend(
    item: QgsLayoutItemMap, own: Sequence[Key], base: Sequence[Key], corner: tuple[float, float],
    room: tuple[float, float],
) -> None:  # fmt: skip
    """The base map's layers are added for as long as there is room. Many keys of its own take more columns."""
    legend, rows = QgsLayoutItemLegend(item.layout()), max(int((room[1] - 7) / _ROW), _LEAST_ROWS)
    legend.setLinkedMap(item)
    legend.setAutoUpdateModel(False)
    (root := legend.model().rootGroup()).removeAllChildren()
    needed = sum(len(key.layer.renderer().legendSymbolItems()) for key in own)
    columns = math.ceil(needed / rows) or 1
    keys, width = list(own), room[0] / columns - _SYMBOL
    for key in base:
        if needed + (more := len(key.layer.renderer().legendSymbolItems()) + key.has_classes) <= rows * columns:
            keys, needed = [*keys, key], needed + more
    entry = Type(8 if columns == 1 else 6.5)

    def fitted(text: str) -> str:
        return as_legend_entry("".join(entry.wrapped(text, width, 1))) or " "

    for key in keys:
        node = root.addLayer(key.layer)
        node.setCustomProperty("legend/title-label", fitted(key.layer.name()))
        if key.has_classes:
            styles = QgsLegendStyle.Style
            QgsLegendRenderer.setNodeLegendStyle(node, styles.Hidden if key in own else styles.Subgroup)
            for number, symbol in enumerate(key.layer.renderer().legendSymbolItems()):
                QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, number, fitted(symbol.label()))
        legend.model().refreshLayerLegend(node)
    legend.setColumnCount(columns)
    legend.setSplitLayer(True)
    _dress_legend(legend, entry)
    place(legend, "Legend", *corner)


def _dress_legend(legend: QgsLayoutItemLegend, entry: Type) -> None:
    styles = QgsLegendStyle.Style
    legend.setTitle(tr("Legend"))
    for part, kind in ((styles.Title, Type(9, bold=True)), (styles.Subgroup, entry), (styles.SymbolLabel, entry)):
        if hasattr(style := legend.rstyle(part), "setTextFormat"):
            style.setTextFormat(kind.format())
        else:
            legend.setStyleFont(part, kind.font())
            legend.setFontColor(QColor(INK))
    for part in (styles.Symbol, styles.Subgroup):
        legend.setStyleMargin(part, QgsLegendStyle.Side.Top, 1.3)
    legend.setStyleMargin(styles.Title, QgsLegendStyle.Side.Bottom, 1.5)
    legend.setSymbolHeight(3.0)
    legend.setSymbolWidth(6.0)
    legend.setMaximumSymbolSize(3.0)
    legend.setBoxSpace(0.0)
    legend.setBackgroundEnabled(False)
