"""How an algorithm declares the tabs of its dialog. QGIS imports this as it starts, so it needs no widgets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qgis.core import QgsProcessingParameterDefinition as Parameter


class Fields(NamedTuple):
    """The `<INPUT>_<FIELD>` parameters of the layer that stands before them. The `usual` fields are shown first."""

    parameters: Sequence[Parameter]
    usual: Sequence[str]


class Group(NamedTuple):
    """A `folded` group is closed until it holds a value. To the modeler and batch mode it is advanced."""

    title: str
    entries: Sequence[Parameter | Fields]
    folded: bool = False


class Section(NamedTuple):
    title: str
    groups: Sequence[Group]


def parameters_of(sections: Sequence[Section]) -> Iterator[Parameter]:
    """In the order of the dialog."""
    for group in (group for section in sections for group in section.groups):
        for entry in group.entries:
            for parameter in entry.parameters if isinstance(entry, Fields) else [entry]:
                if (group.folded or isinstance(entry, Fields)) and not parameter.isDestination():
                    parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
                yield parameter


def field_of(parameter: Parameter) -> str:
    """'bed_k' for RIVERS_BED_K."""
    return str(parameter.name().removeprefix(f"{parameter.dynamicLayerParameterName()}_").lower())
