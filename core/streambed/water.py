"""How water's viscosity changes K."""

from __future__ import annotations

from ..arrays import Array


def viscosity(celsius: Array) -> Array:
    """In Pa s, by Vogel's equation."""
    return 2.414e-5 * 10 ** (247.8 / (celsius + 133.15))


def at_temperature(k: Array, measured_at: Array, wanted_at: Array) -> Array:
    return k * viscosity(measured_at) / viscosity(wanted_at)
