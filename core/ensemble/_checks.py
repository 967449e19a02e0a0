"""Refuses numbers that a library user gave and that a dialog would not have let through."""

from __future__ import annotations

import math
from numbers import Real

from ..errors import InputError


def at_least(name: str, value: object, least: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) < math.inf:
        raise InputError(f"{name} is {value!r}. It must be a number, {least:g} or more.")  # english
    return float(value)


def whole_number(name: str, value: float, least: int) -> int:
    if not at_least(name, value, least).is_integer():
        raise InputError(f"{name} is {value!r}. It must be a whole number.")  # english
    return int(value)
