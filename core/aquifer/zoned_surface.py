"""Where zones decide a property of the surface."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray
from ..model.aquifer_origin import last_painted
from ..model.flow_model import Model, aquifer_origin, model_arrays


def zoned_columns(model: Model, name: str) -> BoolArray:
    """A map of the columns whose value of `name`, such as "recharge", a zone gave."""
    origin = aquifer_origin(model)
    if origin is None or (zones := origin.zones) is None:
        return np.zeros(model.top.shape, bool)
    chosen = ~np.isnan(zones.table.numbers[name])
    return last_painted(zones.table, zones.footprints, chosen, model_arrays(model), at_surface=True) >= 0
