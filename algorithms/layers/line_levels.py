"""What a user must be told about levels that run along lines or come from their Z."""

from __future__ import annotations

import numpy as np

from ...core._arrays import Array
from ...core._language import tr
from ...core._words import quoted
from .shapes import is_one_line
from .sources import Features


def tell_of_z(features: Features, name: str, rows: Array, z: Array) -> None:
    """The level `name` of these rows comes from their geometry, which has the values `z`."""
    table = features.table
    names = quoted(table.names[row] for row in rows)
    text = tr("{layer}: {field} comes from the geometry's Z for {names}.", layer=table.label, field=name, names=names)
    if np.any(z):
        table.log.note(text)
    else:
        table.log.warn(text + " " + tr("That Z is zero everywhere."))


def warn_of_broken_lines(features: Features, name: str, end: Array) -> None:
    """`end` is each feature's level at its end, or NaN."""
    table = features.table
    if broken := [table.names[row] for row in np.flatnonzero(~np.isnan(end)) if not is_one_line(features.shapes[row])]:
        table.log.warn(
            tr(
                "{layer}: the parts of {names} do not join end to start, "
                "so {field} runs along them in their stored order. Split the line, or merge its parts.",
                layer=table.label,
                names=quoted(broken),
                field=name,
            )
        )
