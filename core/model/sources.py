"""Sources of solute and of heat, as they are drawn and whatever the grid."""

from __future__ import annotations

from dataclasses import dataclass

from .features import Feature, LayerChoice
from .time import Series


@dataclass(frozen=True, eq=False)
class Source(Feature):
    """Holds a concentration `conc`, or adds a `mass_rate` without water. Give one of the two. See also `Feature`.

    The rate is the total of the feature, in concentration times m³/d: g/d, for mg/L. A polygon with a `conc` holds the
    cells whose centres it covers. `series` replaces whichever of the two is given. With no `layer` the source lies in
    the uppermost wet cell, and any source follows the water down when its cells dry. Otherwise these are the CNC and
    SRC of MODFLOW 6 (Langevin and others, 2022).

    Give it to a `Solute`, or keep it in a model with `add_features`, where it acts in every run of a solute or of salt.

    >>> tank = Source("Tank", Shape.point(120, -80), mass_rate=50.0)
    """

    conc: float | None = None
    mass_rate: float | None = None
    layer: LayerChoice = None
    series: Series | None = None


@dataclass(frozen=True, eq=False)
class HeatSource(Feature):
    """Holds a `temperature` in °C, or adds a `power` in watts without water. It is placed as a `Source` is.

    A negative power takes heat out, as a borehole heat exchanger does (Hecht-Méndez and others, 2010).

    >>> probe = HeatSource("Probe", Shape.point(120, -80), power=-4000.0, layer="all")
    """

    temperature: float | None = None
    power: float | None = None
    layer: LayerChoice = None
    series: Series | None = None
