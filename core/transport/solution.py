"""All that a run of a `TransportProblem` finds, in the problem's own units, and the size of its plume."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import FloatArray, divide
from ..language import tr
from ..log import Log
from ..model.grid import Grid, heights, map_metres, on_map, widths
from ..model.results import Budget


@dataclass(frozen=True, eq=False)
class Breakthrough:
    """The values at an observation point, in a pumping well or a lake, or at a gauge, at each of a run's `times`.

    They are NaN while it is dry, or a well idle. `recovered` is the mass that has so far been pumped by a well, gone
    over a lake's weir or passed a gauge. It is NaN for a point.
    """

    name: str
    kind: Literal["observation", "well", "lake", "gauge"]
    values: FloatArray
    recovered: FloatArray


@dataclass(frozen=True, eq=False)
class FeatureBudget:
    """What the features of one name and one term of the budget have brought and taken over a run."""

    term: str
    name: str
    inflow: float
    outflow: float


class GridNumbers(NamedTuple):
    """Typical values in the plume's cells. `numerical_dispersivity` is the most that an implicit scheme adds."""

    peclet: float
    courant: float
    dispersivity: float
    numerical_dispersivity: float
    transverse: float  # the dispersivity, with what diffusion amounts to
    numerical_transverse: float


class Particles(NamedTuple):
    points: FloatArray  # x and y on the map, and the elevation
    layers: FloatArray
    conc: FloatArray


class Frame(NamedTuple):
    """The concentrations at one of the output times and, where density drives the flow, the pore velocities."""

    time: float
    conc: FloatArray
    velocity: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class SurfaceSolution:
    """What streams and lakes carry, with NaN where they are dry. Their budget is summed since the start."""

    reaches: FloatArray  # at the end, like the `flow` out of each
    flow: FloatArray
    lakes: tuple[str, ...]
    gauges: tuple[str, ...]
    curves: FloatArray  # (the lakes and then the gauges, time)
    passed: FloatArray
    budget: Budget
    balance_error: float

    def breakthrough(self, offset: float, mass_factor: float) -> tuple[Breakthrough, ...]:
        rows = zip((*self.lakes, *self.gauges), self.curves + offset, self.passed * mass_factor)
        return tuple(
            Breakthrough(name, "lake" if row < len(self.lakes) else "gauge", values, masses)
            for row, (name, values, masses) in enumerate(rows)
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """Maps are (layer, row, column), with NaN where a cell is inactive or dry. Budgets are summed since the start."""

    conc: FloatArray
    peak: FloatArray
    first_arrival: FloatArray
    mass: FloatArray  # in each cell, flat
    times: FloatArray
    stored: FloatArray
    budget: Budget
    curve_names: tuple[str, ...]  # the observation points, then the wells that pump
    observation_count: int
    curves: FloatArray  # (curve, time)
    recovered: FloatArray  # (curve, time)
    feature_terms: tuple[str, ...]
    feature_names: tuple[str, ...]
    feature_masses: FloatArray  # (feature, in and out)
    balance_error: float
    steps: int
    grid_numbers: GridNumbers
    particles: Particles | None
    surface: SurfaceSolution | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def breakthrough(self, offset: float = 0.0, mass_factor: float = 1.0) -> tuple[Breakthrough, ...]:
        return tuple(
            Breakthrough(name, "observation" if row < self.observation_count else "well", values, masses)
            for row, (name, values, masses) in enumerate(
                zip(self.curve_names, self.curves + offset, self.recovered * mass_factor)
            )
        ) + (self.surface.breakthrough(offset, mass_factor) if self.surface else ())

    def feature_budget(self, mass_factor: float = 1.0) -> tuple[FeatureBudget, ...]:
        rows = zip(self.feature_terms, self.feature_names, (self.feature_masses * mass_factor).tolist())
        return tuple(FeatureBudget(term, name, *masses) for term, name, masses in rows)


class Extent(NamedTuple):
    """Where a plume is beyond a threshold in any layer: the area in m², and the mass in the cells that are."""

    threshold: float
    area: float
    mass: float
    largest: FloatArray  # the map of the largest size of concentration in any layer


def plume_extent(grid: Grid, solution: Solution, threshold: float | None, log: Log) -> Extent:
    size = abs(on_map(grid, solution.conc))
    largest = np.fmax.reduce(size)
    if threshold is None:
        threshold = _default_threshold(solution, log)
    # With values capped at twice the threshold, a plume that meets the model's edge ends on it.
    capped = np.pad(np.minimum(np.nan_to_num(largest) / (threshold or 1.0), 2.0), 1) * (1 - 1e-6)
    mass = solution.mass[size.ravel() >= threshold].sum()
    down, along = (
        np.convolve(np.pad(sizes, 1, "edge"), [0.5, 0.5], "valid") for sizes in (heights(grid), widths(grid))
    )
    area = down @ _shares_above_zero(capped - 1) @ along * map_metres(grid).prod()
    return Extent(threshold, float(area), float(mass), largest)


def _default_threshold(solution: Solution, log: Log) -> float:
    """A plume that has only spread keeps its outline. One that has been flushed out or has decayed has none."""
    highest, peak = (float(np.fmax.reduce(abs(one), axis=None, initial=0.0)) for one in (solution.conc, solution.peak))
    if highest < 0.01 * peak and abs(solution.mass).sum() < 0.01 * abs(solution.stored).max():
        log.warn(
            tr(
                "No plume is outlined, as under 1 % of its mass and of its peak remain. The highest value is "
                "{highest:.3g}. If that matters, give a `threshold`.",
                highest=highest,
            )
        )
        return 0.01 * peak
    log.note(
        tr(
            "No `threshold` is given, so the plume is outlined at 1 % of its highest value, {threshold:.3g}.",
            threshold=0.01 * highest,
        )
    )
    return 0.01 * highest


def _shares_above_zero(values: FloatArray) -> FloatArray:
    """Of the rectangle between each four cells' centres, by marching squares: the contour is straight in each."""
    views = values[:-1, :-1], values[:-1, 1:], values[1:, 1:], values[1:, :-1]  # clockwise from the north-west
    count = np.array([view > 0 for view in views]).sum(axis=0)
    crossed = (count > 0) & (count < 4)
    corners, number = np.array([view[crossed] for view in views]), count[crossed]
    inside = corners > 0
    # How far from each corner the contour crosses its two sides, or 0 where it does not.
    forth, back = (
        np.where(inside != (other > 0), divide(corners, corners - other), 0.0)
        for other in (np.roll(corners, -1, axis=0), np.roll(corners, 1, axis=0))
    )
    triangles = forth * back / 2
    # A saddle loses its north-east and south-west corners, as in GDAL's contours.
    cut_off = triangles[1] + triangles[3]
    shares = (count == 4).astype(float)
    shares[crossed] = np.select(
        [number == 1, number == 3, inside[0] != inside[2], inside[1]],
        [
            triangles.sum(axis=0),
            1 - triangles.sum(axis=0),
            np.where(inside, forth + back, 0.0).sum(axis=0) / 2,
            cut_off,
        ],
        1 - cut_off,
    )
    return shares
