"""What a user must be told about levels that run along lines or come from their Z."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..arrays import FloatArray
from ..language import tr
from ..log import Log
from ..words import quoted


def tell_of_z(log: Log, label: str, field: str, names: Iterable[str], z: FloatArray) -> None:
    """The named features take this level from their geometry, which has the values `z`."""
    text = tr(
        "{layer}: {field} comes from the geometry's Z for {names}.", layer=label, field=field, names=quoted(names)
    )
    if z.any():
        log.note(text)
    else:
        log.warn(text + " " + tr("That Z is zero everywhere."))


def warn_of_broken_lines(log: Log, label: str, field: str, names: Sequence[str]) -> None:
    if names:
        log.warn(
            tr(
                "{layer}: the parts of {names} do not join end to start, "
                "so {field} runs along them in their stored order. Split the line, or merge its parts.",
                layer=label,
                names=quoted(names),
                field=field,
            )
        )
