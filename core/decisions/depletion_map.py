"""What a depletion map holds."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Depletion:
    """What `map_depletion` found.

    - `fraction` has the share in the model's shape, with NaN where a cell is inactive or dry.
    - `features` has the kind and the name of each that was counted.
    - `well_fractions` is the share of any further pumping at each of the model's `well_names`, and `well_rates` what
      each pumps at that time, in m³/d.
    """

    fraction: FloatArray
    features: tuple[tuple[str, str], ...]
    well_names: tuple[str, ...]
    well_rates: FloatArray
    well_fractions: FloatArray
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
