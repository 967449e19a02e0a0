"""What is carried, in the terms of the field, and the values that each property may take."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import ArrayLike
from ..errors import InputError
from ..language import tr
from ..model._given import numbers
from ..model.rules import NOT_NEGATIVE, POSITIVE, RULES, ValueRule
from ..model.sources import HeatSource, Source
from ..model.time import Series
from ..model.units import LENGTH, RATIO, TIME, Quantity
from .problem import EtSolute

Sorption = Literal["linear", "freundlich", "langmuir", "none"]


@dataclass(frozen=True, eq=False)
class Solute:
    """A dissolved substance, and how the aquifer spreads, sorbs and degrades it, as in MT3DMS (Zheng and Wang, 1999).

    A property is a number, a value for each layer, a map, or a map for each layer. Where it is None or NaN its default
    holds. Concentrations may be in any one unit, and mass is that unit times m³: grams, for mg/L.

    - Solute comes from `sources`, `initial_conc`, `recharge_conc`, and the `conc` of the model's boundaries.
      `recharge_conc_series` holds factors on `recharge_conc`. `boundary_series` replaces the `conc` of the model's
      features, by their names. That of a stream or a lake is of its own `inflow`. A lake starts at its `conc` if no
      inflow needs that, and else at the lowest `initial_conc` under it.
    - `dispersivity` is along the flow, in metres, and 10 by default. Across it, `dispersivity_t` is by default a tenth
      of that, and the vertical `dispersivity_v` a hundredth. A section uses `dispersivity_t`.
    - `diffusion` is in the pores, tortuosity included, in m²/d. `porosity` is by default the model's.
    - Linear `sorption` takes `retardation`, or `kd` in L/kg. "freundlich" takes `kd` and `freundlich_exponent`.
      "langmuir" takes `sorption_capacity`, in concentration times L/kg, and `langmuir_k`, in one over concentration.
      `bulk_density` is in kg/L, and 1.6 by default.
    - `half_life` is in days, of dissolved and sorbed mass alike. With none, or 0, nothing decays.
    - By `et_solute`, solute "leaves" with the water of evapotranspiration, or "stays" behind as chloride does.

    >>> tank = Source("Tank", Shape.point(120, -80), conc=5.0)
    >>> benzene = Solute([tank], dispersivity=5.0, kd=0.2, half_life=700.0)
    """

    sources: Sequence[Source] = ()
    dispersivity: ArrayLike | None = None
    dispersivity_t: ArrayLike | None = None
    dispersivity_v: ArrayLike | None = None
    diffusion: ArrayLike | None = None
    porosity: ArrayLike | None = None
    sorption: Sorption = "linear"
    retardation: ArrayLike | None = None
    kd: ArrayLike | None = None
    bulk_density: ArrayLike | None = None
    freundlich_exponent: ArrayLike | None = None
    sorption_capacity: ArrayLike | None = None
    langmuir_k: ArrayLike | None = None
    half_life: ArrayLike | None = None
    initial_conc: ArrayLike | None = None
    recharge_conc: ArrayLike | None = None
    recharge_conc_series: Series | None = None
    boundary_series: Mapping[str, Series] = field(default_factory=dict)
    et_solute: EtSolute = "leaves"

    def __post_init__(self) -> None:
        _keep_copies(self)


@dataclass(frozen=True, eq=False)
class Heat:
    """Heat in the ground, which moves as a sorbing solute does (Hecht-Méndez and others, 2010). Temperatures are in °C.

    - The ground starts at `background_temperature`, and all water enters at it but that of injecting wells.
    - Those inject at `injection_temperature`, or else what the other wells pump, `temperature_change` kelvins warmer.
    - `boundary_series` gives the temperature of the water that the model's features add, by their names. With a
      `temperature_change`, a well's series is that change.
    - `thermal_conductivity` (W/m/K, by default 2) and `heat_capacity` (MJ/m³/K, by default 2.5) are those of the
      saturated ground. They and the dispersivities, in metres, are given as the properties of a `Solute` are.
    - With a `confining_conductivity`, heat is conducted into endless ground above and below the model, as in
      Lauwerier (1955). Its `confining_heat_capacity` is 2.5 by default. Each is one number, in the units above.

    >>> doublet = Heat(background_temperature=11.0, temperature_change=-4.0, dispersivity=2.0)
    """

    sources: Sequence[HeatSource] = ()
    background_temperature: float = 10.0
    injection_temperature: float | None = None
    temperature_change: float | None = None
    thermal_conductivity: ArrayLike | None = None
    heat_capacity: ArrayLike | None = None
    dispersivity: ArrayLike | None = None
    dispersivity_t: ArrayLike | None = None
    dispersivity_v: ArrayLike | None = None
    boundary_series: Mapping[str, Series] = field(default_factory=dict)
    confining_conductivity: float | None = None
    confining_heat_capacity: float | None = None

    def __post_init__(self) -> None:
        _keep_copies(self)


class CellProperty(NamedTuple):
    quantity: Quantity
    rule: ValueRule


CELL_PROPERTIES = {
    "diffusion": CellProperty(Quantity(2, -1), NOT_NEGATIVE),
    "porosity": CellProperty(RATIO, RULES["porosity"]),
    "retardation": CellProperty(RATIO, ValueRule(lambda values: (values >= 1) & (values < np.inf), tr("1 or more"))),
    "kd": CellProperty(RATIO, NOT_NEGATIVE),
    "sorption_capacity": CellProperty(RATIO, NOT_NEGATIVE),
    "freundlich_exponent": CellProperty(RATIO, POSITIVE),
    "langmuir_k": CellProperty(RATIO, POSITIVE),
    "bulk_density": CellProperty(
        RATIO, ValueRule(lambda values: (values > 0) & (values < 5), tr("in kg/L, such as 1.6"))
    ),
    "half_life": CellProperty(TIME, NOT_NEGATIVE),
    "recharge_conc": CellProperty(RATIO, NOT_NEGATIVE),
    "initial_conc": CellProperty(RATIO, NOT_NEGATIVE),
    "thermal_conductivity": CellProperty(
        RATIO, ValueRule(lambda values: (values >= 0) & (values < 50), tr("in W/m/K, such as 2"))
    ),
    "heat_capacity": CellProperty(
        RATIO, ValueRule(lambda values: (values > 0) & (values < 10), tr("in MJ/m³/K, such as 2.5"))
    ),
    "dispersivity": CellProperty(LENGTH, NOT_NEGATIVE),
    "dispersivity_t": CellProperty(LENGTH, NOT_NEGATIVE),
    "dispersivity_v": CellProperty(LENGTH, NOT_NEGATIVE),
}


def _keep_copies(carried: Solute | Heat) -> None:
    """So that a later change to the caller's arrays or lists changes nothing here."""
    stored = vars(carried)
    for name in CELL_PROPERTIES:
        if stored.get(name) is not None:
            stored[name] = numbers(name, stored[name]).copy()
    sources = [stored["sources"]] if isinstance(stored["sources"], (Source, HeatSource)) else stored["sources"]
    if not isinstance(carried.boundary_series, Mapping) or not hasattr(sources, "__iter__"):
        raise InputError("`sources` must be a list, and `boundary_series` a dict of Series by name.")  # english
    stored.update(sources=tuple(sources), boundary_series=dict(carried.boundary_series))
