"""A cell's mass against its concentration."""

from __future__ import annotations

import math

from .._compile import kernel
from ..arrays import Array

LINEAR, FREUNDLICH, LANGMUIR = range(3)


@kernel
def mass_of(kind: int, water: float, solid: float, shape: float, c: float) -> float:
    if kind == LINEAR or c <= 0.0:
        return (water + solid * (kind == LINEAR)) * c
    return water * c + solid * (c**shape if kind == FREUNDLICH else shape * c / (1.0 + shape * c))


@kernel
def capacity_of(kind: int, water: float, solid: float, shape: float, c: float) -> float:
    """How fast the mass rises with the concentration."""
    if kind == LINEAR:
        return water + solid
    if kind == FREUNDLICH:
        return water + solid * shape * max(c, 1e-30) ** (shape - 1.0)
    return water + solid * shape / (1.0 + shape * max(c, 0.0)) ** 2


@kernel
def concentration_of(kind: int, water: float, solid: float, shape: float, mass: float) -> float:
    if kind == LINEAR or solid == 0.0 or mass <= 0.0:
        return mass / (water + solid * (kind == LINEAR))
    if kind == LANGMUIR:
        middle = water + shape * (solid - mass)
        root = math.sqrt(middle * middle + 4.0 * water * shape * mass)
        return 2.0 * mass / (middle + root) if middle > 0.0 else (root - middle) / (2.0 * water * shape)
    # In u, the lesser power of c, the mass is convex, so Newton's method falls straight to the root.
    bent, straight, power = (water, solid, 1.0 / shape) if shape < 1.0 else (solid, water, shape)
    u = min(mass / straight, (mass / bent) ** (1.0 / power))
    for _ in range(30):
        slope = bent * u ** (power - 1.0)
        step = ((slope + straight) * u - mass) / (power * slope + straight)
        u -= step
        if step <= 1e-13 * u:
            break
    return u**power if shape < 1.0 else u


@kernel
def masses(kind: int, water: Array, solid: Array, shape: Array, c: Array, mass: Array, capacity: Array) -> None:
    for cell in range(len(c)):
        mass[cell] = mass_of(kind, water[cell], solid[cell], shape[cell], c[cell])
        capacity[cell] = capacity_of(kind, water[cell], solid[cell], shape[cell], c[cell])


@kernel
def concentrations(kind: int, water: Array, solid: Array, shape: Array, mass: Array, c: Array) -> None:
    for cell in range(len(c)):
        c[cell] = concentration_of(kind, water[cell], solid[cell], shape[cell], mass[cell])
