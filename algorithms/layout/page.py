"""Builds a layout in a project: the map on the left, and a panel with all the rest on the right."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path

from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsLayoutItemMap,
    QgsLayoutItemShape,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsVectorLayer,
)

from ...core.language import tr
from ...core.words import listing
from ..gis.crs import crs_of, crs_title
from ..gis.styles import INK
from . import map_items
from .map_items import MAP, Key
from .sheet import GRID_LABELS, MARGIN, PANEL, Overlay, Sheet
from .text import Type, add_label, place

OVERLAY = "phreatic/overlay"
_PAD, _HEADINGS, _MOST_CLASSES = 2.5, 17.0, 8
_PLAIN, _SMALL = Type(8), Type(7)


def add_layout(project: QgsProject, sheet: Sheet, base: Sequence[QgsMapLayer]) -> QgsPrintLayout:
    """Under a name that is free. Its own layers are attached to the project, in a group that is not ticked."""
    layers = [_attached(project, sheet, overlay) for overlay in sheet.overlays]
    taken = {one.name() for one in project.layoutManager().layouts()}
    names = (sheet.title if number == 1 else f"{sheet.title} ({number})" for number in itertools.count(1))
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(next(name for name in names if name not in taken))
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*sheet.window.page))
    item = map_items.add_map(layout, sheet, [*layers, *base])
    own = [Key(layer, one.has_classes) for layer, one in zip(layers, sheet.overlays) if _is_on_map(layer, item)]
    _Panel(item, sheet).fill(sorted(own, key=lambda key: not key.has_classes), base)
    project.addMapLayers(layers, False)
    group = project.layerTreeRoot().insertGroup(0, layout.name())
    for layer in layers:
        group.addLayer(layer)
    group.setItemVisibilityChecked(False)
    group.setExpanded(False)
    project.layoutManager().addLayout(layout)
    return layout


def _attached(project: QgsProject, sheet: Sheet, overlay: Overlay) -> QgsVectorLayer:
    """Unlike a layer in memory, it is saved with the project."""
    Path(path := project.createAttachedFile("layout.geojson")).write_text(overlay.content, encoding="utf-8")
    options = QgsVectorLayer.LayerOptions()
    options.loadDefaultStyle, options.skipCrsValidation = False, True
    layer = QgsVectorLayer(path, overlay.title, "ogr", options)
    layer.setCrs(crs_of(sheet.grid))
    layer.setCustomProperty(OVERLAY, True)
    overlay.style(layer)
    return layer


def _is_on_map(layer: QgsVectorLayer, item: QgsLayoutItemMap) -> bool:
    try:
        box = QgsCoordinateTransform(item.crs(), layer.crs(), item.layout().project()).transformBoundingBox(
            item.extent()
        )
    except QgsCsException:
        return False
    request = QgsFeatureRequest(box).setFlags(QgsFeatureRequest.Flag.ExactIntersect).setLimit(1)
    return layer.isInScaleRange(item.scale()) and bool(list(layer.getFeatures(request)))


def _base_keys(base: Sequence[QgsMapLayer], item: QgsLayoutItemMap) -> list[Key]:
    drawn = (one for one in base if isinstance(one, QgsVectorLayer) and one.renderer() and _is_on_map(one, item))
    return [
        Key(layer, layer.renderer().type() != "singleSymbol")
        for layer in drawn
        if 0 < len(layer.renderer().legendSymbolItems()) <= _MOST_CLASSES
    ]


def _credit(layer: QgsMapLayer) -> str:
    """Many a base map may be shown only with its owner's name."""
    served = layer.serverProperties()
    owner = served.attribution() if hasattr(served, "attribution") else layer.attribution()
    rights = "; ".join(layer.metadata().rights()) or owner
    return f"{layer.name()} ({rights})" if rights else str(layer.name())


