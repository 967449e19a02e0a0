"""Fills the dialog from stored inputs. They are data: only values, local files and arithmetic are taken from them."""

from __future__ import annotations

import contextlib
import enum
import math

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpression,
    QgsProcessingParameterDefinition,
    QgsProperty,
)

from ...core.language import tr
from ..context.run_context import RunContext
from .standard import Widgets
from .stored_inputs import EXTENT, LAYER_KINDS, StoredInputs, date_from, value_as_text
from .stored_layers import StoredLayer, found_again, has_changed

_TEMPORARY = "TEMPORARY_OUTPUT"
_PLAIN_FUNCTIONS = (
    "abs ceil clamp coalesce concat cos exp floor if left ln log log10 lower max min nullif pi replace right round "
    "scale_linear sin sqrt substr tan to_int to_real to_string trim upper $area $id $length $perimeter $x $y $z"
)  # english
"""These read nothing but the feature. Others can read files, the environment or the network, or are Python."""


class Origin(enum.Enum):
    PROJECT = enum.auto()  # whose expressions QGIS evaluates anyway, as for labels
    MODEL_FILE = enum.auto()


def clear(widgets: Widgets) -> None:
    widgets.set_values(widgets.blank)


def refill(widgets: Widgets, inputs: StoredInputs, origin: Origin, folder: str) -> list[str]:
    """Replaces all that the dialog holds, and says what differs from the run. `folder` is the origin's."""
    filling = _Filling(widgets, inputs, origin, folder)
    clear(widgets)
    filling.enter_layers()
    filling.enter_values()
    widgets.set_values(
        {
            one.name(): _TEMPORARY if one.name() in inputs.outputs or not _is_optional(one) else None
            for one in widgets.algorithm.destinationParameterDefinitions()
        }
    )
    return filling.warnings()


def _is_optional(definition: QgsProcessingParameterDefinition) -> bool:
    return bool(definition.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional)


class _Filling:
    def __init__(self, widgets: Widgets, inputs: StoredInputs, origin: Origin, folder: str) -> None:
        self._widgets, self._inputs, self._origin, self._folder = widgets, inputs, origin, folder
        self._missing: list[str] = []
        self._changed: list[str] = []
        self._partly: list[str] = []
        self._refused: list[str] = []
        self._rounded: list[str] = []

    def _definition(self, name: str) -> QgsProcessingParameterDefinition | None:
        definition = self._widgets.algorithm.parameterDefinition(name)
        return definition if name in self._widgets.blank and not definition.isDestination() else None

    def _entry(self, name: str, text: str) -> str:
        definition = self._definition(name)
        return f"{definition.description().split(' [')[0] if definition else name} ({text[:200]})"

    def enter_layers(self) -> None:
        for name, layers in self._inputs.layers.items():
            definition = self._definition(name)
            if definition is None or definition.type() not in LAYER_KINDS or not layers:
                self._refused.append(self._entry(name, _names(layers)))
                continue
            found = [found_again(layer, self._inputs.folder, self._folder) for layer in layers]
            # Without one of its rasters, a list would give the others to the wrong layers.
            if missing := [layer for layer, value in zip(layers, found) if value is None]:
                self._missing.append(self._entry(name, _names(missing)))
                continue
            if not self._takes(definition, found):
                self._refused.append(self._entry(name, _names(layers)))
                continue
            if changed := list(filter(has_changed, layers)):
                self._changed.append(self._entry(name, _names(changed)))
            if layers[0].part:
                self._partly.append(self._entry(name, _names(layers)))

    def _takes(self, definition: QgsProcessingParameterDefinition, layers: list[str | None]) -> bool:
        """QGIS drops, without a word, a raster that it cannot open."""
        name, is_list = definition.name(), definition.type() == "multilayer"
        self._widgets.set_values({name: layers if is_list else layers[0]})
        taken = self._widgets.value(name)
        if len(taken if isinstance(taken, list) else [taken] if taken else []) != len(layers):
            self._widgets.set_values({name: None})
        return self._widgets.is_set(name)

    def enter_values(self) -> None:
        for name, text in self._inputs.values.items():
            definition = self._definition(name)
            if definition is None or (value := self._value(definition, text)) is None:
                self._refused.append(self._entry(name, text))
                continue
            self._widgets.set_values({name: value})
            entered = RunContext(
                self._widgets.algorithm, {name: self._widgets.value(name)}, self._widgets.context, None
            )
            if value_as_text(entered, definition) != text:
                self._rounded.append(self._entry(name, text))

    def _value(self, definition: QgsProcessingParameterDefinition, text: str) -> object:
        """None unless the text is what its kind of parameter takes. QGIS would try to open anything else."""
        kind, (prefix, _, rest) = definition.type(), text.partition(":")
        if definition.isDynamic() and prefix.strip().casefold() == "field":
            return QgsProperty.fromField(rest)
        if definition.isDynamic() and prefix.strip().casefold() == "expression":
            return QgsProperty.fromExpression(rest) if self._origin is Origin.PROJECT or _is_plain(rest) else None
        if kind == "number":
            with contextlib.suppress(ValueError):
                return float(text) if math.isfinite(float(text)) else None
        if kind == "boolean":
            return {"True": True, "False": False}.get(text)
        if kind == "crs":
            return crs if (crs := QgsCoordinateReferenceSystem(text)).isValid() else None
        if kind == "datetime":
            return date if (date := date_from(text)).isValid() else None
        if kind == "file":
            return text if self._origin is Origin.PROJECT else None
        fits = kind == "string" or (kind == "enum" and text in definition.options())
        return text if fits or (kind == "extent" and EXTENT.fullmatch(text)) else None

    def warnings(self) -> list[str]:
        calibrated = tr("These are the inputs from before the calibration, without its fitted values.")
        lists = (
            (self._missing, tr("Not found, so left empty: {inputs}.", inputs="; ".join(self._missing))),
            (self._refused, tr("Not filled in, so enter it yourself: {inputs}.", inputs="; ".join(self._refused))),
            (self._rounded, tr("The dialog cannot hold these exactly: {inputs}.", inputs="; ".join(self._rounded))),
            (self._changed, tr("The file or filter has changed since: {inputs}.", inputs="; ".join(self._changed))),
            (self._partly, tr("The run used only some features; now all: {inputs}.", inputs="; ".join(self._partly))),
            (self._inputs.calibrated, calibrated),
        )
        return [text for applies, text in lists if applies]


def _names(layers: list[StoredLayer]) -> str:
    return ", ".join(layer.name or "…" for layer in layers)


def _is_plain(text: str) -> bool:
    expression = QgsExpression(text)
    return not expression.hasParserError() and set(expression.referencedFunctions()) <= set(_PLAIN_FUNCTIONS.split())
