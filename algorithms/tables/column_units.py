"""What the unit in a column's heading means for its values."""

from __future__ import annotations

import numpy as np

from ...core import InputError, Units
from ...core.language import tr
from ...core.log import Log
from ...core.model.units import Quantity
from .headings import Reference, is_pressure, parse_unit, split_heading

_LEVELS = (
    "head",
    "initial_head",
    "et_surface",
    "stage",
    "level",
    "bed",
    "bed_top",
    "outlet_level",
    "top",
    "bottom",
    "elevation",
    "screen_top",
    "screen_bot",
)
_DEPTHS = ("depth", "from", "to", "et_depth", "top_depth", "bot_depth")


def is_level(name: str) -> bool:
    return name.removesuffix("_end").removeprefix("min_").removeprefix("max_") in _LEVELS


def depth_for_level(label: str, heading: str) -> InputError:
    return InputError(
        tr(
            "{layer}: '{heading}' is a depth below a reference, but a level above the model's datum is needed. "
            "Subtract it from the level of the reference.",
            layer=label,
            heading=heading,
        )
    )


def unit_factor(
    log: Log, label: str, heading: str, quantity: Quantity, units: Units, *, level: bool, field: str = ""
) -> float:
    """Turns the column into metres and days. A unit in its heading wins over the chosen one."""
    name, text = split_heading(heading)
    if not text:
        return quantity.factor(units)
    unit, usual = parse_unit(text), quantity.symbol(units) or tr("plain numbers")
    if unit is None and not is_pressure(text):
        log.warn(
            tr(
                "{layer}: '{unit}' in '{heading}' is not a known unit, so it is read as {usual}.",
                layer=label,
                unit=text,
                heading=heading,
                usual=usual,
            )
        )
        return quantity.factor(units)
    if unit is None or (unit.length, unit.time) != (quantity.length, quantity.time):
        raise InputError(
            tr(
                "{layer}: the unit in '{heading}' does not fit. It must be one like {usual}.",
                layer=label,
                heading=heading,
                usual=usual,
            )
        )
    if level and unit.reference is Reference.BELOW:
        raise depth_for_level(label, heading)
    if not level and (name in _DEPTHS or field in _DEPTHS) and unit.reference is Reference.DATUM:
        raise InputError(
            tr(
                "{layer}: '{heading}' is a level above a datum, but a depth is needed. "
                "Subtract it from the level of the ground.",
                layer=label,
                heading=heading,
            )
        )
    if unit.reference is Reference.OTHER:
        warn_of_reference(log, label, heading)
    if not np.isclose(unit.factor, quantity.factor(units), rtol=1e-9, atol=0):
        log.note(
            tr(
                "{layer}: '{heading}' is read in {unit}, as its heading says, not as {usual}.",
                layer=label,
                heading=heading,
                unit=text,
                usual=usual,
            )
        )
    return unit.factor


def warn_of_reference(log: Log, label: str, heading: str) -> None:
    log.warn(
        tr(
            "{layer}: '{heading}' may not be measured from the model's datum, and is not shifted. Check that it is.",
            layer=label,
            heading=heading,
        )
    )