class _Panel:
    """The title goes at the top, and the blocks are stacked from the bottom. The legend has the room between."""

    def __init__(self, item: QgsLayoutItemMap, sheet: Sheet) -> None:
        self._item, self._sheet, self._layout = item, sheet, item.layout()
        self._left, self._width = sheet.window.page[0] - MARGIN - PANEL + _PAD, PANEL - 2 * _PAD
        self._top = MARGIN + GRID_LABELS
        self._bottom = self._top + sheet.window.size[1]

    def fill(self, own: Sequence[Key], base: Sequence[QgsMapLayer]) -> None:
        sheet = self._sheet
        self._title()
        self._title_block()
        if sheet.warning:
            self._block("Warnings", Type(7, bold=True, colour="#b3261e"), [sheet.warning], 4)
        self._scale()
        self._block("Basis", _SMALL, sheet.basis, 8)
        if base:
            credits = sorted(map(_credit, base), key=lambda credit: not credit.endswith(")"))
            self._block("Base map", Type(6), [tr("Base map: {layers}", layers=listing(credits))], 3)  # english
        self._box(self._top, self._bottom - self._top)
        room = self._width, self._bottom - self._top - 2 * _PAD
        map_items.add_legend(self._item, own, _base_keys(base, self._item), (self._left, self._top + _PAD), room)

    def _box(self, top: float, height: float) -> None:
        box = QgsLayoutItemShape(self._layout)
        box.setShapeType(QgsLayoutItemShape.Shape.Rectangle)
        box.setSymbol(QgsFillSymbol.createSimple({"style": "no", "outline_color": INK, "outline_width": "0.25"}))
        place(box, "", self._left - _PAD, top, (PANEL, height))
        box.setLocked(True)

    def _from_bottom(self, height: float) -> float:
        """Frames a block, and returns where its contents start."""
        self._bottom -= height + 2 * _PAD
        self._box(self._bottom, height + 2 * _PAD)
        return self._bottom + _PAD

    def _title(self) -> None:
        y = self._top + _PAD
        for name, text, kind in (
            ("Title", self._sheet.title, Type(13, bold=True)),
            ("Wells", self._sheet.subtitle, _PLAIN),
        ):
            lines = kind.wrapped(text, self._width, 3)
            add_label(self._layout, name, lines, kind, self._left, y, self._width)
            y += kind.height(len(lines)) + 1
        self._box(self._top, y + _PAD - 1 - self._top)
        self._top = y + _PAD - 1

    def _block(self, name: str, kind: Type, texts: Sequence[str], most: int) -> None:
        lines = [line for text in texts for line in kind.wrapped(text, self._width, most)]
        add_label(self._layout, name, lines, kind, self._left, self._from_bottom(kind.height(len(lines))), self._width)

    def _title_block(self) -> None:
        width = self._width - _HEADINGS
        rows = [(name, _SMALL.wrapped(text, width, 2)) for name, text in self._sheet.facts]
        y = self._from_bottom(sum(_SMALL.height(len(lines)) + 0.6 for _, lines in rows) - 0.6)
        for name, lines in rows:
            add_label(self._layout, "", [name], Type(7, bold=True), self._left, y, _HEADINGS)
            add_label(self._layout, name, lines, _SMALL, self._left + _HEADINGS, y, width)
            y += _SMALL.height(len(lines)) + 0.6

    def _scale(self) -> None:
        sheet, crs, left, width = self._sheet, crs_of(self._sheet.grid), self._left + 10, self._width - 10
        lines = _SMALL.wrapped(crs_title(crs), width, 3)
        y = self._from_bottom(11 + _SMALL.height(len(lines)))
        map_items.add_north_arrow(self._item, sheet, self._left, y)
        map_items.add_scale_bar(self._item, sheet, left, y + 4.2, width - 12)
        scale = tr("{number:,.0f}", number=sheet.window.scale)
        label = add_label(self._layout, "Scale", [f"1 : {scale}"], Type(8, bold=True), left, y, width)
        if crs.isValid():  # It follows the map, should the user zoom that.
            language = tr("en")
            label.setText(
                f"1 : [% format_number(map_get(item_variables('{MAP}'), 'map_scale'), 0, '{language}') %]"
            )  # english
        add_label(self._layout, "CRS", lines, _SMALL, left, y + 11, width)
