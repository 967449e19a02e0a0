"""How a true well's cone differs from that of a well in a cell of an endless grid.

Each is the integral over time of the spread of an instantaneous source: Gauss's for the true well (Theis, 1935), and a
product of Bessel functions on the grid. Weighted by exp(-decay * time), that integral is the leaky cone of de Glee
(1930); with no decay it is Thiem's logarithm, which in the well's own cell has the radius of Peaceman (1983).
Lengths are in units of the root of a cell's area, and transmissivity and storage are 1.
"""

from __future__ import annotations

import functools

import numpy as np

from ..arrays import FloatArray

_STEP = 0.7
TIMES = np.exp(np.arange(-26.0, 14.0, _STEP))
"""The nodes of the trapezoidal rule in the logarithm of time. The spreads come multiplied by their weights."""


def true_spread(distance_squared: FloatArray) -> FloatArray:
    return np.exp(-distance_squared[:, None] / (4 * TIMES)) * _STEP / (4 * np.pi)


@functools.lru_cache(maxsize=20_000)
def grid_spread(east: float, north: float, cross: float, columns: int, rows: int) -> FloatArray:
    """At so many `columns` east and `rows` north of the source. The others are the tensor, over the cells' sides."""
    from scipy.special import ive

    if not cross:
        return np.asarray(ive(abs(columns), 2 * east * TIMES) * ive(abs(rows), 2 * north * TIMES) * TIMES * _STEP)
    # Fourier's integral has a closed form along the rows. Across them it is summed, as far as it has not died away.
    count, times = 48 + 2 * (abs(rows) + abs(columns)), TIMES[:, None]
    widest = np.minimum(np.pi, 8 / np.sqrt((north - cross**2 / east) * times))
    wave = widest * (np.arange(count) + 0.5) / count
    skew = cross * np.sin(wave)
    along = np.hypot(east, skew)
    decay = np.exp(2 * times * (skew**2 / (along + east) - 2 * north * np.sin(wave / 2) ** 2))
    parts = decay * ive(abs(columns), 2 * along * times) * np.cos(rows * wave - columns * np.arctan2(skew, east))
    return np.asarray(parts.mean(axis=1) * widest[:, 0] / np.pi * TIMES * _STEP)
