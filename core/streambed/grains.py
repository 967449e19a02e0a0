"""K from grain sizes in millimetres, in m/s at 10 °C."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..language import tr
from .water import viscosity

_BEYER = (1, 2, 3, 5, 10, 20), (0.012, 0.0105, 0.0095, 0.0085, 0.0075, 0.0065)
RANGES = {
    "beyer": tr("d10 from 0.06 to 0.6 mm, and a uniformity under 20"),
    "hazen": tr("a uniformity under 5"),
    "kozeny": tr("d10 from 0.002 to 3 mm"),
}


def size_passing(sizes: Array, passing: Array, percent: float) -> float:
    """Between the sieves on a log scale; NaN beyond them. Both rise."""
    at = int(np.searchsorted(passing, percent))
    if at == len(sizes) or (at == 0 and passing[0] > percent):
        return np.nan
    pair = slice(max(at - 1, 0), at + 1)
    return float(np.exp(np.interp(percent, passing[pair], np.log(sizes[pair]))))


def estimates(d10: Array, d60: Array, porosity: Array) -> dict[str, tuple[Array, Array]]:
    """By method: K, and whether the sample is in its range. A porosity of NaN is estimated from the uniformity."""
    uniformity = d60 / d10
    pores = np.where(np.isnan(porosity), 0.255 * (1 + 0.83**uniformity), porosity)
    kozeny = 9.81 * 1000 / viscosity(10.0) * pores**3 / (180 * (1 - pores) ** 2) * (d10 / 1000) ** 2
    return {
        "beyer": (np.interp(uniformity, *_BEYER) * d10**2, (d10 >= 0.06) & (d10 <= 0.6) & (uniformity < 20)),
        "hazen": (0.0116 * d10**2, uniformity < 5),
        "kozeny": (kozeny, (d10 >= 0.002) & (d10 <= 3)),
    }
