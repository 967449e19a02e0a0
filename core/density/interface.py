"""The interface between fresh and salt water."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, divide
from ..model.geometry import Geometry


def ghyben_herzberg(geometry: Geometry, head: Array, excess: float, sea_level: float) -> Array:
    """The share of each cell that lies below the interface that the uppermost heads hold down."""
    table = np.take_along_axis(head, np.isfinite(head).argmax(axis=0)[None], axis=0)[0]
    interface = sea_level - np.maximum(np.nan_to_num(table, nan=sea_level) - sea_level, 0.0) / excess
    return np.clip(divide(np.nan_to_num(interface - geometry.bottom), geometry.thickness), 0.0, 1.0)


def interface_elevation(geometry: Geometry, conc: Array, level: float) -> Array:
    """In each column, where a concentration is first reached from above; NaN if it is not."""
    middle = (geometry.top + geometry.bottom) / 2
    found, above, above_z = np.full((3, *conc.shape[1:]), np.nan)
    for values, z, top in zip(conc, middle, geometry.top):
        first = np.isnan(found) & (values >= level)
        between = above_z + (z - above_z) * divide(level - above, values - above)
        found[first] = np.where(np.isnan(above), top, between)[first]
        above = np.where(np.isnan(values), above, values)
        above_z = np.where(np.isnan(values), above_z, z)
    return found


def at_base(conc: Array) -> Array:
    """The value of each column's lowest wet cell."""
    return np.take_along_axis(conc[::-1], np.isfinite(conc[::-1]).argmax(axis=0)[None], axis=0)[0]
