"""The equation that the schemes solve, for a solute, heat and age alike, with its coefficients in every cell.

    d(n c + n S(c)) / dt = div(n D grad c) - div(q c) - decay (n c + n S(c)) + n production + sources

Here n is the porosity, q the Darcy flux, D the dispersion tensor (Scheidegger, 1961), and S the mass that is sorbed for
each volume of pores. All is in metres and days, and mass is concentration times cubic metres.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..arrays import FloatArray, IntArray
from ..model.observations import PlacedPoints
from ..model.time import Series
from ..placement.gauges import PlacedGauges
from ..placement.sources import PlacedSources

Scheme = Literal["tvd", "moc", "upwind", "exponential"]
Isotherm = Literal["linear", "freundlich", "langmuir"]
ParticleVelocity = Literal["linear", "bilinear"]
EtSolute = Literal["leaves", "stays"]
IMPLICIT = ("upwind", "exponential")
ISOTHERMS = ("linear", "freundlich", "langmuir")


@dataclass(frozen=True, eq=False)
class TransportProblem:
    """Properties broadcast to the model's shape, and `recharge_conc` to a map. `porosity` defaults to the model's.

    S is `sorbed` times c, or times c to the power a (Freundlich), or times a c / (1 + a c) (Langmuir), where a is the
    `isotherm_constant`. `feature_conc` replaces the `conc` of a kind of boundary's features, and `feature_series` has,
    for each, an index into `series` or -1.
    """

    duration: float = 0.0  # 0 is steady
    scheme: Scheme = "tvd"
    carried: Literal["solute", "heat", "age"] = "solute"
    porosity: FloatArray | None = None
    dispersivity: FloatArray | float = 0.0
    dispersivity_t: FloatArray | float = 0.0
    dispersivity_v: FloatArray | float = 0.0
    diffusion: FloatArray | float = 0.0
    isotherm: Isotherm = "linear"
    sorbed: FloatArray | float = 0.0
    isotherm_constant: FloatArray | float = 1.0
    decay: FloatArray | float = 0.0
    production: float = 0.0  # concentration gained in a day, as water gains age
    initial: FloatArray | float = 0.0
    steady_start: bool = False  # start from the steady plume of the first flow instead
    recharge_conc: FloatArray | float = 0.0
    recharge_series: int = -1
    sources: PlacedSources = field(default_factory=PlacedSources)
    series: tuple[Series, ...] = ()
    feature_conc: dict[str, FloatArray] = field(default_factory=dict)
    feature_series: dict[str, IntArray] = field(default_factory=dict)
    et_solute: EtSolute = "leaves"
    confining_effusivity: float = 0.0  # of the ground above and below, over water's heat capacity, in m/√d
    recirculated: bool = False  # wells inject what the others pump, plus their own concentration
    particles_per_cell: int = 9
    particle_velocity: ParticleVelocity = "linear"


@dataclass(frozen=True, eq=False)
class Monitoring:
    """What is followed during a run: named points, the first arrival of a threshold, and whole maps at some times."""

    names: tuple[str, ...] = ()
    points: PlacedPoints | None = None
    threshold: float | None = None
    output_times: FloatArray = field(default_factory=lambda: np.zeros(0))
    gauges: PlacedGauges | None = None
