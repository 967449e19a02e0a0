"""Shows which of a list's rasters is the first layer, the second and so on, and lets that be changed."""

from __future__ import annotations

import contextlib
import functools
import os
from typing import NamedTuple

from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingUtils, QgsRasterLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHBoxLayout, QListWidget, QMenu, QToolButton, QWidget

from ...core import InputError
from ...core.language import tr
from ..gdal_calls import gdal_errors
from .standard import Widgets

_MOST_ROWS = 6
_MOST_OPENED = 100  # a longer list is numbered by its rasters, not by their bands


class _Raster(NamedTuple):
    name: str
    bands: int = 1
    variables: tuple[str, ...] = ()  # the sources in a file that holds several rasters


class RasterOrder(QWidget):
    def __init__(self, widgets: Widgets, name: str) -> None:
        super().__init__()
        self.setObjectName(f"{name}_order")
        self._widgets, self._name = widgets, name
        self._items: list[str] = []
        self._rasters: list[_Raster] = []
        self._list = QListWidget()
        self._list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(2)
        row.addWidget(self._list)
        self._variable = QToolButton()
        self._variable.setText(tr("Variable"))
        self._variable.setMenu(QMenu(self._variable))
        self._variable.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._up = _button("up", "mActionArrowUp", tr("Move the selected raster up"))
        self._down = _button("down", "mActionArrowDown", tr("Move the selected raster down"))
        remove = _button("remove", "symbologyRemove", tr("Remove the selected raster"))
        for button in (self._variable, self._up, self._down, remove):
            row.addWidget(button, 0, Qt.AlignmentFlag.AlignTop)
        self._up.clicked.connect(self._move_up)
        self._down.clicked.connect(self._move_down)
        remove.clicked.connect(self._remove)
        self.hide()

    def refresh(self) -> None:
        value = self._widgets.value(self._name)
        items = [one.id() if hasattr(one, "id") else str(one) for one in (value if isinstance(value, list) else [])]
        if items == self._items:
            return
        self._items = items
        self._rasters = [self._described(item) for item in items]
        self._list.clear()
        first = 1
        for item, raster in zip(items, self._rasters):
            self._list.addItem(_line(raster, first))
            self._list.item(self._list.count() - 1).setToolTip(item)
            first += raster.bands
        self._list.setCurrentRow(0 if len(items) > 1 else -1)
        self._list.setFixedHeight(min(len(items), _MOST_ROWS) * max(self._list.sizeHintForRow(0), 1) + 6)
        self._up.setVisible(len(items) > 1)
        self._down.setVisible(len(items) > 1)
        self._offer_variables()
        self.setVisible(bool(items))

    def _described(self, item: str) -> _Raster:
        layer = QgsProcessingUtils.mapLayerFromString(item, self._widgets.context, allowLoadingNewLayers=False)
        if isinstance(layer, QgsRasterLayer):
            return _Raster(layer.name(), max(layer.bandCount(), 1))
        name = os.path.basename(item).replace('"', "")
        if len(self._items) <= _MOST_OPENED:
            with contextlib.suppress(InputError), gdal_errors("") as checked:
                dataset = checked(gdal.OpenEx(item, gdal.OF_RASTER))
                variables = () if dataset.RasterCount else tuple(source for source, _ in dataset.GetSubDatasets())
                return _Raster(name, max(dataset.RasterCount, 1), variables)
        return _Raster(name)

    def _offer_variables(self) -> None:
        """Those of the first file that still needs one chosen."""
        place = next((place for place, raster in enumerate(self._rasters) if raster.variables), None)
        self._variable.setVisible(place is not None)
        self._variable.menu().clear()
        for source in () if place is None else self._rasters[place].variables:
            variable = source.rpartition(":")[2]
            self._variable.menu().addAction(variable).triggered.connect(functools.partial(self._choose, variable))

    def _choose(self, variable: str, *_: object) -> None:
        """In every file that has it."""
        items = [
            next((source for source in raster.variables if source.endswith(f":{variable}")), item)
            for item, raster in zip(self._items, self._rasters)
        ]
        self._widgets.set_values({self._name: items})

    def _move_up(self) -> None:
        self._move(-1)

    def _move_down(self) -> None:
        self._move(1)

    def _move(self, step: int) -> None:
        items, place = list(self._items), self._list.currentRow()
        if place >= 0 and 0 <= place + step < len(items):
            items.insert(place + step, items.pop(place))
            self._widgets.set_values({self._name: items})
            self.refresh()
            self._list.setCurrentRow(place + step)

    def _remove(self) -> None:
        items = [item for place, item in enumerate(self._items) if place != max(self._list.currentRow(), 0)]
        self._widgets.set_values({self._name: items or None})


def _line(raster: _Raster, first: int) -> str:
    if raster.variables:
        return tr("{raster}: choose its variable", raster=raster.name)
    return f"{first}: {raster.name}" if raster.bands == 1 else f"{first}–{first + raster.bands - 1}: {raster.name}"


def _button(name: str, icon: str, tip: str) -> QToolButton:
    button = QToolButton()
    button.setObjectName(name)
    button.setIcon(QgsApplication.getThemeIcon(f"/{icon}.svg"))
    button.setToolTip(tip)
    return button
