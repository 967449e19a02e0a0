"""Styles a run's layers as QGIS loads them, and stacks them so that none hides another that it need not."""

from __future__ import annotations

import hashlib

from qgis.core import (
    QgsColorRampShader,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsMeshLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
)

from ..gis.styles import Style
from .covering import uncover

Rank = tuple[int, int]
"""A lower one lies on top. The first number is 0, 1 or 2 for points, lines or polygons, or one of these:"""
MESH, RASTER, TABLE = 3, 4, 5
_LOOK = "phreatic/look"


def apply_style(layer: QgsMapLayer, style: Style) -> None:
    style(layer)
    layer.setCustomProperty(_LOOK, _look(layer))


def is_our_result(layer: QgsMapLayer) -> bool:
    return bool(layer.customProperty(_LOOK))


def has_our_style(layer: QgsMapLayer) -> bool:
    """False once the user has changed its colours or classes."""
    return bool(layer.customProperty(_LOOK) == _look(layer))


def _look(layer: QgsMapLayer) -> str:
    if isinstance(layer, QgsMeshLayer):
        settings = layer.rendererSettings()
        group = settings.activeScalarDatasetGroup()
        text = f"{group} {_stops(settings.scalarSettings(group).colorRampShader())}"
    elif (renderer := layer.renderer()) is None:
        text = ""
    elif isinstance(layer, QgsRasterLayer):
        shader = renderer.shader() if hasattr(renderer, "shader") else None
        text = f"{renderer.type()} {renderer.usesBands()} {shader and _stops(shader.rasterShaderFunction())}"
    else:
        text = renderer.dump()
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _stops(shader: QgsColorRampShader) -> list[str]:
    return [f"{item.value:.6g} {item.color.name()}" for item in shader.colorRampItemList()]


class Loader(QgsProcessingLayerPostProcessorInterface):
    """Those of one context, and so of all the steps of a model, share the ranks of the layers that are placed."""

    waiting: set[Loader] = set()  # noqa: RUF012  QGIS keeps no reference to the Python side.

    def __init__(self, style: Style | None, rank: Rank) -> None:
        super().__init__()
        self._style, self._rank = style, rank
        self._placed: dict[str, Rank] = {}
        self.waiting.add(self)

    def serve(self, context: QgsProcessingContext, source: str) -> None:
        for other in context.layersToLoadOnCompletion().values():
            if isinstance(loader := other.postProcessor(), Loader):
                self._placed = loader._placed
        details = context.layerToLoadOnCompletionDetails(source)
        details.setPostProcessor(self)
        # From 3.32 on, QGIS sorts the layers as it adds them.
        if hasattr(details, "layerSortKey"):
            details.layerSortKey = 1000 - 100 * self._rank[0] - self._rank[1]

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if self._style is not None:
            apply_style(layer, self._style)
        if context.project() is not None:
            self._stack(context.project().layerTreeRoot().findLayer(layer.id()))
        self.waiting.discard(self)

    def _stack(self, node: QgsLayerTreeLayer | None) -> None:
        if node is None:
            return
        group = node.parent()
        ranks = {
            place: self._placed[child.layerId()]
            for place, child in enumerate(group.children())
            if hasattr(child, "layerId") and child.layerId() in self._placed
        }
        self._placed[node.layerId()] = self._rank
        children = group.children()
        above = [place for place, rank in ranks.items() if rank < self._rank]
        place = max(above) + 1 if above else min([children.index(node), *ranks])
        group.insertChildNode(place, node.clone())
        group.removeChildNode(node)
        if self._rank[0] in (MESH, RASTER):
            uncover(group, [layer for layer, rank in self._placed.items() if rank[0] in (MESH, RASTER)])
