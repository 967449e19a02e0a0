"""All that is taken from the inside of Processing's dialog, which is no stable interface."""

from __future__ import annotations

import os
from collections.abc import Mapping

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
)
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtWidgets import QLabel, QScrollArea, QToolButton, QWidget


def standard_dialog(algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> QWidget:
    """It takes the algorithm over."""
    try:
        from processing.gui.algorithm_widget import AlgorithmWidget as Dialog  # from QGIS 4.2 on
    except ImportError:
        from processing.gui.AlgorithmDialog import AlgorithmDialog as Dialog
    return Dialog(algorithm, parent=parent)


class Widgets(QObject):
    """The widgets that Processing made for the parameters. It goes on reading them wherever they are moved."""

    def __init__(self, dialog: QWidget) -> None:
        super().__init__(panel := dialog.mainWidget())
        self.algorithm: QgsProcessingAlgorithm = dialog.algorithm()
        found = panel.wrappers() if callable(panel.wrappers) else panel.wrappers.values()
        self._wrappers: dict[str, QgsAbstractProcessingParameterWidgetWrapper] = {
            wrapper.parameterDefinition().name(): wrapper for wrapper in found
        }
        self._layout, self._list = panel.layout(), panel.findChild(QScrollArea)
        self.blank = self.values()
        self._settling = QTimer(self)
        self._settling.setSingleShot(True)
        self.changed = self._settling.timeout
        """Comes once after any number of changes."""
        for name, wrapper in self._wrappers.items():
            wrapper.widgetValueHasChanged.connect(self._note_change)
            # Its changes are not passed on, and Python sees it as a plain button without signals of its own.
            if button := _data_defined_button(self.widget(name)):
                button.clicked.connect(self._note_change)
                button.menu().triggered.connect(self._note_change)

    @property
    def context(self) -> QgsProcessingContext:
        """A new one each time, so that the files that QGIS opens in it are let go. Keep it while using its layers."""
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        return context

    def _note_change(self) -> None:
        self._settling.start(0)

    def widget(self, name: str) -> QWidget:
        """With its data-defined button, if it has one."""
        wrapper = self._wrappers[name]
        own = wrapper.wrappedWidget()
        if not wrapper.parameterDefinition().isDynamic():
            return own
        if _data_defined_button(own.parentWidget()) is None:
            raise LookupError(name)
        return own.parentWidget()

    def label(self, name: str, text: str = "") -> QLabel:
        """A new one, as QGIS's say '[optional]' of everything, and a check box has none."""
        definition = self.algorithm.parameterDefinition(name)
        label = QLabel("" if definition.type() == "boolean" else text or definition.description())
        label.setToolTip(definition.toolTip())
        label.setWordWrap(True)
        return label

    def replace_list(self, form: QWidget) -> None:
        """Call once the widgets have been moved into the form."""
        if left := [name for name in self._wrappers if not form.isAncestorOf(self.widget(name))]:
            raise LookupError(left)
        self._list.hide()
        self._layout.addWidget(form)

    def value(self, name: str) -> object:
        return self._wrappers[name].parameterValue()

    def values(self) -> dict[str, object]:
        return {name: self.value(name) for name in self._wrappers}

    def is_set(self, name: str) -> bool:
        """Whether it differs from what a blank dialog has."""
        value, blank = self.value(name), self.blank[name]
        if self._wrappers[name].parameterDefinition().isDestination():
            return _destination(value) != _destination(blank)
        return type(value) is not type(blank) or value != blank

    def set_values(self, values: Mapping[str, object]) -> None:
        for name, value in values.items():
            for raster in value if isinstance(value, list) else ():
                _load_if_a_variable(raster, self.context)
            if isinstance(value, QgsProperty) and (button := _data_defined_button(self.widget(name))):
                button.menu().aboutToShow.emit()  # Until it has listed the layer's fields, it marks each as missing.
            self._wrappers[name].setParameterValue(value, self.context)
        self._note_change()


def _load_if_a_variable(raster: str, context: QgsProcessingContext) -> None:
    """Processing's widgets and its history drop a NetCDF's variable unless it is a layer of the project."""
    if os.path.exists(raster) or QgsProcessingUtils.mapLayerFromString(raster, context, allowLoadingNewLayers=False):
        return
    options = QgsRasterLayer.LayerOptions()
    options.skipCrsValidation = True
    layer = QgsRasterLayer(raster, os.path.basename(raster).replace('"', ""), "gdal", options)
    if layer.isValid():
        context.project().addMapLayer(layer, addToLegend=False)
        context.project().layerTreeRoot().addLayer(layer).setItemVisibilityChecked(False)


def _data_defined_button(holder: QWidget) -> QToolButton | None:
    return next((child for child in holder.children() if child.inherits("QgsPropertyOverrideButton")), None)


def _destination(value: object) -> object:
    return value.sink.staticValue() if hasattr(value, "sink") else value
