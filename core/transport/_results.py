"""What the library's transport runs give back."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import FloatArray
from ..model.results import Budget
from .solution import Breakthrough, FeatureBudget


@dataclass(frozen=True, eq=False)
class Plume:
    """A solute at the end of a run. Maps are (layer, row, column), with NaN where a cell is inactive or dry.

    - `peak` is the highest concentration that each cell has had, and `first_arrival` the day on which it first passed
      the threshold, if one was given.
    - `area`, in m², is where any layer is above `threshold`. `mass` is dissolved and sorbed, in the cells that are.
    - `breakthrough` has the curves of the observation points, pumping wells, lakes and gauges, at `times` in days.
    - `budget` and `feature_budget` are masses since the start; for a steady plume, those of one day. `balance_error` is
      in per cent of the mass that took part.
    - `streams` has the concentration in each reach, in the order of the streams' entries, and NaN where one is dry.
      `surface_budget` is the budget of the streams and lakes, or None if there are none.
    """

    conc: FloatArray
    peak: FloatArray
    first_arrival: FloatArray
    threshold: float
    area: float
    mass: float
    times: FloatArray
    breakthrough: tuple[Breakthrough, ...]
    budget: Budget
    feature_budget: tuple[FeatureBudget, ...]
    balance_error: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    streams: FloatArray
    surface_budget: Budget | None


@dataclass(frozen=True, eq=False)
class ThermalPlume:
    """As a `Plume`, with temperatures in °C for concentrations, and energy in MWh for mass.

    Energy counts from the background temperature. `threshold`, in kelvins, is a change from it either way, and `peak`
    the temperature that was farthest from it.
    """

    temperature: FloatArray
    peak: FloatArray
    first_arrival: FloatArray
    threshold: float
    area: float
    energy: float
    times: FloatArray
    breakthrough: tuple[Breakthrough, ...]
    budget: Budget
    feature_budget: tuple[FeatureBudget, ...]
    balance_error: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    streams: FloatArray
    surface_budget: Budget | None


@dataclass(frozen=True, eq=False)
class Ages:
    """Mean ages in days. `age` is (layer, row, column), with NaN where a cell is inactive or dry, or its water still.

    `observed` has those at the observation points and in the pumping wells, at `times`. `balance_error` is in per cent.
    """

    age: FloatArray
    times: FloatArray
    observed: tuple[Breakthrough, ...]
    balance_error: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
