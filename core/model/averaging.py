"""The means by which a property that varies within a cell becomes the cell's value."""

from __future__ import annotations

from typing import Callable, Literal

import numpy as np

from ..arrays import FloatArray

Mean = Literal["arithmetic", "geometric", "axial"]
"""The axial mean is that of directions in degrees, where 0 and 180 are the same."""

_MEANS: dict[str, Mean] = {"k": "geometric", "kv": "geometric", "anisotropy": "geometric", "anisotropy_angle": "axial"}


def mean_for(name: str) -> Mean:
    """Of a property of the aquifer. In plan, a patchy K conducts as its geometric mean does (Matheron, 1967)."""
    return _MEANS.get(name, "arithmetic")


def averaged(values: FloatArray, mean: Mean, by_area: Callable[[FloatArray], FloatArray]) -> FloatArray:
    """`by_area` gives each cell's arithmetic mean of such values, leaving out NaN."""
    if mean == "axial":
        doubled = np.radians(2 * values)
        return np.degrees(np.arctan2(by_area(np.sin(doubled)), by_area(np.cos(doubled)))) / 2
    if mean == "arithmetic":
        return by_area(values)
    result = np.exp(by_area(np.log(np.where(values > 0, values, np.nan))))
    if (values <= 0).any():
        # These have no logarithm. They are passed on, to be refused if the cell is active.
        faulty = by_area(np.where(values <= 0, values, np.nan))
        result = np.where(np.isnan(faulty), result, faulty)
    return result
