"""Gaussian random fields with an exponential covariance."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray
from ..calibration._kriging import stretch
from ..model.grid import Grid, has_equal_cells

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

# With these two, the correlation is right to 0.005.
_SCALE_STEP = 1.25  # between the logarithms of the squares of two scales
_NOISE_SPACING = 1.2  # scales
_UNRELATED = 5.0  # scales


def random_field(grid: Grid, length: float) -> EmbeddedField | SummedField:
    """Of unit variance at the cells' centres. The correlation falls to 1/e over `length` map units."""
    return (EmbeddedField if has_equal_cells(grid) else SummedField)(grid, length)


class EmbeddedField:
    """On equal cells, by circulant embedding (Dietrich and Newsam, 1997)."""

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


class SummedField:
    """On any rows and columns, as a sum of white noises that are smoothed over many scales (Higdon, 2002).

    The covariance exp(-r) is a mean of the Gaussian ones exp(-r²/4s), with weights of exp(-s)/√(πs). Each of those is
    a product of one along the rows and one along the columns, so the work does not grow as the finest cells shrink.
    """

    def __init__(self, grid: Grid, length: float) -> None:
        x, y = (
            along * factor / length for along, factor in zip((grid.x - grid.west, grid.north - grid.y), stretch(grid))
        )
        scales = np.exp(np.arange(1.0, -40.0, -_SCALE_STEP / 2))
        shares = scales * np.exp(-(scales**2))
        # All scales that are too small to relate two centres make one white noise.
        count = np.count_nonzero(_UNRELATED * scales[:-1] >= np.concatenate([np.diff(x), np.diff(y)]).min())
        shares = np.append(shares[:count], shares[count:].sum()) / shares.sum()
        self._parts = [
            (math.sqrt(share) * _smoothing(y, scale), _smoothing(x, scale)) for share, scale in zip(shares, scales)
        ]

    def draw(self, rng: np.random.Generator) -> FloatArray:
        parts = (east @ (south @ rng.standard_normal((south.shape[1], east.shape[1]))).T for south, east in self._parts)
        return np.asarray(sum(parts)).T


def _smoothing(centres: FloatArray, scale: float) -> csr_matrix:
    """Takes white noise at evenly spaced places near rising `centres` to values of unit variance at those."""
    from scipy.sparse import csr_matrix

    around = np.arange(-3, 4)
    places = np.round(centres / (_NOISE_SPACING * scale))[:, None] + around
    weights = np.exp(-((centres[:, None] / scale - _NOISE_SPACING * places) ** 2) / 2)
    gaps = np.diff(centres, prepend=-np.inf, append=np.inf)
    weights[np.minimum(gaps[:-1], gaps[1:]) > _UNRELATED * scale] = around == 0
    weights /= np.sqrt((weights**2).sum(axis=1, keepdims=True))
    used = weights > 0
    return csr_matrix((weights[used], (np.nonzero(used)[0], np.unique(places[used], return_inverse=True)[1])))
