"""A smooth field through pilot points, by simple kriging with a Matérn covariance (Doherty, 2003)."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from ..model.calibrated import PlacedPilots
from ..model.grid import Grid, centres

SECTION_FLATNESS = 10.0
"""In a section, K is correlated over this many times the distance along the beds as across them."""
_CELLS_AT_ONCE = 2048


def stretch(grid: Grid) -> FloatArray:
    """Factors on x and y that make correlation the same in both."""
    return np.array([1.0, SECTION_FLATNESS * grid.elevation_unit / grid.map_unit if grid.section else 1.0])


def _correlation(first: FloatArray, second: FloatArray) -> FloatArray:
    """Matérn with smoothness 3/2, between points in units of the correlation length."""
    distance = np.sqrt(3 * ((first[:, :1] - second[:, 0]) ** 2 + (first[:, 1:] - second[:, 1]) ** 2))
    return (1 + distance) * np.exp(-distance)


def _scaled(grid: Grid, pilots: PlacedPilots, points: FloatArray) -> FloatArray:
    return (points - (grid.west, grid.north)) * stretch(grid) / pilots.length


def prior_correlation(grid: Grid, pilots: PlacedPilots) -> FloatArray:
    points = _scaled(grid, pilots, pilots.points)
    same_field = pilots.layers[:, None] == pilots.layers
    return _correlation(points, points) * same_field + 1e-6 * np.eye(len(points))


def kriging_weights(grid: Grid, pilots: PlacedPilots) -> FloatArray:
    """Each pilot point's weight at each cell of the map."""
    inverse, points = np.linalg.inv(prior_correlation(grid, pilots)), _scaled(grid, pilots, pilots.points)
    places = _scaled(grid, pilots, centres(grid, np.arange(grid.rows * grid.columns)))
    weights = np.empty((len(points), len(places)), np.float32)
    for first in range(0, len(places), _CELLS_AT_ONCE):
        part = slice(first, first + _CELLS_AT_ONCE)
        weights[:, part] = inverse @ _correlation(points, places[part])
    return weights
