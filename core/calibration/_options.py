"""Checks the plain arguments of a calibration."""

from __future__ import annotations

import math
from numbers import Real

from ..errors import InputError
from ..language import tr


def positive(name: str, value: object) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(
            tr("{name} is {value}. It must be {wanted}.", name=f"`{name}`", value=repr(value), wanted=tr("above zero"))
        )
    return float(value)
