"""What parameters such as WELLS_PUMPING say about the fields of their layer."""

from __future__ import annotations

import enum
import re
from typing import NamedTuple

from qgis.core import QgsExpression, QgsProperty
from qgis.PyQt.QtCore import QVariant

from .run_log import RunLog

_PREFIXED = re.compile(r"(field|expression)\s*:(.*)", re.IGNORECASE | re.DOTALL)


class Origin(enum.Enum):
    CONSTANT = ""
    FIELD = "field:"
    EXPRESSION = "expression:"


class FieldSetting(NamedTuple):
    parameter: str
    origin: Origin
    text: str


def field_parameters_of(run: RunLog, name: str) -> dict[str, str]:
    """By field, the parameter that can set it in the layer `name`."""
    definitions = run.algorithm.parameterDefinitions()
    names = (one.name() for one in definitions if one.dynamicLayerParameterName() == name)
    return {parameter.removeprefix(f"{name}_").lower(): parameter for parameter in names}


def field_settings(run: RunLog, name: str) -> dict[str, FieldSetting]:
    """By field, those that were given."""
    settings = {field: read_setting(run, parameter) for field, parameter in field_parameters_of(run, name).items()}
    return {field: setting for field, setting in settings.items() if setting is not None}


def read_setting(run: RunLog, parameter: str) -> FieldSetting | None:
    """The dialog and newer versions of qgis_process pass a property. Scripts and QGIS 3.22 pass the prefixed text."""
    value = run.parameters.get(parameter)
    if isinstance(value, QgsProperty):
        if not value.isActive():
            return None
        if value.field() and value.transformer() is None:
            return FieldSetting(parameter, Origin.FIELD, value.field())
        if value.field() or value.expressionString():
            return FieldSetting(parameter, Origin.EXPRESSION, value.asExpression())
        value = value.staticValue()
    if value is None or isinstance(value, QVariant) or not (text := str(value).strip()):
        return None
    if found := _PREFIXED.fullmatch(text):
        return FieldSetting(parameter, Origin[found[1].upper()], found[2].strip())
    return FieldSetting(parameter, Origin.CONSTANT, text)


def simplified(setting: FieldSetting) -> FieldSetting:
    """An expression that only names a field is that field, and so keeps the unit in its heading."""
    if setting.origin is Origin.EXPRESSION and (expression := QgsExpression(setting.text)).isField():
        return FieldSetting(setting.parameter, Origin.FIELD, next(iter(expression.referencedColumns())))
    return setting
