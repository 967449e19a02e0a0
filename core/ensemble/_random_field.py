"""Gaussian random fields with an exponential covariance, by circulant embedding (Dietrich and Newsam, 1997)."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import FloatArray
from ..calibration._kriging import stretch
from ..model.grid import Grid


class RandomField:
    """Of unit variance, on the map. The correlation falls to 1/e over `length` map units."""

    def __init__(self, grid: Grid, length: float) -> None:
        from scipy import fft

        self._shape = grid.rows, grid.columns
        steps = (np.array([grid.cell_width, grid.cell_height]) * stretch(grid) / length)[::-1]
        # The margin keeps opposite edges, which the transform joins, from being alike.
        self._padded = [
            fft.next_fast_len(count + min(math.ceil(5 / step), 3 * count), real=True) if count > 1 else 1
            for count, step in zip(self._shape, steps)
        ]
        south, east = (step * np.minimum(np.arange(n), n - np.arange(n)) for n, step in zip(self._padded, steps))
        spectrum = np.maximum(fft.rfft2(np.exp(-np.hypot(south[:, None], east))).real, 0.0)
        self._filter = np.sqrt(spectrum / fft.irfft2(spectrum, self._padded)[0, 0])

    def draw(self, rng: np.random.Generator) -> FloatArray:
        from scipy import fft

        values = fft.irfft2(fft.rfft2(rng.standard_normal(self._padded)) * self._filter, self._padded)
        return values[: self._shape[0], : self._shape[1]]
