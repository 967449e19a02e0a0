"""A run's inputs as plain text, which is kept with its model and with the project."""

from __future__ import annotations

import contextlib
import json
import os
import re
from typing import NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingParameterDefinition, QgsProperty
from qgis.PyQt.QtCore import QDateTime, Qt

from ...core import InputError
from ...core.io.run_inputs import add_inputs, inputs_in
from ...core.language import tr
from ..context.run_context import RunContext, plain
from ..outputs.record import keep_record
from .stored_layers import StoredLayer, stored_layer

LAYER_KINDS = ("source", "multilayer")
EXTENT = re.compile(r"\s*((?:[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*,?\s*){4})(\[\w+:\w+\])?\s*")


class StoredInputs(NamedTuple):
    algorithm: str
    folder: str  # of the model or the project, from which files that have moved with it are sought
    values: dict[str, str]
    layers: dict[str, list[StoredLayer]]
    outputs: list[str]  # their names alone, never their files
    calibrated: bool = False

    def as_text(self) -> str:
        layers = {name: [one._asdict() for one in items] for name, items in self.layers.items()}
        return json.dumps({**self._asdict(), "layers": layers}, indent=1)


def read_inputs(text: str) -> StoredInputs:
    try:
        kept = json.loads(text)
        layers = {
            name: [StoredLayer(str(one["name"]), str(one["id"]), str(one["source"]), bool(one["part"])) for one in some]
            for name, some in kept["layers"].items()
        }
        values = {name: str(value) for name, value in kept["values"].items()}
        outputs = [str(name) for name in kept["outputs"]]
        return StoredInputs(str(kept["algorithm"]), str(kept["folder"]), values, layers, outputs, kept["calibrated"])
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(tr("The inputs that were kept cannot be read, so nothing was filled in.")) from None


def inputs_of(run: RunContext, folder: str) -> StoredInputs:
    inputs = StoredInputs(run.algorithm.name(), folder, {}, {}, [])
    for definition in run.algorithm.parameterDefinitions():
        if definition.isDestination():
            inputs.outputs.extend([definition.name()] if run.wants(definition.name()) else [])
        elif definition.type() not in LAYER_KINDS:
            if text := value_as_text(run, definition):
                inputs.values[definition.name()] = text
        elif (value := run.raw(definition.name())) is not None:
            items = value if isinstance(value, (list, tuple)) else [value]
            inputs.layers[definition.name()] = [stored_layer(item, run.context) for item in items]
    return inputs


def value_as_text(run: RunContext, definition: QgsProcessingParameterDefinition) -> str:
    """Spelt alike however it was given. Empty if it was not."""
    name = definition.name()
    value = run.parameters.get(name)
    if definition.isDynamic() and isinstance(value, QgsProperty) and (value.field() or value.expressionString()):
        return f"field:{value.field()}" if value.field() else f"expression:{value.expressionString()}"
    if not run.given(name):
        return ""
    with contextlib.suppress(InputError, ValueError):  # A value that the run did not need may be anything.
        if definition.type() == "number":
            return repr(run.number(name))
        if definition.type() == "boolean":
            return str(run.flag(name))
        if definition.type() == "enum":
            return run.choice(name)
        if definition.type() == "extent":
            return _extent(run, name)
    if definition.type() == "crs":
        crs = run.algorithm.parameterAsCrs(run.parameters, name, run.context)
        return _authority(crs) or str(crs.toWkt())
    if definition.type() == "datetime" and (date := date_from(run.text(name))).isValid():
        return str(plain(date))
    return run.text(name)


def date_from(text: str) -> QDateTime:
    return QDateTime.fromString(text.replace(" ", "T"), Qt.DateFormat.ISODateWithMs)


def _authority(crs: QgsCoordinateReferenceSystem) -> str:
    return "" if crs.authid().upper().startswith("USER:") else str(crs.authid())


def _extent(run: RunContext, name: str) -> str:
    if found := EXTENT.fullmatch(run.text(name)):
        edges, crs = [float(edge) for edge in found[1].split(",")], found[2] or ""
    else:
        box = run.algorithm.parameterAsExtent(run.parameters, name, run.context)
        edges = [box.xMinimum(), box.xMaximum(), box.yMinimum(), box.yMaximum()]
        crs = run.algorithm.parameterAsExtentCrs(run.parameters, name, run.context).authid()
        crs = crs and f"[{crs}]"
    return f"{','.join(map(repr, edges))} {crs}".strip()


def keep_inputs(run: RunContext, model: str | os.PathLike[str], destination: str) -> None:
    """`model` is the staged file, and `destination` where it will lie."""
    add_inputs(model, inputs_of(run, os.path.dirname(os.path.abspath(destination))).as_text())
    keep_record(run, model)


def hand_on_inputs(model: str, calibrated: str | os.PathLike[str]) -> None:
    with contextlib.suppress(InputError):  # It has none.
        add_inputs(calibrated, read_inputs(inputs_in(model))._replace(calibrated=True).as_text())
