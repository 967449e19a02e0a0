"""A run's flows and levels for each named feature."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import FloatArray


@dataclass(frozen=True, eq=False)
class FeatureBudget:
    """Rates in m³/d, with a row for each of `times` in days and a column for each feature.

    `terms` and `names` give each column's kind of boundary and its feature. Features of one kind and name are summed.
    """

    times: FloatArray
    terms: tuple[str, ...]
    names: tuple[str, ...]
    inflow: FloatArray
    outflow: FloatArray


@dataclass(frozen=True, eq=False)
class WellLevels:
    """A row for each of `times` in days, and a column for each of the wells' `names`.

    `pumping` is what was delivered, in m³/d. `level` is the water level in the well in metres: NaN if it has no
    radius or is dry, and the lowest if it has several points.
    """

    times: FloatArray
    names: tuple[str, ...]
    pumping: FloatArray
    level: FloatArray
