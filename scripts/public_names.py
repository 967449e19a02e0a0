"""Prints, as JSON, all that users' scripts can depend on: the algorithms' dialogs and the library's names.

At a release, save this as test/data/released-COMMIT.json. A test holds every later checkout to each such list.
"""

from __future__ import annotations

import dataclasses
import inspect
import json
from typing import Any

_PARAMETER_DETAILS = ("options", "allowMultiple", "usesStaticStrings", "dataType", "createByDefault")


def algorithms() -> dict[str, Any]:
    """Needs QGIS running."""
    from qgis.core import QgsApplication

    provider = QgsApplication.processingRegistry().providerById("phreatic")
    return {
        algorithm.id(): {
            "parameters": {one.name(): _parameter(one) for one in algorithm.parameterDefinitions()},
            "outputs": {one.name(): one.type() for one in algorithm.outputDefinitions()},
        }
        for algorithm in sorted(provider.algorithms(), key=lambda algorithm: algorithm.id())
    }


def _parameter(definition: Any) -> dict[str, Any]:
    default = definition.defaultValue()
    found = {
        "type": definition.type(),
        "default": default if isinstance(default, (str, int, float, list)) else None,
        "optional": bool(definition.flags() & type(definition).Flag.FlagOptional),
    }
    details = {name: getattr(definition, name)() for name in _PARAMETER_DETAILS if hasattr(definition, name)}
    return {**found, **{name: int(value) if name == "dataType" else value for name, value in details.items()}}


def library() -> dict[str, Any]:
    from phreatic import core

    return {name: _public_name(getattr(core, name)) for name in core.__all__}


def _public_name(thing: Any) -> dict[str, Any]:
    if not isinstance(thing, type):
        return {"arguments": _arguments(thing)}
    if issubclass(thing, Exception):
        return {"bases": [base.__name__ for base in thing.__mro__[1:-2]]}
    members = {*vars(thing), *(field.name for field in dataclasses.fields(thing))}
    return {"arguments": _arguments(thing), "members": sorted(name for name in members if name[0] != "_")}


def _arguments(function: Any) -> list[dict[str, str]]:
    return [
        {
            "name": one.name,
            "kind": one.kind.name,
            **({} if one.default is one.empty else {"default": repr(one.default)}),
        }
        for one in inspect.signature(function).parameters.values()
        if one.name[0] != "_"
    ]


if __name__ == "__main__":
    from headless import start_qgis

    with start_qgis():
        print(json.dumps({"algorithms": algorithms(), "library": library()}))
