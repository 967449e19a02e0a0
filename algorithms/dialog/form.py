"""Lays the standard widgets out in tabs and groups, with each layer's fields under it."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProcessingUtils, QgsProject, QgsProperty, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsScrollArea
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QShowEvent
from qgis.PyQt.QtWidgets import QCheckBox, QFrame, QGridLayout, QGroupBox, QLabel, QTabWidget, QVBoxLayout, QWidget

from ...core.language import tr
from ..tables.field_names import fields_meant
from ..tables.headings import split_heading
from .raster_order import RasterOrder
from .sections import Fields, Group, Section, field_of
from .standard import Widgets

_LABEL_LETTERS, _FIELD_LETTERS, _MARK_LETTERS = 28, 12, 22


class Form(QTabWidget):
    def __init__(self, widgets: Widgets, sections: Sequence[Section]) -> None:
        super().__init__()
        self.setDocumentMode(True)
        self._widgets = widgets
        self._following: list[_Fold | _LayerFields | RasterOrder] = []
        for section in sections:
            column = QVBoxLayout(page := QWidget())
            for group in section.groups:
                column.addWidget(self._group(group))
            column.addStretch()
            area = QgsScrollArea()
            area.setFrameShape(QFrame.Shape.NoFrame)
            area.setWidgetResizable(True)
            area.setWidget(page)
            self.addTab(area, section.title)
        widgets.changed.connect(self.refresh)

    def refresh(self) -> None:
        for part in self._following:
            part.refresh()

    def _group(self, group: Group) -> QWidget:
        rows, names = _Rows(_LABEL_LETTERS), []
        for entry in group.entries:
            if isinstance(entry, Fields):
                self._following.append(fields := _LayerFields(self._widgets, entry))
                rows.add_wide(fields)
                continue
            names.append(name := entry.name())
            if isinstance(widget := self._widgets.widget(name), QCheckBox):
                widget.setText(entry.description())
            rows.add(self._widgets.label(name), widget)
            if entry.type() == "multilayer":
                self._following.append(order := RasterOrder(self._widgets, name))
                rows.add_under(order)
        if group.folded:
            self._following.append(fold := _Fold(group.title, rows, self._widgets, names))
            return fold
        QVBoxLayout(box := QGroupBox(group.title)).addWidget(rows)
        return box


class _Rows(QWidget):
    """Labels stand beside their widgets, so that twice as many fit on a screen."""

    def __init__(self, letters: int) -> None:
        super().__init__()
        self._grid, self._width = QGridLayout(self), letters * self.fontMetrics().averageCharWidth()
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(3)
        self._grid.setColumnStretch(1, 1)

    def add(self, label: QLabel, *widgets: QWidget) -> None:
        row = self._grid.rowCount()
        label.setFixedWidth(self._width)
        label.setMinimumHeight(round(1.6 * self.fontMetrics().height()))
        self._grid.addWidget(label, row, 0, Qt.AlignmentFlag.AlignTop)
        for column, widget in enumerate(widgets, 1):
            self._grid.addWidget(widget, row, column, Qt.AlignmentFlag.AlignTop)

    def add_under(self, widget: QWidget) -> None:
        self._grid.addWidget(widget, self._grid.rowCount(), 1)

    def add_wide(self, widget: QWidget) -> None:
        self._grid.addWidget(widget, self._grid.rowCount(), 0, 1, 2)


class _Fold(QgsCollapsibleGroupBoxBasic):
    """Opens whenever something in it is given a value, so that none is hidden."""

    def __init__(self, title: str, rows: QWidget, widgets: Widgets, names: Sequence[str]) -> None:
        super().__init__(title)
        self._widgets, self._names = widgets, names
        self._given: set[str] = set()
        QVBoxLayout(self).addWidget(rows)
        self.setScrollOnExpand(False)
        self.setCollapsed(True)

    def refresh(self) -> None:
        given = set(filter(self._widgets.is_set, self._names))
        if given - self._given:
            self.setCollapsed(False)
        self._given = given

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.setCollapsed(self.isCollapsed())  # QGIS only notes a change that is made on a hidden tab.


class _LayerFields(QWidget):
    """Hidden until the layer is chosen. Beside each field stands whether the layer has it."""

    def __init__(self, widgets: Widgets, fields: Fields) -> None:
        super().__init__()
        self._widgets, self._layer = widgets, fields.parameters[0].dynamicLayerParameterName()
        self._names = {field_of(parameter): parameter.name() for parameter in fields.parameters}
        self._marks = {field: QLabel() for field in self._names}
        self._usual = fields.usual
        self._source: object = None
        self._found: dict[str, str] | None = None
        others = [field for field in self._names if field not in fields.usual]
        self._fold = _Fold("", self._rows(others), widgets, [self._names[field] for field in others])
        column = QVBoxLayout(self)
        column.setContentsMargins(2 * self.fontMetrics().height(), 0, 0, self.fontMetrics().height() // 2)
        column.addWidget(self._rows(fields.usual))
        column.addWidget(self._fold)
        self._fold.setVisible(bool(others))
        self.hide()

    def _rows(self, fields: Sequence[str]) -> QWidget:
        rows = _Rows(_FIELD_LETTERS)
        for field in fields:
            name, mark = self._names[field], self._marks[field]
            mark.setTextFormat(Qt.TextFormat.PlainText)
            mark.setFixedWidth(_MARK_LETTERS * self.fontMetrics().averageCharWidth())
            mark.setMinimumHeight(round(1.6 * self.fontMetrics().height()))
            rows.add(self._widgets.label(name, field), self._widgets.widget(name), mark)
        return rows

    def refresh(self) -> None:
        source = self._widgets.value(self._layer)
        source = source.source.staticValue() if isinstance(source, QgsProcessingFeatureSourceDefinition) else source
        if source != self._source or QgsProject.instance().mapLayer(str(source)):  # Its fields may have changed.
            self._source, self._found = source, self._fields_in(source)
        for field, mark in self._marks.items():
            mark.setText(text := self._origin(field))
            mark.setToolTip(text)
            is_there = self._widgets.is_set(self._names[field]) or field in (self._found or ())
            (font := mark.font()).setItalic(not is_there)
            mark.setFont(font)
        more = sum(field in (self._found or ()) and field not in self._usual for field in self._names)
        self._fold.setTitle(tr("More fields (the layer has {count})", count=more) if more else tr("More fields"))
        self._fold.refresh()
        self.setVisible(bool(source) or any(map(self._widgets.is_set, self._names.values())))

    def _fields_in(self, source: object) -> dict[str, str] | None:
        """By our name for it, each of the layer's fields."""
        context = self._widgets.context
        layer = QgsProcessingUtils.mapLayerFromString(str(source or ""), context)
        if not isinstance(layer, QgsVectorLayer):
            return None
        meanings = {heading: fields_meant(*split_heading(heading)) for heading in layer.fields().names()}
        return {meant[0]: heading for heading, meant in meanings.items() if len(meant) == 1}

    def _origin(self, field: str) -> str:
        value = self._widgets.value(self._names[field])
        if isinstance(value, QgsProperty):
            return f"= {value.field() or value.asExpression()}"
        if str(value).startswith(("field:", "expression:")):
            return f"= {str(value).partition(':')[2]}"
        if heading := (self._found or {}).get(field):
            return "✓ " + (tr("in the layer") if heading == field else heading)
        if self._widgets.is_set(self._names[field]):
            return tr("for every feature")
        return "" if self._found is None else tr("not in the layer")
