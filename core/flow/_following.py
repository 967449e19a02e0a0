"""Lets the features that were drawn follow the water through the layers. Boundaries given as cells stay in them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..model.boundaries import Layering
from ..model.flow_model import Model
from ..model.geometry import Geometry
from ..model.grid import sizes_at
from ._wells import LEAST_RESISTANCE, PEACEMAN, Screens

CUTBACK_FRACTION = 0.01
"""A withdrawal fades to nothing over this share of a drying cell's thickness, or of a well's screen."""


class Stacks:
    """The entries above one another at one place of a river, drain or general head, which share a conductance."""

    def __init__(self, layering: Layering, cells: IntArray, geometry: Geometry) -> None:
        self.entries = np.flatnonzero(layering.group >= 0)
        _, self.stack = np.unique(layering.group[self.entries], return_inverse=True)
        own = cells[self.entries]
        self._shared, self._bottom = layering.shared[self.entries], geometry.bottom.ravel()[own]
        self._thickness = geometry.top.ravel()[own] - self._bottom
        self._convertible = geometry.convertible_at(own)
        self._is_lowest = np.diff(self.stack, append=-1) != 0

    def conductances(self, given: FloatArray, level: FloatArray) -> tuple[FloatArray, BoolArray]:
        """Each entry's conductance at these levels, and whether it acts."""
        depth = level[self.entries] - self._bottom
        reached = (depth > 0) | self._is_lowest
        uppermost = reached & ~(np.roll(reached, 1) & ~np.roll(self._is_lowest, 1))
        below_level = np.where(self._convertible, np.clip(depth, 0.0, self._thickness), self._thickness)
        is_dry = sum_by(self.stack, below_level)[self.stack] == 0
        weight = np.where(self._shared & ~is_dry, below_level, np.where(uppermost, 1.0, 0.0))
        conductance, acts = given.copy(), np.ones(len(given), bool)
        per_weight = divide(sum_by(self.stack, given[self.entries]), sum_by(self.stack, weight))
        conductance[self.entries], acts[self.entries] = weight * per_weight[self.stack], weight > 0
        return conductance, acts


class WellScreens(NamedTuple):
    """For the entries of the wells: what each takes of its well's rate when all is wet, and where it is cut back.

    `screens` holds the wells whose shares depend on the heads. `group` is -1 for an entry that was given as a cell.
    """

    group: IntArray
    share: FloatArray
    floor: FloatArray
    ramp: FloatArray
    screens: Screens | None
    loss_ratio: FloatArray  # the true loss of head into the well over the one solved for: under 1 if it is too wide


def well_screens(model: Model, geometry: Geometry, layering: Layering, cells: IntArray) -> WellScreens:
    """The entries of each group follow one another, from the top down."""
    drawn, group = layering.group >= 0, np.full(len(cells), -1)
    _, group[drawn] = np.unique(layering.group[drawn], return_inverse=True)
    bottom = np.where(drawn, layering.screen_bottom, geometry.bottom.ravel()[cells])
    top = np.where(drawn, layering.screen_top, geometry.top.ravel()[cells])
    at, convertible = np.unravel_index(cells, model.shape), geometry.convertible_at(cells)
    # Flow to a well goes by the geometric mean of the two horizontal conductivities.
    k = model.k[at] * layering.reach * (1.0 if model.grid.section else np.sqrt(model.anisotropy[at]))

    def of_its_well(values: FloatArray | BoolArray) -> FloatArray:
        return np.where(drawn, np.append(sum_by(group[drawn], values[drawn]), 0.0)[group], values)

    has_radius = ~np.isnan(layering.radius)
    resistance = np.log(PEACEMAN * np.hypot(*sizes_at(model.grid, cells)) / layering.radius) + layering.skin
    per_metre = np.where(has_radius, 2 * np.pi * k / np.maximum(resistance, LEAST_RESISTANCE), k)
    ramp, is_lowest = CUTBACK_FRACTION * of_its_well(top - bottom), ~drawn | (np.diff(group, append=-1) != 0)
    entries = np.flatnonzero(has_radius | ((of_its_well(np.ones(len(cells))) > 1) & (of_its_well(convertible) > 0)))
    screens = None
    if len(entries):
        last = entries[is_lowest[entries]]
        first = np.concatenate([[0], np.flatnonzero(is_lowest[entries]) + 1])
        screens = Screens(
            first, has_radius[last], ramp[last], entries, cells[entries], bottom[entries], top[entries],
            per_metre[entries], convertible[entries],
        )  # fmt: skip
    return WellScreens(
        group,
        k * (top - bottom) / of_its_well(k * (top - bottom)),
        np.where(convertible | has_radius, bottom, -np.inf),
        np.where(has_radius, top - bottom, np.where(is_lowest, ramp, CUTBACK_FRACTION * (top - bottom))),
        screens,
        np.where(has_radius, resistance / np.maximum(resistance, LEAST_RESISTANCE), 1.0),
    )
