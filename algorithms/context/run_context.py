"""The values of a run's parameters, read as users give them."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from typing import Any, TypeVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QTime, QVariant

from ...core import InputError, Units
from ...core.language import tr
from ..tables.numerals import read_number
from .field_settings import read_setting
from .run_log import RunLog, read_flag

Option = TypeVar("Option", bound=str)


def plain(value: object) -> object:
    """A Qt value as Python's: None for NULL, which Qt5 spells as a QVariant, and ISO text for dates."""
    if isinstance(value, QVariant):
        return None
    for kind, form in ((QDateTime, "yyyy-MM-dd HH:mm:ss.zzz"), (QDate, "yyyy-MM-dd"), (QTime, "HH:mm:ss.zzz")):
        if isinstance(value, kind):
            return value.toString(form) or None
    return value


class RunContext(RunLog):
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> None:
        super().__init__(algorithm, parameters, context, feedback)
        self.input_files: set[str] = set()
        self.files_behind: dict[str, Sequence[str]] = {}
        """By parameter, the further files that its own leads to, as a MODFLOW name file does."""
        self._warn_of_idle_settings()

    def _warn_of_idle_settings(self) -> None:
        for definition in self.algorithm.parameterDefinitions():
            name, layer = definition.name(), definition.dynamicLayerParameterName()
            if layer and read_setting(self, name) and not self.given(layer):
                self.warn(tr("{parameter} is not used, as there is no {layer}.", parameter=name, layer=layer))

    def gdal_callback(self, *_: object) -> int:
        """Makes a long GDAL call give up on Cancel."""
        return int(not self._cancelled())

    def reads(self, path: str) -> None:
        """Marks a file as an input, which no output may replace."""
        self.input_files.add(os.path.realpath(path))

    def raw(self, name: str) -> Any:
        """The value as it was passed, or None if it was left out or empty."""
        value: Any = plain(self.parameters.get(name) if self.has(name) else None)
        if isinstance(value, QgsProperty) and self.algorithm.parameterDefinition(name).isDynamic():
            return setting.origin.value + setting.text if (setting := read_setting(self, name)) else None
        if isinstance(value, QgsProperty):
            value = plain(value.value(self.context.expressionContext())[0])
        # Batch mode wraps even an output that was left empty.
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            return value if value.sink.valueAsString(self.context.expressionContext())[0].strip() else None
        if isinstance(value, str) and not value.strip():
            return None
        empty = (isinstance(value, (list, tuple)) and not value) or (hasattr(value, "isNull") and value.isNull())
        return None if empty else value

    def has(self, name: str) -> bool:
        """Whether the algorithm has such a parameter at all."""
        return self.algorithm.parameterDefinition(name) is not None

    def optional(self, name: str) -> bool:
        definition = self.algorithm.parameterDefinition(name)
        return bool(definition.flags() & type(definition).Flag.FlagOptional)

    def given(self, name: str) -> bool:
        return self.raw(name) is not None

    def wants(self, output: str) -> bool:
        return self.has(output) and (self.given(output) or not self.optional(output))

    def text(self, name: str) -> str:
        value = self.raw(name)
        if value is None and self.has(name):
            value = self.algorithm.parameterDefinition(name).defaultValue()
        return "" if plain(value) is None else str(value).strip()

    def number(self, name: str, above: float = -math.inf, least: float = -math.inf) -> Any:
        """A float, or None if the parameter was left out and has no default."""
        if not (text := self.text(name)):
            return None
        value = read_number(text, name)
        if value <= above or value < least:
            wanted = tr("above {limit:g}", limit=above) if value <= above else tr("{limit:g} or more", limit=least)
            raise InputError(tr("{name} is {value}. It must be {wanted}.", name=name, value=text, wanted=wanted))
        return value

    def count(self, name: str, least: int = 1) -> int:
        value = self.number(name, least=least)
        if value != round(value):
            raise InputError(tr("{name} is {value:g}. It must be a whole number.", name=name, value=value))
        return int(value)

    def choice(self, name: str) -> str:
        return self._option(name, self.text(name))

    def choice_of(self, name: str, options: Sequence[Option]) -> Option:
        """The choice with the type that the core gives it. `options` are the values of that `Literal`."""
        return options[options.index(self.choice(name))]

    def choices(self, name: str) -> list[str]:
        """Of a parameter that takes several: a list, or one text with commas."""
        value = self.raw(name) or self.algorithm.parameterDefinition(name).defaultValue()
        text = ",".join(map(str, value)) if isinstance(value, (list, tuple)) else str(value)
        return list(dict.fromkeys(self._option(name, part) for part in re.findall(r"[^,;\s]+", text) or [text]))

    def _option(self, name: str, text: str) -> str:
        options = self.algorithm.parameterDefinition(name).options()
        for option in options:
            if option.casefold() == text.casefold():
                return str(option)
        raise InputError(
            tr("{name} is '{value}'. Choose one of: {options}.", name=name, value=text, options=", ".join(options))
        )

    def flag(self, name: str) -> bool:
        return read_flag(name, self.text(name))

    def units(self) -> Units:
        return Units(*(self.choice(f"{name}_UNIT") for name in ("LENGTH", "TIME", "K", "RATE", "RECHARGE")))

    def file(self, name: str) -> str:
        if not os.path.isfile(path := self.text(name)):
            raise InputError(tr("{name}: there is no file '{file}'.", name=name, file=path))
        self.reads(path)
        return path
