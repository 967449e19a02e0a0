"""What is carried, and where it comes from, in metres and days. Mass is concentration times cubic metres."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..model.time import Series

IMPLICIT = ("upwind", "exponential")
ISOTHERMS = ("linear", "freundlich", "langmuir")


@dataclass(frozen=True, eq=False)
class Sources:
    """An entry for each cell of each feature: a concentration if `held`, else a rate of mass.

    Where `series` is not -1, `value` is a factor on that series.
    """

    cells: Array = field(default_factory=lambda: np.zeros(0, int))
    value: Array = field(default_factory=lambda: np.zeros(0))
    held: Array = field(default_factory=lambda: np.zeros(0, bool))
    series: Array = field(default_factory=lambda: np.zeros(0, int))
    feature: Array = field(default_factory=lambda: np.zeros(0, int))
    names: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Solute:
    """Properties broadcast to the model's shape, and `recharge_conc` to one layer's.

    The mass sorbed in a volume of pores is `sorbed` times c, c to the power `shape` (Freundlich), or
    `shape` c / (1 + `shape` c) (Langmuir). `feature_conc` replaces the `conc` of a kind of boundary's features, and
    `feature_series` has, for each, an index into `series` or -1.
    """

    duration: float = 0.0  # 0 is steady
    scheme: str = "tvd"
    porosity: Array = None
    dispersivity: Array = 0.0
    dispersivity_t: Array = 0.0
    dispersivity_v: Array = 0.0
    diffusion: Array = 0.0
    isotherm: str = "linear"
    sorbed: Array = 0.0
    shape: Array = 1.0
    decay: Array = 0.0
    production: float = 0.0  # concentration gained in a day, as water gains age
    initial: Array = 0.0
    steady_start: bool = False  # start from the steady plume of the first flow instead
    recharge_conc: Array = 0.0
    recharge_series: int = -1
    sources: Sources = field(default_factory=Sources)
    series: tuple[Series, ...] = ()
    feature_conc: dict[str, Array] = field(default_factory=dict)
    feature_series: dict[str, Array] = field(default_factory=dict)
    recirculated: bool = False  # wells inject what the others pump, plus their own concentration
    particles: int = 9
    bilinear: bool = False
