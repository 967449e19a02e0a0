"""A smooth field through pilot points, by simple kriging with a Matérn covariance."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..model.calibrated import PlacedPilots
from ..model.flow_model import Model
from ..model.geometry import geometry_of
from ..model.grid import Grid, centres, on_map

SECTION_FLATNESS = 10.0
"""In a section, K is correlated over this many times the distance along the beds as across them."""
_CELLS_AT_ONCE = 2048


def stretch(grid: Grid) -> Array:
    """Factors on x and y that make correlation the same in both."""
    return np.array([1.0, SECTION_FLATNESS * grid.elevation_unit / grid.map_unit if grid.section else 1.0])


def _correlation(first: Array, second: Array) -> Array:
    """Matérn with smoothness 3/2, between points in units of the correlation length."""
    distance = np.sqrt(3 * ((first[:, :1] - second[:, 0]) ** 2 + (first[:, 1:] - second[:, 1]) ** 2))
    return (1 + distance) * np.exp(-distance)


def _scaled(grid: Grid, pilots: PlacedPilots, points: Array) -> Array:
    return (points - (grid.west, grid.north)) * stretch(grid) / pilots.length


def prior_correlation(grid: Grid, pilots: PlacedPilots) -> Array:
    points = _scaled(grid, pilots, pilots.points)
    same_field = pilots.layers[:, None] == pilots.layers
    return _correlation(points, points) * same_field + 1e-6 * np.eye(len(points))


def kriging_weights(grid: Grid, pilots: PlacedPilots) -> Array:
    """Each pilot point's weight at each cell of the map."""
    inverse, points = np.linalg.inv(prior_correlation(grid, pilots)), _scaled(grid, pilots, pilots.points)
    places = _scaled(grid, pilots, centres(grid, np.arange(grid.rows * grid.columns)))
    weights = np.empty((len(points), len(places)), np.float32)
    for first in range(0, len(places), _CELLS_AT_ONCE):
        part = slice(first, first + _CELLS_AT_ONCE)
        weights[:, part] = inverse @ _correlation(points, places[part])
    return weights


def lattice(model: Model, spacing: float, layer: int) -> Array:
    """Evenly spaced points, centred on the grid, that lie in active cells of a layer, or of any if it is -1."""
    grid = model.grid
    active = on_map(grid, geometry_of(model).active)
    active = (active if layer < 0 else active[np.array(model.layer_groups) == layer]).any(axis=0)
    steps, axes = spacing / stretch(grid), []
    for size, step in zip((grid.east - grid.west, grid.north - grid.south), steps):
        count = max(round(size / step), 1)
        axes.append(size / 2 + (np.arange(count) - (count - 1) / 2) * step)
    east, south = (values.ravel() for values in np.meshgrid(*axes))
    inside = active[(south / grid.cell_height).astype(int), (east / grid.cell_width).astype(int)]
    return np.stack([grid.west + east, grid.north - south], axis=1)[inside]


def usual_length(grid: Grid, points: Array, layers: Array) -> float:
    """One and a half times the mean distance from each point to the nearest in its field."""
    scaled = points * stretch(grid)
    distance = np.hypot(scaled[:, :1] - scaled[:, 0], scaled[:, 1:] - scaled[:, 1])
    nearest = np.where((layers[:, None] == layers) & (distance > 0), distance, np.inf).min(axis=1)
    known = nearest[np.isfinite(nearest)]
    return 1.5 * float(known.mean()) if len(known) else (grid.east - grid.west) / 4
