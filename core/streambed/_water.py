"""How water's viscosity changes K."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..language import tr


def viscosity(celsius: FloatArray | float) -> FloatArray:
    """In Pa s, by the equation of Vogel (1921)."""
    return 2.414e-5 * 10 ** (247.8 / (np.asarray(celsius) + 133.15))


def at_temperature(k: FloatArray, measured_at: FloatArray | float, wanted_at: float) -> FloatArray:
    return k * viscosity(measured_at) / viscosity(wanted_at)


def check_temperature(argument: str, celsius: float) -> None:
    if not 0 <= celsius <= 100:
        raise InputError(tr("{parameter} is {value:g}. Give it in °C.", parameter=f"`{argument}`", value=celsius))
