"""Keeps results that fill the map, such as rasters, from hiding the user's wells, rivers and lakes."""

from __future__ import annotations

import enum
import functools
from collections.abc import Iterable, Iterator

import numpy as np
from qgis.core import (
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QImage

from ...core.arrays import FloatArray

_MOST_COVER = 0.4  # the share of a result that polygons may hide and still lie above it
_MOST_POLYGONS = 20_000  # that are drawn to find out
_PIXELS = 200
_OPACITY = 0.6


class _Role(enum.Enum):
    FEATURES = enum.auto()  # belong above a result
    BACKGROUND = enum.auto()  # would hide it
    NONE = enum.auto()


def uncover(group: QgsLayerTreeGroup, results: list[str]) -> None:
    """Moves the group's layers with these ids beneath the features that they hide, but not beneath a background.

    Features that they could pass only by leaving their group, or by entering another, show through them instead.
    """
    own = [node for node in map(group.findLayer, results) if node is not None and node.parent() is group]
    own.sort(key=group.children().index)
    if not own or own[-1].layer() is None:
        return
    layers, roles, last = [node.layer() for node in own], _Roles(own[-1].layer(), results), None
    for node in group.children()[group.children().index(own[0]) :]:
        found = roles.within([node])
        if _Role.BACKGROUND in found:
            break
        last = node if _Role.FEATURES in found else last
    if last is not None:
        for node in reversed([one for one in own if group.children().index(one) < group.children().index(last)]):
            group.insertChildNode(group.children().index(last) + 1, node.clone())
            group.removeChildNode(node)
    shown = (roles.of(node) for node in _beneath(group.findLayer(layers[-1].id())) if node.isVisible())
    if next((role for role in shown if role is not _Role.NONE), None) is _Role.FEATURES:
        for layer in layers:
            layer.setOpacity(min(layer.opacity(), _OPACITY))


def _layers(nodes: Iterable[QgsLayerTreeNode]) -> Iterator[QgsLayerTreeLayer]:
    for node in nodes:
        yield from [node] if QgsLayerTree.isLayer(node) else _layers(node.children())


def _beneath(node: QgsLayerTreeNode) -> Iterator[QgsLayerTreeLayer]:
    while (group := node.parent()) is not None:
        yield from _layers(group.children()[group.children().index(node) + 1 :])
        node = group


class _Roles:
    """What other layers are to a result."""

    def __init__(self, result: QgsMapLayer, own: list[str]) -> None:
        self._result, self._own = result, own

    def within(self, nodes: Iterable[QgsLayerTreeNode]) -> set[_Role]:
        return set(map(self.of, _layers(nodes)))

    def of(self, node: QgsLayerTreeLayer) -> _Role:
        layer = node.layer()
        if layer is None or layer.id() in self._own or not layer.isSpatial():
            return _Role.NONE
        if isinstance(layer, QgsVectorLayer) and not self._would_hide(layer):
            return _Role.FEATURES
        return _Role.BACKGROUND if node.isVisible() else _Role.NONE

    def _would_hide(self, layer: QgsVectorLayer) -> bool:
        if layer.geometryType() != QgsWkbTypes.GeometryType.PolygonGeometry:
            return False
        if not 0 <= layer.featureCount() <= _MOST_POLYGONS:
            return True
        return bool((self._drawn(layer) * self._footprint).sum() > _MOST_COVER * self._footprint.sum())

    @functools.cached_property
    def _footprint(self) -> FloatArray:
        found = np.ceil(self._drawn(self._result))
        return found if found.any() else np.ones_like(found)

    def _drawn(self, layer: QgsMapLayer) -> FloatArray:
        """How opaque a layer is, from 0 to 1, over the result's extent."""
        settings = QgsMapSettings()
        settings.setLayers([layer])
        settings.setDestinationCrs(self._result.crs())
        settings.setTransformContext(layer.transformContext())
        settings.setOutputSize(QSize(_PIXELS, _PIXELS))
        settings.setOutputDpi(20)  # Outlines stay as thin as on a map of full size.
        settings.setExtent(self._result.extent())
        settings.setBackgroundColor(QColor(0, 0, 0, 0))
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        image = job.renderedImage().convertToFormat(QImage.Format.Format_Alpha8)
        return np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8) / 255
