"""How a true well's cone differs from that of a well in a cell of an endless grid.

Each is the integral over time of the spread of an instantaneous source: Gauss's for the true well (Theis, 1935), and a
product of Bessel functions on the grid. Weighted by exp(-decay * time), that integral is the leaky cone of de Glee
(1930); with no decay it is Thiem's logarithm, which in the well's own cell has the radius of Peaceman (1983).
Where the cells differ, the spread along each axis is summed from the modes of its own sizes, in place of Bessel's.
Lengths are in units of the root of the largest cell's area, and transmissivity and storage are 1.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray

_STEP = 0.7
TIMES = np.exp(np.arange(-26.0, 14.0, _STEP))
"""The nodes of the trapezoidal rule in the logarithm of time. The spreads come multiplied by their weights."""
_WIDENING = 1.05 ** np.maximum(np.arange(-10, 130), 0)  # of the cells that carry a grid on, beyond the reach of TIMES
_MOST_CELLS = 24  # The cross term's part in the error falls with their square, so beyond so many it is slight.


class Tensor(NamedTuple):
    """K along the grid's rows, along its columns and their cross term, over the geometric mean of K."""

    east: float
    north: float
    cross: float


def true_spread(distance_squared: FloatArray) -> FloatArray:
    return np.exp(-distance_squared[:, None] / (4 * TIMES)) * _STEP / (4 * np.pi)


def _bessel(order: int, argument: FloatArray) -> FloatArray:
    """exp(-x) I(x). SciPy gives NaN beyond about 1e9, where it is Gauss's curve."""
    from scipy.special import ive

    gauss = np.exp(-(order**2) / (2 * argument)) / np.sqrt(2 * np.pi * argument)
    return np.where(argument < 1e9, ive(abs(order), np.minimum(argument, 1e9)), gauss)


@functools.lru_cache(maxsize=20_000)
def grid_spread(east: float, north: float, cross: float, columns: int, rows: int) -> FloatArray:
    """At so many `columns` east and `rows` north of the source. The others are the tensor, over the cells' sides."""
    if not cross:
        return np.asarray(_bessel(columns, 2 * east * TIMES) * _bessel(rows, 2 * north * TIMES) * TIMES * _STEP)
    # Fourier's integral has a closed form along the rows. Across them it is summed, as far as it has not died away.
    count, times = 48 + 2 * (abs(rows) + abs(columns)), TIMES[:, None]
    widest = np.minimum(np.pi, 8 / np.sqrt((north - cross**2 / east) * times))
    wave = widest * (np.arange(count) + 0.5) / count
    skew = cross * np.sin(wave)
    along = np.hypot(east, skew)
    decay = np.exp(2 * times * (skew**2 / (along + east) - 2 * north * np.sin(wave / 2) ** 2))
    parts = decay * _bessel(columns, 2 * along * times) * np.cos(rows * wave - columns * np.arctan2(skew, east))
    return np.asarray(parts.mean(axis=1) * widest[:, 0] / np.pi * TIMES * _STEP)


class Axis:
    """The columns of a grid from west to east, or its rows from north to south."""

    def __init__(self, sizes: tuple[float, ...]) -> None:
        from scipy.linalg import eigh_tridiagonal

        self._sizes, self._centres = sizes, np.cumsum(sizes) - np.array(sizes) / 2
        widths = np.concatenate([sizes[0] * _WIDENING[::-1], sizes, sizes[-1] * _WIDENING])
        faces, root = 2 / (widths[:-1] + widths[1:]), widths**-0.5
        own = (np.append(faces, 0.0) + np.append(0.0, faces)) / widths
        decays, modes = eigh_tridiagonal(own, -faces * root[:-1] * root[1:])
        self._decays, self._modes = np.maximum(decays, 0.0), (modes * root[:, None])[len(_WIDENING) : -len(_WIDENING)]

    def spread(self, share: float, source: int, cell: int) -> FloatArray:
        return np.asarray(np.exp(-share * TIMES[:, None] * self._decays) @ (self._modes[source] * self._modes[cell]))

    def as_equal(self, source: int, cell: int) -> tuple[int, float]:
        """The number and the size of equal cells that span the same distance."""
        count = max(min(cell - source, _MOST_CELLS), -_MOST_CELLS)
        return count, float(self._centres[cell] - self._centres[source]) / count if count else self._sizes[source]


axis_of = functools.lru_cache(maxsize=4)(Axis)


@functools.lru_cache(maxsize=20_000)
def graded_spread(
    tensor: Tensor, axes: tuple[Axis, Axis], source: tuple[int, int], cell: tuple[int, int]
) -> FloatArray:
    """`grid_spread` where the cells differ. Each pair is for the rows and then the columns.

    It is exact without a cross term. What one adds is taken from equal cells of the sizes that lie between the two.
    """
    (east, north, cross), (rows, columns) = tensor, axes
    spread = rows.spread(north, source[0], cell[0]) * columns.spread(east, source[1], cell[1]) * TIMES * _STEP
    if not cross:
        return spread
    (down, height), (across, width) = rows.as_equal(source[0], cell[0]), columns.as_equal(source[1], cell[1])
    east, north, area = east / width**2, north / height**2, width * height
    oblique, straight = (grid_spread(east, north, one, across, -down) for one in (cross / area, 0.0))
    return np.asarray(spread + (oblique - straight) / area)
