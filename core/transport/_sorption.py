"""A cell's mass against its concentration, by the isotherms of MT3DMS (Zheng and Wang, 1999).

`water` is its volume of water. `sorbed` (here times its pores) and `constant` are those of `TransportProblem`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .._compile import kernel
from ..arrays import FloatArray

LINEAR, FREUNDLICH, LANGMUIR = range(3)


class Isotherms(NamedTuple):
    """Those of all cells."""

    kind: int
    sorbed: FloatArray
    constant: FloatArray


@kernel
def mass_of(isotherm: int, water: float, sorbed: float, constant: float, c: float) -> float:
    if isotherm == LINEAR:
        return (water + sorbed) * c
    if c <= 0.0 or sorbed == 0.0:
        return water * c
    return water * c + sorbed * (c**constant if isotherm == FREUNDLICH else constant * c / (1.0 + constant * c))


@kernel
def capacity_of(isotherm: int, water: float, sorbed: float, constant: float, c: float) -> float:
    """How fast the mass rises with the concentration."""
    if isotherm == LINEAR or sorbed == 0.0:
        return water + sorbed
    if isotherm == FREUNDLICH:
        return water + sorbed * constant * max(c, 1e-30) ** (constant - 1.0)
    return water + sorbed * constant / (1.0 + constant * max(c, 0.0)) ** 2


@kernel
def concentration_of(isotherm: int, water: float, sorbed: float, constant: float, mass: float) -> float:
    if isotherm == LINEAR:
        return mass / (water + sorbed)
    if sorbed == 0.0 or mass <= 0.0:
        return mass / water
    if isotherm == LANGMUIR:
        middle = water + constant * (sorbed - mass)
        root = math.sqrt(middle * middle + 4.0 * water * constant * mass)
        return 2.0 * mass / (middle + root) if middle > 0.0 else (root - middle) / (2.0 * water * constant)
    # In u, the lesser power of c, the mass is convex, so Newton's method falls straight to the root.
    bent, straight, power = (water, sorbed, 1.0 / constant) if constant < 1.0 else (sorbed, water, constant)
    u = min(mass / straight, (mass / bent) ** (1.0 / power))
    for _ in range(30):
        slope = bent * u ** (power - 1.0)
        step = ((slope + straight) * u - mass) / (power * slope + straight)
        u -= step
        if step <= 1e-13 * u:
            break
    return u**power if constant < 1.0 else u


@kernel
def concentration_near(
    isotherm: int, water: float, sorbed: float, constant: float, mass: float, c: float
) -> tuple[float, float]:
    """The concentration and, within 1e-5, the capacity. Halley's method from a close `c` saves most of the powers."""
    if isotherm == FREUNDLICH and sorbed > 0.0 and c > 1e-30:
        for _ in range(4):
            held = sorbed * c**constant
            slope = water * c + constant * held
            share = (water * c + held - mass) / slope
            if abs(share) * max(constant, 1.0) > 0.5:
                break
            c *= 1.0 - share / (1.0 - 0.5 * share * constant * (constant - 1.0) * held / slope)
            if abs(share) * max(constant, 1.0) < 5e-6:
                return c, slope / c
    c = concentration_of(isotherm, water, sorbed, constant, mass)
    return c, capacity_of(isotherm, water, sorbed, constant, c)


@kernel
def masses(isotherms: Isotherms, water: FloatArray, c: FloatArray, mass: FloatArray, capacity: FloatArray) -> None:
    isotherm, sorbed, constant = isotherms
    for cell in range(len(c)):
        mass[cell] = mass_of(isotherm, water[cell], sorbed[cell], constant[cell], c[cell])
        capacity[cell] = capacity_of(isotherm, water[cell], sorbed[cell], constant[cell], c[cell])


@kernel
def concentrations(isotherms: Isotherms, water: FloatArray, mass: FloatArray, c: FloatArray) -> None:
    isotherm, sorbed, constant = isotherms
    for cell in range(len(c)):
        c[cell] = concentration_of(isotherm, water[cell], sorbed[cell], constant[cell], mass[cell])
