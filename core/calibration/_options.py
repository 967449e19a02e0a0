"""Checks the plain arguments of a calibration."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real

from ..errors import InputError
from ..language import tr


def positive(name: str, value: object) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(
            tr("{name} is {value}. It must be {wanted}.", name=f"`{name}`", value=repr(value), wanted=tr("above zero"))
        )
    return float(value)


def check_choice(name: str, value: object, options: Sequence[str]) -> None:
    if value not in options:
        raise InputError(
            tr(
                "{name} is '{value}'. Choose one of: {options}.",
                name=f"`{name}`",
                value=value,
                options=", ".join(options),
            )
        )
